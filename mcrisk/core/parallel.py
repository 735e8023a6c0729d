"""The one way to run work in parallel: threads, processes through joblib, or a Dask cluster."""

import hashlib
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

from mcrisk.core.cluster import on_cluster
from mcrisk.core.errors import InputError, WorkersLostError

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""

_AHEAD_IN_THREADS, _AHEAD_IN_PROCESSES = 16, 200  # tasks for each worker, which bounds the results that wait
_LARGE_FUNCTION = 200_000  # bytes
_INSTALLED: dict[str, Callable[[Any], Any]] = {}  # in a worker process, by digest
_LARGER_THAN_A_BLOCKS_ARRAYS = 30 * 2**20  # bytes


def step_of(progress: Progress | None, step: int, steps: int) -> Progress | None:
    """For one of so many equal steps, counted from 0."""
    return progress and (lambda share: progress((step + share) / steps))


@dataclass(frozen=True)
class Workers:
    """Where work runs: on `jobs` local workers (None: every core), or on the Dask scheduler at an address."""

    jobs: int | None = None
    scheduler: str | None = None
    processes: bool = False  # they take a second to start, but unlike threads never wait for each other

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"must be 1 or more, got {self.jobs}", "jobs")

    @property
    def count(self) -> int:
        """Of local workers."""
        from joblib import cpu_count

        return int(min(self.jobs or cpu_count(), 4 * cpu_count()))

    def in_processes(self, worthwhile: bool = True) -> "Workers":
        return replace(self, processes=worthwhile)

    def map(self, function: Callable[[T], R], items: Iterable[T], *, ordered: bool = True) -> Iterator[R]:
        """The results, with only a few waiting at a time. Each task runs on one thread, wherever it runs."""
        _keep_freed_memory()
        with _native_pools(len(sys.modules)).limit(limits=1):
            if self.scheduler:
                yield from on_cluster(self.scheduler, function, items, ordered)
            elif self.jobs == 1:
                yield from map(function, items)
            elif self.processes:
                yield from _in_processes(self.count, function, iter(items), ordered)
            else:
                yield from _in_threads(self.count, function, iter(items))


SERIAL = Workers(jobs=1)


@cache
def _keep_freed_memory() -> None:
    """Each block of work makes and frees the same arrays. Once glibc has freed a larger one, it reuses their memory
    instead of asking the system for fresh pages: see M_MMAP_THRESHOLD in mallopt(3).
    """
    bytes(_LARGER_THAN_A_BLOCKS_ARRAYS)


@lru_cache(maxsize=1)
def _native_pools(modules: int) -> Any:
    """The thread pools of BLAS and the like. Finding them is slow, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_threads(jobs: int, function: Callable[[T], R], items: Iterator[T]) -> Iterator[R]:
    """This pool, unlike joblib's, does not poll for results; and unlike an executor's, it lets Ctrl-C end a task."""
    from multiprocessing.pool import ThreadPool

    with ThreadPool(jobs) as pool:
        waiting = deque(pool.apply_async(function, (item,)) for item in islice(items, jobs * _AHEAD_IN_THREADS))
        while waiting:
            yield waiting.popleft().get()
            waiting.extend(pool.apply_async(function, (item,)) for item in islice(items, 1))


def _in_processes(jobs: int, function: Callable[[T], R], items: Iterator[T], ordered: bool) -> Iterator[R]:
    from joblib import Parallel, delayed, parallel_config, wrap_non_picklable_objects

    # A large function goes to each worker once, as it starts. Without one, the workers of an earlier call serve again.
    parcel = pickle.dumps(wrap_non_picklable_objects(function, keep_wrapper=False))
    if len(parcel) > _LARGE_FUNCTION:
        function = _SentAhead(function, _digest(parcel))
    else:
        parcel = b""
    backend = {"backend": "loky", "inner_max_num_threads": 1, "initializer": _start, "initargs": (os.getpid(), parcel)}
    # joblib warns of the tasks that it cancels when we stop early, on an error or Ctrl-C.
    warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning)
    with parallel_config(**backend):
        pool = Parallel(jobs, return_as="generator" if ordered else "generator_unordered", batch_size=1)
    # In rounds, since joblib would otherwise run ahead of a slow consumer without bound.
    while tasks := list(islice(items, jobs * _AHEAD_IN_PROCESSES)):
        # Wrapped, a task is pickled whole. joblib would weigh each of its arrays for a memory map, which takes long.
        calls = (wrap_non_picklable_objects(partial(function, task), keep_wrapper=False) for task in tasks)
        try:
            yield from pool(delayed(call)() for call in calls)
        except BrokenExecutor:
            raise WorkersLostError("a worker process died, perhaps for lack of memory; try fewer jobs") from None


@dataclass(frozen=True)
class _SentAhead:
    """A function that the workers already have. Where joblib can start none, it runs here."""

    function: Callable[[Any], Any]
    digest: str

    def __call__(self, item: Any) -> Any:
        return self.function(item)

    def __reduce__(self) -> tuple[Any, ...]:
        return _installed, (self.digest,)


def _start(parent: int, parcel: bytes) -> None:
    _follow_parent(parent)
    _keep_freed_memory()
    if parcel:
        _INSTALLED[_digest(parcel)] = pickle.loads(parcel)


def _installed(digest: str) -> Callable[[Any], Any]:
    return _INSTALLED[digest]


def _digest(parcel: bytes) -> str:
    return hashlib.sha256(parcel).hexdigest()


def _follow_parent(parent: int) -> None:
    """End this worker process when its parent is killed, instead of idling on."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

"""The one way to run work in parallel: threads, processes through joblib, or a Dask cluster."""

import hashlib
import logging
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from mcrisk.core.cluster import on_cluster
from mcrisk.core.errors import InputError, WorkersLostError
from mcrisk.core.shared_setting import SharedSetting

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

Precondition = Callable[[], bool]
"""Called in a worker process, where it tells whether a task would give the same result as in the calling process."""

PreconditionOfTask = Callable[[object], Precondition | None]
"""Returns the precondition for the item of a task, or None if any worker may compute it."""

_AHEAD_IN_THREADS, _AHEAD_IN_PROCESSES = 16, 200  # tasks for each worker, which bounds the results that wait
_LARGE_FUNCTION = 200_000  # bytes
_INSTALLED: dict[str, object] = {}  # the functions that were sent ahead to this worker process, by digest
_LARGER_THAN_A_BLOCKS_ARRAYS = 30 * 2**20  # bytes

_ONE_NATIVE_THREAD = SharedSetting()
_PROCESSES_IN_USE = threading.Lock()
_preconditions: ContextVar[PreconditionOfTask | None] = ContextVar("preconditions", default=None)
_log = logging.getLogger(__name__)


@contextmanager
def requiring(precondition_of: PreconditionOfTask | None) -> Iterator[None]:
    """Within this block, a task whose precondition fails in a worker process is computed in the calling one."""
    token = _preconditions.set(precondition_of)
    try:
        yield
    finally:
        _preconditions.reset(token)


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

    def map(self, function: Callable[[T], R], items: Iterable[T], *, ordered: bool = True) -> Generator[R, None, None]:
        """The results, with only a few waiting at a time. Each task runs on one thread, wherever it runs."""
        _keep_freed_memory()
        pools = _native_pools(len(sys.modules))
        with _ONE_NATIVE_THREAD.held(pools, partial(pools.limit, limits=1)), ExitStack() as stack:
            if self.scheduler:
                yield from _where_possible(partial(on_cluster, self.scheduler, ordered=ordered), function, items)
            elif self.jobs == 1:
                yield from map(function, items)
            # joblib has one pool of processes, and hangs if a second call resizes it. That call uses threads.
            elif self.processes and _PROCESSES_IN_USE.acquire(blocking=False):
                stack.callback(_PROCESSES_IN_USE.release)
                yield from _where_possible(partial(_in_processes, self.count, ordered=ordered), function, items)
            else:
                yield from _in_threads(self.count, function, iter(items))


@cache
def _keep_freed_memory() -> None:
    """Each block of work makes and frees the same arrays. Once glibc has freed a larger one, it reuses their memory
    instead of asking the system for fresh pages: see M_MMAP_THRESHOLD in mallopt(3).
    """
    bytes(_LARGER_THAN_A_BLOCKS_ARRAYS)


@lru_cache(maxsize=1)
def _native_pools(modules: int) -> "ThreadpoolController":
    """The thread pools of BLAS and the like. Finding them is slow, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _RemoteMap(Protocol):
    """Yields the result of a function for each item, computed in other processes."""

    def __call__(self, function: Callable[[T], R], items: Iterator[T], /) -> Generator[R, None, None]: ...


def _where_possible(map_remotely: _RemoteMap, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Yield the results from other processes, and compute here each task whose precondition fails there."""
    if (precondition_of := _preconditions.get()) is None:
        yield from map_remotely(function, iter(items))
        return
    sent: dict[int, T] = {}
    tasks = ((number, precondition_of(item), sent.setdefault(number, item)) for number, item in enumerate(items))
    has_warned = False
    with closing(map_remotely(partial(_run_if_possible, function), tasks)) as outcomes:
        for number, results in outcomes:
            item = sent.pop(number)
            if not results and not has_warned:
                has_warned = True
                _log.warning(
                    "A worker does not have the same GMPE, hazardlib or data file as this process, "
                    "so its tasks are computed here, one at a time."
                )
            yield results[0] if results else function(item)


def _run_if_possible(function: Callable[[T], R], task: tuple[int, Precondition | None, T]) -> tuple[int, list[R]]:
    """Return the number of the task, and a list that holds its result unless its precondition fails."""
    number, precondition, item = task
    if precondition is None or precondition():
        return number, [function(item)]
    return number, []


def _in_threads(jobs: int, function: Callable[[T], R], items: Iterator[T]) -> Iterator[R]:
    """This pool, unlike joblib's, does not poll for results; and unlike an executor's, it lets Ctrl-C end a task."""
    from multiprocessing.pool import ThreadPool

    with ThreadPool(jobs) as pool:
        waiting = deque(pool.apply_async(function, (item,)) for item in islice(items, jobs * _AHEAD_IN_THREADS))
        while waiting:
            yield waiting.popleft().get()
            waiting.extend(pool.apply_async(function, (item,)) for item in islice(items, 1))


def _in_processes(jobs: int, function: Callable[[T], R], items: Iterator[T], ordered: bool) -> Generator[R, None, None]:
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
class _SentAhead(Generic[T, R]):
    """A function that the workers already have. Where joblib can start none, it runs here."""

    function: Callable[[T], R]
    digest: str

    def __call__(self, item: T) -> R:
        return self.function(item)

    def __reduce__(self) -> tuple[object, ...]:
        return _installed, (self.digest,)


def _start(parent: int, parcel: bytes) -> None:
    _follow_parent(parent)
    _keep_freed_memory()
    if parcel:
        _INSTALLED[_digest(parcel)] = pickle.loads(parcel)


def _installed(digest: str) -> object:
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

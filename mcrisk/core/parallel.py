"""The one way to run work in parallel: threads or processes through joblib, or a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from mcrisk.core.errors import InputError, McriskError
from mcrisk.core.version import program_digest

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""


@dataclass(frozen=True)
class Workers:
    """Where work runs: on `jobs` local workers (None: every core), or on the Dask scheduler at an address."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"must be 1 or more, got {self.jobs}", "jobs")

    def map(self, function: Callable[[T], R], items: Iterable[T], *, processes: bool = False) -> Iterator[R]:
        """Results in the order of the items, with only a few under way at a time."""
        if self.scheduler:
            with _client(self.scheduler) as client:
                yield from _on_cluster(client, function, items)
        elif self.jobs == 1:
            yield from map(function, items)
        else:
            from joblib import Parallel, cpu_count, delayed
            from threadpoolctl import threadpool_limits

            jobs = min(self.jobs or cpu_count(), 4 * cpu_count())
            options = {"initializer": _follow_parent, "initargs": (os.getpid(),)} if processes else {}
            pool = Parallel(jobs, backend="loky" if processes else "threading", return_as="generator", **options)
            # joblib warns of the tasks that it cancels when we stop early, on an error or Ctrl-C.
            warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning)
            with threadpool_limits(1):
                yield from pool(delayed(function)(item) for item in items)


SERIAL = Workers(jobs=1)


def _follow_parent(parent: int) -> None:
    """End this worker process when its parent is killed, instead of idling on."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("needs Dask; install mcrisk with its 'cluster' extra", "scheduler") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one", "scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise McriskError(f"the scheduler at {address} has no workers; start some with 'dask worker'") from None
        yield client


def _on_cluster(client: Any, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    import cloudpickle  # type: ignore[import-untyped]

    window = 4 * max(1, sum(client.nthreads().values()))
    # As bytes, so that Dask does not search the model for tasks.
    task = partial(_run_remote, cloudpickle.dumps(function), program_digest())
    running: deque[Any] = deque()
    for item in items:
        running.append(client.submit(task, cloudpickle.dumps(item), pure=False))
        if len(running) >= window:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _run_remote(function: bytes, program: str, item: bytes) -> Any:
    if program != program_digest():
        raise McriskError("a Dask worker runs another version of mcrisk; install the same one everywhere")
    return pickle.loads(function)(pickle.loads(item))

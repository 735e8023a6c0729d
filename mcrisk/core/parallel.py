"""The one way to run work in parallel: threads or processes through joblib, or a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar, cast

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

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, processes: bool = False, ordered: bool = True
    ) -> Iterator[R]:
        """The results, with only a few waiting at a time. Each task runs on one thread, wherever it runs."""
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            if self.scheduler:
                yield from _on_cluster(self.scheduler, function, items, ordered)
            elif self.jobs == 1:
                yield from map(function, items)
            else:
                yield from _locally(self.jobs, function, iter(items), processes, ordered)


SERIAL = Workers(jobs=1)


def _locally(
    jobs: int | None, function: Callable[[T], R], items: Iterator[T], processes: bool, ordered: bool
) -> Iterator[R]:
    from joblib import Parallel, cpu_count, delayed, parallel_config

    jobs = min(jobs or cpu_count(), 4 * cpu_count())
    backend = {"backend": "loky", "inner_max_num_threads": 1, "initializer": _follow_parent, "initargs": (os.getpid(),)}
    # joblib warns of the tasks that it cancels when we stop early, on an error or Ctrl-C.
    warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning)
    with parallel_config(**backend if processes else {"backend": "threading"}):
        pool = Parallel(jobs, return_as="generator" if ordered else "generator_unordered", batch_size=1)
    # In rounds, since joblib would otherwise run ahead of a slow consumer without bound.
    while tasks := list(islice(items, jobs * (200 if processes else 16))):
        try:
            yield from pool(delayed(function)(task) for task in tasks)
        except BrokenExecutor:
            raise McriskError("a worker process died, perhaps for lack of memory; try fewer jobs") from None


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
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one", "scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise McriskError(f"the scheduler at {address} has no workers; start some with 'dask worker'") from None
        yield client


def _on_cluster(address: str, function: Callable[[T], R], items: Iterable[T], ordered: bool) -> Iterator[R]:
    with _client(address) as client:
        import cloudpickle  # type: ignore[import-untyped]
        from distributed import KilledWorker, wait

        # A task, not scattered data, so that the scheduler can make it again when a worker is lost.
        shared = client.submit(bytes, cloudpickle.dumps(function), pure=False)
        running: list[Any] = []

        def finish() -> R:
            future = running[0] if ordered else next(iter(wait(running, return_when="FIRST_COMPLETED").done))
            running.remove(future)
            try:
                return cast(R, future.result())
            except (KilledWorker, CancelledError, OSError) as error:
                raise McriskError(f"the cluster lost a task ({type(error).__name__}); check its workers") from None

        window = 4 * max(1, sum(client.nthreads().values()))
        for item in items:
            running.append(client.submit(_run_remote, shared, program_digest(), cloudpickle.dumps(item), pure=False))
            if len(running) >= window:
                yield finish()
        while running:
            yield finish()


def _run_remote(function: bytes, program: str, item: bytes) -> Any:
    if program != program_digest():
        raise McriskError("a Dask worker runs another version of mcrisk; install the same one everywhere")
    return pickle.loads(function)(pickle.loads(item))

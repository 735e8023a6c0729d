"""Work on a Dask cluster, which may lose its workers or its scheduler on the way."""

from __future__ import annotations

import logging
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar, cast

from mcrisk.core.errors import InputError, McriskError, WorkersLostError
from mcrisk.core.shared_setting import SharedSetting
from mcrisk.core.version import program_digest

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")
R = TypeVar("R")

PATIENCE = 60.0  # seconds without any worker
ANSWER_TIME = 10.0  # seconds in which a scheduler must answer
_LOOK_EVERY = 1.0  # seconds
_TASKS_PER_THREAD = 4

_QUIET_LOGS = SharedSetting()
_log = logging.getLogger(__name__)


def on_cluster(address: str, function: Callable[[T], R], items: Iterable[T], ordered: bool) -> Generator[R, None, None]:
    with _connected(address) as cluster:
        import cloudpickle  # type: ignore[import-untyped]

        # A task, not scattered data, so that the scheduler can make it again when a worker is lost.
        window, shared = _TASKS_PER_THREAD * cluster.threads(), cluster.submit(bytes, cloudpickle.dumps(function))
        running: list[Future] = []
        for item in items:
            running.append(cluster.submit(_run_remote, shared, program_digest(), cloudpickle.dumps(item)))
            if len(running) >= window:
                yield cast(R, cluster.take_result(running, ordered))
        while running:
            yield cast(R, cluster.take_result(running, ordered))


@dataclass(frozen=True)
class _TaskFailure:
    """The error of a task travels as its result, since Dask reports its own failures with the same kinds of error."""

    error: Exception


class _Cluster:
    def __init__(self, client: Client, address: str) -> None:
        self.client, self.address = client, address
        self._some_task_ended = threading.Event()

    def threads(self) -> int:
        """Of all workers. While there are none, it waits for one."""
        started = time.monotonic()
        if not (threads := self._ask_threads()):
            _log.warning(f"The scheduler at {self.address} has no workers. Waiting {PATIENCE:g} s for one.")
        while not threads:
            if time.monotonic() - started > PATIENCE:
                raise WorkersLostError(
                    f"the scheduler at {self.address} had no workers for {PATIENCE:g} s; start some with 'dask worker'"
                )
            time.sleep(_LOOK_EVERY)
            threads = self._ask_threads()
        return threads

    def submit(self, *call: object) -> Future:
        with self._scheduler_needed():
            future = self.client.submit(*call, pure=False)
            future.add_done_callback(lambda _: self._some_task_ended.set())
            return future

    def take_result(self, running: list[Future], ordered: bool) -> object:
        """Return the result of the first task, or of any; that task leaves the list."""
        from distributed import KilledWorker

        while True:
            self._some_task_ended.clear()
            future = next((future for future in (running[:1] if ordered else running) if future.done()), None)
            if future is None:
                if not self._some_task_ended.wait(_LOOK_EVERY):
                    self.threads()
                continue
            try:
                with self._scheduler_needed():
                    result = future.result(ANSWER_TIME)
            except TimeoutError:  # the result was lost with its worker, and is being computed again
                self.threads()
                continue
            except (KilledWorker, CancelledError, OSError) as error:
                raise WorkersLostError(f"the cluster lost a task ({type(error).__name__}); check its workers") from None
            running.remove(future)
            if isinstance(result, _TaskFailure):
                raise result.error
            return result

    def _ask_threads(self) -> int:
        try:
            return int(sum(self.client.nthreads(callback_timeout=ANSWER_TIME).values()))
        except (OSError, CancelledError, RuntimeError, AttributeError):  # the last two from a client that is closing
            raise WorkersLostError(f"the scheduler at {self.address} no longer answers; start it again") from None

    @contextmanager
    def _scheduler_needed(self) -> Iterator[None]:
        """Dask fails in many ways once its scheduler is gone."""
        try:
            yield
        except Exception:
            self._ask_threads()
            raise


@contextmanager
def _connected(address: str) -> Iterator[_Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("needs Dask; install mcrisk with its 'cluster' extra", "scheduler") from None
    try:
        client = Client(address, timeout=ANSWER_TIME, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one", "scheduler") from None
    loggers = ("distributed", "distributed.client", "tornado.application", "asyncio")
    with _QUIET_LOGS.held(loggers, lambda: _without_logs_of(*loggers)):
        try:
            yield _Cluster(client, address)
        finally:
            with suppress(OSError, CancelledError):
                client.close(ANSWER_TIME)


@contextmanager
def _without_logs_of(*names: str) -> Iterator[None]:
    """These log a traceback for each broken connection, which our one line says better."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _run_remote(function: bytes, program: str, item: bytes) -> object:
    if program != program_digest():
        raise McriskError("a Dask worker runs another version of mcrisk; install the same one everywhere")
    from threadpoolctl import threadpool_limits

    try:
        work = pickle.loads(function)  # which loads the libraries that are to be limited
        threadpool_limits(1)  # for good, since other tasks run beside this one; sums in threads have other bits
        return work(pickle.loads(item))
    except Exception as error:
        return _TaskFailure(_prepare_for_caller(error))


def _prepare_for_caller(error: Exception) -> Exception:
    """Return the error with its traceback as a note, or a plain one if it cannot be sent to another process."""
    import cloudpickle

    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = McriskError(f"a task failed on a Dask worker: {type(error).__name__}: {error}")
    if not isinstance(error, McriskError):
        error.add_note(f"On the Dask worker:\n{trace}")
    return error

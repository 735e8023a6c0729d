"""What a calculation needs to know about how it is run: its workers, its progress and its cancellation."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Self, TypeVar
from weakref import WeakSet

from mcrisk.core.parallel import Workers

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float], None]
"""Called with the share of the work that is done. An exception from it cancels the calculation."""

_ONE_WORKER = Workers(jobs=1)
_ALMOST_DONE = 0.99
_SHARE_OF_REST = 0.9

_open_maps: ContextVar[WeakSet[Generator[object, None, None]] | None] = ContextVar("open_maps", default=None)


@contextmanager
def stopping_workers() -> Iterator[None]:
    """Stop the workers of each unfinished `RunContext.map` when the block ends.

    A traceback keeps the variables of a cancelled calculation alive, and its workers would go on with their tasks.
    """
    open_maps: WeakSet[Generator[object, None, None]] = WeakSet()
    token = _open_maps.set(open_maps)
    try:
        yield
    finally:
        _open_maps.reset(token)
        for results in list(open_maps):
            results.close()


class RisingProgress:
    """Passes on a share that never falls, and that reaches 1 only when the calculation has ended.

    A sampler learns from each round of samples how many more it needs, so the share that it reports can fall back.
    The new round is then spread over what is left of the bar.
    """

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._shown = self._latest = 0.0
        self._round_start: tuple[float, float] | None = None  # the share that was shown, and the one reported

    def __call__(self, share: float) -> None:
        if share < self._latest:
            self._round_start = self._shown, share
        self._latest = share
        if self._round_start is not None:
            shown, reported = self._round_start
            share = shown + _SHARE_OF_REST * (_ALMOST_DONE - shown) * (share - reported) / (1 - reported)
        elif share >= 1:  # more rounds may follow
            share = self._shown
        self._shown = max(self._shown, min(share, _ALMOST_DONE))
        self._report(self._shown)

    def repeat(self) -> None:
        """Report the same share again."""
        self._report(self._shown)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._report(1.0)


@dataclass(frozen=True)
class RunContext:
    """The workers of a calculation, and the part of the progress bar that it fills.

    A calculation calls `report` after each task. That is also where it can be cancelled: if the user's progress
    function raises an exception, no further task is started, and the exception reaches the user.
    `span` is the part of the whole bar, from 0 to 1, or None for work that does not move the bar.
    """

    workers: Workers = _ONE_WORKER
    progress: RisingProgress | None = None
    span: tuple[float, float] | None = (0.0, 1.0)

    def report(self, share: float) -> None:
        """Tell the user that this share of the calculation is done."""
        if self.progress is None:
            return
        if self.span is None:
            self.progress.repeat()
            return
        start, end = self.span
        self.progress(start + share * (end - start))

    def step(self, number: int, steps: int) -> Self:
        """Return the context for one of so many equal steps, counted from 0."""
        if self.span is None:
            return self
        start, end = self.span
        width = (end - start) / steps
        return replace(self, span=(start + number * width, start + (number + 1) * width))

    def without_progress(self) -> Self:
        """Return the context for work that does not move the bar, but can still be cancelled."""
        return replace(self, span=None)

    def in_processes(self, worthwhile: bool = True) -> Self:
        """Return the context for long tasks of many small steps, which run faster in processes than in threads."""
        return replace(self, workers=self.workers.in_processes(worthwhile))

    def serial(self) -> Self:
        """Return the context for tasks that are too small to share out."""
        return replace(self, workers=_ONE_WORKER)

    def map(self, function: Callable[[T], R], items: Iterable[T], *, ordered: bool = True) -> Generator[R, None, None]:
        """Yield the result of the function for each item, computed by the workers."""
        results = self.workers.map(function, items, ordered=ordered)
        if (open_maps := _open_maps.get()) is not None:
            open_maps.add(results)
        return results


SERIAL = RunContext()
"""One worker and no progress, for a calculation that is itself one task of a larger one."""

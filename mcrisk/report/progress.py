"""A progress bar, for a terminal or a notebook."""

import sys
import time
from collections.abc import Callable
from typing import Any, Self

_AFTER = 1.0  # seconds
_ALMOST_DONE = 0.99
_SHARE_OF_REST = 0.9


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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._report(1.0)


class ProgressBar:
    """Called with the share that is done. It appears only once the work has taken a while."""

    def __init__(self, name: str) -> None:
        self.name, self.started = name, time.monotonic()
        self._bar: Any = None

    def __call__(self, share: float) -> None:
        if self._bar is None and time.monotonic() - self.started > _AFTER and share < 1:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
            self._bar = tqdm(desc=self.name, total=1, bar_format=layout, leave=False, file=sys.stderr)
        if self._bar is not None:
            self._bar.update(share - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar, self.started = None, time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

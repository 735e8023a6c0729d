"""A progress bar, for a terminal or a notebook."""

import sys
import time
from typing import TYPE_CHECKING, NoReturn, Self

if TYPE_CHECKING:
    from tqdm import tqdm

_AFTER = 1.0  # seconds


class ProgressBar:
    """Called with the share that is done. It appears only once the work has taken a while."""

    def __init__(self, name: str) -> None:
        self.name, self.started = name, time.monotonic()
        self._bar: tqdm[NoReturn] | None = None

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

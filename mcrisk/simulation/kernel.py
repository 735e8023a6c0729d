"""The compiled loop over years. It works in integers alone, so every processor gives the same bits."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

LANES = 1024  # years drawn side by side; their generators fit in the first-level cache
TABLE_BITS = 12

Words = NDArray[np.uint32]


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _rotate(word: Any, bits: int) -> Any:
    return np.uint32(np.uint32(word << np.uint32(bits)) | np.uint32(word >> np.uint32(32 - bits)))


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def next_word(state: Words, lane: int) -> Any:
    """xoshiro128++ (Blackman and Vigna 2021). A lane's four words lie LANES apart, so that the loop vectorises."""
    a, b, c, d = state[lane], state[lane + LANES], state[lane + 2 * LANES], state[lane + 3 * LANES]
    word = np.uint32(_rotate(np.uint32(a + d), 7) + a)
    c, d = np.uint32(c ^ a), np.uint32(d ^ b)
    state[lane] = a ^ d
    state[lane + LANES] = b ^ c
    state[lane + 2 * LANES] = c ^ np.uint32(b << np.uint32(9))
    state[lane + 3 * LANES] = _rotate(d, 11)
    return word


def _screen_years(state: Words, years: int, chances: Words, found: NDArray[np.int64], words: Words) -> int:
    """Draw each year's capacity fractiles and the wait for its first event, as 32-bit words.

    A year is kept if its wait is within the chance that its lowest fractile has in the table. Its number goes into
    `found`, and its words, the wait last, into `words`. Returns how many were kept, or -1 if they do not fit.
    """
    capacities = words.shape[1] - 1
    drawn = np.empty((capacities + 1, LANES), np.uint32)
    lowest = np.empty(LANES, np.uint32)
    shift, kept = np.uint32(32 - TABLE_BITS), 0
    for start in range(0, years, LANES):
        lowest[:] = 0xFFFFFFFF
        for capacity in range(capacities):
            row = drawn[capacity]
            for lane in range(LANES):
                word = next_word(state, lane)
                row[lane] = word
                lowest[lane] = min(lowest[lane], word)
        waits = drawn[capacities]
        for lane in range(LANES):
            waits[lane] = next_word(state, lane)
        for lane in range(min(LANES, years - start)):
            if waits[lane] <= chances[lowest[lane] >> shift]:
                if kept == len(found):
                    return -1
                found[kept] = start + lane
                for column in range(capacities + 1):
                    words[kept, column] = drawn[column, lane]
                kept += 1
    return kept


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            logging.getLogger("mcrisk").info("Compiling the simulation kernel. This takes a few seconds, once.")
        self.announced = True

    def on_end(self, _: Any) -> None:
        pass


@cache
def screen_years() -> Callable[..., int]:
    """The kernel, compiled or from Numba's cache, which moves to the user's own folder if ours is read-only."""
    signature = "int64(uint32[::1], int64, uint32[::1], int64[::1], uint32[:, ::1])"
    options = {"nogil": True, "error_model": "numpy"}
    with event.install_listener("numba:compile", _Announcer()):
        try:
            return numba.njit(signature, cache=True, **options)(_screen_years)  # type: ignore[no-any-return]
        except (RuntimeError, OSError):  # nowhere to keep a cache
            return numba.njit(signature, **options)(_screen_years)  # type: ignore[no-any-return]

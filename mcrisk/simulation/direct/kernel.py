"""The compiled loop over years. It works in integers alone, so every processor gives the same bits."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from mcrisk.core.compiled import compiled
from mcrisk.simulation.direct.thinning import HALF

LANES = 528  # years drawn side by side; not a power of two, at which the generators' rows would collide in the cache

Words = NDArray[np.uint32]


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _rotate(word: Any, bits: int) -> Any:
    return np.uint32(np.uint32(word << np.uint32(bits)) | np.uint32(word >> np.uint32(32 - bits)))


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _step(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, ...]:
    """xoshiro128++ (Blackman and Vigna 2021): a random word, and the next state."""
    word = np.uint32(_rotate(np.uint32(a + d), 7) + a)
    c, d = np.uint32(c ^ a), np.uint32(d ^ b)
    return word, np.uint32(a ^ d), np.uint32(b ^ c), np.uint32(c ^ np.uint32(b << np.uint32(9))), _rotate(d, 11)


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def two_words(state: Words, lane: int) -> tuple[Any, Any]:
    """A lane's four words of state lie LANES apart, so that a loop over lanes vectorises."""
    first, a, b, c, d = _step(state[lane], state[lane + LANES], state[lane + 2 * LANES], state[lane + 3 * LANES])
    second, state[lane], state[lane + LANES], state[lane + 2 * LANES], state[lane + 3 * LANES] = _step(a, b, c, d)
    return first, second


def _screen_years(state: Words, years: int, limit: int, found: NDArray[np.int64]) -> int:
    """Draw two words for each year: the rank of its weakest capacity, and the wait for its first event.

    Only a weak capacity or a short wait can lead to a failure, so a year is kept if the product of the two is within
    `limit`. Its number and its words go into a row of `found`. Returns how many were kept, or -1 if they do not fit.
    """
    ranks, waits, keep = np.empty(LANES, np.uint32), np.empty(LANES, np.uint32), np.empty(LANES, np.uint8)
    eights, half, bound, kept = keep.view(np.uint64), np.uint32(HALF), np.uint32(limit), 0
    for start in range(0, years, LANES):
        for lane in range(LANES):
            rank, wait = two_words(state, lane)
            ranks[lane], waits[lane] = rank, wait
            keep[lane] = np.uint32((rank >> half) * (wait >> half)) <= bound
        for eight in range(LANES // 8):
            if eights[eight]:
                for lane in range(8 * eight, min(8 * eight + 8, years - start)):
                    if keep[lane]:
                        if kept == len(found):
                            return -1
                        found[kept, 0], found[kept, 1], found[kept, 2] = start + lane, ranks[lane], waits[lane]
                        kept += 1
    return kept


def screen_years() -> Callable[..., int]:
    return compiled(_screen_years, "int64(uint32[::1], int64, int64, int64[:, ::1])")

"""The compiled loop over years, for the first test of Eq. (3.7).

It works in integers alone, so every processor gives the same bits. Numba widens integers to 64 bits in arithmetic,
which is why each result is cut back to 32 bits.
"""

from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

from mcrisk.core.compiled import compiled
from mcrisk.simulation.direct.words import HALF_WORD_BITS

# So many years are drawn side by side, each lane with its own generator. The number is not a power of two, at which
# the rows of the generators' states would collide in the processor's cache.
LANES = 528

Word = np.uint32
Words = NDArray[np.uint32]


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _rotate_left(word: Word, bits: int) -> Word:
    return np.uint32(np.uint32(word << np.uint32(bits)) | np.uint32(word >> np.uint32(32 - bits)))


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _next_word(s0: Word, s1: Word, s2: Word, s3: Word) -> tuple[Word, Word, Word, Word, Word]:
    """Return a random word and the next state of the generator xoshiro128++ (Blackman and Vigna 2021)."""
    word = np.uint32(_rotate_left(np.uint32(s0 + s3), 7) + s0)
    mixed2 = np.uint32(s2 ^ s0)
    mixed3 = np.uint32(s3 ^ s1)
    next0 = np.uint32(s0 ^ mixed3)
    next1 = np.uint32(s1 ^ mixed2)
    next2 = np.uint32(mixed2 ^ np.uint32(s1 << np.uint32(9)))
    next3 = _rotate_left(mixed3, 11)
    return word, next0, next1, next2, next3


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def draw_two_words(state: Words, lane: int) -> tuple[Word, Word]:
    """Return the next two random words of a lane, and advance its state.

    The four words of a lane's state lie LANES apart, so that a loop over the lanes vectorises.
    """
    first, s0, s1, s2, s3 = _next_word(
        state[lane], state[lane + LANES], state[lane + 2 * LANES], state[lane + 3 * LANES]
    )
    second, s0, s1, s2, s3 = _next_word(s0, s1, s2, s3)
    state[lane] = s0
    state[lane + LANES] = s1
    state[lane + 2 * LANES] = s2
    state[lane + 3 * LANES] = s3
    return first, second


def _screen_years(state: Words, years: int, product_limit: int, rows: NDArray[np.int64]) -> int:
    """Draw two words for each year, and keep the years that pass the first test of Eq. (3.7).

    The words give the year's rank, as `screening` defines it, and the wait for its first candidate. The number and the
    words of each kept year go into one of the `rows`. Return how many years were kept, or -1 if they do not fit.
    """
    rank_words = np.empty(LANES, np.uint32)
    wait_words = np.empty(LANES, np.uint32)
    passes = np.empty(LANES, np.uint8)
    passes_in_eights = passes.view(np.uint64)  # few years pass, so eight flags are tested at once
    half = np.uint32(HALF_WORD_BITS)
    limit = np.uint32(product_limit)
    kept = 0
    for first_year in range(0, years, LANES):
        for lane in range(LANES):
            rank_word, wait_word = draw_two_words(state, lane)
            rank_words[lane] = rank_word
            wait_words[lane] = wait_word
            passes[lane] = np.uint32((rank_word >> half) * (wait_word >> half)) <= limit
        for eight in range(LANES // 8):
            if passes_in_eights[eight]:
                for lane in range(8 * eight, min(8 * eight + 8, years - first_year)):
                    if passes[lane]:
                        if kept == len(rows):
                            return -1
                        rows[kept, 0] = first_year + lane
                        rows[kept, 1] = rank_words[lane]
                        rows[kept, 2] = wait_words[lane]
                        kept += 1
    return kept


def compile_screening() -> Callable[[Words, int, int, NDArray[np.int64]], int]:
    """Return the compiled `_screen_years`. The first call compiles it, or loads it from Numba's cache."""
    return compiled(_screen_years, "int64(uint32[::1], int64, int64, int64[:, ::1])")

"""Screening: two integer tests discard most of the years without a candidate earthquake. Eqs. (3.7) and (3.8).

Each year starts as two random 32-bit words. The first gives its rank u_1: the fractile of the smallest of its
independent variates, which bounds all its capacities from below. The second gives the uniform number u_2 for the wait
until its first candidate. The upper halves of the words are i_1 and i_2. A year can have a candidate
only if its wait is short enough for its rank: i_2 ≤ M(i_1). Before that table is consulted, a quicker test discards
the years in which i_1 · i_2 exceeds the largest value of i · M(i). No year with a candidate fails either test.

Years are held here in rows of three integers: the year's number within its block, and its two words.
"""

from typing import NamedTuple

import numpy as np

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.simulation.direct import capacities
from mcrisk.simulation.direct.thinning import Thinning, draw_open_uniforms
from mcrisk.simulation.direct.words import HALF_WORD_BITS

_HALF_WORD_VALUES = 2**HALF_WORD_BITS


class ScreeningLimits(NamedTuple):
    """The limits of the two tests, and the work that they leave."""

    product_limit: int  # the largest i · M(i), for the first test
    longest_waits: Ints  # M(i) of Eq. (3.8), for the second test
    kept_share: float  # of the years that pass the first test
    candidates_per_year: float  # an upper bound on their mean number


class KeptYears(NamedTuple):
    """The years that pass both tests, with their uniform numbers in double precision."""

    year: Ints  # counted from 0 within the block
    rank: Floats  # u_1
    wait_uniform: Floats  # u_2


def compute_screening_limits(thinning: Thinning, structure: Structure) -> ScreeningLimits:
    """Return the limits of Eq. (3.7) for a building."""
    ranks = np.arange(_HALF_WORD_VALUES)
    # Of all the years with the same i_1, the one with the rank i_1 / 2^16 can have the weakest capacity.
    lowest_variates = capacities.bound_variates(structure, ranks / _HALF_WORD_VALUES)
    largest_rates = thinning.bound_candidate_rates(structure, lowest_variates)
    p_candidate = -np.expm1(-largest_rates)
    longest_waits = np.minimum(p_candidate * _HALF_WORD_VALUES, _HALF_WORD_VALUES - 1).astype(int)  # Eq. (3.8)
    product_limit = int((ranks * longest_waits).max())

    passing_waits = product_limit // np.maximum(ranks, 1e-6) + 1  # how many values of i_2 pass with each i_1
    kept_share = float(np.minimum(passing_waits / _HALF_WORD_VALUES, 1).mean())
    return ScreeningLimits(product_limit, longest_waits, kept_share, float(largest_rates.mean()))


def apply_first_test_in_numpy(rng: np.random.Generator, years: int, product_limit: int) -> Ints:
    """Draw the words of so many years, and return the rows of those that pass the first test."""
    rank_word, wait_word = rng.integers(2**32, size=(2, years), dtype=np.uint32)
    year = np.flatnonzero((rank_word >> HALF_WORD_BITS) * (wait_word >> HALF_WORD_BITS) <= product_limit)
    return np.column_stack([year, rank_word[year], wait_word[year]])


def apply_first_test_in_kernel(rng: np.random.Generator, years: int, product_limit: int, expected_rows: int) -> Ints:
    """Do the same as `apply_first_test_in_numpy` in the compiled kernel, which has its own random generators."""
    from mcrisk.simulation.direct import kernel  # importing Numba takes time

    state = rng.integers(2**32, size=4 * kernel.LANES, dtype=np.uint32)
    room = 2 * (expected_rows + 1000)
    while True:
        rows = np.empty((room, 3), np.int64)
        kept = kernel.compile_screening()(state.copy(), years, product_limit, rows)
        if kept >= 0:
            return rows[:kept]
        room *= 2  # the rows did not fit, so the same years are drawn again


def apply_second_test(rows: Ints, longest_waits: Ints, rng: np.random.Generator) -> KeptYears:
    """Return the years that also pass the second test. Further random bits complete their words to uniform numbers."""
    upper_rank = rows[:, 1] >> HALF_WORD_BITS
    upper_wait = rows[:, 2] >> HALF_WORD_BITS
    rows = rows[upper_wait <= longest_waits[upper_rank]]
    uniforms = (rows[:, 1:].T + draw_open_uniforms(rng, (2, len(rows)))) / 2**32
    rank, wait = np.minimum(uniforms, capacities.BELOW_ONE)
    return KeptYears(rows[:, 0], rank, wait)

"""Draws the capacities of a building and its falling objects, starting from the weakest: Eqs. (3.1) and (3.2).

The capacities depend on several independent standard normal variates, Eq. (1.12). The smallest of them, V_min, is
drawn first, from a uniform number that is called the `rank`. The rank bounds all the capacities from below, so a year
with a strong building can be passed over before the other variates are drawn.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints

BELOW_ONE = 1 - 2.0**-53  # the largest floating-point number below 1
_ROUNDING_MARGIN = 1e-9  # keeps the bound of Eq. (3.2) below the variates in spite of rounding


def count_independent_variates(structure: Structure) -> int:
    """Return C of Eq. (3.1): one variate for the building, one for each object, and W if they are correlated."""
    common_variates = 1 if structure.correlation > 0 else 0
    return 1 + len(structure.objects) + common_variates


def bound_variates(structure: Structure, rank: Floats) -> Floats:
    """Return the lower bound of Eq. (3.2) on all the variates U_o of a building with this rank."""
    smallest_variate = np.maximum(ndtri(_smallest_fractile(structure, rank)), -1e3)  # finite also at the rank 0
    return np.asarray(smallest_variate * _sum_loadings(structure) - _ROUNDING_MARGIN)


def find_rank_for_bound(structure: Structure, variate: Floats) -> Floats:
    """Return the rank below which a building could have a U_o below this variate. This inverts `bound_variates`."""
    ln_p_one_above = log_ndtr(-(variate + _ROUNDING_MARGIN) / _sum_loadings(structure))
    return np.asarray(-np.expm1(count_independent_variates(structure) * ln_p_one_above))


def draw_variates(structure: Structure, rank: Floats, rng: np.random.Generator) -> Floats:
    """Return the variates U_o of Eq. (1.12) for each rank: shape (1 + objects, draws), with the building's first.

    One of the independent variates, chosen at random, is V_min. The others are drawn from the normal distribution
    above V_min. If the rank is uniformly distributed, they then have exactly their joint distribution.
    """
    count = count_independent_variates(structure)
    draws = len(rank)
    smallest = _smallest_fractile(structure, rank)
    share_of_rest = rng.random((count, draws))
    which_is_smallest = rng.integers(count, size=draws)
    share_of_rest[which_is_smallest, np.arange(draws)] = 0
    independent: Floats = ndtri(np.clip(smallest + (1 - smallest) * share_of_rest, 1e-300, BELOW_ONE))
    rho = structure.correlation
    if not rho:
        return independent
    common = independent[-1]  # W
    individual = independent[:-1]  # V_o
    return np.asarray(np.sqrt(rho) * common + np.sqrt(1 - rho) * individual)


def compute_ln_capacities(structure: Structure, variates: Floats) -> tuple[Floats, Floats]:
    """Return ln(capacity in g) of the building's curves and of its objects, Eq. (1.8), for the variates U_o.

    The shapes are (curves, draws) and (objects, draws).
    """
    of_building = [curve.ln_capacity(variates[0]) for curve in structure.thresholds]
    of_objects = [
        curve.ln_capacity(variate) for (_, curve), variate in zip(structure.objects, variates[1:], strict=True)
    ]
    return np.array(of_building), np.reshape(of_objects, (len(of_objects), variates.shape[1]))


def draw_states(structure: Structure, ln_motion: Floats, ln_capacities: Floats, rng: np.random.Generator) -> Ints:
    """Return the collapse state in each earthquake, or -1 where the building stands.

    `ln_capacities` has the shape (curves, earthquakes). The state is drawn from the shares s_kj of Eq. (1.11), where
    k is the last curve that the ground motion reaches.
    """
    last_curve = (ln_motion >= ln_capacities).sum(axis=0) - 1
    cumulative_shares = np.cumsum(structure.shares, axis=1)[last_curve, :-1]
    state = (rng.random((len(last_curve), 1)) >= cumulative_shares).sum(axis=1)
    return np.where(last_curve >= 0, state, -1)


def _smallest_fractile(structure: Structure, rank: Floats) -> Floats:
    """Return Φ(V_min) = 1 − (1 − rank)^(1/C), Eq. (3.1)."""
    return np.asarray(-np.expm1(np.log1p(-rank) / count_independent_variates(structure)))


def _sum_loadings(structure: Structure) -> float:
    """Return √ρ + √(1 − ρ), the factor in Eq. (3.2)."""
    return float(np.sqrt(structure.correlation) + np.sqrt(1 - structure.correlation))

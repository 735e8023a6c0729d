"""The confidence interval of a total that a few large earthquakes decide."""

import math

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.simulation.estimate import ZERO_COUNT_LIMIT

MANY_EVENTS = 300  # from this effective number on, a total is nearly normal
_POINTS_PER_EVENT = 32  # on the lattice of losses, which then adds at most 3% to the variance
_PADDING = 4  # the transform is so many times as long as the observed total
_DAMPING = 5.0  # with that padding, sums that wrap around shrink by exp(-20)


def compound_poisson_interval(total: float, losses: Floats, weights: Floats) -> tuple[float, float] | None:
    """Return the 95% interval of the expected total, or None if the total is nearly normal.

    The observed `total` is a sum over a Poisson number of earthquakes, which have these `losses` in proportion to the
    `weights`. The interval holds the expected totals under which the observed one lies in the middle 95%. The
    distribution comes from the discrete Fourier transform, with exponential tilting (Grübel and Hermesmeier 1999).
    """
    from scipy.optimize import brentq

    probabilities = weights / weights.sum()
    mean_loss = float(probabilities @ losses)
    if total == 0:
        return 0.0, ZERO_COUNT_LIMIT * mean_loss
    effective_events = total * mean_loss / (probabilities @ losses**2)
    if effective_events > MANY_EVENTS:
        return None

    # The observed total lies at the lattice point `points`. Each loss is shared between the two points around it.
    # The size of a loss above the total does not matter.
    points = 2 ** math.ceil(math.log2(_POINTS_PER_EVENT * max(effective_events, 32)))
    point_below, share_above = np.divmod(np.minimum(losses / total * points, points + 1), 1)
    masses = np.bincount(
        np.r_[point_below, point_below + 1].astype(int),
        np.r_[probabilities * (1 - share_above), probabilities * share_above],
        _PADDING * points,
    )
    damping = np.exp(-_DAMPING * np.arange(_PADDING * points) / points)
    exponent_per_event = np.fft.rfft(masses * damping) - 1

    def probability_below_total(ln_ratio: float) -> float:
        """Return P(sum < total) + P(sum = total) / 2, if the expected sum is exp(`ln_ratio`) times the total."""
        expected_events = math.exp(ln_ratio) * total / mean_loss
        damped_distribution = np.fft.irfft(np.exp(expected_events * exponent_per_event))
        distribution = damped_distribution[: points + 1] / damping[: points + 1]
        return float(distribution.sum() - distribution[-1] / 2)

    def solve_limit(probability: float) -> float:
        ln_ratio = brentq(lambda ln_ratio: probability_below_total(ln_ratio) - probability, -30, 60, xtol=1e-4)
        return total * math.exp(ln_ratio)

    return min(solve_limit(0.975), total), max(solve_limit(0.025), total)

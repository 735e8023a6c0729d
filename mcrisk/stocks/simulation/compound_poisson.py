"""The interval of a total that a few large events decide."""

import math

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.simulation.estimate import NONE_SEEN

MANY_EVENTS = 300  # from this effective number on, a total is as good as normal
_POINTS_PER_EVENT = 32  # on the lattice of sizes, which then adds at most 3% to the variance
_DAMPING = 5.0  # with a transform four times as long as the total, sums that wrap around shrink by exp(-20)


def compound_interval(total: float, sizes: Floats, weights: Floats) -> tuple[float, float] | None:
    """The expected totals under which this one lies in the middle 95%; None where it is as good as normal.

    The total is over a Poisson number of events, which have these sizes in proportion to the weights. Its
    distribution comes from the discrete Fourier transform, with exponential tilting (Grübel and Hermesmeier 1999).
    """
    from scipy.optimize import brentq

    chances = weights / weights.sum()
    mean = float(chances @ sizes)
    if total == 0:
        return 0.0, NONE_SEEN * mean
    if (events := total * mean / (chances @ sizes**2)) > MANY_EVENTS:
        return None
    points = 2 ** math.ceil(math.log2(_POINTS_PER_EVENT * max(events, 32)))
    # Each size is shared between the two points around it. All that exceed the total are alike.
    below, share = np.divmod(np.minimum(sizes / total * points, points + 1), 1)
    masses = np.bincount(np.r_[below, below + 1].astype(int), np.r_[chances * (1 - share), chances * share], 4 * points)
    tilt = np.exp(-_DAMPING * np.arange(4 * points) / points)
    transform = np.fft.rfft(masses * tilt) - 1

    def chance_of_less(ln_factor: float) -> float:
        totals = np.fft.irfft(np.exp(math.exp(ln_factor) * total / mean * transform))[: points + 1] / tilt[: points + 1]
        return float(totals.sum() - totals[-1] / 2)

    low, high = (
        total * math.exp(brentq(lambda x, level: chance_of_less(x) - level, -30, 60, (level,), xtol=1e-4))
        for level in (0.975, 0.025)
    )
    return min(low, total), max(high, total)

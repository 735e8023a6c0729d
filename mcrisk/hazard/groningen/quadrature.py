"""The distribution of V7 surface motion, by quadrature alone."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import Floats, log
from mcrisk.core.units import LEVEL_STEP
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.logic_tree import branch_set
from mcrisk.hazard.groningen.rupture_distances import distance_shares
from mcrisk.hazard.groningen.surface import ln_surface
from mcrisk.hazard.rupture_arrays import Ruptures

# Motion is taken as uniform between these scores, so they stand closer where the normal density falls quickly.
_SCORES = np.r_[
    np.arange(-4.5, -1.5, 0.15), np.arange(-1.5, 1.5, 0.06), np.arange(1.5, 6, 0.03), np.arange(6, 8.2, 0.1)
]
_NEGLIGIBLE = 1e-300
_COARSE_STEP = 0.05  # in ln(level), where each epicentre has a curve of its own


def exceedance(model: Coefficients, site_zone: int, ruptures: Ruptures, ln_levels: Floats) -> Floats:
    """Return P(surface motion > level), averaged over the logic tree: shape (magnitudes, epicentres, levels)."""
    magnitudes, shares = _shares(ruptures)
    count, site = shares.shape[-1], branch_set(model.branches, "site").weights_at()
    tables = []
    for magnitude in magnitudes:
        motions = ln_surface(model, site_zone, magnitude, count, _SCORES[::2])[site > 0].transpose(1, 0, 2)
        tables.append(_exceeded(motions, site[site > 0], _SCORES[::2], _COARSE_STEP, ln_levels))
    return np.asarray(shares @ np.array(tables, np.float32))


def exceedance_rates(
    model: Coefficients, site_zone: int, ruptures: Ruptures, rates: Floats, ln_levels: Floats
) -> Floats:
    """Return the rate of motions above each level, for each set of `rates` of the ruptures: shape (sets, levels)."""
    magnitudes, shares = _shares(ruptures)
    by_distance, site = rates.transpose(1, 0, 2) @ shares, branch_set(model.branches, "site").weights_at()
    total = np.zeros((len(rates), len(ln_levels)))
    for magnitude, sets in zip(magnitudes, by_distance, strict=True):
        motions = ln_surface(model, site_zone, magnitude, shares.shape[-1], _SCORES).reshape(1, -1, len(_SCORES))
        for row, rate in zip(total, sets, strict=True):
            if rate.any():
                row += _exceeded(motions, np.outer(site, rate).ravel(), _SCORES, LEVEL_STEP, ln_levels)[0]
    return total


def _shares(ruptures: Ruptures) -> tuple[list[float], Floats]:
    magnitudes, epicentres = np.ravel(ruptures.magnitude), np.broadcast_arrays(ruptures.distance, ruptures.azimuth)
    return magnitudes.tolist(), _cached_shares(*(part.astype(float).tobytes() for part in (magnitudes, *epicentres)))


@lru_cache(maxsize=2)
def _cached_shares(*arrays: bytes) -> Floats:
    return distance_shares(*(np.frombuffer(array) for array in arrays))


def _exceeded(motions: Floats, weight: Floats, scores: Floats, step: float, ln_levels: Floats) -> Floats:
    """The weighted chance that a motion exceeds each level, summed over the rows of each group.

    `motions` has shape (groups, rows, scores), and need not rise with the score. Between two scores the chance is the
    difference of two ramps in the level, and a sum of ramps is a histogram summed twice.
    """
    start = np.floor(motions.min() / step)
    position = motions / step - start
    size, rise = int(position.max()) + 2, np.diff(position)
    # Chords lie to one side of the normal curve; the second term centres them on it.
    above = ndtr(-scores) - np.gradient(scores) ** 2 / 12 * scores * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    masses = -np.diff(np.r_[1, above[1:-1], 0])
    slopes = weight[:, None] * masses / np.where(rise == 0, np.inf, rise)
    bends, below = -np.diff(slopes, prepend=0, append=0), position.astype(int)
    upper = bends * (position - below)
    below += np.arange(len(motions))[:, None, None] * size
    histogram = np.bincount(below.ravel(), (bends - upper).ravel(), len(motions) * size)
    histogram[1:] += np.bincount(below.ravel(), upper.ravel(), len(histogram) - 1)
    exceeded = np.zeros((len(motions), size))
    exceeded[:, -2::-1] = histogram.reshape(-1, size)[:, :0:-1].cumsum(axis=1).cumsum(axis=1)
    at = np.clip(ln_levels / step - start, 0, size - 1.000001)
    left, along, logs = at.astype(int), at % 1, log(np.maximum(exceeded, _NEGLIGIBLE))
    return np.asarray(np.exp(logs[:, left] * (1 - along) + logs[:, left + 1] * along))

"""The distribution of V7 surface motion, by quadrature alone.

Given the main residual (that of the mean of ln(rock motion) over the periods), the mean surface motion is a sum of
one-dimensional integrals, and little scatter is left. That scatter is linearised and added to the main residual's.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import Floats, Ints, normal_quadrature
from mcrisk.hazard.groningen import equations
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.tables import SITE_SCORES, weights
from mcrisk.hazard.motion import Ruptures

_LEVEL_STEP = 0.1
_LEVELS = np.arange(-200, 61) * _LEVEL_STEP
_EPSILON_STEP = 0.75
_EPSILONS = np.arange(-4, 10) * _EPSILON_STEP
_DISTANCES = np.array([3, 3.4, 4, 4.8, 5.8, 7, 9, 12, 17, 25, 38, 60, 120, 300, 1000.0])  # with the model's hinges
_DISTANCE_STEP = 0.02  # in ln(rupture distance)


def exceedance(model: Coefficients, site_zone: int, ruptures: Ruptures, ln_levels: Floats) -> Floats:
    """P(surface motion > level), averaged over the logic tree: shape (magnitudes, places, levels)."""
    magnitudes = np.ravel(ruptures.magnitude)
    distances, azimuths = (np.ravel(part) for part in np.broadcast_arrays(ruptures.distance, ruptures.azimuth))
    shares = _rupture_distance_shares(*(part.astype(float).tobytes() for part in (magnitudes, distances, azimuths)))
    needed = min(int(np.searchsorted(_DISTANCES, max(distances.max(), 30.0))) + 2, len(_DISTANCES))
    # Normal scores are all but linear in the level and in ln(distance), where probabilities are not.
    scores = np.array([_scores(model, site_zone, magnitude, needed) for magnitude in magnitudes.tolist()])
    scores = make_interp_spline(_LEVELS, scores, k=1, axis=2)(np.clip(ln_levels, _LEVELS[0], 1e3))
    ln_distances = np.log(equations.TOP) + np.arange(shares.shape[-1]) * _DISTANCE_STEP
    return np.asarray(shares @ ndtr(make_interp_spline(np.log(_DISTANCES[:needed]), scores, k=1, axis=1)(ln_distances)))


@lru_cache(maxsize=2)
def _rupture_distance_shares(*arrays: bytes) -> Floats:
    """The distribution of rupture distance over strike, length and position: (magnitudes, places, distances)."""
    magnitudes, distances, azimuths = (np.frombuffer(array) for array in arrays)
    strikes, strike_weights = normal_quadrature(7)
    lengths, length_weights = normal_quadrature(3)
    fractions, fraction_weights = np.polynomial.legendre.leggauss(4)
    node_weights = np.einsum("s,l,f->slf", strike_weights, length_weights, fraction_weights / 2)
    angle = azimuths[:, None] - equations.STRIKE_MEAN - equations.STRIKE_STD * strikes
    farthest = min(np.hypot(distances.max(), equations.TOP), _DISTANCES[-1])
    size = int(np.log(farthest / equations.TOP) / _DISTANCE_STEP) + 2
    shares = np.empty((len(magnitudes), len(distances) * size))
    for row, magnitude in zip(shares, magnitudes, strict=True):
        reach = np.outer(equations.rupture_length(magnitude, lengths), (fractions + 1) / 2)
        r = equations.rupture_distance(distances[:, None, None, None], angle[..., None, None], reach)
        position = np.clip(np.log(r / equations.TOP) / _DISTANCE_STEP, 0, size - 1.000001)
        below = (position.astype(int) + np.arange(len(distances))[:, None, None, None] * size).ravel()
        upper = position % 1 * node_weights
        row[:] = np.bincount(below, (node_weights - upper).ravel(), len(row))
        row += np.bincount(below + 1, upper.ravel(), len(row))
    return shares.reshape(len(magnitudes), len(distances), size)


@lru_cache(maxsize=256)
def _scores(model: Coefficients, site_zone: int, magnitude: float, needed: int) -> Floats:
    """The normal score of the probability of exceedance, at the first `needed` distances: (distances, levels)."""
    sets = [weights(model.branches, name, magnitude) for name in ("median", "tau", "phi_ss", "site")]
    median, tau, phi_ss = np.array(list(product(*(np.flatnonzero(w) for w in sets[:3])))).T
    quantiles = _quantiles(model, site_zone, magnitude, _DISTANCES[:needed, None, None], (median, tau, phi_ss))
    weight = np.outer(sets[3], sets[0][median] * sets[1][tau] * sets[2][phi_ss])
    probability = np.einsum("sb,sdbl->dl", weight, _probability_above(quantiles))
    return np.asarray(ndtri(np.clip(probability, 1e-60, 1 - 1e-15)))


def _quantiles(model: Coefficients, zone: int, magnitude: float, r: Floats, rock_branches: tuple[Ints, ...]) -> Floats:
    """ln(surface motion in g) at each of _EPSILONS: shape (site branches, distances, rock branches, epsilons)."""
    (median, tau, phi), c = rock_branches, model.amplification(zone)
    sigma = model.rock_sigma(tau, phi, magnitude, r)
    _, direction = model.main_direction(sigma)
    # From here the axes are (distances, rock branches, epsilons, periods).
    centre = (
        model.ln_rock_median(median, magnitude, r)[:, :, None] + (sigma * direction)[:, :, None] * _EPSILONS[:, None]
    )
    left = np.sqrt(np.maximum(1 - direction**2, 1e-12))
    f1 = equations.linear_amplification(c, magnitude, r[..., None])
    scores, score_weights = normal_quadrature(3 if len(model.columns) > 1 else 1)
    rock = centre + scores[:, None, None, None, None] * (sigma * left)[:, :, None]
    terms = np.stack([rock + equations.ln_amplification(c, f1, rock), equations.site_sigma(c, rock)])
    branches = np.column_stack([np.ones(3), SITE_SCORES])
    mean = np.tensordot(branches, np.tensordot(score_weights, terms, (0, 1)).mean(axis=-1), 1) - equations.LN_G
    # Each period's slope against its own residual, by Stein's lemma.
    slopes = np.tensordot(branches, np.tensordot(score_weights * scores, terms, (0, 1)), 1) / left[:, :, None]
    variance = (slopes @ model.correlation * slopes).sum(axis=-1) - (slopes * direction[:, :, None]).sum(axis=-1) ** 2
    rise = np.abs(np.gradient(mean, _EPSILON_STEP, axis=-1))
    quantiles = mean + (np.sqrt(rise**2 + np.maximum(variance, 0) / len(model.columns) ** 2) - rise) * _EPSILONS
    # Chords lie to one side of a curve; this centres them on it.
    quantiles[..., 1:-1] -= np.diff(quantiles, n=2) / 12
    return np.asarray(quantiles)


def _probability_above(quantiles: Floats) -> Floats:
    """For motion that is piecewise linear in epsilon, and need not rise with it, from its crossings of each level."""
    rows = quantiles.reshape(-1, len(_EPSILONS))
    beyond = 8  # steps over which the end pieces are carried on
    ends = [rows[:, :1] - beyond * np.abs(np.diff(rows[:, :2])), rows[:, -1:] + beyond * np.diff(rows[:, -2:])]
    position = (np.hstack([ends[0], rows, ends[1]]) - _LEVELS[0]) / _LEVEL_STEP
    epsilons = np.concatenate(
        [_EPSILONS[:1] - beyond * _EPSILON_STEP, _EPSILONS, _EPSILONS[-1:] + beyond * _EPSILON_STEP]
    )
    passed = np.clip(np.ceil(position), 0, len(_LEVELS)).astype(int)
    crossings = np.abs(np.diff(passed)).ravel()
    piece = np.repeat(np.arange(len(crossings)), crossings)
    level = (
        np.arange(len(piece))
        + (np.minimum(passed[:, :-1], passed[:, 1:]).ravel() - np.cumsum(crossings) + crossings)[piece]
    )
    rise = np.diff(position).ravel()[piece]
    row, step = np.divmod(piece, len(epsilons) - 1)
    epsilon = epsilons[step] + (level - position[:, :-1].ravel()[piece]) / rise * np.diff(epsilons)[step]
    above = np.bincount(row * len(_LEVELS) + level, np.sign(rise) * ndtr(-epsilon), len(rows) * len(_LEVELS))
    above = above.reshape(len(rows), -1) + (np.arange(len(_LEVELS)) < passed[:, :1])
    return np.asarray(above.reshape(*quantiles.shape[:-1], -1))

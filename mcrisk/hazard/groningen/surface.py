"""V7's surface motion as a function of one standard normal score, for a magnitude and each rupture distance.

At one period the score is that of the rock motion, and the site response is applied exactly. It has corners, and can
fall as the rock motion rises. The mean over ten periods is smooth, and the score is its own.
"""

from functools import cache, lru_cache
from itertools import pairwise, product

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import Floats, normal_quadrature
from mcrisk.hazard.groningen import equations, rupture_distances
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.logic_tree import SITE_SCORES, branch_set

# What is smooth is worked out at these scores and distances, and is cubic between them.
_SCORE_STEP = 0.75
_SCORES = np.arange(-6, 12) * _SCORE_STEP
_DISTANCES = {3: (3.25, 3.7, 4.4, 5.5), 7: (8.4, 10), 12: (15, 19.5), 25: (33, 45), 60: (110, 220, 480)}  # by hinge
_LEVELS = np.arange(24, dtype=np.float32)  # of a mixture, evenly from its lowest motion to its highest
_SCATTER_POINTS = 5


def ln_surface(model: Coefficients, site_zone: int, magnitude: float, count: int, scores: Floats) -> Floats:
    """Return ln(surface motion in g) at the first `count` distances: shape (site branches, distances, scores)."""
    nodes, to_distances = _distance_spline(count)
    smooth = to_distances @ _quantiles(model, site_zone, magnitude, nodes) @ _score_spline(scores.tobytes())
    if len(model.columns) > 1:
        return np.asarray(smooth - equations.LN_G)
    r, site = np.exp(rupture_distances.ln_distances(count))[:, None], SITE_SCORES[:, None, None]
    return equations.ln_surface(model.amplification(site_zone), magnitude, r, smooth, site) - equations.LN_G


@cache
def _score_spline(scores: bytes) -> Floats:
    return np.asarray(CubicSpline(_SCORES, np.eye(len(_SCORES)))(np.frombuffer(scores)).T)


@lru_cache(maxsize=64)
def _distance_spline(count: int) -> tuple[tuple[float, ...], Floats]:
    """The nodes that the first `count` distances need, and the matrix that takes values from those to these."""
    wanted, nodes = rupture_distances.ln_distances(count), [equations.TOP]
    matrix = np.zeros((count, 1 + sum(len(inner) + 1 for inner in _DISTANCES.values())))
    for start, end in pairwise([*_DISTANCES, rupture_distances.FARTHEST]):
        if (own := wanted >= np.log(start)).any():
            piece = [start, *_DISTANCES[int(start)], end]
            matrix[own] = 0
            columns = np.s_[len(nodes) - 1 : len(nodes) - 1 + len(piece)]
            matrix[own, columns] = CubicSpline(np.log(piece), np.eye(len(piece)))(wanted[own])
            nodes += piece[1:]
    return tuple(nodes), matrix[:, : len(nodes)]


@lru_cache(maxsize=4096)
def _quantiles(model: Coefficients, site_zone: int, magnitude: float, distances: tuple[float, ...]) -> Floats:
    """At _SCORES, over the rock's branches: of ln(rock motion) for one period, else of the mean surface motion."""
    sets = [branch_set(model.branches, name).weights_at(magnitude) for name in ("median", "tau", "phi_ss")]
    median, tau, phi_ss = np.array(list(product(*map(np.flatnonzero, sets)))).T
    weight, r = sets[0][median] * sets[1][tau] * sets[2][phi_ss], np.array(distances)[:, None, None]
    ln_median, sigma = model.ln_rock_median(median, magnitude, r), model.rock_sigma(tau, phi_ss, magnitude, r)
    if len(model.columns) == 1:
        return _mixed(ln_median + sigma * _SCORES, weight)
    mean, variance, third = _given_main_residual(model, site_zone, magnitude, r, ln_median, sigma)
    # Three points with that variance and that skewness stand for the scatter that is left.
    points, point_weights = normal_quadrature(3)
    bend = _bend(variance, third)
    curves = [mean + np.sqrt(variance - 2 * bend**2) * z + bend * (z**2 - 1) for z in points]
    return _mixed(np.concatenate(curves, axis=-2), np.outer(point_weights, weight).ravel())


def _bend(variance: Floats, third: Floats) -> Floats:
    """The b for which a z + b (z² - 1), with a² = variance - 2 b², has this third cumulant on three Gauss points."""
    bend, most = third / (6 * variance), np.sqrt(variance / 2.1)
    return np.asarray(np.clip(third / np.maximum(6 * variance - 10 * bend**2, 3 * variance), -most, most))


def _given_main_residual(
    model: Coefficients, site_zone: int, magnitude: float, r: Floats, ln_median: Floats, sigma: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean, variance and third cumulant of ln(surface motion): shape (site branches, distances, branches, scores).

    The main residual is that of the mean of ln(rock motion) over the periods. Given it, each period's surface motion
    is expanded in Hermite polynomials of the residual that it has left, and the cumulants are a quadratic form's.
    """
    amplification = model.amplification(site_zone)
    f1 = _at_every_score(equations.linear_amplification(amplification, magnitude, r))
    c = {name: _at_every_score(values) for name, values in amplification.items()}
    direction = model.main_direction(sigma)[1]
    left = np.sqrt(np.maximum(1 - direction**2, 1e-12))
    scale = left[..., :, None] * left[..., None, :]
    correlation = ((model.correlation - direction[..., :, None] * direction[..., None, :]) / scale).astype(np.float32)
    # From here the last axes are (distances, branches, scores, periods).
    centre = (ln_median[:, :, None] + (sigma * direction)[:, :, None] * _SCORES[:, None]).astype(np.float32)
    points, point_weights = (part.astype(np.float32) for part in normal_quadrature(_SCATTER_POINTS))
    rock = centre + points[:, None, None, None, None] * _at_every_score(sigma * left)
    hermite = point_weights * np.array([points**0, points, (points**2 - 1) / 2])
    middle = np.tensordot(hermite, rock - centre + equations.ln_amplification(c, f1, rock), 1)
    spread = np.tensordot(hermite, equations.site_sigma(c, rock), 1)
    terms = middle[:, None] + SITE_SCORES.astype(np.float32).reshape(-1, 1, 1, 1, 1) * spread[:, None]
    mean, (linear, square) = (
        np.einsum("...p->...", centre + terms[0]) / len(model.columns),
        terms[1:] / len(model.columns),
    )
    pull = linear @ correlation
    variance = np.einsum("...p,...p", pull, linear) + 2 * np.einsum("...p,...p", square @ correlation**2, square)
    # The triple product of correlations is much the same on every branch and at every distance.
    typical = correlation.mean(axis=(0, 1))
    triple = np.einsum("ij,jk,ki->ijk", typical, typical, typical).reshape(len(typical), -1)
    cubed = np.empty_like(variance)
    for own in np.ndindex(square.shape[:2]):  # small enough for the processor's cache
        flat = square[own].reshape(-1, len(typical)).T.copy()
        pairs = np.einsum("ijn,jn->in", (triple.T @ flat).reshape(*typical.shape, -1), flat)
        cubed[own].flat = np.einsum("in,in->n", pairs, flat)
    third = 6 * np.einsum("...p,...p,...p", pull, pull, square) + 8 * cubed
    return mean.astype(float), np.maximum(variance, 1e-12).astype(float), third.astype(float)


def _at_every_score(by_period: Floats) -> Floats:
    """Written out, since NumPy is slow to broadcast over so short a last axis."""
    return np.repeat(by_period[..., None, :].astype(np.float32), len(_SCORES), axis=-2)


def _mixed(curves: Floats, weight: Floats) -> Floats:
    """The quantiles at _SCORES of a weighted mixture, from those of its parts: shape (..., parts, scores)."""
    curves = np.maximum.accumulate(curves, axis=-1) + 1e-5 * _SCORES
    lowest = curves[..., :1].min(axis=-2)
    step = (curves[..., -1:].max(axis=-2) - lowest) / (len(_LEVELS) - 1)
    in_steps = ((curves - lowest[..., None]) / step[..., None]).astype(np.float32)
    scores = _SCORES[0] + _SCORE_STEP * _position(in_steps, _LEVELS)
    tail = ndtr(-np.abs(scores))
    signed = weight @ np.copysign(tail, scores)
    above, below = weight @ (scores < 0) + signed, weight @ (scores >= 0) - signed
    mixed = np.where(above < 0.5, -ndtri(np.maximum(above, 1e-300)), ndtri(np.maximum(below, 1e-300)))
    return np.asarray(
        lowest + step * _position((mixed - _SCORES[0]) / _SCORE_STEP, np.arange(len(_SCORES), dtype=float))
    )


def _position(rising: Floats, values: Floats) -> Floats:
    """Where along its last axis each row passes the values 0, 1, 2 and on, by the cubic through four points nearby.

    Beyond its ends a row runs on straight.
    """
    size, rows = rising.shape[-1], np.arange(rising[..., 0].size).reshape(*rising.shape[:-1], 1)
    next_value = (np.clip(rising, -1, len(values) - 1) + 1).astype(int)
    counts = np.bincount((next_value + rows * (len(values) + 1)).ravel(), minlength=rows.size * (len(values) + 1))
    passed = (counts.cumsum().reshape(*rising.shape[:-1], -1)[..., :-1] - rows * size).astype(np.int8)
    start = np.clip(passed - 2, 0, size - 4)
    first = start + rows * size
    a, b, c, d = (rising.ravel()[i:].take(first) for i in range(4))
    # Newton's divided differences.
    ab, bc, cd = 1 / (b - a), 1 / (c - b), 1 / (d - c)
    abc, bcd = (bc - ab) / (c - a), (cd - bc) / (d - b)
    cubic = (values - a) * (ab + (values - b) * (abc + (values - c) * (bcd - abc) / (d - a)))
    inside = np.clip(start + cubic, passed - 1, passed)
    beyond = np.where(passed == 0, (values - a) * ab, size - 1 + (values - d) * cd)
    return np.asarray(np.where((passed == 0) | (passed == size), beyond, inside))

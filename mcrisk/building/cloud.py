"""Fragility from a cloud analysis, in which each record is run once, at its own intensity.

The records without collapse give the regression ln(response) = intercept + slope · ln(level) + sigma · ε. Those with
collapse give a lognormal probability of collapse C. A threshold is then exceeded with probability C + (1 - C) · R,
where R is the probability that the regression gives.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, log_ndtr, ndtr, ndtri, stdtrit

from mcrisk.building.lognormal_fit import MOST_DISPERSION, fit_lognormal
from mcrisk.building.stripes import Counts
from mcrisk.core.arrays import Floats, sums_by
from mcrisk.core.errors import InputError, counted

LEAST_RECORDS = 5
_DRAWS = 2000
_GRID = np.linspace(-8, 8, 49)  # standard errors, along each parameter of the collapse curve
_TABLE_POINTS = 100


@dataclass(frozen=True, eq=False)
class Cloud:
    """Each record's level in g, and its response, which is infinite where it gave collapse."""

    levels: Floats
    responses: Floats

    @property
    def counts(self) -> Counts:
        levels, group = np.unique(self.levels, return_inverse=True)
        return Counts(levels, sums_by(group, np.ones(len(group))), sums_by(group, 1.0 * np.isinf(self.responses)))

    @property
    def standing(self) -> tuple[Floats, Floats]:
        """The logarithms of the levels and the responses of the records without collapse."""
        stands = np.isfinite(self.responses)
        return np.log(self.levels[stands]), np.log(self.responses[stands])


@dataclass(frozen=True)
class CloudRegression:
    """ln(response) = `intercept` + `slope` · ln(level in g), with residuals of standard deviation `sigma`.

    It is fitted to the `records` less the `collapses`.
    """

    records: int
    collapses: int
    intercept: float
    slope: float
    slope_std_error: float
    sigma: float


@dataclass(frozen=True, eq=False)
class CloudCurves:
    """Fragility curves, one in each row. The columns are ln(median) and dispersion, of R and of C."""

    response: Floats
    collapse: Floats | None

    def probabilities(self, ln_levels: Floats) -> Floats:
        """Return shape (curves, levels), for levels that all curves share or for a column with one for each."""
        exceeds = ndtr((ln_levels - self.response[:, :1]) / self.response[:, 1:])
        if self.collapse is None:
            return np.asarray(exceeds)
        collapses = ndtr((ln_levels - self.collapse[:, :1]) / self.collapse[:, 1:])
        return np.asarray(collapses + (1 - collapses) * exceeds)

    def ln_capacities(self, score: float) -> Floats:
        """Return the level at which each curve has this normal score."""
        high = self.response[:, 0] + score * self.response[:, 1]
        if self.collapse is None:
            return high
        low = high - 100
        for _ in range(40):
            middle = (low + high) / 2
            is_above = self.probabilities(middle[:, None])[:, 0] > ndtr(score)
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return np.asarray(high)

    @property
    def medians(self) -> Floats:
        return np.asarray(np.exp(self.ln_capacities(0).clip(-100, 100)))

    @property
    def dispersions(self) -> Floats:
        """Half the distance between the 16% and 84% fractiles, which for a lognormal curve is its dispersion."""
        return (self.ln_capacities(1) - self.ln_capacities(-1)) / 2

    def tabulate(self) -> tuple[Floats, Floats]:
        """Return levels in g and probabilities of the first curve, close enough to interpolate linearly."""
        ln_levels = np.linspace(
            max(self.ln_capacities(-6)[0], math.log(1e-4)), self.ln_capacities(4.5)[0], _TABLE_POINTS
        )
        return np.exp(ln_levels), np.r_[0, self.probabilities(ln_levels[1:-1])[0], 1]


def is_cloud(levels: Floats) -> bool:
    """Tell a cloud from stripes: many of its levels have one record alone, even if they are rounded."""
    records = np.unique(levels, return_counts=True)[1]
    return bool(np.count_nonzero(records == 1) >= max(3, len(records) / 5))


def fit_regression(cloud: Cloud) -> CloudRegression:
    """Fit by least squares. Sigma has two degrees of freedom fewer than there are records."""
    x, y = cloud.standing
    if len(x) < LEAST_RECORDS or not np.ptp(x):
        raise InputError(
            f"is a cloud with {counted(len(x), 'record')} without collapse, and a regression needs {LEAST_RECORDS} at "
            "different levels; add records"
        )
    slope, intercept = np.polyfit(x, y, 1)
    sigma = math.sqrt(np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2))
    error = sigma / (x.std() * math.sqrt(len(x)))
    if slope <= max(stdtrit(len(x) - 2, 0.975) * error, sigma / MOST_DISPERSION, 1e-6):
        raise InputError(
            f"is a cloud whose response does not clearly rise with the level (slope {slope:.2g} ± {error:.2g}); check "
            "the columns, or add records over a wider range of levels"
        )
    if sigma < 1e-6:
        raise InputError("is a cloud without scatter, which fixes no dispersion; is the model linear?")
    records = len(cloud.levels)
    return CloudRegression(records, records - len(x), float(intercept), float(slope), float(error), sigma)


def is_curved(cloud: Cloud) -> bool:
    """Return whether a quadratic term improves the regression, by Student's test at 1%."""
    x, y = cloud.standing
    if len(np.unique(x)) < LEAST_RECORDS:
        return False
    coefficients, covariance = np.polyfit(x - x.mean(), y, 2, cov=True)
    return bool(abs(coefficients[0]) > stdtrit(len(x) - 3, 0.995) * math.sqrt(covariance[0, 0]))


def is_separated(cloud: Cloud) -> bool:
    """Return whether there are collapses, and all lie above every other record. They then fix no dispersion."""
    collapsed = np.isinf(cloud.responses)
    return bool(collapsed.any() and cloud.levels[collapsed].min() >= cloud.levels[~collapsed].max())


def fit_cloud(cloud: Cloud, threshold: float) -> CloudCurves:
    """Return the one curve that fits best."""
    fit = fit_regression(cloud)
    response = np.array([[(math.log(threshold) - fit.intercept) / fit.slope, fit.sigma / fit.slope]])
    return CloudCurves(response, _as_lognormal(_fit_collapses(cloud)[None]) if fit.collapses else None)


def draw_curves(cloud: Cloud, threshold: float) -> CloudCurves:
    """Return curves whose quantiles are confidence limits.

    The regression is drawn from its exact pivots, and the collapse curve from its posterior under Jeffreys's prior.
    The draws are Kronecker's evenly spread sequence, so they need no seed.
    """
    fit, (x, _) = fit_regression(cloud), cloud.standing
    uniforms = np.outer(np.sqrt([2, 3, 5, 7]), np.arange(_DRAWS) + 0.5) % 1
    sigmas = fit.sigma * np.sqrt((len(x) - 2) / chdtri(len(x) - 2, uniforms[0]))
    at_centre = fit.intercept + fit.slope * x.mean() + sigmas * ndtri(uniforms[1]) / math.sqrt(len(x))
    slopes = fit.slope + fit.slope_std_error * sigmas / fit.sigma * ndtri(uniforms[2])
    slopes = np.maximum(slopes, sigmas / MOST_DISPERSION)
    response = np.column_stack([x.mean() + (math.log(threshold) - at_centre) / slopes, sigmas / slopes])
    return CloudCurves(response, _as_lognormal(_draw_collapses(cloud, uniforms[3])) if fit.collapses else None)


def _as_lognormal(lines: Floats) -> Floats:
    """Convert rows of the intercept and slope of a normal score in ln(level) to ln(median) and dispersion."""
    return np.asarray(np.column_stack([-lines[:, 0], np.ones(len(lines))]) / lines[:, 1:])


def _fit_collapses(cloud: Cloud) -> Floats:
    """Return the line of the collapse curve, by maximum likelihood, or with Jeffreys's prior if that has no maximum."""
    if not is_separated(cloud):
        fit = fit_lognormal(cloud.counts.capacities)
        return np.asarray(np.array([-fit.ln_median, 1]) / fit.dispersion)
    from scipy.optimize import minimize

    start = 2 * np.array([-cloud.standing[0].max(), 1])
    return np.asarray(minimize(lambda line: -_ln_posterior(cloud, line[None])[0], start, method="Nelder-Mead").x)


def _draw_collapses(cloud: Cloud, uniforms: Floats) -> Floats:
    best = _fit_collapses(cloud)
    steps = np.linalg.cholesky(np.linalg.inv(_information(cloud, best[None])[0]))
    lines = best + np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2) @ steps.T
    lines = lines[lines[:, 1] >= 1 / MOST_DISPERSION]
    pieces = np.array_split(lines, len(cloud.levels) // 1000 + 1)  # to bound the memory
    ln_weights = np.concatenate([_ln_posterior(cloud, piece) for piece in pieces])
    summed = np.cumsum(np.exp(ln_weights - ln_weights.max()))
    return np.asarray(lines[np.searchsorted(summed, uniforms * summed[-1])])


def _ln_posterior(cloud: Cloud, lines: Floats) -> Floats:
    scores = lines[:, :1] + lines[:, 1:] * np.log(cloud.levels)
    ln_likelihood = log_ndtr(np.where(np.isinf(cloud.responses), scores, -scores)).sum(axis=1)
    return np.asarray(ln_likelihood + np.log(np.maximum(np.linalg.det(_information(cloud, lines)), 1e-300)) / 2)


def _information(cloud: Cloud, lines: Floats) -> Floats:
    """Return Fisher's information of a probit model for each line: shape (lines, 2, 2)."""
    x = np.log(cloud.levels)
    scores = lines[:, :1] + lines[:, 1:] * x
    weights = np.exp(-(scores**2) - log_ndtr(scores) - log_ndtr(-scores)) / (2 * np.pi)
    return np.asarray(weights @ np.column_stack([np.ones_like(x), x, x, x**2])).reshape(-1, 2, 2)

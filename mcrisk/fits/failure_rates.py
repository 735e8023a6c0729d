"""Failure rates from stripes: equations 1 and 4 of Iervolino, Spillatura and Bazzurro (2017)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from mcrisk.analytic.risk.risk_integral import MotionBins
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.building.cloud import CloudCurves
from mcrisk.building.lognormal_fit import LognormalFit
from mcrisk.building.stripes import Responses, limits_of_sum, probability_limits, stripe_probabilities
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.scenario.scenario import Scenario, build_hazard_model
from mcrisk.simulation.estimate import Estimate

ONE_SIGMA = 0.6827
_LONGEST_RETURN_PERIOD = 1e5  # where the paper ends its hazard curves


@dataclass(frozen=True)
class FailureRates:
    """This is the annual failure rate of a fitted fragility curve, with its upper bound.

    The confidence intervals reflect the limited number of records. The upper bound counts every motion above
    `top_level` (g) as a failure.
    """

    rate: Estimate
    upper_bound: Estimate
    top_level: float


def lognormal_rates(
    scenario: Scenario, fit: LognormalFit, added: float = 0.0, capacity_factor: float = 1.0
) -> FailureRates:
    """Return the failure rates of the fitted capacity times `capacity_factor`, with profile-likelihood intervals.

    `added` is a further dispersion, such as that of modelling.
    """
    bins, top = _bins(scenario, np.empty(0))

    def rates(ln_medians: Floats, dispersions: Floats) -> Floats:
        return _both(bins, top, _failures(bins, ln_medians + math.log(capacity_factor), np.hypot(dispersions, added)))

    best = rates(np.array([fit.ln_median]), np.array([fit.dispersion]))[:, 0]
    rate, bound = (
        _profile_estimate(value, near, far)
        for value, near, far in zip(best, rates(*fit.contour(ONE_SIGMA)), rates(*fit.contour(0.95)), strict=True)
    )
    return FailureRates(rate, bound, math.exp(top))


def estimate_risk(
    scenario: Scenario,
    fit: LognormalFit,
    added: float,
    risk_at: Callable[[float, float], float],
    capacity_factor: float = 1.0,
) -> Estimate:
    """Return a risk metric that rises with the failure rate, with its profile-likelihood interval.

    `risk_at` takes ln(median) and the dispersion between records. It is called only for the best fit and for the
    plausible curves with the lowest and the highest failure rate on the scenario's hazard. That rate takes the
    `capacity_factor`, but the median that `risk_at` gets is as fitted.
    """
    at_one_sigma, at_95 = (
        [risk_at(*curve) for curve in _extreme_curves(scenario, fit, confidence, added, capacity_factor)]
        for confidence in (ONE_SIGMA, 0.95)
    )
    return _profile_estimate(risk_at(fit.ln_median, fit.dispersion), at_one_sigma, at_95)


def _profile_estimate(best: float, at_one_sigma: ArrayLike, at_95: ArrayLike) -> Estimate:
    """Return an estimate from a quantity's values at the best fit, and on the likelihood contours of 68% and 95%."""
    return Estimate(float(best), float(np.ptp(at_one_sigma) / 2), (float(np.min(at_95)), float(np.max(at_95))))


def _extreme_curves(
    scenario: Scenario, fit: LognormalFit, confidence: float, added: float, capacity_factor: float
) -> Floats:
    """Return rows of ln(median) and dispersion: the plausible curves with the least and the most failures."""
    (bins, _), (ln_medians, dispersions) = _bins(scenario, np.empty(0)), fit.contour(confidence)
    rates = _failures(bins, ln_medians + math.log(capacity_factor), np.hypot(dispersions, added)) @ bins.rates
    return np.column_stack([ln_medians, dispersions])[[rates.argmin(), rates.argmax()]]


def _failures(bins: MotionBins, ln_medians: Floats, dispersions: Floats) -> Floats:
    return np.asarray(ndtr((bins.ln_levels - ln_medians[:, None]) / dispersions[:, None]))


def cloud_rates(scenario: Scenario, best: CloudCurves, draws: CloudCurves) -> FailureRates:
    """The intervals are the quantiles of the rates of the drawn curves."""
    bins, top = _bins(scenario, np.empty(0))
    values = _both(bins, top, best.probabilities(bins.ln_levels))[:, 0]
    shares = [0.025, (1 - ONE_SIGMA) / 2, (1 + ONE_SIGMA) / 2, 0.975]
    quantiles = np.quantile(_both(bins, top, draws.probabilities(bins.ln_levels)), shares, axis=1).T
    rate, bound = (
        Estimate(value, (above - below) / 2, (min(low, value), max(high, value)))
        for value, (low, below, above, high) in zip(values.tolist(), quantiles.tolist(), strict=True)
    )
    return FailureRates(rate, bound, math.exp(top))


def stripe_rates(scenario: Scenario, data: Responses, threshold: float, rng: np.random.Generator) -> FailureRates:
    """The fragility is linear between the stripes, and 0 below them, so each stripe has a weight in the rate."""
    bins, top = _bins(scenario, np.log(data.levels))
    shapes = np.array([np.interp(np.exp(bins.ln_levels), data.levels, one, left=0) for one in np.eye(len(data.levels))])
    beyond = _both(bins, top, np.zeros_like(shapes[:1]))
    weights = _both(bins, top, shapes) - beyond
    probabilities = stripe_probabilities(data, threshold)
    near, far = (probability_limits(data, threshold, rng, confidence) for confidence in (ONE_SIGMA, 0.95))

    def estimate(weights: Floats, certain: float) -> Estimate:
        low, high = certain + limits_of_sum(weights * probabilities, weights * far, together=bool(data.incremental))
        spread = np.ptp(limits_of_sum(weights * probabilities, weights * near, together=bool(data.incremental)))
        return Estimate(float(certain + weights @ probabilities), float(spread / 2), (float(low), float(high)))

    rate, bound = map(estimate, np.maximum(weights, 0), beyond[:, 0])
    return FailureRates(rate, bound, math.exp(top))


def _bins(scenario: Scenario, ln_stripes: Floats) -> tuple[MotionBins, float]:
    """Return the bins of ground motion, and the ln(level) above which nothing is known.

    That level is the end of the hazard curve, or the last of these stripes if that is lower.
    """
    model = build_hazard_model(scenario)
    if isinstance(model, CurveHazard):
        curve = model.with_extended_tails().curve
        ln_last_level = math.log(model.known_range[1])
    else:
        curve = compute_hazard_curve(scenario)
        ln_last_level = float(curve.ln_level(min(1 / _LONGEST_RETURN_PERIOD, curve.rates[0])))
    top = min([ln_last_level, *ln_stripes[-1:].tolist()])
    edges = np.union1d(curve.ln_levels, [*ln_stripes, top])
    return MotionBins.from_edges(edges, curve.rate(edges)), top


def _both(bins: MotionBins, top: float, failures: Floats) -> Floats:
    """The rate and its upper bound, for each row of probabilities of failure."""
    return np.array([failures @ bins.rates, np.where(bins.ln_levels > top, 1, failures) @ bins.rates])

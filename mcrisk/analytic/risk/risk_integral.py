"""The risk integral: fragility over the hazard curve."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Deaths, Metric
from mcrisk.building.risk_metrics import (
    METRICS,
    RiskMetrics,
    metrics_from_values,
    rows_of_rates,
)
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FAR, Floats, midpoints
from mcrisk.hazard.curves.rate_curve import RateCurve

_AS_ONE = 0.9999  # a correlation from which the steps of the common factor would be too many
_FACTOR_STEP = 0.7  # standard deviations; on a normal density the trapezoidal rule is then exact to rounding
_FACTOR_RANGE = (-9, 7)  # wider on the weak side, where the failures are


@dataclass(frozen=True)
class MotionBins:
    """Narrow bins of ln(level), the last for unbounded motion.

    `rates` counts the events in each; `annual` is the probability that the year's largest lies in it.
    """

    ln_levels: Floats
    rates: Floats
    annual: Floats

    @classmethod
    def between(cls, edges: Floats, exceeded: Floats) -> "MotionBins":
        """From the rates of exceedance at the edges, which run along the last axis."""
        above = np.concatenate([exceeded[..., 1:], np.zeros_like(exceeded[..., :1])], axis=-1)
        rates = np.maximum(exceeded - above, 0)
        return cls(np.append(midpoints(edges), np.inf), rates, np.exp(-above) * -np.expm1(-rates))

    @classmethod
    def of(cls, curve: RateCurve, fragilities: Iterable[Fragility]) -> "MotionBins":
        knots = np.concatenate([fragility.knots for fragility in fragilities])
        curve = curve.binned
        if not len(knots):
            return cls.between(curve.ln_levels, curve.rates)
        edges = np.union1d(curve.ln_levels, knots)
        return cls.between(edges, curve.rate(edges))


def failure_probability(curve: RateCurve, fragility: Fragility) -> float:
    bins = MotionBins.of(curve, [fragility])
    return float(bins.annual @ fragility.probability(bins.ln_levels))


def failure_rate(curve: RateCurve, fragility: Fragility) -> float:
    bins = MotionBins.of(curve, [fragility])
    return float(bins.rates @ fragility.probability(bins.ln_levels))


def integrate_risk(curve: RateCurve, structure: Structure) -> RiskMetrics[float]:
    bins = MotionBins.of(curve, structure.curves)
    values = risk_values(bins, structure, outcomes(structure, bins.ln_levels))
    return metrics_from_values(values.tolist(), [state.name for state in structure.states])


def outcomes(structure: Structure, ln_levels: Floats) -> Floats:
    """Given the motion: a row for each figure, and then for each state."""
    reached = np.array([curve.probability(ln_levels) for curve in structure.thresholds])
    states = structure.shares.T @ (reached - np.vstack([reached[1:], np.zeros_like(ln_levels)]))
    lower = structure.p_death @ states
    objects = sum(
        e.count * e.p_death * (e.curve or structure.collapse).probability(ln_levels) for e in structure.falling_objects
    )
    by_objects = {
        Deaths.BY_COLLAPSE: 0.0,
        Deaths.BY_ANY_CAUSE: _death_by_objects(structure, ln_levels),
        Deaths.SUMMED_OVER_CAUSES: objects,
    }

    def expectation(metric: Metric) -> Floats:
        if metric.deaths is not None:
            return np.asarray(lower + by_objects[metric.deaths])
        return np.asarray(reached[0] if metric.loss is None else metric.consequences(structure) @ states)

    return np.array([*map(expectation, METRICS), *states], dtype=float)


def risk_values(bins: MotionBins, structure: Structure, given_motion: Floats) -> Floats:
    """The figures, along the last axis."""
    values = bins.annual @ given_motion.T
    counted = rows_of_rates(structure)
    values[..., counted] = bins.rates @ given_motion[counted].T
    return values


def _death_by_objects(structure: Structure, ln_levels: Floats) -> Floats:
    """The building stands and at least one object kills. Capacities are independent given their common factor."""
    if not structure.falling_objects:
        return np.zeros_like(ln_levels)
    curves = [structure.collapse, *(falling.curve or structure.collapse for falling in structure.falling_objects)]
    scores = np.clip([curve.score(ln_levels) for curve in curves], -FAR, FAR)
    rho = structure.correlation
    if rho > _AS_ONE:
        # One variate for all: the outcome is constant between the curves' scores.
        ends = np.sort(scores, axis=0)
        weights = np.diff(ndtr(ends), axis=0, prepend=0)
        return np.asarray(
            sum(w * _given_failures(structure, scores >= end) for w, end in zip(weights, ends, strict=True))
        )
    # The trapezoidal rule, in steps that follow the steepest of the integrand's factors.
    step = _FACTOR_STEP * min(1, np.sqrt((1 - rho) / (rho * (1 + len(structure.objects)) ** 0.5))) if rho else 0
    factors = np.arange(*_FACTOR_RANGE, step) if rho else np.zeros(1)
    weights = np.exp(-(factors**2) / 2)
    deaths = (_given_failures(structure, ndtr((scores - np.sqrt(rho) * f) / np.sqrt(1 - rho))) for f in factors)
    return np.asarray(sum(w * death for w, death in zip(weights / weights.sum(), deaths, strict=True)))


def _given_failures(structure: Structure, failures: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        spared = sum(
            e.count * np.log1p(-e.p_death * p) for e, p in zip(structure.falling_objects, failures[1:], strict=True)
        )
    return np.asarray((1.0 - failures[0]) * -np.expm1(spared))

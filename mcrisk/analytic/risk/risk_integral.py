"""The risk integral: the consequences of a ground motion, integrated over the hazard curve.

1. `MotionBins` divides the hazard curve into narrow bins, Eq. (5.1).
2. `compute_consequences` gives the consequence h(x) of each risk metric in each bin, Eqs. (1.11) and (1.15) to (1.22).
3. `integrate_consequences` sums the products of the two, Eq. (5.2).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Deaths, Metric
from mcrisk.building.risk_metrics import METRICS, RiskMetrics, metrics_from_values, rows_of_rates
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FAR, Bools, Floats, midpoints
from mcrisk.hazard.curves.rate_curve import RateCurve

_FULL_CORRELATION = 0.9999  # above this correlation, the common variate would need too many steps
_COMMON_VARIATE_STEP = 0.7  # on a normal density, the trapezoidal rule is then exact to rounding
_COMMON_VARIATE_RANGE = (-9, 7)  # it is wider on the weak side, where the failures are


@dataclass(frozen=True)
class MotionBins:
    """Narrow bins of the intensity measure level, Eq. (5.1).

    `ln_levels` are the middles of the bins. The last bin holds all ground motions above the highest edge, and its level
    is infinite. `rates` is r_i, the annual rate of ground motions in each bin. `annual_probabilities` is A_i, the
    probability that the largest ground motion of the year lies in it.
    """

    ln_levels: Floats
    rates: Floats
    annual_probabilities: Floats

    @classmethod
    def from_edges(cls, edges: Floats, exceedance_rates: Floats) -> "MotionBins":
        """Return the bins between edges in ln(level), from the rates of exceedance at them along the last axis."""
        rates_above = np.concatenate([exceedance_rates[..., 1:], np.zeros_like(exceedance_rates[..., :1])], axis=-1)
        rates = np.maximum(exceedance_rates - rates_above, 0)
        return cls(np.append(midpoints(edges), np.inf), rates, np.exp(-rates_above) * -np.expm1(-rates))

    @classmethod
    def from_curve(cls, curve: RateCurve, fragilities: Iterable[Fragility]) -> "MotionBins":
        """Return the bins of a hazard curve, with a further edge at each corner of the fragility curves."""
        corners = np.concatenate([fragility.knots for fragility in fragilities])
        curve = curve.binned
        if not len(corners):
            return cls.from_edges(curve.ln_levels, curve.rates)
        edges = np.union1d(curve.ln_levels, corners)
        return cls.from_edges(edges, curve.rate(edges))


def failure_probability(curve: RateCurve, fragility: Fragility) -> float:
    """Return the annual probability of failure, Eq. (1.15)."""
    bins = MotionBins.from_curve(curve, [fragility])
    return float(bins.annual_probabilities @ fragility.probability(bins.ln_levels))


def failure_rate(curve: RateCurve, fragility: Fragility) -> float:
    """Return the annual rate of failure, Eq. (1.16)."""
    bins = MotionBins.from_curve(curve, [fragility])
    return float(bins.rates @ fragility.probability(bins.ln_levels))


def integrate_risk(curve: RateCurve, structure: Structure) -> RiskMetrics[float]:
    """Return every risk metric of a building under a hazard curve."""
    bins = MotionBins.from_curve(curve, structure.curves)
    values = integrate_consequences(bins, structure, compute_consequences(structure, bins.ln_levels))
    return metrics_from_values(values.tolist(), [state.name for state in structure.states])


def compute_consequences(structure: Structure, ln_levels: Floats) -> Floats:
    """Return the consequences h(x) at each level, with a row for each risk metric and then for each collapse state."""
    reached = np.array([curve.probability(ln_levels) for curve in structure.thresholds])  # Eq. (1.10)
    next_reached = np.vstack([reached[1:], np.zeros_like(ln_levels)])
    state_probabilities = structure.shares.T @ (reached - next_reached)  # Eq. (1.11)
    death_by_collapse = structure.p_death @ state_probabilities
    summed_over_objects = sum(
        objects.count * objects.p_death * (objects.curve or structure.collapse).probability(ln_levels)
        for objects in structure.falling_objects
    )
    death_by_objects = {
        Deaths.BY_COLLAPSE: 0.0,  # Eq. (1.19)
        Deaths.BY_ANY_CAUSE: _integrate_death_by_objects(structure, ln_levels),  # Eq. (1.21)
        Deaths.SUMMED_OVER_CAUSES: summed_over_objects,  # Eq. (1.22)
    }

    def compute_consequence(metric: Metric) -> Floats:
        if metric.deaths is not None:
            return np.asarray(death_by_collapse + death_by_objects[metric.deaths])
        if metric.loss is not None:
            return np.asarray(metric.consequences(structure) @ state_probabilities)  # Eq. (1.18)
        return np.asarray(reached[0])  # Eqs. (1.15) and (1.16)

    return np.array([*map(compute_consequence, METRICS), *state_probabilities], dtype=float)


def integrate_consequences(bins: MotionBins, structure: Structure, consequences: Floats) -> Floats:
    """Return the integral of each row of `consequences` by Eq. (5.2), along the last axis.

    The metrics that count every earthquake are rates, Eq. (1.14). The others are annual values, Eq. (1.13).
    """
    values = bins.annual_probabilities @ consequences.T
    rate_rows = rows_of_rates(structure)
    values[..., rate_rows] = bins.rates @ consequences[rate_rows].T
    return values


def _integrate_death_by_objects(structure: Structure, ln_levels: Floats) -> Floats:
    """Return D(x) of Eq. (5.4): the probability that the building stands and a falling object kills the person."""
    if not structure.falling_objects:
        return np.zeros_like(ln_levels)
    curves = [structure.collapse, *(objects.curve or structure.collapse for objects in structure.falling_objects)]
    variates = np.clip([curve.variate(ln_levels) for curve in curves], -FAR, FAR)  # z_o(x), a row for each curve
    rho = structure.correlation
    deaths = np.zeros(variates.shape[1:])
    if rho > _FULL_CORRELATION:
        # One variate drives all capacities. Between two successive z_o(x), the same objects fall.
        upper_ends = np.sort(variates, axis=0)
        interval_probabilities = np.diff(ndtr(upper_ends), axis=0, prepend=0)
        for probability, upper_end in zip(interval_probabilities, upper_ends, strict=True):
            deaths += probability * _compute_death_by_objects(structure, variates >= upper_end)
        return deaths
    for common_variate, weight in zip(*_discretise_common_variate(rho, len(structure.objects)), strict=True):
        failure_probabilities = ndtr((variates - np.sqrt(rho) * common_variate) / np.sqrt(1 - rho))  # Eq. (5.3)
        deaths += weight * _compute_death_by_objects(structure, failure_probabilities)
    return deaths


def _discretise_common_variate(rho: float, object_count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of the trapezoidal rule over the common variate W of Eq. (1.12)."""
    if not rho:
        return np.zeros(1), np.ones(1)
    # The step follows the steepest factor of the integrand.
    step = _COMMON_VARIATE_STEP * min(1, np.sqrt((1 - rho) / (rho * (1 + object_count) ** 0.5)))
    nodes = np.arange(*_COMMON_VARIATE_RANGE, step)
    density = np.exp(-(nodes**2) / 2)
    return nodes, density / density.sum()


def _compute_death_by_objects(structure: Structure, failure_probabilities: Floats | Bools) -> Floats:
    """Return the integrand of Eq. (5.4), for failures that are independent.

    The first row of the probabilities is that of global collapse, and the others are those of the falling objects.
    """
    with np.errstate(divide="ignore"):
        ln_survival = sum(
            objects.count * np.log1p(-objects.p_death * probability)
            for objects, probability in zip(structure.falling_objects, failure_probabilities[1:], strict=True)
        )
    return np.asarray((1.0 - failure_probabilities[0]) * -np.expm1(ln_survival))

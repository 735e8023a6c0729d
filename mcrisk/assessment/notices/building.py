"""Notices about the model of the building, and the error that a capacity formula gives to every result.

The distribution of a formula's capacity is tabulated by sampling. Simulation and integration share that table, so
their agreement does not check it. See "A formula's capacity" in docs/method.md.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mcrisk.analytic.risk.formula_error import FormulaError, find_largest_formula_error
from mcrisk.analytic.risk.risk_integral import failure_probability
from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.assessment.fragility_evidence import check_missing_data, check_records
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name, metrics_from_values, upper_limits
from mcrisk.building.structure import formula_curves, structure_notices
from mcrisk.core.errors import listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.simulation.estimate import Estimate

_NOTABLE_SHARE = 0.05  # the share of the individual risk from which falling objects get a notice
_NOTABLE_FORMULA_ERROR = 0.01  # the relative standard error of a formula's distribution from which it gets a notice
_STUDENT_FRACTILE = 2.365  # at 97.5%, for the eight batches of a formula's lines


def find_formula_error(case: Case) -> FormulaError:
    """Return the largest error among the capacity formulas of a case. It is zero where there is no formula."""
    formulas = dict.fromkeys(
        curve for variant, _ in case.weighted_variants for curve in formula_curves(variant.structure)
    )
    return find_largest_formula_error(case.hazard_curve, formulas, NEGLIGIBLE)


def formula_margin(error: FormulaError) -> float:
    """Return the relative half-width of the 95% interval that a formula's distribution gives to a result."""
    return _STUDENT_FRACTILE * error.std_error


def add_formula_error(estimates: RiskMetrics[Estimate], case: Case) -> RiskMetrics[Estimate]:
    """Return the estimates with standard errors and intervals that include the error of a formula's distribution."""
    error = find_formula_error(case)
    if not error.std_error:
        return estimates
    ceilings = upper_limits(case.structure).tolist()
    widened = [
        _widen_estimate(estimate, error, ceiling)
        for estimate, ceiling in zip(metrics_by_name(estimates).values(), ceilings, strict=True)
    ]
    return metrics_from_values(widened, list(estimates.states))


def _widen_estimate(value: Estimate, error: FormulaError, ceiling: float) -> Estimate:
    """Add the formula's error in quadrature to the standard error, and to each side of the interval."""
    if value.std_error is None:
        return value
    sampling_margins = np.subtract(value.ci95, value.estimate)
    below, above = np.hypot(sampling_margins, formula_margin(error) * value.estimate).tolist()
    return replace(
        value,
        std_error=float(np.hypot(value.std_error, error.std_error * value.estimate)),
        ci95=(max(value.estimate - below, 0.0), min(value.estimate + above, ceiling)),
    )


def check_building(case: Case) -> list[Notice]:
    """Return the notices about the building and about the data behind its fragility curves."""
    of_variants = (notice for variant, _ in case.weighted_variants for notice in structure_notices(variant.structure))
    return [
        *dict.fromkeys(of_variants),
        *check_missing_data(case),
        *check_records(case),
        *_check_formula(case),
        *_check_shared_curve(case),
    ]


def _check_formula(case: Case) -> list[Notice]:
    """Return a notice if the tabulated distribution of a formula is not confirmed, or has a notable error."""
    error = find_formula_error(case)
    if not error.is_confirmed:
        summary = "The distribution of the formula's capacity could not be confirmed."
        text = (
            f"{summary} Direct sampling of its variables gives {error.direct_ratio:.3g} times the failure "
            "probability that the results rest on. Simplify the formula, or give the fragility curve as a table."
        )
        return [Reservation(text, summary, kind=NoticeKind.ACCURACY, key="building.resistance")]
    if error.std_error > _NOTABLE_FORMULA_ERROR:
        text = (
            f"The tabulated distribution of the formula gives the results a standard error of {error.std_error:.1%}. "
            "The simulated intervals include this error, and more samples do not reduce it."
        )
        return [Notice(text, NoticeKind.ACCURACY, "building.resistance")]
    return []


def _check_shared_curve(case: Case) -> list[Notice]:
    """Return a notice if much of the risk comes from falling objects that use the building's fragility curve.

    Such objects become stronger whenever the building does, which the user may not intend.
    """
    if any(variant.structure.has_capacity_factors for variant, _ in case.weighted_variants):
        return _check_shared_curve_with_factors(case)
    without_own_curve = [falling for falling in case.structure.falling_objects if falling.follows_building]
    if not without_own_curve:
        return []
    metrics = case.integrate()
    # These are their terms in Eq. (1.22), where F_o is the curve of global collapse.
    risk = metrics.collapse_probability * sum(falling.count * falling.p_death for falling in without_own_curve)
    if risk <= _NOTABLE_SHARE * metrics.individual_risk_upper:
        return []
    names = listing(falling.name for falling in without_own_curve)
    text = (
        f"These falling objects follow the building's fragility curve: {names}. "
        f"They give up to {risk / metrics.individual_risk_upper:.0%} of the individual risk, and a stronger building "
        "makes them stronger too. If that is not meant, give each its own median and dispersion."
    )
    return [Notice(text, NoticeKind.ASSUMPTION, "building.falling_objects")]


def _check_shared_curve_with_factors(case: Case) -> list[Notice]:
    """Return that notice where capacity factors give the falling objects other failure probabilities."""
    risks: dict[str, float] = defaultdict(float)
    for variant, weight in case.weighted_variants:
        for falling in variant.structure.falling_objects:
            if falling.follows_building:
                probability = failure_probability(case.hazard_curve, variant.structure.object_curve(falling))
                risks[falling.name] += weight * falling.count * falling.p_death * probability
    risk = sum(risks.values())
    total_risk = case.integrate().individual_risk_upper
    if risk <= _NOTABLE_SHARE * total_risk:
        return []
    text = (
        "These falling objects follow the building's fragility curve, without the building's capacity_factor: "
        f"{listing(risks)}. They give up to {risk / total_risk:.0%} of the individual risk. If that is not meant, give "
        "each its own capacity_factor, or its own median and dispersion."
    )
    return [Notice(text, NoticeKind.ASSUMPTION, "building.falling_objects")]

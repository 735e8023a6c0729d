"""What a reader should know about the building's model, and the error that a formula gives to every result."""

from dataclasses import replace

import numpy as np

from mcrisk.analytic.risk.formula_error import FormulaError, largest_formula_error
from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.assessment.fragility_evidence import check_missing_data, check_records
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name, metrics_from_values, upper_limits
from mcrisk.building.structure import formula_curves, structure_notices
from mcrisk.core.errors import listing
from mcrisk.core.notices import Reservation
from mcrisk.simulation.estimate import Estimate

_MATTERS = 0.05  # the share of the individual risk from which falling objects get a notice
_ROUGH = 0.01  # the relative standard error of a formula's distribution from which it gets a notice
_STUDENT = 2.365  # the 97.5% fractile of Student's distribution, for the eight batches of a formula's lines


def find_formula_error(case: Case) -> FormulaError:
    """Return the largest error among the formulas of a case. It is zero where there is no formula."""
    formulas = dict.fromkeys(curve for variant, _ in case.buildings for curve in formula_curves(variant.structure))
    return largest_formula_error(case.curve, formulas, NEGLIGIBLE)


def formula_margin(error: FormulaError) -> float:
    """Return the relative half-width of the 95% interval that a formula's distribution gives to a result."""
    return _STUDENT * error.std_error


def add_formula_error(figures: RiskMetrics[Estimate], case: Case) -> RiskMetrics[Estimate]:
    """Return simulated figures whose standard errors and intervals also hold the error of a formula's distribution."""
    error = find_formula_error(case)
    if not error.std_error:
        return figures
    ceilings = upper_limits(case.structure).tolist()
    values = zip(metrics_by_name(figures).values(), ceilings, strict=True)
    return metrics_from_values([_widened(value, error, ceiling) for value, ceiling in values], list(figures.states))


def _widened(value: Estimate, error: FormulaError, ceiling: float) -> Estimate:
    if value.std_error is None:
        return value
    below, above = np.hypot(np.subtract(value.ci95, value.estimate), formula_margin(error) * value.estimate).tolist()
    return replace(
        value,
        std_error=float(np.hypot(value.std_error, error.std_error * value.estimate)),
        ci95=(max(value.estimate - below, 0.0), min(value.estimate + above, ceiling)),
    )


def check_building(case: Case) -> list[str]:
    notices = dict.fromkeys(notice for variant, _ in case.buildings for notice in structure_notices(variant.structure))
    return [
        *notices,
        *check_missing_data(case),
        *check_records(case),
        *_formula_cautions(case),
        *_shared_curve_cautions(case),
    ]


def _formula_cautions(case: Case) -> list[str]:
    error = find_formula_error(case)
    if not error.is_confirmed:
        summary = "The distribution of the formula's capacity could not be confirmed."
        return [
            Reservation(
                f"{summary} Direct sampling of its variables gives {error.direct_ratio:.3g} times the failure "
                "probability that the results rest on. Simplify the formula, or give the fragility curve as a table.",
                summary,
            )
        ]
    if error.std_error > _ROUGH:
        return [
            f"The tabulated distribution of the formula gives the results a standard error of "
            f"{error.std_error:.1%}. The simulated intervals include this error, and more samples do not reduce it."
        ]
    return []


def _shared_curve_cautions(case: Case) -> list[str]:
    """Falling objects without a capacity of their own become stronger whenever the building does."""
    followers = [falling for falling in case.structure.falling_objects if falling.curve is None]
    if not followers:
        return []
    figures = case.integrate()
    risk = figures.collapse_probability * sum(falling.count * falling.p_death for falling in followers)
    if risk <= _MATTERS * figures.individual_risk_upper:
        return []
    return [
        f"These falling objects follow the building's fragility curve: {listing(each.name for each in followers)}. "
        f"They give up to {risk / figures.individual_risk_upper:.0%} of the individual risk, and a stronger building "
        "makes them stronger too. If that is not meant, give each its own median and dispersion."
    ]

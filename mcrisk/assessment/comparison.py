"""The test of agreement between simulation and integration, and the errors that it allows the integral."""

import math
from collections.abc import Mapping

import numpy as np

from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name, metrics_from_values
from mcrisk.core.arrays import Floats
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.estimate import Estimate, attach_analytic_value

MEETS = "meets"
FAILS = "does not meet"
TOO_CLOSE = "too close to call"
INCONCLUSIVE = "inconclusive"  # the evidence supports no verdict, however long the simulation runs

DISAGREEMENT = "SIMULATION AND INTEGRATION DISAGREE"
NEGLIGIBLE = 1e-15  # a rate or probability; below it, neither method keeps its relative accuracy

_ERROR_FROM_LEVEL_STEPS = 2e-4  # relative; caused by the steps between the levels of a hazard curve
_ERROR_WITH_FINITE_RUPTURES = 3e-3  # relative; it also holds with a maximum distance
_LN_LEVEL_ERROR = 0.005  # allowed in the levels of a truncated hazard curve
_MAX_STANDARD_ERRORS = 4.0  # in Eq. (5.6)


def least_integration_error(model: HazardModel) -> float:
    """Return the least relative error that the quadrature is taken to have, which is e_min in Eq. (5.5)."""
    if isinstance(model, CurveHazard):
        return _ERROR_FROM_LEVEL_STEPS
    gmpe_errors = [use.gmpe.integration_error(model.hazard) for use in model.gmpes]
    is_finite_or_cut_off = any(rupture_set.finite or rupture_set.limit for rupture_set in model.ruptures)
    geometry_error = _ERROR_WITH_FINITE_RUPTURES if is_finite_or_cut_off else _ERROR_FROM_LEVEL_STEPS
    return max([geometry_error, *gmpe_errors])


def is_truncated(model: HazardModel) -> bool:
    """Return whether the residual of the GMPEs is truncated, which puts corners in the hazard curve."""
    return isinstance(model, SourceHazard) and model.hazard.truncation is not None


def bound_curve_errors(model: HazardModel, curve: RateCurve, ln_levels: Floats) -> list[float]:
    """Return the relative error that is allowed in the rate of exceedance of each level, without refinement.

    A truncated residual makes the hazard curve fall steeply at its end, where a slight error in the level changes the
    rate greatly. That change is then added to the least error of the model.
    """
    least_error = least_integration_error(model)
    if not is_truncated(model):
        return [least_error] * len(ln_levels)
    rate_drop = curve.rate(ln_levels - _LN_LEVEL_ERROR) - curve.rate(ln_levels + _LN_LEVEL_ERROR)
    errors = least_error + rate_drop / 2 / np.maximum(curve.rate(ln_levels), 1e-300)
    return list(errors.tolist())


def attach_analytic_values(simulated: RiskMetrics[Estimate], integrated: RiskMetrics[float]) -> RiskMetrics[Estimate]:
    """Return the simulated metrics, each with its integrated value in `analytic`."""
    analytic_values = metrics_by_name(integrated)
    estimates = [
        attach_analytic_value(estimate, analytic_values[name]) for name, estimate in metrics_by_name(simulated).items()
    ]
    return metrics_from_values(estimates, list(simulated.states))


def check_agreement(
    values: Mapping[str, Estimate], slacks: Mapping[str, float], *, counted: bool = False
) -> list[Notice]:
    """Return a notice about the estimate that fails Eq. (5.6) by most, or no notice if all satisfy it.

    `values` holds estimates with their integrated values, and `slacks` the relative error e of each integrated value
    under the same name. `counted` says that the estimates rest on counts of failures, which may be small.
    """
    deviations = {name: _measure_deviation(value, slacks[name], counted=counted) for name, value in values.items()}
    worst_name = max(deviations, key=lambda name: deviations[name])
    if deviations[worst_name] <= _MAX_STANDARD_ERRORS:
        return []
    worst = values[worst_name]
    text = (
        f"{DISAGREEMENT}: {worst_name} is {worst.estimate:.4g} simulated and {worst.analytic:.4g} integrated, "
        f"{deviations[worst_name]:.1f} standard errors apart. Do not rely on these figures; if another seed gives the "
        "same, report the scenario as a fault."
    )
    return [Notice(text, NoticeKind.DISAGREEMENT)]


def _measure_deviation(value: Estimate, relative_error: float, *, counted: bool) -> float:
    """Return (|Ŷ - Y| - e Y) / SE of Eq. (5.6), or 0 if the error e of the integral explains the whole difference."""
    assert value.analytic is not None
    if max(value.estimate, value.analytic) < NEGLIGIBLE:
        return 0.0
    unexplained = abs(value.estimate - value.analytic) - relative_error * value.analytic
    if unexplained <= 0:
        return 0.0
    if counted or value.std_error is None:
        # Small counts are skewed, so the side of the interval that faces the integrated value describes them best.
        lower, upper = value.ci95
        facing_limit = upper if value.analytic > value.estimate else lower
        standard_error = abs(facing_limit - value.estimate) / 1.96
    else:
        standard_error = value.std_error
    return unexplained / standard_error if standard_error else math.inf


def compare_with_target(risk: Estimate, target: float) -> tuple[str, bool | None]:
    """Return the verdict of one 95% interval, and whether the target is met. That is None if the interval holds it."""
    lower, upper = risk.ci95
    if upper <= target or risk.estimate == risk.analytic == 0:
        return MEETS, True
    if lower > target:
        return FAILS, False
    return TOO_CLOSE, None

"""Simulation held against integration, and against the target."""

from collections.abc import Mapping

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.estimate import Estimate

MEETS, FAILS, TOO_CLOSE = "meets", "does not meet", "too close to call"
INCONCLUSIVE = "inconclusive"  # the evidence supports no verdict, however long the simulation runs
DISAGREEMENT = "SIMULATION AND INTEGRATION DISAGREE"
NEGLIGIBLE = 1e-15  # a rate or probability; below it, neither method keeps its relative accuracy
_ERROR_ON_A_CURVE = 2e-4  # from the steps between its levels
_ERROR_WHEN_FINITE = 3e-3  # or cut at a distance: see docs/method.md
_LEVEL_ERROR = 0.005  # in ln(level)
_LEAST_MARGIN = 0.005  # relative; closer to the target than this, the integral alone does not decide
_LIMIT = 4.0  # standard errors


def integration_error(model: HazardModel) -> float:
    """The relative error that the quadrature itself may have."""
    if isinstance(model, CurveHazard):
        return _ERROR_ON_A_CURVE
    errors = [use.gmpe.integration_error(model.hazard) for use in model.gmpes]
    rough = any(each.finite or each.limit for each in model.ruptures)
    return max(_ERROR_WHEN_FINITE if rough else _ERROR_ON_A_CURVE, *errors, 0)


def is_truncated(model: HazardModel) -> bool:
    """Return whether the residual of the GMPEs is truncated, which puts corners in the hazard curve."""
    return isinstance(model, SourceHazard) and model.hazard.truncation is not None


def curve_errors(model: HazardModel, curve: RateCurve, ln_levels: Floats) -> list[float]:
    """Relative, at these levels. Where a cut residual makes the curve plunge, a slight shift changes it much."""
    if not is_truncated(model):
        return [integration_error(model)] * len(ln_levels)
    drop = curve.rate(ln_levels - _LEVEL_ERROR) - curve.rate(ln_levels + _LEVEL_ERROR)
    return list((integration_error(model) + drop / 2 / np.maximum(curve.rate(ln_levels), 1e-300)).tolist())


def deviation(value: Estimate, slack: float, *, counted: bool = False) -> float:
    """Standard errors between the two, beyond the relative `slack`. For small counts the interval tells them best."""
    assert value.analytic is not None
    if max(value.estimate, value.analytic) < NEGLIGIBLE:
        return 0.0
    gap = abs(value.estimate - value.analytic) - slack * value.analytic
    side = abs(value.ci95[value.analytic > value.estimate] - value.estimate)
    error = side / 1.96 if counted or value.std_error is None else value.std_error
    return 0.0 if gap <= 0 else gap / error if error else float("inf")


def disagreement(values: Mapping[str, Estimate], slacks: Mapping[str, float], *, counted: bool = False) -> list[str]:
    deviations = {name: deviation(value, slacks[name], counted=counted) for name, value in values.items()}
    worst = max(deviations, key=deviations.__getitem__)
    if deviations[worst] <= _LIMIT:
        return []
    value = values[worst]
    return [
        f"{DISAGREEMENT}: {worst} is {value.estimate:.4g} simulated and {value.analytic:.4g} integrated, "
        f"{deviations[worst]:.1f} standard errors apart. Do not rely on these figures; if another seed gives the "
        "same, report the scenario as a fault."
    ]


def verdict_of(risk: Estimate, target: float) -> tuple[str, bool | None]:
    low, high = risk.ci95
    if high <= target or risk.estimate == risk.analytic == 0:
        return MEETS, True
    return (FAILS, False) if low > target else (TOO_CLOSE, None)


def combine_verdicts(
    risk: Estimate, target: float, integration_error: float, *, agrees: bool
) -> tuple[str, bool | None]:
    """Return the verdict of simulation and integration together. `integration_error` is relative.

    Where the two agree, either may decide, unless the other decides the opposite. Where they disagree, both must.
    """
    assert risk.analytic is not None
    margin = max(integration_error, _LEAST_MARGIN) * max(risk.analytic, NEGLIGIBLE)
    integral = Estimate(risk.analytic, None, (risk.analytic - margin, risk.analytic + margin))
    verdicts = {verdict_of(risk, target), verdict_of(integral, target)}
    if agrees and len(verdicts) > 1:
        verdicts.discard((TOO_CLOSE, None))
    if len(verdicts) == 1:
        return verdicts.pop()
    return (TOO_CLOSE if agrees else INCONCLUSIVE), None

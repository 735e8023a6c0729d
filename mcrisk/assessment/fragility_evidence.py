"""How far the data behind a fragility curve support a verdict: their highest level, and their number of records."""

import math
from collections.abc import Callable
from dataclasses import replace

from mcrisk.analytic.risk.risk_integral import MotionBins, integrate_risk
from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.fragility import Fragility, Limited, Lognormal, Weakest
from mcrisk.building.record_uncertainty import RecordUncertainty
from mcrisk.building.structure import Structure
from mcrisk.core.notices import Reservation

_LN_BEYOND_ANY_MOTION = 50.0
_NEVER_FAILS = Lognormal(_LN_BEYOND_ANY_MOTION, 0.5)


def check_missing_data(case: Case) -> list[Reservation]:
    """Return a reservation for each gap in the data without which the building might not meet its target."""
    return [*_check_held_curves(case), *_check_missing_runs(case)]


def with_failure_above_last_level(structure: Structure) -> Structure:
    """Return the structure with certain failure wherever one of its curves is held above its last level."""
    return _change_curves(structure, _fail_above_last_level, _fail_above_last_level)


def _check_held_curves(case: Case) -> list[Reservation]:
    """Return a reservation if the target is met only because a curve is held constant above its last level."""
    ln_last = min(_find_last_level(curve) for variant, _ in case.buildings for curve in _curves(variant.structure))
    if ln_last == math.inf:
        return []
    risk = bound = case.integrate().individual_risk
    for variant, weight in case.buildings:
        bounding = with_failure_above_last_level(variant.structure)
        bound += weight * (_risk_of(case, bounding) - _risk_of(case, variant.structure))
    if not risk <= case.scenario.target < bound:
        return []
    summary = (
        f"A fragility curve ends at {math.exp(ln_last):.3g} g: the individual risk is {_format(risk)} if it stays "
        f"constant above that level, and {_format(bound)} if failure is certain there."
    )
    advice = (
        "The target lies between the two. For a verdict, extend the curve until failure is nearly certain: add higher "
        "levels or stripes, or raise max_level (maxIML in NRML)."
    )
    return [Reservation(f"{summary} {advice}", f"{summary} Extend the curve to higher levels.")]


def _check_missing_runs(case: Case) -> list[Reservation]:
    """Return a reservation if the target is met only because runs that seem to be left out do not count."""
    fitted = case.structure.record_uncertainty
    if fitted is None or (completed := fitted.with_missing_runs()) is None:
        return []
    risk, bound = case.integrate().individual_risk, _risks_from(case, fitted, completed)[1]
    if not risk <= case.scenario.target < bound:
        return []
    summary = f"If the missing runs gave collapse, the individual risk is {_format(bound)}, and not {_format(risk)}."
    advice = "For a verdict, list every run, with 'collapse' as the response of those that gave collapse."
    return [Reservation(f"{summary} {advice}", summary)]


def record_interval(case: Case) -> tuple[float, float] | None:
    """Return the 95% interval of the individual risk from the limited number of records, if the curve is fitted."""
    if (fitted := case.structure.record_uncertainty) is None:
        return None
    low, _, high = _risks_from(case, fitted, fitted)
    return low, high


def _risks_from(case: Case, fitted: RecordUncertainty, other: RecordUncertainty) -> list[float]:
    """Return the lower limit, the estimate and the upper limit of the individual risk with the `other` results.

    The part of the risk that follows the `fitted` curve is proportional to its annual probability of failure.
    """
    structure = case.structure
    bins = MotionBins.of(case.curve, structure.thresholds)
    failures = other.failure_interval(bins.ln_levels, bins.annual)
    estimate = failures[1] if other is fitted else fitted.failure_interval(bins.ln_levels, bins.annual)[1]
    of_curve = 0.0
    for variant, weight in case.buildings:
        standing = _change_curves(variant.structure, lambda _: _NEVER_FAILS, lambda curve: curve)
        of_curve += weight * (_risk_of(case, variant.structure) - _risk_of(case, standing))
    risk = case.integrate().individual_risk
    if min(estimate, of_curve) <= NEGLIGIBLE:  # their ratio is lost in rounding
        return [risk + float(structure.shares[0] @ structure.p_death) * failure for failure in failures]
    return [max(risk - of_curve, 0.0) + of_curve * failure / estimate for failure in failures]


def needs_more_records(case: Case) -> bool:
    """Return whether the interval from the limited number of records reaches across the target."""
    interval = record_interval(case)
    return interval is not None and interval[0] <= case.scenario.target < interval[1]


def check_records(case: Case) -> list[Reservation]:
    """Return a reservation with the interval from the limited number of records, if the curve is fitted."""
    if (interval := record_interval(case)) is None:
        return []
    low, high = interval
    summary = f"The limited number of records widens the 95% interval of the risk: {_format(low)} to {_format(high)}."
    if low <= case.scenario.target < high:
        summary += " That includes the target, so more records would help, and more samples would not."
    return [Reservation(f"{summary} The other intervals take the fitted fragility curve as exact.", summary)]


def _format(risk: float) -> str:
    return f"{risk:.2e}".replace("e-0", "e-") if risk else "0"


def _risk_of(case: Case, structure: Structure) -> float:
    return integrate_risk(case.curve, structure).individual_risk


def _curves(structure: Structure) -> list[Fragility]:
    of_objects = [falling.curve for falling in structure.falling_objects if falling.curve]
    return [*(stage.curve for stage in structure.stages), *of_objects]


def _change_curves(
    structure: Structure, of_stage: Callable[[Fragility], Fragility], of_object: Callable[[Fragility], Fragility]
) -> Structure:
    stages = tuple(replace(stage, curve=of_stage(stage.curve)) for stage in structure.stages)
    objects = tuple(
        replace(falling, curve=of_object(falling.curve) if falling.curve else None)
        for falling in structure.falling_objects
    )
    return replace(structure, stages=stages, falling_objects=objects)


def _find_last_level(curve: Fragility) -> float:
    """Return ln(level) above which a curve is held below a probability of 1, or infinity if there is none."""
    held = float(curve.probability(_LN_BEYOND_ANY_MOTION))
    if held == 1:
        return math.inf
    if isinstance(curve, Limited):
        return min(curve.highest, _find_last_level(curve.curve))
    ln_last = float(curve.knots.max()) if len(curve.knots) else math.inf
    return ln_last if math.isclose(float(curve.probability(ln_last)), held, abs_tol=1e-12) else math.inf


def _fail_above_last_level(curve: Fragility) -> Fragility:
    ln_last = _find_last_level(curve)
    return curve if ln_last == math.inf else Weakest((curve, Lognormal(ln_last, 0.0)))

"""How far the data behind a fragility curve support a verdict: their highest level, and their number of records.

A tabulated curve, or one with a `max_level`, is held constant above its last level. That can understate the risk, and
so can analyses that are missing from a stripe. The risk is therefore also integrated with the worst assumption about
each. A curve that is fitted to a limited number of records gives the risk a confidence interval of its own.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcrisk.analytic.risk.risk_integral import MotionBins, integrate_risk
from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.fragility import Fragility, Limited, Lognormal, Weakest
from mcrisk.building.record_uncertainty import RecordUncertainty
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats
from mcrisk.core.notices import NoticeKind, Reservation

_LN_BEYOND_ANY_MOTION = 50.0
_LN_ROUNDING = 1e-9  # more than rounding can move the last level of a scaled curve
_COMMON_EDGES = 4000  # of the bins that several capacity factors share
_NEVER_FAILS = Lognormal(_LN_BEYOND_ANY_MOTION, 0.5)


class _RiskInterval(NamedTuple):
    """An individual risk with the limits of its 95% confidence interval."""

    lower: float
    estimate: float
    upper: float


def check_missing_data(case: Case) -> list[Reservation]:
    """Return a reservation for each gap in the data that could hide a risk above the target."""
    return [*_check_held_curves(case), *_check_missing_runs(case)]


def with_failure_above_last_level(structure: Structure) -> Structure:
    """Return the structure with certain failure wherever one of its curves is held constant above its last level."""
    return _change_curves(structure, _fail_above_last_level, _fail_above_last_level)


def _check_held_curves(case: Case) -> list[Reservation]:
    """Return a reservation if the target is met only because a curve is held constant above its last level."""
    curves = [curve for variant, _ in case.weighted_variants for curve in _list_curves(variant.structure)]
    ln_last_level = min(_find_last_level(curve) for curve in curves)
    if ln_last_level == math.inf:
        return []
    risk = case.integrate().individual_risk
    upper_bound = risk
    for variant, weight in case.weighted_variants:
        worst_structure = with_failure_above_last_level(variant.structure)
        upper_bound += weight * (_individual_risk(case, worst_structure) - _individual_risk(case, variant.structure))
    if not risk <= case.scenario.target < upper_bound:
        return []
    finding = (
        f"A fragility curve ends at {math.exp(ln_last_level):.3g} g: the individual risk is {_format_risk(risk)} if it "
        f"stays constant above that level, and {_format_risk(upper_bound)} if failure is certain there."
    )
    if any(variant.structure.has_capacity_factors for variant, _ in case.weighted_variants):
        finding += " That level includes the curve's capacity_factor."
    advice = (
        "The target lies between the two. For a verdict, extend the curve until failure is nearly certain: add higher "
        "levels or stripes, or raise max_level (maxIML in NRML)."
    )
    summary = f"{finding} Extend the curve to higher levels."
    return [Reservation(f"{finding} {advice}", summary, kind=NoticeKind.EXTRAPOLATION, key="building")]


def _check_missing_runs(case: Case) -> list[Reservation]:
    """Return a reservation if the target is met only because analyses that seem to be missing are not counted."""
    fit = case.structure.record_uncertainty
    if fit is None:
        return []
    completed_fit = fit.with_missing_runs()
    if completed_fit is None:
        return []
    risk = case.integrate().individual_risk
    upper_bound = _rescale_risk(case, fit, completed_fit).estimate
    if not risk <= case.scenario.target < upper_bound:
        return []
    summary = (
        f"If the missing runs gave collapse, the individual risk is {_format_risk(upper_bound)}, and not "
        f"{_format_risk(risk)}."
    )
    advice = "For a verdict, list every run, with 'collapse' as the response of those that gave collapse."
    return [Reservation(f"{summary} {advice}", summary, kind=NoticeKind.INPUT, key="building.file")]


def compute_record_interval(case: Case) -> tuple[float, float] | None:
    """Return the 95% interval of the individual risk from the limited number of records, if the curve is fitted."""
    fit = case.structure.record_uncertainty
    if fit is None:
        return None
    interval = _rescale_risk(case, fit, fit)
    return interval.lower, interval.upper


def needs_more_records(case: Case) -> bool:
    """Return whether the interval from the limited number of records includes the target."""
    interval = compute_record_interval(case)
    return interval is not None and interval[0] <= case.scenario.target < interval[1]


def check_records(case: Case) -> list[Reservation]:
    """Return a reservation with the interval from the limited number of records, if the curve is fitted."""
    interval = compute_record_interval(case)
    if interval is None:
        return []
    lower, upper = interval
    summary = (
        "The limited number of records widens the 95% interval of the risk: "
        f"{_format_risk(lower)} to {_format_risk(upper)}."
    )
    if lower <= case.scenario.target < upper:
        summary += " That includes the target, so more records would help, and more samples would not."
    text = f"{summary} The other intervals take the fitted fragility curve as exact."
    return [Reservation(text, summary, kind=NoticeKind.ACCURACY, key="building.file")]


def _rescale_risk(case: Case, fit: RecordUncertainty, new_fit: RecordUncertainty) -> _RiskInterval:
    """Return the individual risk that follows from the failure probability of `new_fit`, and from its two limits.

    `fit` is the fit behind the building's curve. The part of the risk that depends on that curve is taken as
    proportional to the annual probability of failure. The rest, from falling objects with their own curves, is kept.
    """
    structure = case.structure
    ln_levels, annual_probabilities = _bin_motion_for_fit(case)
    new_probabilities = new_fit.failure_interval(ln_levels, annual_probabilities)
    if new_fit is fit:
        _, fitted_probability, _ = new_probabilities
    else:
        _, fitted_probability, _ = fit.failure_interval(ln_levels, annual_probabilities)

    risk = case.integrate().individual_risk
    risk_from_curve = 0.0
    for variant, weight in case.weighted_variants:
        never_collapsing = _change_curves(variant.structure, lambda _: _NEVER_FAILS, lambda curve: curve)
        risk_from_curve += weight * (
            _individual_risk(case, variant.structure) - _individual_risk(case, never_collapsing)
        )

    if min(fitted_probability, risk_from_curve) <= NEGLIGIBLE:
        # Their ratio is lost in rounding, so the probability of death in a collapse takes its place.
        death_given_collapse = float(structure.shares[0] @ structure.p_death)
        return _RiskInterval(*(risk + death_given_collapse * probability for probability in new_probabilities))
    other_risk = max(risk - risk_from_curve, 0.0)
    return _RiskInterval(
        *(other_risk + risk_from_curve * probability / fitted_probability for probability in new_probabilities)
    )


def _bin_motion_for_fit(case: Case) -> tuple[Floats, Floats]:
    """Return values of ln(level) on the fitted curve, and the probability that the year's largest motion is at each.

    The fit knows nothing of a capacity factor, so the motion is divided by it. Where the curve is used with several
    factors, the probabilities are their weighted mean.
    """
    weights = _weigh_capacity_factors(case)
    ln_factors = np.log(list(weights))
    hazard = case.hazard_curve
    if len(weights) == 1:
        bins = MotionBins.from_curve(hazard, case.structure.thresholds)
        return bins.ln_levels - ln_factors[0], bins.annual_probabilities
    structure = case.weighted_variants[0][0].structure
    lowest = hazard.ln_levels[0] - ln_factors.max()
    highest = hazard.ln_levels[-1] - ln_factors.min()
    knots = structure.collapse.knots - math.log(structure.capacity_factor)
    edges = np.union1d(np.linspace(lowest, highest, _COMMON_EDGES), knots)
    bins = MotionBins.from_edges(edges, np.array([hazard.rate(edges + ln_factor) for ln_factor in ln_factors]))
    return bins.ln_levels, np.average(bins.annual_probabilities, axis=0, weights=list(weights.values()))


def _weigh_capacity_factors(case: Case) -> dict[float, float]:
    """Return each factor with which the building's curve is used, and the probability of death that it leads to."""
    weights: dict[float, float] = defaultdict(float)
    for variant, weight in case.weighted_variants:
        structure = variant.structure
        weights[structure.capacity_factor] += weight * float(structure.shares[0] @ structure.p_death)
        for falling in structure.falling_objects:
            if falling.follows_building:
                weights[falling.capacity_factor] += weight * falling.count * falling.p_death
    return weights if any(weights.values()) else dict.fromkeys(weights, 1.0)


def _format_risk(risk: float) -> str:
    return f"{risk:.2e}".replace("e-0", "e-") if risk else "0"


def _individual_risk(case: Case, structure: Structure) -> float:
    """Return the individual risk of a structure, without its parts, under the hazard of the case."""
    return integrate_risk(case.hazard_curve, structure).individual_risk


def _list_curves(structure: Structure) -> list[Fragility]:
    """Return the fragility curves of the building, and of the falling objects that have another one."""
    object_curves = [structure.object_curve(falling) for falling in structure.falling_objects if falling.curve]
    return [*(stage.curve for stage in structure.stages), *object_curves]


def _change_curves(
    structure: Structure,
    change_building_curve: Callable[[Fragility], Fragility],
    change_object_curve: Callable[[Fragility], Fragility],
) -> Structure:
    """Return the structure with other fragility curves. A falling object that follows the building goes on doing so."""
    stages = tuple(replace(stage, curve=change_building_curve(stage.curve)) for stage in structure.stages)
    falling_objects = tuple(
        falling
        if falling.follows_building
        else replace(falling, curve=change_object_curve(structure.object_curve(falling)))
        for falling in structure.falling_objects
    )
    return replace(structure, stages=stages, falling_objects=falling_objects)


def _find_last_level(curve: Fragility) -> float:
    """Return ln(level) above which a curve is held at a probability below 1, or infinity if there is no such level."""
    final_probability = float(curve.probability(_LN_BEYOND_ANY_MOTION))
    if final_probability == 1:
        return math.inf
    if isinstance(curve, Limited):
        return min(curve.highest, _find_last_level(curve.curve))
    ln_last_knot = float(curve.knots.max()) if len(curve.knots) else math.inf
    is_held = math.isclose(float(curve.probability(ln_last_knot + _LN_ROUNDING)), final_probability, abs_tol=1e-12)
    return ln_last_knot if is_held else math.inf


def _fail_above_last_level(curve: Fragility) -> Fragility:
    """Return the curve with a step to certain failure at its last level, if it has one."""
    ln_last_level = _find_last_level(curve)
    if ln_last_level == math.inf:
        return curve
    return Weakest((curve, Lognormal(ln_last_level, 0.0)))

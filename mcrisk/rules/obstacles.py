"""What stands in the way of a target that cannot be reached, and what to change."""

import math

from mcrisk.analytic.risk.risk_integral import failure_probability
from mcrisk.assessment.case import Case
from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Metric
from mcrisk.building.structure import formula_curves
from mcrisk.hazard.curves.curve_hazard import CurveHazard

_LN_BEYOND_ANY_MOTION = 50.0
_NOTABLE = 0.05  # the share of the remaining risk from which a cause is named
_MOST_NAMED = 3


def explain_excess(strongest: Case, metric: Metric, target: float, solve: str, *, with_objects: bool) -> str:
    """Return sentences on why the metric exceeds the target even for the `strongest` case that `solve` can give."""
    remaining = float(getattr(strongest.integrate(), metric.name))
    apart = (
        _list_unchanged_elements(strongest, solve, with_objects=with_objects) if metric.includes_falling_objects else []
    )
    sentences = [
        f"{name} alone gives {_compare(risk, target)}. {advice}"
        for risk, name, advice in sorted(apart, reverse=True)[:_MOST_NAMED]
        if risk > _NOTABLE * remaining
    ]
    if solve == "local-return-period":
        collapse_risk = strongest.integrate().individual_risk_lower
        if collapse_risk > _NOTABLE * remaining:
            sentences.insert(
                0,
                f"Global collapse alone gives {_compare(collapse_risk, target)}. The local return period does not "
                "change that: raise rule.return_period.",
            )
    elif sum(risk for risk, _, _ in apart) < (1 - _NOTABLE) * remaining:
        sentences += _explain_unavoidable_failure(strongest)
    return " ".join(sentences or _explain_unavoidable_failure(strongest))


def explain_shortfall(weakest: Case, solve: str) -> str:
    """Return sentences on why the metric is below the target even for the `weakest` case that `solve` can give."""
    if solve == "local-return-period":
        return (
            "The target is met even if the falling objects fall in every earthquake, so they need no check. "
            "Lower rule.return_period or the target."
        )
    highest = float(weakest.structure.collapse.probability(_LN_BEYOND_ANY_MOTION))
    if highest < 1 - 1e-6:
        return (
            f"The fragility curve is held at a probability of {highest:.3g} above its last level. Extend it to higher "
            "levels, raise max_level, or lower the target."
        )
    return (
        "Even a building that collapses in every earthquake meets the target, because the earthquakes are too rare or "
        "a collapse is too seldom fatal. Lower the target, or check the hazard and p_death."
    )


def explain_missing_return_period(case: Case, level: float) -> str:
    """Return sentences on why a design motion in g has no return period."""
    curve = case.design_action.curve
    if math.log(level) < curve.ln_levels[0]:
        reason = (
            f"Even the most frequent earthquakes give {math.exp(curve.ln_levels[0]):.3g} g, so any return period "
            "meets the target. Lower the target"
        )
    else:
        has_curve = case.scenario.hazard.curve is not None
        remedy = (
            "Extend hazard.curve to higher levels" if has_curve else "Check hazard.truncation and the largest magnitude"
        )
        ends = level > math.exp(curve.ln_levels[-2])
        shape = f"ends at {math.exp(curve.ln_levels[-1]):.3g} g" if ends else "is flat at that level"
        reason = f"The hazard curve {shape}. {remedy}"
    return f"{reason}, or solve for the resistance factor."


def _list_unchanged_elements(case: Case, solve: str, *, with_objects: bool) -> list[tuple[float, str, str]]:
    """Return the risk, the name and a remedy for each falling object and part that does not become strong enough."""
    if solve == "median":
        for_objects = (
            "It has a curve of its own, which the building's median does not change. Strengthen or remove it, or solve "
            "for the return period, which designs it too."
        )
    else:
        for_objects = "It is designed for the local return period, which is stated: raise rule.local_return_period."
    for_parts = (
        "It responds to another intensity measure, and no rule or median changes it. Use a typology without it, or the "
        "measure individual-risk-lower, which counts collapse alone."
    )
    risks: dict[tuple[str, str], float] = {}
    for variant, weight in case.weighted_variants:
        for name, risk in variant.integrate_parts().items():
            key = f"The typology's {name}", for_parts
            risks[key] = risks.get(key, 0.0) + weight * risk
        for falling in () if with_objects else variant.structure.falling_objects:
            if not falling.follows_building:
                key = f"The falling object '{falling.name}'", for_objects
                deadliness = 1 - (1 - falling.p_death) ** falling.count
                risk = deadliness * failure_probability(case.hazard_curve, variant.structure.object_curve(falling))
                risks[key] = risks.get(key, 0.0) + weight * risk
    return [(risk, name, advice) for (name, advice), risk in risks.items()]


def _explain_unavoidable_failure(case: Case) -> list[str]:
    """Return sentences on the failures that no strength prevents: in unbounded motion, and in the faintest tremor."""
    sentences = []
    hazard = case.hazard_curve
    if hazard.rates[-1] > 0 and _counts_tail_as_collapse(case):
        sentences.append(
            f"The hazard curve ends at {math.exp(hazard.ln_levels[-1]):.3g} g, and every stronger motion counts as "
            f"collapse: once in {1 / hazard.rates[-1]:,.0f} years. Extend the curve to higher levels, or set "
            'hazard.curve.tail = "extend".'
        )
    structures = [variant.structure for variant, _ in case.weighted_variants]
    floor = max(_probability_without_motion(curve) for structure in structures for curve in structure.curves)
    if floor > 1e-15 and any(formula_curves(structure) for structure in structures):
        sentences.append(
            f"The formula is negative or undefined with a probability of about {floor:.1g}, which counts as failure in "
            "the faintest tremor. Bound its variables with 'lower' and 'upper'."
        )
    elif floor > 1e-15:
        sentences.append(
            f"A fragility curve is held at a probability of {floor:.3g} below its lowest level, even in the faintest "
            "tremor. Set no_damage_limit, or start the curve at a probability of 0."
        )
    return sentences or [
        "The hazard curve falls too slowly at high levels. Check its last levels, or raise the target."
    ]


def _counts_tail_as_collapse(case: Case) -> bool:
    model = case.hazard_model()
    return isinstance(model, CurveHazard) and any(
        hazard.given.tail == "collapse" for hazard, _ in model.weighted_variants
    )


def _probability_without_motion(curve: Fragility) -> float:
    return float(curve.probability(-_LN_BEYOND_ANY_MOTION))


def _compare(risk: float, target: float) -> str:
    ratio = risk / target
    return f"{risk:.3g}, which is " + (f"{ratio:.3g} times the target" if ratio >= 1 else f"{ratio:.0%} of the target")

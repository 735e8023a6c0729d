"""The value of one unknown at which one building meets a target, by that building's own integral."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.analytic.risk.required_capacity import UnreachableTargetError, solve_factor
from mcrisk.assessment.case import Case
from mcrisk.building.metrics import Metric
from mcrisk.core.errors import InputError, located
from mcrisk.rules.capacities import find_fractile_range, nominal_mean_collapse, nominal_median
from mcrisk.rules.medians import with_common_median
from mcrisk.rules.obstacles import explain_excess, explain_missing_return_period, explain_shortfall
from mcrisk.rules.terms import Terms, just_meeting, moves_objects, with_objects_at, with_value

_LARGEST_JUMP = 0.01  # relative; a calibration reports a smaller jump in a notice


def integrate_metric(case: Case, metric: Metric, *, whole: bool) -> float:
    """Return a risk metric of the case: of its worst year, or with `whole` over its period."""
    return float(getattr((case.over_period() if whole else case).integrate(), metric.name))


def solve_one_case(
    start: Case, terms: Terms, solve: str, metric: Metric, target: float, *, whole: bool
) -> tuple[Case, float]:
    """Return the case that meets the target, and the value of the unknown `solve` that gives it."""
    designed = with_common_median(start) if solve == "median" else just_meeting(start, terms)
    with located(key="target"):
        if solve == "fractile":
            return _solve_fractile(start, terms, metric, target, whole=whole)
        case, factor = _solve_scale(designed, terms, solve, metric, target, whole=whole)
        return case, _convert_factor(case, terms, solve, factor)


def compute_design_level(case: Case, terms: Terms, solve: str) -> float:
    """Return the motion in g that the rule checks against. For a median, it is the motion that the case just passes."""
    if solve == "median":
        return float(np.exp(nominal_mean_collapse(case).ln_capacity(ndtri(terms.fractile)))) / terms.resistance_factor
    return case.design_action.design_motion(
        terms.local_return_period if solve == "local-return-period" else terms.return_period
    )


def solve_capacity_factor(
    strengthen: Callable[[float], Case],
    solve: str,
    metric: Metric,
    target: float,
    *,
    whole: bool = False,
    with_objects: bool = False,
) -> float:
    """Return the factor for `strengthen` at which the metric meets the target, or say what stands in the way.

    `with_objects` says that it also strengthens the falling objects that have their own curves.
    """
    try:
        return solve_factor(
            lambda factor: integrate_metric(strengthen(factor), metric, whole=whole), target, _LARGEST_JUMP
        )
    except UnreachableTargetError as error:
        limit = strengthen(error.factor)
        limit = limit.over_period() if whole else limit
        reason = (
            explain_excess(limit, metric, target, solve, with_objects=with_objects)
            if error.factor > 1
            else explain_shortfall(limit, solve)
        )
        raise InputError(f"{error.problem}. {reason}") from None


def _solve_scale(
    start: Case, terms: Terms, solve: str, metric: Metric, target: float, *, whole: bool
) -> tuple[Case, float]:
    def strengthen(factor: float) -> Case:
        """A higher design motion or resistance factor scales every capacity that it applies to alike."""
        case = start if solve == "local-return-period" else start.scale_capacity(factor)
        return with_objects_at(case, terms.design(local=True), factor) if moves_objects(terms, solve) else case

    factor = solve_capacity_factor(
        strengthen, solve, metric, target, whole=whole, with_objects=moves_objects(terms, solve)
    )
    return strengthen(factor), factor


def _convert_factor(case: Case, terms: Terms, solve: str, factor: float) -> float:
    """Return the value of the unknown that scales the capacity by this factor."""
    if solve == "median":
        median = nominal_median(case)
        if not 0 < median < math.inf:
            raise InputError("the fragility curve never passes a probability of 0.5, so it has no median to solve for")
        return median
    if solve == "resistance-factor":
        return terms.resistance_factor * factor
    curve = case.design_action.curve
    level = factor * compute_design_level(case, terms, solve)
    rate = float(curve.rate(math.log(level)))
    if not rate or not math.isclose(float(curve.ln_level(rate)), math.log(level), abs_tol=1e-3):
        raise InputError(
            f"cannot be reached: it takes a design motion of {level:.3g} g, which has no return period on this hazard. "
            + explain_missing_return_period(case, level)
        )
    return 1 / rate


def _solve_fractile(start: Case, terms: Terms, metric: Metric, target: float, *, whole: bool) -> tuple[Case, float]:
    """A lower fractile strengthens each curve by its own dispersion, so the building is designed anew for each."""
    from scipy.optimize import brentq

    def design(variate: float) -> Case:
        return just_meeting(start, with_value(terms, "fractile", float(ndtr(variate))))

    def measure(variate: float) -> float:
        return integrate_metric(design(variate), metric, whole=whole)

    lowest, highest = find_fractile_range(start, terms.fractile)
    least, most = measure(lowest), measure(highest)
    if least < target < most:
        variate = brentq(lambda z: math.log(max(measure(z), 1e-300) / target), lowest, highest, xtol=1e-10)
        return design(variate), float(ndtr(variate))

    # Whatever stops every capacity from reaching the target is the better explanation, and is raised here.
    _, factor = _solve_scale(just_meeting(start, terms), terms, "resistance-factor", metric, target, whole=whole)
    if math.isclose(least, most, rel_tol=1e-6):
        reason = f"the capacity has no dispersion, so every fractile gives {least:.3g}"
    elif target <= least:
        reason = f"even the lowest fractile, {ndtr(lowest):.2g}, gives {least:.3g}"
    elif ndtr(highest) > 1 - 1e-6:
        reason = (
            f"the fractile would have to exceed 1, since even the strongest of the capacities gives only {most:.3g}"
        )
    else:
        reason = (
            f"the fragility curve is held at a probability of {ndtr(highest):.2g}, and that fractile gives {most:.3g}"
        )
    raise InputError(
        f"the target {target:g} cannot be reached: {reason}. Solve for the return period or the resistance factor "
        f"instead: a factor of about {terms.resistance_factor * factor:.3g} reaches it."
    )

"""The value of a capacity, or of a rule's parameter, that meets a target."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mcrisk.analytic.risk.required_capacity import solve_factor
from mcrisk.assessment.case import Case
from mcrisk.assessment.risk import Assessment, assess
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.building.risk_metrics import (
    METRIC_NAMED,
)
from mcrisk.core.errors import InputError, located, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.rules.budget import local_period_in_budget
from mcrisk.rules.edition import edition_reservations
from mcrisk.rules.medians import median_reservations, with_common_median
from mcrisk.rules.region.setup import survey_of
from mcrisk.rules.region.sites import Places
from mcrisk.rules.region.summary import OverRegion, notices_on, summarised, survey_error_notices, with_region
from mcrisk.rules.region.survey import Survey
from mcrisk.rules.terms import (
    Terms,
    importance_factor,
    just_meeting,
    moves_objects,
    reference_case,
    terms_of,
    uses_code_building,
    with_objects_at,
    with_value,
)
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, unused_sections
from mcrisk.simulation.estimate import Estimate
from mcrisk.simulation.streams import DEFAULT_SEED

UNKNOWNS = ("median", "return-period", "resistance-factor", "local-return-period")
MEASURES = (
    "individual-risk",
    "individual-risk-lower",
    "individual-risk-upper",
    "collapse-probability",
    "collapse-rate",
    "period-individual-risk",
    "period-collapse-probability",
)
_SURVEY_ERROR = 1.1  # a factor, well above that by which the tabulated figures of a survey can miss a solved value


@dataclass(frozen=True, kw_only=True)
class Calibration(OverRegion, Result):
    """This result holds the median capacity, or the parameter of a design rule, that meets a risk target.

    `value` is the solution for the unknown `solve`: a median in g, a return period in years, or a resistance factor.
    The risk metric `measure` then meets `target`; both are per year, unless the metric is over the period. `rule` has
    the solution filled in, and `median` is the building's median collapse capacity in g.

    `design_level` is the motion in g that the rule checks against: with "median", the risk-targeted motion.
    `importance_factor` is its ratio to the 475-year motion. `budget_value` is the local return period in years by the
    rule's own budget. `achieved` is the metric by simulation, and `confirmation` is the whole assessment behind it.
    """

    scenario: Scenario
    seed: int
    solve: str
    measure: str
    target: float
    value: float
    median: float
    design_level: float
    importance_factor: float | None
    rule: Terms
    budget_value: float | None
    achieved: Estimate
    confirmation: Assessment

    def _tables(self) -> Tables:
        names = ("solve", "measure", "target", "value", "median", "design_level", "importance_factor")
        tables = {"calibration": [{name: getattr(self, name) for name in names}]}
        return {**tables, **self._region_tables(), **self.confirmation._tables()}


def calibrate(
    scenario: Scenario,
    *,
    solve: str = "median",
    measure: str = "individual-risk",
    target: float | None = None,
    sites: Places | None = None,
    objective: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Calibration:
    """Solve by integration for one of UNKNOWNS, so that one of MEASURES equals `target`; confirm by simulation.

    The default target is the scenario's limit on the individual risk, times its years for a measure over the period.
    Annual measures are then of the worst year. The rule, the `sites` and the classes are those
    of `check_rule`. Over them the `objective` is "least-squares" on β (the default), the "mean", or the "worst" case.
    """
    solve, measure = solve.replace("_", "-"), measure.replace("_", "-")
    for key, choice, known in [("solve", solve, UNKNOWNS), ("measure", measure, MEASURES)]:
        if choice not in known:
            raise InputError(unknown("choice", choice, known), key)
    timeline, whole = find_timeline(scenario), measure.startswith("period")
    if whole and timeline is None:
        raise InputError("needs a [period]; or give --period", "measure")
    if target is None and "collapse" in measure:
        raise InputError(
            f"is missing; give the {measure.replace('-', ' ')}{' a year' * (not whole)} to aim for", "target"
        )
    target = scenario.target * (len(timeline.years) if whole and timeline else 1) if target is None else target
    if not 0 < target < (math.inf if measure == "collapse-rate" else 1):
        raise InputError(f"must be an annual probability or rate above 0, got {target:g}", "target")
    plan, terms = SamplingPlan.from_options(None, precision, None, seed), terms_of(scenario)
    figure = measure.removeprefix("period-").replace("-", "_")
    survey = survey_of(
        scenario,
        sites,
        objective,
        solve,
        METRIC_NAMED[figure],
        target,
        context,
        whole=whole,
    )
    starts = survey.cases if survey else [reference_case(scenario)]
    if solve == "local-return-period" and (
        not any(start.structure.falling_objects for start in starts)
        or figure not in ("individual_risk", "individual_risk_upper")
    ):
        raise InputError(
            "a local return period needs falling objects, and the individual risk or its upper bound", "solve"
        )
    if survey is None or survey.weights.size == 1:
        case, value = _for_one_case(starts[0], terms, solve, figure, target, whole=whole)
        region = OverRegion()
        if survey:
            region, _ = summarised(survey, value, (case.over_period() if whole else case).integrate())
    else:
        value = survey.best_value()
        if survey.objective.name == "worst":
            value = _refine_worst_case(survey, value, figure, whole=whole)
        region, governing = summarised(survey, value)
        case = _governing_case(survey, *governing, value)
    solved, confirmation = with_value(terms, solve, value), assess(case, plan, context.without_progress())
    level = _design_level(case, solved, solve)
    notices: list[Notice] = [*(notices_on(survey) if survey else unused_sections(scenario, *ONE_BUILDING, "rule"))]
    achieved = getattr(confirmation.period if whole else confirmation, figure)
    notices += edition_reservations(scenario, survey.typologies if survey else ())
    notices += _median_notices(scenario, survey, starts, case, solve)
    has_many_cases = survey is not None and survey.weights.size > 1
    if (solve != "median" or has_many_cases) and (redesigned := _redesigned_objects(starts)):
        text = f"These falling objects are designed by the rule too, so their own medians are not used: {redesigned}."
        notices.append(Notice(text, NoticeKind.UNUSED, "building.falling_objects"))
    notices += survey_error_notices(region, figure, achieved.analytic)
    calibration = Calibration(
        scenario=scenario,
        seed=seed,
        solve=solve,
        measure=measure,
        target=target,
        value=value,
        median=case.structure.collapse.median,
        design_level=level,
        importance_factor=importance_factor(case.design_action.curve, level),
        rule=solved,
        budget_value=local_period_in_budget(case, terms, target) if solve == "local-return-period" else None,
        achieved=achieved,
        confirmation=confirmation,
        notices=tuple(dict.fromkeys([*confirmation.notices, *notices])),
    )
    return with_region(calibration, region)


def _median_notices(
    scenario: Scenario, survey: Survey | None, starts: list[Case], solved: Case, solve: str
) -> list[Notice]:
    """Return what the median of the `solved` case is, if it does not hold as the value of the key `median`."""
    if solve != "median":
        if not solved.variants and len(solved.structure.stages) == 1:
            return []
        text = (
            "The median capacity is that of reaching any collapse state, on the mean fragility of the building as the "
            "rule designs it. It is not a value for building.median."
        )
        return [Notice(text, NoticeKind.FINDING, "building.median")]
    median = solved.structure.collapse.median
    if survey and survey.typologies:
        return [
            reservation
            for building_class, start in zip(survey.classes, starts, strict=True)
            for reservation in median_reservations(start, building_class.building, median, building_class.name)
        ]
    return [] if uses_code_building(scenario) else median_reservations(starts[0], scenario.building, median)


def _redesigned_objects(cases: list[Case]) -> str:
    """Return the names of the falling objects whose own capacity the rule replaces."""
    names = [falling.name for case in cases for falling in case.structure.falling_objects if falling.curve]
    return ", ".join(dict.fromkeys(names))


def _for_one_case(
    start: Case, terms: Terms, solve: str, figure: str, target: float, *, whole: bool
) -> tuple[Case, float]:
    start = with_common_median(start) if solve == "median" else just_meeting(start, terms)

    def strengthened(factor: float) -> Case:
        """A higher design motion or resistance factor scales every capacity that it applies to alike."""
        case = start if solve == "local-return-period" else start.scale_capacity(factor)
        return with_objects_at(case, terms.design(local=True), factor) if moves_objects(terms, solve) else case

    def measured(factor: float) -> float:
        case = strengthened(factor)
        return float(getattr((case.over_period() if whole else case).integrate(), figure))

    with located(key="target"):
        factor = solve_factor(measured, target)
        case = strengthened(factor)
        return case, _value(case, terms, solve, factor)


def _value(case: Case, terms: Terms, solve: str, factor: float) -> float:
    if solve == "median":
        if not 0 < case.structure.collapse.median < math.inf:
            raise InputError("the fragility curve never passes a probability of 0.5, so it has no median to solve for")
        return case.structure.collapse.median
    if solve == "resistance-factor":
        return terms.resistance_factor * factor
    curve = case.design_action.curve
    level = factor * _design_level(case, terms, solve)
    rate = float(curve.rate(math.log(level)))
    if not rate or not math.isclose(float(curve.ln_level(rate)), math.log(level), abs_tol=1e-3):
        raise InputError(
            f"cannot be reached: it takes a design motion of {level:.3g} g, which has no return period on this hazard"
        )
    return 1 / rate


def _design_level(case: Case, terms: Terms, solve: str) -> float:
    if solve == "median":
        return float(np.exp(case.structure.collapse.ln_capacity(ndtri(terms.fractile)))) / terms.resistance_factor
    return case.design_action.design_motion(
        terms.local_return_period if solve == "local-return-period" else terms.return_period
    )


def _refine_worst_case(survey: Survey, value: float, figure: str, *, whole: bool) -> float:
    """Raise the value until the worst case meets the target by its own integral, which is finer than the survey's."""
    figures = np.where(survey.weights > 0, survey.at(value, survey.metric), -1)
    site, number = divmod(int(figures.argmax()), len(survey.classes))

    def excess(trial: float) -> float:
        case = _governing_case(survey, site, number, trial)
        return float(getattr((case.over_period() if whole else case).integrate(), figure)) - survey.objective.target

    if excess(value) <= 0 or excess(value * _SURVEY_ERROR) > 0:
        return value
    from scipy.optimize import brentq

    return float(brentq(excess, value, value * _SURVEY_ERROR, rtol=1e-9))


def _governing_case(survey: Survey, site: int, number: int, value: float) -> Case:
    case = survey.classes[number].case_in(survey.region.at(site))
    if survey.solve != "median":
        return just_meeting(case, with_value(survey.terms, survey.solve, value))
    case, local = with_common_median(case), survey.terms.design(local=True)
    return with_objects_at(case.scale_capacity(value / case.structure.collapse.median), local, those_with_curves=True)

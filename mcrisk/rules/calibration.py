"""The value of a capacity, or of a rule's parameter, that meets a target."""

import math
from dataclasses import dataclass

from mcrisk.analytic.risk.required_capacity import NOTABLE_JUMP
from mcrisk.assessment.case import Case
from mcrisk.assessment.risk import Assessment, assess
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.building.risk_metrics import (
    METRIC_NAMED,
)
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.rules.budget import local_period_in_budget
from mcrisk.rules.edition import edition_reservations
from mcrisk.rules.medians import median_reservations
from mcrisk.rules.region.notices import check_risk_targeted_levels, list_case_notices
from mcrisk.rules.region.objectives import OBJECTIVES
from mcrisk.rules.region.search import find_values
from mcrisk.rules.region.setup import survey_of
from mcrisk.rules.region.sites import Places
from mcrisk.rules.region.summary import OverRegion, Summary, notices_on, summarise, survey_error_notices, with_region
from mcrisk.rules.region.survey import Survey
from mcrisk.rules.solution import compute_design_level, solve_one_case
from mcrisk.rules.terms import (
    Terms,
    importance_factor,
    reference_case,
    terms_of,
    uses_code_building,
    with_value,
)
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, unused_sections
from mcrisk.simulation.estimate import Estimate
from mcrisk.simulation.streams import DEFAULT_SEED

UNKNOWNS = ("median", "return-period", "resistance-factor", "local-return-period", "fractile")
MEASURES = (
    "individual-risk",
    "individual-risk-lower",
    "individual-risk-upper",
    "collapse-probability",
    "collapse-rate",
    "period-individual-risk",
    "period-collapse-probability",
)


@dataclass(frozen=True, kw_only=True)
class Calibration(OverRegion, Result):
    """This result holds the median capacity, or the parameter of a design rule, that meets a risk target.

    `value` is the solution for the unknown `solve`: a median in g, a return period in years, a resistance factor or a
    fractile. The risk metric `measure` then meets `target`; both are per year, unless the metric is over the period.
    `rule` has the solution filled in. `median` is the building's median collapse capacity in g, which includes any
    capacity factor; a `value` that is a median does not.

    A calibration for each class has their solutions in `values`. `value` is then the most demanding of those that have
    a weight, and the governing case is that class at its worst site.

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
    values: dict[str, float] | None = None

    def _tables(self) -> Tables:
        names = ("solve", "measure", "target", "value", "median", "design_level", "importance_factor")
        tables = {"calibration": [{name: getattr(self, name) for name in names}]}
        if self.values:
            tables["values"] = [
                {"class": name, self.solve.replace("-", "_"): value} for name, value in self.values.items()
            ]
        return {**tables, **self._region_tables(), **self.confirmation._tables()}


def calibrate(
    scenario: Scenario,
    *,
    solve: str = "median",
    measure: str = "individual-risk",
    target: float | None = None,
    sites: Places | None = None,
    objective: str | None = None,
    per_class: bool = False,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Calibration:
    """Solve by integration for one of UNKNOWNS, so that one of MEASURES equals `target`; confirm by simulation.

    The default target is the scenario's limit on the individual risk, times its years for a measure over the period.
    Annual measures are then of the worst year. The rule, the `sites` and the classes are those
    of `check_rule`. Over them the `objective` is "least-squares" on β (the default), the "mean", or the "worst" case.
    With `per_class`, each class meets it over the sites with a value of its own.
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
    metric = METRIC_NAMED[figure]
    if per_class:
        _require_classes(scenario)
        objective = objective or OBJECTIVES[0]  # which makes the typologies the classes, even without sites
    survey = survey_of(
        scenario,
        sites,
        objective,
        solve,
        metric,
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
    has_many_cases = survey is not None and survey.weights.size > 1
    if survey is not None and has_many_cases:
        values = find_values(survey, per_class=per_class)
        region, case, number = summarise(survey, values, per_class=per_class)
        value = values[number]
    else:
        case, value = solve_one_case(starts[0], terms, solve, metric, target, whole=whole)
        values, number = [value], 0
        region = summarise(survey, values, only_case=case).region if survey else OverRegion()
    solved, confirmation = with_value(terms, solve, value), assess(case, plan, context.without_progress())
    level = compute_design_level(case, solved, solve)
    notices: list[Notice] = [*(notices_on(survey) if survey else unused_sections(scenario, *ONE_BUILDING, "rule"))]
    achieved = getattr(confirmation.period if whole else confirmation, figure)
    notices += edition_reservations(scenario, survey.typologies if survey else ())
    notices += _median_notices(scenario, survey, starts, case, solve, values)
    if (solve != "median" or has_many_cases) and (redesigned := _redesigned_objects(starts)):
        text = f"These falling objects are designed by the rule too, so their own medians are not used: {redesigned}."
        notices.append(Notice(text, NoticeKind.UNUSED, "building.falling_objects"))
    notices += survey_error_notices(region, figure, achieved.analytic)
    notices += _verdict_notices(scenario, measure, target) if survey else []
    notices += [] if has_many_cases else _jump_notices(achieved.analytic, target)
    of_cases = list(confirmation.notices)
    if survey:
        of_cases = list_case_notices(survey, Summary(region, case, number), values, of_cases)
        notices += check_risk_targeted_levels(survey)
    names = [building_class.name for building_class in survey.classes] if survey else []
    calibration = Calibration(
        scenario=scenario,
        seed=seed,
        solve=solve,
        measure=measure,
        target=target,
        value=value,
        values=dict(zip(names, values, strict=True)) if per_class else None,
        median=case.structure.collapse.median,
        design_level=level,
        importance_factor=importance_factor(case.design_action.curve, level),
        rule=solved,
        budget_value=local_period_in_budget(case, terms, target) if solve == "local-return-period" else None,
        achieved=achieved,
        confirmation=confirmation,
        notices=tuple(dict.fromkeys([*of_cases, *notices])),
    )
    return with_region(calibration, region)


def _median_notices(
    scenario: Scenario, survey: Survey | None, starts: list[Case], solved: Case, solve: str, values: list[float]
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
    if survey and survey.typologies:
        return [
            reservation
            for building_class, start, median in zip(survey.classes, starts, values, strict=True)
            for reservation in median_reservations(start, building_class.building, median, building_class.name)
        ]
    return [] if uses_code_building(scenario) else median_reservations(starts[0], scenario.building, values[0])


def _redesigned_objects(cases: list[Case]) -> str:
    """Return the names of the falling objects whose own capacity the rule replaces."""
    names = [
        falling.name for case in cases for falling in case.structure.falling_objects if not falling.follows_building
    ]
    return ", ".join(dict.fromkeys(names))


def _jump_notices(integrated: float | None, target: float) -> list[Notice]:
    """Return a notice if the solution for one case misses the target, because the integral jumps there."""
    if integrated is None or abs(integrated / target - 1) <= NOTABLE_JUMP:
        return []
    text = (
        f"No value gives the target exactly, because the integral jumps past it where its steps are refined. This "
        f"solution is on the safe side of the jump, and gives {integrated:.4g} in place of {target:g}."
    )
    return [Notice(text, NoticeKind.ACCURACY, "target")]


def _verdict_notices(scenario: Scenario, measure: str, target: float) -> list[Notice]:
    """Return a notice if the verdicts of the cases are on something else than what is calibrated."""
    if measure == "individual-risk" and target == scenario.target:
        return []
    text = (
        f"The verdict of each case compares its annual individual risk with the scenario's target of "
        f"{scenario.target:g}, as 'mcrisk run' does. It is not about the target of this calibration."
    )
    return [Notice(text, NoticeKind.ASSUMPTION, "target")]


def _require_classes(scenario: Scenario) -> None:
    if not scenario.typologies and not (scenario.rule and scenario.rule.weights):
        raise InputError(
            "needs classes of building; give them as [typologies.NAME], or name V7's in rule.weights", "per_class"
        )

"""What a semi-probabilistic rule promises, beside what it delivers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.analytic.form.two_variables import solve_form
from mcrisk.analytic.risk.required_capacity import compute_design_factor
from mcrisk.assessment.case import Case, build_case
from mcrisk.assessment.risk import Assessment, assess
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.structure import Structure
from mcrisk.core.errors import InputError
from mcrisk.core.result import Result, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.rules.budget import Budget, Line, budget_of, code_budget_of
from mcrisk.rules.capacities import nominal_collapse, nominal_object_curve
from mcrisk.rules.edition import edition_reservations
from mcrisk.rules.region.notices import list_case_notices
from mcrisk.rules.region.setup import survey_of
from mcrisk.rules.region.sites import Places
from mcrisk.rules.region.summary import OverRegion, notices_on, summarise, survey_error_notices, with_region
from mcrisk.rules.terms import Terms, importance_factor, just_meeting, reference_case, terms_of
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, unused_sections
from mcrisk.simulation.streams import DEFAULT_SEED

DISPERSIONS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


@dataclass(frozen=True)
class UnityCheck:
    """This is the unity check of the structure or of one falling object.

    `value` is the design motion over the design resistance, which is without any capacity factor; 1 or less passes.
    """

    name: str
    value: float
    passes: bool


@dataclass(frozen=True)
class AtDispersion:
    """This row holds the risk of a building that just meets the rule, with one lognormal `dispersion`.

    `median` is its collapse capacity in g. `collapse_probability` and `individual_risk` are annual. `alpha_r` and
    `alpha_s` are the FORM sensitivity factors of the resistance and of the seismic action.
    """

    dispersion: float
    median: float
    collapse_probability: float
    individual_risk: float
    alpha_r: float | None
    alpha_s: float | None
    meets_target: bool


@dataclass(frozen=True, kw_only=True)
class RuleCheck(OverRegion, Result):
    """This result compares the risk that a semi-probabilistic design rule promises with the risk that it delivers.

    `delivered` is the assessment of a building that just meets the `rule`, and `dispersions` repeats it by integration
    for other dispersions. `unity_checks` are for the scenario's own building. `design_level` is the design motion in g,
    and `importance_factor` its ratio to the 475-year motion.

    The ratios are delivered over promised: of the annual collapse probability, and of the individual risk to the
    budget's upper total. `value` is the rule's return period in years, which the `own_value` of each of the `cases`
    stands against.

    `budget` uses the building's own collapse states and falling objects. `code_budget` uses those that NPR 9998
    assumes, and so is the code's own promise; it and `code_risk_ratio` are None for a rule of the user's own.
    """

    scenario: Scenario
    seed: int
    rule: Terms
    value: float
    design_level: float
    importance_factor: float | None
    budget: Budget
    delivered: Assessment
    probability_ratio: float
    risk_ratio: float
    code_budget: Budget | None = None
    code_risk_ratio: float | None = None
    unity_checks: list[UnityCheck]
    dispersions: list[AtDispersion]

    @property
    def differing_code_budget(self) -> Budget | None:
        """The code's own budget, if the building's consequences make `budget` differ from it."""
        code = self.code_budget
        if code is None or np.allclose([code.lower, code.upper], [self.budget.lower, self.budget.upper], 1e-3, 0):
            return None
        return code

    def _tables(self) -> Tables:
        tables: dict[str, Sequence[Line | AtDispersion | UnityCheck]] = {
            "budget": self.budget.lines,
            "code_budget": self.code_budget.lines if self.code_budget else [],
            "dispersions": self.dispersions,
            "unity_checks": self.unity_checks,
        }
        own = {name: [field_values(row) for row in rows] for name, rows in tables.items() if rows}
        return {**self._region_tables(), **own, **self.delivered._tables()}


def check_rule(
    scenario: Scenario,
    *,
    dispersions: Sequence[float] = DISPERSIONS,
    sites: Places | None = None,
    objective: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> RuleCheck:
    """The scenario's `[rule]`; without one, its building's design rule, or else NPR 9998:2020.

    `sites` has the columns `lon` and `lat`, and may have `vs30`, `weight` and `name`. The classes are the scenario's
    typologies. The `objective` sets the risk-targeted motion of a site that has several.
    """
    if not 1 <= len(dispersions) <= 1000 or not all(0 <= dispersion <= 5 for dispersion in dispersions):
        raise InputError("must be numbers from 0 to 5", "dispersions")
    terms, plan = terms_of(scenario), SamplingPlan.from_options(None, precision, None, seed)
    survey = survey_of(
        scenario,
        sites,
        objective,
        "return-period",
        INDIVIDUAL_RISK,
        scenario.target,
        context,
    )
    if survey:
        summary = summarise(survey, None)
        region, case, _ = summary
    else:
        region, case = OverRegion(), just_meeting(reference_case(scenario), terms)
    own = scenario.building and not (survey and survey.classes[0].building)
    budget, delivered = budget_of(case, terms), assess(case, plan, context.without_progress())
    code_budget = code_budget_of(case, terms)
    level, notices = case.design_action.design_motion(terms.return_period), list(delivered.notices)
    if survey:
        notices = list_case_notices(survey, summary, None, notices)
    notices += edition_reservations(scenario, survey.typologies if survey else ())
    notices += notices_on(survey) if survey else unused_sections(scenario, *ONE_BUILDING, "rule")
    notices += survey_error_notices(region, "individual_risk", delivered.individual_risk.analytic)
    check = RuleCheck(
        scenario=scenario,
        seed=seed,
        rule=terms,
        value=terms.return_period,
        design_level=level,
        importance_factor=importance_factor(case.design_action.curve, level),
        budget=budget,
        delivered=delivered,
        probability_ratio=_ratio(delivered.collapse_probability.analytic, budget.collapse_probability),
        risk_ratio=_ratio(delivered.individual_risk.analytic, budget.upper),
        code_budget=code_budget,
        code_risk_ratio=_ratio(delivered.individual_risk.analytic, code_budget.upper) if code_budget else None,
        unity_checks=_unity_checks(build_case(case.scenario), terms) if own else [],
        dispersions=[_at_dispersion(case, terms, dispersion) for dispersion in sorted(dispersions)],
        notices=tuple(dict.fromkeys(notices)),
    )
    return with_region(check, region)


def _ratio(delivered: float | None, promised: float) -> float:
    return (delivered or 0.0) / promised if promised else math.nan


def _unity_checks(case: Case, terms: Terms) -> list[UnityCheck]:
    """Where a logic tree varies the building, its worst variant counts."""
    worst: dict[str, float] = {}
    for structure in (own.structure for own, _ in case.weighted_variants):
        parts = [("global collapse", nominal_collapse(structure), terms.design())]
        parts += [
            (e.name, nominal_object_curve(structure, e), terms.design(local=True)) for e in structure.falling_objects
        ]
        worst |= {
            name: max(worst.get(name, 0), compute_design_factor(case.design_action, curve, design))
            for name, curve, design in parts
        }
    return [UnityCheck(name, value, value <= 1 + 1e-9) for name, value in worst.items()]


def _at_dispersion(case: Case, terms: Terms, dispersion: float) -> AtDispersion:
    """Every curve made lognormal with this dispersion. States keep the ratios of their medians."""

    def lognormal(curve: Fragility) -> Fragility:
        return Lognormal(max(min(float(curve.ln_capacity(0.0)), 12), -12), dispersion)

    def reshaped(own: Case) -> Structure:
        stages = tuple(replace(stage, curve=lognormal(stage.curve)) for stage in own.structure.stages)
        falling_objects = tuple(replace(falling, curve=None) for falling in own.structure.falling_objects)
        return replace(own.structure, stages=stages, falling_objects=falling_objects)

    varied = just_meeting(case.change_variants(reshaped), terms)
    figures, collapse = varied.integrate(), varied.structure.collapse
    found, risk = solve_form(varied.hazard_curve, collapse), figures.individual_risk
    safe = risk <= case.scenario.target
    return AtDispersion(
        dispersion, collapse.median, figures.collapse_probability, risk, found.alpha_r, found.alpha_s, safe
    )

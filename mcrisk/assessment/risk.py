"""The risk of one building: simulated, integrated, by FORM, or all three side by side."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from mcrisk.analytic.form.two_variables import Form, first_order, form_notices
from mcrisk.analytic.risk.risk_integral import MotionBins, failure_probability, outcomes
from mcrisk.assessment.branches import BranchRisk, integrate_branch_risks
from mcrisk.assessment.case import Case, case_of
from mcrisk.assessment.comparison import NEGLIGIBLE, disagreement
from mcrisk.assessment.fractiles import Choice, check_mean_hazard_of_period, compute_risk_spread
from mcrisk.assessment.notices.building import add_formula_error, find_formula_error, formula_margin
from mcrisk.assessment.notices.hazard import BeyondCurve, beyond_curve, cautions
from mcrisk.assessment.period import OF_PERIOD, PeriodRisk, integrate_period, simulate_period
from mcrisk.assessment.sampling import Plan, sample
from mcrisk.assessment.verdict import decide_verdict
from mcrisk.building.risk_metrics import (
    METRICS,
    RiskMetrics,
    metrics_by_name,
    metrics_from_values,
)
from mcrisk.core.result import Result
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, unused_sections
from mcrisk.simulation.estimate import Estimate, beside, estimate_columns, relative_error
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from pandas import DataFrame

_ANY_PRECISION = 0.5  # for a negligible risk, which could take minutes to sample precisely
_FEW_COLLAPSES = 0.2  # the relative standard error from which an interval covers less often than it states


@dataclass(frozen=True, kw_only=True)
class Integral(RiskMetrics[float], Result):
    """`integration_error` is the estimated relative error of the individual risk."""

    scenario: Scenario
    median: float
    integration_error: float
    period: PeriodRisk | None = None

    def _tables(self) -> dict[str, Any]:
        rows = [{"figure": name, "analytic": value} for name, value in metrics_by_name(self).items()]
        return {"risk": rows} | _years(self.period)


@dataclass(frozen=True, kw_only=True)
class FormResult(Form, Result):
    scenario: Scenario

    def _tables(self) -> dict[str, Any]:
        return self._form_tables()


@dataclass(frozen=True, kw_only=True)
class Simulation(RiskMetrics[Estimate], Result):
    """`samples` counts the events of method `importance`, and `years` those of `direct`.

    With a `period`, the annual figures are those of its worst year.
    """

    scenario: Scenario
    seed: int
    method: str
    precision: float | None
    samples: int | None
    years: int | None
    median: float
    period: PeriodRisk | None = None
    _trace: dict[int, Estimate] = field(repr=False)

    def _tables(self) -> dict[str, Any]:
        figures: dict[str, Any] = metrics_by_name(self)
        figures |= {f"period.{name}": getattr(self.period, name) for name in OF_PERIOD if self.period}
        rows = [{"figure": name, **estimate_columns(value)} for name, value in figures.items()]
        return {"risk": rows} | _years(self.period)


@dataclass(frozen=True, kw_only=True)
class Assessment(Simulation):
    """`meets_target` is None when it is too close to call, or when the evidence supports no verdict.

    `integration_error` is the estimated relative error of the integrated individual risk.
    `contributions` splits the upper bound of the individual risk over states and falling objects, by integration.
    With a logic tree the figures are its mean, and `fractiles` and `choices` show its spread.
    """

    target: float
    verdict: str
    meets_target: bool | None
    agrees: bool
    form: Form
    effective_dispersion: float
    integration_error: float
    contributions: dict[str, float]
    beyond_curve: BeyondCurve | None
    fractiles: dict[str, dict[str, float]] | None = None
    choices: list[Choice] | None = None
    branches: list[BranchRisk] | None = None
    _case: Case = field(repr=False)

    def _tables(self) -> dict[str, Any]:
        tables = super()._tables() | self.form._form_tables()
        of_tree = {name: list(map(asdict, getattr(self, name) or ())) for name in ("choices", "branches")}
        of_tree["fractiles"] = [{"figure": name, **values} for name, values in (self.fractiles or {}).items()]
        return tables | {name: rows for name, rows in of_tree.items() if rows}


R = TypeVar("R", Integral, FormResult, Simulation, Assessment)


def integrate(scenario: Scenario, *, context: RunContext = SERIAL) -> Integral:
    """The annual figures by numerical integration."""
    case = case_of(scenario)
    context.report(1 / 4)
    integrated = case.integrate()
    context.report(2 / 4)
    integration_error = _integration_error(case)
    context.report(3 / 4)
    integral = Integral(
        **vars(integrated),
        scenario=scenario,
        median=case.structure.collapse.median,
        integration_error=integration_error,
        period=integrate_period(case),
        notices=(*cautions(case), *check_mean_hazard_of_period(case)),
    )
    return _alone(integral)


def form(scenario: Scenario, *, context: RunContext = SERIAL) -> FormResult:
    """FORM for global collapse, on the year's largest motion and the capacity or its basic variables."""
    case = case_of(scenario)
    context.report(1 / 3)
    found = first_order(case.curve, case.structure.collapse)
    context.report(2 / 3)
    notices = cautions(case) + form_notices(found, case.structure.collapse)
    return _alone(FormResult(**vars(found), scenario=scenario, notices=tuple(notices)))


def simulate(
    scenario: Scenario,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> Simulation:
    """The annual figures by simulation. One seed gives the same bits on any number of workers.

    `method` is "importance", the default, or "direct", which `years` implies. Sampling stops when the individual
    risk has the relative standard error `precision` (default 0.005); "direct" runs 1e8 years unless either is given.
    `on_collapses` receives the collapse years of "direct", block by block.
    """
    plan, case = Plan.of(method, precision, years, seed), case_of(scenario)
    simulation, alarms = _simulation(case, plan, context, on_collapses)
    return _alone(replace(simulation, notices=(*alarms, *simulation.notices)))


def run(
    scenario: Scenario,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
    branches: bool = False,
) -> Assessment:
    """Simulation beside integration, with FORM and a verdict. The options are those of `simulate`.

    With `branches`, the risk is also integrated for each branch of the logic tree.
    """
    plan, case = Plan.of(method, precision, years, seed), case_of(scenario)
    by_branch = integrate_branch_risks(case) if branches else None
    return _alone(replace(assess(case, plan, context, on_collapses), branches=by_branch))


def _alone(result: R) -> R:
    """The result of a command that takes the one building and nothing more."""
    return replace(result, notices=(*result.notices, *unused_sections(result.scenario, *ONE_BUILDING)))


def assess(
    case: Case,
    plan: Plan,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> Assessment:
    integrated, structure, target = case.integrate(), case.structure, case.scenario.target
    simulation, in_period = _simulation(case, plan, context, on_collapses)
    values = {
        name: beside(value, metrics_by_name(integrated)[name]) for name, value in metrics_by_name(simulation).items()
    }
    alarms = disagreement(values, case.integration_errors, counted=plan.method == "direct")
    alarms = alarms or in_period
    verdict, meets_target = decide_verdict(case, values["individual_risk"], _integration_error(case), agrees=not alarms)
    found = first_order(case.curve, structure.collapse)
    fractiles, choices, on_tree = compute_risk_spread(case, plan.seed)
    notices = (*alarms, *simulation.notices, *on_tree, *form_notices(found, structure.collapse))
    compared = replace(
        simulation, notices=notices, **vars(metrics_from_values(list(values.values()), list(simulation.states)))
    )
    return Assessment(
        **vars(compared),
        target=target,
        verdict=verdict,
        meets_target=meets_target,
        agrees=not alarms,
        form=found,
        effective_dispersion=structure.collapse.effective_dispersion,
        integration_error=_integration_error(case),
        contributions=_contributions(case),
        beyond_curve=beyond_curve(case),
        fractiles=fractiles,
        choices=choices,
        _case=case,
    )


def _integration_error(case: Case) -> float:
    """Return the relative error of the integrated individual risk, from the quadrature and from any formula."""
    return case.integration_errors["individual_risk"] + formula_margin(find_formula_error(case))


def _simulation(
    case: Case,
    plan: Plan,
    context: RunContext,
    on_collapses: Callable[[DataFrame], None] | None,
) -> tuple[Simulation, list[str]]:
    """With an alarm if the figures of its period disagree with integration."""
    asked = plan.precision
    if plan.method == "importance" and max(metrics_by_name(case.integrate()).values()) < NEGLIGIBLE:
        plan = replace(plan, precision=_ANY_PRECISION)
    sampled = sample(case, plan, context, on_collapses)
    period, alarms = simulate_period(case, sampled.figures, plan, context)
    notices, risk = cautions(case) + check_mean_hazard_of_period(case, plan.seed), sampled.figures.individual_risk
    if risk.std_error is None:
        notices.append("The sample holds no death, so the individual risk has only an upper bound.")
    elif plan.precision and relative_error(risk) > plan.precision * 1.001:
        notices.append(
            f"Sampling reached its limit at a precision of {relative_error(risk):.2g}, not {plan.precision:g}."
        )
    collapse = sampled.figures.collapse_probability
    if plan.method == "importance" and _FEW_COLLAPSES < relative_error(collapse) < math.inf:
        notices.append(
            "The sample holds so few collapses that the intervals of the collapse figures may be too narrow. "
            "Use their integrated values, or ask for a smaller precision."
        )
    return Simulation(
        **vars(add_formula_error(sampled.figures, case)),
        scenario=case.scenario,
        seed=plan.seed,
        method=plan.method,
        precision=asked,
        samples=None if plan.years else sampled.size,
        years=sampled.size if plan.years else None,
        median=case.structure.collapse.median,
        notices=tuple(notices),
        period=period,
        _trace=sampled.trace,
    ), alarms


def _years(period: PeriodRisk | None) -> dict[str, Any]:
    return {"years": list(map(vars, period.by_year))} if period else {}


def _contributions(case: Case) -> dict[str, float]:
    structure, risks = case.structure, dict[str, float]()
    if case.variants:
        for own, weight in case.buildings:
            risks |= {name: risks.get(name, 0) + weight * risk for name, risk in _contributions(own).items()}
        return risks
    bins = MotionBins.of(case.curve, structure.thresholds)
    by_state = outcomes(replace(structure, falling_objects=()), bins.ln_levels)[len(METRICS) :]
    deaths = structure.p_death * (by_state @ (bins.rates if structure.per_event else bins.annual))
    risks |= zip((state.name for state in structure.states), deaths.tolist(), strict=True)
    for falling in structure.falling_objects:
        fails = failure_probability(case.curve, falling.curve or structure.collapse)
        risks[falling.name] = falling.count * falling.p_death * fails
    return risks | case.risks_of_parts()

"""The risk of one building: by integration, by FORM, by simulation, or by all three with a verdict.

`assess` outlines a whole run. The simulation and the integration share the model of section 1 of docs/method.md, but
the estimates of one do not rest on the other. Their agreement therefore checks the calculation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from mcrisk.analytic.form.two_variables import list_form_notices, solve_form
from mcrisk.assessment.branches import integrate_branch_risks
from mcrisk.assessment.case import Case, build_case
from mcrisk.assessment.comparison import NEGLIGIBLE, attach_analytic_values, check_agreement
from mcrisk.assessment.contributions import compute_risk_beyond_curve, split_risk_by_cause
from mcrisk.assessment.notices.building import add_formula_error, find_formula_error, formula_margin
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.period import integrate_period, simulate_period
from mcrisk.assessment.results import Assessment, FormResult, Integral, Simulation, metric_fields
from mcrisk.assessment.risk_tree import check_mean_hazard_of_period, compute_risk_spread
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.assessment.verdict import decide_verdict
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, unused_sections
from mcrisk.simulation.estimate import Estimate, relative_error
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Assessment", "FormResult", "Integral", "Simulation", "assess", "form", "integrate", "run", "simulate"]

_PRECISION_IF_NEGLIGIBLE = 0.5  # a negligible risk could take minutes to sample precisely
_FEW_COLLAPSES = 0.2  # the relative standard error from which an interval covers less often than it states

R = TypeVar("R", Integral, FormResult, Simulation, Assessment)


def assess(
    case: Case,
    plan: SamplingPlan,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> Assessment:
    """Integrate and simulate the risk of a case, check each against the other, and give the verdict."""
    # Compute every risk metric twice.
    integrated = case.integrate()
    simulated, period_disagreements = _simulate_case(case, plan, context, on_collapses)
    estimates = attach_analytic_values(simulated, integrated)

    # Test whether the two methods agree, by Eq. (5.6). One notice of a disagreement is enough.
    is_counted = plan.method == "direct"
    annual_disagreements = check_agreement(metrics_by_name(estimates), case.integration_errors, counted=is_counted)
    disagreements = annual_disagreements or period_disagreements
    agrees = not disagreements

    # Compare the individual risk with the target.
    integration_error = _estimate_integration_error(case)
    verdict, meets_target = decide_verdict(case, estimates.individual_risk, integration_error, agrees=agrees)

    # Explain the risk. None of this changes the verdict.
    collapse_fragility = case.structure.collapse
    form_solution = solve_form(case.hazard_curve, collapse_fragility)
    spread = compute_risk_spread(case, plan.seed)
    contributions = split_risk_by_cause(case)
    model = case.hazard_model()
    beyond_curve = compute_risk_beyond_curve(case, model) if isinstance(model, CurveHazard) else None

    return Assessment(
        **metric_fields(estimates),
        scenario=case.scenario,
        seed=simulated.seed,
        method=simulated.method,
        precision=simulated.precision,
        samples=simulated.samples,
        years=simulated.years,
        median=simulated.median,
        period=simulated.period,
        target=case.scenario.target,
        verdict=verdict,
        meets_target=meets_target,
        agrees=agrees,
        form=form_solution,
        effective_dispersion=collapse_fragility.effective_dispersion,
        integration_error=integration_error,
        contributions=contributions,
        beyond_curve=beyond_curve,
        fractiles=spread.fractiles,
        choices=spread.choices,
        notices=(
            *disagreements,
            *simulated.notices,
            *spread.notices,
            *list_form_notices(form_solution, collapse_fragility),
        ),
        _trace=simulated._trace,
        _case=case,
    )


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
    """Return the assessment of the scenario's building: simulation, integration, FORM and the verdict.

    The options are those of `simulate`. With `branches`, the risk is also integrated on each branch of the logic tree.
    """
    plan = SamplingPlan.from_options(method, precision, years, seed)
    case = build_case(scenario)
    # The branches come first, so that a scenario without a logic tree is refused before the simulation.
    branch_risks = integrate_branch_risks(case) if branches else None
    assessment = assess(case, plan, context, on_collapses)
    return _note_unused_sections(replace(assessment, branches=branch_risks))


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
    """Return the annual risk metrics by simulation. One seed gives the same bits on any number of workers.

    `method` is "importance", the default, or "direct", which `years` implies. Sampling stops when the individual
    risk has the relative standard error `precision` (default 0.005); "direct" runs 1e8 years unless either is given.
    `on_collapses` receives the collapse years of "direct", block by block.
    """
    plan = SamplingPlan.from_options(method, precision, years, seed)
    case = build_case(scenario)
    simulation, period_disagreements = _simulate_case(case, plan, context, on_collapses)
    return _note_unused_sections(replace(simulation, notices=(*period_disagreements, *simulation.notices)))


def integrate(scenario: Scenario, *, context: RunContext = SERIAL) -> Integral:
    """Return the annual risk metrics by numerical integration: Eqs. (1.6), (5.1) and (5.2)."""
    case = build_case(scenario)
    context.report(1 / 4)
    integrated = case.integrate()
    context.report(2 / 4)
    integration_error = _estimate_integration_error(case)
    context.report(3 / 4)
    integral = Integral(
        **metric_fields(integrated),
        scenario=scenario,
        median=case.structure.collapse.median,
        integration_error=integration_error,
        period=integrate_period(case),
        notices=(*check_case(case), *check_mean_hazard_of_period(case)),
    )
    return _note_unused_sections(integral)


def form(scenario: Scenario, *, context: RunContext = SERIAL) -> FormResult:
    """Return the first-order reliability (FORM) analysis of global collapse: Eqs. (6.1) to (6.8).

    Its variables are the largest ground motion of the year, and the capacity or the basic variables of its formula.
    """
    case = build_case(scenario)
    context.report(1 / 3)
    solution = solve_form(case.hazard_curve, case.structure.collapse)
    context.report(2 / 3)
    result = FormResult(
        scenario=scenario,
        beta=solution.beta,
        probability=solution.probability,
        alpha_r=solution.alpha_r,
        alpha_s=solution.alpha_s,
        level=solution.level,
        return_period=solution.return_period,
        fractile=solution.fractile,
        variables=solution.variables,
        other_design_points=solution.other_design_points,
        notices=(*check_case(case), *list_form_notices(solution, case.structure.collapse)),
    )
    return _note_unused_sections(result)


def _simulate_case(
    case: Case, plan: SamplingPlan, context: RunContext, on_collapses: Callable[[DataFrame], None] | None
) -> tuple[Simulation, list[Notice]]:
    """Return the simulation of a case, and a notice if the metrics of its period disagree with integration."""
    requested_precision = plan.precision
    if plan.method == "importance" and max(metrics_by_name(case.integrate()).values()) < NEGLIGIBLE:
        # A negligible risk could take minutes to sample precisely. The result's errors show the precision reached.
        plan = replace(plan, precision=_PRECISION_IF_NEGLIGIBLE)
    sampled = sample_case(case, plan, context, on_collapses)
    period, period_disagreements = simulate_period(case, sampled.metrics, plan, context)
    notices = (*check_case(case), *check_mean_hazard_of_period(case, plan.seed), *_check_sample(sampled.metrics, plan))
    simulation = Simulation(
        **metric_fields(add_formula_error(sampled.metrics, case)),
        scenario=case.scenario,
        seed=plan.seed,
        method=plan.method,
        precision=requested_precision,
        samples=None if plan.years else sampled.size,
        years=sampled.size if plan.years else None,
        median=case.structure.collapse.median,
        period=period,
        notices=notices,
        _trace=sampled.trace,
    )
    return simulation, period_disagreements


def _check_sample(estimates: RiskMetrics[Estimate], plan: SamplingPlan) -> list[Notice]:
    """Return notices if the sample is too small for the precision of the plan, or for reliable intervals."""
    notices = []
    risk = estimates.individual_risk
    if risk.std_error is None:
        text = "The sample holds no death, so the individual risk has only an upper bound."
        notices.append(Notice(text, NoticeKind.ACCURACY))
    elif plan.precision and relative_error(risk) > plan.precision * 1.001:
        text = f"Sampling reached its limit at a precision of {relative_error(risk):.2g}, not {plan.precision:g}."
        notices.append(Notice(text, NoticeKind.ACCURACY, "precision"))
    if plan.method == "importance" and _FEW_COLLAPSES < relative_error(estimates.collapse_probability) < math.inf:
        text = (
            "The sample holds so few collapses that the intervals of the collapse figures may be too narrow. "
            "Use their integrated values, or ask for a smaller precision."
        )
        notices.append(Notice(text, NoticeKind.ACCURACY, "precision"))
    return notices


def _estimate_integration_error(case: Case) -> float:
    """Return the relative error of the integrated individual risk: Eq. (5.5), plus the margin of any formula."""
    return case.integration_errors["individual_risk"] + formula_margin(find_formula_error(case))


def _note_unused_sections(result: R) -> R:
    """Return the result with a notice for each section of the scenario that one building has no use for."""
    return replace(result, notices=(*result.notices, *unused_sections(result.scenario, *ONE_BUILDING)))

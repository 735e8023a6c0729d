"""The risk over a period of years, Eqs. (1.25) and (1.26), and in each of its years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import ndtri

from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import attach_analytic_values, check_agreement
from mcrisk.assessment.notices.building import add_formula_error
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name
from mcrisk.core.notices import Notice
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate
from mcrisk.simulation.streams import derive_seeds

PERIOD_METRICS = ("collapse_probability", "individual_risk")
"""The risk metrics that are reported for a whole period."""


@dataclass(frozen=True)
class YearRisk:
    """The integrated risk in one year of a period.

    It holds for a building that stands at the start of the year. Its survival of the earlier years is not taken as
    evidence of its capacity.
    """

    year: int
    collapse_probability: float
    individual_risk: float


@dataclass(frozen=True)
class PeriodRisk:
    """The risk over a number of `years` from the year `start`. The capacity is drawn once for the whole period.

    `beta` is the reliability index of collapse in the period. `worst_year` has the highest individual risk.
    `meets_from` is the first year from which every year meets the target, or None if the last year does not.
    """

    start: int
    years: int
    collapse_probability: Estimate | float
    individual_risk: Estimate | float
    beta: float
    worst_year: int
    meets_from: int | None
    by_year: list[YearRisk]


def integrate_period(case: Case) -> PeriodRisk | None:
    """Return the integrated risk over the scenario's period, or None if it has no period."""
    if case.timeline is None:
        return None
    years = case.timeline.years
    period_metrics = case.over_period().integrate()
    by_year = [
        YearRisk(year, metrics.collapse_probability, metrics.individual_risk)
        for year, metrics in zip(years, case.integrate_each_year(), strict=True)
    ]
    exceeds_target = [year_risk.individual_risk > case.scenario.target for year_risk in by_year]
    return PeriodRisk(
        start=years[0],
        years=len(years),
        collapse_probability=period_metrics.collapse_probability,
        individual_risk=period_metrics.individual_risk,
        beta=float(-ndtri(period_metrics.collapse_probability)),  # Eq. (1.26)
        worst_year=(case.years or years)[0],
        meets_from=find_first_year_meeting_target(years, exceeds_target),
        by_year=by_year,
    )


def find_first_year_meeting_target(years: range, failing: Sequence[float]) -> int | None:
    """Return the first year from which no year fails the target, or None if the last year fails it.

    `failing` has a value for each year, which is not zero if the target is not met in that year.
    """
    failing_years = [year for year, fails in zip(years, failing, strict=True) if fails]
    first_year = failing_years[-1] + 1 if failing_years else years[0]
    return first_year if first_year in years else None


def simulate_period(
    case: Case, annual: RiskMetrics[Estimate], plan: SamplingPlan, context: RunContext
) -> tuple[PeriodRisk | None, list[Notice]]:
    """Return the simulated risk over the scenario's period, if it has one, and a notice if integration disagrees.

    The period is simulated as one long year, independently of the `annual` estimates. Those serve instead if the
    period has only one year.
    """
    period = integrate_period(case)
    if period is None:
        return None, []
    period_case = case.over_period()
    simulated = annual
    if period.years > 1:
        # The method "direct" spends its years on whole periods.
        repetitions = None if plan.years is None else max(plan.years // period.years, 1)
        period_plan = replace(plan, years=repetitions, seed=derive_seeds(plan.seed, 1, part=1)[0])
        simulated = sample_case(period_case, period_plan, context).metrics
    simulated = add_formula_error(simulated, period_case)
    estimates = attach_analytic_values(simulated, period_case.integrate())
    disagreements = check_agreement(
        {f"period.{name}": metrics_by_name(estimates)[name] for name in PERIOD_METRICS},
        {f"period.{name}": period_case.integration_errors[name] for name in PERIOD_METRICS},
        counted=plan.method == "direct",
    )
    period = replace(
        period, collapse_probability=estimates.collapse_probability, individual_risk=estimates.individual_risk
    )
    return period, disagreements

"""The risk over a period of years, and in each of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import ndtri

from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import disagreement
from mcrisk.assessment.notices.building import add_formula_error
from mcrisk.assessment.sampling import Plan, sample
from mcrisk.building.risk_metrics import RiskMetrics
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, beside
from mcrisk.simulation.streams import derived_seeds

OF_PERIOD = ("collapse_probability", "individual_risk")


@dataclass(frozen=True)
class YearRisk:
    """By integration, for a building that stands at the year's start and of whose past nothing is known."""

    year: int
    collapse_probability: float
    individual_risk: float


@dataclass(frozen=True)
class PeriodRisk:
    """Over so many `years`, with the capacity drawn once. `beta` is that of collapse in them.

    `meets_from` is the first year from which every year meets the target, or None if the last does not.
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
    if (timeline := case.timeline) is None:
        return None
    whole, years = case.over_period().integrate(), timeline.years
    rows = [
        YearRisk(year, own.collapse_probability, own.individual_risk)
        for year, own in zip(years, case.integrate_each_year(), strict=True)
    ]
    meets_from = first_year_meeting(years, [row.individual_risk > case.scenario.target for row in rows])
    figures = whole.collapse_probability, whole.individual_risk, float(-ndtri(whole.collapse_probability))
    return PeriodRisk(years[0], len(years), *figures, (case.years or years)[0], meets_from, rows)


def first_year_meeting(years: range, failing: Sequence[float]) -> int | None:
    first = max((year for year, fails in zip(years, failing, strict=True) if fails), default=years[0] - 1) + 1
    return first if first in years else None


def simulate_period(
    case: Case, annual: RiskMetrics[Estimate], plan: Plan, context: RunContext
) -> tuple[PeriodRisk | None, list[str]]:
    """With an alarm if it disagrees with integration. `direct` spends its years on whole periods."""
    if (period := integrate_period(case)) is None:
        return None, []
    own = replace(
        plan, years=plan.years and max(plan.years // period.years, 1), seed=derived_seeds(plan.seed, 1, part=1)[0]
    )
    whole, sampled = case.over_period(), annual
    if period.years > 1:
        sampled = sample(whole, own, context).figures
    sampled = add_formula_error(sampled, whole)
    values = {name: beside(getattr(sampled, name), getattr(period, name)) for name in OF_PERIOD}
    named = {f"period.{name}": value for name, value in values.items()}
    errors = {f"period.{name}": error for name, error in whole.integration_errors.items()}
    alarms = disagreement(named, errors, counted=plan.method == "direct")
    return replace(period, **values), alarms  # type: ignore[arg-type]

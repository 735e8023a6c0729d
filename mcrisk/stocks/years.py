"""A stock in each year of a period."""

from dataclasses import dataclass

import numpy as np

from mcrisk.assessment.period import first_year_meeting
from mcrisk.core.run_context import RunContext
from mcrisk.scenario.scenario import Scenario, timeline_in
from mcrisk.stocks.integral import StockIntegral, integrate_stock
from mcrisk.stocks.model import StockModel

_NEARLY_LINEAR = 1.03  # the rate of deaths over their annual probability


@dataclass(frozen=True)
class StockYear:
    year: int
    above_target: float
    expected_deaths: float
    expected_collapses: float


@dataclass(frozen=True)
class StockPeriod:
    """By integration. From `meets_from` on, no building is above the target; None if some are in the last year."""

    start: int
    years: int
    worst_year: int
    meets_from: int | None
    by_year: list[StockYear]


def in_worst_year(
    scenario: Scenario, model: StockModel, context: RunContext
) -> tuple[StockModel, StockIntegral, StockPeriod | None]:
    """That with the most expected deaths, or else collapses."""
    if (timeline := timeline_in(scenario)) is None:
        return model, integrate_stock(model, context), None

    def in_year(year: int) -> StockModel:
        return model.under(scenario, range(year, year + 1))

    (basis, weights), years = timeline.basis, timeline.years
    integrals = {year: integrate_stock(in_year(year), context.step(i, len(basis))) for i, year in enumerate(basis)}
    risks = np.array([each.by_row["individual_risk"] for each in integrals.values()])
    totals = weights @ [[each.totals["deaths"], each.totals["collapses"]] for each in integrals.values()]
    death_rates = np.array([each.death_rates for each in integrals.values()])
    above_by_mixture: dict[bytes, float] = {}
    for year, mixture in zip(years, weights, strict=True):
        if mixture.tobytes() in above_by_mixture:
            continue
        # A probability is not linear in the activity, but lies between these two. Where the gap between them
        # matters, as for a fragility that starts above zero, the year is integrated by itself.
        linear = mixture @ risks
        least, most = linear / max(mixture.sum(), 1), mixture @ death_rates
        is_open = (least <= scenario.target) & (scenario.target < most) & (most > _NEARLY_LINEAR * linear)
        if is_open.any() and year not in integrals:
            linear = integrate_stock(in_year(year), context.without_progress()).by_row["individual_risk"]
        above_by_mixture[mixture.tobytes()] = float(model.inventory.count[linear > scenario.target].sum())
    above = [above_by_mixture[mixture.tobytes()] for mixture in weights]
    rows = [StockYear(year, count, *own) for year, count, own in zip(years, above, totals.tolist(), strict=True)]
    worst = max(rows, key=lambda row: (row.expected_deaths, row.expected_collapses)).year
    period = StockPeriod(years[0], len(years), worst, first_year_meeting(years, above), rows)
    return in_year(worst), integrals.get(worst) or integrate_stock(in_year(worst), context.without_progress()), period

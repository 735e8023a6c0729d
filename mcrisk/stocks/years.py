"""A stock in each year of a period.

Only a few basis years are integrated. The rates of every other year are a weighted sum of theirs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrisk.assessment.period import find_first_year_meeting_target
from mcrisk.core.arrays import Floats
from mcrisk.core.run_context import RunContext
from mcrisk.scenario.scenario import Scenario, find_timeline
from mcrisk.stocks.integral import StockIntegral, integrate_stock
from mcrisk.stocks.kept_hazard import KeptHazard
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.totals import COLLAPSES, DEATHS

_NEARLY_LINEAR = 1.03  # the ratio of the rate of death to its annual probability


@dataclass(frozen=True)
class StockYear:
    """The integrated totals of one year, and the number of buildings whose individual risk is above the target."""

    year: int
    above_target: float
    expected_deaths: float
    expected_collapses: float


@dataclass(frozen=True)
class StockPeriod:
    """The integrated results of a stock in each year of a period.

    From the year `meets_from` on, no building is above the target. It is None if some are in the last year.
    """

    start: int
    years: int
    worst_year: int
    meets_from: int | None
    by_year: list[StockYear]


class WorstYear(NamedTuple):
    """The model and the integral of a stock in its worst year, and the `period` if the scenario has one."""

    model: StockModel
    integral: StockIntegral
    period: StockPeriod | None


def integrate_worst_year(
    scenario: Scenario, model: StockModel, context: RunContext, kept: KeptHazard | None = None
) -> WorstYear:
    """Return the stock in the year with the most expected deaths. The collapses decide between equal years."""
    timeline = find_timeline(scenario)
    if timeline is None:
        return WorstYear(model, integrate_stock(model, context, kept), None)

    def model_in(year: int) -> StockModel:
        return model.with_hazard_of(scenario, range(year, year + 1))

    years = timeline.years
    basis_years, weights_by_year = timeline.basis
    basis = {
        year: integrate_stock(model_in(year), context.step(step, len(basis_years)), kept)
        for step, year in enumerate(basis_years)
    }
    basis_risks = np.array([integral.individual_risk for integral in basis.values()])
    basis_death_rates = np.array([integral.individual_death_rate for integral in basis.values()])
    basis_totals = [[integral.totals[DEATHS], integral.totals[COLLAPSES]] for integral in basis.values()]
    totals_by_year = (weights_by_year @ basis_totals).tolist()

    def count_above_target(year: int, weights: Floats) -> float:
        # A probability is not linear in the activity, but lies between these two bounds. Where the gap between them
        # matters, as for a fragility curve that starts above zero, the year is integrated by itself.
        risks = weights @ basis_risks
        lower = risks / max(weights.sum(), 1)
        upper = weights @ basis_death_rates
        is_undecided = (lower <= scenario.target) & (scenario.target < upper) & (upper > _NEARLY_LINEAR * risks)
        if is_undecided.any() and year not in basis:
            risks = integrate_stock(model_in(year), context.without_progress(), kept).individual_risk
        return float(model.inventory.count[risks > scenario.target].sum())

    by_year = []
    counts_by_weights: dict[bytes, float] = {}  # years with the same weights have the same hazard
    for year, weights, (deaths, collapses) in zip(years, weights_by_year, totals_by_year, strict=True):
        key = weights.tobytes()
        if key not in counts_by_weights:
            counts_by_weights[key] = count_above_target(year, weights)
        by_year.append(StockYear(year, counts_by_weights[key], deaths, collapses))

    worst_year = max(by_year, key=lambda row: (row.expected_deaths, row.expected_collapses)).year
    meets_from = find_first_year_meeting_target(years, [row.above_target for row in by_year])
    period = StockPeriod(years[0], len(years), worst_year, meets_from, by_year)
    worst_model = model_in(worst_year)
    if worst_year in basis:
        return WorstYear(worst_model, basis[worst_year], period)
    return WorstYear(worst_model, integrate_stock(worst_model, context.without_progress(), kept), period)

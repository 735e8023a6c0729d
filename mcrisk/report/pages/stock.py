"""The report page of a building stock."""

import numpy as np

from mcrisk.assessment.comparison import FAILS, INCONCLUSIVE, MEETS, TOO_CLOSE
from mcrisk.core.errors import counted
from mcrisk.report.page import ESTIMATE_HEADER, Page, Table, brief, estimate_cells, interval, number, tone_of
from mcrisk.report.pages.risk import DOUBT, from_when, some_years, year_name
from mcrisk.simulation.estimate import Estimate
from mcrisk.stocks.risk import StockRisk
from mcrisk.stocks.totals import (
    LOSS_METRICS,
    AddedTotals,
    result_field,
)
from mcrisk.stocks.years import StockPeriod

_RANKED_ROWS = 10


def stock(result: StockRisk) -> Page:
    """Return the page of a stock: its verdicts, its totals, its buildings and its F-N curve."""
    tables = [_totals_table(result), _typology_table(result), _ranking_table(result)]
    verdict = "" if result.agrees else DOUBT
    if result.period:
        verdict += f"In {year_name(result.period.worst_year)}, the worst year, "
        tables.append(_years_table(result.period))
    verdict += (
        f"{brief(result.above_target)} of {brief(result.buildings)} buildings do not meet the individual risk of "
        f"{brief(result.target)} a year.{from_when(result.period)} {_group_verdict(result)}"
    )
    meets = False if result.above_target or not result.agrees else result.meets_group_criterion
    return Page(result.scenario.name or "Building stock", verdict, tone_of(meets), tables + _group_tables(result))


def label_losses(result: AddedTotals) -> dict[str, Estimate]:
    """Return the total of each loss under its heading. A loss of at most 1 is a share of a building."""
    losses = {}
    for metric in LOSS_METRICS:
        unit = " (buildings)" if metric.upper_limit == 1 else ""
        losses[metric.label + unit] = getattr(result, result_field(metric.name))
    return losses


def _totals_table(result: StockRisk) -> Table:
    totals = {}
    if result.fn:  # a stock without people has no F-N curve
        totals["Deaths"] = result.expected_deaths
    totals["Collapses"] = result.expected_collapses
    totals |= {f"  ending in {name}": collapses for name, collapses in result.states.items()}
    totals |= label_losses(result)
    rows = [[label, *estimate_cells(total)] for label, total in totals.items()]
    if result.years:
        sample = f"{result.events:,} earthquakes in {result.years:,} years"
    else:
        sample = f"{result.events:,} weighted earthquakes"
    return Table("Expected a year", ["", *ESTIMATE_HEADER], rows, f"{sample}, seed {result.seed}.")


def _typology_table(result: StockRisk) -> Table:
    rows = [
        [count.typology, brief(count.buildings), brief(count.above_target), number(count.highest_risk, 3)]
        for count in result.typologies
    ]
    return Table("By typology", ["Typology", "Buildings", "Above the target", "Highest risk"], rows)


def _ranking_table(result: StockRisk) -> Table:
    columns = result._rows
    rows = [
        [
            str(columns["id"][row]),
            str(columns["typology"][row]),
            brief(columns["count"][row]),
            number(columns["collapse_probability"][row], 3),
            number(columns["individual_risk"][row], 3),
        ]
        for row in np.argsort(columns["rank"])[:_RANKED_ROWS]
    ]
    header = ["Id", "Typology", "Count", "P(collapse)", "Individual risk"]
    return Table("First to strengthen", header, rows, "--out writes every row.", 2)


def _years_table(period: StockPeriod) -> Table:
    rows = [
        [str(year.year), brief(year.above_target), number(year.expected_deaths, 3), number(year.expected_collapses, 3)]
        for year in some_years(period)
    ]
    return Table("Each year", ["Year", "Above the target", "Deaths", "Collapses"], rows, "Integrated.")


def _group_verdict(result: StockRisk) -> str:
    point = result.deciding_point
    if point is None:
        return "The stock has no people, so there is no verdict on deaths."
    deaths = counted(point.deaths, "death")
    if result.group_verdict == FAILS:
        ratio = number(point.rate.estimate / point.limit, 3)
        return f"The group risk does not meet its criterion: at {deaths} it is {ratio} times the limit."
    if result.group_verdict == INCONCLUSIVE:
        return "No verdict can be given on the group risk."
    if result.group_verdict == MEETS:
        return "The group risk meets its criterion at every number of deaths."
    return f"The group risk is too close to its criterion to call, at {deaths} or more."


def _group_tables(result: StockRisk) -> list[Table]:
    """Return the F-N curve at 1, 3, 10, 30, ... deaths, at its last point and at its deciding point."""
    if result.deciding_point is None:
        return []
    shown = {point.deaths: point for point in result.fn if f"{point.deaths}".rstrip("0") in ("1", "3")}
    shown |= {point.deaths: point for point in (result.fn[-1], result.deciding_point)}
    rows = [
        [f"{deaths:,}", estimate_cells(point.rate)[0], interval(point.rate.ci95, 3), number(point.limit, 3)]
        for deaths, point in sorted(shown.items())
    ]
    note = f"Every number of deaths is tested; {result.deciding_point.deaths:,} decides."
    if result.group_verdict == TOO_CLOSE:
        note += " Leave out --years to aim at it." if result.years else " A smaller --precision may settle it."
    return [Table("Group risk (F-N)", ["Deaths, at least", "Rate a year", "95% interval", "Criterion"], rows, note)]

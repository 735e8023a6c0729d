"""A stock of buildings."""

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


def stock(result: StockRisk) -> Page:
    totals = {
        **({"Deaths": result.expected_deaths} if result.fn else {}),
        "Collapses": result.expected_collapses,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        **label_losses(result),
    }
    how = (
        f"{result.events:,} earthquakes in {result.years:,} years"
        if result.years
        else f"{result.events:,} weighted earthquakes"
    )
    rows = result._rows
    ranking = [
        [
            str(rows["id"][i]),
            str(rows["typology"][i]),
            brief(rows["count"][i]),
            number(rows["collapse_probability"][i], 3),
            number(rows["individual_risk"][i], 3),
        ]
        for i in np.argsort(rows["rank"])[:10]
    ]
    tables = [
        Table(
            "Expected a year",
            ["", *ESTIMATE_HEADER],
            [[k, *estimate_cells(v)] for k, v in totals.items()],
            f"{how}, seed {result.seed}.",
        ),
        Table(
            "By typology",
            ["Typology", "Buildings", "Above the target", "Highest risk"],
            [
                [t.typology, brief(t.buildings), brief(t.above_target), number(t.highest_risk, 3)]
                for t in result.typologies
            ],
        ),
        Table(
            "First to strengthen",
            ["Id", "Typology", "Count", "P(collapse)", "Individual risk"],
            ranking,
            "--out writes every row.",
            2,
        ),
    ]
    verdict = "" if result.agrees else DOUBT
    if period := result.period:
        verdict += f"In {year_name(period.worst_year)}, the worst year, "
        years = [
            [str(r.year), brief(r.above_target), number(r.expected_deaths, 3), number(r.expected_collapses, 3)]
            for r in some_years(period)
        ]
        tables.append(Table("Each year", ["Year", "Above the target", "Deaths", "Collapses"], years, "Integrated."))
    verdict += (
        f"{brief(result.above_target)} of {brief(result.buildings)} buildings do not meet the individual risk of "
        f"{brief(result.target)} a year.{from_when(period)} {_group_verdict(result)}"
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


def _group_verdict(result: StockRisk) -> str:
    if (point := result.deciding_point) is None:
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

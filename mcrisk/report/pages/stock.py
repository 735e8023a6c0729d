"""A stock of buildings."""

import numpy as np

from mcrisk.assessment.comparison import FAILS, MEETS, TOO_CLOSE
from mcrisk.assessment.stock import StockRisk
from mcrisk.report.page import ESTIMATE_HEADER, Page, Table, brief, estimate_cells, interval, number, tone_of

_GROUP = {
    MEETS: "meets its criterion",
    FAILS: "does not meet its criterion",
    TOO_CLOSE: "is too close to its criterion to call",
}


def stock(result: StockRisk) -> Page:
    totals = {
        "Deaths": result.expected_deaths,
        "Collapses": result.expected_collapses,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        "Volume loss (buildings)": result.expected_volume_loss,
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
    shown = [point for point in result.fn if f"{point.deaths}".rstrip("0") in ("1", "3") or point is result.fn[-1]]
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
        Table(
            "Group risk (F-N)",
            ["Deaths, at least", "Rate a year", "95% interval", "Criterion"],
            [[f"{p.deaths:,}", estimate_cells(p.rate)[0], interval(p.rate.ci95, 3), number(p.limit, 3)] for p in shown],
        ),
    ]
    verdict = (
        f"{brief(result.above_target)} of {brief(result.buildings)} buildings do not meet the individual risk of "
        f"{brief(result.target)} a year. The group risk {_GROUP[result.group_verdict]}."
    )
    meets = False if result.above_target or not result.agrees else result.meets_group_criterion
    return Page(result.scenario.name or "Building stock", verdict, tone_of(meets), tables)

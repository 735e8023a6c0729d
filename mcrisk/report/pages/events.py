"""One earthquake."""

from mcrisk.events.earthquake import Earthquake
from mcrisk.events.event import BuildingEvent
from mcrisk.events.stock import StockEvent
from mcrisk.report.page import ESTIMATE_HEADER, Page, Table, brief, estimate_cells, interval, number, share_headings
from mcrisk.report.pages.risk import DOUBT


def building(result: BuildingEvent) -> Page:
    figures = {
        "Collapse": result.collapse_probability,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        "Death of a person there": result.death_probability,
        "Volume loss": result.volume_loss,
    }
    rows = [[name, *estimate_cells(value)] for name, value in figures.items()]
    motions = [number(level, 3) for level in result.motion.values()]
    tables = [
        Table("Probabilities", ["", *ESTIMATE_HEADER], rows, f"Seed {result.seed}."),
        Table(
            "Fractiles of the motion",
            ["", *share_headings(result.motion)],
            [[f"{result.scenario.hazard.imt} (g)", *motions]],
        ),
    ]
    collapse, death = (number(value.estimate, 3) for value in (result.collapse_probability, result.death_probability))
    return _page(result, f"the probability of collapse is {collapse}, and of death {death}.", tables)


def stock(result: StockEvent) -> Page:
    totals = {
        "Deaths": result.expected_deaths,
        "Collapses": result.expected_collapses,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        "Volume loss (buildings)": result.expected_volume_loss,
    }
    counts = {"Deaths": result.deaths, "Collapses": result.collapses}
    spread = [
        [name, number(each.std, 3), *(f"{n:,}" for n in each.fractiles.values())] for name, each in counts.items()
    ]
    chances = [
        ["" if i else name, f"{row.count:,}", estimate_cells(row.probability)[0], interval(row.probability.ci95, 3)]
        for name, each in counts.items()
        for i, row in enumerate(each.at_least)
    ]
    note = f"{result.events:,} weighted draws of the earthquake, seed {result.seed}."
    tables = [
        Table(
            "Expected", ["", *ESTIMATE_HEADER], [[name, *estimate_cells(value)] for name, value in totals.items()], note
        ),
        Table("Spread", ["", "Standard deviation", *share_headings(result.deaths.fractiles)], spread),
        Table("Distributions", ["", "At least", "Probability", "95% interval"], chances),
    ]
    collapses, deaths = (
        number(x.estimate if x.ci95[1] < 2 * x.estimate else x.analytic, 3)  # a rough sample gives way
        for x in (result.expected_collapses, result.expected_deaths)
    )
    return _page(
        result,
        f"{collapses} of {brief(result.buildings)} buildings are expected to collapse, and {deaths} people to die.",
        tables,
    )


def _page(result: BuildingEvent | StockEvent, outcome: str, tables: list[Table]) -> Page:
    verdict = f"{'' if result.agrees else DOUBT}In {described(result.earthquake)}, {outcome}"
    return Page(result.scenario.name or "One earthquake", verdict, "plain" if result.agrees else "bad", tables)


def described(event: Earthquake) -> str:
    return f"a magnitude {event.magnitude:g} at {event.at[0]:g}, {event.at[1]:g} and {event.depth or 0:.3g} km deep"

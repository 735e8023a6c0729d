"""One earthquake."""

from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.metrics.standard import VOLUME_LOSS
from mcrisk.building.risk_metrics import ADDED_METRICS
from mcrisk.events.event import BuildingEvent
from mcrisk.events.stock import StockEvent
from mcrisk.report.page import ESTIMATE_HEADER, Page, Table, brief, estimate_cells, interval, number, share_headings
from mcrisk.report.pages.risk import DOUBT
from mcrisk.simulation.estimate import Estimate

_NEGLIGIBLE = f"negligible (below {brief(NEGLIGIBLE)})"


def building(result: BuildingEvent) -> Page:
    figures = {
        "Collapse": result.collapse_probability,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        "Death of a person there": result.death_probability,
        **{metric.label: getattr(result, metric.name) for metric in (VOLUME_LOSS, *ADDED_METRICS)},
    }
    rows = [[name, *_cells(value)] for name, value in figures.items()]
    motions = [number(level, 3) for level in result.motion.values()]
    tables = [
        Table("Probabilities", ["", *ESTIMATE_HEADER], rows, f"Seed {result.seed}."),
        Table(
            "Fractiles of the motion",
            ["", *share_headings(result.motion)],
            [[f"{result.scenario.hazard.imt} (g)", *motions]],
        ),
    ]
    collapse, death = map(_summary, (result.collapse_probability, result.death_probability))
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
        Table("Expected", ["", *ESTIMATE_HEADER], [[name, *_cells(value)] for name, value in totals.items()], note),
        Table("Spread", ["", "Standard deviation", *share_headings(result.deaths.fractiles)], spread),
        Table("Distributions", ["", "At least", "Probability", "95% interval"], chances),
    ]
    collapses, deaths = map(_summary, (result.expected_collapses, result.expected_deaths))
    if _NEGLIGIBLE in (collapses, deaths):
        return _page(result, f"the expected number of collapses is {collapses}, and of deaths {deaths}.", tables)
    return _page(
        result,
        f"{collapses} of {brief(result.buildings)} buildings are expected to collapse, and {deaths} people to die.",
        tables,
    )


def _is_negligible(value: Estimate) -> bool:
    return max(value.estimate, value.analytic or 0) < NEGLIGIBLE


def _summary(value: Estimate) -> str:
    """A rough sample gives way to the integrated value."""
    if _is_negligible(value):
        return _NEGLIGIBLE
    return number(value.estimate if value.ci95[1] < 2 * value.estimate else value.analytic, 3)


def _cells(value: Estimate) -> list[str]:
    return ["negligible", "–", f"below {brief(NEGLIGIBLE)}"] if _is_negligible(value) else estimate_cells(value)


def _page(result: BuildingEvent | StockEvent, outcome: str, tables: list[Table]) -> Page:
    verdict = f"{'' if result.agrees else DOUBT}In {described(result)}, {outcome}"
    return Page(result.scenario.name or "One earthquake", verdict, "plain" if result.agrees else "bad", tables)


def described(result: BuildingEvent | StockEvent) -> str:
    event = result.earthquake
    depths = result._depths or (event.depth or 0.0,)
    depth = " to ".join(dict.fromkeys(f"{km:.3g}" for km in (depths[0], depths[-1])))
    return f"a magnitude {event.magnitude:g} at {event.at[0]:g}, {event.at[1]:g} and {depth} km deep"

"""One earthquake over a stock, with correlated shaking."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcrisk.assessment.comparison import disagreement
from mcrisk.assessment.fractiles import SHARES
from mcrisk.assessment.sampling import Plan
from mcrisk.core.result import Result
from mcrisk.core.run_context import RunContext
from mcrisk.events.earthquake import RATE, Earthquake
from mcrisk.hazard.sites import sites_on
from mcrisk.scenario.scenario import Scenario
from mcrisk.simulation.estimate import Estimate, as_probability, beside, estimate_columns, times
from mcrisk.simulation.replicates import LEAST_BLOCKS
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.integral import integrate_stock
from mcrisk.stocks.model import stock_model
from mcrisk.stocks.risk import accuracy_of, stock_notices
from mcrisk.stocks.sampling import events_over, losses_in
from mcrisk.stocks.simulation.blocks import Blocks, Tally
from mcrisk.stocks.simulation.fn_curve import FnCurve, Tolls
from mcrisk.stocks.simulation.sampler import weighted_sample
from mcrisk.stocks.simulation.stopping import governing_error, misses_precision, sample_to_precision
from mcrisk.stocks.totals import (
    ADDED_LOSSES,
    AddedTotals,
    result_field,
)

DEFAULT_PRECISION = 0.01
_MOST_EVENTS = 5 * 10**6
_SPARSE = 0.25  # a relative error: that of sixteen like events
_TOO_RARE = 1e-9  # collapses; these come from the far tail of the capacities, which the sampler does not aim at
_RAREST = 1e-4  # of the chance of one or more: how far a distribution is listed


@dataclass(frozen=True)
class AtLeast:
    count: int
    probability: Estimate


@dataclass(frozen=True)
class Counts:
    """The distribution of a number. A fractile is the least count whose cumulated probability reaches that share."""

    std: float
    fractiles: dict[str, int]
    at_least: list[AtLeast]


@dataclass(frozen=True, kw_only=True)
class StockEvent(AddedTotals, Result):
    """Given the `earthquake`, which was drawn so many times as `events`. `to_frame()` has each row of the stock."""

    scenario: Scenario
    seed: int
    earthquake: Earthquake
    events: int
    buildings: float
    expected_deaths: Estimate
    expected_collapses: Estimate
    expected_volume_loss: Estimate
    states: dict[str, Estimate]
    deaths: Counts
    collapses: Counts
    agrees: bool
    _rows: dict[str, Any] = field(repr=False)
    _depths: tuple[float, ...] = field(default=(), repr=False)

    def _tables(self) -> dict[str, Any]:
        counts = {name: getattr(self, name).at_least for name in ("deaths", "collapses")}
        rows = [
            {"of": name, "at_least": each.count, **estimate_columns(each.probability, "probability")}
            for name in counts
            for each in counts[name]
        ]
        return {"buildings": self._rows, "distributions": rows}


def on_stock(
    scenario: Scenario, alone: Scenario, earthquake: Earthquake, plan: Plan, context: RunContext
) -> StockEvent:
    model = stock_model(scenario).under(alone)
    stock = model.inventory
    model = replace(model, sites=sites_on(model.hazard, stock.lon, stock.lat, stock.vs30, stock.mound))
    integral, events = integrate_stock(model, context.step(0, 2)), events_over(model, tilt=True)
    blocks = Blocks(events, losses_in(model, events), Streams(plan.seed))

    precision, too_rare = plan.precision or 1, integral.totals["collapses"] < _TOO_RARE * RATE

    def estimate_totals(rows: list[tuple[Tally, Tolls]]) -> dict[str, Estimate]:
        return weighted_sample(blocks, [tally for tally, _ in rows]).totals

    sampling = context.in_processes(blocks.worth_processes).step(1, 2)
    most = LEAST_BLOCKS if too_rare else _MOST_EVENTS // blocks.size
    rows = sample_to_precision(blocks.with_collapses, estimate_totals, precision, most, sampling)
    tallies, collapses = zip(*rows, strict=True)
    error = math.inf if too_rare else governing_error(estimate_totals(rows))
    sample = weighted_sample(blocks, list(tallies), sparse=error > _SPARSE)
    cautions = []
    if error > _SPARSE:
        cautions.append("The sample holds too few losses to do more than bound them. Use the integrated values.")
    elif misses_precision(error, precision):
        cautions.append(f"Sampling reached its limit at a precision of {error:.2g}, not {precision:g}.")

    def per_event(value: Estimate, rate: float) -> Estimate:
        return beside(times(value, 1 / RATE), rate / RATE)

    totals = {result_field(name): per_event(value, integral.totals[name]) for name, value in sample.totals.items()}
    alarms = disagreement(totals, dict.fromkeys(totals, accuracy_of(model)), counted=True)
    of_rows = {
        "collapse_probability": "collapse_rate",
        **{metric.name: metric.name for metric in ADDED_LOSSES},
        "death_probability": "individual_risk",
        "expected_deaths": "expected_deaths",
    }
    return StockEvent(
        scenario=scenario,
        seed=plan.seed,
        earthquake=earthquake,
        events=sample.events,
        buildings=float(stock.count.sum()),
        **totals,  # type: ignore[arg-type]
        states={name: per_event(value, integral.states[name]) for name, value in sample.states.items()},
        deaths=_counts(sample.fn),
        collapses=_counts(replace(sample.fn, tolls=Tolls.of_all(list(collapses)).scaled(1 / sample.events))),
        agrees=not alarms,
        notices=(*alarms, *cautions, *stock_notices(alone, model, integral, events)),
        _rows={"id": stock.ids, "lon": stock.lon, "lat": stock.lat, "count": stock.count}
        | {name: integral.by_row[own] / RATE for name, own in of_rows.items()},
    )


def _counts(curve: FnCurve) -> Counts:
    counts, chances = curve.tolls.deaths, curve.tolls.weights / RATE
    variance = chances @ counts.astype(float) ** 2 - (chances @ counts) ** 2
    beyond = np.r_[np.cumsum(chances[::-1])[::-1], 0]  # above 0, and then above each count
    fractiles = {f"{share:g}": int(np.r_[0, counts][np.argmax(beyond <= 1 - share)]) for share in SHARES}
    largest = counts[beyond[:-1] >= _RAREST * beyond[0]].max(initial=1)
    listed = np.array([n for power in range(10) for digit in (1, 2, 5) if (n := digit * 10**power) <= largest])
    at_least = [
        AtLeast(n, as_probability(times(each, 1 / RATE)))
        for n, each in zip(listed.tolist(), curve.estimates(listed), strict=True)
    ]
    return Counts(float(max(variance, 0) ** 0.5), fractiles, at_least)

"""One earthquake over a stock, with spatially correlated ground motions.

The earthquake is the only source of a scenario, with the very small annual rate `EVENT_RATE`. The integral and the
sampler of a stock then apply as they are, and each of their rates, divided by `EVENT_RATE`, is the value given the
earthquake.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict, cast

import numpy as np

from mcrisk.assessment.comparison import check_agreement
from mcrisk.assessment.fractiles import FRACTILE_SHARES
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.core.arrays import Floats
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import RunContext
from mcrisk.events.earthquake import EVENT_RATE, Earthquake
from mcrisk.hazard.sites import group_sites
from mcrisk.scenario.scenario import Scenario
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.estimate import (
    Estimate,
    attach_analytic_value,
    clip_to_probability,
    estimate_columns,
    scale_estimate,
)
from mcrisk.simulation.replicates import MIN_BLOCKS
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.accuracy import nominal_integration_error
from mcrisk.stocks.integral import StockIntegral, integrate_stock
from mcrisk.stocks.model import build_stock_model
from mcrisk.stocks.notices import stock_notices
from mcrisk.stocks.simulation.blocks import BlockSampler, SampleSums
from mcrisk.stocks.simulation.earthquakes import StockEarthquakeSampler
from mcrisk.stocks.simulation.estimators import StockSample, estimate_weighted
from mcrisk.stocks.simulation.fn_curve import CountHistogram, FnCurve
from mcrisk.stocks.simulation.losses import make_loss_samplers
from mcrisk.stocks.simulation.stopping import governing_error, misses_precision, sample_to_precision
from mcrisk.stocks.totals import ADDED_LOSSES, COLLAPSES, AddedTotals, result_field

DEFAULT_PRECISION = 0.01
_MAX_EVENTS = 5 * 10**6
_SPARSE_ERROR = 0.25  # the relative standard error of sixteen equal contributions
_TOO_FEW_COLLAPSES = 1e-9  # so few come from the far tail of the capacities, at which the sampler is not directed
_RAREST_LISTED = 1e-4  # a distribution is listed down to this share of the probability of one or more
_ROUND_COUNTS = np.outer(10 ** np.arange(10), [1, 2, 5]).ravel()


@dataclass(frozen=True)
class AtLeast:
    """The probability of this `count` or more, given the earthquake."""

    count: int
    probability: Estimate


@dataclass(frozen=True)
class Counts:
    """The distribution of a count. A fractile is the smallest count whose cumulative probability reaches its share."""

    std: float
    fractiles: dict[str, int]
    at_least: list[AtLeast]


class EventColumns(TypedDict):
    """The table of buildings. It also has a column for each of `ADDED_LOSSES`, after `collapse_probability`."""

    id: tuple[str, ...]
    lon: Floats
    lat: Floats
    count: Floats
    collapse_probability: Floats
    death_probability: Floats
    expected_deaths: Floats  # in all the buildings of the row


@dataclass(frozen=True, kw_only=True)
class StockEvent(AddedTotals, Result):
    """The consequences of one `earthquake` for a stock. `to_frame()` has a row for each row of the stock.

    `events` is the number of times that the earthquake was drawn. Each risk metric with a loss has its total
    `expected_NAME`.
    """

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
    _rows: EventColumns = field(repr=False)
    _depths: tuple[float, ...] = field(default=(), repr=False)

    def _tables(self) -> Tables:
        distributions = [
            {"of": name, "at_least": point.count, **estimate_columns(point.probability, "probability")}
            for name, counts in [("deaths", self.deaths), ("collapses", self.collapses)]
            for point in counts.at_least
        ]
        return {"buildings": self._rows, "distributions": distributions}


def assess_stock_event(
    scenario: Scenario, alone: Scenario, earthquake: Earthquake, plan: SamplingPlan, context: RunContext
) -> StockEvent:
    """Return the consequences of the earthquake for the stock of `scenario`.

    `alone` is the scenario with the earthquake as its only source. The buildings are designed on the original one.
    """
    model = build_stock_model(scenario).with_hazard_of(alone)
    inventory = model.inventory
    model = replace(
        model, sites=group_sites(model.hazard, inventory.lon, inventory.lat, inventory.vs30, inventory.mound)
    )
    integral = integrate_stock(model, context.step(0, 2))

    earthquakes = StockEarthquakeSampler.of(model, importance_sampling=True)
    blocks = BlockSampler(earthquakes, make_loss_samplers(model, earthquakes.site_groups), Streams(plan.seed))
    precision = plan.precision or 1
    is_too_rare = integral.totals[COLLAPSES] < _TOO_FEW_COLLAPSES * EVENT_RATE
    sample, collapse_curve, error = _sample_earthquake(blocks, precision, is_too_rare, context.step(1, 2))

    totals = {
        result_field(name): _given_earthquake(total, integral.totals[name]) for name, total in sample.totals.items()
    }
    states = {name: _given_earthquake(total, integral.state_totals[name]) for name, total in sample.states.items()}
    disagreements = check_agreement(totals, dict.fromkeys(totals, nominal_integration_error(model)), counted=True)
    notices = (
        *disagreements,
        *_precision_notices(error, precision),
        *stock_notices(alone, model, integral, earthquakes.site_groups),
    )
    return StockEvent(
        scenario=scenario,
        seed=plan.seed,
        earthquake=earthquake,
        events=sample.events,
        buildings=float(inventory.count.sum()),
        **totals,
        states=states,
        deaths=_describe_distribution(sample.fn),
        collapses=_describe_distribution(collapse_curve),
        agrees=not disagreements,
        read=(),
        notices=notices,
        _rows=_tabulate_buildings(inventory, integral),
        _depths=(),
    )


class _EventSample(NamedTuple):
    sample: StockSample
    collapse_curve: FnCurve  # as the F-N curve, but for the number of collapses
    error: float  # the relative standard error that the stopping rule tests


def _sample_earthquake(blocks: BlockSampler, precision: float, is_too_rare: bool, context: RunContext) -> _EventSample:
    """Sample by the stopping rule of a stock. If the losses are too rare to sample, draw only the first blocks."""

    def estimate(drawn: list[tuple[SampleSums, CountHistogram]], *, sparse: bool = False) -> StockSample:
        return estimate_weighted(blocks, [sums for sums, _ in drawn], sparse=sparse)

    drawn = sample_to_precision(
        blocks.draw_sums_and_collapses,
        lambda drawn: estimate(drawn).totals,
        precision,
        MIN_BLOCKS if is_too_rare else _MAX_EVENTS // blocks.block_size,
        context.in_processes(blocks.worth_processes),
    )
    error = math.inf if is_too_rare else governing_error(estimate(drawn).totals)
    sample = estimate(drawn, sparse=error > _SPARSE_ERROR)
    collapses = CountHistogram.merge([histogram for _, histogram in drawn]).scaled(1 / sample.events)
    return _EventSample(sample, replace(sample.fn, histogram=collapses), error)


def _given_earthquake(simulated_rate: Estimate, integrated_rate: float) -> Estimate:
    return attach_analytic_value(scale_estimate(simulated_rate, 1 / EVENT_RATE), integrated_rate / EVENT_RATE)


def _precision_notices(error: float, precision: float) -> list[Notice]:
    if error > _SPARSE_ERROR:
        text = "The sample holds too few losses to do more than bound them. Use the integrated values."
        return [Notice(text, NoticeKind.ACCURACY)]
    if misses_precision(error, precision):
        text = f"Sampling reached its limit at a precision of {error:.2g}, not {precision:g}."
        return [Notice(text, NoticeKind.ACCURACY, "precision")]
    return []


def _describe_distribution(curve: FnCurve) -> Counts:
    """Return the distribution of a count given the earthquake, from its annual rates of Eq. (4.9)."""
    counts = curve.histogram.counts
    probabilities = curve.histogram.weights / EVENT_RATE
    variance = probabilities @ counts.astype(float) ** 2 - (probabilities @ counts) ** 2
    p_at_least = np.cumsum(probabilities[::-1])[::-1]

    counts_from_zero = np.r_[0, counts]
    p_more_than = np.r_[p_at_least, 0]  # for each of `counts_from_zero`
    fractiles = {f"{share:g}": int(counts_from_zero[np.argmax(p_more_than <= 1 - share)]) for share in FRACTILE_SHARES}

    largest_listed = counts[p_at_least >= _RAREST_LISTED * p_more_than[0]].max(initial=1)
    listed = _ROUND_COUNTS[largest_listed >= _ROUND_COUNTS]
    at_least = [
        AtLeast(count, clip_to_probability(scale_estimate(rate, 1 / EVENT_RATE)))
        for count, rate in zip(listed.tolist(), curve.estimates(listed), strict=True)
    ]
    return Counts(float(max(variance, 0) ** 0.5), fractiles, at_least)


def _tabulate_buildings(inventory: Inventory, integral: StockIntegral) -> EventColumns:
    columns = {
        "id": inventory.ids,
        "lon": inventory.lon,
        "lat": inventory.lat,
        "count": inventory.count,
        "collapse_probability": integral.collapse_rate / EVENT_RATE,
        **{metric.name: integral.losses[metric.name] / EVENT_RATE for metric in ADDED_LOSSES},
        "death_probability": integral.individual_risk / EVENT_RATE,
        "expected_deaths": integral.expected_deaths / EVENT_RATE,
    }
    return cast(EventColumns, columns)  # the names of the losses are known only at run time

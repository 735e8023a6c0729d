"""Expected losses and the F-N curve of a stock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, from_sums, from_weighted_sums, relative_error
from mcrisk.simulation.replicates import LEAST_BLOCKS, replicate
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.simulation.blocks import Blocks, Tally
from mcrisk.stocks.simulation.compound_poisson import MANY_EVENTS, compound_interval
from mcrisk.stocks.simulation.earthquakes import StockEvents
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.simulation.fragility_floor import FloorFailure
from mcrisk.stocks.simulation.losses import Losses
from mcrisk.stocks.simulation.stopping import sample_to_precision
from mcrisk.stocks.simulation.strata import BusyTimes, Stratum
from mcrisk.stocks.totals import (
    ADDED_LOSSES,
    DEATHS,
    TOTALS,
    unit_outcomes,
)
from mcrisk.stocks.typologies import state_names

_MOST_EVENTS = 2 * 10**8
_MOST_WITH_FLOOR = 4 * 10**6  # events; a precision may be out of reach where faint tremors cause failures
_MOMENTS = 10**6  # a year is cut into so many that none has two events
_BATCHES_IN_BLOCK = 16  # at natural frequencies, where an event takes little time
_TAIL_EFFORT = 4  # a look at the far end of the F-N curve may take so many times the events of the totals
_TAIL_BATCHES = 256  # or so many batches, where those are few
_LEAST_OF_CROWD = 8  # blocks


@dataclass(frozen=True)
class StockSample:
    """All a year. `totals` has each of `TOTALS`, and `states` the collapses by state."""

    events: int
    years: int | None
    totals: dict[str, Estimate]
    states: dict[str, Estimate]
    fn: FnCurve

    @classmethod
    def of(cls, blocks: Blocks, events: int, years: int | None, rows: list[Estimate], fn: FnCurve) -> "StockSample":
        totals = dict(zip(TOTALS, rows[: len(TOTALS)], strict=True))
        states = dict(zip(state_names(blocks.parts), rows[len(TOTALS) :], strict=True))
        return cls(events, years, totals, states, fn)


@dataclass(frozen=True)
class StockSampler:
    events: StockEvents
    losses: list[Losses]
    seed: int
    context: RunContext
    stratum: Stratum | None = None
    busy_times: BusyTimes | None = None
    floor: FloorFailure | None = None

    @cached_property
    def blocks(self) -> Blocks:
        streams = Streams(self.seed, part=2 * self.stratum.number if self.stratum else 0)
        return Blocks(
            self.events, self.losses, streams, stratum=self.stratum, busy_times=self.busy_times, floor=self.floor
        )

    @property
    def _context(self) -> RunContext:
        return self.context.in_processes(self.blocks.worth_processes)

    def weighted(self, precision: float) -> StockSample:
        """Until the expected deaths have this precision."""

        def sample(tallies: list[Tally]) -> StockSample:
            return weighted_sample(self.blocks, tallies)

        return self._until(self.blocks, sample, precision, self._most_blocks)

    def of_crowd(self, deaths: int, precision: float, deaths_error: float, first: StockSample) -> StockSample:
        """Sample a group of crowded buildings.

        Sampling goes on until the group's rate of so many `deaths` has the relative `precision`, and its expected
        deaths have the standard error `deaths_error`; the rate alone gets no more events than the `first` sample.
        """
        most_for_rate = max(first.events // self.blocks.size, LEAST_BLOCKS)

        def shortfall(tallies: list[Tally]) -> float:
            sample = weighted_sample(self.blocks, tallies)
            (rate,) = sample.fn.estimates(np.array([deaths]))
            of_deaths = (sample.totals[DEATHS].std_error or 0) / deaths_error
            # The error falls with the square root of the effort. The margin is for the overshoot of `replicate`.
            within_effort = math.sqrt(most_for_rate / len(tallies) / 1.5)
            return max(min(relative_error(rate) / precision, within_effort), of_deaths)

        tallies = replicate(
            self.blocks, shortfall, self._most_blocks, self._context.without_progress(), _LEAST_OF_CROWD
        )
        return weighted_sample(self.blocks, tallies)

    @property
    def _most_blocks(self) -> int:
        return (_MOST_WITH_FLOOR if self.floor else _MOST_EVENTS) // self.blocks.size

    def natural(self, years: int, precision: float | None) -> StockSample:
        """Events at their natural frequencies, for so many years or until the precision is reached."""
        events = years * float(self.events.cumulative[-1])
        most = max(LEAST_BLOCKS, math.ceil(events / (_BATCHES_IN_BLOCK * self.blocks.batch)))
        units = unit_outcomes(self.blocks.parts)

        def sample(tallies: list[Tally]) -> StockSample:
            whole, span = Tally.of_all(tallies), years * len(tallies) / most
            totals = [
                from_sums(total * _MOMENTS, squares * _MOMENTS**2, round(span * _MOMENTS), unit * _MOMENTS)
                for total, squares, unit in np.transpose([whole.sums, whole.squares, units]).tolist()
            ]
            return StockSample.of(
                self.blocks, whole.events, round(span), totals, FnCurve(whole.tolls.scaled(1 / span), np.inf, 1 / span)
            )

        return self._until(replace(self.blocks, expected_events=events / most), sample, precision, most)

    def with_rare_events(self, sample: StockSample, weighted: Callable[[], StockEvents]) -> StockSample:
        """A few years cannot show how large an event can be. Their intervals take that from weighted events."""
        rough = {name for name, total in sample.totals.items() if relative_error(total) ** -2 <= MANY_EVENTS}
        if not rough:
            return sample
        # An added metric must not change the intervals of the standard totals.
        only_added = rough <= {metric.name for metric in ADDED_LOSSES}
        pilot = Blocks(weighted(), self.losses, Streams(self.seed, part=1))
        weights, *figures = np.hstack(list(self.context.map(pilot.losses_by_event, range(LEAST_BLOCKS))))
        totals, years = [], sample.years or 1
        for total, sizes in zip([*sample.totals.values(), *sample.states.values()], figures, strict=True):
            some = sizes > 0
            found = compound_interval(total.estimate * years, sizes[some], weights[some]) if some.any() else None
            totals.append(replace(total, ci95=(found[0] / years, found[1] / years)) if found else total)
        corrected = StockSample.of(pilot, sample.events, sample.years, totals, sample.fn)
        if only_added:
            return replace(sample, totals=sample.totals | {name: corrected.totals[name] for name in rough})
        return corrected

    def tail(self, first: StockSample, rates: Floats, enough: Callable[[FnCurve], bool]) -> StockSample:
        """A second sample, aimed at events with about these annual rates."""
        streams = replace(self.blocks.streams, part=self.blocks.streams.part + 1)
        blocks = replace(self.blocks, events=self.events.aimed_at(rates), streams=streams)

        def shortfall(tallies: list[Tally]) -> float:
            return 0.0 if enough(weighted_sample(blocks, tallies).fn) else 1.5  # which triples the sample

        most = max(_TAIL_EFFORT * first.events, _TAIL_BATCHES * blocks.batch) // blocks.size
        return weighted_sample(blocks, replicate(blocks, shortfall, most, self._context))

    def _until(
        self, blocks: Blocks, sample: Callable[[list[Tally]], StockSample], precision: float | None, most: int
    ) -> StockSample:
        return sample(
            sample_to_precision(blocks, lambda tallies: sample(tallies).totals, precision, most, self._context)
        )


def weighted_sample(blocks: Blocks, tallies: list[Tally], *, sparse: bool = False) -> StockSample:
    """A `sparse` sample rests on so few events that it cannot tell what weight another might have."""
    assert blocks.events.proposal is not None
    whole, time_weight = Tally.of_all(tallies), 2 if blocks.busy_times else 1
    # What one event of the largest weight would add bounds a figure that was never seen.
    unit = blocks.events.proposal.largest_weight * time_weight
    fn = FnCurve(whole.tolls.scaled(1 / whole.events), whole.events, unit / whole.events)
    if blocks.stratum:
        fn = replace(fn, most_deaths=blocks.stratum.most_deaths(blocks.losses[0].inventory.most_deaths))
    units = unit_outcomes(blocks.parts)
    unseen = np.zeros(len(whole.sums))  # what one failure in a faint tremor would add to each figure
    if blocks.floor:
        weight = blocks.events.faint_tremor_weight * time_weight
        unseen += weight * units
        unseen[TOTALS.index(DEATHS)] *= blocks.floor.expected_deaths
        fn = replace(fn, floor_weight=weight / whole.events, floor_deaths=blocks.floor.most_deaths)
    totals = []
    for total, squares, heaviest, of_floor, bound in np.transpose(
        [whole.sums, whole.squares, whole.heaviest, unseen, unit * units]
    ).tolist():
        heaviest = max(heaviest, bound) if sparse else heaviest or bound
        estimate = from_weighted_sums(total, squares, max(heaviest, of_floor), whole.events)
        if of_floor and estimate.std_error is not None:
            # An error that allows for such a failure also keeps the sampling going until they would have shown.
            estimate = replace(estimate, std_error=math.hypot(estimate.std_error, of_floor / whole.events))
        totals.append(estimate)
    return StockSample.of(blocks, whole.events, None, totals, fn)

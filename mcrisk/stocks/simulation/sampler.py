"""Expected losses and the F-N curve of a stock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.parallel import Progress, Workers
from mcrisk.simulation.estimate import Estimate, from_sums, from_weighted_sums, relative_error
from mcrisk.simulation.replicates import LEAST_BLOCKS, replicate
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.simulation.blocks import COLLAPSES, DEATHS, STATES, Blocks, Tally
from mcrisk.stocks.simulation.compound import MANY_EVENTS, compound_interval
from mcrisk.stocks.simulation.events import StockEvents
from mcrisk.stocks.simulation.losses import Losses
from mcrisk.stocks.simulation.tolls import FnCurve

_MOST_EVENTS = 2 * 10**8
_MOMENTS = 10**6  # a year is cut into so many that none has two events
_BATCHES_IN_BLOCK = 16  # at natural frequencies, where an event takes little time
_TAIL_EFFORT = 4  # a look at the far end of the F-N curve may take so many times the events of the totals
_TAIL_BATCHES = 256  # or so many batches, where those are few


@dataclass(frozen=True)
class StockSample:
    """All a year. `totals` are the collapses, the volume loss and the deaths, and then the collapses by state."""

    events: int
    years: int | None
    totals: list[Estimate]
    fn: FnCurve


@dataclass(frozen=True)
class StockSampler:
    events: StockEvents
    losses: list[Losses]
    seed: int
    workers: Workers
    progress: Progress | None

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.events, self.losses, Streams(self.seed))

    @property
    def _workers(self) -> Workers:
        return self.workers.in_processes(self.blocks.worth_processes)

    def weighted(self, precision: float) -> StockSample:
        """Until the expected deaths have this precision."""

        def sample(tallies: list[Tally]) -> StockSample:
            return weighted_sample(self.blocks, tallies)

        return self._until(self.blocks, sample, precision, _MOST_EVENTS // self.blocks.size)

    def natural(self, years: int, precision: float | None) -> StockSample:
        """Events at their natural frequencies, for so many years or until the precision is reached."""
        events = years * float(self.events.cumulative[-1])
        most = max(LEAST_BLOCKS, math.ceil(events / (_BATCHES_IN_BLOCK * self.blocks.batch)))

        def sample(tallies: list[Tally]) -> StockSample:
            whole, span = Tally.of_all(tallies), years * len(tallies) / most
            totals = [
                from_sums(total * _MOMENTS, squares * _MOMENTS**2, round(span * _MOMENTS), _MOMENTS)
                for total, squares in zip(whole.sums.tolist(), whole.squares.tolist(), strict=True)
            ]
            return StockSample(
                whole.events, round(span), totals, FnCurve(whole.tolls.scaled(1 / span), np.inf, 1 / span)
            )

        return self._until(replace(self.blocks, expected_events=events / most), sample, precision, most)

    def with_rare_events(self, sample: StockSample, weighted: Callable[[], StockEvents]) -> StockSample:
        """A few years cannot show how large an event can be. Their intervals take that from weighted events."""
        if max(map(relative_error, sample.totals[:STATES])) ** -2 > MANY_EVENTS:
            return sample
        pilot = Blocks(weighted(), self.losses, Streams(self.seed, part=1))
        weights, *figures = np.hstack(list(self.workers.map(pilot.losses_by_event, range(LEAST_BLOCKS))))
        totals, years = [], sample.years or 1
        for total, sizes in zip(sample.totals, figures, strict=True):
            some = sizes > 0
            found = compound_interval(total.estimate * years, sizes[some], weights[some]) if some.any() else None
            totals.append(replace(total, ci95=(found[0] / years, found[1] / years)) if found else total)
        return replace(sample, totals=totals)

    def tail(self, first: StockSample, rates: Floats, enough: Callable[[FnCurve], bool]) -> StockSample:
        """A second sample, aimed at events with about these annual rates."""
        blocks = Blocks(self.events.aimed_at(rates), self.losses, Streams(self.seed, part=1))

        def shortfall(tallies: list[Tally]) -> float:
            return 0.0 if enough(weighted_sample(blocks, tallies).fn) else 1.5  # which triples the sample

        most = max(_TAIL_EFFORT * first.events, _TAIL_BATCHES * blocks.batch) // blocks.size
        return weighted_sample(blocks, replicate(blocks, shortfall, most, self._workers, self.progress))

    def _until(
        self, blocks: Blocks, sample: Callable[[list[Tally]], StockSample], precision: float | None, most: int
    ) -> StockSample:
        def shortfall(tallies: list[Tally]) -> float:
            if precision is None:
                return 0.0
            totals = sample(tallies).totals
            return relative_error(totals[DEATHS if totals[DEATHS].estimate else COLLAPSES]) / precision

        least = LEAST_BLOCKS if precision else most
        return sample(replicate(blocks, shortfall, most, self._workers, self.progress, least=least))


def weighted_sample(blocks: Blocks, tallies: list[Tally], *, sparse: bool = False) -> StockSample:
    """A `sparse` sample rests on so few events that it cannot tell what weight another might have."""
    assert blocks.events.proposal is not None
    # What one event of the largest weight would add bounds a figure that was never seen.
    whole, unit = Tally.of_all(tallies), blocks.events.proposal.largest_weight
    sums = np.transpose([whole.sums, whole.squares, whole.heaviest]).tolist()
    totals = [
        from_weighted_sums(total, squares, max(heaviest, unit) if sparse else heaviest or unit, whole.events)
        for total, squares, heaviest in sums
    ]
    fn = FnCurve(whole.tolls.scaled(1 / whole.events), whole.events, unit / whole.events)
    return StockSample(whole.events, None, totals, fn)

"""Blocks of earthquakes over a stock, and the sums that the estimators need from each block.

Each block has its own random stream, so the result does not depend on the number of workers. Within a block, the
earthquakes are drawn in batches that fit the processor's cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.simulation.counted_buildings import draw_option_counts, find_counted_options
from mcrisk.stocks.simulation.damage import EarthquakeBatch
from mcrisk.stocks.simulation.earthquakes import StockEarthquakeSampler
from mcrisk.stocks.simulation.fn_curve import CountHistogram
from mcrisk.stocks.simulation.fragility_floor import FloorFailure
from mcrisk.stocks.simulation.losses import LossSampler
from mcrisk.stocks.simulation.strata import Stratum
from mcrisk.stocks.simulation.time_of_day import BusyTimes
from mcrisk.stocks.totals import COLLAPSES, TOTALS
from mcrisk.stocks.typologies import TypologyPart, state_names

_NUMBERS_IN_CACHE = 150_000
_LONG_BLOCK = 3_000_000  # numbers; the smallest sample of such blocks takes several seconds
_MIN_BATCH = 8  # earthquakes
_MAX_BATCH = 2048
_MIN_BLOCK = 128  # earthquakes, so that the first blocks hold enough for a standard error


class WeightedOutcomes(NamedTuple):
    """Some sampled earthquakes.

    The weight has two factors, Eq. (4.6): w = ν_g / q_g(ε*) · 2 / (1 + f(τ)). The first is that of the earthquake, from
    the importance-sampling density. The second is that of the time of day τ, of which half are drawn uniformly and half
    from the density f of the busy times. It is 1 where there are no busy times.
    """

    weights: Floats  # w_i of Eq. (4.6)
    outcomes: Floats  # Y_i of Eq. (4.7): shape (totals + states, events), with the rows that `stocks.totals` describes
    fatalities: Floats  # N_i of Eq. (4.9)


@dataclass(frozen=True, eq=False)
class SampleSums:
    """All that Eqs. (4.7) to (4.11) need from some earthquakes. The arrays have an entry for each total and state."""

    events: int  # n
    sums: Floats  # Σ w_i Y_i
    squares: Floats  # Σ (w_i Y_i)²
    maxima: Floats  # max w_i Y_i
    fatalities: CountHistogram

    @classmethod
    def of(cls, batch: WeightedOutcomes) -> "SampleSums":
        """Return the sums over one batch."""
        contributions = batch.outcomes * batch.weights
        return cls(
            events=len(batch.weights),
            sums=contributions.sum(axis=1),
            squares=(contributions**2).sum(axis=1),
            maxima=contributions.max(axis=1, initial=0),
            fatalities=CountHistogram.of(batch.fatalities, batch.weights),
        )

    @classmethod
    def merge(cls, samples: list["SampleSums"]) -> "SampleSums":
        """Return the sums over the earthquakes of all these samples."""
        return cls(
            events=sum(sample.events for sample in samples),
            sums=np.sum([sample.sums for sample in samples], axis=0),
            squares=np.sum([sample.squares for sample in samples], axis=0),
            maxima=np.max([sample.maxima for sample in samples], axis=0),
            fatalities=CountHistogram.merge([sample.fatalities for sample in samples]),
        )


@dataclass(frozen=True)
class BlockSampler:
    """Draws blocks of `block_size` earthquakes, or of a Poisson number of them with the mean `expected_events`.

    With a `stratum`, the deaths and the F-N curve are only the part that this stratum counts.
    """

    earthquakes: StockEarthquakeSampler
    loss_samplers: list[LossSampler]
    streams: Streams
    expected_events: float | None = None
    stratum: Stratum | None = None
    busy_times: BusyTimes | None = None
    floor_failure: FloorFailure | None = None

    @property
    def inventory(self) -> Inventory:
        return self.loss_samplers[0].inventory

    @property
    def parts(self) -> list[TypologyPart]:
        return [sampler.part for sampler in self.loss_samplers]

    @cached_property
    def cost(self) -> int:
        """About how many numbers one earthquake takes."""
        return max(self.earthquakes.cost, sum(sampler.cost for sampler in self.loss_samplers))

    @property
    def motion_batch_size(self) -> int:
        """The number of earthquakes whose ground motions are computed at once."""
        return min(max(_NUMBERS_IN_CACHE // self.cost, _MIN_BATCH), _MAX_BATCH)

    @cached_property
    def loss_batch_size(self) -> int:
        """The number of earthquakes whose losses are drawn at once.

        The typologies take turns, so where they are many, each can take more earthquakes at a time.
        """
        largest_cost = max(
            max(loss_sampler.cost, len(damage_sampler.site_groups))
            for loss_sampler in self.loss_samplers
            for damage_sampler in loss_sampler.damage_samplers
        )
        return min(max(2 * _NUMBERS_IN_CACHE // largest_cost, self.motion_batch_size), self.block_size)

    @property
    def block_size(self) -> int:
        return max(self.motion_batch_size, _MIN_BLOCK)

    @property
    def worth_processes(self) -> bool:
        """Whether the blocks take long enough to repay the start of worker processes."""
        return self.block_size * self.cost >= _LONG_BLOCK

    def draw_sums(self, block: int) -> SampleSums:
        """Return the sums over the block with this number."""
        return SampleSums.merge([SampleSums.of(batch) for batch in self._draw_batches(block)])

    def draw_sums_and_collapses(self, block: int) -> tuple[SampleSums, CountHistogram]:
        """Return the sums over a block, and the histogram of its numbers of collapses."""
        batches = list(self._draw_batches(block))
        collapses = [CountHistogram.of(batch.outcomes[TOTALS.index(COLLAPSES)], batch.weights) for batch in batches]
        return SampleSums.merge([SampleSums.of(batch) for batch in batches]), CountHistogram.merge(collapses)

    def draw_outcomes(self, block: int) -> list[WeightedOutcomes]:
        """Return every earthquake of a block, in batches."""
        return list(self._draw_batches(block))

    def _draw_batches(self, block: int) -> Iterator[WeightedOutcomes]:
        rng = self.streams.generator(block)
        events = self.block_size if self.expected_events is None else int(rng.poisson(self.expected_events))
        states = state_names(self.parts)
        counted_options = find_counted_options(self.inventory)
        if not events:
            yield WeightedOutcomes(np.empty(0), np.empty((len(TOTALS) + len(states), 0)), np.empty(0))
        for start in range(0, events, self.loss_batch_size):
            count = min(self.loss_batch_size, events - start)
            weights, ln_motions = self.earthquakes.draw(count, self.motion_batch_size, rng)
            time_of_day: Floats
            if self.busy_times is None:
                time_of_day = rng.random(count)
            else:
                time_of_day, time_weights = self.busy_times.draw(count, rng)
                weights = weights * time_weights  # Eq. (4.6)
            typology_seeds = rng.integers(2**64, size=count, dtype=np.uint64)
            option_counts = draw_option_counts(self.inventory, counted_options, count, rng)
            batch = EarthquakeBatch(ln_motions, time_of_day, typology_seeds, option_counts, rng)
            outcomes, fatalities = self._draw_losses(batch, states)
            yield WeightedOutcomes(weights, outcomes, fatalities)

    def _draw_losses(self, batch: EarthquakeBatch, states: list[str]) -> tuple[Floats, Floats]:
        """Return the outcomes Y_i and the fatalities N_i, summed over the typologies."""
        count = len(batch.time_of_day)
        outcomes = np.zeros((len(TOTALS) + len(states), count))
        fatalities_by_stratum = np.zeros((self.stratum.strata_count if self.stratum else 1, count))
        for sampler in self.loss_samplers:
            losses = sampler.draw(batch, self.stratum)
            outcomes[: len(TOTALS)] += [losses.totals[name] for name in TOTALS]
            if sampler.part.is_main:
                state_rows = [len(TOTALS) + states.index(state.name) for state in sampler.part.structure.states]
                outcomes[state_rows] += losses.state_collapses
            fatalities_by_stratum += losses.fatalities
        fatalities = fatalities_by_stratum.sum(axis=0)
        if self.stratum:  # an earthquake of another stratum adds nothing to this F-N curve
            fatalities = np.where(self.stratum.contains(fatalities_by_stratum), fatalities, 0)
        return outcomes, fatalities

"""Blocks of earthquakes over a stock, each from its own random stream."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.simulation.counted_buildings import cohort_options, draw_sizes
from mcrisk.stocks.simulation.damage import Draws
from mcrisk.stocks.simulation.earthquakes import StockEvents
from mcrisk.stocks.simulation.fn_curve import Tolls
from mcrisk.stocks.simulation.fragility_floor import FloorFailure
from mcrisk.stocks.simulation.losses import Losses
from mcrisk.stocks.simulation.strata import BusyTimes, Stratum
from mcrisk.stocks.totals import (
    COLLAPSES,
    TOTALS,
)
from mcrisk.stocks.typologies import TypologyPart, state_names

_NUMBERS_AT_ONCE = 150_000  # a batch of events stays in the processor's cache
_LONG_BLOCK = 3_000_000  # numbers: the least sample of such blocks takes several seconds
_LEAST_BATCH, _MOST_BATCH = 8, 2048  # events
_EVENTS_IN_BLOCK = 128  # at least, so that the first blocks hold enough for a standard error


@dataclass(frozen=True, eq=False)
class Tally:
    """The sums over events of each weighted figure, and of its square; and its largest value."""

    events: int
    sums: Floats
    squares: Floats
    heaviest: Floats
    tolls: Tolls

    @classmethod
    def of_all(cls, parts: list["Tally"]) -> "Tally":
        events, sums, squares, heaviest, tolls = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(sum(events), np.sum(sums, 0), np.sum(squares, 0), np.max(heaviest, 0), Tolls.of_all(list(tolls)))


@dataclass(frozen=True)
class Blocks:
    """Of `size` events each, or of a Poisson number of them with the mean `expected_events`.

    With a `stratum`, the deaths and the tolls are only its part of them.
    """

    events: StockEvents
    losses: list[Losses]
    streams: Streams
    expected_events: float | None = None
    stratum: Stratum | None = None
    busy_times: BusyTimes | None = None
    floor: FloorFailure | None = None

    @cached_property
    def cost(self) -> int:
        return max(self.events.cost, sum(each.cost for each in self.losses))

    @property
    def batch(self) -> int:
        return min(max(_NUMBERS_AT_ONCE // self.cost, _LEAST_BATCH), _MOST_BATCH)

    @cached_property
    def loss_batch(self) -> int:
        """The typologies take turns, so where they are many, each can take more events at a time."""
        cost = max(max(each.cost, *(len(way.site_groups) for way in each.ways)) for each in self.losses if each.ways)
        return min(max(2 * _NUMBERS_AT_ONCE // cost, self.batch), self.size)

    @property
    def size(self) -> int:
        return max(self.batch, _EVENTS_IN_BLOCK)

    @property
    def parts(self) -> list[TypologyPart]:
        return [each.part for each in self.losses]

    @property
    def worth_processes(self) -> bool:
        return self.size * self.cost >= _LONG_BLOCK

    def __call__(self, number: int) -> Tally:
        return self._tally(self._batches(number))

    @staticmethod
    def _tally(batches: Iterable[tuple[Floats, Floats, Floats]]) -> Tally:
        tallies = []
        for weights, figures, toll in batches:
            values = figures * weights
            sums, squares, heaviest = values.sum(axis=1), (values**2).sum(axis=1), values.max(axis=1, initial=0)
            tallies.append(Tally(len(weights), sums, squares, heaviest, Tolls.of(toll, weights)))
        return Tally.of_all(tallies)

    def losses_by_event(self, number: int) -> Floats:
        """A row of weights, and one for each figure."""
        return np.hstack([np.vstack([weights, figures]) for weights, figures, _ in self._batches(number)])

    def with_collapses(self, number: int) -> tuple[Tally, Tolls]:
        """Also with the numbers of collapses, as the tolls are of deaths."""
        batches = list(self._batches(number))
        return self._tally(batches), Tolls.of_all(
            [Tolls.of(figures[TOTALS.index(COLLAPSES)], weights) for weights, figures, _ in batches]
        )

    def _batches(self, number: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The weights of events, their figures, and their tolls."""
        rng, inventory = self.streams.generator(number), self.losses[0].inventory
        events = self.size if self.expected_events is None else int(rng.poisson(self.expected_events))
        states, cohorts = state_names([each.part for each in self.losses]), cohort_options(inventory)
        stratum = self.stratum
        if not events:
            yield np.empty(0), np.empty((len(TOTALS) + len(states), 0)), np.empty(0)
        for start in range(0, events, self.loss_batch):
            count = min(self.loss_batch, events - start)
            weights, ln_motions = self.events.draw(count, self.batch, rng)
            time: Floats
            if self.busy_times is None:
                time = rng.random(count)
            else:
                time, time_weights = self.busy_times.draw(count, rng)
                weights = weights * time_weights
            salt = rng.integers(2**64, size=count, dtype=np.uint64)
            draws = Draws(ln_motions, time, salt, draw_sizes(inventory, cohorts, count, rng), rng)
            figures = np.zeros((len(TOTALS) + len(states), count))
            tolls = np.zeros((stratum.count if stratum else 1, count))
            for losses in self.losses:
                found = losses.draw(draws, stratum)
                figures[: len(TOTALS)] += [found.totals[name] for name in TOTALS]
                tolls += found.toll
                if losses.part.collapses:
                    figures[[len(TOTALS) + states.index(state.name) for state in losses.part.structure.states]] += (
                        found.states
                    )
            yield weights, figures, tolls.sum(axis=0) * (stratum.holds(tolls) if stratum else 1)

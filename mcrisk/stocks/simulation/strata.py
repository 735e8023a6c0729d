"""The division of a stock's earthquakes between samples, so that rare and crowded buildings get their own.

An earthquake belongs to a group of crowded buildings if the groups together have at least half of its deaths, and
that group has the most. Every other earthquake belongs to the general sample. Each sample counts only its own
earthquakes in the F-N curve, and only its own rows in the expected deaths. The samples then add up without bias.
"""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.scenario.stock import Inventory

GENERAL = 0  # the number of the general sample; the groups follow from 1
_SHORT = 3  # a time of occupancy is short if it is at most 2 to the minus this power of the day
_SHORTEST = 30  # likewise
_LEAST_SHARE = 0.05  # of the people, for whose time of occupancy it pays to aim


@dataclass(frozen=True, eq=False)
class Stratum:
    """The part of the losses that the sample of this `number` counts. `of_row` has the number of each row's group."""

    of_row: Ints
    number: int = GENERAL

    @property
    def count(self) -> int:
        return int(self.of_row.max()) + 1

    @property
    def rows(self) -> Bools:
        return np.asarray(self.of_row == self.number)

    def holds(self, tolls: Floats) -> Bools:
        """Return whether each event belongs here, from its deaths by group: shape (groups, events)."""
        in_groups = tolls[GENERAL + 1 :].sum(axis=0)
        if self.number == GENERAL:
            return np.asarray(in_groups < tolls[GENERAL])
        return np.asarray((in_groups >= tolls[GENERAL]) & (tolls[GENERAL + 1 :].argmax(axis=0) + 1 == self.number))

    def most_deaths(self, by_row: Floats) -> float:
        """Return the most deaths that an event of this stratum can have, from the most in each row."""
        in_general, in_groups = by_row[self.of_row == GENERAL].sum(), by_row[self.of_row != GENERAL].sum()
        if self.number != GENERAL:
            in_groups = min(in_groups, (self.count - 1) * by_row[self.rows].sum())
        own, others = (in_general, in_groups) if self.number == GENERAL else (in_groups, in_general)
        return float(own + min(own, others))


@dataclass(frozen=True, eq=False)
class BusyTimes:
    """Short spans of the day in which many people are inside. Half of the earthquakes are drawn within them."""

    starts: Floats
    lengths: Floats

    @classmethod
    def of(cls, inventory: Inventory, rows: Bools) -> "BusyTimes | None":
        """Return the spans for these rows, each rounded up to a power of two; None if there is no short one."""
        by_day = inventory.occupants[rows] >= inventory.others[rows]
        lengths = np.where(by_day, inventory.presence[rows], 1 - inventory.presence[rows])
        people = inventory.count[rows] * np.abs(inventory.occupants - inventory.others)[rows] * (lengths > 0)
        everyone = inventory.count[rows] @ inventory.largest_crowds[rows]
        powers = np.floor(-np.log2(np.maximum(lengths, 2.0**-_SHORTEST)))
        spans = [
            (0.0 if at_start else 1 - 2.0**-power, 2.0**-power)
            for at_start in (True, False)
            for power in np.unique(powers[powers >= _SHORT])
            if people[(powers == power) & (by_day == at_start)].sum() > _LEAST_SHARE * everyone
        ]
        return cls(*np.transpose(spans)) if spans else None

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return times of day, as fractions, and their importance weights, which are at most 2."""
        span = rng.integers(len(self.starts), size=count)
        uniforms = rng.random(count)
        times = np.where(rng.random(count) < 0.5, uniforms, self.starts[span] + self.lengths[span] * uniforms)
        within = (times[:, None] >= self.starts) & (times[:, None] < self.starts + self.lengths)
        return times, 2 / (1 + (within / self.lengths).mean(axis=1))

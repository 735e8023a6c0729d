"""Importance sampling of the time of day: the last factor of Eq. (4.6)."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Bools, Floats
from mcrisk.scenario.stock import Inventory

MAX_TIME_WEIGHT = 2

# A span lasts 2 ** -halvings of the day.
_MIN_HALVINGS = 3  # longer spans are sampled often enough without help
_MAX_HALVINGS = 30
_MIN_SHARE_OF_PEOPLE = 0.05  # for whom a span is worth its samples


@dataclass(frozen=True, eq=False)
class BusyTimes:
    """Short spans of the day in which many people are inside. Half of the earthquakes are drawn within them."""

    starts: Floats  # as shares of the day
    lengths: Floats

    @classmethod
    def of(cls, inventory: Inventory, rows: Bools) -> "BusyTimes | None":
        """Return the spans for these rows, each rounded up to a power of two, or None if there is no short one."""
        # The occupants are inside from τ = 0 until `presence`, and the others from then until τ = 1.
        is_busy_first = inventory.occupants[rows] >= inventory.others[rows]
        busy_lengths = np.where(is_busy_first, inventory.presence[rows], 1 - inventory.presence[rows])
        extra_people = inventory.count[rows] * np.abs(inventory.occupants - inventory.others)[rows] * (busy_lengths > 0)
        all_people = inventory.count[rows] @ inventory.largest_crowds[rows]
        row_halvings = np.floor(-np.log2(np.maximum(busy_lengths, 2.0**-_MAX_HALVINGS)))
        starts = []
        lengths = []
        for at_start_of_day in (True, False):
            for halvings in np.unique(row_halvings[row_halvings >= _MIN_HALVINGS]):
                in_span = (row_halvings == halvings) & (is_busy_first == at_start_of_day)
                if extra_people[in_span].sum() > _MIN_SHARE_OF_PEOPLE * all_people:
                    length = 2.0**-halvings
                    starts.append(0.0 if at_start_of_day else 1 - length)
                    lengths.append(length)
        return cls(np.array(starts), np.array(lengths)) if starts else None

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return times of day τ, and their importance weights, which are at most `MAX_TIME_WEIGHT`."""
        span = rng.integers(len(self.starts), size=count)
        uniforms = rng.random(count)
        is_natural = rng.random(count) < 0.5
        times = np.where(is_natural, uniforms, self.starts[span] + self.lengths[span] * uniforms)
        in_span = (times[:, None] >= self.starts) & (times[:, None] < self.starts + self.lengths)
        density_of_spans = (in_span / self.lengths).mean(axis=1)
        return times, 2 / (1 + density_of_spans)

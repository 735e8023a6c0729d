"""Exact thinning: of a year's earthquakes, only those that could fail its weakest part are drawn.

Years are classed by a floor under their weakest capacity. In each cell, no event with a residual below some
threshold can reach that floor, and the events above it form a Poisson process of their own (Lewis and Shedler 1979).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import McriskError
from mcrisk.simulation.earthquakes.population import Events, Pool
from mcrisk.simulation.guide_table import Ladder

HALF = 16  # bits: both screens of the years compare the upper halves of 32-bit words
_CLASSES = 48  # each costs a pass over the cells, and more of them spare few events
_SCORE_RANGE = np.array([-6.0, 2.0])  # of the weakest capacity, that the classes span; the first takes all below
_LN_FLOOR_RANGE = (-14, 8)  # for a capacity that has no bound


@dataclass(frozen=True)
class Thinning:
    pool: Pool
    floors: Floats  # ln(level) of each class, from -inf, which keeps every event
    rates: Floats  # of the events that could reach each floor
    ladder: Ladder  # class i runs from i to i + 1, with a step for each cell's share of those

    @classmethod
    def of(cls, pool: Pool, structure: Structure, *, thin: bool = True) -> "Thinning":
        low, high = np.clip(_weakest(structure, _SCORE_RANGE), *_LN_FLOOR_RANGE)
        floors = np.r_[-np.inf, np.unique(np.linspace(low, high, _CLASSES)) if thin else []]
        every = np.arange(len(pool.rates))
        summed = np.array([np.cumsum(pool.rates * _share_reaching(pool, every, floor)) for floor in floors])
        rates = summed[:, -1].copy()
        summed /= np.where(rates, rates, 1)[:, None]
        summed += np.arange(len(floors))[:, None]
        return cls(pool, floors, rates, Ladder.of(summed.ravel()))

    def class_of(self, ln_capacity: Floats) -> Ints:
        return np.searchsorted(self.floors, ln_capacity, side="right") - 1

    def most_rates(self, structure: Structure, lowest_scores: Floats) -> Floats:
        """The most that a year's rate can be, if no capacity has a score below these."""
        return self.rates[self.class_of(_weakest(structure, lowest_scores))]

    def draw(self, classes: Ints, rng: np.random.Generator) -> Events:
        """One event for each entry, from those that could reach its class's floor."""
        pool, count = self.pool, len(classes)
        uniforms = open_uniforms(rng, (count, 2 + pool.dimensions))
        # The margin keeps a height from being rounded into the next class.
        heights: Floats = np.add(classes, np.minimum(uniforms[:, 0], 1 - 1e-14))
        cell = self.ladder.step_at(heights) - classes * len(pool.rates)
        epsilon = pool.residual.inverse_survival(uniforms[:, 1] * _share_reaching(pool, cell, self.floors[classes]))
        events = pool.draw(cell, epsilon, uniforms[:, 2:])
        top, low, high = (part[cell] for part in pool.ceiling)
        if (events.ln_motion > top + np.maximum(low * epsilon, high * epsilon) + 1e-9).any():
            raise McriskError("the GMPE has a peak too narrow for the direct sampler's table; use method 'importance'")
        return events


def open_uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float64]:
    return np.maximum(rng.random(shape), 2.0**-54)


def _weakest(structure: Structure, scores: Floats) -> Floats:
    return np.asarray(np.min([curve.ln_capacity(scores) for curve in structure.curves], axis=0))


def _share_reaching(pool: Pool, cell: Ints, floor: Floats | float) -> Floats:
    """The share of each cell's events whose residual could lift them to the floor."""
    top, low, high = (part[cell] for part in pool.ceiling)
    gap = floor - top
    return pool.residual.survival(gap / np.where(gap > 0, high, low))

"""From motion to collapses and deaths."""

from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.direct import capacities
from mcrisk.stocks.simulation.counted_buildings import Cohorts
from mcrisk.stocks.simulation.damage import Damage, Draws
from mcrisk.stocks.simulation.single_buildings import Singles
from mcrisk.stocks.simulation.strata import GENERAL, Stratum
from mcrisk.stocks.totals import (
    COLLAPSES,
    DEATHS,
    LOSS_METRICS,
)
from mcrisk.stocks.typologies import TypologyPart


class EventLosses(NamedTuple):
    """For each event. The deaths in `totals` are those expected of its damage, and `toll` those that were drawn.

    `toll` has a row for each group of the stock's strata.
    """

    totals: dict[str, Floats]
    toll: Floats
    states: Floats  # (states, events)


class Losses:
    """Of the buildings that may be of one typology."""

    def __init__(self, part: TypologyPart, inventory: Inventory, group_of_row: Ints, correlation: float) -> None:
        self.part, self.inventory, self.correlation = part, inventory, correlation
        ways = (way(part, inventory, group_of_row, correlation) for way in (Singles, Cohorts))
        self.ways = [way for way in ways if len(way.site_groups)]

    @property
    def cost(self) -> int:
        return sum(way.cost for way in self.ways)

    def draw(self, draws: Draws, stratum: Stratum | None = None) -> EventLosses:
        structure, stock, rng, events = self.part.structure, self.inventory, draws.rng, len(draws.time)
        # What the typology has in common is correlated as one building's capacities are, which so keep their own.
        common = np.sqrt(self.correlation) * capacities.draw_scores(structure, rng.random(events), rng)
        damage = Damage.of_all([way.draw(draws, common) for way in self.ways])
        event, row, buildings, state, p_inside = damage
        p_outside = np.where(state >= 0, self.part.p_outside[state], 0)
        inside = np.where(draws.time[event] < stock.presence[row], stock.occupants[row], stock.others[row])
        toll = rng.binomial(_whole_people(buildings, inside, rng), p_inside)
        if p_outside.any():
            toll += rng.binomial(_whole_people(buildings, stock.outside[row], rng), p_outside)
        fell = buildings * ((state >= 0) & self.part.collapses)

        def by_event(values: Floats | Ints) -> Floats:
            return np.bincount(event, values, events).astype(float)

        def by_group(values: Floats | Ints) -> Floats:
            if stratum is None:
                return by_event(values)[None]
            sums = np.bincount(stratum.of_row[row] * events + event, values, stratum.count * events)
            return sums.reshape(-1, events).astype(float)

        deaths = by_group(buildings * (stock.people_inside[row] * p_inside + stock.outside[row] * p_outside))
        totals = {COLLAPSES: by_event(fell), DEATHS: deaths[stratum.number if stratum else GENERAL]}
        for metric in LOSS_METRICS:
            totals[metric.name] = by_event(fell * metric.consequences(structure)[state])
        return EventLosses(
            totals,
            by_group(toll),
            np.array([by_event(fell * (state == i)) for i in range(len(structure.states))]),
        )


def _whole_people(buildings: Ints, people: Floats, rng: np.random.Generator) -> Ints:
    """A fraction of a person is the chance of one more, in each building."""
    return np.asarray(buildings * people.astype(int) + rng.binomial(buildings, people % 1))

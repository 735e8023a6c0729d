"""Crowded buildings: their own F-N curves by integration, and the bounds that these put on the curve of the stock."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.core.arrays import Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.typologies import TypologyPart

LEAST_CROWD = 10  # people in one building, from whom on its own F-N curve is integrated
_MOST_BOUNDING = 8  # rows whose own curves are tried in the upper bound
_MOST_GROUPS = 4  # that each get a sample of their own
_LEAST_SHARE = 0.1  # that such a group has, at some N, in the sum of all own curves
_FAR_TAIL = 1e-4  # of a group's rate of one death or more
_SIZE_RATIO = 4  # between the largest and the smallest crowd of a group
_DOMINANT = 0.3  # the share of the expected deaths from which a few buildings among others need an aim at their place
_FEW_BUILDINGS = 5
_RARE = 0.002  # of the weakest building's collapse rate; a group that kills more often shows in the general sample


@dataclass(frozen=True, eq=False)
class OwnCurves:
    """The F-N curves that the collapses of crowded buildings have by themselves, for the `rows` of one typology.

    `state_rates` has the shape (rows, states), and is for one building of each row.
    """

    part: TypologyPart
    inventory: Inventory
    rows: Ints
    state_rates: Floats

    @classmethod
    def of(cls, part: TypologyPart, inventory: Inventory, integral: StockIntegral) -> "OwnCurves":
        rows = inventory.row[part.options[inventory.probability[part.options] == 1]]
        rows = rows[(inventory.largest_crowds[rows] >= LEAST_CROWD) & (inventory.count[rows] > 0)]
        rates = np.column_stack([integral.state_rates[state.name][rows] for state in part.structure.states])
        return cls(part, inventory, rows, rates)

    def select(self, positions: Ints) -> "OwnCurves":
        return OwnCurves(self.part, self.inventory, self.rows[positions], self.state_rates[positions])

    def summed(self, deaths: Ints, buildings: Floats) -> Floats:
        """Return the annual rate of at least so many `deaths`, summed over so many `buildings` of each row.

        Fractions of a person are left out, so this errs on the low side.
        """
        inventory, rates = self.inventory, np.zeros(len(deaths))
        presence = inventory.presence[self.rows]
        for people, share_of_time in [(inventory.occupants, presence), (inventory.others, 1 - presence)]:
            crowds, crowd_of_row = np.unique(people[self.rows].astype(int), return_inverse=True)
            for p_death, state_rates in zip(self.part.structure.p_death, self.state_rates.T, strict=True):
                crowd_rates = np.bincount(crowd_of_row, buildings * share_of_time * state_rates)
                for crowd, rate in zip(crowds, crowd_rates, strict=True):
                    possible = deaths <= crowd
                    rates[possible] += rate * bdtrc(deaths[possible] - 1, crowd, p_death)
        return rates

    def total(self, deaths: Ints) -> Floats:
        """Return the sum of the own curves of all these buildings."""
        return self.summed(deaths, self.inventory.count[self.rows])

    def by_size(self, ratio: float) -> list["OwnCurves"]:
        """Return these rows in groups whose crowds differ by less than this ratio."""
        size_classes = np.floor(np.log(self.inventory.largest_crowds[self.rows]) / np.log(ratio))
        return [self.select(np.flatnonzero(size_classes == size_class)) for size_class in np.unique(size_classes)]


def own_curves(parts: list[TypologyPart], inventory: Inventory, integral: StockIntegral) -> list[OwnCurves]:
    """Return the own curves of each typology that has crowded buildings."""
    curves = (OwnCurves.of(part, inventory, integral) for part in parts if part.collapses)
    return [of_typology for of_typology in curves if len(of_typology.rows)]


@dataclass(frozen=True)
class FnBounds:
    """Bounds on the stock's F-N curve that need no simulation.

    An earthquake that kills N in one building kills at least N in all, so each own curve is a lower bound.
    If all but k buildings hold R people, then N deaths need at least (N - R) / k in one of those k. So the sum of
    their own curves at that number is an upper bound. Each item of `lower_rows` and `upper_rows` is one row.
    """

    lower_rows: tuple[OwnCurves, ...] = ()
    upper_rows: tuple[OwnCurves, ...] = ()
    people: float = 0.0  # the most who can die in the whole stock

    @classmethod
    def of(cls, curves: list[OwnCurves], inventory: Inventory) -> "FnBounds":
        lower_rows, candidates = [], []
        for of_typology in curves:
            for group in of_typology.by_size(1.1):
                deadliness = inventory.people_inside[group.rows] * (group.state_rates @ group.part.structure.p_death)
                lower_rows.append(group.select(np.argmax(deadliness, keepdims=True)))
            structure = of_typology.part.structure
            if not structure.falling_objects and not structure.parts:  # whose deaths an own curve leaves out
                largest = np.argsort(-inventory.most_deaths[of_typology.rows])[:_MOST_BOUNDING]
                candidates += [of_typology.select(position) for position in largest[:, None]]
        candidates.sort(key=lambda row: -inventory.largest_crowds[row.rows[0]])
        return cls(tuple(lower_rows), tuple(candidates[:_MOST_BOUNDING]), float(inventory.most_deaths.sum()))

    def lower(self, deaths: Ints) -> Floats:
        bound = np.zeros(len(deaths))
        for row in self.lower_rows:
            bound = np.maximum(bound, row.summed(deaths, np.minimum(row.inventory.count[row.rows], 1)))
        return bound

    def upper(self, deaths: Ints) -> Floats:
        """Return the upper bound, which is infinite where the other buildings alone can kill so many."""
        bound, elsewhere, buildings = np.full(len(deaths), np.inf), self.people, 0
        for number, row in enumerate(self.upper_rows, 1):
            inventory, index = row.inventory, row.rows[0]
            count = int(np.ceil(inventory.count[index]))
            buildings += count
            elsewhere -= count * np.floor(inventory.largest_crowds[index])
            if inventory.occupants[index] % 1 or inventory.others[index] % 1:
                elsewhere += count  # the smaller crowd may have one more person than its own curve counts
            in_one = np.ceil((deaths - elsewhere) / buildings).astype(int)
            bounded = in_one >= 1
            summed = np.sum([counted.total(in_one[bounded]) for counted in self.upper_rows[:number]], axis=0)
            bound[bounded] = np.minimum(bound[bounded], summed)
        return bound


def critical_groups(curves: list[OwnCurves], integral: StockIntegral, deaths: Ints) -> list[OwnCurves]:
    """Return the groups of like crowded buildings that a sample aimed at the whole stock would seldom see fail."""
    groups = [group for of_typology in curves for group in of_typology.by_size(_SIZE_RATIO)]
    if not groups:
        return []
    totals = np.array([group.total(deaths) for group in groups])
    # Far in the binomial tail a group may be the only one left, yet be of no account.
    totals[totals < np.maximum(_FAR_TAIL * totals[:, :1], NEGLIGIBLE)] = 0
    shares = (totals / np.maximum(totals.sum(axis=0), 1e-300)).max(axis=1)
    severities = (totals * deaths.astype(float) ** 2).max(axis=1)
    is_rare = totals[:, 0] < _RARE * integral.by_row["collapse_rate"].max()
    deaths_by_row = integral.by_row["expected_deaths"]
    is_dominant = [
        len(group.rows) < len(deaths_by_row)
        and deaths_by_row[group.rows].sum() > _DOMINANT * deaths_by_row.sum()
        and group.inventory.count[group.rows].sum() <= _FEW_BUILDINGS
        for group in groups
    ]
    is_critical = (is_rare | is_dominant) & (shares >= _LEAST_SHARE)
    return [groups[position] for position in np.argsort(-severities) if is_critical[position]][:_MOST_GROUPS]

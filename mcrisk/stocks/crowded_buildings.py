"""Crowded buildings: their F-N curves by integration, and the bounds that these put on the F-N curve of the stock.

In this module, the argument `deaths` holds the values of N, and every rate is per year.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.core.arrays import Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.typologies import TypologyPart

_MIN_CROWD = 10  # people in one building, from which its F-N curve is integrated

_LOWER_BOUND_SIZE_RATIO = 1.1  # among crowds within this ratio, only the deadliest row is tried as a lower bound
_MAX_UPPER_BOUND_ROWS = 8

# The choice of the groups that get a sample of their own.
_MAX_GROUPS = 4
_GROUP_SIZE_RATIO = 4  # between the largest and the smallest crowd of a group
_MIN_SHARE = 0.1  # that a group has, at some N, in the sum of the curves of all crowded buildings
_FAR_TAIL = 1e-4  # of a group's rate of one death or more
_RARE = 0.002  # of the weakest building's collapse rate; a group that kills more often shows in the general sample
_DOMINANT_SHARE = 0.3  # of the expected deaths, from which a few buildings need a sample directed at their place
_FEW_BUILDINGS = 5


@dataclass(frozen=True, eq=False)
class CrowdedRows:
    """Rows of crowded buildings that are certain to have one typology."""

    part: TypologyPart
    inventory: Inventory
    rows: Ints
    state_rates: Floats  # Rate[p_j] for one building of each row: shape (rows, states)

    @classmethod
    def of(cls, part: TypologyPart, inventory: Inventory, integral: StockIntegral) -> "CrowdedRows":
        """Return all the crowded rows of a typology."""
        rows = inventory.row[part.options[inventory.probability[part.options] == 1]]
        rows = rows[(inventory.largest_crowds[rows] >= _MIN_CROWD) & (inventory.count[rows] > 0)]
        state_rates = np.column_stack([integral.state_rates[state.name][rows] for state in part.structure.states])
        return cls(part, inventory, rows, state_rates)

    def select(self, positions: Ints) -> "CrowdedRows":
        """Return the rows at these positions of `rows`."""
        return CrowdedRows(self.part, self.inventory, self.rows[positions], self.state_rates[positions])

    def group_by_crowd_size(self, ratio: float) -> list["CrowdedRows"]:
        """Return these rows in groups whose crowds differ by less than this ratio."""
        size_classes = np.floor(np.log(self.inventory.largest_crowds[self.rows]) / np.log(ratio))
        return [self.select(np.flatnonzero(size_classes == size_class)) for size_class in np.unique(size_classes)]

    def sum_fn_curves(self, deaths: Ints, buildings: Floats | None = None) -> Floats:
        """Return the F-N curve of one building, Eq. (4.12), summed over so many `buildings` of each row, or over all.

        Only deaths by collapse count, and fractions of a person are left out, so this errs on the low side.
        """
        inventory = self.inventory
        if buildings is None:
            buildings = inventory.count[self.rows]
        presence = inventory.presence[self.rows]
        rates = np.zeros(len(deaths))
        for people, share_of_day in [(inventory.occupants, presence), (inventory.others, 1 - presence)]:
            crowds, crowd_of_row = np.unique(people[self.rows].astype(int), return_inverse=True)
            for p_death, state_rates in zip(self.part.structure.p_death, self.state_rates.T, strict=True):
                collapse_rates = np.bincount(crowd_of_row, buildings * share_of_day * state_rates)
                for crowd, collapse_rate in zip(crowds, collapse_rates, strict=True):
                    possible = deaths <= crowd
                    p_at_least = bdtrc(deaths[possible] - 1, crowd, p_death)  # P(Binomial(crowd, p_death) ≥ N)
                    rates[possible] += collapse_rate * p_at_least
        return rates


def find_crowded_rows(parts: list[TypologyPart], inventory: Inventory, integral: StockIntegral) -> list[CrowdedRows]:
    """Return the crowded rows of each typology that has any."""
    by_typology = (CrowdedRows.of(part, inventory, integral) for part in parts if part.is_main)
    return [crowded for crowded in by_typology if len(crowded.rows)]


@dataclass(frozen=True)
class FnBounds:
    """Bounds on the F-N curve of the stock that need no simulation. Each item of the two tuples is a single row."""

    lower_rows: tuple[CrowdedRows, ...] = ()
    upper_rows: tuple[CrowdedRows, ...] = ()  # the largest crowd first
    max_deaths: float = 0.0  # the most people who can die in the whole stock

    @classmethod
    def of(cls, by_typology: list[CrowdedRows], inventory: Inventory) -> "FnBounds":
        """Return the bounds from the rows that are likely to give the narrowest ones."""
        lower_rows = []
        upper_rows = []
        for crowded in by_typology:
            structure = crowded.part.structure
            for group in crowded.group_by_crowd_size(_LOWER_BOUND_SIZE_RATIO):
                expected_deaths = inventory.people_inside[group.rows] * (group.state_rates @ structure.p_death)
                lower_rows.append(group.select(np.argmax(expected_deaths, keepdims=True)))
            if not structure.falling_objects and not structure.parts:  # Eq. (4.12) leaves out the deaths by those
                largest = np.argsort(-inventory.most_deaths[crowded.rows])[:_MAX_UPPER_BOUND_ROWS]
                upper_rows += [crowded.select(np.array([position])) for position in largest]
        upper_rows.sort(key=lambda single: -inventory.largest_crowds[single.rows[0]])
        return cls(tuple(lower_rows), tuple(upper_rows[:_MAX_UPPER_BOUND_ROWS]), float(inventory.most_deaths.sum()))

    def lower(self, deaths: Ints) -> Floats:
        """Return the lower bound, which is the highest F-N curve of any one building.

        An earthquake that kills N people in one building kills at least N in the stock.
        """
        bound = np.zeros(len(deaths))
        for single in self.lower_rows:
            one_building = np.minimum(single.inventory.count[single.rows], 1)
            bound = np.maximum(bound, single.sum_fn_curves(deaths, one_building))
        return bound

    def upper(self, deaths: Ints) -> Floats:
        """Return the upper bound, which is infinite where the other buildings alone can kill so many.

        If all but k buildings hold R people, then N deaths need at least (N − R) / k in one of those k. The sum of
        their F-N curves at that number is therefore an upper bound. The rows join the k buildings one by one.
        """
        bound = np.full(len(deaths), np.inf)
        people_elsewhere = self.max_deaths  # R
        buildings = 0  # k
        for row_count, single in enumerate(self.upper_rows, 1):
            inventory = single.inventory
            row = single.rows[0]
            count = int(np.ceil(inventory.count[row]))
            buildings += count
            people_elsewhere -= count * np.floor(inventory.largest_crowds[row])
            if inventory.occupants[row] % 1 or inventory.others[row] % 1:
                people_elsewhere += count  # the smaller crowd may have one more person than Eq. (4.12) counts
            deaths_in_one = np.ceil((deaths - people_elsewhere) / buildings).astype(int)
            is_bounded = deaths_in_one >= 1
            curves = [joined.sum_fn_curves(deaths_in_one[is_bounded]) for joined in self.upper_rows[:row_count]]
            bound[is_bounded] = np.minimum(bound[is_bounded], np.sum(curves, axis=0))
        return bound


def select_critical_groups(by_typology: list[CrowdedRows], integral: StockIntegral, deaths: Ints) -> list[CrowdedRows]:
    """Return the groups of similar crowded buildings that need a sample of their own, the most severe first.

    Such a group matters at some N, but a sample that is directed at the whole stock would seldom see it fail.
    `deaths` starts at 1.
    """
    groups = [group for crowded in by_typology for group in crowded.group_by_crowd_size(_GROUP_SIZE_RATIO)]
    if not groups:
        return []
    curves = np.array([group.sum_fn_curves(deaths) for group in groups])
    # Far in the binomial tail a group may be the only one left, yet be of no account.
    curves[curves < np.maximum(_FAR_TAIL * curves[:, :1], NEGLIGIBLE)] = 0
    largest_shares = (curves / np.maximum(curves.sum(axis=0), 1e-300)).max(axis=1)
    is_rare = curves[:, 0] < _RARE * integral.collapse_rate.max()
    is_dominant = [_dominates_deaths(group, integral.expected_deaths) for group in groups]
    is_critical = (is_rare | is_dominant) & (largest_shares >= _MIN_SHARE)
    severities = (curves * deaths.astype(float) ** 2).max(axis=1)
    return [groups[position] for position in np.argsort(-severities) if is_critical[position]][:_MAX_GROUPS]


def _dominates_deaths(group: CrowdedRows, deaths_by_row: Floats) -> bool:
    """Return whether the group is a few buildings, among others, that have a large share of the expected deaths."""
    return bool(
        len(group.rows) < len(deaths_by_row)
        and deaths_by_row[group.rows].sum() > _DOMINANT_SHARE * deaths_by_row.sum()
        and group.inventory.count[group.rows].sum() <= _FEW_BUILDINGS
    )

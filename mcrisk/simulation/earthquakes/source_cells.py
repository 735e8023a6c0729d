"""All the earthquakes of a hazard: each cell of its sources, once for each ground motion that applies to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Stratum
from mcrisk.hazard.ruptures import Limit, Ruptures, joined
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.earthquakes.cells import Cells, Observers
from mcrisk.simulation.earthquakes.registry import find_cell_class

NO_MOTION = -60.0  # ln(level) of an event beyond the maximum distance
_CELLS_AT_ONCE = 20_000  # which bounds the memory


@dataclass(frozen=True)
class Earthquakes:
    """Entry i is cell `within[i]` of `families[family[i]]`, with the motion of number `branch[i]`."""

    families: list[Cells]
    rates: Floats
    family: Ints
    within: Ints
    branch: Ints
    limits: dict[Limit, Bools]  # with the sets of ruptures that have each
    directions: bool

    @classmethod
    def of(cls, model: SourceHazard, strata: Sequence[Stratum], observers: Observers) -> "Earthquakes":
        sets: dict[Any, dict[int, Any]] = {}
        for number, each in enumerate(model.ruptures):
            kind = find_cell_class(each)
            if each.magnitudes.total_rate and each.may_reach(*observers.centre, observers.radius):
                sets.setdefault(kind, {})[number] = each
        families: list[Cells] = [kind.of(own, observers) for kind, own in sets.items()]
        numbers, shares = [stratum.number for stratum in strata], [stratum.share for stratum in strata]
        weights = np.array([model.weights[each.region][numbers] * shares for each in model.ruptures])
        columns = [[np.empty(0), *[np.empty(0, np.int32)] * 3]]
        for i, cells in enumerate(families):
            for branch, by_set in enumerate(weights.T):
                rates = cells.rates * by_set[cells.rupture_set]
                own = np.flatnonzero(rates).astype(np.int32)
                columns.append([rates[own], np.full_like(own, i), own, np.full_like(own, branch)])
        rates, family, within, branch_of = map(np.concatenate, zip(*columns, strict=True))
        of_sets = [each.limit for each in model.ruptures]
        limits = {limit: np.array([own == limit for own in of_sets]) for limit in dict.fromkeys(filter(None, of_sets))}
        directions = model.finite or any(stratum.motion.sectors > 1 for stratum in strata)
        return cls(families, rates, family, within, branch_of, limits, directions)

    @property
    def dimensions(self) -> int:
        return max(cells.dimensions for cells in self.families)

    def rupture_set(self, entry: Ints) -> Ints:
        found = np.empty(len(entry), int)
        for cells, own in self._by_family(entry):
            found[own] = cells.rupture_set[self.within[entry[own]]]
        return found

    def seen(self, entry: Ints, uniforms: Floats) -> tuple[Ruptures, Bools]:
        """Of shape (events, sites), and whether each lies within its maximum distance."""
        groups = self._by_family(entry)
        parts = [
            cells.seen(self.within[entry[own]], uniforms[own], directions=self.directions) for cells, own in groups
        ]
        if not parts:
            return Ruptures(*np.empty((4, 0, 1))), np.empty((0, 1), bool)
        back = np.argsort(np.concatenate([own for _, own in groups])) if parts[1:] else None
        ruptures = parts[0] if back is None else joined(parts).each(itemgetter(back))
        within = np.ones((len(entry), 1), bool)
        for limit, sets in self.limits.items():
            within = within & (~sets[self.rupture_set(entry), None] | (limit.share_within(ruptures) > 0))
        return ruptures, within

    def table(
        self, motions: Sequence[GroundMotion], function: Callable[[Cells], Callable[[GroundMotion, Ints], Any]]
    ) -> Floats:
        """A method of the cells, for every entry with its own motion: shape (outputs, entries)."""
        starts = np.flatnonzero(np.diff(self.family) | np.diff(self.branch)) + 1
        batches = np.split(
            np.arange(len(self.rates)), np.union1d(starts, np.arange(_CELLS_AT_ONCE, len(self.rates), _CELLS_AT_ONCE))
        )
        return np.hstack(
            [
                function(self.families[self.family[own[0]]])(motions[self.branch[own[0]]], self.within[own])
                for own in batches
            ]
        )

    def _by_family(self, entry: Ints) -> list[tuple[Cells, Ints]]:
        groups = ((cells, np.flatnonzero(self.family[entry] == i)) for i, cells in enumerate(self.families))
        return [(cells, own) for cells, own in groups if len(own)]

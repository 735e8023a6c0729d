"""All the earthquakes of a hazard: each cell of its sources, once for each ground-motion model that applies to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, MotionComponent
from mcrisk.hazard.rupture_arrays import Ruptures, concatenate_ruptures
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.earthquakes.cells import Cells, MotionBound, Observers
from mcrisk.simulation.earthquakes.registry import find_cell_class

NO_MOTION = -60.0  # the ln(ground motion in g) of an earthquake beyond the maximum distance
_CELLS_AT_ONCE = 20_000  # bounds the memory


@dataclass(frozen=True)
class SourceCells:
    """The cells of all the sources, each with one ground-motion model.

    A family holds the cells of all the rupture sets with one geometry. Cell i is the cell `cell_in_family[i]` of
    `families[family[i]]`, with the ground-motion model of the number `branch[i]`. Its annual rate includes the weight
    of that model, so that the cells add up to the mean hazard of Eq. (1.23).
    """

    families: list[Cells]
    rates: Floats
    family: Ints
    cell_in_family: Ints
    branch: Ints
    sets_by_limit: dict[DistanceLimit, Bools]  # for each maximum distance, which rupture sets have it
    needs_azimuths: bool

    @classmethod
    def of(cls, model: SourceHazard, strata: Sequence[MotionComponent], observers: Observers) -> Self:
        """Return the cells of a hazard for these sites. `strata` are its ground-motion models, or their parts."""
        families = _build_families(model.ruptures, observers)
        gmpe_numbers = [stratum.number for stratum in strata]
        stratum_shares = [stratum.share for stratum in strata]
        # The weight of each stratum for each rupture set, which depends on the set's tectonic region.
        weights = np.array([model.weights[source.region][gmpe_numbers] * stratum_shares for source in model.ruptures])

        # The empty arrays give the result its types if no source is within reach.
        rates: list[Floats] = [np.empty(0)]
        family: list[Ints] = [np.empty(0, np.int32)]
        cell_in_family: list[Ints] = [np.empty(0, np.int32)]
        branch: list[Ints] = [np.empty(0, np.int32)]
        for family_number, cells in enumerate(families):
            for branch_number, weight_by_set in enumerate(weights.T):
                weighted_rates = cells.rates * weight_by_set[cells.rupture_set]
                with_rate = np.flatnonzero(weighted_rates).astype(np.int32)
                rates.append(weighted_rates[with_rate])
                family.append(np.full_like(with_rate, family_number))
                cell_in_family.append(with_rate)
                branch.append(np.full_like(with_rate, branch_number))

        limits = [source.limit for source in model.ruptures]
        distinct_limits = dict.fromkeys(limit for limit in limits if limit is not None)
        return cls(
            families=families,
            rates=np.concatenate(rates),
            family=np.concatenate(family),
            cell_in_family=np.concatenate(cell_in_family),
            branch=np.concatenate(branch),
            sets_by_limit={limit: np.array([other == limit for other in limits]) for limit in distinct_limits},
            needs_azimuths=model.finite or any(stratum.motion.azimuth_count > 1 for stratum in strata),
        )

    @property
    def dimensions(self) -> int:
        """The number of uniform numbers that one rupture takes."""
        return max(cells.dimensions for cells in self.families)

    def find_rupture_sets(self, cell: Ints) -> Ints:
        """Return the position in the hazard of each cell's rupture set."""
        rupture_set = np.empty(len(cell), int)
        for cells, positions in self._split_by_family(cell):
            rupture_set[positions] = cells.rupture_set[self.cell_in_family[cell[positions]]]
        return rupture_set

    def draw_ruptures(self, cell: Ints, uniforms: Floats) -> tuple[Ruptures, Bools]:
        """Return a rupture drawn from each given cell, and whether each site lies within its maximum distance.

        Both broadcast to the shape (earthquakes, sites). `uniforms` has a row for each earthquake.
        """
        if not len(cell):
            return Ruptures(*np.empty((4, 0, 1))), np.empty((0, 1), bool)
        groups = self._split_by_family(cell)
        by_family = [
            cells.draw_ruptures(
                self.cell_in_family[cell[positions]], uniforms[positions], needs_azimuths=self.needs_azimuths
            )
            for cells, positions in groups
        ]
        if len(groups) == 1:
            ruptures = by_family[0]
        else:
            original_order = np.argsort(np.concatenate([positions for _, positions in groups]))
            ruptures = concatenate_ruptures(by_family).map_arrays(itemgetter(original_order))

        in_range = np.ones((len(cell), 1), bool)
        for limit, set_has_limit in self.sets_by_limit.items():
            has_limit = set_has_limit[self.find_rupture_sets(cell), None]
            in_range = in_range & (~has_limit | (limit.share_within(ruptures) > 0))
        return ruptures, in_range

    def estimate_typical_motion(self, motions: Sequence[GroundMotion]) -> tuple[Floats, Floats]:
        """Return a rough ln(median) and sigma for every cell. `motions` has a model for each number in `branch`."""
        batches = [cells.estimate_typical_motion(motions[branch], cell) for cells, branch, cell in self._batch_cells()]
        ln_median, sigma = np.hstack(batches)
        return ln_median, sigma

    def bound_motion(self, motions: Sequence[GroundMotion]) -> MotionBound:
        """Return the bound of Eq. (3.3) for every cell. `motions` has a model for each number in `branch`."""
        batches = [cells.bound_motion(motions[branch], cell) for cells, branch, cell in self._batch_cells()]
        return MotionBound._make(np.hstack(batches))

    def _batch_cells(self) -> Iterator[tuple[Cells, int, Ints]]:
        """Yield all the cells in order, in batches: a family, a branch, and the cells' numbers in that family."""
        count = len(self.rates)
        changes = np.flatnonzero((np.diff(self.family) != 0) | (np.diff(self.branch) != 0)) + 1
        starts = np.union1d(changes, np.arange(_CELLS_AT_ONCE, count, _CELLS_AT_ONCE))
        for batch in np.split(np.arange(count), starts):
            first = batch[0]
            yield self.families[self.family[first]], int(self.branch[first]), self.cell_in_family[batch]

    def _split_by_family(self, cell: Ints) -> list[tuple[Cells, Ints]]:
        """Return each family that occurs among these cells, with the positions at which it occurs."""
        family = self.family[cell]
        groups = ((cells, np.flatnonzero(family == number)) for number, cells in enumerate(self.families))
        return [(cells, positions) for cells, positions in groups if len(positions)]


def _build_families(rupture_sets: Sequence[RuptureSet], observers: Observers) -> list[Cells]:
    """Return the cells of each geometry, without the rupture sets that have no rate or are too far from every site.

    The families follow the order of their first rupture sets. That order decides which earthquakes a seed gives.
    """
    sets_by_class: dict[type[Cells], dict[int, RuptureSet]] = {}
    for number, rupture_set in enumerate(rupture_sets):
        cell_class = find_cell_class(rupture_set)
        if rupture_set.magnitudes.total_rate and rupture_set.may_reach(*observers.centre, observers.radius):
            sets_by_class.setdefault(cell_class, {})[number] = rupture_set
    return [cell_class.of(sets, observers) for cell_class, sets in sets_by_class.items()]

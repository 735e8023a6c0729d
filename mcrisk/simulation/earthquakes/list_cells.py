"""The cells of rupture lists: one cell for each fixed rupture."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import McriskError
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_arrays import Ruptures, concatenate_ruptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.simulation.earthquakes.cells import (
    MAGNITUDE_STEP,
    Cells,
    Observers,
    narrow_sets,
    select_nearest_site,
    split_by_rupture_set,
)

# Rrup differs between two sites by no more than their distance. The factor allows for a list that measures on a plane.
_RADIUS_FACTOR = 1.1
_ROUNDING = 1e-6  # km


@dataclass(frozen=True, kw_only=True)
class ListCells(Cells):
    """Cell i is the rupture with the number `rupture_number[i]` in the list `lists[rupture_set[i]]`."""

    lists: Mapping[int, RuptureList]
    rupture_number: Ints
    site_coordinates: tuple[Floats, Floats]  # longitudes and latitudes
    landmark_coordinates: tuple[Floats, Floats]

    dimensions = 0  # the cell fixes both the magnitude and the position

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        """Return a cell for each rupture that has a rate and may lie within the maximum distance of a site."""
        lists = narrow_sets(sets, RuptureList)  # type: ignore[type-abstract]
        rates, set_numbers, rupture_numbers, magnitudes = [], [], [], []
        for set_number, rupture_list in lists.items():
            rupture_rates = _compute_rupture_rates(rupture_list)
            numbers = np.flatnonzero(rupture_rates)
            numbers = numbers[_may_reach_sites(rupture_list, numbers, observers)]
            rates.append(rupture_rates[numbers])
            set_numbers.append(np.full(len(numbers), set_number))
            rupture_numbers.append(numbers)
            magnitudes.append(rupture_list.rupture_magnitudes[numbers])
        magnitude = np.concatenate(magnitudes)
        return cls(
            observers=observers,
            rates=np.concatenate(rates),
            rupture_set=np.concatenate(set_numbers),
            lower_magnitude=magnitude,
            upper_magnitude=magnitude,
            b_value=np.ones(len(magnitude)),  # has no effect in a bin of no width
            lists=lists,
            rupture_number=np.concatenate(rupture_numbers),
            site_coordinates=geometry.vectors_to_lonlat(observers.places),
            landmark_coordinates=geometry.vectors_to_lonlat(observers.landmarks),
        )

    @property
    def separate_sources(self) -> int:
        return len(self.lists)

    def draw_ruptures(self, cell: Ints, uniforms: Floats, *, needs_azimuths: bool) -> Ruptures:
        return self._measure(cell, *self.site_coordinates)

    def probe_ruptures(self, cell: Ints) -> Ruptures:
        """Return the rupture of each cell as the nearest landmark sees it."""
        ruptures = select_nearest_site(self._measure(cell, *self.landmark_coordinates))
        return ruptures.map_arrays(lambda values: values[:, None])

    def _measure(self, cell: Ints, lon: Floats, lat: Floats) -> Ruptures:
        """Return the rupture of each cell as these sites see it, in arrays of shape (cells, sites)."""
        groups, original_order = split_by_rupture_set(self.rupture_set[cell])
        by_list = [
            self.lists[set_number].seen(self.rupture_number[cell[positions]], lon, lat)
            for set_number, positions in groups.items()
        ]
        return concatenate_ruptures(by_list).map_arrays(itemgetter(original_order))


def _compute_rupture_rates(rupture_list: RuptureList) -> Floats:
    """Return the annual rate of each rupture: the rate of its magnitude times its share.

    The rate is 0 if the magnitude has been cut from the distribution.
    """
    bins = rupture_list.magnitudes.bins(MAGNITUDE_STEP)
    if not np.array_equal(bins.lower, bins.upper):
        raise McriskError(f"the rupture list '{rupture_list.source}' needs listed magnitudes, and not a range of them")
    numbers, magnitude_bin = rupture_list.match_magnitudes(bins.lower)
    magnitude_rates = np.bincount(numbers, bins.rates[magnitude_bin], minlength=len(rupture_list.shares))
    return np.asarray(magnitude_rates * rupture_list.shares)


def _may_reach_sites(rupture_list: RuptureList, numbers: Ints, observers: Observers) -> Bools:
    """Return False for those of these ruptures that lie beyond the maximum distance of every site.

    Leaving them out only saves samples. The exact distance cutoff is applied to each earthquake that is drawn.
    """
    if rupture_list.limit is None or not len(numbers):
        return np.ones(len(numbers), bool)
    lon, lat = observers.centre
    from_centre = select_nearest_site(rupture_list.seen(numbers, np.array([lon]), np.array([lat])))
    least_distance = from_centre.quantity("rrup") - _RADIUS_FACTOR * observers.radius
    return np.asarray(least_distance <= rupture_list.limit.at(from_centre.magnitude) + _ROUNDING)

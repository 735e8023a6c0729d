"""Ruptures that each have one fixed place and size, held in arrays."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import McriskError
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet


@dataclass(frozen=True, eq=False, kw_only=True)
class RuptureList(RuptureSet, ABC):
    """A list of fixed ruptures of any shape. A subclass adds the arrays of their geometry, and computes distances.

    Rupture i has the magnitude `rupture_magnitudes[i]`, which is one of the listed `magnitudes`, and takes the share
    `shares[i]` of the rate of that magnitude. The `outline` encloses all the ruptures on the map. With `shrunk`, each
    rupture counts as a point at its hypocentre.

    A cut-off in magnitude shortens `magnitudes` and leaves the arrays whole, so a rupture whose magnitude is no longer
    listed has no rate. `match_magnitudes` finds the ruptures that remain.
    """

    rupture_magnitudes: Floats
    shares: Floats
    shrunk: bool = False

    own_geometry = "listed ruptures"

    def __post_init__(self) -> None:
        """Refuse a list that would lose or gain some of the rate, since neither method could notice that."""
        bins = self.magnitudes.bins(1.0)
        numbers, positions = self.match_magnitudes(bins.lower)
        totals = np.bincount(positions, self.shares[numbers], len(bins.lower))
        is_whole = (bins.lower == bins.upper) & np.isclose(totals, 1)
        if not is_whole[bins.rates > 0].all():
            raise McriskError(f"'{self.source}' needs listed magnitudes, each with ruptures whose shares sum to 1")

    @abstractmethod
    def measure(self, numbers: Ints, lon: Floats, lat: Floats) -> Ruptures:
        """Return the ruptures with these numbers as the sites see them, in arrays of shape (ruptures, sites)."""

    def seen(self, numbers: Ints, lon: Floats, lat: Floats) -> Ruptures:
        """Return the result of `measure`, without the extent if the ruptures count as points."""
        ruptures = self.measure(numbers, lon, lat)
        return ruptures._replace(extent=None) if self.shrunk else ruptures

    def match_magnitudes(self, magnitudes: Floats) -> tuple[Ints, Ints]:
        """Return the numbers of the ruptures that have one of these magnitudes, and the position of that magnitude.

        A magnitude that is given twice has its ruptures twice.
        """
        numbers, positions = np.nonzero(np.isclose(self.rupture_magnitudes[:, None], magnitudes, rtol=0, atol=1e-9))
        return numbers, positions

    @property
    def finite(self) -> bool:
        return not self.shrunk

    @property
    def geometry_key(self) -> Hashable:
        return self  # the geometry of a subclass is unknown here, so two lists are never merged

    def as_points(self) -> RuptureSet:
        return replace(self, shrunk=True)

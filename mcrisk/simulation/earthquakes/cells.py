"""Earthquakes in cells of like magnitude and distance, and those who feel them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.ruptures import Ruptures, RuptureSet
from mcrisk.hazard.seismicity.magnitudes import magnitude_within

MAGNITUDE_STEP = 0.1  # the median changes by a fraction of a sigma over it
# A few ruptures stand for a cell of finite ones. The others' medians stay within this of theirs, in ln(level), and
# their sigmas within this factor. `direct` checks each one that it draws; wide margins cost it little.
_MARGIN, _SIGMA_MARGIN = 1.0, 1.25

Geometry = TypeVar("Geometry", bound=RuptureSet)


class Observers(Protocol):
    """Sites, on the plane around their `centre`. Results have the shape (epicentres, sites)."""

    @property
    def centre(self) -> tuple[float, float]: ...

    @property
    def radius(self) -> float:
        """In km: no site lies farther from the centre."""

    @property
    def places(self) -> Floats:
        """Unit vectors."""

    @property
    def landmarks(self) -> Floats:
        """Unit vectors of a few places that stand for all, to aim by."""

    def remoteness(self, epicentres: Floats) -> Floats:
        """One distance for all the sites, to cut cells by."""

    def distances(self, epicentres: Floats) -> Floats: ...

    def azimuths(self, epicentres: Floats) -> Floats:
        """From each epicentre to each site, on the plane."""


@dataclass(frozen=True)
class OneSite:
    centre: tuple[float, float]
    radius = 0.0

    @property
    def places(self) -> Floats:
        return geometry.unit_vectors(*self.centre)[None]

    landmarks = places

    def remoteness(self, epicentres: Floats) -> Floats:
        return geometry.radius_of(epicentres)

    def distances(self, epicentres: Floats) -> Floats:
        return geometry.to_distance(geometry.radius_of(epicentres))[:, None]

    def azimuths(self, epicentres: Floats) -> Floats:
        return np.asarray(np.arctan2(-epicentres[:, :1], -epicentres[:, 1:]))


@dataclass(frozen=True)
class Cells(ABC):
    """Each has a rate, the number of its set of ruptures, and a bin of magnitudes."""

    observers: Observers
    rates: Floats
    rupture_set: Ints
    lower: Floats
    upper: Floats
    b: Floats

    dimensions = 4  # uniform numbers for one event: first for its magnitude

    @classmethod
    def choose_class(cls, rupture_set: RuptureSet) -> "type[Cells]":
        """Return the class whose cells hold this rupture set. Sets with the same class are drawn together."""
        return cls

    @classmethod
    @abstractmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        """Return the cells of these rupture sets, which are given under their numbers in the hazard."""

    @property
    def separate_sources(self) -> int:
        """The number of sources that are drawn one after another, each of which takes some time in every draw."""
        return 0

    def magnitudes(self, cell: Ints, uniforms: Floats) -> Floats:
        return magnitude_within(self.lower[cell], self.upper[cell], self.b[cell], uniforms[:, 0])

    @abstractmethod
    def seen(self, cell: Ints, uniforms: Floats, *, directions: bool) -> Ruptures:
        """Of shape (events, sites). Without `directions`, points may lack their azimuth."""

    @abstractmethod
    def probes(self, cell: Ints) -> Ruptures:
        """Some of each cell's strongest ruptures, along the axes after the first."""

    def typical(self, motion: GroundMotion, cell: Ints) -> tuple[Floats, ...]:
        """A rough ln(median) at each cell's strongest corner, and sigma."""
        ln_median, sigma = (part.reshape(len(cell), -1) for part in motion.typical(self.probes(cell)))
        return ln_median.max(axis=1), sigma.mean(axis=1)

    def ceiling(self, motion: GroundMotion, cell: Ints) -> tuple[Floats, ...]:
        """The bound of `GroundMotion.ceiling`, over each cell."""
        top, low, high = (part.reshape(len(cell), -1) for part in motion.ceiling(self.probes(cell)))
        return top.max(axis=1) + _MARGIN, low.min(axis=1) / _SIGMA_MARGIN, high.max(axis=1) * _SIGMA_MARGIN


def narrow_sets(sets: Mapping[int, RuptureSet], geometry: type[Geometry]) -> dict[int, Geometry]:
    """Return the same rupture sets, typed as the geometry that the registry has already found them to have."""
    narrowed = {}
    for number, rupture_set in sets.items():
        assert isinstance(rupture_set, geometry)
        narrowed[number] = rupture_set
    return narrowed


def split_by_rupture_set(rupture_set: Ints) -> tuple[dict[int, Ints], Ints]:
    """Return the positions of each rupture set's earthquakes, and the index that restores the order of them all."""
    order = np.argsort(rupture_set, kind="stable")
    numbers, starts = np.unique(rupture_set[order], return_index=True)
    groups = dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=True))
    return groups, np.argsort(order)


def select_nearest_site(ruptures: Ruptures) -> Ruptures:
    """Return each rupture as its nearest site sees it. The shape (ruptures, sites) becomes (ruptures,)."""
    shape = ruptures.shape
    nearest = np.broadcast_to(ruptures.quantity("rrup"), shape).argmin(axis=1)
    return ruptures.each(lambda values: np.broadcast_to(values, shape)[np.arange(len(nearest)), nearest])

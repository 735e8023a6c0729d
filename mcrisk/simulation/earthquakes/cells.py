"""Earthquakes in cells of like magnitude and distance, and those who feel them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.ruptures import Ruptures
from mcrisk.hazard.seismicity.magnitudes import magnitude_within

MAGNITUDE_STEP = 0.1  # the median changes by a fraction of a sigma over it
# A few ruptures stand for a cell of finite ones. The others' medians stay within this of theirs, in ln(level), and
# their sigmas within this factor. `direct` checks each one that it draws; wide margins cost it little.
_MARGIN, _SIGMA_MARGIN = 1.0, 1.25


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

"""What the cells of every rupture geometry have in common, and the sites from which they are seen."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.magnitudes import magnitude_at_fractile
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet

MAGNITUDE_STEP = 0.1  # the width of a magnitude bin; the median changes by a fraction of a sigma over it

# A few probe ruptures represent a cell of finite ruptures. The ln(median) of the others is assumed to lie within the
# first margin of theirs, and the sigma within the second factor. The direct sampler checks this for every earthquake
# that it draws, and wide margins cost it little time.
_LN_MEDIAN_MARGIN = 1.0
_SIGMA_MARGIN = 1.25

Geometry = TypeVar("Geometry", bound=RuptureSet)


class Observers(Protocol):
    """The site of one building, or the sites of a stock.

    Epicentres are given in km east and north on the equal-area plane around the `centre`, with the shape (n, 2).
    """

    @property
    def centre(self) -> tuple[float, float]:
        """The longitude and the latitude of the plane's origin."""

    @property
    def radius(self) -> float:
        """The distance from the centre to the farthest site, in km."""

    @property
    def places(self) -> Floats:
        """The unit vector of each site: shape (sites, 3)."""

    @property
    def landmarks(self) -> Floats:
        """The unit vectors of a few places that represent all the sites. They only guide the sampling."""

    def remoteness(self, epicentres: Floats) -> Floats:
        """Return one representative distance in km from each epicentre to the sites. It sets the size of the cells."""

    def distances(self, epicentres: Floats) -> Floats:
        """Return the epicentral distances in km: shape (epicentres, sites)."""

    def azimuths(self, epicentres: Floats) -> Floats:
        """Return the direction on the plane from each epicentre to each site, in radians: shape (epicentres, sites)."""


@dataclass(frozen=True)
class OneSite:
    """The `Observers` of a single building, which stands at the origin of the plane."""

    centre: tuple[float, float]
    radius = 0.0

    @property
    def places(self) -> Floats:
        return geometry.unit_vectors(*self.centre)[None]

    @property
    def landmarks(self) -> Floats:
        return self.places

    def remoteness(self, epicentres: Floats) -> Floats:
        return geometry.plane_radius(epicentres)

    def distances(self, epicentres: Floats) -> Floats:
        return geometry.radius_to_distance(geometry.plane_radius(epicentres))[:, None]

    def azimuths(self, epicentres: Floats) -> Floats:
        return np.asarray(np.arctan2(-epicentres[:, :1], -epicentres[:, 1:]))


class MotionBound(NamedTuple):
    """The bound of Eq. (3.3) for each cell: ln X ≤ ln_median + max(sigma_low · ε, sigma_high · ε)."""

    ln_median: Floats
    sigma_low: Floats
    sigma_high: Floats

    def select(self, cell: Ints) -> "MotionBound":
        """Return the bounds of these cells."""
        return MotionBound(self.ln_median[cell], self.sigma_low[cell], self.sigma_high[cell])


@dataclass(frozen=True, kw_only=True)
class Cells(ABC):
    """The cells of the rupture sets that have one geometry. The arrays have an entry for each cell."""

    observers: Observers
    rates: Floats  # per year
    rupture_set: Ints  # the position of the cell's rupture set in the hazard
    lower_magnitude: Floats
    upper_magnitude: Floats
    b_value: Floats  # within the magnitude bin

    dimensions = 4  # the uniform numbers that one rupture takes; the first gives its magnitude

    @classmethod
    def choose_class(cls, rupture_set: RuptureSet) -> "type[Cells]":
        """Return the class whose cells hold this rupture set. Sets with the same class are drawn together."""
        return cls

    @classmethod
    @abstractmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        """Return the cells of these rupture sets, which are given under their positions in the hazard."""

    @property
    def separate_sources(self) -> int:
        """The number of sources that are drawn one after another, each of which takes some time in every draw."""
        return 0

    def draw_magnitudes(self, cell: Ints, uniforms: Floats) -> Floats:
        """Return a magnitude for each given cell, from Eq. (1.2) truncated to the cell's bin."""
        lower, upper = self.lower_magnitude[cell], self.upper_magnitude[cell]
        return magnitude_at_fractile(lower, upper, self.b_value[cell], uniforms[:, 0])

    @abstractmethod
    def draw_ruptures(self, cell: Ints, uniforms: Floats, *, needs_azimuths: bool) -> Ruptures:
        """Return a rupture from the natural distribution of each given cell, in arrays of shape (earthquakes, sites).

        `uniforms` has a row for each earthquake. Point ruptures may lack their azimuth unless `needs_azimuths` is set.
        """

    @abstractmethod
    def probe_ruptures(self, cell: Ints) -> Ruptures:
        """Return a few of the ruptures with the strongest ground motion in each cell: shape (cells, ...)."""

    def estimate_typical_motion(self, motion: GroundMotion, cell: Ints) -> tuple[Floats, Floats]:
        """Return a rough ln(median) at the strongest corner of each cell, and a rough sigma."""
        ln_median, sigma = (
            values.reshape(len(cell), -1) for values in motion.ln_median_and_sigma(self.probe_ruptures(cell))
        )
        return ln_median.max(axis=1), sigma.mean(axis=1)

    def bound_motion(self, motion: GroundMotion, cell: Ints) -> MotionBound:
        """Return a bound on the ground motion of all the ruptures in each cell, Eq. (3.3)."""
        at_probes = motion.upper_bound(self.probe_ruptures(cell))
        ln_median, sigma_low, sigma_high = (values.reshape(len(cell), -1) for values in at_probes)
        return MotionBound(
            ln_median=ln_median.max(axis=1) + _LN_MEDIAN_MARGIN,
            sigma_low=sigma_low.min(axis=1) / _SIGMA_MARGIN,
            sigma_high=sigma_high.max(axis=1) * _SIGMA_MARGIN,
        )


def narrow_sets(sets: Mapping[int, RuptureSet], expected: type[Geometry]) -> dict[int, Geometry]:
    """Return the same rupture sets, typed as the geometry that the registry has already found them to have."""
    narrowed = {}
    for number, rupture_set in sets.items():
        assert isinstance(rupture_set, expected)
        narrowed[number] = rupture_set
    return narrowed


def split_by_rupture_set(rupture_set: Ints) -> tuple[dict[int, Ints], Ints]:
    """Return the positions of each rupture set's earthquakes, and the index that restores the order of them all."""
    order = np.argsort(rupture_set, kind="stable")
    numbers, starts = np.unique(rupture_set[order], return_index=True)
    groups: dict[int, Ints] = dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=True))
    return groups, np.argsort(order)


def select_nearest_site(ruptures: Ruptures) -> Ruptures:
    """Return each rupture as its nearest site sees it. The shape (ruptures, sites) becomes (ruptures,)."""
    shape = ruptures.shape
    nearest = np.broadcast_to(ruptures.quantity("rrup"), shape).argmin(axis=1)
    return ruptures.map_arrays(lambda values: np.broadcast_to(values, shape)[np.arange(len(nearest)), nearest])

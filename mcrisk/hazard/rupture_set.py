"""The ruptures that one source can produce: their magnitudes, mechanisms and places, and the cut-offs on them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from mcrisk.core.arrays import Bools, FloatOrArray, Floats
from mcrisk.core.errors import InputError
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.rectangles import RuptureScaling
from mcrisk.hazard.magnitudes import MagnitudeDistribution
from mcrisk.hazard.rupture_arrays import Mechanism, Ruptures

Years = tuple[tuple[int, float], ...]
"""Pairs of a year and the factor on the rates in that year."""

_FARTHEST = 13_000  # km; towards the antipode the plane around a site tears a polygon apart


@dataclass(frozen=True)
class DistanceLimit:
    """The maximum distance: the Rrup in km beyond which a rupture does not count.

    It is linear between the `magnitudes`, and constant beyond them.
    """

    magnitudes: tuple[float, ...]
    distances: tuple[float, ...]

    def at(self, magnitude: FloatOrArray) -> Floats:
        """Return the maximum distance for each magnitude."""
        return np.asarray(np.interp(magnitude, self.magnitudes, self.distances))

    def may_reach(self, on_map: FloatOrArray) -> Bools:
        """Return whether a rupture at this distance on the map can lie within the maximum distance."""
        # Through the earth, the way to a deep rupture is up to 6% shorter than along the ground.
        return np.asarray(0.94 * on_map <= max(self.distances))

    def share_within(self, ruptures: Ruptures, width: FloatOrArray = 0.0) -> Floats:
        """Return the share of each rupture that counts, where it stands for a range of distances `width` km wide."""
        margin = self.at(ruptures.magnitude) - ruptures.quantity("rrup")
        return np.asarray(np.clip(0.5 + margin / np.maximum(width, 1e-9), 0, 1))


@dataclass(frozen=True, eq=False)
class RuptureSet:
    """The ruptures of one source. Each subclass is a kind of geometry, which says where they lie.

    In Eq. (1.6), `magnitudes` gives the rate and f_s(m), and the geometry with the `mechanisms` gives f_s(r | m).
    `outline` has rows of (lon, lat): one point, or an anticlockwise polygon. The simulation and the integration each
    have a registry of the subclasses that they can handle, and refuse any other.
    """

    source: str
    outline: Floats
    magnitudes: MagnitudeDistribution
    mechanisms: tuple[Mechanism, ...]
    sizing: RuptureScaling | None = None
    region: str | None = None
    limit: DistanceLimit | None = None

    own_geometry: ClassVar[str | None] = None
    """What messages call this kind of source, in the plural, if it gives the place and shape of each rupture.

    It is None for a kind that gives epicentres. Only such a kind suits a GMPE that makes its own ruptures.
    """

    @property
    def finite(self) -> bool:
        """Whether the ruptures have a size, and are not points."""
        return self.sizing is not None

    @property
    def has_point_scaling(self) -> bool:
        """Whether the ruptures are meant as points. OpenQuake says so with a scaling relation of ten metres."""
        return self.own_geometry is None and self.sizing is not None and self.sizing.scaling == "PointMSR"

    @property
    def has_events(self) -> bool:
        """Whether any earthquake can occur, in any year."""
        return bool(self.magnitudes.total_rate)

    @property
    def largest_area_ratio(self) -> float | None:
        """The area that the largest earthquake needs, over that of its fault. It is None if no fault bounds it."""
        return None

    @property
    def geometry_key(self) -> Hashable:
        """A key that is equal for sets that differ only in their magnitudes."""
        return self.source, self.outline.tobytes(), self.mechanisms, self.sizing, self.region

    @cached_property
    def mechanism_groups(self) -> dict[Mechanism, list[Mechanism]]:
        """The mechanisms that occur, in groups that differ only in their strike.

        The key of a group has its depth, rake and dip.
        """
        groups: dict[Mechanism, list[Mechanism]] = {}
        for mechanism in self.mechanisms:
            if mechanism.share:
                groups.setdefault(mechanism._replace(share=1.0, strike=None), []).append(mechanism)
        return groups

    @cached_property
    def overhang(self) -> float:
        """The largest distance in km by which a rupture can extend beyond the outline."""
        if self.sizing is None:
            return 0.0
        m_max = self.magnitudes.range[1]
        return max(float(self.sizing.parameters_for(mechanism).at(m_max).radius) for mechanism in self.mechanism_groups)

    def during(self, years: Years) -> "RuptureSet":
        """Return the set whose rates count the events of all these years, as in Eq. (1.25)."""
        return replace(self, magnitudes=self.magnitudes.scaled(math.fsum(factor for _, factor in years)))

    def with_magnitudes_between(self, low: float, high: float) -> "RuptureSet":
        """Return the set without the earthquakes outside this range of magnitudes. The others keep their rates."""
        return replace(self, magnitudes=self.magnitudes.between(low, high))

    def as_points(self) -> "RuptureSet":
        """Return the set with each rupture reduced to a point at its hypocentre."""
        shares: dict[tuple[float, float], float] = defaultdict(float)
        for mechanism in self.mechanisms:
            shares[mechanism.depth, mechanism.rake] += mechanism.share
        mechanisms = tuple(Mechanism(depth, rake, share) for (depth, rake), share in shares.items())
        return replace(self, mechanisms=mechanisms, sizing=None)

    def may_reach(self, lon: FloatOrArray, lat: FloatOrArray, margin: float = 0.0) -> Bools:
        """Return False for each site from which all the ruptures lie over `margin` km beyond the maximum distance."""
        if self.limit is None:
            return np.ones(np.shape(lon), bool)
        centre, radius = self._bounding_circle
        return self.limit.may_reach(
            geometry.distance_between_vectors(geometry.unit_vectors(lon, lat), centre) - radius - margin
        )

    @cached_property
    def _bounding_circle(self) -> tuple[Floats, float]:
        """A circle around all the ruptures: the unit vector of its centre, and its radius in km."""
        vertices = geometry.unit_vectors(*self.outline.T)
        centre = vertices.sum(axis=0) / np.linalg.norm(vertices.sum(axis=0))
        return centre, float(geometry.distance_between_vectors(vertices, centre).max()) + self.overhang

    def project_outline(self, lon: FloatOrArray, lat: FloatOrArray) -> Floats:
        """Return the outline on the equal-area plane around each site, in km: shape (sites..., vertices, 2)."""
        lon = np.asarray(lon)[..., None]
        lat = np.asarray(lat)[..., None]
        if geometry.great_circle(lon, lat, *self.outline[0]).max() > _FARTHEST:
            raise InputError(f"'{self.source}' lies on the other side of the earth from the site; check lon and lat")
        return geometry.project(self.outline[:, 0], self.outline[:, 1], lon, lat)


@dataclass(frozen=True, eq=False)
class ZoneRuptures(RuptureSet):
    """Ruptures whose magnitude, mechanism and epicentre are independent, with epicentres uniform over the outline.

    They are rectangles around their hypocentres, or points if there is no `sizing`.
    """


def project_outlines(sets: Sequence[RuptureSet], lon: float, lat: float) -> list[Floats]:
    """Return the outline of each set on the equal-area plane around one site, as `project_outline` does for one set."""
    vertices = np.concatenate([rupture_set.outline for rupture_set in sets])
    ends = np.cumsum([len(rupture_set.outline) for rupture_set in sets])
    farthest_vertex = int(geometry.great_circle(lon, lat, *vertices.T).argmax())
    farthest_set = sets[int(np.searchsorted(ends, farthest_vertex, side="right"))]
    farthest_set.project_outline(lon, lat)  # which refuses a source on the far side of the earth
    points = geometry.project(vertices[:, 0], vertices[:, 1], lon, lat)
    return [points[start:end] for start, end in pairwise([0, *ends.tolist()])]

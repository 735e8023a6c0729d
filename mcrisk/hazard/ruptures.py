"""Ruptures: what every source gives, and every ground-motion model takes."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import InputError
from mcrisk.hazard import geometry
from mcrisk.hazard.seismicity.magnitudes import Magnitudes

if TYPE_CHECKING:
    from mcrisk.hazard.finite.rectangles import Sizing

Distance = Literal["distance", "rjb", "rhypo", "rrup"]
DISTANCE_NAMES: dict[Distance, str] = {
    "distance": "epicentral",
    "rjb": "Joyner-Boore",
    "rhypo": "hypocentral",
    "rrup": "rupture",
}
Years = tuple[tuple[int, float], ...]
"""Each with a factor on its rates."""

_FARTHEST = 13_000  # km; towards the antipode the plane around a site tears a polygon apart


class Extent(NamedTuple):
    """What a rupture's size adds. `rx` is across the strike from the top edge, positive on the hanging wall, and
    `ry0` along the strike beyond the nearer end. `ztor` is the depth of the top, and `dip` in degrees.
    `from_strike` is the direction from the epicentre to the site, in radians clockwise.
    """

    rrup: Any
    rjb: Any
    rx: Any
    ry0: Any
    ztor: Any
    dip: Any
    width: Any
    from_strike: Any


class Ruptures(NamedTuple):
    """As sites see them, in arrays that broadcast together. A model asks for each quantity by its name.

    `distance` is epicentral, `depth` that of the hypocentre, and `azimuth` in radians clockwise from north.
    Without an `extent` they are points, and count as vertical.
    """

    magnitude: Any
    distance: Any
    depth: Any
    rake: Any
    azimuth: Any = 0.0
    extent: Extent | None = None

    def quantity(self, name: str) -> Any:
        """One of QUANTITIES."""
        if name in ("rhypo", "rrup") and (name == "rhypo" or self.extent is None):
            return np.sqrt(self.distance**2 + self.depth**2)
        if name not in Extent._fields or self.extent is not None:
            return getattr(self.extent if name in Extent._fields else self, name)
        of_point = {"rjb": self.distance, "ztor": self.depth, "dip": 90.0, "width": 0.0, "from_strike": self.azimuth}
        return of_point.get(name, 0.0)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, (*self[:4], *(self.extent or ()))))

    def each(self, function: Callable[[Any], Any]) -> "Ruptures":
        """With this done to every array."""
        return Ruptures._make([*map(function, self[:-1]), self.extent and Extent._make(map(function, self.extent))])

    def flat(self) -> "Ruptures":
        shape = self.shape
        return self.each(lambda part: np.broadcast_to(part, shape).ravel())

    def no_nearer_than(self, least: float) -> "Ruptures":
        return _Distant(*self).at(least) if least else self


class _Distant(Ruptures):
    """Whose distances to a site are raised to the least."""

    least: float

    def at(self, least: float) -> Ruptures:
        self.least = least
        return self

    def quantity(self, name: str) -> Any:
        return np.maximum(super().quantity(name), self.least) if name in DISTANCE_NAMES else super().quantity(name)


QUANTITIES = ("magnitude", "distance", "depth", "rake", "rhypo", *Extent._fields[:-1])


def joined(parts: Sequence[Ruptures]) -> Ruptures:
    """Along their first axis, with every array at the full shape."""
    shapes = [part.shape for part in parts]

    def column(name: str) -> Floats:
        return np.concatenate([np.broadcast_to(p.quantity(name), s) for p, s in zip(parts, shapes, strict=True)])

    extent = Extent._make(map(column, Extent._fields)) if any(part.extent for part in parts) else None
    return Ruptures._make([*map(column, Ruptures._fields[:-1]), extent])


class Mechanism(NamedTuple):
    depth: float
    rake: float
    share: float  # of the events
    dip: float = 90.0
    strike: float | None = None  # in degrees; None for any, each as likely


@dataclass(frozen=True)
class Limit:
    """The Rrup beyond which a rupture does not count: linear between these magnitudes, and constant beyond them."""

    magnitudes: tuple[float, ...]
    distances: tuple[float, ...]

    def at(self, magnitude: Any) -> Floats:
        return np.asarray(np.interp(magnitude, self.magnitudes, self.distances))

    def may_reach(self, on_map: Any) -> Bools:
        # Through the earth, the way to a deep rupture is up to 6% shorter than along the ground.
        return np.asarray(0.94 * on_map <= max(self.distances))

    def share_within(self, ruptures: Ruptures, width: Any = 0.0) -> Floats:
        """Where each stands for ruptures over a range of distances this wide."""
        spare = self.at(ruptures.magnitude) - ruptures.quantity("rrup")
        return np.asarray(np.clip(0.5 + spare / np.maximum(width, 1e-9), 0, 1))


@dataclass(frozen=True, eq=False)
class RuptureSet:
    """The ruptures of one source. Each subclass is a kind of geometry, which says where they lie.

    `outline` has rows of (lon, lat): one point, or an anticlockwise polygon. The simulation and the integration each
    have a registry of the subclasses that they can handle, and refuse any other.
    """

    source: str
    outline: Floats
    magnitudes: Magnitudes
    mechanisms: tuple[Mechanism, ...]
    sizing: "Sizing | None" = None
    region: str | None = None
    limit: Limit | None = None

    @property
    def finite(self) -> bool:
        return self.sizing is not None

    @property
    def layout(self) -> Hashable:
        """What sets have in common that differ in their magnitudes alone."""
        return self.source, self.outline.tobytes(), self.mechanisms, self.sizing, self.region

    @cached_property
    def kinds(self) -> dict[Mechanism, list[Mechanism]]:
        """Its mechanisms, under what those have in common that differ in their strike alone."""
        kinds: dict[Mechanism, list[Mechanism]] = {}
        for mechanism in self.mechanisms:
            if mechanism.share:
                kinds.setdefault(mechanism._replace(share=1.0, strike=None), []).append(mechanism)
        return kinds

    @cached_property
    def overhang(self) -> float:
        """The most km by which a rupture can stick out of the outline."""
        if self.sizing is None:
            return 0.0
        return max(float(self.sizing.growth(kind).at(self.magnitudes.range[1]).radius) for kind in self.kinds)

    def during(self, years: Years) -> "RuptureSet":
        """With the events of all these years as its rates."""
        return replace(self, magnitudes=self.magnitudes.scaled(math.fsum(factor for _, factor in years)))

    def as_points(self) -> "RuptureSet":
        shares: dict[tuple[float, float], float] = defaultdict(float)
        for mechanism in self.mechanisms:
            shares[mechanism.depth, mechanism.rake] += mechanism.share
        return replace(self, mechanisms=tuple(Mechanism(*kind, share) for kind, share in shares.items()), sizing=None)

    def may_reach(self, lon: Any, lat: Any, margin: float = 0.0) -> Bools:
        """False for the sites that all its ruptures are too far from, by more than this margin."""
        if self.limit is None:
            return np.ones(np.shape(lon), bool)
        centre, radius = self._circle
        return self.limit.may_reach(geometry.apart(geometry.unit_vectors(lon, lat), centre) - radius - margin)

    @cached_property
    def _circle(self) -> tuple[Floats, float]:
        """Around all its ruptures: the unit vector of the centre, and the radius in km."""
        vertices = geometry.unit_vectors(*self.outline.T)
        centre = vertices.sum(axis=0) / np.linalg.norm(vertices.sum(axis=0))
        return centre, float(geometry.apart(vertices, centre).max()) + self.overhang

    def seen_from(self, lon: Any, lat: Any) -> Floats:
        """The outline on the equal-area plane around each site: shape (sites..., vertices, 2)."""
        lon, lat = np.asarray(lon)[..., None], np.asarray(lat)[..., None]
        if geometry.great_circle(lon, lat, *self.outline[0]).max() > _FARTHEST:
            raise InputError(f"'{self.source}' lies on the other side of the earth from the site; check lon and lat")
        return geometry.project(self.outline[:, 0], self.outline[:, 1], lon, lat)


@dataclass(frozen=True, eq=False)
class ZoneRuptures(RuptureSet):
    """Ruptures whose magnitude, mechanism and epicentre are independent, with epicentres uniform over the outline.

    They are rectangles around their hypocentres, or points if there is no `sizing`.
    """


def outlines_from(sets: Sequence[RuptureSet], lon: float, lat: float) -> list[Floats]:
    """`seen_from` for many sets at once."""
    vertices, ends = np.concatenate([each.outline for each in sets]), np.cumsum([len(each.outline) for each in sets])
    farthest = int(geometry.great_circle(lon, lat, *vertices.T).argmax())
    sets[int(np.searchsorted(ends, farthest, side="right"))].seen_from(lon, lat)  # which refuses the far side
    points = geometry.project(vertices[:, 0], vertices[:, 1], lon, lat)
    return [points[start:end] for start, end in pairwise([0, *ends.tolist()])]

"""The magnitudes, distances and geometry of ruptures as sites see them, which every ground-motion model takes."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, overload

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats

Distance = Literal["distance", "rjb", "rhypo", "rrup"]
DISTANCE_NAMES: dict[Distance, str] = {
    "distance": "epicentral",
    "rjb": "Joyner-Boore",
    "rhypo": "hypocentral",
    "rrup": "rupture",
}


class Mechanism(NamedTuple):
    """A hypocentral depth in km and an orientation in degrees, with the share of a source's events that have them."""

    depth: float
    rake: float
    share: float
    dip: float = 90.0
    strike: float | None = None  # None means that every strike is equally likely


class Extent(NamedTuple):
    """The distances and dimensions that only a finite rupture has. Lengths are in km."""

    rrup: Floats  # the shortest distance to the rupture
    rjb: Floats  # the shortest distance to its surface projection (Joyner-Boore)
    rx: Floats  # across the strike from the top edge, positive on the hanging wall
    ry0: Floats  # along the strike, beyond the nearer end
    ztor: FloatOrArray  # the depth of the top edge
    dip: FloatOrArray  # in degrees
    width: FloatOrArray  # down the dip
    from_strike: FloatOrArray  # the direction from the epicentre to the site, in radians clockwise from the strike


class Ruptures(NamedTuple):
    """Ruptures as sites see them, in arrays that broadcast together: the (m, r) of Eq. (1.4).

    A model asks for each quantity by its name. Without an `extent` the ruptures are points, and count as vertical.
    """

    magnitude: Floats
    distance: Floats  # epicentral, in km
    depth: FloatOrArray  # of the hypocentre, in km
    rake: FloatOrArray  # in degrees
    azimuth: FloatOrArray = 0.0  # in radians clockwise from north
    extent: Extent | None = None

    @overload
    def quantity(self, name: Distance) -> Floats: ...

    @overload
    def quantity(self, name: str) -> FloatOrArray: ...

    def quantity(self, name: str) -> FloatOrArray:
        """Return the values of one of QUANTITIES. For points, Rrup is hypocentral and Rjb is epicentral."""
        values: FloatOrArray
        if name == "rhypo" or (name == "rrup" and self.extent is None):
            values = np.sqrt(self.distance**2 + self.depth**2)
        elif name not in Extent._fields:
            values = getattr(self, name)
        elif self.extent is not None:
            values = getattr(self.extent, name)
        else:
            for_points = {"rjb": self.distance, "ztor": self.depth, "dip": 90.0, "from_strike": self.azimuth}
            values = for_points.get(name, 0.0)  # a point has no width, Rx or Ry0
        return values

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the arrays broadcast."""
        return np.broadcast_shapes(*map(np.shape, (*self[:4], *(self.extent or ()))))

    def map_arrays(self, function: Callable[[Floats], Floats]) -> "Ruptures":
        """Return the ruptures with the function applied to every array, including those of the extent.

        A field that holds a single number is passed too. Call `flatten` first if the function needs an array.
        """
        arrays = [function(getattr(self, name)) for name in _POINT_FIELDS]
        if self.extent is None:
            return Ruptures._make([*arrays, None])
        extent = Extent._make([function(getattr(self.extent, name)) for name in Extent._fields])
        return Ruptures._make([*arrays, extent])

    def flatten(self) -> "Ruptures":
        """Return the ruptures with every field as a one-dimensional array of the same length."""
        shape = self.shape
        return self.map_arrays(lambda values: np.broadcast_to(values, shape).ravel())

    def with_minimum_distance(self, least: float) -> "Ruptures":
        """Return the ruptures for which `quantity` gives no source-to-site distance below `least` km."""
        if not least:
            return self
        ruptures = _WithMinimumDistance(*self)
        ruptures.minimum_distance = least
        return ruptures


class _WithMinimumDistance(Ruptures):
    """Ruptures whose source-to-site distances are raised to a minimum."""

    minimum_distance: float

    @overload
    def quantity(self, name: Distance) -> Floats: ...

    @overload
    def quantity(self, name: str) -> FloatOrArray: ...

    def quantity(self, name: str) -> FloatOrArray:
        values = super().quantity(name)
        return np.maximum(values, self.minimum_distance) if name in DISTANCE_NAMES else values


_POINT_FIELDS = Ruptures._fields[:-1]
QUANTITIES = ("magnitude", "distance", "depth", "rake", "rhypo", *Extent._fields[:-1])


def concatenate_ruptures(parts: Sequence[Ruptures]) -> Ruptures:
    """Return the ruptures concatenated along their first axis, with every array at the full shape."""
    shapes = [part.shape for part in parts]

    def concatenate(name: str) -> Floats:
        arrays = [np.broadcast_to(part.quantity(name), shape) for part, shape in zip(parts, shapes, strict=True)]
        return np.concatenate(arrays)

    extent = Extent._make(map(concatenate, Extent._fields)) if any(part.extent for part in parts) else None
    return Ruptures._make([*map(concatenate, _POINT_FIELDS), extent])

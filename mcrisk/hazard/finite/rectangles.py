"""The rupture around a hypocentre: a rectangle, slid along its dip until it fits the seismogenic layer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.finite.scaling import coefficients, rupture_area
from mcrisk.hazard.geometry import EARTH_RADIUS
from mcrisk.hazard.rupture_arrays import Extent, Mechanism, Ruptures


@dataclass(frozen=True)
class RuptureScaling:
    """The rule by which a source's ruptures grow with magnitude.

    With `centred`, the hypocentre takes the depth of the rupture's centre.
    """

    scaling: str
    aspect_ratio: float
    upper_depth: float
    lower_depth: float
    centred: bool = False

    def parameters_for(self, mechanism: Mechanism) -> "RectangleParameters":
        """Return the parameters of the rectangles that have this mechanism."""
        a, b = coefficients(self.scaling, mechanism.rake)
        layer = self.upper_depth, self.lower_depth
        return RectangleParameters(
            a, b, self.aspect_ratio, *layer, self.centred, mechanism.depth, mechanism.dip, mechanism.rake
        )


class RectangleParameters(NamedTuple):
    """The parameters that fix a rectangle, apart from its magnitude and its strike, as numbers or as arrays."""

    a: FloatOrArray
    b: FloatOrArray
    aspect_ratio: FloatOrArray
    upper_depth: FloatOrArray
    lower_depth: FloatOrArray
    centred: bool | Floats
    depth: FloatOrArray
    dip: FloatOrArray
    rake: FloatOrArray

    def at(self, magnitude: FloatOrArray) -> "Rectangles":
        """Return the rectangles of these magnitudes, fitted into the seismogenic layer."""
        area = rupture_area(self.a, self.b, magnitude)
        sine = np.sin(np.radians(self.dip))
        width = np.minimum(np.sqrt(area / self.aspect_ratio), (self.lower_depth - self.upper_depth) / sine)
        height = width * sine
        top = np.maximum(np.minimum(self.depth - height / 2, self.lower_depth - height), self.upper_depth)
        inset = (self.depth - top) * np.cos(np.radians(self.dip)) / sine
        depth = np.where(self.centred, top + height / 2, self.depth)
        return Rectangles(np.asarray(magnitude), depth, self.rake, self.dip, area / width, width, top, inset)


class Rectangles(NamedTuple):
    """Rectangular ruptures, with lengths in km and angles in degrees.

    `top` is the depth of the top edge. `inset` is how far the epicentre lies from the line of that edge, towards the
    dip.
    """

    magnitude: Floats
    depth: FloatOrArray
    rake: FloatOrArray
    dip: FloatOrArray
    length: Floats
    width: Floats
    top: Floats
    inset: Floats

    @property
    def corners(self) -> tuple[Floats, Floats, Floats]:
        """The offsets from the epicentre: half the length, and across the strike to the top and bottom edges."""
        return self.length / 2, -self.inset, self.width * np.cos(np.radians(self.dip)) - self.inset

    @property
    def radius(self) -> Floats:
        """The distance on the map from the epicentre to the farthest corner."""
        along, top, bottom = self.corners
        return np.hypot(along, np.maximum(np.abs(top), np.abs(bottom)))

    def measure_from_sites(self, distance: Floats, angle: FloatOrArray, strike: FloatOrArray = 0.0) -> Ruptures:
        """Return the ruptures as seen from this epicentral `distance` and `angle`.

        The angle is in radians, clockwise from the strike.
        """
        sine = np.sin(np.radians(self.dip))
        cosine = np.cos(np.radians(self.dip))
        ry0 = np.maximum(np.abs(distance * np.cos(angle)) - self.length / 2, 0)
        rx = distance * np.sin(angle) + self.inset
        rjb = np.sqrt(ry0**2 + (rx - np.clip(rx, 0, self.width * cosine)) ** 2)
        down_dip = np.clip(rx * cosine - self.top * sine, 0, self.width)
        squared = ry0**2 + (rx - down_dip * cosine) ** 2
        deep = self.top + down_dip * sine
        # The straight line through the sphere is a little shorter than on a flat earth.
        rrup = np.sqrt(deep**2 + squared * (1 - deep / EARTH_RADIUS - squared / (12 * EARTH_RADIUS**2)))
        extent = Extent(rrup, rjb, rx, ry0, self.top, self.dip, self.width, angle)
        return Ruptures(self.magnitude, distance, self.depth, self.rake, angle + strike, extent)

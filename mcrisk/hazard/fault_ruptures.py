"""The ruptures of one fault."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.finite.floating import Floating
from mcrisk.hazard.finite.scaling import coefficients, rupture_area
from mcrisk.hazard.finite.surface import Surface
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet

_PROBES = 5  # places along the strike, since the room down the dip varies with the fault's width


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultRuptures(RuptureSet):
    """The ruptures of a fault, which lie on its surface and not evenly over its outline.

    With `shrunk`, each rupture counts as a point at its centre.
    """

    surface: Surface
    floating: Floating
    scaling: str | None = None  # None where every rupture breaks the whole fault
    aspect_ratio: float = 1.0
    shrunk: bool = False

    own_geometry = "faults"

    @property
    def finite(self) -> bool:
        return not self.shrunk

    @property
    def geometry_key(self) -> Hashable:
        return super().geometry_key, self.surface, self.floating, self.scaling

    @property
    def largest_area_ratio(self) -> float | None:
        if self.shrunk:
            return None
        bins = self.magnitudes.bins(1)
        return float(self.area_ratio(bins.upper[bins.rates > 0]).max(initial=0))

    def area_ratio(self, magnitude: Floats) -> Floats:
        """Return the area that the scaling relation gives each magnitude, over the area of the fault."""
        if self.scaling is None:
            return np.ones_like(magnitude)
        area = rupture_area(*coefficients(self.scaling, self.mechanisms[0].rake), magnitude)
        return np.asarray(area / self.surface.areas.sum())

    def as_points(self) -> RuptureSet:
        return replace(self, shrunk=True)

    def measure_from_sites(self, view: SurfaceView, magnitude: Floats, along: Floats, down: Floats) -> Ruptures:
        """Return the ruptures as the sites see them, in arrays of shape (ruptures, sites).

        `along` and `down` are the uniform numbers that place each rupture.
        """
        ruptures = view.ruptures(magnitude, self.mechanisms[0].rake, self.floating.spans(magnitude, along, down))
        return ruptures._replace(extent=None) if self.shrunk else ruptures

    def floating_range(self, magnitude: Floats) -> tuple[Floats, Floats]:
        """Return about how many km the ruptures of each magnitude can move along the strike and down the dip."""
        along, down = np.meshgrid(np.linspace(0, 1, _PROBES), [0.0, 1.0])
        count = len(magnitude)
        spans = self.floating.spans(np.tile(magnitude, along.size), np.repeat(along, count), np.repeat(down, count))
        s0, t0 = spans.s0.reshape(2, _PROBES, count), spans.t0.reshape(2, _PROBES, count)
        along_strike = np.abs(s0[0, -1] - s0[0, 0]) * self.surface.lengths.max()
        down_dip = np.abs(t0[1] - t0[0]).max(axis=0) * self.surface.widths.max()
        return along_strike, down_dip

"""Cells whose ruptures are placed by their epicentres: what zones and gridded forecasts have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.simulation.earthquakes.cells import Cells, MotionBound

# The strongest ground motion of a cell is sought at these fractions of its ranges of magnitude and distance.
_PROBE_MAGNITUDES = (0.001, 0.999)
PROBE_DISTANCES = (0.1,)

_BOUND_FRACTIONS = (1e-9, 0.5, 1 - 1e-9)  # the bound of Eq. (3.3) is tabulated at these fractions of both ranges
_LN_MEDIAN_HEADROOM = 0.01  # added to the bound that the table gives
_SMALLEST_SIGMA = 1e-6


@dataclass(frozen=True, kw_only=True)
class EpicentreCells(Cells):
    """Each cell has one mechanism, one magnitude bin, and the epicentres in one band of distance."""

    mechanism: Ints  # for each cell, a row of the subclass's table of mechanisms

    @abstractmethod
    def draw_epicentres(self, cell: Ints, uniforms: Floats) -> Floats:
        """Return an epicentre on the plane for each given cell, from columns 1 to 3 of the uniform numbers."""

    @abstractmethod
    def distance_range(self, cell: Ints) -> tuple[Floats, Floats]:
        """Return the least and the greatest distance of each cell's epicentres, in km on the plane."""

    def interpolate_distances(self, cell: Ints, fractions: Sequence[float]) -> Floats:
        """Return the epicentral distances at these fractions of each cell's range: shape (cells, fractions)."""
        nearest, farthest = self.distance_range(cell)
        return geometry.radius_to_distance(nearest[:, None] + np.outer(farthest - nearest, fractions))


@dataclass(frozen=True, kw_only=True)
class PointRuptureCells(EpicentreCells):
    """Cells of point ruptures. The table of mechanisms holds a hypocentral depth and a rake."""

    depth: Floats
    rake: Floats

    def draw_ruptures(self, cell: Ints, uniforms: Floats, *, needs_azimuths: bool) -> Ruptures:
        epicentres = self.draw_epicentres(cell, uniforms)
        mechanism = self.mechanism[cell, None]
        return Ruptures(
            magnitude=self.draw_magnitudes(cell, uniforms)[:, None],
            distance=self.observers.distances(epicentres),
            depth=self.depth[mechanism],
            rake=self.rake[mechanism],
            azimuth=self.observers.azimuths(epicentres) if needs_azimuths else 0.0,
        )

    def probe_ruptures(self, cell: Ints) -> Ruptures:
        return self._tabulate_ruptures(cell, _PROBE_MAGNITUDES, PROBE_DISTANCES)

    def bound_motion(self, motion: GroundMotion, cell: Ints) -> MotionBound:
        """Return the bound of Eq. (3.3), from a table of three magnitudes by three distances in each cell.

        It is tighter than the bound for finite ruptures, because point ruptures are the many small earthquakes.
        """
        table = self._tabulate_ruptures(cell, _BOUND_FRACTIONS, _BOUND_FRACTIONS)
        ln_median, sigma_low, sigma_high = motion.upper_bound(table)
        return MotionBound(
            ln_median=ln_median.max(axis=(1, 2)) + _curvature_margin(ln_median) + _LN_MEDIAN_HEADROOM,
            sigma_low=np.maximum(sigma_low.min(axis=(1, 2)) - _curvature_margin(sigma_low), _SMALLEST_SIGMA),
            sigma_high=sigma_high.max(axis=(1, 2)) + _curvature_margin(sigma_high),
        )

    def _tabulate_ruptures(
        self, cell: Ints, magnitude_fractions: Sequence[float], distance_fractions: Sequence[float]
    ) -> Ruptures:
        """Return the ruptures at these fractions of each cell's ranges: shape (cells, magnitudes, distances)."""
        bin_width = self.upper_magnitude[cell] - self.lower_magnitude[cell]
        magnitude = self.lower_magnitude[cell, None] + np.outer(bin_width, magnitude_fractions)
        distance = self.interpolate_distances(cell, distance_fractions)
        mechanism = self.mechanism[cell, None, None]
        return Ruptures(magnitude[..., None], distance[:, None], self.depth[mechanism], self.rake[mechanism])


def _curvature_margin(table: Floats) -> Floats:
    """Return what a peak or a step between the points of each cell's table could add, from its second differences."""
    along_magnitude = np.abs(np.diff(table, n=2, axis=1)).max(axis=(1, 2))
    along_distance = np.abs(np.diff(table, n=2, axis=2)).max(axis=(1, 2))
    return np.asarray(along_magnitude + along_distance)

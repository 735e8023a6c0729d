"""The sites at which a stock's ground motion is drawn."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.sites import Sites
from mcrisk.stocks.simulation.fields import MOST_EXACT_SITES, grid_step

_LARGEST_CELL = 0.5  # km


@dataclass(frozen=True)
class SiteGroups:
    """Rows that share one motion: those at one site or, in a large stock, on like ground in one grid cell."""

    centre: tuple[float, float]
    points: Floats  # on the plane around the centre
    terms: Floats  # rows of x, y, z, their summed squares, and 1
    ground: Ints
    of_row: Ints
    cell: float  # km; 0 where every site has its own group

    @classmethod
    def of(cls, sites: Sites, weights: Floats, range_km: float) -> "SiteGroups":
        centre = geometry.centre_of(sites.lon, sites.lat)
        points = geometry.project(sites.lon, sites.lat, *centre)

        def grouped(positions: Floats) -> tuple[Ints, Ints]:
            return np.unique(np.column_stack([sites.ground, positions]), True, True, axis=0)[1:]

        first, of_row = grouped(points)
        cell = min(grid_step(points, range_km), _LARGEST_CELL) if range_km and len(first) > MOST_EXACT_SITES else 0.0
        if cell:
            first, of_row = grouped(np.floor(points / cell))
        weights = weights + 1e-9 * (weights.max() or 1)
        middles = (
            np.column_stack([np.bincount(of_row, weights * axis) for axis in points.T])
            / np.bincount(of_row, weights)[:, None]
        )
        ours = _in_space(middles, centre)
        terms = np.vstack([ours.T, (ours**2).sum(axis=1), np.ones(len(ours))])
        return cls(centre, middles, terms, sites.ground[first], of_row, cell)

    def distances(self, epicentres: Floats) -> Floats:
        """Great-circle distances: shape (epicentres, groups)."""
        theirs = _in_space(epicentres, self.centre)
        # |a - b|² as one product of matrices, in double precision since its terms nearly cancel.
        terms = np.column_stack([-2 * theirs, np.ones(len(theirs)), (theirs**2).sum(axis=1)])
        chords = np.abs(terms @ self.terms, dtype=np.float32)
        # The start of the arcsine's series: right to 0.001% up to 1,300 km.
        return np.asarray(np.sqrt(chords) * (1 + chords / (24 * geometry.EARTH_RADIUS**2)))

    def azimuths(self, epicentres: Floats) -> Floats:
        east, north = ((self.points[:, i] - epicentres[:, [i]]).astype(np.float32) for i in (0, 1))
        return np.asarray(np.arctan2(east, north))


def _in_space(points: Floats, centre: tuple[float, float]) -> Floats:
    """Columns of x, y and z, in km from the centre."""
    offsets = geometry.unit_vectors(*geometry.unproject(points, *centre)) - geometry.unit_vectors(*centre)
    return np.asarray(geometry.EARTH_RADIUS * offsets)

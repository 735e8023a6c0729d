"""The sites at which a stock's ground motion is drawn."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.sites import Sites
from mcrisk.stocks.simulation.fields import MAX_EXACT_SITES, choose_grid_step

_MAX_CELL_SIDE = 0.5  # km


@dataclass(frozen=True)
class SiteGroups:
    """Groups of rows that share one ground motion.

    The rows of a group have the same site conditions. They stand at one place or, in a large stock, in one grid cell.
    """

    centre: tuple[float, float]  # longitude and latitude
    points: Floats  # (groups, 2), in km on the plane around the centre
    distance_terms: Floats  # (5, groups): x, y, z, x² + y² + z², and 1
    site_conditions: Ints  # the position of each group's conditions in `Sites.conditions`
    group_of_row: Ints
    cell_side: float  # km; 0 if every site has its own group

    @classmethod
    def of(cls, sites: Sites, row_weights: Floats, range_km: float) -> "SiteGroups":
        """Return the groups of these sites. Each group lies at the weighted mean position of its rows."""
        centre = geometry.centre_of(sites.lon, sites.lat)
        row_points = geometry.project(sites.lon, sites.lat, *centre)

        def group_rows(positions: Floats) -> tuple[Ints, Ints]:
            """Return the first row of each group, and the group of each row."""
            keys = np.column_stack([sites.condition_index, positions])
            return np.unique(keys, return_index=True, return_inverse=True, axis=0)[1:]

        first_rows, group_of_row = group_rows(row_points)
        cell_side = 0.0
        if range_km and len(first_rows) > MAX_EXACT_SITES:
            cell_side = min(choose_grid_step(row_points, range_km), _MAX_CELL_SIDE)
            first_rows, group_of_row = group_rows(np.floor(row_points / cell_side))

        weights = row_weights + 1e-9 * (row_weights.max() or 1)  # a group without weight needs a position too
        moments = np.column_stack([np.bincount(group_of_row, weights * axis) for axis in row_points.T])
        points = moments / np.bincount(group_of_row, weights)[:, None]
        xyz = _to_cartesian(points, centre)
        distance_terms = np.vstack([xyz.T, (xyz**2).sum(axis=1), np.ones(len(xyz))])
        return cls(centre, points, distance_terms, sites.condition_index[first_rows], group_of_row, cell_side)

    def distances(self, epicentres: Floats) -> Floats:
        """Return the great-circle distances in km: shape (epicentres, groups)."""
        xyz = _to_cartesian(epicentres, self.centre)
        # |a - b|² as one product of matrices, in double precision since its terms nearly cancel.
        epicentre_terms = np.column_stack([-2 * xyz, np.ones(len(xyz)), (xyz**2).sum(axis=1)])
        squared_chords = np.abs(epicentre_terms @ self.distance_terms, dtype=np.float32)
        # The first two terms of the arcsine's series are right to 0.001% up to 1,300 km.
        return np.asarray(np.sqrt(squared_chords) * (1 + squared_chords / (24 * geometry.EARTH_RADIUS**2)))

    def azimuths(self, epicentres: Floats) -> Floats:
        """Return the direction from each epicentre to each group on the plane, in radians clockwise from north."""
        east = (self.points[:, 0] - epicentres[:, [0]]).astype(np.float32)
        north = (self.points[:, 1] - epicentres[:, [1]]).astype(np.float32)
        return np.asarray(np.arctan2(east, north))


def _to_cartesian(points: Floats, centre: tuple[float, float]) -> Floats:
    """Return the positions in space of points on the plane: columns of x, y and z, in km from the centre."""
    offsets = geometry.unit_vectors(*geometry.unproject(points, *centre)) - geometry.unit_vectors(*centre)
    return np.asarray(geometry.EARTH_RADIUS * offsets)

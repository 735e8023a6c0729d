"""The outlines of zones, cut into triangles that are small near the sites, and grouped into bands of distance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.geometry import plane_radius
from mcrisk.simulation.guide_table import GuideTable

NEAR_DISTANCE = 3.0  # km; nearer than a typical depth, the ground motion changes little with distance
_TRIANGLE_SIZE = 0.2  # the longest side of a triangle, as a fraction of its distance
_BAND_STEP = 0.12  # the width of a band, in ln(distance)

DistanceToSites = Callable[[Floats], Floats]
"""Returns a representative distance in km from each point on the plane to the sites."""


@dataclass(frozen=True)
class Mesh:
    """Triangles in order of their rupture set and their distance, with coordinates in km on the equal-area plane.

    Band i holds the triangles from `band_starts[i]` up to `band_starts[i + 1]`. The last three fields are by band.
    """

    triangles: Floats  # shape (triangles, 3 corners, 2); a point source is a triangle of no size
    cumulative_shares: Floats  # each triangle's share of its rupture set's area, summed from 0
    band_starts: Ints
    rupture_set: Ints
    nearest: Floats  # the range of the band's distances to the sites
    farthest: Floats

    @cached_property
    def shares(self) -> Floats:
        """Each band's share of the earthquakes of its rupture set."""
        return np.diff(self.cumulative_shares[self.band_starts])

    @property
    def least_radius(self) -> Floats:
        """For each band, a lower bound on the distance of its points from the centre of the plane."""
        centroids = self.triangles.mean(axis=1)
        radii = plane_radius(self.triangles - centroids[:, None]).max(axis=1)
        return np.asarray(np.minimum.reduceat(plane_radius(centroids) - radii, self.band_starts[:-1]))

    def draw_points(self, band: Ints, uniforms: Floats) -> Floats:
        """Return a uniformly distributed point in each given band: shape (points, 2).

        The first of three uniform numbers chooses a triangle in proportion to its area. The others place the point.
        """
        share_before = self.cumulative_shares[self.band_starts].take(band)
        triangle = self._triangle_table.find_outcomes(share_before + uniforms[:, 0] * self.shares.take(band))
        # Rounding must not move a point into the next band.
        triangle = np.maximum(triangle, self.band_starts.take(band))
        triangle = np.minimum(triangle, self.band_starts[1:].take(band) - 1)
        corner, side, base = self._corner_and_sides.take(triangle, axis=-1)
        return np.asarray(corner + np.sqrt(uniforms[:, 1]) * (side + uniforms[:, 2] * base)).T

    @cached_property
    def _triangle_table(self) -> GuideTable:
        return GuideTable.of(self.cumulative_shares[1:])

    @cached_property
    def _corner_and_sides(self) -> Floats:
        """The vectors A, B − A and C − B of each triangle ABC: shape (3, 2, triangles)."""
        return np.ascontiguousarray(np.diff(self.triangles, axis=1, prepend=0).transpose(1, 2, 0))


def build_mesh(
    outlines: list[Floats], distance_to_sites: DistanceToSites = plane_radius, near_distance: float = NEAR_DISTANCE
) -> Mesh:
    """Return the mesh of these outlines, each of which is a polygon or a single point on the plane."""
    by_outline = [_triangulate(outline, distance_to_sites, near_distance) for outline in outlines]
    triangles = np.concatenate(by_outline)
    rupture_set = np.repeat(np.arange(len(outlines)), [len(of_outline) for of_outline in by_outline])

    # The tiny term gives the one triangle of a point source the share 1.
    sides = triangles[:, 1:] - triangles[:, :1]
    double_areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) + 1e-200
    shares = double_areas / np.bincount(rupture_set, double_areas)[rupture_set]

    centroids = triangles.mean(axis=1)
    distance = distance_to_sites(centroids)
    radius = plane_radius(triangles - centroids[:, None]).max(axis=1)
    order = np.lexsort([distance, rupture_set])
    band = find_distance_band(distance[order], near_distance)
    begins_band = (np.diff(band) != 0) | (np.diff(rupture_set[order]) != 0)
    band_starts = np.flatnonzero(np.r_[True, begins_band])
    return Mesh(
        triangles=triangles[order],
        cumulative_shares=np.r_[0, np.cumsum(shares[order])],
        band_starts=np.r_[band_starts, len(order)],
        rupture_set=rupture_set[order][band_starts],
        nearest=np.minimum.reduceat(np.maximum(distance - radius, 0)[order], band_starts),
        farthest=np.maximum.reduceat((distance + radius)[order], band_starts),
    )


def find_distance_band(distance: Floats, near_distance: float = NEAR_DISTANCE) -> Ints:
    """Return the band of each distance. Bands are even in distance near the sites, and in ln(distance) far away."""
    return np.asarray((np.arcsinh(distance / near_distance) / _BAND_STEP).astype(int))


def _triangulate(outline: Floats, distance_to_sites: DistanceToSites, near_distance: float) -> Floats:
    """Return triangles that cover the outline. Each is halved until it is small compared with its distance."""
    if len(outline) == 1:
        return np.repeat(outline[None], 3, axis=1)
    # Far from the centre, the projection can fold vertices that lie within a metre of each other.
    polygon = shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)
    closed_rings = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon)).reshape(-1, 4, 2)
    triangles = closed_rings[:, :3]
    finished = []
    while len(triangles):
        side_lengths = plane_radius(np.roll(triangles, -1, axis=1) - triangles)
        distance = np.hypot(distance_to_sites(triangles.mean(axis=1)), near_distance)
        too_large = side_lengths.max(axis=1) > _TRIANGLE_SIZE * distance
        finished.append(triangles[~too_large])
        # Name the corners of each large triangle so that its longest side runs from a to b, and halve that side.
        corner_order = (side_lengths[too_large].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.moveaxis(np.take_along_axis(triangles[too_large], corner_order[..., None], axis=1), 1, 0)
        midpoint = (a + b) / 2
        triangles = np.concatenate([np.stack([a, midpoint, c], axis=1), np.stack([midpoint, b, c], axis=1)])
    return np.concatenate(finished)

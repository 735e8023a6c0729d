"""The exact overlap of a polygon with rings and sectors, around many sites at once.

A cell is the part of one ring in one sector. The boundary of the polygon is cut wherever it passes from one cell into
another. Each piece then spans a triangle with the site, which covers a part of that cell and a slice of every ring
further in. With their signs, these triangles add up to the polygon.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints, midpoints, runs

_ROUNDING_ERROR = 1e-10  # of a ring's area; this much is left where slices should cancel


class _Cuts(NamedTuple):
    """Points on the boundary, each given by the number of its edge and its position x along that edge."""

    edge: Ints
    x: Floats


class _Edges(NamedTuple):
    """The edges of the polygons around all sites.

    When it is turned back by its `direction`, an edge runs from x = `start` to x = `end` along the line y = `offset`.
    """

    direction: Floats
    offset: Floats
    start: Floats
    end: Floats

    @classmethod
    def from_vertices(cls, vertices: NDArray[np.complexfloating]) -> "_Edges":
        """Return the edges of polygons whose vertices have the shape (sites, vertices)."""
        steps = (np.roll(vertices, -1, axis=1) - vertices).ravel()
        turned_starts = vertices.ravel() * steps.conj() / np.abs(steps)
        offset = np.where(np.abs(turned_starts.imag) > 1e-9, turned_starts.imag, 1e-9)
        return cls(np.angle(steps), offset, turned_starts.real, turned_starts.real + np.abs(steps))

    def cut_by_circles(self, radii: Floats) -> _Cuts:
        """Return the points where the edges cross circles around the site."""
        # The crossings of an edge's line are numbered 0, 1, ... where x is positive, and -1, -2, ... where it is
        # negative. Both series start from the smallest circle that reaches the line.
        smallest = np.searchsorted(radii, np.abs(self.offset))
        first, last = (
            np.sign(x).astype(int) * (np.searchsorted(radii, np.hypot(x, self.offset)) - smallest)
            for x in (self.start, self.end)
        )
        edge, crossing = runs(last - first)
        crossing += first[edge]
        radius = radii[smallest[edge] + np.maximum(crossing, -1 - crossing)]
        return _Cuts(edge, np.copysign(np.sqrt(radius**2 - self.offset[edge] ** 2), crossing + 0.5))

    def cut_by_rays(self, angles: Floats) -> _Cuts:
        """Return the points where the edges cross rays from the site, whose angles rise over one turn."""
        rays = (angles + 2 * np.pi * np.arange(-2, 2)[:, None]).ravel()
        first, last = (
            np.searchsorted(rays, self.direction + np.arctan2(self.offset, x)) for x in (self.start, self.end)
        )
        edge, crossing = runs(np.abs(last - first))
        angle = rays[np.minimum(first, last)[edge] + crossing] - self.direction[edge]
        with np.errstate(divide="ignore"):
            return _Cuts(edge, self.offset[edge] / np.tan(angle))

    def sort_with_ends(self, *cuts: _Cuts) -> _Cuts:
        """Return the cuts and both ends of every edge, in their order along the boundary."""
        all_edges = np.arange(len(self.start))
        edge = np.concatenate([all_edges, all_edges, *(cut.edge for cut in cuts)])
        x = np.concatenate([self.start, self.end, *(cut.x for cut in cuts)])
        start = self.start[edge]
        end = self.end[edge]
        x = np.minimum(np.maximum(x, start), end)
        order = np.argsort(2 * edge + (x - start) / (end - start))
        return _Cuts(edge[order], x[order])


def compute_overlaps(vertices: NDArray[np.complexfloating], radii: Floats, angles: Floats) -> tuple[slice, Floats]:
    """Return the rings that any site needs, and the polygon's share in each cell: shape (sites, those rings, sectors).

    Each row of `vertices` is the polygon around one site, as complex numbers. The sectors end at `angles`, from -π/2
    to π/2, and each sector includes its mirror image in the imaginary axis.
    """
    site_count, vertex_count = vertices.shape
    sector_count = len(angles) - 1
    edges = _Edges.from_vertices(vertices)
    ray_angles = np.r_[angles[1:-1], np.pi - angles[-2:0:-1]]
    cuts = edges.sort_with_ends(edges.cut_by_circles(radii), edges.cut_by_rays(ray_angles))

    # A piece runs from each cut to the next one. From the end of one edge to the start of the next, its length is 0.
    edge = cuts.edge[1:]
    length = np.diff(cuts.x) * (edge == cuts.edge[:-1])
    middle = midpoints(cuts.x)
    site = edge // vertex_count
    offset = edges.offset[edge]
    squared_radius = middle**2 + offset**2
    triangle_area = -offset * length / 2
    swept_angle = np.arctan2(2 * triangle_area, squared_radius - length**2 / 4)
    sine = (middle * np.sin(edges.direction)[edge] + offset * np.cos(edges.direction)[edge]) / np.sqrt(squared_radius)
    ring = np.maximum(np.searchsorted(radii**2, squared_radius) - 1, 0)

    # The boundary sweeps a whole turn around a site inside the polygon, and no angle around a site outside it.
    encloses_a_site = (np.abs(np.bincount(site, swept_angle)) > 1).any()
    first_ring = 0 if encloses_a_site else int(ring[length > 0].min())
    rings = slice(first_ring, min(int(ring[length > 0].max()) + 1, len(radii) - 1))
    row_count = rings.stop - rings.start + 1  # the last row takes what lies beyond the rings
    shape = row_count, site_count, sector_count
    cell = ((ring - first_ring).clip(0, row_count - 1) * site_count + site) * sector_count
    cell += np.searchsorted(np.sin(angles[1:-1]), sine)
    polygon_area = np.bincount(site, triangle_area)

    def sum_by_cell(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, values / polygon_area[site], np.prod(shape)).reshape(shape))

    share_in_own_ring = sum_by_cell(triangle_area - swept_angle * radii[ring] ** 2 / 2)
    # After the loop, each row has the angle that is swept by the pieces in that ring or further out.
    swept_angles = sum_by_cell(swept_angle)
    for row in range(row_count - 2, 0, -1):  # this is several times as quick as cumsum along this axis
        swept_angles[row] += swept_angles[row + 1]
    area_per_radian = np.diff(radii**2)[rings, None, None] / 2
    shares = share_in_own_ring[:-1] + area_per_radian * swept_angles[1:]
    shares *= shares > _ROUNDING_ERROR * area_per_radian / np.abs(polygon_area).max()
    return rings, shares.swapaxes(0, 1)

"""The exact overlap of a polygon with rings and sectors, around many sites at once.

The boundary is cut wherever it passes from one cell into another. Each piece then spans a triangle with the site,
which covers part of that cell and a slice of every ring further in. Signed, these add up to the polygon.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints, midpoints, runs

_ROUNDING = 1e-10  # of a ring's area: what is left where slices should cancel


class _Edges(NamedTuple):
    """Turned back by its `direction`, each runs from x = `start` to x = `end` along the line y = `offset`."""

    direction: Floats
    offset: Floats
    start: Floats
    end: Floats

    @classmethod
    def of(cls, vertices: NDArray[Any]) -> "_Edges":
        steps = (np.roll(vertices, -1, axis=1) - vertices).ravel()
        turned = vertices.ravel() * steps.conj() / np.abs(steps)
        offset = np.where(np.abs(turned.imag) > 1e-9, turned.imag, 1e-9)
        return cls(np.angle(steps), offset, turned.real, turned.real + np.abs(steps))

    def cuts_by_circles(self, radii: Floats) -> tuple[Ints, Floats]:
        """Each by its edge and its x. Circles count from the least that reaches the line, and negative where x is."""
        least = np.searchsorted(radii, np.abs(self.offset))
        first, last = (
            np.sign(x).astype(int) * (np.searchsorted(radii, np.hypot(x, self.offset)) - least)
            for x in (self.start, self.end)
        )
        edge, number = runs(last - first)
        number += first[edge]
        radius = radii[least[edge] + np.maximum(number, -1 - number)]
        return edge, np.copysign(np.sqrt(radius**2 - self.offset[edge] ** 2), number + 0.5)

    def cuts_by_rays(self, angles: Floats) -> tuple[Ints, Floats]:
        """The same, for rays at these angles over one turn."""
        rays = (angles + 2 * np.pi * np.arange(-2, 2)[:, None]).ravel()
        first, last = (
            np.searchsorted(rays, self.direction + np.arctan2(self.offset, x)) for x in (self.start, self.end)
        )
        edge, number = runs(np.abs(last - first))
        angle = rays[np.minimum(first, last)[edge] + number] - self.direction[edge]
        with np.errstate(divide="ignore"):
            return edge, self.offset[edge] / np.tan(angle)


def compute_overlaps(vertices: NDArray[Any], radii: Floats, angles: Floats) -> tuple[slice, Floats]:
    """The rings that any site needs, and the polygon's share in each cell: shape (sites, those rings, sectors).

    Each row of `vertices` is the polygon around one site, as complex numbers. The sectors end at `angles`, from -π/2
    to π/2, and each includes its mirror image in the imaginary axis.
    """
    edges, sites, sectors = _Edges.of(vertices), len(vertices), len(angles) - 1
    every = np.arange(len(edges.start))
    cuts = edges.cuts_by_circles(radii), edges.cuts_by_rays(np.r_[angles[1:-1], np.pi - angles[-2:0:-1]])
    edge, x = _in_order(edges, (every, edges.start), (every, edges.end), *cuts)
    # A piece runs from each cut to the next on its edge.
    length, middle, edge = np.diff(x) * (edge[1:] == edge[:-1]), midpoints(x), edge[1:]
    site, offset = edge // vertices.shape[1], edges.offset[edge]
    squared, triangle = middle**2 + offset**2, -offset * length / 2
    turn = np.arctan2(2 * triangle, squared - length**2 / 4)
    sine = (middle * np.sin(edges.direction)[edge] + offset * np.cos(edges.direction)[edge]) / np.sqrt(squared)
    ring = np.maximum(np.searchsorted(radii**2, squared) - 1, 0)
    around_a_site = (np.abs(np.bincount(site, turn)) > 1).any()
    rings = slice(
        0 if around_a_site else int(ring[length > 0].min()), min(int(ring[length > 0].max()) + 1, len(radii) - 1)
    )
    shape = rings.stop - rings.start + 1, sites, sectors  # the last row takes what lies beyond
    cell = ((ring - rings.start).clip(0, shape[0] - 1) * sites + site) * sectors + np.searchsorted(
        np.sin(angles[1:-1]), sine
    )
    area = np.bincount(site, triangle)
    turns, parts = (
        np.bincount(cell, values / area[site], np.prod(shape)).reshape(shape)
        for values in (turn, triangle - turn * radii[ring] ** 2 / 2)
    )
    slices = np.diff(radii**2)[rings, None, None] / 2
    for i in range(len(turns) - 2, 0, -1):  # several times as quick as cumsum along this axis
        turns[i] += turns[i + 1]
    shares = parts[:-1] + slices * turns[1:]
    shares *= shares > _ROUNDING * slices / np.abs(area).max()
    return rings, shares.swapaxes(0, 1)


def _in_order(edges: _Edges, *cuts: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    edge, x = map(np.concatenate, zip(*cuts, strict=True))
    start, end = edges.start[edge], edges.end[edge]
    x = np.minimum(np.maximum(x, start), end)
    order = np.argsort(2 * edge + (x - start) / (end - start))
    return edge[order], x[order]

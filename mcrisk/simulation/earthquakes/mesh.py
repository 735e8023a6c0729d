"""Outlines cut into triangles, small near the site, and grouped into bands of like distance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.geometry import radius_of
from mcrisk.simulation.guide_table import Ladder

NEAR = 3.0  # km; nearer than a typical depth, motion changes little with distance
_TRIANGLE_SIZE = 0.2  # of the distance
_BAND_STEP = 0.12  # in ln(distance)

Remoteness = Callable[[Floats], Floats]
"""The distance from points on the plane to whatever is at risk."""


@dataclass(frozen=True)
class Mesh:
    """Triangles in order of rupture set and distance. Band i runs from triangle `starts[i]` to `starts[i + 1]`."""

    triangles: Floats  # (triangles, 3 corners, 2); a point source is a triangle of no size
    cumulative: Floats  # the shares of their sets' events, summed from 0
    starts: Ints
    rupture_set: Ints  # the rest is by band
    nearest: Floats
    farthest: Floats

    @cached_property
    def shares(self) -> Floats:
        return np.diff(self.cumulative[self.starts])

    @property
    def closest(self) -> Floats:
        """For each band: no point of it is nearer to the centre of the plane."""
        middles = self.triangles.mean(axis=1)
        sizes = radius_of(self.triangles - middles[:, None]).max(axis=1)
        return np.asarray(np.minimum.reduceat(radius_of(middles) - sizes, self.starts[:-1]))

    def points(self, band: Ints, uniforms: Floats) -> Floats:
        """Uniform over each band, from three uniform numbers."""
        start, share = self.cumulative[self.starts].take(band), self.shares.take(band)
        triangle = self._ladder.step_at(start + uniforms[:, 0] * share)
        triangle = np.minimum(np.maximum(triangle, self.starts.take(band)), self.starts[1:].take(band) - 1)
        corner, side, base = self._sides.take(triangle, axis=-1)
        return np.asarray(corner + np.sqrt(uniforms[:, 1]) * (side + uniforms[:, 2] * base)).T

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder.of(self.cumulative[1:])

    @cached_property
    def _sides(self) -> Floats:
        """The steps from the origin to each corner in turn: shape (3, 2, triangles)."""
        return np.ascontiguousarray(np.diff(self.triangles, axis=1, prepend=0).transpose(1, 2, 0))


def mesh_of(outlines: list[Floats], remoteness: Remoteness = radius_of, near: float = NEAR) -> Mesh:
    pieces = [_triangulate(outline, remoteness, near) for outline in outlines]
    triangles = np.concatenate(pieces)
    rupture_set = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    sides = triangles[:, 1:] - triangles[:, :1]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) + 1e-200
    centres = triangles.mean(axis=1)
    distance, radius = remoteness(centres), radius_of(triangles - centres[:, None]).max(axis=1)
    order = np.lexsort([distance, rupture_set])
    band = band_of(distance[order], near)
    starts = np.flatnonzero(np.r_[True, (np.diff(band) != 0) | (np.diff(rupture_set[order]) != 0)])
    return Mesh(
        triangles=triangles[order],
        cumulative=np.r_[0, np.cumsum((areas / np.bincount(rupture_set, areas)[rupture_set])[order])],
        starts=np.r_[starts, len(order)],
        rupture_set=rupture_set[order][starts],
        nearest=np.minimum.reduceat(np.maximum(distance - radius, 0)[order], starts),
        farthest=np.maximum.reduceat((distance + radius)[order], starts),
    )


def band_of(distance: Floats, near: float = NEAR) -> Ints:
    return np.asarray((np.arcsinh(distance / near) / _BAND_STEP).astype(int))


def _triangulate(outline: Floats, remoteness: Remoteness, near: float) -> Floats:
    if len(outline) == 1:
        return np.repeat(outline[None], 3, axis=1)
    # Far from the centre, the projection can fold vertices that lie within a metre of each other.
    shape = shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)
    triangles = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape)).reshape(-1, 4, 2)[:, :3]
    done = []
    while len(triangles):
        sides = radius_of(np.roll(triangles, -1, axis=1) - triangles)
        large = sides.max(axis=1) > _TRIANGLE_SIZE * np.hypot(remoteness(triangles.mean(axis=1)), near)
        done.append(triangles[~large])
        # Turn each large triangle so that its longest side comes first, and halve that side.
        turn = (sides[large].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.moveaxis(np.take_along_axis(triangles[large], turn[..., None], axis=1), 1, 0)
        triangles = np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])
    return np.concatenate(done)

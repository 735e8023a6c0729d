"""The surface of a fault, as a grid of flat patches in space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.hazard import geometry
from mcrisk.hazard.geometry import EARTH_RADIUS

LONGEST_SIDE = 25.0  # km; a flat patch of this size lies within 25 m of the sphere
_TWIST = 0.002  # of the fault's width: how far a corner may lie from the parallelogram that stands for its patch
_MOST_PATCHES = 1500  # to reach that; a fault with more vertices has more
_LARGEST = 5000.0  # km

Line = Sequence[Sequence[float]]


@dataclass(frozen=True, eq=False)
class Surface:
    """The surface of a fault, as a grid of flat patches.

    A place on it is (s, t): fractions of its length along the strike, and of its width down the dip.

    `corners` has the shape (2 down, 2 along, rows, columns, 4). A point is its spot on the globe, in km from the
    earth's centre, and then its depth. Rows end at the fractions `down`, and columns at `along`.
    """

    corners: Floats
    along: Floats
    down: Floats

    def at(self, s: FloatOrArray, t: FloatOrArray) -> Floats:
        """Return the points at the places (s, t), with their four coordinates along the last axis."""
        (column, a), (row, b) = position(self.along, s), position(self.down, t)
        (p00, p01), (p10, p11), a, b = *self.corners[:, :, row, column], a[..., None], b[..., None]
        return on_globe((1 - b) * (p00 + a * (p01 - p00)) + b * (p10 + a * (p11 - p10)))

    @cached_property
    def sides(self) -> Floats:
        """The parallelogram of each patch in space: its first corner, and its sides along the strike and the dip."""
        return parallelograms(in_space(self.corners))

    @cached_property
    def areas(self) -> Floats:
        """The area of each patch in km²."""
        return norm(np.cross(self.sides[1], self.sides[2]))

    @cached_property
    def dips(self) -> Floats:
        """The dip of each patch in degrees."""
        normal, up = np.cross(self.sides[1], self.sides[2]), self.corners.mean(axis=(0, 1))[..., :3]
        return np.asarray(np.degrees(np.arctan2(norm(np.cross(normal, up)), np.abs((normal * up).sum(axis=-1)))))

    @cached_property
    def lengths(self) -> Floats:
        """The length along the strike in km, at each of the fractions `down`."""
        points = in_space(np.concatenate([self.corners[0], self.corners[1, :, -1:]], axis=1))
        return np.asarray(norm(points[1] - points[0]).sum(axis=1))

    @cached_property
    def widths(self) -> Floats:
        """The width of each column down the dip, in km."""
        return np.asarray(norm(self.sides[2]).sum(axis=0))

    @cached_property
    def outline(self) -> Floats:
        """The boundary of the surface on the map, as rows of (lon, lat)."""
        top, bottom = (self.corners[edge, :, -edge].swapaxes(0, 1).reshape(-1, 4) for edge in (0, 1))
        return np.column_stack(geometry.vectors_to_lonlat(np.concatenate([top, bottom[::-1]])[:, :3]))


def below_trace(trace: Line, dip: float, upper_depth: float, lower_depth: float) -> Surface:
    """Return the surface that would meet the ground at this trace.

    It dips to the right of the line from the trace's first point to its last.
    """
    line, vertices = _measured([(lon, lat, 0) for lon, lat in trace])
    if norm(line[0] - line[-1]) < 1e-3:
        raise InputError("ends where it starts, so it has no strike")
    along = _divided(vertices, norm(np.diff(line, axis=0)) / LONGEST_SIDE)
    line = _points_at(line, vertices, along)
    width = (lower_depth - upper_depth) / np.sin(np.radians(dip))
    if width > _LARGEST:
        raise InputError(f"is {width:,.0f} km wide at this dip; the limit is {_LARGEST:,.0f}")
    down = _divided(np.array([0.0, 1.0]), width / LONGEST_SIDE)
    depths = (upper_depth + down * (lower_depth - upper_depth))[:, None, None]
    arc = depths / np.tan(np.radians(dip)) / EARTH_RADIUS
    spots = line[:, :3] * np.cos(arc) + EARTH_RADIUS * np.sin(arc) * _dip_directions(line[:, :3])
    return _of_nodes(np.concatenate([spots, np.broadcast_to(depths, (*spots.shape[:2], 1))], axis=-1), along, down)


def _dip_directions(trace: Floats) -> Floats:
    """Return unit vectors along the ground, at right angles to the great circle through the trace's ends.

    One compass bearing would not do: north turns along the trace, and near a pole it turns right round.
    """
    right, up = np.cross(trace[-1], trace[0]), trace / norm(trace)[:, None]
    directions = right - (up @ right)[:, None] * up
    return np.asarray(directions / norm(directions)[:, None])


def between_edges(edges: Sequence[Line]) -> Surface:
    """Return the surface from the top edge to the bottom one, joining the points that lie equally far along each."""
    lines = [_measured(edge) for edge in edges]
    if any((line[-1] - line[0]) @ (lines[0][0][-1] - lines[0][0][0]) <= 0 for line, _ in lines):
        raise InputError("must all run the same way along the strike")
    if (np.diff([line[:, 3].mean() for line, _ in lines]) < 0).any():
        raise InputError("must be in order from the top to the bottom")
    along = np.unique(np.concatenate([fractions for _, fractions in lines]).round(6))
    nodes = np.array([_points_at(*line, along) for line in lines])
    gaps = norm(np.diff(nodes, axis=0))
    if not gaps.max(axis=1).all():
        raise InputError("has the same edge twice")
    down = np.r_[0, np.cumsum(gaps.mean(axis=1))] / gaps.mean(axis=1).sum()
    coarse = _of_nodes(nodes, along, down)
    # Cutting a patch into m by n leaves each part with its twist over m n.
    twist = norm(np.diff(np.diff(nodes, axis=0), axis=1)) / (4 * _TWIST * gaps.mean(axis=1).sum())
    twist *= min(1, _MOST_PATCHES / (2 * twist.sum() + 1e-9))
    rows = np.ceil(np.maximum(gaps.max(axis=1) / LONGEST_SIDE, np.sqrt(twist.max(axis=1))))
    columns = np.vstack([norm(np.diff(nodes, axis=1)) / LONGEST_SIDE, twist / rows[:, None]]).max(axis=0)
    along, down = _divided(along, columns), _divided(down, rows)
    return _of_nodes(coarse.at(*np.meshgrid(along, down)), along, down)


def of_panels(panels: Sequence[Line]) -> Surface:
    """Return the surface made of quadrangles, which need not meet.

    Each is given by its corners: top left, top right, bottom right and bottom left.
    """
    parts = [between_edges([corners[:2], corners[:1:-1]]) for corners in panels]
    down = np.linspace(0, 1, max(len(part.down) for part in parts))
    corners = [_of_nodes(part.at(*np.meshgrid(part.along, down)), part.along, down).corners for part in parts]
    lengths = np.concatenate([np.diff(part.along) * part.lengths[0] for part in parts])
    return Surface(np.concatenate(corners, axis=3), np.r_[0, np.cumsum(lengths)] / lengths.sum(), down)


def position(ends: Floats, fraction: FloatOrArray) -> tuple[Ints, Floats]:
    """Return the row or the column that a fraction lies in, and how far across it the fraction lies."""
    index = np.clip(np.searchsorted(ends, fraction, side="right") - 1, 0, len(ends) - 2)
    return index, np.asarray((fraction - ends[index]) / (ends[index + 1] - ends[index]))


def parallelograms(corners: Floats) -> Floats:
    """Return the parallelogram that fits each patch: its first corner, and its sides along the strike and the dip."""
    along, down = (corners[:, 1] - corners[:, 0]).mean(axis=0), (corners[1] - corners[0]).mean(axis=0)
    return np.array([corners.mean(axis=(0, 1)) - (along + down) / 2, along, down])


def in_space(points: Floats) -> Floats:
    """Return the positions, in km from the earth's centre, of points given by a spot on the globe and a depth."""
    return points[..., :3] * (1 - points[..., 3:] / EARTH_RADIUS)


def on_globe(points: Floats) -> Floats:
    """Return the points with their spots lifted to the globe, since a spot between two others lies below it."""
    spots = points[..., :3] * (EARTH_RADIUS / norm(points[..., :3]))[..., None]
    return np.concatenate([spots, points[..., 3:]], axis=-1)


def norm(vectors: Floats) -> Floats:
    """Return the length of each vector along the last axis."""
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _measured(line: Line) -> tuple[Floats, Floats]:
    """Its different points, and the fraction of its length at each."""
    lon, lat, depth = np.transpose(line)
    points = np.column_stack([EARTH_RADIUS * geometry.unit_vectors(lon, lat), depth])
    points = points[np.r_[True, norm(np.diff(points, axis=0)) > 1e-6]]
    lengths = np.r_[0, np.cumsum(norm(np.diff(points, axis=0)))]
    if not 0 < lengths[-1] <= _LARGEST:
        raise InputError(f"is {lengths[-1]:,.0f} km long; it must be up to {_LARGEST:,.0f}, in [lon, lat] degrees")
    return points, lengths / lengths[-1]


def _points_at(points: Floats, fractions: Floats, wanted: Floats) -> Floats:
    return on_globe(np.column_stack([np.interp(wanted, fractions, axis) for axis in points.T]))


def _divided(ends: Floats, parts: FloatOrArray) -> Floats:
    """Each interval in at least so many equal parts."""
    counts = np.r_[0, np.cumsum(np.maximum(np.ceil(np.ravel(parts) - 1e-9), 1))]
    return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, ends))


def _of_nodes(nodes: Floats, along: Floats, down: Floats) -> Surface:
    corners = [[nodes[:-1, :-1], nodes[:-1, 1:]], [nodes[1:, :-1], nodes[1:, 1:]]]
    return Surface(np.array(corners), along, down)

"""Where a zone's epicentres lie as seen from a site, and the site as seen from their ruptures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints, midpoints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.ruptures import Mechanism

_WEDGE = 0.025  # the most that the angle, or ln(distance), changes along an edge within one wedge
_LEAST_WEDGES = 40  # for a zone that looks small
_SLIVER = 0.8  # the distance of a sliver's near side, over that of its far side
_NEAR = 0.5  # km; an edge closer than this is cut no finer
_ANY_STRIKE = midpoints(np.linspace(-np.pi / 2, np.pi / 2, 181))


class ZonePieces(NamedTuple):
    """Pieces of a zone, each in one ring and one direction, with the mean of their distance and of its square."""

    ring: Ints
    angle: Floats
    shares: Floats
    distance: Floats
    squared_distance: Floats


def cut_into_pieces(vertices: Floats, edges: Floats, lat: float) -> ZonePieces:
    """From a polygon on the plane around the site, cut by rings with these `edges`.

    Each `angle` is the true bearing from the epicentres to the site.
    """
    starts, ends = vertices, np.roll(vertices, -1, axis=0)
    area = (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]).sum() / 2
    # Where a maximum distance leaves only a sliver of the zone, the wedges must resolve the outline of that sliver.
    is_cut = geometry.radius_of(vertices).max() > 1.001 * geometry.to_radius(edges[-1])
    step = _WEDGE / 10 if is_cut and edges[0] > _SLIVER * edges[-1] else _WEDGE
    azimuths, widths, wedge, radius, sign = _crossings(starts, ends, step)
    # A ray that leaves the polygon adds all that lies before that point, and one that enters it takes that away.
    radii = geometry.to_radius(edges)
    radius = np.clip(radius, radii[0], radii[-1])
    ring, size = np.minimum(np.searchsorted(radii, radius, side="right"), len(radii) - 1) - 1, len(radii) - 1
    cell, shape = wedge * size + ring, (len(azimuths), size)
    passing = np.bincount(cell, sign, np.prod(shape)).reshape(shape)
    passing = passing.sum(axis=1, keepdims=True) - passing.cumsum(axis=1)
    mass, first, second = (
        (
            passing * np.diff(radii**k)
            + np.bincount(cell, sign * (radius**k - radii[ring] ** k), passing.size).reshape(shape)
        )
        / k
        for k in (2, 3, 4)
    )
    wedge, ring = np.nonzero(mass > 1e-9 * np.diff(radii**2))
    mass, mean = mass[wedge, ring], first[wedge, ring] / mass[wedge, ring]
    distance = geometry.to_distance(mean)
    bearing = azimuths[wedge] + np.pi + geometry.convergence(distance, azimuths[wedge], lat)
    squared = second[wedge, ring] / mass + distance**2 - mean**2
    return ZonePieces(ring, bearing, mass * widths[wedge] / area, distance, squared)


def measure_from_strike(cover: ZonePieces, mechanisms: Sequence[Mechanism]) -> ZonePieces:
    """With each angle from the line of the strike: positive on the side of the dip, and the same at both ends."""
    parts = []
    for mechanism in mechanisms:
        if mechanism.strike is None:
            rings, ring = np.unique(cover.ring, return_inverse=True)
            mass, *sums = (np.bincount(ring, cover.shares * x) for x in (1, cover.distance, cover.squared_distance))
            rows = rings, mass / len(_ANY_STRIKE), *(total / mass for total in sums)
            rings, shares, distance, squared = (np.repeat(row, len(_ANY_STRIKE)) for row in rows)
            part = ZonePieces(rings, np.tile(_ANY_STRIKE, len(mass)), shares, distance, squared)
        else:
            part = cover._replace(angle=np.arcsin(np.sin(cover.angle - np.radians(mechanism.strike))))
        parts.append(part._replace(shares=part.shares * mechanism.share))
    return ZonePieces._make(map(np.concatenate, zip(*parts, strict=True)))


def sector_edges(count: int) -> Floats:
    """Of angles off the strike. They are narrowest along it, where a long rupture passes close by the site."""
    even = np.linspace(-1, 1, count + 1)
    return np.asarray(np.pi / 2 * even * (0.4 + 0.6 * np.abs(even)))


def _crossings(starts: Floats, ends: Floats, step: float) -> tuple[Floats, Floats, Ints, Floats, Floats]:
    """Thin wedges around the site, by azimuth and width; and each crossing of an edge by one: wedge, radius, sign."""
    along = (ends - starts) / geometry.radius_of(ends - starts)[:, None]
    offset = starts[:, 0] * along[:, 1] - starts[:, 1] * along[:, 0]
    kept = np.abs(offset) > 1e-9
    starts, ends, along, offset = starts[kept], ends[kept], along[kept], offset[kept]
    scale, foot = np.maximum(np.abs(offset), _NEAR), offset[:, None] * along[:, ::-1] * [1, -1]
    first, last = (np.arcsinh((point * along).sum(axis=1) / scale) for point in (starts, ends))
    counts = np.ceil((last - first) / min(step, (last - first).sum() / (2 * _LEAST_WEDGES))).astype(int)
    edge, piece = runs(counts)
    points = (
        foot[edge]
        + (scale[edge] * np.sinh(first[edge] + (last - first)[edge] * piece / counts[edge]))[:, None] * along[edge]
    )
    breaks = np.unique(np.r_[np.arctan2(*points.T), np.arange(-np.pi, np.pi, 2 * _WEDGE), np.pi])
    azimuths = midpoints(breaks)
    # Azimuths run clockwise, and an edge that has the site on its left runs against them.
    of_starts, of_ends = (np.asarray(np.searchsorted(azimuths, np.arctan2(*corners.T))) for corners in (starts, ends))
    low, high = np.where(offset > 0, [of_ends, of_starts], [of_starts, of_ends])
    edge, piece = runs((high - low) % len(azimuths))
    wedge = (low[edge] + piece) % len(azimuths)
    facing = foot[edge, 0] * np.sin(azimuths[wedge]) + foot[edge, 1] * np.cos(azimuths[wedge])
    return azimuths, np.diff(breaks), wedge, offset[edge] ** 2 / np.maximum(facing, 1e-300), np.sign(offset[edge])

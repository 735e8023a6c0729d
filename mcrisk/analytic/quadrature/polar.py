"""A zone in polar coordinates around one site, for finite ruptures.

The plane around the site is cut into thin wedges. The middle ray of each wedge crosses the edges of the zone, and those
crossings say how much of each ring the zone covers in that wedge.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints, midpoints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_arrays import Mechanism

_WEDGE_STEP = 0.025  # the most that the angle, or ln(distance), changes along an edge within one wedge
_MIN_WEDGES = 40  # for a zone that looks small
_SLIVER_RATIO = 0.8  # the distance of a sliver's near side, over that of its far side
_NEAR = 0.5  # km; an edge that is closer than this is cut no finer
_RANDOM_STRIKE_ANGLES = midpoints(np.linspace(-np.pi / 2, np.pi / 2, 181))


class ZonePieces(NamedTuple):
    """Pieces of a zone, each in one ring and one direction.

    `shares` are their shares of the zone's earthquakes. `distance`, in km, and `squared_distance` are means over the
    piece. `angle` is in radians.
    """

    ring: Ints
    angle: Floats
    shares: Floats
    distance: Floats
    squared_distance: Floats


class _Crossings(NamedTuple):
    """Wedges around the site, and the points where their middle rays cross the edges of a polygon."""

    wedge_azimuths: Floats
    wedge_widths: Floats  # in radians
    wedge: Ints  # the number of the wedge of each crossing
    radius: Floats
    sign: Floats  # 1 where the ray leaves the polygon, and -1 where it enters


def cut_into_pieces(outline: Floats, edges: Floats, lat: float) -> ZonePieces:
    """Return the pieces of a polygon on the plane around a site at this latitude, in the rings with these `edges`.

    Each `angle` is the true bearing from the epicentres to the site.
    """
    starts = outline
    ends = np.roll(outline, -1, axis=0)
    zone_area = (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]).sum() / 2
    # Where a maximum distance leaves only a sliver of the zone, the wedges must resolve the outline of that sliver.
    is_cut = geometry.plane_radius(outline).max() > 1.001 * geometry.distance_to_radius(edges[-1])
    is_sliver = is_cut and edges[0] > _SLIVER_RATIO * edges[-1]
    crossings = _find_crossings(starts, ends, _WEDGE_STEP / 10 if is_sliver else _WEDGE_STEP)

    radii = geometry.distance_to_radius(edges)
    areas, first_moments, second_moments = _integrate_along_rays(crossings, radii)
    wedge, ring = np.nonzero(areas > 1e-9 * np.diff(radii**2))
    areas = areas[wedge, ring]
    mean_radius = first_moments[wedge, ring] / areas
    distance = geometry.radius_to_distance(mean_radius)
    # The variance of the distance on the sphere is taken as that of the radius on the plane.
    squared_distance = second_moments[wedge, ring] / areas + distance**2 - mean_radius**2
    azimuth = crossings.wedge_azimuths[wedge]
    bearing = azimuth + np.pi + geometry.convergence(distance, azimuth, lat)
    return ZonePieces(ring, bearing, areas * crossings.wedge_widths[wedge] / zone_area, distance, squared_distance)


def _integrate_along_rays(crossings: _Crossings, radii: Floats) -> list[Floats]:
    """Return ∫ r dr, ∫ r² dr and ∫ r³ dr over the parts of the rays inside the polygon, each by wedge and ring.

    A ray that leaves the polygon adds all that lies before that point, and one that enters it takes that away.
    """
    ring_count = len(radii) - 1
    shape = len(crossings.wedge_azimuths), ring_count
    radius = np.clip(crossings.radius, radii[0], radii[-1])
    ring = np.minimum(np.searchsorted(radii, radius, side="right"), ring_count) - 1
    cell = crossings.wedge * ring_count + ring

    def sum_by_cell(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, crossings.sign * values, np.prod(shape)).reshape(shape))

    net_crossings = sum_by_cell(np.ones(1))
    crossings_beyond = net_crossings.sum(axis=1, keepdims=True) - net_crossings.cumsum(axis=1)
    return [(crossings_beyond * np.diff(radii**k) + sum_by_cell(radius**k - radii[ring] ** k)) / k for k in (2, 3, 4)]


def measure_from_strike(pieces: ZonePieces, mechanisms: Sequence[Mechanism]) -> ZonePieces:
    """Return the pieces once for each mechanism, with their angles measured from the line of its strike.

    The angle is positive on the side of the dip, and is the same at both ends of the rupture.
    """
    by_mechanism = []
    for mechanism in mechanisms:
        if mechanism.strike is None:
            turned = _spread_over_angles(pieces)
        else:
            turned = pieces._replace(angle=np.arcsin(np.sin(pieces.angle - np.radians(mechanism.strike))))
        by_mechanism.append(turned._replace(shares=turned.shares * mechanism.share))
    return ZonePieces._make(map(np.concatenate, zip(*by_mechanism, strict=True)))


def _spread_over_angles(pieces: ZonePieces) -> ZonePieces:
    """Return the pieces for a random strike, where the share of each ring is spread evenly over all angles."""
    rings, ring_index = np.unique(pieces.ring, return_inverse=True)
    shares = np.bincount(ring_index, pieces.shares)
    distance = np.bincount(ring_index, pieces.shares * pieces.distance) / shares
    squared_distance = np.bincount(ring_index, pieces.shares * pieces.squared_distance) / shares
    angle_count = len(_RANDOM_STRIKE_ANGLES)
    return ZonePieces(
        ring=np.repeat(rings, angle_count),
        angle=np.tile(_RANDOM_STRIKE_ANGLES, len(rings)),
        shares=np.repeat(shares / angle_count, angle_count),
        distance=np.repeat(distance, angle_count),
        squared_distance=np.repeat(squared_distance, angle_count),
    )


def sector_edges(count: int) -> Floats:
    """Return the edges of so many sectors of the angle from the strike, from -π/2 to π/2.

    The sectors are narrowest along the strike, where a long rupture passes close by the site.
    """
    even = np.linspace(-1, 1, count + 1)
    return np.asarray(np.pi / 2 * even * (0.4 + 0.6 * np.abs(even)))


def _find_crossings(starts: Floats, ends: Floats, step: float) -> _Crossings:
    """Return thin wedges around the site, and their crossings with the edges from `starts` to `ends`."""
    direction = (ends - starts) / geometry.plane_radius(ends - starts)[:, None]
    offset = starts[:, 0] * direction[:, 1] - starts[:, 1] * direction[:, 0]  # the signed distance of the edge's line
    is_crossed = np.abs(offset) > 1e-9  # no ray crosses an edge on a line through the site
    starts = starts[is_crossed]
    ends = ends[is_crossed]
    direction = direction[is_crossed]
    offset = offset[is_crossed]
    foot = offset[:, None] * direction[:, ::-1] * [1, -1]  # of the perpendicular from the site

    # Each edge is cut in equal steps of arcsinh(position / scale). That is about the angle near the foot, and about
    # ln(distance) far from it. Every cut becomes the side of a wedge.
    scale = np.maximum(np.abs(offset), _NEAR)
    first = np.arcsinh((starts * direction).sum(axis=1) / scale)
    last = np.arcsinh((ends * direction).sum(axis=1) / scale)
    spans = last - first
    cut_counts = np.ceil(spans / min(step, spans.sum() / (2 * _MIN_WEDGES))).astype(int)
    edge, cut = runs(cut_counts)
    positions = scale[edge] * np.sinh(first[edge] + spans[edge] * cut / cut_counts[edge])
    cut_points = foot[edge] + positions[:, None] * direction[edge]
    wedge_sides = np.unique(np.r_[np.arctan2(*cut_points.T), np.arange(-np.pi, np.pi, 2 * _WEDGE_STEP), np.pi])
    azimuths = midpoints(wedge_sides)

    # Azimuths run clockwise, and an edge that has the site on its left runs against them.
    start_wedge = np.asarray(np.searchsorted(azimuths, np.arctan2(*starts.T)))
    end_wedge = np.asarray(np.searchsorted(azimuths, np.arctan2(*ends.T)))
    first_wedge, last_wedge = np.where(offset > 0, [end_wedge, start_wedge], [start_wedge, end_wedge])
    edge, crossing = runs((last_wedge - first_wedge) % len(azimuths))
    wedge = (first_wedge[edge] + crossing) % len(azimuths)
    foot_along_ray = foot[edge, 0] * np.sin(azimuths[wedge]) + foot[edge, 1] * np.cos(azimuths[wedge])
    radius = offset[edge] ** 2 / np.maximum(foot_along_ray, 1e-300)
    return _Crossings(azimuths, np.diff(wedge_sides), wedge, radius, np.sign(offset[edge]))

"""Quadrature nodes for the rectangular ruptures of a zone or a point source.

Seen from a site, such a rupture is fixed by its magnitude, its epicentral distance, and the angle between its strike
and the direction to the site. A zone is cut into blocks of distance and angle, which are small where the distances to
the rupture change quickly. Each block has two nodes, at its mean plus and minus one standard deviation, as in Gauss's
rule. Neighbouring blocks use opposite diagonals, so that the errors of the cross term cancel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcrisk.analytic.quadrature.nodes import Nodes, apply_distance_limit
from mcrisk.analytic.quadrature.polar import ZonePieces, cut_into_pieces, measure_from_strike, sector_edges
from mcrisk.analytic.quadrature.resolution import NEAR_RUPTURE
from mcrisk.analytic.quadrature.rings import find_distance_range
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import RuptureSet

_MAX_SECTORS = 128  # in half a turn
_MIN_SPAN = 1.0  # in ln(distance); a zone that looks smaller still gets the number of rings of this span
_RING_WIDTH_AT_LIMIT = 0.02  # of the maximum distance, for the rings that it cuts through
_RIM = 0.9  # of the maximum distance; of a zone that is farther away, only the rim counts
_RINGS_ON_RIM = 48


class _Blocks(NamedTuple):
    """Blocks of distance and angle. `diagonal` is 1 or -1, and `moments` has the five rows of `_sum_moments`."""

    magnitude_index: Ints
    ring: Ints
    diagonal: Ints
    moments: Floats


def place_rectangles_at_point(source: RuptureSet, magnitudes: Floats, lon: Floats, lat: Floats) -> Iterator[Nodes]:
    """Yield the nodes of a point source, in arrays of shape (magnitudes, strikes, sites)."""
    assert source.sizing is not None
    sites = geometry.project(lon, lat, *source.outline[0])
    distance = geometry.radius_to_distance(geometry.plane_radius(sites))
    bearing = np.arctan2(*sites.T)
    magnitude_index = np.arange(len(magnitudes))[:, None, None]
    for kind, mechanisms in source.mechanism_groups.items():
        strikes, shares = np.hstack([_list_strikes(mechanism) for mechanism in mechanisms])[..., None]
        rectangles = source.sizing.parameters_for(kind).at(magnitudes[:, None, None])
        ruptures = rectangles.measure_from_sites(distance, bearing - strikes, strikes)
        yield Nodes(ruptures, magnitude_index, apply_distance_limit(source, ruptures, shares))


def _list_strikes(mechanism: Mechanism) -> Floats:
    """Return a row of strikes, in radians, and a row of their shares. A random strike is taken in steps of 2°."""
    strikes = np.arange(0.5, 360, 2) if mechanism.strike is None else np.array([mechanism.strike])
    return np.array([np.radians(strikes), np.full(len(strikes), mechanism.share / len(strikes))])


def place_rectangles_over_area(
    zone: RuptureSet, magnitudes: Floats, lon: float, lat: float, step: float
) -> Iterator[Nodes]:
    """Yield the nodes of a zone, in arrays of shape (2, blocks). `step` is the size of a block in ln(distance)."""
    assert zone.sizing is not None
    outline = zone.project_outline(lon, lat)
    edges = choose_ring_edges(zone, *find_distance_range(outline), step)
    if not len(edges):
        return
    pieces = cut_into_pieces(outline, edges, lat)
    if not len(pieces.ring):
        return
    radii = midpoints(edges)
    on_rim = _only_rim_counts(zone, edges[0])
    for kind, mechanisms in zone.mechanism_groups.items():
        growth = zone.sizing.parameters_for(kind)
        sector_counts = _count_sectors(radii, growth.at(magnitudes[:, None]).radius, step)
        if on_rim:
            sector_counts[:] = _MAX_SECTORS
        moments = _sum_moments(measure_from_strike(pieces, mechanisms), len(radii))
        blocks = _merge_sectors(moments, sector_counts, on_rim=on_rim)

        block_shares = blocks.moments[0]
        mean_distance, mean_squared_distance, mean_angle, mean_squared_angle = blocks.moments[1:] / block_shares
        distance_std = np.sqrt(np.maximum(mean_squared_distance - mean_distance**2, 0))
        angle_std = np.sqrt(np.maximum(mean_squared_angle - mean_angle**2, 0))
        sides = np.array([[-1], [1]])
        distances = mean_distance + sides * distance_std
        angles = mean_angle + sides * angle_std * blocks.diagonal
        ruptures = growth.at(magnitudes[blocks.magnitude_index]).measure_from_sites(distances, angles)
        shares = apply_distance_limit(zone, ruptures, block_shares / 2, np.diff(edges)[blocks.ring])
        yield Nodes(ruptures, blocks.magnitude_index, shares)


def choose_ring_edges(zone: RuptureSet, nearest: float, farthest: float, step: float) -> Floats:
    """Return the edges, in km, of the rings for epicentres between two distances.

    The rings end where no rupture can come within the maximum distance. There may therefore be no edges at all.
    """
    edges_at_limit = np.empty(0)
    if zone.limit is not None:
        shortest_limit = min(zone.limit.distances)
        longest_limit = max(zone.limit.distances)
        deepest = min(max(kind.depth for kind in zone.mechanism_groups), shortest_limit)
        margin = 1.01 + _RING_WIDTH_AT_LIMIT + deepest / geometry.EARTH_RADIUS
        farthest = min(farthest, (longest_limit + zone.overhang) * margin)
        first_cut = 0.9 * (shortest_limit**2 - deepest**2) ** 0.5
        edges_at_limit = np.arange(first_cut, farthest, _RING_WIDTH_AT_LIMIT * longest_limit)
    if farthest <= nearest:
        return np.empty(0)
    if _only_rim_counts(zone, nearest):
        # The cut is smoothed over a ring, which is unbiased only if the rings are equally wide.
        return np.linspace(nearest, farthest, _RINGS_ON_RIM + 1)
    ends = np.arcsinh(np.array([nearest, farthest]) / NEAR_RUPTURE)
    count = int(max(np.ptp(ends), _MIN_SPAN) / step) + 2
    edges = NEAR_RUPTURE * np.sinh(np.linspace(ends[0], ends[1], count))
    return np.union1d(edges, edges_at_limit[edges_at_limit > nearest])


def _only_rim_counts(zone: RuptureSet, nearest: float) -> bool:
    """Return whether the maximum distance cuts off nearly all of a zone, so that the cut itself must be resolved."""
    return zone.limit is not None and nearest > _RIM * max(zone.limit.distances)


def _count_sectors(ring_radii: Floats, rupture_radii: Floats, step: float) -> Ints:
    """Return the number of sectors, a power of 2, that each magnitude needs in each ring."""
    # This is how far a turn of one radian moves the rupture, relative to its distance from the site.
    sensitivity = np.minimum(ring_radii, rupture_radii) / (np.maximum(ring_radii - rupture_radii, 0) + 2 * NEAR_RUPTURE)
    return np.asarray(np.clip(2 ** np.ceil(np.log2(sensitivity**0.5 / step)), 2, _MAX_SECTORS).astype(int))


def _sum_moments(pieces: ZonePieces, ring_count: int) -> Floats:
    """Return the moments of the zone in each ring and finest sector, with the shape (5, rings, sectors).

    They are the sums of the pieces' shares times 1, the distance, its square, the angle and its square.
    """
    sector = np.searchsorted(sector_edges(_MAX_SECTORS)[1:-1], pieces.angle)
    cell = pieces.ring * _MAX_SECTORS + sector
    integrands = 1, pieces.distance, pieces.squared_distance, pieces.angle, pieces.angle**2
    sums = [np.bincount(cell, pieces.shares * integrand, ring_count * _MAX_SECTORS) for integrand in integrands]
    return np.array(sums, dtype=float).reshape(len(integrands), ring_count, -1)


def _merge_sectors(moments: Floats, sector_counts: Ints, *, on_rim: bool) -> _Blocks:
    """Return the blocks that hold a part of the zone. `sector_counts` has the shape (magnitudes, rings)."""
    blocks = []
    for count in np.unique(sector_counts).tolist():
        merged = moments.reshape(*moments.shape[:2], count, -1).sum(axis=-1)
        magnitude_index, ring, sector = np.nonzero((sector_counts == count)[..., None] & (merged[0] > 0))
        # The cut on a rim needs evenly spaced nodes, so there the diagonal does not alternate from ring to ring.
        parity = (magnitude_index + sector if on_rim else magnitude_index + ring + sector) % 2
        blocks.append(_Blocks(magnitude_index, ring, 2 * parity - 1, merged[:, ring, sector]))
    return _Blocks._make(np.concatenate(field, axis=-1) for field in zip(*blocks, strict=True))

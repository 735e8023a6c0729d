"""Quadrature points over a set of ruptures, as one site sees them.

Finite ruptures are cut into blocks, small where the distances change fast. A block has two points, at its mean
plus and minus one standard deviation, as in Gauss's rule. Neighbours take opposite diagonals, so that the
errors of the cross term cancel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from mcrisk.analytic.quadrature.grids import on_rings, rings_for
from mcrisk.analytic.quadrature.polar import Cover, cover_of, off_strike, sector_edges
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.analytic.quadrature.rings import distance_range, epicentres_of
from mcrisk.core.arrays import Floats, Ints, midpoints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.finite.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.surface import in_space, norm
from mcrisk.hazard.ruptures import Mechanism, Ruptures, RuptureSet, outlines_from
from mcrisk.hazard.seismicity.forecast import GridRuptures

_NEAR = 3.0  # km; within this distance of a finite rupture, motion changes slowly
_SECTORS = 128  # of half a turn, at the most
_LEAST_RINGS = 1.0  # over the step: for a zone that looks small
_AT_LIMIT = 0.02  # of the maximum distance: the width of the rings that it cuts through
_RIM = 0.9  # of the maximum distance: of a zone that is farther away, only the rim counts
_RINGS_ON_RIM = 48
_PROFILE = np.linspace(0, 1, 129)  # where along a fault its distance is looked at
_GOLDEN = (5**0.5 - 1) / 2
_POINTS_AT_ONCE = 400  # sources
_MOST_ON_FAULT = 400_000  # points


@dataclass(frozen=True)
class Nodes:
    """Each has a share of the events of one of the magnitudes: that at the position `size`. The arrays broadcast.

    A zone's points are a column of magnitudes and a row of epicentres. A fault's have a column for each site.
    """

    ruptures: Ruptures
    size: Ints
    shares: Floats

    def flat(self) -> "Nodes":
        """Without those that have no share."""
        shape = self.ruptures.shape
        size, shares = np.broadcast_to(self.size, shape).ravel(), np.broadcast_to(self.shares, shape).ravel()
        kept = np.s_[:] if shares.all() else np.flatnonzero(shares)
        return Nodes(self.ruptures.flat().each(itemgetter(kept)), size[kept], shares[kept])


def nodes_of(
    each: RuptureSet,
    magnitudes: Floats,
    lon: float,
    lat: float,
    resolution: Resolution,
    sectors: int = 1,
    breaks: Floats | None = None,
) -> Iterator[Nodes]:
    """The rings of point ruptures have so many `sectors`, and also end at the distances `breaks`."""
    if not each.may_reach(lon, lat):
        return
    if isinstance(each, FaultRuptures):
        yield from on_fault(each, magnitudes, np.array([lon]), np.array([lat]), resolution)
    elif isinstance(each, GridRuptures):
        nodes, (rates,) = on_grid(each, [each.rates], lon, lat, resolution, sectors)
        yield replace(nodes, shares=nodes.shares * rates / np.maximum(each.rates.sum(axis=0), 1e-300)[:, None])
    elif each.sizing is None:
        yield _of_points(each, magnitudes, each.seen_from(lon, lat), resolution, sectors, breaks)
    elif len(each.outline) == 1:
        yield from at_point(each, magnitudes, np.array([lon]), np.array([lat]))
    else:
        yield from _over_area(each, magnitudes, each.seen_from(lon, lat), lat, resolution.block_step)


def within_limit(each: RuptureSet, ruptures: Ruptures, size: Any, shares: Any, width: Any = 0.0) -> Nodes:
    return Nodes(ruptures, size, shares * each.limit.share_within(ruptures, width) if each.limit else shares)


def _of_points(
    each: RuptureSet, magnitudes: Floats, vertices: Floats, resolution: Resolution, sectors: int, breaks: Floats | None
) -> Nodes:
    breaks = np.empty(0) if breaks is None else breaks
    cut = _epicentral_cut(each)
    epicentres = epicentres_of(vertices, resolution.ring_step, sectors, np.r_[breaks, cut])
    depths, rakes, shares = np.repeat(np.transpose([m[:3] for m in each.mechanisms]), len(epicentres.shares), axis=1)
    distances, azimuths, areas, widths = np.tile(epicentres, len(each.mechanisms))
    ruptures = Ruptures(magnitudes[:, None], distances, depths, rakes, azimuths)
    return within_limit(each, ruptures, np.arange(len(magnitudes))[:, None], areas * shares, 0 if len(cut) else widths)


def _epicentral_cut(each: RuptureSet) -> Floats:
    """Return the epicentral distance of the maximum distance at each depth, unless that depends on the magnitude."""
    if each.limit is None or len(set(each.limit.distances)) > 1:
        return np.empty(0)
    depths = np.array([mechanism.depth for mechanism in each.mechanisms])
    distances = np.linspace(0, 1.1 * each.limit.distances[0], 2001)
    rupture_distances = Ruptures(np.zeros(1), distances, depths[:, None], np.zeros(1)).quantity("rrup")
    return np.array([np.interp(each.limit.distances[0], row, distances) for row in rupture_distances])


def at_points(sets: list[RuptureSet], lon: float, lat: float, resolution: Resolution) -> Iterator[tuple[Nodes, Floats]]:
    """Point sources of point ruptures, with their rates. Those that differ in place and rates alone go together."""
    alike: dict[Any, list[tuple[RuptureSet, Floats]]] = {}
    for each in (each for each in sets if each.may_reach(lon, lat)):
        magnitudes, rates = resolution.magnitude_nodes(each)
        alike.setdefault((magnitudes.tobytes(), each.mechanisms, each.limit), []).append((each, rates))
    for (key, mechanisms, _), members in alike.items():
        for start in range(0, len(members), _POINTS_AT_ONCE):
            own, rows = zip(*members[start : start + _POINTS_AT_ONCE], strict=True)
            distances = geometry.to_distance(geometry.radius_of(np.concatenate(outlines_from(own, lon, lat))))
            depths, rakes, shares = np.transpose([m[:3] for m in mechanisms])[..., None, None]
            ruptures = Ruptures(np.frombuffer(key), distances[:, None], depths, rakes)
            flat = within_limit(own[0], ruptures, np.arange(np.size(rows)).reshape(len(own), -1), shares).flat()
            if len(flat.size):
                yield flat, np.ravel(rows)[flat.size]


def on_grid(
    each: GridRuptures, variants: list[Floats], lon: float, lat: float, resolution: Resolution, sectors: int
) -> tuple[Nodes, Floats]:
    """And their rates, for each variant of those by cell and magnitude: shape (variants, magnitudes, epicentres)."""
    rings, magnitudes = rings_for(each, lon, lat, resolution.ring_step, sectors), each.forecast.points[0]
    rates = on_rings(each, rings, lon, lat, np.hstack(variants)).T.reshape(len(variants), len(magnitudes), -1)
    ruptures = Ruptures(magnitudes[:, None], rings.distances, *each.mechanisms[0][:2], rings.azimuths)
    return within_limit(each, ruptures, np.arange(len(magnitudes))[:, None], 1.0, rings.widths), rates


def at_point(each: RuptureSet, magnitudes: Floats, lon: Floats, lat: Floats) -> Iterator[Nodes]:
    """Rectangles around one epicentre: shape (magnitudes, strikes, sites)."""
    assert each.sizing is not None
    seen = geometry.project(lon, lat, *each.outline[0])
    distance, bearing = geometry.to_distance(geometry.radius_of(seen)), np.arctan2(*seen.T)
    for kind, mechanisms in each.kinds.items():
        strikes, shares = np.hstack([_strikes(mechanism) for mechanism in mechanisms])[..., None]
        rectangles = each.sizing.growth(kind).at(magnitudes[:, None, None])
        size = np.arange(len(magnitudes))[:, None, None]
        yield within_limit(each, rectangles.seen(distance, bearing - strikes, strikes), size, shares)


def _strikes(mechanism: Mechanism) -> Floats:
    strikes = np.arange(0.5, 360, 2) if mechanism.strike is None else np.array([mechanism.strike])
    return np.array([np.radians(strikes), np.full(len(strikes), mechanism.share / len(strikes))])


def _only_its_rim_counts(each: RuptureSet, nearest: float) -> bool:
    """Whether the maximum distance cuts off nearly all of a zone, so that the cut itself has to be resolved."""
    return each.limit is not None and nearest > _RIM * max(each.limit.distances)


def ring_edges(each: RuptureSet, nearest: float, farthest: float, step: float) -> Floats:
    """For finite ruptures. None lie beyond its limit."""
    breaks = np.empty(0)
    if each.limit is not None:
        low, high = min(each.limit.distances), max(each.limit.distances)
        deepest = min(max(kind.depth for kind in each.kinds), low)
        farthest = min(farthest, (high + each.overhang) * (1.01 + _AT_LIMIT + deepest / geometry.EARTH_RADIUS))
        breaks = np.arange(0.9 * (low**2 - deepest**2) ** 0.5, farthest, _AT_LIMIT * high)
    if farthest <= nearest:
        return np.empty(0)
    if _only_its_rim_counts(each, nearest):  # the cut is smoothed over a ring, which is unbiased only in equal rings
        return np.linspace(nearest, farthest, _RINGS_ON_RIM + 1)
    ends = np.arcsinh(np.array([nearest, farthest]) / _NEAR)
    edges = _NEAR * np.sinh(np.linspace(ends[0], ends[1], int(max(np.ptp(ends), _LEAST_RINGS) / step) + 2))
    return np.union1d(edges, breaks[breaks > nearest])


def _over_area(each: RuptureSet, magnitudes: Floats, vertices: Floats, lat: float, step: float) -> Iterator[Nodes]:
    assert each.sizing is not None
    if not len(edges := ring_edges(each, *distance_range(vertices), step)):
        return
    cover, radii = cover_of(vertices, edges, lat), midpoints(edges)
    for kind, mechanisms in each.kinds.items() if len(cover.ring) else ():
        growth, moments = each.sizing.growth(kind), _moments(off_strike(cover, mechanisms), len(radii))
        reach = growth.at(magnitudes[:, None]).radius
        # How far a turn of one radian moves the rupture, over its distance.
        swing = np.minimum(radii, reach) / (np.maximum(radii - reach, 0) + 2 * _NEAR)
        wanted = np.clip(2 ** np.ceil(np.log2(swing**0.5 / step)), 2, _SECTORS).astype(int)
        if on_rim := _only_its_rim_counts(each, edges[0]):
            wanted[:] = _SECTORS
        parts = []
        for sectors in np.unique(wanted).tolist():
            blocks = moments.reshape(len(moments), len(radii), sectors, -1).sum(axis=-1)
            size, ring, sector = np.nonzero((wanted == sectors)[..., None] & (blocks[0] > 0))
            diagonal = (size + sector if on_rim else size + ring + sector) % 2  # a cut needs evenly spaced points
            parts.append(np.vstack([size, ring, diagonal, blocks[:, ring, sector]]))
        size, ring, odd, mass, *sums = np.hstack(parts)
        size, (distance, squared, angle, angle_squared) = size.astype(int), sums / mass
        out, turn = np.sqrt(np.maximum([squared - distance**2, angle_squared - angle**2], 0))
        sides = np.array([[-1], [1]])
        ruptures = growth.at(magnitudes[size]).seen(distance + sides * out, angle + sides * turn * (2 * odd - 1))
        yield within_limit(each, ruptures, size, mass / 2, np.diff(edges)[ring.astype(int)])


def _moments(cover: Cover, rings: int) -> Floats:
    """The share of each ring and sector, and the sums of distance, of angle and of their squares."""
    cell = cover.ring * _SECTORS + np.searchsorted(sector_edges(_SECTORS)[1:-1], cover.angle)
    values = 1, cover.distance, cover.squared, cover.angle, cover.angle**2
    sums = np.array([np.bincount(cell, cover.shares * x, rings * _SECTORS) for x in values], dtype=float)
    return sums.reshape(len(values), rings, -1)


def on_fault(
    each: FaultRuptures, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
) -> Iterator[Nodes]:
    """Of shape (points, sites), and as fine as the nearest site needs."""
    view = SurfaceView(each.surface, geometry.unit_vectors(lon, lat))
    nearest, step = float(view.by_column().min()), 1.5 * resolution.block_step
    if each.limit is not None and nearest > max(each.limit.distances):
        return
    along, down = each.play(magnitudes)
    cut = each.limit is not None and nearest + along.max() + down.max() > min(each.limit.distances)
    density = along[:, None] / np.hypot(_distance_profiles(each, view, magnitudes, nearest), _NEAR)
    density = np.maximum(density, (4 if cut else 0.7) * (along[:, None] > 1e-3)) + 1e-9
    rows = np.maximum(down / np.hypot(min(nearest, 60), _NEAR), 0.2 * (down > 1e-3)) + 1e-9
    step *= max(1, (2 * (np.ceil(density.mean(axis=1) / step) * np.ceil(rows / step)).sum() / _MOST_ON_FAULT) ** 0.5)
    columns, rows = np.ceil(density.mean(axis=1) / step).astype(int), np.ceil(rows / step).astype(int)
    size, block = runs(columns * rows)
    row, column = np.divmod(block, columns[size])
    # Blocks take equal parts of the density's integral, which for magnitude i is laid out from i to i + 1.
    summed = np.r_[0, np.cumsum(density / density.sum(axis=1, keepdims=True))]
    start, end = (
        np.interp(size + (column + i) / columns[size], summed, np.linspace(0, len(magnitudes), len(summed))) - size
        for i in (0, 1)
    )
    sides = np.array([[-1], [1]])
    across, within = sides / 12**0.5, sides / 12**0.5 * (-1) ** (size + row + column)
    if not resolution.smooth:  # a step is found best by points that never line up
        across, within = (sides * ((number + size + 0.5) * _GOLDEN % 1) / 2 for number in (row, column))
    u, v = (start + end) / 2 + across * (end - start), (row + 0.5 + within) / rows[size]
    size, shares = np.tile(size, 2), np.tile((end - start) / rows[size] / 2, 2)
    yield within_limit(each, each.seen(view, magnitudes[size], u.ravel(), v.ravel()), size[:, None], shares[:, None])


def _distance_profiles(each: FaultRuptures, view: SurfaceView, magnitudes: Floats, nearest: float) -> Floats:
    """For each magnitude and place along the fault, about how near to a site a rupture's ends or its middle come."""
    places = midpoints(_PROFILE[::2])
    if nearest > each.surface.lengths.max():
        return np.full((len(magnitudes), 1), nearest)
    points = in_space(each.surface.at(*np.meshgrid(_PROFILE, _PROFILE[::32])))
    profile = norm(points[:, :, None] - view.sites).min(axis=(0, 2))
    profile = np.maximum(profile - each.surface.lengths.max() / len(places), nearest)
    count = len(magnitudes) * len(places)
    spans = each.floating.spans(np.repeat(magnitudes, len(places)), np.resize(places, count), np.zeros(count))
    ends = [spans.s0, spans.s1, (spans.s0 + spans.s1) / 2]
    return np.asarray(np.interp(ends, _PROFILE, profile).min(axis=0).reshape(len(magnitudes), -1))

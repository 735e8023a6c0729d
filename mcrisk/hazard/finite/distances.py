"""The distances from sites to parts of a fault's surface: exact for its flat patches, with no mesh."""

from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.surface import LONGEST_SIDE, Surface, norm, parallelograms, position
from mcrisk.hazard.rupture_arrays import Extent, Ruptures

_AT_ONCE = 30_000  # pairs of a patch and a site, which fit the processor's cache
_SAG = LONGEST_SIDE**2 / (4 * geometry.EARTH_RADIUS)  # km that the middle of a flat patch may lie below the ground


class Spans(NamedTuple):
    """The parts of a surface that ruptures cover: from s0 to s1 along its strike, and from t0 to t1 down its dip."""

    s0: Floats
    s1: Floats
    t0: Floats
    t1: Floats


class _Patches:
    """Parallelograms p + a A + b B, with the products that give their distance from each site.

    With the `depths` of their corners, distances allow for how far a flat patch hangs below the curved fault.
    """

    def __init__(self, sides: Floats, sites: Floats, depths: Floats | None = None) -> None:
        corner, self.along, self.down = sides.reshape(3, -1, 3)
        self._corner, self._sites = corner - sites[0], sites - sites[0]  # small numbers keep their digits
        self.aa, self.ab, self.bb = (
            (u * v).sum(axis=-1, keepdims=True)
            for u, v in [(self.along, self.along), (self.along, self.down), (self.down, self.down)]
        )
        self.pa, self.pb = self.towards(self.along), self.towards(self.down)
        self.pp = (self._sites**2).sum(axis=-1) - self._corner @ self._sites.T - self.towards(self._corner)
        self._curved = None
        if depths is not None:
            (start, along), (down, _) = depths.reshape(2, 2, -1, 1)
            along, down = along - start, down - start
            bows = np.array([self.aa - along**2, self.bb - down**2]) / (2 * geometry.EARTH_RADIUS)
            self._curved = np.array([start, along, down, *bows])

    def towards(self, vectors: Floats) -> Floats:
        """Return the dot product of each patch's vector with the vector from its corner to each site."""
        return np.asarray(vectors @ self._sites.T - (vectors * self._corner).sum(axis=-1, keepdims=True))

    def squared_distance(self, patch: Ints, a0: Floats, a1: Floats, b0: Floats, b1: Floats) -> Floats:
        """Return the least squared distance from each site to a box of (a, b) on each patch.

        The method is that for two line segments (Ericson 2005, Real-Time Collision Detection).
        """
        aa, ab, bb, pa, pb = (part[patch] for part in (self.aa + 1e-18, self.ab, self.bb + 1e-18, self.pa, self.pb))
        a = _clip((pa * bb - pb * ab) / np.maximum(aa * bb - ab**2, 1e-12 * aa * bb), a0, a1)
        b = _clip((pb - a * ab) / bb, b0, b1)
        a = _clip((pa - b * ab) / aa, a0, a1)
        squared: Floats = self.pp[patch] + a * (a * aa + 2 * (b * ab - pa)) + b * (b * bb - 2 * pb)
        if self._curved is not None:
            start, along, down, bow_along, bow_down = self._curved[:, patch]
            sag = a * (1 - a) * bow_along + b * (1 - b) * bow_down
            squared -= sag * (sag + 2 * (start + a * along + b * down))
        return squared


class SurfaceView:
    """A fault's surface as seen from sites, which are given as rows of unit vectors."""

    def __init__(self, surface: Surface, sites: Floats) -> None:
        self.surface, self.sites = surface, geometry.EARTH_RADIUS * sites
        on_map = parallelograms(surface.corners[..., :3])
        self._in_space = _Patches(surface.sides, self.sites, surface.corners[..., 3])
        self._on_map = _Patches(on_map, self.sites)
        right = np.cross(on_map[1], on_map[0] + on_map[1] / 2).reshape(-1, 3)
        right /= np.maximum(norm(right), 1e-12)[:, None]
        offset = (right * self._on_map.down).sum(axis=-1, keepdims=True)
        side = -1 if offset.sum() < -1e-3 else 1  # the hanging wall, whichever way the edges run
        self._across, self._offset = side * self._on_map.towards(right), side * offset

    def by_column(self) -> Floats:
        """Return the distance in km from each column of patches to each site: shape (columns, sites)."""
        every, ends = np.arange(self.surface.areas.size), (np.zeros(1), np.ones(1))
        squared = self._in_space.squared_distance(every, *ends, *ends).reshape(*self.surface.areas.shape, -1)
        return np.asarray(np.sqrt(np.maximum(squared.min(axis=0), 0)))

    def ruptures(self, magnitude: Floats, rake: float, spans: Spans) -> Ruptures:
        """Return the ruptures on these spans, with central hypocentres, in arrays of shape (ruptures, sites)."""
        surface, (s0, s1, t0, t1) = self.surface, spans
        first, last, top, bottom = (
            position(ends, fraction)[0]
            for ends, low, high in [(surface.along, s0, s1), (surface.down, t0, t1)]
            for fraction in (low + 1e-10, high - 1e-10)
        )
        boxes = np.array([first, np.maximum(last - first, 0) + 1, top, np.maximum(bottom - top, 0) + 1])
        batch = np.cumsum(boxes[1] * boxes[3]) * len(self.sites) // _AT_ONCE
        parts = [
            self._over_patches(Spans(*(ends[own] for ends in spans)), *boxes[:, own])
            for own in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1)
        ]
        rrup, rjb, rx, ztor, dip, width = map(np.concatenate, zip(*parts, strict=True))
        start, end, centre = surface.at(s0, t0), surface.at(s1, t0), surface.at((s0 + s1) / 2, (t0 + t1) / 2)
        start, end, spot = start[:, :3], end[:, :3], centre[:, :3]
        strike = (end - start) / norm(end - start)[:, None]
        along = strike @ self.sites.T - (strike * start).sum(axis=-1, keepdims=True)
        ry0 = np.maximum(np.maximum(-along, along - norm(end - start)[:, None]), 0)
        north, east = geometry.north_and_east(spot)
        x, y = east @ self.sites.T, north @ self.sites.T
        distance = geometry.EARTH_RADIUS * np.arctan2(np.hypot(x, y), spot @ self.sites.T / geometry.EARTH_RADIUS)
        azimuth = np.arctan2(x, y)
        angle = azimuth - np.arctan2((east * strike).sum(axis=-1), (north * strike).sum(axis=-1))[:, None]
        extent = Extent(rrup, rjb, rx, ry0, ztor, dip, width, angle)
        return Ruptures(magnitude[:, None], distance, centre[:, 3:], rake, azimuth, extent)

    def _over_patches(self, spans: Spans, first: Ints, columns: Ints, top: Ints, rows: Ints) -> list[Floats]:
        """Rrup, Rjb, Rx, Ztor, dip and width, from the part of each patch that each rupture covers."""
        surface, counts = self.surface, columns * rows
        (owner, number), starts = runs(counts), np.cumsum(counts) - counts
        down, along = np.divmod(number, columns[owner])
        row, column = top[owner] + down, first[owner] + along
        a0, a1, b0, b1 = (
            _clip((fraction[owner] - ends[index]) / np.diff(ends)[index], 0, 1)[:, None]
            for ends, index, fractions in [(surface.along, column, spans[:2]), (surface.down, row, spans[2:])]
            for fraction in fractions
        )
        patch = row * surface.areas.shape[1] + column
        rrup, rjb = (
            np.sqrt(np.maximum(np.minimum.reduceat(each.squared_distance(patch, a0, a1, b0, b1), starts) - sag**2, 0))
            for each, sag in [(self._in_space, 0), (self._on_map, _SAG)]
        )
        areas = surface.areas[row, column, None] * (a1 - a0) * (b1 - b0) + 1e-30
        dip = np.add.reduceat(areas * surface.dips[row, column, None], starts) / np.add.reduceat(areas, starts)
        # The rest is of the top edge alone.
        edge, starts = down == 0, np.cumsum(columns) - columns
        row, column, patch, along, a0, a1, b0 = (part[edge] for part in (row, column, patch, along, a0, a1, b0))
        depths = surface.corners[:, :, row, column, 3:]
        left, right = depths[0] + b0 * (depths[1] - depths[0])
        ztor = np.minimum.reduceat(left + np.minimum(a0 * (right - left), a1 * (right - left)), starts)
        lengths = np.diff(surface.along)[column, None] * (a1 - a0) + 1e-30
        width = np.add.reduceat(lengths * surface.widths[column, None], starts) / np.add.reduceat(lengths, starts)
        a0[along == 0], a1[along == columns[owner[edge]] - 1] = -np.inf, np.inf
        rx = self._rx(patch, a0, a1, b0, starts)
        return [rrup, geometry.radius_to_distance(rjb), rx, ztor, dip.round(9), width * (spans.t1 - spans.t0)[:, None]]

    def _rx(self, patch: Ints, a0: Floats, a1: Floats, b0: Floats, starts: Ints) -> Floats:
        """To the nearest piece of the top edge, whose first and last pieces have no end."""
        on_map = self._on_map
        across = self._across[patch] - b0 * self._offset[patch]
        a = (on_map.pa[patch] - b0 * on_map.ab[patch]) / (on_map.aa[patch] + 1e-18)
        squared = across**2 + (a - _clip(a, a0, a1)) ** 2 * on_map.aa[patch]
        hanging, foot = (
            np.minimum.reduceat(np.where(side, squared, np.inf), starts) for side in (across >= 0, across < 0)
        )
        return np.where(hanging <= foot, 1, -1) * np.sqrt(np.minimum(hanging, foot))


def _clip(values: Floats, low: FloatOrArray, high: FloatOrArray) -> Floats:
    return np.asarray(np.minimum(np.maximum(values, low), high))

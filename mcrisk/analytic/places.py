"""How a zone's area is spread over distance and direction from a site, from exact circle-polygon overlaps."""

from dataclasses import dataclass

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, midpoints
from mcrisk.hazard import geometry
from mcrisk.hazard.zone import Zone, seen_from

_NEAR = 1.0  # km; rings are of equal width within this distance, and of equal ratio well beyond it


@dataclass(frozen=True)
class Rings:
    """Rings around a site, each cut into sectors. Opposite sectors count as one."""

    edges: Floats  # km
    sectors: int

    @classmethod
    def spanning(cls, nearest: float, farthest: float, step: float, sectors: int) -> "Rings":
        ends = np.arcsinh(np.array([nearest, farthest]) / _NEAR)
        return cls(_NEAR * np.sinh(np.linspace(ends[0], ends[1], max(int((ends[1] - ends[0]) / step), 8) + 1)), sectors)

    @property
    def distances(self) -> Floats:
        return np.repeat(midpoints(self.edges), self.sectors)

    @property
    def azimuths(self) -> Floats:
        return np.tile((np.arange(self.sectors) + 0.5) * np.pi / self.sectors, len(self.edges) - 1)

    def shares(self, vertices: Floats) -> Floats:
        """A zone's share in each place, from its boundary as each site sees it: shape (sites, places)."""
        if vertices.shape[1] == 1:
            return self._point_shares(vertices[:, 0])
        batch = max(1, 200_000 // (len(vertices) * len(self.edges) * self.sectors))
        ends = np.roll(vertices, -1, axis=1)
        inside = sum(
            _area_within(
                vertices[:, i : i + batch], ends[:, i : i + batch], geometry.to_radius(self.edges), self.sectors
            )
            for i in range(0, vertices.shape[1], batch)
        )
        areas = np.diff(inside, axis=1).reshape(len(vertices), -1)
        shares = areas / areas.sum(axis=1, keepdims=True)
        return np.where(shares > 1e-13, shares, 0.0)

    def _point_shares(self, points: Floats) -> Floats:
        """Split between the nearest rings, and the nearest sectors."""
        centres, sites = midpoints(self.edges), np.arange(len(points))
        ring = np.interp(geometry.to_distance(geometry.radius_of(points)), centres, np.arange(len(centres)))
        sector = np.arctan2(points[:, 0], points[:, 1]) / np.pi * self.sectors - 0.5
        shares = np.zeros((len(points), len(centres) + 1, self.sectors))
        for i, ring_share in enumerate([1 - ring % 1, ring % 1]):
            for j, sector_share in enumerate([1 - sector % 1, sector % 1]):
                column = (np.floor(sector).astype(int) + j) % self.sectors
                shares[sites, ring.astype(int) + i, column] += ring_share * sector_share
        return shares[:, :-1].reshape(len(points), -1)


@dataclass(frozen=True)
class Places:
    distances: Floats
    azimuths: Floats
    shares: Floats


def places_of(zone: Zone, position: tuple[float, float], step: float, sectors: int, breaks: Floats) -> Places:
    """Quadrature points for one site. Rings also end at the distances `breaks`."""
    vertices = seen_from(zone, *position)
    if len(vertices) == 1:
        distance = geometry.to_distance(geometry.radius_of(vertices))
        return Places(distance, np.arctan2(vertices[:, 0], vertices[:, 1]), np.ones(1))
    nearest, farthest = distance_range(vertices)
    edges = Rings.spanning(nearest, farthest, step, sectors).edges
    rings = Rings(np.union1d(edges, breaks[(breaks > nearest) & (breaks < farthest)]), sectors)
    shares = rings.shares(vertices[None])[0]
    return Places(rings.distances[shares > 0], rings.azimuths[shares > 0], shares[shares > 0])


def distance_range(vertices: Floats) -> tuple[float, float]:
    """From the site at the origin to the nearest and the farthest point of a zone."""
    shape = shapely.Polygon(vertices) if len(vertices) > 1 else shapely.Point(vertices[0])
    radii = np.array([shape.distance(shapely.Point(0, 0)), geometry.radius_of(vertices).max()])
    nearest, farthest = geometry.to_distance(radii)
    return float(nearest), float(farthest)


def _area_within(starts: Floats, ends: Floats, radii: Floats, sectors: int) -> Floats:
    """The signed area of the triangles (origin, start, end) inside each radius: shape (sites, radii, sectors)."""
    along = (ends - starts) / geometry.radius_of(ends - starts)[..., None]
    offset = starts[..., 0] * along[..., 1] - starts[..., 1] * along[..., 0]
    sign, height = np.sign(offset), np.abs(offset)
    # Angles are measured from the foot of the perpendicular on the edge, in the edge's direction.
    first, last = (np.arctan2((point * along).sum(axis=-1), height)[..., None] for point in (starts, ends))
    if sectors > 1:
        width = np.pi / sectors
        centres = np.pi / 2 - (np.arange(sectors) + 0.5) * width  # anticlockwise from east
        foot = np.arctan2(-along[..., 0], along[..., 1])
        low = (sign[..., None] * (centres - foot[..., None]) - width / 2 + np.pi / 2) % np.pi - np.pi / 2
        low = np.concatenate([low, low - np.pi], axis=-1)
        first, last = np.clip(low, first, last), np.clip(low + width, first, last)
    # From here the axes are (sites, edges, radii, sectors). Within ±opening the edge is inside the circle.
    half_chord = np.sqrt(np.maximum(radii**2 - height[..., None] ** 2, 0))[..., None]
    height = height[..., None, None]
    opening = np.arctan2(half_chord, height)
    first, last = first[:, :, None], last[:, :, None]
    arc = last - first - np.clip(last, -opening, opening) + np.clip(first, -opening, opening)
    chord = np.clip(height * np.tan(last), -half_chord, half_chord) - np.clip(
        height * np.tan(first), -half_chord, half_chord
    )
    area = np.einsum("se,serk->srk", sign / 2, radii[:, None] ** 2 * arc + height * chord)
    return np.asarray(area if sectors == 1 else area[..., :sectors] + area[..., sectors:])

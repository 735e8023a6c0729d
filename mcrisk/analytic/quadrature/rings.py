"""How a source's area is spread over distance and direction from a site, from exact circle-polygon overlaps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard import geometry

_NEAR = 1.0  # km; rings are of equal width within this distance, and of equal ratio well beyond it


@dataclass(frozen=True)
class Rings:
    """Rings around a site, each with an epicentre in `sectors` directions. Opposite directions count as one.

    The shares of the directions are the weights of harmonic interpolation between them, and can be negative.
    """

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
    def widths(self) -> Floats:
        return np.repeat(np.diff(self.edges), self.sectors)

    @property
    def azimuths(self) -> Floats:
        return np.tile((np.arange(self.sectors) + 0.5) * np.pi / self.sectors, len(self.edges) - 1)

    def shares(self, vertices: Floats) -> Floats:
        """A source's share at each epicentre, from its outline as each site sees it: shape (sites, epicentres)."""
        if vertices.shape[1] == 1:
            return self._point_shares(vertices[:, 0])
        ends, radii, harmonics = np.roll(vertices, -1, axis=1), geometry.to_radius(self.edges), self.sectors // 2
        batch = max(1, 200_000 // (len(vertices) * len(self.edges) * self.sectors))
        inside = sum(
            _moments_within(vertices[:, i : i + batch], ends[:, i : i + batch], radii, harmonics)
            for i in range(0, vertices.shape[1], batch)
        )
        moments = np.diff(inside, axis=1)
        moments /= moments[..., :1].real.sum(axis=1, keepdims=True)
        return self._over_sectors(moments * (moments[..., :1].real > 1e-13)).reshape(len(vertices), -1)

    def _over_sectors(self, moments: NDArray[Any]) -> Floats:
        """From the sums of exp(2ik · azimuth) for k = 0, 1, ... along the last axis: Dirichlet's kernel."""
        harmonics = np.arange(self.sectors // 2 + 1)[:, None]
        kernel = np.where(harmonics, 2, 1) * np.exp(-2j * harmonics * self.azimuths[: self.sectors]) / self.sectors
        return np.asarray(moments if self.sectors == 1 else moments @ kernel).real

    def distribute(self, points: Floats, row: Ints, weights: Floats, values: Floats) -> Floats:
        """Each point brings its `row` of `values`, times its weight: shape (epicentres, columns)."""
        from scipy.sparse import coo_array

        epicentre, shares = self._around(points)
        places = epicentre.ravel(), np.broadcast_to(row[:, None], epicentre.shape).ravel()
        return np.asarray(
            coo_array(((shares * weights[:, None]).ravel(), places), (len(self.distances), len(values))) @ values
        )

    def _point_shares(self, points: Floats) -> Floats:
        shares = np.zeros((len(points), len(self.distances)))
        np.put_along_axis(shares, *self._around(points), axis=1)
        return shares

    def _around(self, points: Floats) -> tuple[Ints, Floats]:
        """For each point, the epicentres of the two nearest rings, and its shares in them."""
        centres = midpoints(self.edges)
        ring = np.interp(geometry.to_distance(geometry.radius_of(points)), centres, np.arange(len(centres)))
        inner = np.minimum(ring.astype(int), len(centres) - 2)[:, None]
        doubled = (points[:, 1] + 1e-12 + 1j * points[:, 0]) ** 2
        directions = self._over_sectors(np.vander(doubled / np.abs(doubled), self.sectors // 2 + 1, increasing=True))
        outwards = ring[:, None] - inner
        return inner * self.sectors + np.arange(2 * self.sectors), np.hstack(
            [(1 - outwards) * directions, outwards * directions]
        )


class Epicentres(NamedTuple):
    distances: Floats
    azimuths: Floats
    shares: Floats
    widths: Floats  # of their rings


def place_epicentres(vertices: Floats, step: float, sectors: int, breaks: Floats) -> Epicentres:
    """Quadrature points, from an outline as one site sees it. Rings also end at the distances `breaks`."""
    if len(vertices) == 1:
        distance = geometry.to_distance(geometry.radius_of(vertices))
        return Epicentres(distance, np.arctan2(vertices[:, 0], vertices[:, 1]), np.ones(1), np.zeros(1))
    nearest, farthest = distance_range(vertices)
    edges = Rings.spanning(nearest, farthest, step, sectors).edges
    rings = Rings(np.union1d(edges, breaks[(breaks > nearest) & (breaks < farthest)]), sectors)
    shares = rings.shares(vertices[None])[0]
    return Epicentres._make(part[shares != 0] for part in (rings.distances, rings.azimuths, shares, rings.widths))


def distance_range(vertices: Floats) -> tuple[float, float]:
    """From the site at the origin to the nearest and the farthest point of an outline."""
    shape = shapely.Polygon(vertices) if len(vertices) > 1 else shapely.Point(vertices[0])
    radii = np.array([shape.distance(shapely.Point(0, 0)), geometry.radius_of(vertices).max()])
    nearest, farthest = geometry.to_distance(radii)
    return float(nearest), float(farthest)


def _moments_within(starts: Floats, ends: Floats, radii: Floats, harmonics: int) -> NDArray[Any]:
    """The integral of exp(2ik · azimuth) over the triangles (origin, start, end), signed, inside each radius.

    Shape (sites, radii, k from 0 to `harmonics`). For k = 0 it is the area.
    """
    along = (ends - starts) / geometry.radius_of(ends - starts)[..., None]
    offset = starts[..., 0] * along[..., 1] - starts[..., 1] * along[..., 0]
    sign, height = np.sign(offset), np.abs(offset)[..., None]
    # Angles are measured from the foot of the perpendicular on the edge, in the edge's direction.
    first, last = (np.arctan2((point * along).sum(axis=-1, keepdims=True), height) for point in (starts, ends))
    # From here the axes are (sites, edges, radii). Within ±opening the edge is inside the circle.
    half_chord = np.sqrt(np.maximum(radii**2 - height**2, 0))
    opening = np.arctan2(half_chord, height)
    enters, leaves = np.clip(first, -opening, opening), np.clip(last, -opening, opening)
    start, end = (np.clip(height * np.tan(angle), -half_chord, half_chord) for angle in (first, last))
    # Twice the area is radius² times the angle on an arc, and height² times the integral of sec² on the edge.
    turned, on_edge = leaves - enters, [height * (end - start)]
    moments = [np.einsum("se,ser->sr", sign / 2, radii**2 * (last - first - turned) + on_edge[0])]
    if not harmonics:
        return np.stack(moments, axis=-1)
    tiny = 1e-300  # for an edge on a line through the site, which has no area
    on_edge.append(
        height**2 * (2 * turned + 1j * np.log((height**2 + end**2 + tiny) / (height**2 + start**2 + tiny))) - on_edge[0]
    )
    turns, foot = (
        [np.exp(2j * angle) for angle in (first, last, enters, leaves)],
        np.arctan2(along[..., 1], -along[..., 0]),
    )
    for k in range(1, harmonics + 1):
        whole, inner = ((b**k - a**k) / (2j * k) for a, b in (turns[:2], turns[2:]))
        part = radii**2 * (whole - inner) + on_edge[k]
        part = part.real - 1j * sign[..., None] * part.imag  # azimuths run clockwise
        moments.append(np.einsum("se,ser->sr", sign / 2 * np.exp(2j * k * foot), part))
        on_edge.append(4 * height**2 * inner - 2 * on_edge[k] - on_edge[k - 1])  # since 4 cos² φ = (e^iφ + e^-iφ)²
    return np.stack(moments, axis=-1)

"""How the area of a source is spread over distance and direction from a site.

The site is the origin of an equal-area plane, with x to the east and y to the north. A polygon is the signed sum of the
triangles between the site and each edge. The overlap of such a triangle with a circle is known in closed form, so the
polygon's share in each ring is exact.

If the ground motion depends on the direction, it is interpolated between a few directions by a Fourier series in twice
the azimuth. The integral of each term of that series over a triangle is known in closed form too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard import geometry

Moments = NDArray[np.inexact]
"""Integrals of exp(2ik · azimuth), for k = 0, 1, ... along the last axis. They are real if there is only k = 0."""

_NEAR = 1.0  # km; rings have equal widths within this distance, and equal ratios well beyond it
_MIN_RINGS = 8
_VALUES_AT_ONCE = 200_000  # this bounds the memory
_MIN_SHARE = 1e-13  # a smaller share of a ring is a rounding error


@dataclass(frozen=True)
class Rings:
    """Rings around a site, each with an epicentre in `sectors` directions. Opposite directions count as one.

    The shares of the directions are the weights of harmonic interpolation between them, and can be negative.
    """

    edges: Floats  # km
    sectors: int

    @classmethod
    def spanning(cls, nearest: float, farthest: float, step: float, sectors: int) -> "Rings":
        """Return rings between two distances in km, whose width in ln(distance) is about `step`."""
        first, last = np.arcsinh(np.array([nearest, farthest]) / _NEAR)
        count = max(int((last - first) / step), _MIN_RINGS)
        return cls(_NEAR * np.sinh(np.linspace(first, last, count + 1)), sectors)

    @property
    def distances(self) -> Floats:
        """The distance of each epicentre from the site, in km."""
        return np.repeat(midpoints(self.edges), self.sectors)

    @property
    def widths(self) -> Floats:
        """The width of the ring of each epicentre, in km."""
        return np.repeat(np.diff(self.edges), self.sectors)

    @property
    def azimuths(self) -> Floats:
        """The direction of each epicentre, in radians clockwise from north."""
        return np.tile((np.arange(self.sectors) + 0.5) * np.pi / self.sectors, len(self.edges) - 1)

    def compute_shares(self, outlines: Floats) -> Floats:
        """Return a source's share at each epicentre, with the shape (sites, epicentres).

        `outlines` holds its polygon, or its one point, on the plane around each site: shape (sites, vertices, 2).
        """
        site_count, vertex_count, _ = outlines.shape
        if vertex_count == 1:
            shares = np.zeros((site_count, len(self.distances)))
            np.put_along_axis(shares, *self._interpolate_points(outlines[:, 0]), axis=1)
            return shares
        next_vertices = np.roll(outlines, -1, axis=1)
        radii = geometry.distance_to_radius(self.edges)
        batch = max(1, _VALUES_AT_ONCE // (site_count * len(self.edges) * self.sectors))
        within_circles = sum(
            _integrate_triangles(outlines[:, i : i + batch], next_vertices[:, i : i + batch], radii, self.sectors // 2)
            for i in range(0, vertex_count, batch)
        )
        moments = np.diff(within_circles, axis=1)
        moments /= moments[..., :1].real.sum(axis=1, keepdims=True)  # the area of the polygon
        is_covered = moments[..., :1].real > _MIN_SHARE
        return self._weigh_directions(moments * is_covered).reshape(site_count, -1)

    def distribute(self, points: Floats, rows: Ints, weights: Floats, values: Floats) -> Floats:
        """Return values that lie at points, shared out over the epicentres, with the shape (epicentres, columns).

        Point i carries `weights[i] * values[rows[i]]`.
        """
        from scipy.sparse import coo_array

        epicentres, shares = self._interpolate_points(points)
        indices = epicentres.ravel(), np.broadcast_to(rows[:, None], epicentres.shape).ravel()
        matrix = coo_array(((shares * weights[:, None]).ravel(), indices), (len(self.distances), len(values)))
        return np.asarray(matrix @ values)

    def _interpolate_points(self, points: Floats) -> tuple[Ints, Floats]:
        """Return, for each point, the numbers of the epicentres of the two nearest rings, and its shares in them."""
        ring_centres = midpoints(self.edges)
        distances = geometry.radius_to_distance(geometry.plane_radius(points))
        position = np.interp(distances, ring_centres, np.arange(len(ring_centres)))
        inner_ring = np.minimum(position.astype(int), len(ring_centres) - 2)[:, None]
        outer_share = position[:, None] - inner_ring
        # The angle of this complex number is twice the azimuth. The offset gives a point at the site a direction.
        doubled = (points[:, 1] + 1e-12 + 1j * points[:, 0]) ** 2
        moments = np.vander(doubled / np.abs(doubled), self.sectors // 2 + 1, increasing=True)
        directions = self._weigh_directions(moments)
        epicentres = inner_ring * self.sectors + np.arange(2 * self.sectors)
        return epicentres, np.hstack([(1 - outer_share) * directions, outer_share * directions])

    def _weigh_directions(self, moments: Moments) -> Floats:
        """Return the share of each direction along the last axis, by Dirichlet's kernel."""
        if self.sectors == 1:
            return np.asarray(moments.real)
        harmonics = np.arange(self.sectors // 2 + 1)[:, None]
        kernel = np.where(harmonics, 2, 1) * np.exp(-2j * harmonics * self.azimuths[: self.sectors]) / self.sectors
        return np.asarray(moments @ kernel).real


class Epicentres(NamedTuple):
    """Quadrature points over the area of a source, with the widths of their rings."""

    distances: Floats
    azimuths: Floats
    shares: Floats
    widths: Floats


def place_epicentres(outline: Floats, step: float, sectors: int, breaks: Floats) -> Epicentres:
    """Return the quadrature points of an outline as one site sees it. Rings also end at the distances `breaks`."""
    if len(outline) == 1:
        distance = geometry.radius_to_distance(geometry.plane_radius(outline))
        return Epicentres(distance, np.arctan2(outline[:, 0], outline[:, 1]), np.ones(1), np.zeros(1))
    nearest, farthest = find_distance_range(outline)
    edges = Rings.spanning(nearest, farthest, step, sectors).edges
    rings = Rings(np.union1d(edges, breaks[(breaks > nearest) & (breaks < farthest)]), sectors)
    shares = rings.compute_shares(outline[None])[0]
    used = shares != 0
    return Epicentres(rings.distances[used], rings.azimuths[used], shares[used], rings.widths[used])


def find_distance_range(outline: Floats) -> tuple[float, float]:
    """Return the distances, in km, from the site at the origin to the nearest and the farthest point of a source."""
    shape = shapely.Polygon(outline) if len(outline) > 1 else shapely.Point(outline[0])
    radii = np.array([shape.distance(shapely.Point(0, 0)), geometry.plane_radius(outline).max()])
    nearest, farthest = geometry.radius_to_distance(radii)
    return float(nearest), float(farthest)


def _integrate_triangles(starts: Floats, ends: Floats, radii: Floats, harmonics: int) -> Moments:
    """Return the integral of exp(2ik · azimuth) over the signed triangles (origin, start, end), inside each radius.

    The shape is (sites, radii, k from 0 to `harmonics`). For k = 0, the integral is the area.
    """
    direction = (ends - starts) / geometry.plane_radius(ends - starts)[..., None]
    offset = starts[..., 0] * direction[..., 1] - starts[..., 1] * direction[..., 0]
    sign = np.sign(offset)
    height = np.abs(offset)[..., None]
    # The angle φ is measured from the foot of the perpendicular on the edge, in the direction of the edge.
    start_angle = np.arctan2((starts * direction).sum(axis=-1, keepdims=True), height)
    end_angle = np.arctan2((ends * direction).sum(axis=-1, keepdims=True), height)

    # From here on, the axes are (sites, edges, radii). For |φ| < opening, the edge lies inside the circle.
    half_chord = np.sqrt(np.maximum(radii**2 - height**2, 0))
    opening = np.arctan2(half_chord, height)
    entry_angle = np.clip(start_angle, -opening, opening)
    exit_angle = np.clip(end_angle, -opening, opening)
    entry_position = np.clip(height * np.tan(start_angle), -half_chord, half_chord)
    exit_position = np.clip(height * np.tan(end_angle), -half_chord, half_chord)
    inside_angle = exit_angle - entry_angle

    # Twice the integral has a part that the arc bounds, radius² ∫ exp(2ikφ) dφ, and a part that the edge bounds,
    # edge_terms[k] = height² ∫ exp(2ikφ) / cos²φ dφ.
    edge_terms = [height * (exit_position - entry_position)]
    moments = [np.einsum("se,ser->sr", sign / 2, radii**2 * (end_angle - start_angle - inside_angle) + edge_terms[0])]
    if not harmonics:
        return np.stack(moments, axis=-1)

    tiny = 1e-300  # for an edge on a line through the site, which has no area
    ln_ratio = np.log((height**2 + exit_position**2 + tiny) / (height**2 + entry_position**2 + tiny))
    edge_terms.append(height**2 * (2 * inside_angle + 1j * ln_ratio) - edge_terms[0])
    at_start, at_end, at_entry, at_exit = (
        np.exp(2j * angle) for angle in (start_angle, end_angle, entry_angle, exit_angle)
    )
    foot_azimuth = np.arctan2(direction[..., 1], -direction[..., 0])
    for k in range(1, harmonics + 1):
        over_edge = (at_end**k - at_start**k) / (2j * k)
        over_inside = (at_exit**k - at_entry**k) / (2j * k)
        integral = radii**2 * (over_edge - over_inside) + edge_terms[k]
        integral = integral.real - 1j * sign[..., None] * integral.imag  # azimuths run clockwise
        moments.append(np.einsum("se,ser->sr", sign / 2 * np.exp(2j * k * foot_azimuth), integral))
        # This recurrence follows from 4 cos²φ = (exp(iφ) + exp(-iφ))².
        edge_terms.append(4 * height**2 * over_inside - 2 * edge_terms[k] - edge_terms[k - 1])
    return np.stack(moments, axis=-1)

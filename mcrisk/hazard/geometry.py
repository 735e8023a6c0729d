"""Places on a sphere, and their image on a plane that keeps areas."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, overload

import numpy as np
import shapely
from numpy.typing import ArrayLike

from mcrisk.core.arrays import Bools, FloatOrArray, Floats, runs
from mcrisk.core.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

EARTH_RADIUS = 6371.0
_LONGEST_EDGE = 25.0  # km; on the plane, a piece of a great circle this short is straight to within a few metres
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180


def project(lon: ArrayLike, lat: ArrayLike, centre_lon: ArrayLike, centre_lat: ArrayLike) -> Floats:
    """Return the km east and north of the centre, along the last axis, by Lambert's azimuthal equal-area projection."""
    delta_lon = np.radians(np.subtract(lon, centre_lon))
    phi = np.radians(lat)
    phi0 = np.radians(centre_lat)
    cosine = np.sin(phi0) * np.sin(phi) + np.cos(phi0) * np.cos(phi) * np.cos(delta_lon)
    scale = EARTH_RADIUS * np.sqrt(2 / np.maximum(1 + cosine, 1e-12))
    north = np.cos(phi0) * np.sin(phi) - np.sin(phi0) * np.cos(phi) * np.cos(delta_lon)
    return np.stack([scale * np.cos(phi) * np.sin(delta_lon), scale * north], axis=-1)


def unproject(points: Floats, centre_lon: float, centre_lat: float) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes of points on the equal-area plane around a centre."""
    up = unit_vectors(centre_lon, centre_lat)
    east = unit_vectors(centre_lon + 90, 0.0)
    north = unit_vectors(centre_lon, centre_lat + 90)
    x, y = np.moveaxis(points, -1, 0)[..., None] / EARTH_RADIUS
    squared = x**2 + y**2
    return vectors_to_lonlat((1 - squared / 2) * up + np.sqrt(1 - squared / 4) * (x * east + y * north))


def plane_radius(points: Floats) -> Floats:
    """Return the distance of each point from the centre of the plane, measured on the plane."""
    return np.asarray(np.sqrt(points[..., 0] ** 2 + points[..., 1] ** 2))  # several times as quick as hypot


def radius_to_distance(radius: FloatOrArray) -> Floats:
    """Return the great-circle distance from the centre to a point at this radius on the plane, in km."""
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(radius / (2 * EARTH_RADIUS), 1)))


def distance_to_radius(distance: FloatOrArray) -> Floats:
    """Return the radius on the plane of a point at this great-circle distance from the centre, in km."""
    return np.asarray(2 * EARTH_RADIUS * np.sin(np.minimum(distance / (2 * EARTH_RADIUS), np.pi / 2)))


def great_circle(lon: ArrayLike, lat: ArrayLike, other_lon: ArrayLike, other_lat: ArrayLike) -> Floats:
    """Return the great-circle distance in km between positions in degrees."""
    return distance_between_vectors(unit_vectors(lon, lat), unit_vectors(other_lon, other_lat))


def distance_between_vectors(first: Floats, second: Floats) -> Floats:
    """Return the great-circle distance in km between unit vectors."""
    return radius_to_distance(EARTH_RADIUS * _chord(first, second))


def convergence(distance: FloatOrArray, azimuth: FloatOrArray, centre_lat: ArrayLike) -> Floats:
    """Return the angle in radians that turns a direction on the plane into a true bearing.

    It holds at this distance and azimuth from the centre of the plane.
    """
    arc = distance / EARTH_RADIUS
    phi = np.radians(centre_lat)
    north = np.cos(arc) * np.cos(phi) * np.cos(azimuth) - np.sin(phi) * np.sin(arc)
    return np.asarray(np.arctan2(np.sin(azimuth) * np.cos(phi), north) - azimuth)


def north_and_east(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the unit vectors that point north and east along the ground, at these positions in space."""
    lon, lat = vectors_to_lonlat(vectors)
    return unit_vectors(lon, lat + 90), unit_vectors(lon + 90, np.zeros_like(lat))


def centre_of(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """Return the longitude and the latitude of the centre of these positions."""
    centre_lon, centre_lat = vectors_to_lonlat(unit_vectors(lon, lat).mean(axis=0))
    return float(centre_lon), float(centre_lat)


def outline(vertices: Sequence[tuple[float, float]]) -> Floats:
    """Return the anticlockwise boundary of a polygon whose edges are great circles, as close-set (lon, lat) rows."""
    points = unit_vectors(*np.transpose(vertices))
    points = points[_chord(points, np.roll(points, 1, axis=0)) > 1e-12]
    if len(points) < 3:
        raise InputError("needs at least three different vertices")
    if _chord(points, points[0]).max() > 1:
        raise InputError("is more than 6,600 km across; vertices are [lon, lat] in degrees")
    ends = np.roll(points, -1, axis=0)
    pieces = np.ceil(_chord(points, ends) * EARTH_RADIUS / _LONGEST_EDGE).astype(int)
    edge, piece = runs(pieces)
    lon, lat = vectors_to_lonlat(points[edge] + (piece / pieces[edge])[:, None] * (ends - points)[edge])
    shape = shapely.Polygon(project(lon, lat, *centre_of(lon, lat)))
    if not shape.is_valid:
        raise InputError("crosses itself; list the vertices in order around the zone")
    if shape.area < 1e-6 * shape.length**2:
        raise InputError("has next to no area; give vertices that are not on one line, or use a point")
    ring = np.column_stack([lon, lat])
    return ring if shape.exterior.is_ccw else ring[::-1]


@overload
def rd_to_lonlat(x: float, y: float) -> tuple[float, float]: ...
@overload
def rd_to_lonlat(x: Floats, y: Floats) -> tuple[Floats, Floats]: ...
def rd_to_lonlat(x: FloatOrArray, y: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return the longitude and the latitude of a position on the Dutch national grid (EPSG:28992, metres)."""
    return _rd().transform(x, y)


@overload
def lonlat_to_rd(lon: float, lat: float) -> tuple[float, float]: ...
@overload
def lonlat_to_rd(lon: Floats, lat: Floats) -> tuple[Floats, Floats]: ...
def lonlat_to_rd(lon: FloatOrArray, lat: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return the x and y in metres on the Dutch national grid (EPSG:28992)."""
    return _rd().transform(lon, lat, direction="INVERSE")


@overload
def within_rd(x: float | np.floating, y: float | np.floating) -> bool | np.bool_: ...
@overload
def within_rd(x: Floats, y: Floats) -> Bools: ...
def within_rd(x: FloatOrArray | np.floating, y: FloatOrArray | np.floating) -> bool | np.bool_ | Bools:
    """Return whether coordinates lie in the Dutch grid's range, in which x and y cannot be mistaken for each other."""
    return (x >= -7_000) & (x <= 300_000) & (y >= 289_000) & (y <= 629_000)


@cache
def _rd() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(28992, 4326, always_xy=True)


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Return the unit vectors from the earth's centre to positions in degrees, along the last axis."""
    lam = np.radians(lon)
    phi = np.radians(lat)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def vectors_to_lonlat(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the longitudes and the latitudes of vectors from the earth's centre, in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _chord(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.linalg.norm(first - second, axis=-1))

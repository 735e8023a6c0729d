"""OpenQuake cuts an area into points on an even grid, which is too slow at the steps that a site inside it needs.

This gives it a grid that grows with the distance from the sites. Outline, ruptures and distances stay its own.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import shapely
from openquake.hazardlib.geo import Point
from openquake.hazardlib.geo.geodetic import geodetic_distance
from openquake.hazardlib.source import AreaSource, PointSource

STEP_AT = 20.0  # km; the distance at which a cell is as wide as the area's step
NEAR, FAR = 4.0, 200.0  # km; within and beyond these, cells keep their size
SLIVER = 0.8  # of the distance that a rupture can reach
SHARED = (
    "name tectonic_region_type mfd rupture_mesh_spacing magnitude_scaling_relationship rupture_aspect_ratio"
    " temporal_occurrence_model upper_seismogenic_depth lower_seismogenic_depth nodal_plane_distribution"
    " hypocenter_distribution"
)


def grade_towards(sites: list[tuple[float, float]], cuts: dict[str, float]) -> None:
    """`cuts` has the maximum distance of each region."""
    outlines: dict[str, Any] = {}

    @cache
    def points_of(outline: str, step: float, reach: float) -> list[tuple[float, float, float]]:
        return _points(outlines[outline], step, sites, reach)

    def points(area: AreaSource) -> list[tuple[float, float, float]]:
        outlines[area.polygon.wkt] = area.polygon
        cut = cuts.get(area.tectonic_region_type) or cuts["default"]
        return points_of(area.polygon.wkt, area.area_discretization, cut + _overhang(area))

    def sources(area: AreaSource) -> Iterator[PointSource]:
        for i, (lon, lat, share) in enumerate(points(area)):
            shared = {name: getattr(area, name) for name in SHARED.split()}
            source = PointSource(source_id=f"{area.source_id}:{i}", location=Point(lon, lat), **shared)
            source.scaling_rate, source._num_ruptures = share, source.count_ruptures()
            yield source

    AreaSource.__iter__ = sources
    AreaSource.count_ruptures = lambda area: len(points(area)) * next(iter(area)).count_ruptures()


def _overhang(area: AreaSource) -> float:
    """Return an upper bound, in km, on how far a rupture reaches from its epicentre on the map."""
    largest, overhangs = area.mfd.get_min_max_mag()[1] + 0.1, []
    for _, plane in area.nodal_plane_distribution.data:
        size, dip = area.magnitude_scaling_relationship.get_median_area(largest, plane.rake), np.radians(plane.dip)
        layer = area.lower_seismogenic_depth - area.upper_seismogenic_depth
        width = min(np.sqrt(size / area.rupture_aspect_ratio), layer / np.sin(dip))
        overhangs.append(np.hypot(size / width / 2, width * np.cos(dip)))
    return float(np.ceil(max(overhangs)))


def _cell_size(distance: Any, side: float, gap: float, reach: float, step: float) -> Any:
    """Return the km that one site allows to cells at these distances. `gap` is its own distance from the area."""
    if gap > SLIVER * reach:  # only a sliver of the area counts, and the cut runs through it
        allowed = step / STEP_AT * np.clip((reach - gap) / 2, NEAR, STEP_AT)
    else:  # from outside, the nearest part of an area counts most
        beyond = distance - (0.9 * gap if gap < 1.5 * FAR else 0)
        allowed = step / STEP_AT * np.where(beyond > 5 * FAR, beyond, np.clip(beyond, NEAR, FAR))
    return np.where(distance - side > 1.02 * reach, np.inf, allowed)


def _points(
    polygon: Any, step: float, sites: list[tuple[float, float]], reach: float
) -> list[tuple[float, float, float]]:
    """The centroid of each cell's part of the area, with its share."""
    polygon._init_polygon2d()
    shape, projection = polygon._polygon2d, polygon._projection
    gaps = [shape.distance(shapely.Point(*projection(*site))) for site in sites]
    west, south, east, north = shape.bounds
    corners, side, parts = np.array([[west, south]]), max(east - west, north - south), []
    while len(corners):
        corners, side = (
            (corners[:, None] + side / 2 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).reshape(-1, 2),
            side / 2,
        )
        corners = corners[shapely.intersects(shape, shapely.box(*corners.T, *(corners + side).T))]
        lon, lat = projection(*(corners + side / 2).T.copy(), reverse=True)
        distances = [geodetic_distance(lon, lat, *site) for site in sites]
        allowed = np.min([_cell_size(km, side, gap, reach, step) for km, gap in zip(distances, gaps, strict=True)], 0)
        small = side <= allowed
        parts += list(shapely.intersection(shape, shapely.box(*corners[small].T, *(corners[small] + side).T)))
        corners = corners[~small]
    parts = [part for part in parts if part.area > 0]
    centroids = shapely.get_coordinates(shapely.centroid(parts))
    areas = shapely.area(parts) / np.sqrt(1 - (centroids**2).sum(axis=1) / 6371**2)  # its plane is orthographic
    lon, lat = projection(*centroids.T.copy(), reverse=True)
    return list(zip(lon.tolist(), lat.tolist(), (areas / areas.sum()).tolist(), strict=True))

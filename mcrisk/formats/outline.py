"""The outline of a field: a table of its vertices, or polygons from a GIS."""

from pathlib import Path

import numpy as np
import shapely

from mcrisk.core.errors import InputError, counted, located
from mcrisk.formats import signatures
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import find_table, no_header
from mcrisk.formats.text import file_kind, summarise
from mcrisk.formats.zones.features import geojson_features, shapefile_features
from mcrisk.hazard import geometry


def read_outline(path: Path) -> tuple[shapely.Geometry, tuple[float, float]]:
    """A shape on the equal-area plane, and the centre of that plane."""
    kind = file_kind(path)
    with located(file=str(path)):
        if kind in (signatures.JSON, signatures.SHAPEFILE) or path.suffix.lower() == ".zip":
            features = (geojson_features if kind == signatures.JSON else shapefile_features)(path)
            rings = [np.array(ring)[:, :2] for feature in features for ring in feature.polygons]
        else:
            raw = read_raw(path, wanted="a table of vertices, GeoJSON or a shapefile")
            table = find_table(raw, columns.has_place) or no_header(raw, "lon and lat, or RD x and y")
            rings = [np.column_stack(columns.places(table, may_leave_rd=True))]
            table.report_unused("id|nr|name")
        if not rings or min(map(len, rings)) < 3:
            raise InputError("needs a polygon of three vertices or more")
        centre = geometry.centre_of(*np.vstack(rings).T)
        drawn = [shapely.Polygon(geometry.project(*ring.T, *centre)) for ring in rings]  # type: ignore[call-arg]
        shapes = [shapely.make_valid(each, method="structure", keep_collapsed=False) for each in drawn]
        if any(
            not shape.area or abs(shape.area - each.area) > 0.01 * shape.area
            for shape, each in zip(shapes, drawn, strict=True)
        ):
            raise InputError("crosses itself, or has no area; list its vertices in order")
    shape = shapely.union_all(shapes)
    summarise(path, f"an outline of {counted(shape.area, 'km²', 'km²')}")
    return shape, centre


def outline_rings(path: Path) -> list[list[list[float]]]:
    """Lines of [lon, lat], with no more detail than a map shows."""
    shape, centre = read_outline(path)
    rings = shapely.get_rings(shapely.get_parts(shape.simplify(shape.area**0.5 / 1000)))
    return [
        np.column_stack(geometry.unproject(shapely.get_coordinates(ring), *centre)).round(5).tolist() for ring in rings
    ]

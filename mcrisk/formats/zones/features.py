"""The features of a GeoJSON file or a shapefile, in longitude and latitude."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.text import MAX_BYTES, decode, note, read_bytes, read_json
from mcrisk.formats.zones.code_pages import encoding_of

# An edge is straight in the file's own coordinates (RFC 7946, 3.1.1), while a zone's is a great circle. Pieces this
# short are both, to within about 10 m.
_LONGEST_DEGREES, _LONGEST_METRES = 0.25, 25_000.0
_MOST_VERTICES = 1_000_000


@dataclass(frozen=True)
class Feature:
    """A `point`, or `polygons` as lists of [lon, lat] whose edges may be taken as great circles."""

    label: str
    properties: dict[str, Any]
    point: list[float] | None
    polygons: list[list[list[float]]]


def geojson_features(path: Path) -> Iterator[Feature]:
    document = read_json(path)
    if not isinstance(document, dict) or document.get("type") == "Topology":
        raise InputError(f"is {'TopoJSON' if isinstance(document, dict) else 'a JSON list'}, and not GeoJSON")
    features = document.get("features", [document])
    for number, feature in enumerate(features if isinstance(features, list) else [{}], 1):
        with located(key=f"feature {number}"):
            try:
                for crs in (str(part["crs"]) for part in (document, feature, feature["geometry"]) if part.get("crs")):
                    if "CRS84" not in crs and "4326" not in crs:
                        raise InputError(
                            "is in another coordinate system; export it in longitude and latitude (WGS 84)"
                        )
                found = _feature(path, str(feature.get("id", number)), feature["properties"], feature["geometry"], None)
            except InputError:
                raise
            except (LookupError, TypeError, AttributeError, ValueError, OverflowError, shapely.errors.ShapelyError):
                raise InputError("is not a GeoJSON feature with a geometry and properties") from None
        yield found


def shapefile_features(path: Path) -> Iterator[Feature]:
    """From a .shp with its companions beside it, or from a zip archive of them."""
    parts = shapefile_parts(path)
    to_degrees = _transformer(decode(parts["prj"], path)) if "prj" in parts else None
    if "prj" not in parts:
        note(f"{path.name} has no .prj, so its coordinates were read as longitude and latitude.")
    for number, (properties, geometry) in enumerate(shapefile_records(parts), 1):
        with located(key=f"feature {number}"):
            try:
                found = _feature(path, str(number), properties, geometry, to_degrees)
            except InputError:
                raise
            except (ValueError, shapely.errors.ShapelyError) as error:
                raise InputError(f"has no usable shape ({error})") from None
        yield found


def shapefile_parts(path: Path) -> dict[str, bytes]:
    """By their endings."""
    endings = (".shp", ".dbf", ".prj", ".cpg")
    if not (data := read_bytes(path)).startswith(b"PK"):
        beside = (other for other in path.parent.iterdir() if other.stem == path.stem)
        beside = (other for other in beside if other.suffix.lower() != ".cpg" or other.stat().st_size)
        return {p.suffix[1:].lower(): read_bytes(p) for p in beside if p.suffix.lower() in endings} | {"shp": data}
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {Path(item.filename): item for item in archive.infolist() if "__MACOSX" not in item.filename}
        shapes = [name for name in members if name.suffix.lower() == ".shp"]
        if len(shapes) != 1:
            raise InputError(f"is a zip archive of {listing(members, 6)}; it must hold one shapefile")
        own = {name: item for name, item in members.items() if name.with_suffix("") == shapes[0].with_suffix("")}
        if any(item.file_size > MAX_BYTES for item in own.values()):
            raise InputError(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MB")
        return {
            name.suffix[1:].lower(): archive.read(item) for name, item in own.items() if name.suffix.lower() in endings
        }
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"is not a readable zip archive ({error})") from None


def shapefile_records(parts: dict[str, bytes]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """The properties and the geometry of each record that is not deleted."""
    import shapefile

    if "dbf" not in parts:
        raise InputError("lacks its .dbf, which holds the properties; keep the files of a shapefile together")
    files = {kind: io.BytesIO(parts[kind]) for kind in ("shp", "dbf")}
    try:
        reader = shapefile.Reader(**files, encoding=encoding_of(parts.get("cpg", b"")), encodingErrors="replace")
        shapes = list(reader.iterShapes())
        if len(shapes) != reader.numRecords or any(shape.shapeType == shapefile.NULL for shape in shapes):
            raise InputError("has records without a shape")
        return [(record.as_dict(), shapes[record.oid].__geo_interface__) for record in reader.iterRecords()]
    except InputError:
        raise
    except (shapefile.ShapefileException, shapefile.GeoJSON_Error, struct.error, LookupError, ValueError) as error:
        raise InputError(f"is not a readable shapefile ({error})") from None


def _transformer(wkt: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(wkt, 4326, always_xy=True)
    except ProjError:
        raise InputError("has a .prj that names no known coordinate system") from None


def _feature(path: Path, label: str, properties: dict[str, Any], geometry: dict[str, Any], to_degrees: Any) -> Feature:
    kind, coordinates = geometry["type"], geometry.get("coordinates", [])
    if kind not in ("Point", "Polygon", "MultiPolygon"):
        raise InputError(f"is a {kind}; zones are polygons or points, and faults are not modelled")
    polygons = [[[coordinates]]] if kind == "Point" else [coordinates] if kind == "Polygon" else coordinates
    if any(len(rings) > 1 for rings in polygons):
        raise InputError("has a hole, which mcrisk does not model; cut it into polygons without one")
    if any(any(vertex[2:]) for rings in polygons for vertex in rings[0]):
        note(
            f"{path.name}: the third coordinate was not used. A zone's depth is its property 'depth'.",
            NoticeKind.UNUSED,
        )
    lines = [_in_degrees(path, [vertex[:2] for vertex in rings[0]], to_degrees) for rings in polygons]
    given = {key.strip().lower(): value for key, value in properties.items() if value not in (None, "")}
    if len(given) < sum(value not in (None, "") for value in properties.values()):
        raise InputError("has two properties that differ in letter case alone; keep one")
    return Feature(label, given, lines[0][0], []) if kind == "Point" else Feature(label, given, None, lines)


def _in_degrees(path: Path, vertices: list[Any], to_degrees: Any) -> list[list[float]]:
    points, crs = np.array(vertices, dtype=float).reshape(len(vertices), 2), to_degrees and to_degrees.source_crs
    projected = bool(crs and crs.is_projected)
    if not projected and not (np.abs(points) <= (360, 90)).all():
        raise InputError("has coordinates that are no longitude and latitude; export it in WGS 84")
    if not projected and (np.abs(np.diff(points[:, 0])) > 180).any():
        note(f"{path.name}: an edge jumps across the 180th meridian, and was taken the short way round.")
        points[:, 0] = np.unwrap(points[:, 0], period=360)
    if len(points) > 2:
        longest = _LONGEST_METRES / crs.axis_info[0].unit_conversion_factor if projected else _LONGEST_DEGREES
        if not (ring := shapely.LinearRing(points)).length < longest * _MOST_VERTICES:
            raise InputError("has coordinates that are not on the earth")
        divided = shapely.get_coordinates(shapely.segmentize(ring, longest))
        points = divided if len(divided) > len(ring.coords) else points
    if to_degrees:
        points = np.column_stack(to_degrees.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    return list(points.tolist())

"""Zones from the features of GeoJSON or a shapefile."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import shapely

from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.known import Format
from mcrisk.formats.signatures import JSON, SHAPEFILE, ZIP
from mcrisk.formats.tables.numerals import is_number, parse_number
from mcrisk.formats.text import note
from mcrisk.formats.zones.features import Feature, geojson_features, shapefile_features
from mcrisk.hazard import geometry
from mcrisk.hazard.sources.zone import OF_SIZE, Zone, outline

Keys = dict[str, Any]
_HARMLESS = {"id", "fid", "objectid", "shape_leng", "shape_length", "shape_area", "description", "remarks"}


def _of_feature(feature: Feature, path: Path) -> list[Keys]:
    """Properties are a zone's keys; others are named."""
    given = feature.properties
    name, known = (
        str(given.get("name", given.get("id", feature.label))),
        Zone.model_fields.keys() - {"point", "polygon"},
    )
    # These are common names for other things, and are keys only where they can be.
    known -= set() if given.get("scaling") else set(OF_SIZE)
    known -= {"m_char"} if "m_max" in given else set()
    unused = listing(sorted(given.keys() - known - _HARMLESS))
    if unused:
        note(f"{path.name}: the properties {unused} are not keys of a zone and were not used.", NoticeKind.UNUSED)
    with located(key=f"source {name}"):
        keys: Keys = {key: _value(value) for key, value in given.items() if key in known - {"name"}} | {"name": name}
        keys["region"] = str(given["region"])[:200] if given.get("region") else None
        places: list[Keys] = [{"point": feature.point}] if feature.point else [{"polygon": p} for p in feature.polygons]
        try:
            parts = [Zone(**keys | place) for place in places]
        except InputError as error:
            hint = f". Its properties {unused} are not keys of a zone" if unused else ""
            raise InputError(error.problem + hint, error.key) from None
    if not parts:
        raise InputError("has no coordinates", f"source {name}")
    return [dict(parts[0])] if len(parts) == 1 else _shared_by_area(parts)


def _value(value: Any) -> Any:
    """A GIS often keeps numbers in fields of text."""
    return (
        parse_number(value.strip(), ".")
        if isinstance(value, str) and is_number(value.strip()) and "," not in value
        else value
    )


def _shared_by_area(parts: list[Zone]) -> list[Keys]:
    outlines = [outline(part).T for part in parts]
    areas = [shapely.Polygon(geometry.project(lon, lat, *geometry.centre_of(lon, lat))).area for lon, lat in outlines]
    zones = []
    for i, (part, area) in enumerate(zip(parts, areas, strict=True), 1):
        share = area / sum(areas)
        rates = {"rates": [share * rate for rate in part.rates]} if part.rates else {"rate": share * part.total_rate}
        zones.append(dict(part) | {"name": f"{part.name}:{i}", "a": None} | rates)
    return zones


def _zones(features: Callable[[Path], Iterator[Feature]], path: Path) -> Iterator[Keys]:
    return (keys for feature in features(path) for keys in _of_feature(feature, path))


FORMATS = [
    Format("zones", (JSON,), partial(_zones, geojson_features)),
    Format("zones", (SHAPEFILE, ZIP), partial(_zones, shapefile_features)),
]

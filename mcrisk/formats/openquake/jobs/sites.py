"""A job's sites, and the ground that they stand on."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import NoticeKind
from mcrisk.formats import signatures
from mcrisk.formats.openquake import nrml
from mcrisk.formats.openquake.jobs.settings import Settings, in_range
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import RawTable, read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header, table_from
from mcrisk.formats.text import file_kind, note, summarise
from mcrisk.hazard import geometry
from mcrisk.hazard.job import SiteModel
from mcrisk.hazard.site import VS30_RANGE
from mcrisk.hazard.sites import MAX_SITES

Terms = dict[str, Any]
UNKNOWN = -999.0  # leaves a basin depth to each GMPE, and a Vs30 to override_vs30
_BASINS = {"z1pt0": ("1pt0", 10_000), "z2pt5": ("2pt5", 20), "z1pt4": ("1pt4", 10_000)}  # in m, km and m
_REFERRED = ("vs30", "vs30measured", "z1pt0", "z2pt5")
_LABELS = ("custom_site_id", "site_id", "sids", "id", "name")
_WORDS = ("siteclass", "ec8", "ec8_p18", "geology", "ampcode")
_ON_THE_EDGE = 1e-3  # degrees
_FLAGS = {"true": 1.0, "false": 0.0}
_DECIMALS = 5  # of a degree, about a metre: places that agree so far are the same, as in OpenQuake


class _SiteFile(NamedTuple):
    """Each of its points has its terms, and the line or the element that it stands in."""

    path: Path
    points: Floats
    terms: list[Terms]
    lines: list[str]

    def without(self, names: list[str]) -> "_SiteFile":
        return self._replace(terms=[{key: row[key] for key in row if key not in names} for row in self.terms])


def read_sites(settings: Settings) -> tuple[Floats, SiteModel]:
    """Rows of (lon, lat), which may be none."""
    reference = _reference(settings)
    listed = [_points_in(path) for key in ("sites_csv", "sites_file") for path in settings.files(key)]
    models = [_points_in(path) for path in settings.files("site_model_file")]
    sites = [_places(text, "sites")] if (text := settings.text("sites")) else []
    sites += [file.points for file in listed]
    if len(sites) > 1:
        raise InputError("gives its sites in more than one way; keep one")
    if any(file.terms[0] for file in listed):
        if models:
            raise InputError("has site terms in both sites_csv and site_model_file; keep one")
        models = listed
        if "vs30" in reference and (ignored := [name for name in _REFERRED if name in listed[0].terms[0]]):
            note(
                f"{settings.path.name}: as in OpenQuake, the reference values replace {listing(ignored)} of sites_csv. "
                "To use those, name the file as site_model_file.",
                NoticeKind.UNUSED,
            )
            models = [file.without(ignored) for file in listed]
    points = np.concatenate([np.empty((0, 2)), *(file.points for file in models)])
    terms = [reference | own for file in models for own in file.terms] or [reference]
    _refuse_conflicts(models, points, terms)
    if speeds := settings.text("override_vs30").replace(",", " ").split():
        vs30 = in_range(_value(speeds[0]), "override_vs30", *VS30_RANGE)
        everywhere = len(speeds) == 1 or max(len(terms), *map(len, sites), 0) == 1
        terms = [_overridden(own, vs30) if everywhere or own.get("vs30") == UNKNOWN else own for own in terms]
        if len(speeds) > 1:
            note(f"{settings.path.name}: of override_vs30, {vs30:g} is used. For another, set site.vs30.")
    if any(own.get("vs30") == UNKNOWN for own in terms):
        raise InputError(f"is missing, and a site has a Vs30 of {UNKNOWN:g}", "override_vs30")
    # Sorted, so that the order of the rows does not decide between two points that are equally near to a site.
    order = np.lexsort(points.T).tolist() or [0]
    model = SiteModel(points[order[: len(points)]], tuple(_as_ground(terms[i]) for i in order))
    if reference["backarc"] and not any("backarc" in file.terms[0] for file in models):
        note(
            f"{settings.path.name}: mcrisk applies reference_backarc = true. OpenQuake 3.26 takes the sites as "
            "forearc all the same, so its hazard can be several times higher."
        )
    if not sites and not settings.has("region"):
        return points, model
    places = sites[0] if sites else _grid(settings)
    if tied := int(model.is_between_points(*places.T).sum()):
        note(
            f"{settings.path.name}: for {counted(tied, 'site')}, two points of the site model with different terms "
            "are equally near, and only one of them is used. Add a point at the site to say which."
        )
    return places, model


def _refuse_conflicts(files: list[_SiteFile], points: Floats, terms: list[Terms]) -> None:
    """Of two rows at one place, only one could be used."""
    lon = np.where(np.abs(points[:, 1]) == 90, 0, points[:, 0].round(_DECIMALS) % 360)
    places = np.column_stack([lon, points[:, 1]]).round(_DECIMALS) + 0.0
    _, first_rows, place = np.unique(places, axis=0, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first_rows[place] != np.arange(len(points))).tolist():
        first = int(first_rows[place[row]])
        if differing := [name for name in terms[first] | terms[row] if terms[first].get(name) != terms[row].get(name)]:
            origins = [f"{line} of {file.path.name}" for file in files for line in file.lines]
            raise InputError(
                f"{origins[first]} and {origins[row]} are both at {points[row, 0]:g}, {points[row, 1]:g}, but differ "
                f"in {listing(differing)}; keep one of them"
            )


def _reference(settings: Settings) -> Terms:
    terms: Terms = {"vs30": settings.number("reference_vs30_value", *VS30_RANGE)}
    terms["vs30measured"] = _measured(settings.text("reference_vs30_type") or "inferred", "reference_vs30_type")
    terms["backarc"] = settings.flag("reference_backarc")
    for name, (speed, deepest) in _BASINS.items():
        key = f"reference_depth_to_{speed}km_per_sec"
        terms[name] = None if (depth := settings.literal(key)) is None else _depth(depth, key, deepest)
    return {name: value for name, value in terms.items() if value is not None}


def _overridden(terms: Terms, vs30: float) -> Terms:
    """Basin depths are then those that go with this Vs30."""
    return {name: value for name, value in terms.items() if name not in ("z1pt0", "z2pt5")} | {"vs30": vs30}


def _measured(word: str, key: str) -> bool:
    if word.lower() not in ("measured", "inferred"):
        raise InputError(f"must be measured or inferred, got '{word:.40}'", key)
    return word.lower() == "measured"


def _depth(value: Any, key: str, deepest: float) -> float:
    return UNKNOWN if value == UNKNOWN else in_range(value, key, 0, deepest)


def _as_ground(terms: Terms) -> Terms:
    """With our own names for the terms that built-in GMPEs take."""
    terms = dict(terms, vs30_measured=bool(terms["vs30measured"]))
    del terms["vs30measured"]
    unknown = [name for name in ("z1pt0", "z2pt5") if terms.get(name) == UNKNOWN]
    return {f"unknown_{name}" if name in unknown else name: value for name, value in terms.items()}


def _places(text: str, key: str) -> Floats:
    rows = [list(map(_value, part.split())) for part in text.split(",") if part.strip()]
    if not rows or any(len(row) not in (2, 3) for row in rows):
        raise InputError("must be longitudes and latitudes, as in 6.7 53.3, 6.8 53.4", key)
    with located(key=key):
        return np.array([_point(dict(zip(("lon", "lat", "depth"), row, strict=False)))[0] for row in rows])


def _value(text: str) -> Any:
    try:
        return _FLAGS[text.lower()] if text.lower() in _FLAGS else float(text)
    except ValueError:
        return text


def _point(given: Terms) -> tuple[tuple[float, float], Terms]:
    terms = {name: value for name, value in given.items() if name not in ("lon", "lat", "depth", *_LABELS)}
    if given.get("depth", 0) != 0:
        raise InputError("a site has a depth or a height, which mcrisk does not model; leave it out")
    for name, value in terms.items():
        if name in _BASINS:
            _depth(value, name, _BASINS[name][1])
        elif name in ("vs30", "vs30measured") and (name, value) != ("vs30", UNKNOWN):
            in_range(value, name, *VS30_RANGE if name == "vs30" else (0, 1))
    return (in_range(given.get("lon"), "lon", -360, 360), in_range(given.get("lat"), "lat", -90, 90)), terms


def _points_in(path: Path) -> _SiteFile:
    found, lines = [], []
    with located(file=str(path)):
        for place, row in _xml_rows(path) if file_kind(path) == signatures.XML else _table_rows(read_raw(path)):
            with located(key=place):
                found.append(_point(row))
            lines.append(place)
        if not 0 < len(found) <= MAX_SITES:
            raise InputError(f"must have from 1 to {MAX_SITES:,} sites")
    points, terms = zip(*found, strict=True)
    summarise(path, counted(len(points), "site") + f", with {', '.join(terms[0])}" * bool(terms[0]))
    return _SiteFile(path, np.array(points), list(terms), lines)


def _xml_rows(path: Path) -> list[tuple[str, Terms]]:
    model, rows = nrml.read_model(path, "siteModel"), []
    nrml.refuse_strangers(model, {"siteModel": "@name site+", "site": nrml.ANYTHING})
    for i, site in enumerate(model, 1):
        row = {name: text if name in _WORDS else _value(text.strip()) for name, text in site.attrib.items()}
        if "vs30Type" in row:
            row["vs30measured"] = float(_measured(str(row.pop("vs30Type")), f"site {i}"))
        rows.append((f"site {i}", {"vs30measured": 0.0} | row))
    return rows


def _table_rows(raw: RawTable) -> list[tuple[str, Terms]]:
    table = find_table(raw, columns.has_place)
    if table is None and all(map(is_number, raw.rows[0][1])):
        table = table_from(raw, 0, ["lon", "lat", "depth"], None)
    table = table or no_header(raw, "lon and lat")
    found: Terms = dict(zip(("lon", "lat"), (part.tolist() for part in columns.places(table)), strict=True))
    if table.find(["vs30", "vs_30"]) is not None:
        columns.refuse_rows(table, np.isnan(vs30 := columns.vs30(table)), "Vs30 is empty")
        found["vs30"] = vs30.tolist()
    for column in table.unused("|".join(_LABELS)):
        table.find([name := simple_name(table.header[column])])
        found[name] = _column(table, column, name)
    return [(f"line {line}", {name: found[name][i] for name in found}) for i, (line, _) in enumerate(table.rows)]


def _column(table: Table, column: int, name: str) -> list[Any]:
    texts = table.texts(column)
    if {text.lower() for text in texts} <= _FLAGS.keys():
        return list(map(_value, texts))
    if name in _WORDS or (name not in (*_BASINS, "vs30measured", "depth") and not any(map(is_number, texts))):
        return texts
    units = {"m": 1.0, "km": 1000.0} if name != "z2pt5" else {"m": 0.001, "km": 1.0}
    return list(table.numbers(column, blank=0.0 if name == "depth" else None, units=units).tolist())


def _grid(settings: Settings) -> Floats:
    """Rows from the north, each from the west, so many km apart."""
    corners, step = _places(settings.text("region"), "region"), settings.number("region_grid_spacing", 0.001)
    if step is None:
        raise InputError("needs a region_grid_spacing", "region")
    with located(key="region"):
        lon, lat = geometry.outline([(x, y) for x, y in corners.tolist()]).T
    lon, step = np.unwrap(lon, period=360), step / geometry.KM_PER_DEGREE
    if np.ptp(lon) * np.ptp(lat) > MAX_SITES * step**2:
        raise InputError(f"makes more than the limit of {MAX_SITES:,} sites", "region_grid_spacing")
    rows = np.arange(lat.max(), lat.min(), -step)
    lines = [np.arange(lon.min(), lon.max(), step / math.cos(math.radians(y))) for y in rows]
    x, y = np.concatenate(lines), np.repeat(rows, list(map(len, lines)))
    inside = shapely.contains_xy(shapely.Polygon(np.column_stack([lon, lat])).buffer(_ON_THE_EDGE), x, y)
    return np.column_stack([(x[inside] + 180) % 360 - 180, y[inside]]).round(5)

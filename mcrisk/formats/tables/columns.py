"""Columns that several kinds of table share: places, and levels with their units."""

import re

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing
from mcrisk.core.units import GRAVITY, IN_G, canonical_imt
from mcrisk.formats.tables.headings import having, unit_of
from mcrisk.formats.tables.table import Table
from mcrisk.hazard import geometry
from mcrisk.hazard.site import VS30_RANGE

LON = ("lon", "longitude", "long", "lng", "lengtegraad")
LAT = ("lat", "latitude", "breedtegraad")
RD_X = ("x", "point_x", "easting", "rd_x", "x_rd")
RD_Y = ("y", "point_y", "northing", "rd_y", "y_rd")

_RD_ORIGIN, _RD_SURROUNDINGS = (155_000, 463_000), 450_000  # metres; that is short of x and y in degrees or km

SHARE_UNITS = {"%": 0.01, "percent": 0.01, "fraction": 1.0}
COUNT_UNITS = dict.fromkeys(["#", "n", "number", "count", "people", "persons", "buildings"], 1.0)
_SPEED_UNITS = {"m/s": 1.0, "m/sec": 1.0, "km/s": 1000.0, "ft/s": 0.3048}
_ANGLE_UNITS = dict.fromkeys(["°", "deg", "degree", "degrees", "wgs84", "wgs 84", "e", "n", "°e", "°n"], 1.0)
_ANGLE_UNITS |= dict.fromkeys(["w", "s", "°w", "°s"], -1.0) | {"rad": 180 / np.pi}
_IN_G = {"%g": 0.01, "mg": 0.001, "gal": 0.01 / GRAVITY, **IN_G}
_MEASURE = re.compile(r"\b(?:PG[AVD]\b|SA ?\(\d[\d.,]* ?s?\))", re.IGNORECASE)
_LEVEL = re.compile(
    r"(?P<name>pga|saavg|avgsa|sa ?\( ?(?:t1? ?= ?)?(?P<period>\d*[.,]?\d+) ?s? ?\)|sa ?\(t1?\)|sa|iml?s?|levels?"
    r"|intensity(?:[ _]measure)?(?:[ _]level)?|(?:spectral[ _])?acceleration|ground[ _]motion)"
    r"(?:[ _,]*(?:in )?[(\[]?(?P<unit>[^()\[\]]+)[)\]]?)?"
)


def has_place(cells: list[str]) -> bool:
    return having(LON, LAT)(cells) or having(RD_X, RD_Y)(cells)


def places(table: Table, *, may_leave_rd: bool = False) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, from those columns or from RD coordinates.

    With `may_leave_rd`, for the parts of a drawing, some may lie in the surroundings of the RD grid.
    """
    if having(LON, LAT)(table.header):
        lon = table.numbers(table.column(LON), -360, 360, units=_ANGLE_UNITS)
        lat = table.numbers(table.column(LAT), units=_ANGLE_UNITS)
        refuse_rows(table, np.abs(lat) > 90, "the latitude is beyond 90°; are lon and lat swapped?")
        return lon, lat
    x, y = table.numbers(table.column(RD_X)), table.numbers(table.column(RD_Y))
    if may_leave_rd and _lie_around_rd(x, y):
        return geometry.rd_to_lonlat(x, y)
    refuse_rows(table, geometry.within_rd(y, x) & ~geometry.within_rd(x, y), "the RD coordinates x and y are swapped")
    refuse_rows(
        table, ~geometry.within_rd(x, y), "x and y are not RD coordinates in metres; for degrees, name them lon and lat"
    )
    return geometry.rd_to_lonlat(x, y)


def _lie_around_rd(x: Floats, y: Floats) -> bool:
    """Return whether points are centred on the RD grid, with none far from it and no sign of swapped coordinates."""
    is_centred = geometry.within_rd(np.median(x), np.median(y)) or geometry.within_rd(x, y).mean() >= 0.5
    are_near = np.hypot(x - _RD_ORIGIN[0], y - _RD_ORIGIN[1]).max() < _RD_SURROUNDINGS
    return bool(is_centred and are_near and not (geometry.within_rd(y, x) & ~geometry.within_rd(x, y)).any())


def vs30(table: Table, default: float = np.nan) -> Floats:
    """In m/s. The default is for empty cells, and for a table without the column."""
    if (column := table.find(["vs30", "vs_30"])) is None:
        return np.full(len(table.rows), default)
    return table.numbers(column, *VS30_RANGE, blank=default, units=_SPEED_UNITS)


def refuse_rows(table: Table, wrong: np.typing.NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        lines = [table.rows[row][0] for row in np.flatnonzero(wrong)]
        raise InputError(problem, f"line{'s' * (len(lines) > 1)} {listing(lines)}", str(table.path))


def unit_in_g(text: str) -> float | None:
    clean = re.sub(r"[\s^*]", "", text.casefold()).replace("²", "2").replace("sec", "s").replace("/s/s", "/s2")
    return _IN_G.get(clean.replace("s-2", "/s2").replace("_s2", "/s2"))


def level_heading(header: str) -> tuple[str | None, str] | None:
    """If this heads a column of levels: the intensity measure, where it names one, and the unit as written."""
    match = _LEVEL.fullmatch(" ".join(header.casefold().split()))
    if not match or (match["unit"] and unit_in_g(match["unit"]) is None and match["unit"] != unit_of(header)):
        return None
    name = f"SA({match['period'].replace(',', '.')})" if match["period"] else match["name"]
    return canonical_imt(name) if match["period"] or name in ("pga", "saavg", "avgsa") else None, match["unit"] or ""


def levels_in_g(table: Table, column: int, unit: str | None) -> Floats | None:
    """By the heading, a column of units, or `unit`; None if none of them says."""
    written = (level_heading(table.header[column]) or (None, ""))[1]
    factors = {unit_in_g(text) for text in (written, unit) if text}
    if None in factors:
        raise table.error(
            f"its unit must be g, m/s2 or cm/s2, got '{unit if unit_in_g(written or 'g') else written}'", column=column
        )
    if len(factors) > 1:
        raise table.error(f"is in {written}, but 'unit' says {unit}; remove or correct that", column=column)
    stated = next(iter(factors), None) or np.nan
    by_row = unit_factors(table, stated)
    refuse_rows(table, (by_row != stated) & ~np.isnan(stated), f"the unit is not {written or unit}, as stated")
    if np.isnan(by_row).any():
        return None
    levels = table.numbers(column, 0, 1e9)
    return table.percentages(column, levels) if (by_row == _IN_G["%g"]).all() else levels * by_row


def unit_factors(table: Table, default: float) -> Floats:
    """What turns each row's levels into g, by the column 'unit' where there is one."""
    if (column := table.find(["unit", "units", "iml_unit"])) is None:
        return np.full(len(table.rows), default)
    factors = np.array([unit_in_g(text) or np.nan for text in table.texts(column)])
    refuse_rows(table, np.isnan(factors), "the unit must be g, m/s2 or cm/s2")
    return factors


def measure(text: str) -> str:
    """Measures that we do not model keep their name, and are refused if they are chosen. SA0P2 is the USGS's way."""
    try:
        return canonical_imt(re.sub(r"(?i)^SA(\d+)P(\d+)$", r"SA(\1.\2)", text).replace(",", "."))
    except InputError:
        return text


def measures(table: Table, *, by_period: bool) -> list[str | None]:
    """Each row's intensity measure: from a column of measures or of periods, or else from the titles."""
    title = " ".join(table.titles)
    stated = re.search(r"""\bimt\s*[=:]\s*['"]*([\w().]+)""", title, re.IGNORECASE)
    named = {measure(stated[1])} if stated else set(map(measure, _MEASURE.findall(title)))
    column = table.find(["imt", "im_type", "intensity_measure_type", "measure"])
    period = table.find(["period", "sa_period", "saperiod"]) if by_period else None
    if column is None and period is None:
        return [named.pop() if len(named) == 1 else None] * len(table.rows)
    names = ["SA"] * len(table.rows) if column is None else table.texts(column)
    seconds = np.full(len(names), np.nan) if period is None else table.numbers(period, 0, 20, blank=np.nan)
    found = [measure(f"SA({t:f})" if name.upper() == "SA" else name) for name, t in zip(names, seconds, strict=True)]
    refuse_rows(table, np.array([not name for name in found]), "the intensity measure is empty")
    if stated:
        refuse_rows(table, np.array(found) != measure(stated[1]), f"the measure is not {stated[1]}, as in the title")
    return list(found)


def headed_measure(table: Table, column: int, elsewhere: str | None) -> str | None:
    """That of a column of levels, which its heading and the rest of the table must agree on."""
    heading = (level_heading(table.header[column]) or [None])[0]
    if heading and elsewhere not in (None, heading) and sum(map(bool, map(level_heading, table.header))) == 1:
        raise table.error(f"is in {heading}, but elsewhere the file says {elsewhere}", column=column)
    return heading or elsewhere

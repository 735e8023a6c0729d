"""Lists of sites, for a map, a rule or a batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.errors import InputError, counted
from mcrisk.formats.labels import split_labels
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import having
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import find_table, no_header
from mcrisk.formats.text import summarise
from mcrisk.hazard.sites import MAX_SITES

if TYPE_CHECKING:
    from mcrisk.rules.region.sites import Places

_WEIGHT_UNITS = columns.SHARE_UNITS | columns.COUNT_UNITS
_NAMES = ("name", "id", "custom_site_id", "site")
_ADVICE = "The sites take 'name', 'lon' and 'lat' (or RD 'x' and 'y') and 'vs30'"


@dataclass(frozen=True, slots=True)
class SiteRow:
    """One site of a batch. Without a name, it is known by its number from 1. Its `labels` change nothing."""

    name: str
    lon: float
    lat: float
    vs30: float | None
    labels: Mapping[str, str]


def read_sites(path: Path, *, sheet: str | None = None, decimal: str | None = None, weighted: bool = False) -> Places:
    """The columns `lon`, `lat`, `vs30` and `name`; and `weight`, if they are `weighted`."""
    raw = read_raw(path, sheet)
    table = find_table(raw, columns.has_place, decimal) or no_header(raw, "lon and lat, or RD x and y")
    lon, lat = columns.places(table)
    vs30, named = columns.vs30(table), table.find(_NAMES)
    names = None if named is None else table.texts(named)
    sites: Places = {"lon": lon, "lat": lat, "vs30": vs30, "name": names}
    weights_differ = False
    if weighted:
        sites["weight"] = weights = table.optional(("weight", "weights", "gewicht"), 0, 1e300, 1, _WEIGHT_UNITS)
        weights_differ = bool(np.ptp(weights))
    table.report_unused("name|id|custom_site_id|site")
    summarise(
        path,
        counted(len(lon), "site")
        + ("" if np.isnan(vs30).all() else " with Vs30")
        + (", weighted" if weights_differ else ""),
    )
    return sites


def read_site_rows(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> list[SiteRow]:
    """Return the sites of a batch. Every column besides the name, the position and Vs30 is a label."""
    raw = read_raw(path, sheet)
    table = find_table(raw, columns.has_place, decimal) or no_header(raw, "lon and lat, or RD x and y")
    in_degrees = having(columns.LON, columns.LAT)(table.header)
    position = (columns.LON, columns.LAT) if in_degrees else (columns.RD_X, columns.RD_Y)
    inputs = {column for names in (*position, ("vs30", "vs_30"), _NAMES) if (column := table.find(names)) is not None}
    if not table.header[0]:  # a first column without a name is an index
        inputs.add(0)
    table, labels = split_labels(table, inputs, _ADVICE)
    lon, lat = columns.places(table)
    vs30 = [None if np.isnan(value) else value for value in columns.vs30(table).tolist()]
    name_column = table.find(_NAMES)
    given_names = [""] * len(labels) if name_column is None else table.texts(name_column)
    names = [str(name or number) for number, name in enumerate(given_names, 1)]
    summarise(path, counted(len(names), "site") + (" with Vs30" if any(vs30) else ""))
    return [SiteRow(*row) for row in zip(names, lon.tolist(), lat.tolist(), vs30, labels, strict=True)]


def read_places(path: Path) -> list[tuple[str, float, float]]:
    """Each one's name, longitude and latitude."""
    raw = read_raw(path)
    table = find_table(raw, columns.has_place) or no_header(raw, "name, with lon and lat or RD x and y")
    names, (lon, lat) = (
        table.texts(table.column(("name", "place", "city", "town", "naam", "plaats"))),
        columns.places(table, may_leave_rd=True),
    )
    summarise(path, counted(len(names), "named place"))
    return list(zip(names, lon.round(5).tolist(), lat.round(5).tolist(), strict=True))


def grid_sites(box: list[float]) -> Places:
    """The arguments `lon` and `lat` of `hazard_map`, from west, south, east, north and the two numbers of sites."""
    west, south, east, north, across, up = box if len(box) == 6 else [np.nan] * 6
    if not (
        west < east
        and south < north
        and min(across, up) >= 2
        and across % 1 == up % 1 == 0
        and across * up <= MAX_SITES
    ):
        raise InputError(
            f"must be west,south,east,north and two counts, such as 6.5,53.1,7,53.5,50,50 (up to {MAX_SITES:,} sites)",
            "grid",
        )
    lon, lat = np.meshgrid(np.linspace(west, east, int(across)), np.linspace(south, north, int(up)))
    return {"lon": lon.round(9), "lat": lat.round(9)}

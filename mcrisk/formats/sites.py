"""Lists of sites for a map."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.errors import InputError, counted
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import find_table, no_header
from mcrisk.formats.text import summarise
from mcrisk.hazard.sites import MAX_SITES

if TYPE_CHECKING:
    from mcrisk.rules.region.sites import Places

_WEIGHT_UNITS = columns.SHARE_UNITS | columns.COUNT_UNITS


def read_sites(path: Path, *, sheet: str | None = None, decimal: str | None = None, weighted: bool = False) -> Places:
    """The columns `lon`, `lat`, `vs30` and `name`; and `weight`, if they are `weighted`."""
    raw = read_raw(path, sheet)
    table = find_table(raw, columns.has_place, decimal) or no_header(raw, "lon and lat, or RD x and y")
    lon, lat = columns.places(table)
    vs30, named = columns.vs30(table), table.find(("name", "id", "custom_site_id", "site"))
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

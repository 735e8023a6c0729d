"""Lists of sites for a map."""

from pathlib import Path
from typing import Any

import numpy as np

from mcrisk.formats import columns
from mcrisk.formats.grid import read_grid
from mcrisk.formats.table import find_table, no_header
from mcrisk.hazard.site import VS30_RANGE


def read_sites(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> dict[str, Any]:
    """The arguments `lon`, `lat`, `vs30` and `names` of `hazard_map`."""
    grid = read_grid(path, sheet)
    table = find_table(grid, columns.has_place, decimal) or no_header(grid, "lon and lat, or RD x and y")
    lon, lat = columns.places(table)
    speed, named = table.find(["vs30"]), table.find(("name", "id", "custom_site_id", "site"))
    vs30 = None if speed is None else table.numbers(speed, *VS30_RANGE, blank=np.nan)
    return {"lon": lon, "lat": lat, "vs30": vs30, "names": None if named is None else table.texts(named)}

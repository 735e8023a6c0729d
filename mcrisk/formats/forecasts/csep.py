"""The ten columns of CSEP's gridded forecasts, as pyCSEP reads them."""

import io
import math
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.formats.forecasts.found import ForecastFile, FoundForecast, check_size
from mcrisk.formats.tables.columns import refuse_rows
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import Table, table_from
from mcrisk.formats.text import note
from mcrisk.hazard.geometry import KM_PER_DEGREE
from mcrisk.hazard.seismicity.forecast import Grid

# Each column with its range.
_COLUMNS = {
    **dict.fromkeys(("lon0", "lon1"), (-360, 360)),
    **dict.fromkeys(("lat0", "lat1"), (-90, 90)),
    **dict.fromkeys(("depth0", "depth1"), (-10, 1000)),
    **dict.fromkeys(("mag0", "mag1"), (-2, 11)),
    "rate": (0, 1e9),
}
_THICK = 10.0  # km


def read_csep(path: Path, keys: ForecastFile) -> FoundForecast:
    if keys.years is None:
        raise InputError("does not say how many years its rates cover; set years in hazard.forecast")
    if keys.weights:
        raise InputError("has no branches; remove weights from hazard.forecast")
    table = _table(path)
    values = np.column_stack([table.numbers(i, *ends) for i, ends in enumerate(_COLUMNS.values())])
    flags = table.flags(["flag"])
    backwards = (values[:, [1, 3, 7]] <= values[:, [0, 2, 6]]).any(axis=1) | (values[:, 5] < values[:, 4])
    refuse_rows(table, backwards, "a cell or a bin ends before it starts; are the columns in CSEP's order?")
    cells, first_rows, cell = np.unique(values[:, :6].round(7), axis=0, return_index=True, return_inverse=True)
    counted = flags[first_rows][cell]
    if (counted != flags).any():
        note(
            f"{path.name}: the rows of some cells have different flags, first at line "
            f"{table.rows[np.argmax(counted != flags)][0]}. As in pyCSEP, the first row of a cell decides for all."
        )
    bins, size = np.unique(values[:, 6:8].round(7), axis=0, return_inverse=True)
    check_size(len(cells), len(bins))
    if (bins[1:, 0] < bins[:-1, 1] - 1e-6).any():
        raise InputError("has bins of magnitude that overlap; all cells need the same bins")
    times = np.bincount(cell * len(bins) + size, minlength=len(cells) * len(bins)).reshape(len(cells), -1)
    refuse_rows(table, times[cell, size] > 1, "the same cell and magnitude are given more than once")
    lacking = (times.min(axis=1)[cell] == 0) & counted
    refuse_rows(table, lacking, "this cell lacks the rate of some magnitudes; is the file cut short?")
    rates = np.zeros(times.shape)
    rates[cell, size] = values[:, 8] * counted / keys.years
    if keys.depth is None and (thickest := np.ptp(cells[:, 4:6], axis=1).max()) > _THICK:
        note(
            f"{path.name}: events lie at the middle depth of cells up to {thickest:g} km thick. "
            "To choose, set depth in hazard.forecast."
        )
    lon, lat, depth = (cells[:, 0::2] + cells[:, 1::2]).T / 2
    sides = KM_PER_DEGREE * (cells[:, [1, 3]] - cells[:, [0, 2]])
    sides[:, 0] *= np.cos(np.radians(lat))
    return FoundForecast(Grid(lon, lat, sides, depth.clip(0)), bins.clip(None, 10), rates[None])


def _table(path: Path) -> Table:
    """It has no header, but users add one."""
    raw, header = read_raw(path, wanted="CSEP's ten columns, or TNO's HDF5 file"), [*_COLUMNS, "flag"]
    first = next((i for i, (_, cells) in enumerate(raw.rows) if sum(map(is_number, cells)) > len(cells) / 2), 0)
    for _, cells in raw.rows[max(first - 1, 0) : first]:
        starts = [simple_name(cell)[:3] for cell in cells if cell != "#"]
        if len(starts) == len(header) and starts[:4] != ["lon", "lon", "lat", "lat"] and {"lon", "lat"} <= {*starts}:
            raise InputError(f"has its columns in another order than CSEP's: {' '.join(header)}")
    if len(raw.rows[first][1]) != len(header):
        raise InputError(f"has {len(raw.rows[first][1])} columns; a CSEP forecast has these ten: {' '.join(header)}")
    return table_from(raw, first, header, None)


def csep_text(corners: Floats, step: float, depth: float, edges: Floats, rates: Floats) -> str:
    """From the cells' south-western corners, and a row of rates for each between these magnitudes."""
    cells = np.repeat(np.column_stack([corners, corners + step])[:, [0, 2, 1, 3]], len(edges) - 1, axis=0)
    bins = np.tile(np.column_stack([edges[:-1], edges[1:]]), (len(corners), 1))
    layer = np.broadcast_to([max(depth - 0.5, 0), depth + min(depth, 0.5)], bins.shape)
    text, digits = io.StringIO(), max(math.ceil(-math.log10(step)), 0)
    formats = [f"%.{digits}f"] * 4 + ["%g"] * 4 + ["%.7e", "%d"]
    np.savetxt(text, np.column_stack([cells, layer, bins, rates.ravel(), np.ones(rates.size)]), formats, "\t")
    return text.getvalue()

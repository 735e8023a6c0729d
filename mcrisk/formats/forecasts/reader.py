"""A forecast from TNO's file, or from CSEP's."""

import hashlib
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, located
from mcrisk.core.notices import NoticeKind
from mcrisk.core.result import plain
from mcrisk.formats.forecasts.csep import read_csep
from mcrisk.formats.forecasts.found import ForecastFile
from mcrisk.formats.forecasts.tno import read_tno
from mcrisk.formats.text import Remarks, collecting, note, repeat, stamp_of, summarise
from mcrisk.hazard.magnitudes import seismic_moment
from mcrisk.hazard.seismicity.forecast import Forecast, Grid
from mcrisk.hazard.seismicity.forecast_bins import WIDE
from mcrisk.hazard.sources.source import MAX_RATE

_HDF5 = b"\x89HDF"
_MOST_DEPTHS = 20


def read_forecast(path: Path, keys: ForecastFile) -> Forecast:
    """A batch asks for it in every case, so it is read again only if it has changed."""
    forecast, remarks = _read(path, path.absolute(), keys.model_dump_json(), stamp_of(path))
    repeat(remarks)
    return forecast


@lru_cache(maxsize=1)
def _read(path: Path, whole_path: Path, settings: str, _: object) -> tuple[Forecast, Remarks]:
    keys = ForecastFile.model_validate_json(settings)
    with collecting() as remarks, located(file=str(path)):
        found = (read_tno if _starts_with(path, _HDF5) else read_csep)(path, keys)
        yearly, grid = found.rates.sum(axis=(1, 2), dtype=float), found.grid
        if not 0 < yearly.max(initial=0) <= MAX_RATE:
            raise InputError(
                f"has {yearly.max(initial=0):g} events a year; it must have some, and at most {MAX_RATE:g}"
            )
        grid = grid if keys.depth is None else replace(grid, depth=np.full(len(grid.lon), keys.depth))
        if len(np.unique(grid.depth)) > _MOST_DEPTHS:
            raise InputError(f"has more than the limit of {_MOST_DEPTHS} depths; set one as depth in hazard.forecast")
        events = f"{counted(yearly[0], 'event')} a year"
        if found.years:
            events = (
                f"{counted(yearly[0], 'event')} in {found.years[0]}"
                + f" and {yearly[-1]:.3g} in {found.years[-1]}" * (len(yearly) > 1)
            )
        summarise(path, f"{counted(len(grid.lon), 'cell')}, with {events}, from magnitude {found.bins[0, 0]:g}")
        _note_wide_bins(path, found.bins, found.rates)
    given = plain(keys)
    digest = _digest(grid, found.bins, found.rates, repr((found.years, found.tree, given | {"file": None})))
    forecast = Forecast(
        digest,
        given | {"file": str(whole_path)},
        grid=grid,
        bins=found.bins,
        rates=found.rates,
        years=found.years,
        tree=found.tree,
        on_branches=found.on_branches,
    )
    return forecast, remarks


def _note_wide_bins(path: Path, bins: Floats, rates: Floats) -> None:
    """Name the assumed b-value, unless the wide bins hold next to none of the events and of their seismic moment."""
    is_wide, totals = np.ptp(bins, axis=1) > WIDE, rates.sum(axis=(0, 1), dtype=float)
    if any(weights[is_wide].sum() > 0.01 * weights.sum() for weights in (totals, totals * seismic_moment(bins[:, 1]))):
        low, high = bins[np.argmax(np.ptp(bins, axis=1) * (totals > 0))]
        note(
            f"{path.name} has wide magnitude bins, such as {low:g} to {high:g}. Within each, magnitudes are taken to "
            "follow the Gutenberg-Richter law with b = 1, up to the bin's upper edge.",
            NoticeKind.ASSUMPTION,
        )


def _starts_with(path: Path, signature: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(signature)) == signature
    except OSError:
        return False  # the other reader names the cause


def _digest(grid: Grid, *parts: Floats | str) -> str:
    digest = hashlib.sha256()
    for part in (grid.lon, grid.lat, grid.sides, grid.depth, *parts):
        digest.update(part.encode() if isinstance(part, str) else np.ascontiguousarray(part).data)
    return digest.hexdigest()

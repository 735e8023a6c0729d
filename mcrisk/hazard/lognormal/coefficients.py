"""The tables of coefficients that stand beside the GMPEs, with a row for each period."""

import csv
import math
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.units import GRAVITY, period_of

LN10 = math.log(10)
LN_G_IN_M = math.log(GRAVITY)
LN_G_IN_CM = math.log(100 * GRAVITY)


class CoefficientRow:
    """The coefficients of a GMPE at one period. Each column of its table is an attribute."""

    def __init__(self, **values: float) -> None:
        for name, value in values.items():
            setattr(self, name, value)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...


def periods(table: str | None) -> list[float]:
    """Return the periods of a table in seconds, with 0 for PGA. A model without a table has only PGA."""
    return list(_rows(table)) if table else [0.0]


@cache
def coefficients(table: str, imt: str) -> CoefficientRow:
    """Return a table's coefficients for an intensity measure. Between periods they are linear in ln T."""
    rows = _rows(table)
    period = period_of(imt) or 0.0
    if period in rows:
        return CoefficientRow(**rows[period])
    spectral = [seconds for seconds in rows if seconds]
    columns = {key: [rows[seconds][key] for seconds in spectral] for key in rows[0.0]}
    return CoefficientRow(**{k: np.interp(math.log(period), np.log(spectral), v) for k, v in columns.items()})


@cache
def _rows(table: str) -> dict[float, dict[str, float]]:
    rows = csv.DictReader((files("mcrisk.hazard.gmpes") / f"{table}.csv").read_text().splitlines())
    return {period_of(row.pop("imt")) or 0.0: {key: float(value) for key, value in row.items()} for row in rows}

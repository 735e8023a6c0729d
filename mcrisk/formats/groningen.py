"""The V7 tables, from a folder that holds them as published."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError, located
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.table import Table, read_table
from mcrisk.formats.text import read_bytes, summarise
from mcrisk.formats.zones.features import shapefile_parts, shapefile_records
from mcrisk.hazard.groningen.tables import PERIODS, WHERE_TO_GET, GroningenTables

_BRANCHES = ("Lower", "Middle", "Upper")
_FILES = (
    "gmpe_medians*v7*.csv",
    "gmpe_sigmas*v7*.csv",
    "gmpe_period2period*v7*.csv",
    "gmpeSurfaceAmplificationModel*v7*.csv",
    "Geological_zones_V6.zip",
    *(f"{kind}_v7_{branch}Branch*.csv" for kind in ("Fragility", "Fatality") for branch in _BRANCHES),
)
_MEDIANS = [f"m{i}" for i in range(5)] + [f"r{i}{letter}" for i in range(4) for letter in "abcd"]
_SITE = ("a0", "a1", "a2", "a3", "b0", "b1", "b2", "Ma", "Mb", "Mref2", "f2", "s1", "s2")
_SITE_POSITIVE = ("Rref", "f3", "xl", "xh", "AFmin", "AFmax")
_STATES = ("CS1", "CS2", "CS3")
# Column: the range that it must lie in.
_FRAGILITY = {"b0": (-100, 100), "b1": (1e-6, 100), "sigma": (1e-6, 100)} | {f"DL_{s}": (1e-9, 100) for s in _STATES}
_FATALITY = {f"Pd_{side}|{s}": (0, 1) for side in ("inside", "outside") for s in _STATES}
_CHIMNEY = {"Median_PGA_chd": (0, 1e9), "beta_chd": (0, 10)}


def load_groningen_tables(folder: str | os.PathLike[str]) -> GroningenTables:
    """The tables for `Hazard(gmpe="GroningenV7", tables=...)`."""
    root, paths = Path(folder).absolute(), []
    for pattern in _FILES:
        found = sorted(root.glob(pattern)) if root.is_dir() else []
        if len(found) != 1:
            problem = f"has {len(found)} files named {pattern}, and needs one" if root.is_dir() else "no such folder"
            raise InputError(f"{problem}. {WHERE_TO_GET}", file=str(folder))
        paths += found
    tables = _read(tuple(paths), hashlib.sha256(b"".join(map(read_bytes, paths))).hexdigest())
    summarise(
        root, f"the V7 tables, with {len(tables.amplification)} site zones and {len(tables.typologies)} typologies"
    )
    return tables


@lru_cache(maxsize=2)
def _read(paths: tuple[Path, ...], digest: str) -> GroningenTables:
    medians, sigmas = (read_table(path, ["periods"]) for path in paths[:2])

    def levels(table: Table, name: str, count: int) -> Floats:
        return np.array([_column(table, f"{name}_level{i + 1}")[_period_order(table, "periods")] for i in range(count)])

    fragility, fatality = _typologies(paths[5:8], _FRAGILITY), _typologies(paths[8:], _FATALITY | _CHIMNEY)
    if fragility.keys() != fatality.keys():
        raise InputError("the fragility and fatality tables list different typologies", file=str(paths[0].parent))
    return GroningenTables(
        folder=str(paths[0].parent),
        digest=digest,
        medians={name: levels(medians, name, 4) for name in _MEDIANS},
        tau=levels(sigmas, "tau", 3),
        phi_ss=levels(sigmas, "phi_ss", 2),
        correlation=_correlation(read_table(paths[2], ["ti"])),
        amplification=_amplification(read_table(paths[3], ["zone"], ["t"])),
        zonation=_zonation(paths[4]),
        typologies={name: fragility[name] | fatality[name] for name in fragility},
    )


def _column(table: Table, name: str) -> Floats:
    """An empty coefficient is 0."""
    return table.numbers(table.column([simple_name(name)]), blank=0.0)


def _period_order(table: Table, name: str) -> Ints:
    periods = _column(table, name)
    if sorted(periods) != list(PERIODS):
        raise table.error(f"must have one row for each of the periods {', '.join(map(str, PERIODS))}")
    return np.argsort(periods)


def _correlation(table: Table) -> Floats:
    order = _period_order(table, "ti")
    by_period = {table.number(cell): i for i, cell in enumerate(table.header) if i != table.column(["ti"])}
    if sorted(by_period) != list(PERIODS):
        raise table.error("must have one column for each period")
    matrix = np.array([table.numbers(by_period[period], -1, 1)[order] for period in PERIODS])
    if not np.allclose(matrix, matrix.T) or (np.diag(matrix) != 1).any() or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise table.error("is not a matrix of correlations")
    return matrix


def _amplification(table: Table) -> dict[int, dict[str, Floats]]:
    zones, periods = _column(table, "zone"), _column(table, "t")
    order = np.lexsort([periods, zones])
    if periods[order].tolist() != list(PERIODS) * len(set(zones)):
        raise table.error("must have the ten periods once for each zone")
    values = {name: _column(table, name) for name in _SITE}
    values |= {name: table.numbers(table.column([simple_name(name)]), 1e-30) for name in _SITE_POSITIVE}
    return {int(zones[rows[0]]): {k: v[rows] for k, v in values.items()} for rows in order.reshape(-1, len(PERIODS))}


def _typologies(paths: Sequence[Path], ranges: Mapping[str, tuple[float, float]]) -> dict[str, dict[str, Floats]]:
    branches = []
    for path in paths:
        table = read_table(path, ["structural_system"])
        names = table.texts(table.column(["structural_system"]))
        rows = np.column_stack([table.numbers(table.column([simple_name(k)]), *v) for k, v in ranges.items()])
        branches.append(dict(zip(names, rows, strict=True)))
        if len(names) != len(branches[-1]) or branches[-1].keys() != branches[0].keys():
            raise table.error("must list the same typologies as the other branches, each once")
    return {name: dict(zip(ranges, np.column_stack([b[name] for b in branches]), strict=True)) for name in branches[0]}


def _zonation(path: Path) -> tuple[tuple[int, shapely.Geometry], ...]:
    with located(file=str(path)):
        records = shapefile_records(shapefile_parts(path))
        try:
            return tuple((int(record["ID_V6"]), shapely.geometry.shape(shape)) for record, shape in records)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"is not a zonation with the field ID_V6 ({error})") from None

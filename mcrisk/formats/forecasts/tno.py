"""The forecast of TNO's seismic source model for Groningen: NetCDF-4, with cumulative counts for each time step."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.logic_tree import BranchSet, OnBranch, paths_through
from mcrisk.core.model import check_weights
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.forecasts import cf
from mcrisk.formats.forecasts.found import ForecastFile, FoundForecast, check_size
from mcrisk.formats.text import note
from mcrisk.hazard import geometry
from mcrisk.hazard.magnitudes import GRONINGEN_M_MAX
from mcrisk.hazard.seismicity.forecast import Grid

if TYPE_CHECKING:
    import h5py

MAX_PATHS, MAX_VALUES = 200, 2 * 10**9

_GROUP, _AXES, _DEPTH = "forecast/forecast", ("y", "x", "time", "magnitude"), 3.0
# The file has no weights. These are those of TNO's analysis of 2024.
_WEIGHTS: dict[str, dict[float | str, float]] = {
    "mmax": dict(GRONINGEN_M_MAX.items()),
    "branch_mmax": dict(GRONINGEN_M_MAX.items()),
    "branch_rate": {"elastic": 0.5, "elastic_plastic": 0.5},
    "branch_mm": {"linear_stress": 0.3, "split_thickness": 0.7},
}
_AT_ONCE = 2_000_000  # values
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Counts:
    """The one variable of a file, read in pieces. Its branches are in the order of `tree`."""

    path: Path
    variable: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    tree: tuple[BranchSet[object], ...]

    def pieces(self, steps: slice) -> Iterator[tuple[tuple[slice, slice], Floats]]:
        """Events in each bin, of shape (y, x, time, magnitude, paths), with the rows and columns that they are of."""
        sizes = dict(zip(self.dimensions, self.shape, strict=True))
        order = [*_AXES, *(each.name for each in self.tree)]
        order += [name for name in self.dimensions if name not in order]
        cells = max(_AT_ONCE * sizes["x"] * sizes["y"] // math.prod(self.shape), 1)
        tall, wide = max(cells // sizes["x"], 1), min(cells, sizes["x"])
        with _opened(self.path) as group:
            variable = group[self.variable]
            attributes = _attributes(variable)
            for y, x in product(range(0, sizes["y"], tall), range(0, sizes["x"], wide)):
                where = {"y": np.s_[y : y + tall], "x": np.s_[x : x + wide], "time": steps}
                counts = self._decoded(
                    variable[tuple(where.get(name, np.s_[:]) for name in self.dimensions)], attributes
                )
                counts = counts.transpose([self.dimensions.index(name) for name in order])
                yield (where["y"], where["x"]), _in_bins(counts.reshape(*counts.shape[:4], -1))

    def _decoded(self, stored: cf.Stored, attributes: cf.Attributes) -> Floats:
        """Return the numbers of events, with 0 for a missing value."""
        counts = cf.unpack(stored, attributes)
        if (cf.is_invalid(stored, attributes) & ~cf.is_marked_missing(stored, attributes)).any():
            note(f"{self.path.name} has values outside the valid range that it declares. They count as no events.")
        if step := cf.packing_step(stored.dtype, attributes):
            counts[np.abs(counts) < 0.501 * step] = 0
            note(
                f"{self.path.name} has its values packed in steps of {step:.3g}, so magnitudes with fewer events than "
                "half of that in a cell have none. If those may matter, save the values as floating-point numbers."
            )
        return np.where(np.isnan(counts), 0, counts)

    def on_branches(self, used: Bools, step: int) -> list[OnBranch[Floats]]:
        sizes = [len(each.values) for each in self.tree]
        rates = np.zeros((*used.shape, self.shape[self.dimensions.index("magnitude")], math.prod(sizes)), np.float32)
        with located(file=str(self.path)):
            for where, counts in self.pieces(np.s_[step : step + 1]):
                rates[where] = counts[:, :, 0]
        rates, paths = rates[used], paths_through(self.tree, MAX_PATHS, "the forecast")
        return [OnBranch(rates[..., np.ravel_multi_index([i for _, i in way], sizes)], way, w) for _, way, w in paths]


def read_tno(path: Path, keys: ForecastFile) -> FoundForecast:
    if keys.years is not None:
        raise InputError("has its own years; remove years from hazard.forecast, and choose with [period]")
    with _opened(path) as group:
        variable = _variable(group)
        names = tuple(axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in variable.dims)
        if lacking := [name for name in _AXES if name not in names or name not in group]:
            raise InputError(
                f"lacks the dimension {listing(lacking)}; it has {listing(name or '(unnamed)' for name in names)}"
            )
        sizes = dict(zip(names, variable.shape, strict=True))
        check_size(sizes["x"] * sizes["y"], sizes["magnitude"], sizes["time"])
        tree = _tree(
            path, {name: _labels(group, name, sizes[name]) for name in names if name not in _AXES}, keys.weights or {}
        )
        if variable.size > MAX_VALUES or math.prod(len(each.values) for each in tree) > MAX_PATHS:
            raise InputError(f"is beyond the limits of {MAX_PATHS} combinations of branches and {MAX_VALUES:,} values")
        y, x, magnitudes = (_axis(group, name, sizes[name]) for name in ("y", "x", "magnitude"))
        years = _years(path, cf.decode_times(_axis(group, "time", sizes["time"]), _attributes(group["time"])))
        counts = _Counts(path.absolute(), variable.name, names, variable.shape, tree)
    if len(magnitudes) < 2 or (np.diff(magnitudes) <= 0).any() or not -2 <= magnitudes[0] < magnitudes[-1] < 10:
        raise InputError("needs two magnitudes or more, which rise and lie from -2 to 10")
    weights = np.array([math.prod(each) for each in product(*(each.weights for each in tree))])
    rates = np.zeros((len(years), len(y), len(x), len(magnitudes)), np.float32)
    for where, piece in counts.pieces(np.s_[:]):
        rates[:, where[0], where[1]] = np.moveaxis(piece @ weights, 2, 0)
    if rates[..., -1].sum() > _ROUNDING * rates[..., -2].sum():
        note(f"{path.name} has events above its last magnitude, {magnitudes[-1]:g}. They count as just above it.")
    edges, used = np.r_[magnitudes, 2 * magnitudes[-1] - magnitudes[-2]], np.asarray(rates.any(axis=(0, 3)))
    on_branches = partial(counts.on_branches, used) if tree else None
    return FoundForecast(
        _grid(x, y, used), np.column_stack([edges[:-1], edges[1:]]), rates[:, used], years, tree, on_branches
    )


@contextmanager
def _opened(path: Path) -> Iterator[h5py.Group]:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if _GROUP not in file:
                raise InputError(
                    f"has no group '{_GROUP}', as TNO's forecast does; it has {listing(file) or 'nothing'}"
                )
            yield file[_GROUP]
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(f"is not a readable HDF5 file; is it cut short? ({error!s:.150})") from None


def _variable(group: h5py.Group) -> h5py.Dataset:
    found = [each for each in group.values() if getattr(each, "ndim", 0) >= 3]
    if len(found) != 1:
        raise InputError(f"must have one variable in '{_GROUP}', and has {len(found)}")
    if found[0].is_virtual or found[0].external:
        raise InputError("has its values in other files; save them in this one")
    return found[0]


def _in_bins(counts: Floats) -> Floats:
    if not np.isfinite(counts).all() or counts.min() < 0:
        raise InputError(
            f"has negative or infinite numbers of events, such as {counts.min() if counts.min() < 0 else np.inf:g}"
        )
    bins = -np.diff(counts, axis=3, append=0)
    if (bins < -_ROUNDING * counts).any():
        raise InputError(
            "has values that rise with the magnitude, or follow a missing one. "
            "Each must count the events at or above its magnitude"
        )
    return np.maximum(bins, 0)


def _attributes(variable: h5py.Dataset) -> cf.Attributes:
    """Leave out HDF5's own attributes, which refer to other variables."""
    return {name: variable.attrs[name] for name in variable.attrs if not name.isupper()}


def _axis(group: h5py.Group, name: str, size: int) -> Floats:
    values = group[name][...]
    if values.dtype.kind in "fiu":
        values = cf.unpack(values, _attributes(group[name]))
    if values.shape != (size,) or values.dtype.kind != "f" or not size or not np.isfinite(values).all():
        raise InputError(f"needs a number for each {name}")
    return np.asarray(values.round(6))


def _labels(group: h5py.Group, name: str, size: int) -> list[float | str]:
    values = group[name][...].tolist() if name in group and group[name].shape == (size,) else range(1, size + 1)
    texts = (cf.attribute_text(value) for value in values)
    return [round(float(text), 6) if re.fullmatch(r"\d+\.?\d*", text) else text for text in texts]


def _tree(
    path: Path, labels: dict[str, list[float | str]], given: dict[str, tuple[float, ...]]
) -> tuple[BranchSet[object], ...]:
    for name in given.keys() - labels.keys():
        raise InputError(f"has an {unknown('dimension of branches', name, labels)}", "weights")
    sets: list[BranchSet[object]] = []
    for name, values in labels.items():
        usual = _WEIGHTS.get(name, {})
        if name not in given and len(values) > 1:
            if sorted(map(str, values)) != sorted(map(str, usual)):
                raise InputError(
                    f"has the dimension '{name}', whose weights mcrisk does not know. If it has branches, give "
                    f"weights.{name} in hazard.forecast, for {listing(values)}"
                )
            used = listing(f"{value} ({usual[value]:g})" for value in values)
            note(f"{path.name} has no weights. For {name}, TNO's are used: {used}.", NoticeKind.ASSUMPTION)
        weights = given.get(name) or tuple(usual.get(value, 1) if len(values) > 1 else 1 for value in values)
        if len(weights) != len(values):
            raise InputError(f"has {len(weights)} weights for {listing(values)}", f"weights.{name}")
        check_weights(weights, f"weights.{name}")
        sets += [BranchSet(f"hazard.forecast.{name}", tuple(values), weights, name)] * (len(values) > 1)
    return tuple(sets)


def _years(path: Path, starts: list[datetime]) -> range:
    """Those in which the steps start."""
    years = range(starts[0].year, starts[0].year + len(starts))
    for year, start in zip(years, starts, strict=True):
        if abs((start - starts[0]).days - 365.25 * (year - years[0])) > 15:
            raise InputError(f"has a step that starts on {start:%Y-%m-%d}; steps must follow each other a year apart")
    if starts[0].month != 1:
        note(f"The years of {path.name} start in {starts[0]:%B}, and each is named after the year that it starts in.")
    return years


def _grid(x: Floats, y: Floats, used: Bools) -> Grid:
    east, north = (part[used] for part in np.meshgrid(x, y))
    if not geometry.within_rd(east, north).all():
        raise InputError("has x and y that are not RD coordinates in metres")
    steps = [np.abs(np.diff(axis)) for axis in (x, y)]
    if any(len(step) and (not step.min() or np.ptp(step) > 1e-3 * step.min()) for step in steps):
        raise InputError("needs evenly spaced x and y")
    known = [step[0] for step in steps if len(step)] or [1.0]  # one cell alone is a point
    sides = np.tile([known[0] / 1000, known[-1] / 1000], (len(east), 1))
    return Grid(*geometry.rd_to_lonlat(east, north), sides, np.full(len(east), _DEPTH))

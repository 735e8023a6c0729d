"""A gridded forecast: so many earthquakes of each magnitude in each cell, and perhaps in each year."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.logic_tree import BranchSet, OnBranch, Path
from mcrisk.hazard import geometry
from mcrisk.hazard.magnitudes import ListedMagnitudes
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import RuptureSet, Years
from mcrisk.hazard.seismicity.forecast_bins import STEP, magnitude_points

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LARGEST_WHOLE = 5000.0  # km across
_TILE = 30.0  # degrees


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a forecast: their centres, their `sides` in km to the east and north, and their depth."""

    lon: Floats
    lat: Floats
    sides: Floats
    depth: Floats


@dataclass(frozen=True)
class Forecast:
    """A gridded forecast, whose `rates` are events per year and are the mean over its `tree`.

    The rates have the shape (steps, cells, bins).

    It has a step for each of its `years`, or one for all time. `on_branches` gives a step on each path of the tree.
    Within a bin, magnitudes have the `b_value`, and are resolved to `magnitude_step`. Two forecasts are the same if
    these, their rates and their `keys` are.
    """

    digest: str
    keys: dict[str, Any] = field(compare=False)  # the table `hazard.forecast`, as the scenario file gives it
    grid: Grid = field(compare=False, repr=False)
    bins: Floats = field(compare=False, repr=False)  # rows of their lower and upper magnitude
    rates: Floats = field(compare=False, repr=False)
    years: range | None = field(default=None, compare=False)
    tree: tuple[BranchSet[object], ...] = field(default=(), compare=False, repr=False)
    on_branches: Callable[[int], list[OnBranch[Floats]]] | None = field(default=None, compare=False, repr=False)
    b_value: float = 1.0
    magnitude_step: float = STEP

    def step_of(self, year: int) -> int:
        """Return the index of a year along the first axis of the rates."""
        return self.years.index(year) if self.years else 0

    @cached_property
    def points(self) -> "tuple[Floats, csr_array]":
        """The magnitudes that stand for the bins with events, and a row of their shares for each bin."""
        magnitudes, shares = magnitude_points(self.bins, self.b_value, self.magnitude_step)
        used = np.flatnonzero(self.rates.any(axis=(0, 1)).astype(float) @ shares)
        return magnitudes[used], shares[:, used]

    def ruptures(self) -> Iterator["GridRuptures"]:
        """Yield the events of its first year: a set for each depth, and for each tile of a very large forecast."""
        layers, layer = np.unique(np.column_stack([self.grid.depth, self._tiles()]), axis=0, return_inverse=True)
        for number, depth in enumerate(layers[:, 0].tolist()):
            cells = np.flatnonzero(layer == number)
            mechanisms = (Mechanism(depth, self.keys.get("rake", 0), 1),)
            common = "forecast", self._outline(cells), ListedMagnitudes((), ()), mechanisms
            each = GridRuptures(*common, region=self.keys.get("region"), forecast=self, cells=cells, years=())
            yield each.during(((self.years[0] if self.years else 0, 1.0),))

    def _tiles(self) -> Floats:
        """Return each cell's tile. A global forecast fits no plane, and in tiles its far cells can be left out."""
        lon, lat = self.grid.lon, self.grid.lat
        if geometry.great_circle(lon[0], lat[0], lon, lat).max() < _LARGEST_WHOLE:
            return np.zeros(len(lon))
        return np.asarray(lon % 360 // _TILE + 360 * (lat // _TILE))

    def _outline(self, cells: Ints) -> Floats:
        grid = self.grid
        centre = geometry.centre_of(grid.lon[cells], grid.lat[cells])
        points = geometry.project(grid.lon[cells], grid.lat[cells], *centre)
        corners = points[:, None] + grid.sides[cells, None] * [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
        hull = shapely.orient_polygons(shapely.multipoints(corners.reshape(-1, 2)).convex_hull)
        return np.column_stack(geometry.unproject(shapely.get_coordinates(hull)[:-1], *centre))


@dataclass(frozen=True, eq=False, kw_only=True)
class GridRuptures(RuptureSet):
    """Point ruptures that are uniform within each of some `cells` of a forecast.

    Where they lie may depend on their magnitude.
    """

    forecast: Forecast
    cells: Ints
    years: Years

    @property
    def has_events(self) -> bool:
        """Always true, since a year without events may be followed by one that has some."""
        return True

    def during(self, years: Years) -> "GridRuptures":
        changed = replace(self, years=years)
        totals = ListedMagnitudes(tuple(self.forecast.points[0].tolist()), tuple(changed.rates.sum(axis=0).tolist()))
        return replace(changed, magnitudes=totals)

    @cached_property
    def rates(self) -> Floats:
        """The number of events in its `years`, with the shape (cells, magnitudes)."""
        whole = self.forecast
        by_bin = sum(factor * whole.rates[whole.step_of(year), self.cells].astype(float) for year, factor in self.years)
        return np.asarray(by_bin @ whole.points[1])

    def on_branches(self) -> list[tuple[Path, Floats]]:
        """Return each path through the forecast's logic tree with the `rates` on that path."""
        if (whole := self.forecast).on_branches is None:
            return [((), self.rates)]
        by_bin: dict[Path, FloatOrArray] = defaultdict(float)
        for year, factor in self.years:
            for rates, path, _ in whole.on_branches(whole.step_of(year)):
                by_bin[path] += factor * rates[self.cells].astype(float)
        return [(path, rates @ whole.points[1]) for path, rates in by_bin.items()]

    def centres_from(self, lon: float, lat: float) -> Floats:
        """Return the centres of the cells on the equal-area plane around a site, in km."""
        self.project_outline(lon, lat)  # which refuses the far side of the earth
        return geometry.project(self.forecast.grid.lon[self.cells], self.forecast.grid.lat[self.cells], lon, lat)

    @property
    def sides(self) -> Floats:
        """The sides of each cell in km, to the east and to the north."""
        return self.forecast.grid.sides[self.cells]

"""The cells of a gridded forecast: one for each magnitude in each band of distance.

To keep the two apart, a cell of the forecast's own grid is called a square here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.simulation.earthquakes.cells import Observers, narrow_sets
from mcrisk.simulation.earthquakes.epicentre_cells import PointRuptureCells
from mcrisk.simulation.earthquakes.mesh import find_distance_band


@dataclass(frozen=True, kw_only=True)
class GridCells(PointRuptureCells):
    """An earthquake chooses a square of its cell in proportion to its rate, and is uniformly distributed over it.

    The squares of cell i divide the interval from i to i + 1. Part j of those intervals ends at
    `cumulative_shares[j]`, and belongs to the square with the number `square[j]`.
    """

    cumulative_shares: Floats
    square: Ints
    square_centres: Floats  # in km on the plane: shape (squares, 2)
    square_sides: Floats
    nearest: Floats  # the range of each cell's distances, in km on the plane
    farthest: Floats

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        grids = list(narrow_sets(sets, GridRuptures).values())
        by_grid: list[_CellsOfGrid] = []
        first_cell = first_square = 0
        for grid in grids:
            cells = _divide_grid(grid, observers, first_cell, first_square)
            by_grid.append(cells)
            first_cell += len(cells.rates)
            first_square += len(cells.square_centres)
        grid_of_cell = np.repeat(np.arange(len(grids)), [len(cells.rates) for cells in by_grid])
        magnitude = np.concatenate([cells.magnitude for cells in by_grid])
        depth, rake = np.transpose([(grid.mechanisms[0].depth, grid.mechanisms[0].rake) for grid in grids])
        return cls(
            observers=observers,
            rates=np.concatenate([cells.rates for cells in by_grid]),
            rupture_set=np.array(list(sets))[grid_of_cell],
            lower_magnitude=magnitude,
            upper_magnitude=magnitude,
            b_value=np.ones(len(magnitude)),  # has no effect in a bin of no width
            mechanism=grid_of_cell,  # each grid has one mechanism
            depth=depth,
            rake=rake,
            cumulative_shares=np.concatenate([cells.cumulative_shares for cells in by_grid]),
            square=np.concatenate([cells.square for cells in by_grid]),
            square_centres=np.concatenate([cells.square_centres for cells in by_grid]),
            square_sides=np.concatenate([grid.sides for grid in grids]),
            nearest=np.concatenate([cells.nearest for cells in by_grid]),
            farthest=np.concatenate([cells.farthest for cells in by_grid]),
        )

    def draw_epicentres(self, cell: Ints, uniforms: Floats) -> Floats:
        # The margin keeps the rounding of the sums from choosing a square of the next cell.
        position = cell + uniforms[:, 1].clip(1e-7, 1 - 1e-7)
        square = self.square[np.searchsorted(self.cumulative_shares, position)]
        return np.asarray(self.square_centres[square] + self.square_sides[square] * (uniforms[:, 2:4] - 0.5))

    def distance_range(self, cell: Ints) -> tuple[Floats, Floats]:
        return self.nearest[cell], self.farthest[cell]


class _CellsOfGrid(NamedTuple):
    """What one rupture set adds to the fields of `GridCells`."""

    rates: Floats
    magnitude: Floats
    nearest: Floats
    farthest: Floats
    cumulative_shares: Floats
    square: Ints
    square_centres: Floats


def _divide_grid(grid: GridRuptures, observers: Observers, first_cell: int, first_square: int) -> _CellsOfGrid:
    """Return the cells of one rupture set, whose cells and squares are numbered from the given ones."""
    centres = grid.centres_from(*observers.centre)
    distance = observers.remoteness(centres)
    half_diagonal = geometry.plane_radius(grid.sides) / 2

    # Sort the squares by distance, and number the bands that hold any.
    order = np.argsort(distance, kind="stable")
    _, band_of_square = np.unique(find_distance_band(distance[order]), return_inverse=True)
    band_starts = np.flatnonzero(np.diff(band_of_square, prepend=-1))
    band_count = len(band_starts)
    nearest = np.minimum.reduceat((distance - half_diagonal)[order], band_starts).clip(0)
    farthest = np.maximum.reduceat((distance + half_diagonal)[order], band_starts)

    # List every pair of a magnitude and a square that has a rate. The pairs of one cell follow each other.
    rate_table = grid.rates[order].T
    magnitude_number, sorted_square = np.nonzero(rate_table)
    pair_rates = rate_table[magnitude_number, sorted_square]
    cell_keys, cell = np.unique(magnitude_number * band_count + band_of_square[sorted_square], return_inverse=True)
    cell_rates = np.asarray(np.bincount(cell, pair_rates), dtype=float)
    magnitude_of_cell, band_of_cell = np.divmod(cell_keys, band_count)
    return _CellsOfGrid(
        rates=cell_rates,
        magnitude=grid.forecast.points[0][magnitude_of_cell],
        nearest=nearest[band_of_cell],
        farthest=farthest[band_of_cell],
        cumulative_shares=first_cell + np.cumsum(pair_rates / cell_rates[cell]),
        square=first_square + order[sorted_square],
        square_centres=centres,
    )

"""Rates of exceedance from very many lognormal ground motions.

In Eq. (1.6), the probability of exceedance depends on a rupture only through μ and σ. The rate of each node is
therefore first split between the neighbouring points of a grid in μ and ln σ, with the weights of bilinear
interpolation. Eq. (1.5) is then evaluated once for each grid point, and not for each node.

`sum_exceedance_rates` uses a fine grid, for the hazard curve of one site. `MomentTable` uses a coarser grid, and keeps
its values for further sites and sources.
"""

from collections.abc import Callable
from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.units import LEVEL_STEP, LN_LEVELS
from mcrisk.hazard.ground_motion.site_motion import Residual

_FINEST_LN_LEVELS = np.linspace(LN_LEVELS[0], LN_LEVELS[-1], 10 * len(LN_LEVELS) - 9)
_LN_SIGMA_STEP = 0.004
_CERTAIN_EPSILON = -9  # a smaller residual is always exceeded
_IMPOSSIBLE_EPSILON = 20  # beyond this residual lie denormal numbers, which are slow

_TABLE_LN_MEDIANS = np.arange(-640, 201) / 40
_TABLE_LN_MEDIAN_STEP = _TABLE_LN_MEDIANS[1] - _TABLE_LN_MEDIANS[0]
_TABLE_LN_SIGMA_STEP = 0.012
_MIN_SINGLE_PRECISION = 1e-22  # times a rate, a smaller probability would be denormal in single precision


class _GridWeights(NamedTuple):
    """The grid points around each ground motion, and their weights. Both have the shape (2 or 4, motions).

    The grid has a row for each σ and a column for each μ. Its points are numbered row by row.
    """

    points: Ints
    weights: Floats


def choose_ln_levels(residual: Residual) -> Floats:
    """Return the levels of the hazard curve of one site.

    Without scatter, the curve has steps. The levels are then ten times closer, so that no step is smeared over a level
    close by.
    """
    return LN_LEVELS if residual.truncation else _FINEST_LN_LEVELS


def sum_exceedance_rates(ln_median: Floats, sigma: Floats, rates: Floats, residual: Residual) -> Floats:
    """Return the annual rates of exceedance at `choose_ln_levels`, for each row of the motions' annual `rates`.

    The grid in μ is the grid of levels, so for each σ the sum over μ is a convolution.
    """
    ln_levels = choose_ln_levels(residual)
    column = np.clip((ln_median - ln_levels[0]) / (ln_levels[1] - ln_levels[0]), 0, len(ln_levels) - 1.001)
    first_column = int(column.min())
    min_sigma = sigma.min()
    row = np.log(sigma / min_sigma) / _LN_SIGMA_STEP * (residual.truncation > 0)  # without scatter, σ has no effect
    row_count = int(row.max()) + 2
    column_count = int(column.max()) + 2 - first_column
    points, weights = _split_between_points(row, column - first_column, column_count)
    curves = np.zeros((len(rates), len(ln_levels)))
    for curve, motion_rates in zip(curves, rates, strict=True):
        if not motion_rates.any():
            continue
        grid_rates = np.bincount(points.ravel(), (weights * motion_rates).ravel(), row_count * column_count)
        grid_rates = grid_rates.reshape(row_count, column_count)
        for number in np.flatnonzero(grid_rates.any(axis=1)):
            row_sigma = min_sigma * np.exp(number * _LN_SIGMA_STEP)
            _add_convolution(curve, grid_rates[number], first_column, LEVEL_STEP / row_sigma, residual)
    return curves


def _add_convolution(curve: Floats, median_rates: Floats, first_level: int, step: float, residual: Residual) -> None:
    """Add to `curve` the rates of exceedance from motions with one σ.

    `median_rates[i]` is the rate of the motions whose median is level number `first_level + i`. `step` is the distance
    between two levels, in units of σ.
    """
    first, last = np.flatnonzero(median_rates)[[0, -1]]
    median_rates = median_rates[first : last + 1]
    levels_below = min(int(min(residual.truncation, -_CERTAIN_EPSILON) / step) + 1, len(curve))
    levels_above = min(int(min(residual.truncation, _IMPOSSIBLE_EPSILON) / step) + 1, len(curve))
    rates = np.convolve(median_rates, residual.survival(np.arange(-levels_below, levels_above + 1) * step))
    start = first_level + first - levels_below  # the number of the level of rates[0], which can be negative
    # At a level that lies more than `levels_below` under a median, the whole rate of that median counts.
    rates[: len(median_rates) - 1] += np.cumsum(median_rates[:0:-1])[::-1]
    curve[: max(start, 0)] += median_rates.sum()
    curve[max(start, 0) : start + len(rates)] += rates[max(-start, 0) : len(curve) - start]


class MomentTable:
    """A function of μ and σ that is interpolated from a table, such as the probabilities of exceeding some levels.

    `function` takes an array of ln(median) and one σ, and returns an array of shape (medians, outputs). Each row of the
    table is computed when it is first needed.
    """

    def __init__(self, function: Callable[[Floats, float], Floats]) -> None:
        self._function = function
        self._rows: dict[tuple[float, type[np.floating]], Floats] = {}

    @classmethod
    def of_exceedance(cls, ln_levels: Floats, residual: Residual) -> "MomentTable":
        """Return the table of the probabilities of exceeding these levels, Eq. (1.5)."""

        def compute_exceedance(ln_medians: Floats, sigma: float) -> Floats:
            epsilon = (ln_levels - ln_medians[:, None]) / sigma
            probabilities = 1.0 * (epsilon < 0)
            is_uncertain = (epsilon > _CERTAIN_EPSILON) & (epsilon < _IMPOSSIBLE_EPSILON)
            is_uncertain &= np.abs(epsilon) <= residual.truncation
            probabilities[is_uncertain] = residual.survival(epsilon[is_uncertain])
            return probabilities

        return cls(compute_exceedance)

    def sum_by_group(
        self,
        ln_median: Floats,
        sigma: Floats,
        rates: Floats,
        group: Ints,
        group_count: int,
        dtype: type[np.floating] = np.float64,
    ) -> Floats:
        """Return the sum of rate times function over the motions of each group, with the shape (groups, outputs)."""
        from scipy.sparse import csc_array

        (points, weights), first_row = self._locate(ln_median, sigma)
        columns = len(_TABLE_LN_MEDIANS)
        shape = group_count, (points.max() // columns + 1) * columns
        grid_rates = csc_array(((weights * rates).ravel(), (np.tile(group, len(points)), points.ravel())), shape, dtype)
        used_rows = np.flatnonzero(np.diff(grid_rates.indptr[::columns])).tolist()
        sums_by_row = (
            grid_rates[:, row * columns : (row + 1) * columns] @ self._get_row(first_row + row, dtype)
            for row in used_rows
        )
        return np.asarray(reduce(iadd, sums_by_row))

    def interpolate(self, ln_median: Floats, sigma: Floats) -> Floats:
        """Return the function for each motion, with the shape (motions, outputs)."""
        (points, weights), first_row = self._locate(ln_median, sigma)
        row_count = points.max() // len(_TABLE_LN_MEDIANS) + 1
        values = np.vstack([self._get_row(first_row + row) for row in range(row_count)])
        return np.asarray(np.einsum("pm,pmo->mo", weights, values[points]))

    @staticmethod
    def _locate(ln_median: Floats, sigma: Floats) -> tuple[_GridWeights, float]:
        """Return the grid points around each motion, and the number of the row from which those points are counted.

        If σ is the same for all motions, it gets a row of its own, whose number is not an integer.
        """
        columns = len(_TABLE_LN_MEDIANS)
        row = np.log(sigma) / _TABLE_LN_SIGMA_STEP
        first_row = float(np.floor(row.min()) if np.ptp(row) else row[0])
        column = np.clip((ln_median - _TABLE_LN_MEDIANS[0]) / _TABLE_LN_MEDIAN_STEP, 0, columns - 1.001)
        return _split_between_points(row - first_row, column, columns), first_row

    def _get_row(self, number: float, dtype: type[np.floating] = np.float64) -> Floats:
        """Return the function at every median of the table, for the σ of this row."""
        if (number, dtype) not in self._rows:
            variance = np.exp(2 * number * _TABLE_LN_SIGMA_STEP)
            # Splitting a median between two grid points has already added this much variance.
            added_variance = _TABLE_LN_MEDIAN_STEP**2 / 6
            values = self._function(_TABLE_LN_MEDIANS, float(np.sqrt(max(variance - added_variance, variance / 4))))
            if dtype is not np.float64:
                values = (values * (values > _MIN_SINGLE_PRECISION)).astype(dtype)
            self._rows[number, dtype] = values
        return self._rows[number, dtype]


def _split_between_points(row: Floats, column: Floats, column_count: int) -> _GridWeights:
    """Return the four grid points around each position, or two if all positions lie on the first row."""
    lower_row = row.astype(int)
    lower_column = column.astype(int)
    row_fraction = row - lower_row
    column_fraction = column - lower_column
    if not row.any():
        return _GridWeights(lower_column + np.array([[0], [1]]), np.array([1 - column_fraction, column_fraction]))
    weights = np.array([1 - row_fraction, row_fraction])[:, None] * np.array([1 - column_fraction, column_fraction])
    neighbours = np.array([[0], [1], [column_count], [column_count + 1]])
    return _GridWeights(lower_row * column_count + lower_column + neighbours, weights.reshape(4, -1))

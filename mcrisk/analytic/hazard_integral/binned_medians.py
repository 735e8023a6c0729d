"""Rates of exceedance from very many lognormal motions, by first gathering their medians and sigmas on a grid.

Each motion is split between its neighbouring grid points, in both median and sigma.
"""

from collections.abc import Callable
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.units import LEVEL_STEP, LN_LEVELS
from mcrisk.hazard.ground_motion.site_motion import Residual

_FINEST = np.linspace(LN_LEVELS[0], LN_LEVELS[-1], 10 * len(LN_LEVELS) - 9)
_SIGMA_STEP = 0.004  # in ln(sigma)
_CERTAIN, _NEVER = -9, 20  # scores; beyond the second lie denormal numbers, which are slow
_LEAST_SINGLE = 1e-22  # a chance; times a rate, a smaller one would be denormal in single precision
_TABLE_MEDIANS, _TABLE_SIGMA_STEP = np.arange(-640, 201) / 40, 0.012


def choose_ln_levels(residual: Residual) -> Floats:
    """Without scatter a curve has steps, which must not be smeared over a level close by."""
    return LN_LEVELS if residual.truncation else _FINEST


def sum_exceedance_rates(ln_median: Floats, sigma: Floats, rates: Floats, residual: Residual) -> Floats:
    """For each row of rates, those at the `choose_ln_levels`: fine enough for a truncated curve's corners."""
    levels = choose_ln_levels(residual)
    level = np.clip((ln_median - levels[0]) / (levels[1] - levels[0]), 0, len(levels) - 1.001)
    lowest, spread = int(level.min()), np.log(sigma / sigma.min()) / _SIGMA_STEP * (residual.truncation > 0)
    shape = int(spread.max()) + 2, int(level.max()) + 2 - lowest
    corners, shares = _corners(spread, level - lowest, shape[1])
    found = np.zeros((len(rates), len(levels)))
    for total, weights in zip(found, rates, strict=True):
        if not weights.any():
            continue
        rows = np.bincount(corners.ravel(), (shares * weights).ravel(), shape[0] * shape[1]).reshape(shape)
        for row in np.flatnonzero(rows.any(axis=1)):
            step = LEVEL_STEP / (sigma.min() * np.exp(row * _SIGMA_STEP))
            _add_convolved(total, rows[row], lowest, step, residual)
    return found


def _add_convolved(total: Floats, medians: Floats, lowest: int, step: float, residual: Residual) -> None:
    """`step` is that of the levels, in sigmas. Far enough below a median, all of its rate counts."""
    (first, last), cut = np.flatnonzero(medians)[[0, -1]], residual.truncation
    below, above = (min(int(min(cut, score) / step) + 1, len(total)) for score in (-_CERTAIN, _NEVER))
    medians, start = medians[first : last + 1], lowest + first - below
    rates = np.convolve(medians, residual.survival(np.arange(-below, above + 1) * step))
    rates[: len(medians) - 1] += np.cumsum(medians[:0:-1])[::-1]
    total[: max(start, 0)] += medians.sum()
    total[max(start, 0) : start + len(rates)] += rates[max(-start, 0) : len(total) - start]


class MomentTable:
    """A `function` of ln(median) and sigma with many outputs, such as the chance to exceed each of some levels."""

    def __init__(self, function: Callable[[Floats, float], Floats]) -> None:
        self.function, self.rows = function, dict[tuple[float, type], Floats]()

    @classmethod
    def of_exceedance(cls, ln_levels: Floats, residual: Residual) -> "MomentTable":
        def exceedance(ln_medians: Floats, sigma: float) -> Floats:
            scores = (ln_levels - ln_medians[:, None]) / sigma
            chances = 1.0 * (scores < 0)
            between = (np.abs(scores) <= residual.truncation) & (scores > _CERTAIN) & (scores < _NEVER)
            chances[between] = residual.survival(scores[between])
            return chances

        return cls(exceedance)

    def sum_by_group(
        self,
        ln_median: Floats,
        sigma: Floats,
        weights: Floats,
        group: Ints,
        groups: int,
        dtype: type[np.floating] = np.float64,
    ) -> Floats:
        """The weighted sum of the function over each group of motions: shape (groups, outputs)."""
        from scipy.sparse import csc_array

        corners, shares, least = self._around(ln_median, sigma)
        size = len(_TABLE_MEDIANS)
        shape = groups, (corners.max() // size + 1) * size
        matrix = csc_array(((shares * weights).ravel(), (np.tile(group, len(corners)), corners.ravel())), shape, dtype)
        used = np.flatnonzero(np.diff(matrix.indptr[::size])).tolist()
        parts = (matrix[:, i * size : (i + 1) * size] @ self._row(least + i, dtype) for i in used)
        return np.asarray(reduce(iadd, parts))

    def interpolate(self, ln_median: Floats, sigma: Floats) -> Floats:
        """Shape (motions, outputs)."""
        corners, shares, least = self._around(ln_median, sigma)
        rows = np.vstack([self._row(least + i) for i in range(corners.max() // len(_TABLE_MEDIANS) + 1)])
        return np.asarray(np.einsum("cm,cmo->mo", shares, rows[corners]))

    @staticmethod
    def _around(ln_median: Floats, sigma: Floats) -> tuple[Any, Floats, float]:
        """With the number of the first row, that the corners count from. A constant sigma gets a row of its own."""
        size, step, spread = (
            len(_TABLE_MEDIANS),
            _TABLE_MEDIANS[1] - _TABLE_MEDIANS[0],
            np.log(sigma) / _TABLE_SIGMA_STEP,
        )
        least = float(np.floor(spread.min()) if np.ptp(spread) else spread[0])
        return *_corners(spread - least, np.clip((ln_median - _TABLE_MEDIANS[0]) / step, 0, size - 1.001), size), least

    def _row(self, number: float, dtype: type[np.floating] = np.float64) -> Floats:
        if (number, dtype) not in self.rows:
            # Splitting a median between two points has already added this much variance.
            added = (_TABLE_MEDIANS[1] - _TABLE_MEDIANS[0]) ** 2 / 6
            variance = np.exp(2 * number * _TABLE_SIGMA_STEP)
            row = self.function(_TABLE_MEDIANS, float(np.sqrt(max(variance - added, variance / 4))))
            self.rows[number, dtype] = row if dtype is np.float64 else (row * (row > _LEAST_SINGLE)).astype(dtype)
        return self.rows[number, dtype]


def _corners(row: Floats, column: Floats, columns: int) -> tuple[Any, Floats]:
    """The four grid points around each position, and their shares; or two, if all lie on the first row."""
    top, left = row.astype(int), column.astype(int)
    down, right = row - top, column - left
    if not row.any():
        return left + np.array([[0], [1]]), np.array([1 - right, right])
    shares = np.array([1 - down, down])[:, None] * np.array([1 - right, right])
    return top * columns + left + np.array([[0], [1], [columns], [columns + 1]]), shares.reshape(4, -1)

"""FORM on two variables at many sites at once, Eqs. (6.1) to (6.4). The capacity has one shape, but its own scale."""

import numpy as np

from mcrisk.analytic.form.basic_variables import compute_load_variate
from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import FAR, Floats

_JUMP_WIDTH = 1e-9  # in ln(level); points this far to either side of a corner turn a jump into a straight segment
_STEP = 0.025  # in ln(level), between the points of the limit state
_REACH = 20.0  # in ln(level), to either side of 1 g
_BLOCK = 2000  # sites, which bounds the memory


class LoadVariates:
    """The variate u_S of Eq. (6.1) at many sites, from a row of exceedance rates at equally spaced ln(levels)."""

    def __init__(self, ln_levels: Floats, rates: Floats) -> None:
        self._first = float(ln_levels[0])
        self._step = float(ln_levels[1] - ln_levels[0])
        self._table = np.clip(compute_load_variate(rates), -FAR, FAR)

    def at(self, sites: slice, ln_levels: Floats) -> Floats:
        """Return u_S at a row of levels for each of these sites. Beyond the table, the hazard curve is flat."""
        table = self._table[sites]
        last = table.shape[1] - 1
        positions = np.clip((ln_levels - self._first) / self._step, 0, last)
        left = np.minimum(positions.astype(int), last - 1)
        at_left = np.take_along_axis(table, left, axis=1)
        at_right = np.take_along_axis(table, left + 1, axis=1)
        return np.asarray(at_left + (positions - left) * (at_right - at_left))


def compute_sensitivity_factors(loads: LoadVariates, fragility: Fragility, ln_scales: Floats) -> tuple[Floats, Floats]:
    """Return α_R and α_S at each site, where the capacity is that of `fragility` times exp(`ln_scales`).

    Both are NaN where failure is impossible or certain.
    """
    corners = fragility.knots
    regular = np.arange(-_REACH, _REACH, _STEP)
    ln_levels = np.union1d(regular, np.concatenate([corners - _JUMP_WIDTH, corners + _JUMP_WIDTH]))
    u_r = np.clip(fragility.variate(ln_levels), -FAR, FAR)
    # Beyond both ends the hazard curve is flat, while the capacity runs on.
    u_r = np.r_[-FAR, u_r, FAR]
    ln_levels = np.r_[ln_levels[0], ln_levels, ln_levels[-1]]

    alphas = np.empty((2, len(ln_scales)))
    for start in range(0, len(ln_scales), _BLOCK):
        sites = slice(start, start + _BLOCK)
        shifts = ln_scales[sites, None]
        window = _find_search_window(loads, sites, ln_levels, shifts, u_r)
        alphas[:, sites] = _search_segments(loads.at(sites, ln_levels[window] + shifts), u_r[window])
    return alphas[0], alphas[1]


def _find_search_window(loads: LoadVariates, sites: slice, ln_levels: Floats, shifts: Floats, u_r: Floats) -> slice:
    """Return the points between which the design points of all these sites lie.

    The limit state passes u_R = 0 at some u_S. So |u_R| of the design point is at most that |u_S|, with the other sign.
    """
    above_median = int(np.argmax(u_r >= 0))
    around_median = loads.at(sites, ln_levels[above_median - 1 : above_median + 1] + shifts)
    lowest = -np.clip(around_median.max(), 0, FAR - 1)
    highest = -np.clip(around_median.min(), 1 - FAR, 0)
    first = int(np.argmax(u_r >= lowest)) - 1
    last = int(np.argmax(u_r > highest))
    return slice(first, last + 1)


def _search_segments(u_s: Floats, u_r: Floats) -> tuple[Floats, Floats]:
    """Return α_R and α_S at the point nearest to the origin, for a limit state in each row of `u_s`."""
    steps_s = np.diff(u_s, axis=1)
    steps_r = np.diff(u_r)
    squared_lengths = np.maximum(steps_s**2 + steps_r**2, 1e-300)
    fractions = np.clip(-(u_s[:, :-1] * steps_s + u_r[:-1] * steps_r) / squared_lengths, 0, 1)
    nearest_s = u_s[:, :-1] + fractions * steps_s
    nearest_r = u_r[:-1] + fractions * steps_r
    rows = np.arange(len(u_s))
    best = np.argmin(nearest_s**2 + nearest_r**2, axis=1)  # Eq. (6.2)
    design_s = nearest_s[rows, best]
    design_r = nearest_r[rows, best]
    beta = np.copysign(np.hypot(design_s, design_r), design_s - design_r)  # Eq. (6.3)

    # Where the design point is the origin, the direction is that of the normal to its segment.
    at_origin = np.abs(beta) <= 1e-6
    divisor = np.where(at_origin, np.sqrt(squared_lengths[rows, best]), beta)
    divisor[np.abs(beta) >= FAR - 1] = np.nan
    alpha_r = np.where(at_origin, steps_s[rows, best], -design_r) / divisor  # Eq. (6.4)
    alpha_s = np.where(at_origin, -steps_r[best], -design_s) / divisor
    return alpha_r.round(9) + 0.0, alpha_s.round(9) + 0.0  # adding 0.0 removes the sign of -0.0

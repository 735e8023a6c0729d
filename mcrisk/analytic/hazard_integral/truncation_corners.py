"""Exact rates of exceedance where a truncated residual puts corners in the hazard curve.

With a truncated residual, each rupture has a largest possible motion, and its rate falls to zero there. A regular grid
of levels smears that corner. This matters when a steep fragility curve starts close to it.
"""

import numpy as np

from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.ground_motion.site_motion import Residual

_MAX_RUPTURES = 200_000
_MAX_EVALUATIONS = 10**7  # pairs of a rupture and a level
_TOLERANCE = 5e-4  # relative, of a rate
_NARROWEST_STEP = 1e-7  # in ln(level)


def blur(rates: Floats) -> Floats:
    """Return the rates on a regular grid, smeared at least twice as much as the grid has smeared them already.

    This is the second perturbation of Eq. (5.5).
    """
    return np.convolve(np.pad(rates, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")


class StrongestRuptures:
    """The ruptures that can cause the largest ground motions, under a residual that is truncated.

    Where ln(level) lies above `complete_above`, no other rupture contributes.
    """

    def __init__(self, residual: Residual) -> None:
        self.residual = residual
        self.complete_above = -np.inf
        self._rows = np.empty((3, 0))  # the largest ln(motion), sigma and the annual rate

    def add(self, ln_median: Floats, sigma: Floats, rates: Floats) -> None:
        """Add ruptures with these annual rates, and keep the strongest of all in falling order."""
        rows = np.hstack([self._rows, [ln_median + self.residual.truncation * sigma, sigma, rates]])
        rows = rows[:, np.argsort(-rows[0], kind="stable")]
        if rows.shape[1] > _MAX_RUPTURES:
            self.complete_above = max(self.complete_above, float(rows[0, _MAX_RUPTURES]))
        self._rows = rows[:, :_MAX_RUPTURES]

    def count_reaching(self, ln_levels: Floats) -> Ints:
        """Return the number of ruptures that can reach each level."""
        return np.searchsorted(-self._rows[0], -ln_levels, side="right")

    def exceedance_rates(self, ln_levels: Floats) -> Floats:
        """Return the annual rate at which these ruptures exceed each level, summed by Eq. (1.6) without a grid."""
        rates = np.empty(len(ln_levels))
        for i, count in enumerate(self.count_reaching(ln_levels)):
            ln_largest, sigma, rupture_rates = self._rows[:, :count]
            epsilon = self.residual.truncation - (ln_largest - ln_levels[i]) / sigma
            rates[i] = rupture_rates @ self.residual.survival(epsilon)
        return rates


def sharpen(ln_levels: Floats, rates: Floats, ruptures: StrongestRuptures) -> tuple[RateCurve, RateCurve]:
    """Return the hazard curve with exact rates around its corners, and a copy that is blurred everywhere else.

    `rates` are those on the regular grid `ln_levels`. The two curves differ by more than the error that remains.
    """
    blurred = blur(rates)
    is_corner = np.abs(blurred - rates) > _TOLERANCE * rates
    is_corner = np.convolve(is_corner, np.ones(5), mode="same") > 0  # two levels on either side count too
    is_corner &= ln_levels > ruptures.complete_above
    # The highest levels come first, because they need the fewest ruptures and have the largest relative errors.
    evaluations = np.cumsum((ruptures.count_reaching(ln_levels) * is_corner)[::-1])[::-1]
    is_exact = is_corner & (evaluations <= _MAX_EVALUATIONS)
    exact = ruptures.exceedance_rates(ln_levels[is_exact])
    rates = rates.copy()
    rates[is_exact] = exact
    blurred[is_exact] = exact

    has_exact_ends = is_exact[:-1] & is_exact[1:]
    ends = np.stack([ln_levels[:-1], ln_levels[1:]])[:, has_exact_ends]
    end_rates = np.stack([rates[:-1], rates[1:]])[:, has_exact_ends]
    added_levels, added_rates = _bisect(ends, end_rates, ruptures)
    all_levels = np.r_[ln_levels, added_levels]
    order = np.argsort(all_levels)
    sharp_curve = RateCurve.trimmed(all_levels[order], np.r_[rates, added_rates][order])
    blurred_curve = RateCurve.trimmed(all_levels[order], np.r_[blurred, added_rates][order])
    return sharp_curve, blurred_curve


def _bisect(ends: Floats, end_rates: Floats, ruptures: StrongestRuptures) -> tuple[Floats, Floats]:
    """Return levels and exact rates within intervals, until log-log interpolation follows the curve.

    `ends` and `end_rates` have a row for the lower ends and a row for the upper ends.
    """
    levels: list[Floats] = [np.empty(0)]
    rates: list[Floats] = [np.empty(0)]
    evaluations = 0
    while ends.size and evaluations < _MAX_EVALUATIONS and ends[1, 0] - ends[0, 0] > _NARROWEST_STEP:
        middle = midpoints(ends)[0]
        exact = ruptures.exceedance_rates(middle)
        evaluations += int(ruptures.count_reaching(middle).sum())
        levels.append(middle)
        rates.append(exact)
        interpolated = np.sqrt(end_rates[0] * end_rates[1])
        needs_halving = (np.abs(interpolated - exact) > _TOLERANCE * exact) | (end_rates[0] > 2 * end_rates[1])
        ends = _halve_intervals(ends, middle)[:, np.tile(needs_halving, 2)]
        end_rates = _halve_intervals(end_rates, exact)[:, np.tile(needs_halving, 2)]
    return np.concatenate(levels), np.concatenate(rates)


def _halve_intervals(ends: Floats, middle: Floats) -> Floats:
    """Return the two ends of all lower halves, followed by those of all upper halves."""
    return np.hstack([[ends[0], middle], [middle, ends[1]]])

"""From weighted earthquakes to the distribution of the year's largest ground motion: Eqs. (2.9) and (2.10).

The probability that the largest ground motion exceeds a level is 1 − exp(−λ). A sample gives the rate λ without bias,
but the exponential is not linear, so noise in the rate lowers the probability. This matters where earthquakes that can
cause a failure are frequent. There the sampler adds targets for the year's largest ground motion, and removes the bias.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mcrisk.building.fragility import Fragility, Tabulated
from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.importance.density import DEFENSIVE_SHARE, CellGroups, bin_residual

_LN_LEVEL_STEP = 0.05
_LN_LEVELS = np.arange(-20, 12, _LN_LEVEL_STEP)
# Where a probability of failure is below this share of its rate, a density that suits the rate wastes its samples.
_SATURATION = 0.9
_STRONGEST_PER_YEAR = 10.0  # the largest ground motion of a year is one of about this many earthquakes


def probability_of_being_largest(ln_motion: Floats, rates: Floats) -> Floats:
    """Return A_i of Eq. (2.9): the probability that each earthquake occurs in a year, and that no larger one does.

    The arrays have the shape (blocks, earthquakes). Each earthquake is a Poisson source with its annual rate r_i,
    and it competes only with those in its own block.
    """
    descending = np.argsort(-ln_motion)
    sorted_rates = np.take_along_axis(rates, descending, axis=1)
    rate_of_larger = np.empty_like(rates)
    np.put_along_axis(rate_of_larger, descending, np.cumsum(sorted_rates, axis=1) - sorted_rates, axis=1)
    return np.asarray(np.exp(-rate_of_larger) * -np.expm1(-rates))


def jackknife_correction(ln_motion: Floats, rates: Floats, p_largest: Floats) -> Floats:
    """Return what Eq. (2.10) adds to A_i, which is given as `p_largest`. Each block consists of two independent halves.

    The bias is proportional to the variance of the sampled rates, which is twice as large in a half as in the whole
    block. The block's bias therefore equals the mean result of its halves minus its own result (Quenouille 1956).
    """
    shape_in_halves = (2 * len(rates), -1)
    within_half = probability_of_being_largest(ln_motion.reshape(shape_in_halves), 2 * rates.reshape(shape_in_halves))
    return p_largest - within_half.reshape(rates.shape) / 2


@dataclass(frozen=True, eq=False)
class RoughHazard:
    """The sampler's own rough hazard curve. It only plans the sampling, and is no part of any estimate."""

    rates: Floats  # per year, of the ground motions in the bin just below each of `_LN_LEVELS`

    @classmethod
    def of(cls, groups: CellGroups, residual: Residual) -> Self:
        """Return the hazard curve that follows from the typical ground motion of each group of cells."""
        bins = bin_residual(groups, residual)
        steps = np.ceil((bins.ln_motions - _LN_LEVELS[0]) / _LN_LEVEL_STEP)
        level_number = steps.clip(0, len(_LN_LEVELS) - 1).astype(int)
        rates = np.bincount(level_number.ravel(), np.outer(groups.rates, bins.probabilities).ravel(), len(_LN_LEVELS))
        return cls(np.asarray(rates, dtype=float))

    @property
    def exceedance_rates(self) -> Floats:
        """The annual rate of the ground motions above each level."""
        return np.append(np.cumsum(self.rates[:0:-1])[::-1], 0)

    def needs_bias_control(self, curves: list[Fragility], block_size: int, allowed_bias: float) -> bool:
        """Return whether failures are so frequent that a density for their rates would serve their probabilities badly.

        That is so if the relative bias of a probability could exceed `allowed_bias`, or if it is well below its rate.
        """
        total_rate = self.rates.sum()
        largest_sample_rate = total_rate / (DEFENSIVE_SHARE * block_size)  # the bound on r_i of Eq. (2.8)
        if largest_sample_rate < allowed_bias:
            return False
        p_largest = np.exp(-self.exceedance_rates) * -np.expm1(-self.rates)
        for curve in curves:
            fragility = curve.probability(_LN_LEVELS)
            failure_rate = self.rates @ fragility
            failure_probability = p_largest @ fragility
            if failure_probability < 1e-200:
                continue
            # The rate r_i of a sample at each level, if the density followed each curve's failures exactly.
            sample_rates = 1 / (block_size * (DEFENSIVE_SHARE / total_rate + fragility / (failure_rate * len(curves))))
            # The second-order term of the exponential, which is half the variance of the sampled rate.
            bias = (self.rates * np.minimum(sample_rates / 2, 1)) @ self._compute_sensitivity(curve)
            if failure_probability < _SATURATION * failure_rate or bias > allowed_bias * failure_probability:
                return True
        return False

    def build_extra_targets(self, curves: list[Fragility]) -> list[Fragility]:
        """Return a target curve for each curve's probability of failure, and one for the year's largest motion."""
        shapes = [self._compute_sensitivity(curve) for curve in curves]
        shapes.append(np.exp(-self.exceedance_rates / _STRONGEST_PER_YEAR))
        levels = tuple(np.exp(_LN_LEVELS).tolist())
        # Each value moves one level down, so that it holds for all the earthquakes that were counted at its level.
        return [Tabulated(levels[:-1], tuple((shape[1:] / shape[-1]).tolist())) for shape in shapes if shape[-1] > 0]

    def _compute_sensitivity(self, curve: Fragility) -> Floats:
        """Return the derivative of the probability of failure, Eq. (1.15), with respect to the rate at each level."""
        capacity_probabilities = np.maximum(np.diff(curve.probability(_LN_LEVELS), prepend=0), 0)
        return np.cumsum(capacity_probabilities * np.exp(-self.exceedance_rates))

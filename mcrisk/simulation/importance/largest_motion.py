"""From weighted earthquakes to the distribution of the year's largest motion.

The probability that the largest motion exceeds a level is 1 - exp(-rate). A sample gives the rate without bias, but
the exponential is not linear, so noise in the rate lowers the probability. This matters where earthquakes that can
cause a failure are frequent. There the sampler also aims at the year's largest motion, and removes the bias.
"""

from dataclasses import dataclass

import numpy as np

from mcrisk.building.fragility import Fragility, Tabulated
from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.importance.density import DEFENSIVE, Kinds, residual_bins

_LEVEL_STEP = 0.05
_LN_LEVELS = np.arange(-20, 12, _LEVEL_STEP)
_SATURATED = 0.9  # the probability of failure over its rate, below which an aim at the rate wastes its samples
_STRONGEST_EVENTS = 10.0  # in a year; the largest motion is one of about this many


def largest_of_year(ln_motion: Floats, rates: Floats) -> Floats:
    """Return the probability that each event occurs in a year, and that no larger event in its row does."""
    order = np.argsort(-ln_motion)
    sorted_rates = np.take_along_axis(rates, order, axis=1)
    rate_of_larger = np.empty_like(rates)
    np.put_along_axis(rate_of_larger, order, np.cumsum(sorted_rates, axis=1) - sorted_rates, axis=1)
    return np.asarray(np.exp(-rate_of_larger) * -np.expm1(-rates))


def bias_correction(ln_motion: Floats, rates: Floats, annual: Floats) -> Floats:
    """Return what the jackknife adds to `annual`, the result of `largest_of_year` on rows of two independent halves.

    The bias is inversely proportional to the sample size. That of a whole row is therefore equal to the difference
    between its halves' results and its own (Quenouille 1956).
    """
    halves = 2 * len(rates), -1
    of_halves = largest_of_year(ln_motion.reshape(halves), 2 * rates.reshape(halves)).reshape(rates.shape) / 2
    return annual - of_halves


@dataclass(frozen=True, eq=False)
class RoughHazard:
    """The sampler's own rough hazard curve, as the rate of the events just below each of the levels."""

    rates: Floats

    @classmethod
    def of(cls, kinds: Kinds, residual: Residual) -> "RoughHazard":
        _, masses, ln_levels = residual_bins(kinds, residual)
        position = np.ceil((ln_levels - _LN_LEVELS[0]) / _LEVEL_STEP).clip(0, len(_LN_LEVELS) - 1).astype(int)
        rates = np.bincount(position.ravel(), np.outer(kinds.rates, masses).ravel(), len(_LN_LEVELS))
        return cls(np.asarray(rates, dtype=float))

    @property
    def rate_above(self) -> Floats:
        return np.append(np.cumsum(self.rates[:0:-1])[::-1], 0)

    def is_frequent(self, curves: list[Fragility], points: int, allowed_bias: float) -> bool:
        """Return whether blocks of this many points, aimed at the failure rates alone, would serve poorly."""
        if self.rates.sum() / (DEFENSIVE * points) < allowed_bias:
            return False
        for curve in curves:
            failure = curve.probability(_LN_LEVELS)
            rate = self.rates @ failure
            probability = (np.exp(-self.rate_above) * -np.expm1(-self.rates)) @ failure
            if probability < 1e-200:
                continue
            # The weight of one sample at each level, and the second-order term of the exponential that it causes.
            weights = 1 / (points * (DEFENSIVE / self.rates.sum() + failure / (rate * len(curves))))
            bias = (self.rates * np.minimum(weights / 2, 1)) @ self._influence(curve)
            if probability < _SATURATED * rate or bias > allowed_bias * probability:
                return True
        return False

    def targets(self, curves: list[Fragility]) -> list[Fragility]:
        """Return curves to aim at: one for the probability of each failure, and one for the year's largest motion."""
        shapes = [*map(self._influence, curves), np.exp(-self.rate_above / _STRONGEST_EVENTS)]
        levels = tuple(np.exp(_LN_LEVELS).tolist())
        # Each value moves one level down, so that it holds for all the events that were counted at its level.
        return [Tabulated(levels[:-1], tuple((shape[1:] / shape[-1]).tolist())) for shape in shapes if shape[-1] > 0]

    def _influence(self, curve: Fragility) -> Floats:
        """Return the derivative of the probability of failure with respect to the rate of events at each level."""
        capacity_shares = np.maximum(np.diff(curve.probability(_LN_LEVELS), prepend=0), 0)
        return np.cumsum(capacity_shares * np.exp(-self.rate_above))

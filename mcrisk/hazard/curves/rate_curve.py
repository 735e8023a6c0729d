"""A hazard curve as the calculations use it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints, log, runs
from mcrisk.core.errors import InputError

_NEGLIGIBLE = 1e-40
_LARGEST_DROP = 0.1  # within one bin of the risk integral: of ln(rate), and of the rate where it is about 1
_SATURATED = 30.0  # events; at a higher rate, the largest motion of the year exceeds the level for certain
_MOST_PARTS = 64


@dataclass(frozen=True, eq=False)
class RateCurve:
    """The hazard curve λ(x): annual rates of exceedance on a fine grid of ln(level in g), log-log between points.

    The first rate is that of all events. The last, if it is not zero, is that of unbounded motion.
    """

    ln_levels: Floats
    rates: Floats

    @classmethod
    def trimmed(cls, ln_levels: Floats, rates: Floats) -> "RateCurve":
        """Return the curve without the flat stretch at its start and the negligible rates at its end."""
        rates = np.minimum.accumulate(np.where(rates > _NEGLIGIBLE, rates, 0.0))
        first = min(int(np.count_nonzero(rates >= rates[0] * (1 - 1e-13))) - 1, len(rates) - 2)
        end = max(int(np.count_nonzero(rates)) + 1, first + 2)
        return cls(ln_levels[first:end], rates[first:end])

    @cached_property
    def binned(self) -> "RateCurve":
        """The same curve, with further points where it falls too steeply for the midpoint rule."""
        left_rates = self.rates[:-1]
        right_rates = self.rates[1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            drop = np.where(right_rates > 0, np.log(left_rates / right_rates), 0)
        drop = np.maximum(drop, (left_rates - right_rates) * (right_rates < _SATURATED))
        return self._divided(np.clip(np.ceil(drop / _LARGEST_DROP), 1, _MOST_PARTS).astype(int))

    @cached_property
    def halved(self) -> "RateCurve":
        """The same curve, with a further point in the middle of each bin."""
        return self.binned._divided(np.full(len(self.binned.rates) - 1, 2))

    def _divided(self, parts: Ints) -> "RateCurve":
        """Return the same curve with each step cut into this number of equal parts."""
        step, part = runs(parts)
        ln_levels = self.ln_levels[step] + np.diff(self.ln_levels)[step] * part / parts[step]
        rates = self.rates[step]
        rates[part > 0] = self.rate(ln_levels[part > 0])
        return RateCurve(np.r_[ln_levels, self.ln_levels[-1]], np.r_[rates, self.rates[-1]])

    def scaled(self, motion_factor: float) -> "RateCurve":
        """Return the hazard curve of ground motions that are all multiplied by this factor."""
        return self if motion_factor == 1 else RateCurve(self.ln_levels + np.log(motion_factor), self.rates)

    def rate(self, ln_level: FloatOrArray) -> Floats:
        """Return the annual rate at which each ln(level in g) is exceeded."""
        index = np.clip(np.searchsorted(self.ln_levels, ln_level) - 1, 0, len(self.rates) - 2)
        left = self.ln_levels[index]
        right = self.ln_levels[index + 1]
        fraction = np.clip((ln_level - left) / (right - left), 0, 1)
        left_rate = self.rates[index]
        right_rate = self.rates[index + 1]
        return np.asarray(
            np.where(right_rate > 0, left_rate ** (1 - fraction) * right_rate**fraction, left_rate * (1 - fraction))
        )

    def ln_level(self, rate: FloatOrArray) -> Floats:
        """Return ln of the highest level in g that has at least this rate. It is infinite for unbounded motion."""
        reached = np.searchsorted(-self.rates, -np.asarray(rate), side="right")
        index = np.clip(reached - 1, 0, len(self.rates) - 2)
        left_rate = self.rates[index]
        right_rate = self.rates[index + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            fraction = np.where(
                right_rate > 0, log(rate / left_rate) / log(right_rate / left_rate), 1 - rate / left_rate
            )
        ln_level = self.ln_levels[index] + np.nan_to_num(fraction).clip(0, 1) * np.diff(self.ln_levels)[index]
        return np.where(np.asarray(rate) < self.rates[-1] * (1 - 1e-9), np.inf, ln_level)

    def level_at_return_period(self, return_period: float) -> float:
        """Return the ground motion in g that has this return period in years."""
        if self.rates[0] * return_period < 1:
            reason = (
                f"earthquakes come once in {1 / self.rates[0]:.4g} years" if self.rates[0] else "there are no events"
            )
            raise InputError(f"no motion has a return period of {return_period:g} years: {reason}")
        level = float(np.exp(self.ln_level(1 / return_period)))
        if not np.isfinite(level):
            raise InputError(f"the hazard curve ends at {1 / self.rates[-1]:.4g} years, before {return_period:g}")
        return level

"""Fragility curves, each of which is the distribution function of a capacity.

Intensity measure levels are given as ln(g). An infinite level stands for unbounded motion, which fails everything.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import FAR, FloatOrArray, Floats, log
from mcrisk.core.units import LN_LEVELS


class Fragility(ABC):
    """The distribution of a capacity, as a function of a standard normal variate: Eq. (1.8)."""

    @abstractmethod
    def variate(self, ln_level: FloatOrArray) -> Floats:
        """Return the standard normal variate z whose Φ(z) is the probability of failure at each level."""

    @abstractmethod
    def ln_capacity(self, score: FloatOrArray) -> Floats:
        """Return ln(capacity in g) for each value of the standard normal variate. This is the inverse of `variate`."""

    @property
    def knots(self) -> Floats:
        """The values of ln(level) at which the curve jumps or bends. An integral puts the edges of its bins there."""
        return np.empty(0)

    def probability(self, ln_level: FloatOrArray) -> Floats:
        """Return the probability of failure at each level."""
        return np.asarray(ndtr(self.variate(ln_level)))

    @property
    def median(self) -> float:
        """The median capacity in g."""
        return float(np.exp(self.ln_capacity(0.0)))

    @property
    def effective_dispersion(self) -> float:
        """The dispersion of the lognormal curve with the same median and 5% fractile."""
        with np.errstate(invalid="ignore"):
            return float((self.ln_capacity(ndtri(0.05)) - self.ln_capacity(0.0)) / ndtri(0.05))

    def scaled(self, factor: float) -> "Fragility":
        """Return the curve of a capacity that is multiplied by this factor."""
        return _Scaled(self, float(np.log(factor)))


@dataclass(frozen=True)
class Lognormal(Fragility):
    """A lognormal curve, Eq. (1.9). With a dispersion of 0, it is a step at the median."""

    ln_median: float
    dispersion: float

    def variate(self, ln_level: FloatOrArray) -> Floats:
        if self.dispersion == 0:
            return np.where(ln_level >= self.ln_median, np.inf, -np.inf)
        return np.asarray((ln_level - self.ln_median) / self.dispersion)

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        return np.asarray(self.ln_median + self.dispersion * np.clip(score, -FAR, FAR))

    @property
    def knots(self) -> Floats:
        """A curve much steeper than the level grid brings its own points."""
        return self.ln_capacity(np.linspace(-8, 8, 321)) if self.dispersion < 0.2 else np.empty(0)


@dataclass(frozen=True)
class Tabulated(Fragility):
    """A table of probabilities at levels in g. As in OpenQuake, it is linear between them and constant beyond them."""

    levels: tuple[float, ...]
    probabilities: tuple[float, ...]

    def variate(self, ln_level: FloatOrArray) -> Floats:
        inside = np.interp(np.exp(np.minimum(ln_level, 50)), self.levels, self.probabilities)
        return np.where(ln_level == np.inf, np.inf, ndtri(inside))

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        levels = np.array(self.levels)
        probabilities = np.array(self.probabilities)
        fractile = ndtr(np.maximum(score, 1 - FAR))
        above = np.searchsorted(probabilities, fractile)
        i = np.clip(above, 1, len(levels) - 1)
        along = (fractile - probabilities[i - 1]) / np.maximum(probabilities[i] - probabilities[i - 1], 1e-300)
        inside = log(levels[i - 1] + np.clip(along, 0, 1) * (levels[i] - levels[i - 1]))
        return np.where(above == 0, -np.inf, np.where(above == len(levels), np.inf, inside))

    @property
    def knots(self) -> Floats:
        return log([level for level in self.levels if level > 0])


@dataclass(frozen=True)
class Limited(Fragility):
    """A curve that gives no failure up to `no_damage`, and is constant below `lowest` and above `highest`.

    `ln_factor` records by how much the limits have been scaled together with the curve.
    """

    curve: Fragility
    no_damage: float
    lowest: float
    highest: float
    ln_factor: float = 0.0

    def variate(self, ln_level: FloatOrArray) -> Floats:
        inside = self.curve.variate(np.clip(ln_level, self.lowest, self.highest))
        return np.where(ln_level == np.inf, np.inf, np.where(ln_level <= self.no_damage, -np.inf, inside))

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        free = self.curve.ln_capacity(score)
        return np.asarray(
            np.maximum(
                np.where(free > self.highest, np.inf, np.where(free <= self.lowest, -np.inf, free)), self.no_damage
            )
        )

    @property
    def knots(self) -> Floats:
        limits = np.array([self.no_damage, self.lowest, self.highest])
        return np.concatenate([self.curve.knots, limits[np.isfinite(limits)]])

    def scaled(self, factor: float) -> Fragility:
        shift = float(np.log(factor))
        limits = self.no_damage + shift, self.lowest + shift, self.highest + shift
        return Limited(self.curve.scaled(factor), *limits, self.ln_factor + shift)


@dataclass(frozen=True)
class Weakest(Fragility):
    """The smallest of several capacities that share one standard normal variate: Eq. (1.10)."""

    curves: tuple[Fragility, ...]

    def variate(self, ln_level: FloatOrArray) -> Floats:
        return np.asarray(np.max([curve.variate(ln_level) for curve in self.curves], axis=0))

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        return np.asarray(np.min([curve.ln_capacity(score) for curve in self.curves], axis=0))

    @property
    def knots(self) -> Floats:
        return np.concatenate([curve.knots for curve in self.curves])


@dataclass(frozen=True)
class Mixture(Fragility):
    """The weighted mean of lognormal curves, such as the branches of a logic tree."""

    curves: tuple[Lognormal, ...]
    weights: tuple[float, ...]

    def variate(self, ln_level: FloatOrArray) -> Floats:
        scores, ln_levels = self._table
        return np.asarray(np.interp(ln_level, ln_levels, scores, left=-np.inf, right=np.inf))

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        return np.asarray(np.interp(score, *self._table))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        ends = [curve.ln_capacity(np.array([-15.0, 15.0])) for curve in self.curves]
        ln_levels = np.linspace(np.min(ends), np.max(ends), 3001)
        scores = np.column_stack([curve.variate(ln_levels) for curve in self.curves])
        fails, holds = ndtr(scores) @ self.weights, ndtr(-scores) @ self.weights
        return np.clip(np.where(fails < 0.5, ndtri(fails), -ndtri(holds)), -FAR, FAR), ln_levels


@dataclass(frozen=True)
class MeanCurve(Fragility):
    """The weighted mean of curves of any kind."""

    curves: tuple[Fragility, ...]
    weights: tuple[float, ...]

    def variate(self, ln_level: FloatOrArray) -> Floats:
        scores = np.stack([curve.variate(ln_level) for curve in self.curves], axis=-1)
        fails, holds = ndtr(scores) @ self.weights, ndtr(-scores) @ self.weights
        return np.asarray(np.where(fails < 0.5, ndtri(fails), -ndtri(holds)))

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        ln_levels = np.union1d(LN_LEVELS, np.r_[self.knots - 1e-9, self.knots])
        scores = np.maximum.accumulate(np.clip(self.variate(ln_levels), -FAR, FAR))
        return np.asarray(np.interp(score, scores, ln_levels, left=-np.inf, right=np.inf))

    @property
    def knots(self) -> Floats:
        return np.concatenate([curve.knots for curve in self.curves])


@dataclass(frozen=True)
class _Scaled(Fragility):
    curve: Fragility
    ln_factor: float

    def variate(self, ln_level: FloatOrArray) -> Floats:
        return self.curve.variate(ln_level - self.ln_factor)

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        return self.curve.ln_capacity(score) + self.ln_factor

    @property
    def knots(self) -> Floats:
        return self.curve.knots + self.ln_factor

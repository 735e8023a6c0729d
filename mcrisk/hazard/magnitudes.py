"""How often each magnitude occurs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import overload

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.logic_tree import Path

# The largest magnitude in Groningen, with the weights of 2022 as TNO's source model applies them.
GRONINGEN_M_MAX = {4.0: 0.27, 4.5: 0.405, 5.0: 0.1875, 5.5: 0.1075, 6.0: 0.025, 6.5: 0.005}

_FLAT = 1e-9  # a b-value so small that the density is uniform


@dataclass(frozen=True)
class MagnitudeBins:
    """Bins of magnitude with the number of events per year in each.

    Within a bin the density falls as 10^(-b m), as in Eq. (1.2). A bin without width is one magnitude.
    """

    lower: Floats
    upper: Floats
    rates: Floats
    b: Floats

    def quadrature(self) -> tuple[Floats, Floats]:
        """Return the magnitudes and the annual rates of two Gauss points in each bin."""
        if np.array_equal(self.lower, self.upper):
            return self.lower, self.rates
        offsets = np.outer(self.upper - self.lower, 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3))
        density = 10 ** (-self.b[:, None] * offsets)
        rates = self.rates[:, None] * density / density.sum(axis=1, keepdims=True)
        return (self.lower[:, None] + offsets).ravel(), rates.ravel()


class MagnitudeDistribution(ABC):
    """A magnitude-frequency distribution."""

    @abstractmethod
    def bins(self, step: float) -> MagnitudeBins:
        """Return the distribution in bins that are no wider than `step`."""

    @abstractmethod
    def between(self, low: float, high: float) -> "MagnitudeDistribution":
        """Return the distribution without the events outside this range. The others keep their rates."""

    def quadrature(self, step: float) -> tuple[Floats, Floats]:
        """Return the magnitudes and annual rates for the integral over m in Eq. (1.6), from bins of this `step`."""
        return self.bins(step).quadrature()

    def scaled(self, factor: float) -> "MagnitudeDistribution":
        """Return the distribution with every rate multiplied by the factor."""
        return SummedMagnitudes((self,), (factor,))

    @property
    def total_rate(self) -> float:
        """The number of events per year."""
        return math.fsum(self.bins(1).rates)

    @property
    def range(self) -> tuple[float, float]:
        """The smallest and the largest magnitude."""
        bins = self.bins(1)
        return float(bins.lower.min()), float(bins.upper.max())

    @property
    def moment_rate(self) -> float:
        """The seismic moment that is released per year, in N·m."""
        magnitudes, rates = self.quadrature(0.05)
        return float(rates @ seismic_moment(magnitudes))


@dataclass(frozen=True)
class GutenbergRichter(MagnitudeDistribution):
    """The truncated Gutenberg-Richter distribution of Eq. (1.2), with `rate` events a year from `m_min` to `m_max`."""

    rate: float
    b: float
    m_min: float
    m_max: float

    @property
    def total_rate(self) -> float:
        return self.rate

    @property
    def range(self) -> tuple[float, float]:
        return self.m_min, self.m_max

    def bins(self, step: float) -> MagnitudeBins:
        unit_bins = _unit_bins(replace(self, rate=1.0), step)
        return MagnitudeBins(unit_bins.lower, unit_bins.upper, self.rate * unit_bins.rates, unit_bins.b)

    def quadrature(self, step: float) -> tuple[Floats, Floats]:
        magnitudes, shares = _unit_quadrature(replace(self, rate=1.0), step)
        return magnitudes, self.rate * shares

    def _bins(self, step: float) -> MagnitudeBins:
        """Return bins that break at multiples of `step`, where GMPEs have their hinges and steps."""
        multiples = np.arange(math.floor(self.m_min / step + 1e-6) + 1, math.ceil(self.m_max / step - 1e-6))
        edges = np.concatenate([[self.m_min], np.round(multiples * step, 9), [self.m_max]])
        shares = self._shares(edges)
        return MagnitudeBins(edges[:-1], edges[1:], self.rate * shares / shares.sum(), np.full(len(shares), self.b))

    def between(self, low: float, high: float) -> MagnitudeDistribution:
        low = max(low, self.m_min)
        high = min(high, self.m_max)
        if low >= high:
            return ListedMagnitudes((), ())
        shares = self._shares(np.array([self.m_min, low, high, self.m_max]))
        return replace(self, rate=float(self.rate * shares[1] / shares.sum()), m_min=low, m_max=high)

    def _shares(self, edges: Floats) -> Floats:
        """Return the integral of Eq. (1.2) between each pair of edges, without its normalising denominator."""
        beta = self.b * math.log(10)
        return np.asarray(np.exp(-beta * (edges[:-1] - self.m_min)) * -np.expm1(-beta * np.diff(edges)))


@lru_cache(maxsize=256)
def _unit_bins(distribution: GutenbergRichter, step: float) -> MagnitudeBins:
    """Return the bins for a rate of 1. They are cached, since a smoothed model's sources differ only in their rates."""
    return distribution._bins(step)


@lru_cache(maxsize=256)
def _unit_quadrature(distribution: GutenbergRichter, step: float) -> tuple[Floats, Floats]:
    return distribution.bins(step).quadrature()


@dataclass(frozen=True)
class TaperedGutenbergRichter(GutenbergRichter):
    """The tapered Gutenberg-Richter distribution (Kagan 2002).

    The share above a magnitude falls by a further factor exp(-M0 / Mc), where M0 is the seismic moment of that
    magnitude and Mc is that of the `corner` magnitude.
    """

    corner: float

    def _bins(self, step: float) -> MagnitudeBins:
        bins = super()._bins(step / 2)  # since the slope changes within a bin
        taper = 1.5 * 10 ** (1.5 * ((bins.lower + bins.upper) / 2 - self.corner))
        slope = self.b + taper - 1.5 * taper / (self.b + taper)
        return replace(bins, b=np.where(np.abs(slope) < _FLAT, _FLAT, np.minimum(slope, 50)))

    def _shares(self, edges: Floats) -> Floats:
        ln_above = -self.b * math.log(10) * (edges - self.m_min) - 10 ** (1.5 * (edges - self.corner))
        return np.asarray(
            np.exp(ln_above[:-1] + 10 ** (1.5 * (self.m_min - self.corner))) * -np.expm1(np.diff(ln_above))
        )

    @property
    def below_m_max(self) -> float:
        """The share of the untruncated distribution's events above `m_min` that lie below `m_max`."""
        return float(self._shares(np.array([self.m_min, self.m_max]))[0])


@dataclass(frozen=True)
class ListedMagnitudes(MagnitudeDistribution):
    """A distribution of single magnitudes, each with its annual rate."""

    magnitudes: tuple[float, ...]
    rates: tuple[float, ...]

    def bins(self, step: float) -> MagnitudeBins:
        magnitudes = np.array(self.magnitudes)
        return MagnitudeBins(magnitudes, magnitudes, np.array(self.rates), np.ones(len(magnitudes)))

    def between(self, low: float, high: float) -> MagnitudeDistribution:
        kept = [i for i, magnitude in enumerate(self.magnitudes) if low - 1e-9 <= magnitude <= high + 1e-9]
        return ListedMagnitudes(tuple(self.magnitudes[i] for i in kept), tuple(self.rates[i] for i in kept))


@dataclass(frozen=True)
class SummedMagnitudes(MagnitudeDistribution):
    """The sum of several distributions, each multiplied by its factor.

    Where the parts are a logic tree's variants of a source, each has its path, and the factors are the weights of those
    paths. The sum is then the mean over the tree, as in Eq. (1.23).
    """

    parts: tuple[MagnitudeDistribution, ...]
    factors: tuple[float, ...]
    paths: tuple[Path, ...] = ()

    def bins(self, step: float) -> MagnitudeBins:
        parts = [part.bins(step) for part in self.parts]
        distinct_bins, bin_index = np.unique(
            np.hstack([[part.lower, part.upper, part.b] for part in parts]), axis=1, return_inverse=True
        )
        rates = np.concatenate([factor * part.rates for part, factor in zip(parts, self.factors, strict=True)])
        lower, upper, b = distinct_bins
        return MagnitudeBins(lower, upper, np.bincount(bin_index, rates).astype(float), b)

    def between(self, low: float, high: float) -> MagnitudeDistribution:
        return replace(self, parts=tuple(part.between(low, high) for part in self.parts))

    def scaled(self, factor: float) -> MagnitudeDistribution:
        return replace(self, parts=tuple(part.scaled(factor) for part in self.parts))

    def quadrature(self, step: float) -> tuple[Floats, Floats]:
        magnitudes, rates = build_common_quadrature(self.parts, step)
        return magnitudes, self.factors @ rates


def build_common_quadrature(distributions: Sequence[MagnitudeDistribution], step: float) -> tuple[Floats, Floats]:
    """Return the magnitudes of all the distributions' quadratures, and a row of rates for each distribution."""
    quadratures = [distribution.quadrature(step) for distribution in distributions]
    common = np.unique(np.concatenate([magnitudes for magnitudes, _ in quadratures]))
    rows = [np.bincount(np.searchsorted(common, magnitudes), rates, len(common)) for magnitudes, rates in quadratures]
    return common, np.array(rows, float)


def youngs_coppersmith(b: float, m_min: float, m_char: float) -> MagnitudeDistribution:
    """Return the characteristic-earthquake distribution, scaled to one event per year.

    The density is exponential, and then flat over half a unit around `m_char`, at the value that it had one unit below
    the start of that range.

    Youngs and Coppersmith (1985), Bull. Seism. Soc. Am. 75, 939-964.
    """
    start = m_char - 0.25
    exponential_rate = 10 ** (b * (start - m_min)) - 1
    characteristic_rate = 0.5 * b * math.log(10) * 10**b
    rates = exponential_rate, characteristic_rate
    parts = GutenbergRichter(1, b, m_min, start), GutenbergRichter(1, _FLAT, start, start + 0.5)
    return SummedMagnitudes(parts, tuple(rate / sum(rates) for rate in rates))


@overload
def seismic_moment(magnitude: float) -> float: ...
@overload
def seismic_moment(magnitude: Floats) -> Floats: ...
def seismic_moment(magnitude: FloatOrArray) -> FloatOrArray:
    """Return the seismic moment in N·m of a moment magnitude (Hanks and Kanamori 1979)."""
    return 10 ** (1.5 * magnitude + 9.05)


def magnitude_at_fractile(lower: Floats, upper: Floats, b: FloatOrArray, fractile: Floats) -> Floats:
    """Return the magnitude at this fractile of a bin, by inverting the distribution function of Eq. (1.2)."""
    beta = b * math.log(10)
    return np.asarray(lower - np.log1p(fractile * np.expm1(-beta * (upper - lower))) / beta)

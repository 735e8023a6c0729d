"""The estimator of the F-N curve, at every number of deaths: Eqs. (4.9) to (4.11)."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints, sums_by
from mcrisk.simulation.estimate import Estimate, gamma_limits

_ENOUGH_EVENTS = 30  # so many earthquakes show what weight another one might have


@dataclass(frozen=True, eq=False)
class CountHistogram:
    """A weighted histogram of a count per earthquake, such as its fatalities. Earthquakes with 0 are left out."""

    counts: Ints  # each value that was drawn, in rising order
    events: Floats  # the number of earthquakes with that count
    weights: Floats  # the sum of their weights
    squared_weights: Floats  # the sum of their squared weights
    max_weights: Floats  # the largest of their weights

    @classmethod
    def of(cls, counts: Floats, weights: Floats) -> "CountHistogram":
        """Return the histogram of earthquakes with these counts and weights."""
        positive = counts > 0
        weights = weights[positive]
        one_bin_each = cls(counts[positive].astype(int), np.ones(len(weights)), weights, weights**2, weights)
        return cls.merge([one_bin_each])

    @classmethod
    def merge(cls, histograms: list["CountHistogram"]) -> "CountHistogram":
        """Return the histogram of the earthquakes of all these histograms."""
        counts, bins = np.unique(np.concatenate([histogram.counts for histogram in histograms]), return_inverse=True)
        events = sums_by(bins, np.concatenate([histogram.events for histogram in histograms]))
        weights = sums_by(bins, np.concatenate([histogram.weights for histogram in histograms]))
        squared_weights = sums_by(bins, np.concatenate([histogram.squared_weights for histogram in histograms]))
        max_weights = np.zeros(len(counts))
        np.maximum.at(max_weights, bins, np.concatenate([histogram.max_weights for histogram in histograms]))
        return cls(counts, events, weights, squared_weights, max_weights)

    def scaled(self, factor: float) -> "CountHistogram":
        """Return the histogram with every weight multiplied by a factor."""
        return replace(
            self,
            weights=self.weights * factor,
            squared_weights=self.squared_weights * factor**2,
            max_weights=self.max_weights * factor,
        )

    def between(self, start: float, stop: float) -> "CountHistogram":
        """Return the bins with start ≤ count < stop."""
        kept = (self.counts >= start) & (self.counts < stop)
        return CountHistogram(
            self.counts[kept], self.events[kept], self.weights[kept], self.squared_weights[kept], self.max_weights[kept]
        )


@dataclass(frozen=True, eq=False)
class FnCurve:
    """The F-N curve of one sample. Every weight here is w_i / n, which is the annual rate that an earthquake adds.

    The argument `deaths` of the methods holds the values of N.
    """

    histogram: CountHistogram
    sample_size: float  # n; infinite if the number of earthquakes was itself a Poisson number
    weight_bound: float  # no earthquake can have a larger weight
    max_deaths: float = np.inf  # no earthquake can have more, so beyond this the curve is known to be 0
    floor_weight: float = 0.0  # of a failure in a weak earthquake that the sample may lack: see `fragility_floor`
    floor_deaths: float = 0.0  # the most deaths in that failure

    def rates(self, deaths: Ints) -> Floats:
        """Return the annual rate of earthquakes with N or more deaths: Eq. (4.9)."""
        return self._sum_from(deaths, self.histogram.weights)

    def variances(self, deaths: Ints) -> Floats:
        """Return the squared standard error of `rates`: Eq. (4.10)."""
        squares = self._sum_from(deaths, self.histogram.squared_weights)
        return np.asarray(np.maximum(squares - self.rates(deaths) ** 2 / self.sample_size, 0))

    def unseen_weights(self, deaths: Ints) -> Floats:
        """Return H of Eq. (4.11): the weight that one more earthquake with N or more deaths might have.

        It is the largest weight among the earthquakes that reach N. Those may be few, and have small weights by
        chance, so at least the `_ENOUGH_EVENTS` deadliest earthquakes are searched.
        """
        histogram = self.histogram
        weights = np.full(len(deaths), self.weight_bound)
        if len(histogram.counts):
            events_from_bin = self._sum_from(histogram.counts, histogram.events)
            last_full_bin = max(int(np.sum(events_from_bin >= _ENOUGH_EVENTS)) - 1, 0)
            max_weight_from_bin = np.maximum.accumulate(histogram.max_weights[::-1])[::-1]
            weights = max_weight_from_bin[np.minimum(np.searchsorted(histogram.counts, deaths), last_full_bin)]
        weights = np.maximum(weights, np.where(deaths <= self.floor_deaths, self.floor_weight, 0))
        return np.where(deaths <= self.max_deaths, weights, 0)

    def confidence_limits(self, deaths: Ints, confidence: float) -> tuple[Floats, Floats]:
        """Return the lower and the upper limit of `rates`, each at this one-sided confidence: Eq. (4.11)."""
        return gamma_limits(self.rates(deaths), self.variances(deaths), self.unseen_weights(deaths), confidence)

    def estimates(self, deaths: Ints) -> list[Estimate]:
        """Return the rate at each N, with its standard error and its 95% interval."""
        lows, highs = self.confidence_limits(deaths, 0.975)
        rows = np.column_stack([self.rates(deaths), np.sqrt(self.variances(deaths)), lows, highs]).tolist()
        return [Estimate(rate, error if rate else None, (low, high)) for rate, error, low, high in rows]

    def expected_deaths(self, deaths: Ints) -> Floats:
        """Return the deaths per year in the earthquakes with N or more deaths."""
        return self._sum_from(deaths, self.histogram.weights * self.histogram.counts)

    def is_sparse(self, deaths: Ints) -> Bools:
        """Return whether the effective number of earthquakes, rate² / variance, is small at each N."""
        return self.rates(deaths) ** 2 <= _ENOUGH_EVENTS * self.variances(deaths)

    def with_tail(self, tail: "FnCurve", first_deaths: int) -> "FnCurve":
        """Return the curve with the earthquakes of `first_deaths` or more taken from another sample."""
        body_bins = self.histogram.between(0, first_deaths)
        tail_bins = tail.histogram.between(first_deaths, np.inf)
        return replace(
            self,
            histogram=CountHistogram.merge([body_bins, tail_bins]),
            sample_size=self.sample_size + tail.sample_size,
            weight_bound=max(self.weight_bound, tail.weight_bound),
        )

    def _sum_from(self, deaths: Ints, values_by_bin: Floats) -> Floats:
        """Return the sum of the values over the bins with N or more deaths."""
        sums_from_bin = np.cumsum(np.r_[values_by_bin, 0][::-1])[::-1]
        return np.asarray(sums_from_bin[np.searchsorted(self.histogram.counts, deaths)])

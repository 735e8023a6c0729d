"""The F-N curve at every number of deaths."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints, sums_by
from mcrisk.simulation.estimate import Estimate, gamma_limits

_TELLING_EVENTS = 30  # so many of the deadliest events show what weight another might have


@dataclass(frozen=True, eq=False)
class Tolls:
    """For each number of `deaths` that was drawn, rising: its events, and their weights' sum, squares and largest."""

    deaths: Ints
    events: Floats
    weights: Floats
    squares: Floats
    heaviest: Floats

    @classmethod
    def of(cls, deaths: Floats, weights: Floats) -> "Tolls":
        fatal = weights[deaths > 0]
        return cls.of_all([cls(deaths[deaths > 0].astype(int), np.ones(len(fatal)), fatal, fatal**2, fatal)])

    @classmethod
    def of_all(cls, parts: list["Tolls"]) -> "Tolls":
        deaths, *sums, largest = map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
        distinct, group = np.unique(deaths, return_inverse=True)
        heaviest = np.zeros(len(distinct))
        np.maximum.at(heaviest, group, largest)
        events, weights, squares = (sums_by(group, values) for values in sums)
        return cls(distinct, events, weights, squares, heaviest)

    def scaled(self, factor: float) -> "Tolls":
        return Tolls(self.deaths, self.events, self.weights * factor, self.squares * factor**2, self.heaviest * factor)

    def between(self, least: float, below: float) -> "Tolls":
        return Tolls(*(values[(self.deaths >= least) & (self.deaths < below)] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class FnCurve:
    """The weights of `tolls` are annual rates. `draws` is infinite where the number of events was itself random.

    No event can have more than `most_deaths`, so beyond that the curve is known to be 0.
    An event of the weight `floor_weight` may have gone unseen, with up to `floor_deaths`.
    """

    tolls: Tolls
    draws: float
    largest_weight: float
    most_deaths: float = np.inf
    floor_weight: float = 0.0
    floor_deaths: float = 0.0

    def rates(self, deaths: Ints) -> Floats:
        """Of events with at least so many deaths."""
        return self._from(deaths, self.tolls.weights)

    def expected_deaths(self, deaths: Ints) -> Floats:
        """A year, in events with at least so many."""
        return self._from(deaths, self.tolls.weights * self.tolls.deaths)

    def sparse(self, deaths: Ints) -> Bools:
        """Whether the rate rests on few events, or on a few heavy ones."""
        return self.rates(deaths) ** 2 <= _TELLING_EVENTS * self.variances(deaths)

    def limits(self, deaths: Ints, confidence: float) -> tuple[Floats, Floats]:
        """Each at this one-sided confidence."""
        return gamma_limits(self.rates(deaths), self.variances(deaths), self.heaviest(deaths), confidence)

    def heaviest(self, deaths: Ints) -> Floats:
        """Return the weight that one more event with so many deaths might have.

        The events that reach N may be few, and light by chance, so the heaviest is taken from more of the deadliest.
        """
        tolls, heaviest = self.tolls, np.full(len(deaths), self.largest_weight)
        if len(tolls.deaths):
            last = max(int(np.sum(self._from(tolls.deaths, tolls.events) >= _TELLING_EVENTS)) - 1, 0)
            from_each = np.maximum.accumulate(tolls.heaviest[::-1])[::-1]
            heaviest = from_each[np.minimum(np.searchsorted(tolls.deaths, deaths), last)]
        heaviest = np.maximum(heaviest, self.floor_weight * (deaths <= self.floor_deaths))
        return np.where(deaths <= self.most_deaths, heaviest, 0)

    def estimates(self, deaths: Ints) -> list[Estimate]:
        columns = np.array([self.rates(deaths), np.sqrt(self.variances(deaths)), *self.limits(deaths, 0.975)])
        return [Estimate(rate, error if rate else None, (low, high)) for rate, error, low, high in columns.T.tolist()]

    def continued(self, other: "FnCurve", deaths: int) -> "FnCurve":
        """With the events of so many deaths and more taken from another sample."""
        tolls = Tolls.of_all([self.tolls.between(0, deaths), other.tolls.between(deaths, np.inf)])
        largest_weight = max(self.largest_weight, other.largest_weight)
        return replace(self, tolls=tolls, draws=self.draws + other.draws, largest_weight=largest_weight)

    def variances(self, deaths: Ints) -> Floats:
        return np.asarray(np.maximum(self._from(deaths, self.tolls.squares) - self.rates(deaths) ** 2 / self.draws, 0))

    def _from(self, deaths: Ints, values: Floats) -> Floats:
        return np.asarray(np.cumsum(np.r_[values, 0][::-1])[::-1][np.searchsorted(self.tolls.deaths, deaths)])

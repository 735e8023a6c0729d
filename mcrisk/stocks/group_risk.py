"""The F-N curve against the group criterion, at every number of deaths."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mcrisk.assessment.comparison import FAILS, MEETS, NEGLIGIBLE, TOO_CLOSE
from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.scenario.stock import Stock
from mcrisk.simulation.estimate import Estimate, gamma_limits
from mcrisk.stocks.crowded_buildings import FnBounds, OwnCurves
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.simulation.fn_curve import FnCurve

NO_PEOPLE = "no people"
_INTERVAL = 0.975  # one-sided
_SURE = 0.999  # one-sided; stricter than the intervals, since many N are looked at, and more than once
_LISTED = np.r_[1:11, np.outer(10 ** np.arange(1, 12), [12, 15, 20, 25, 30, 40, 50, 60, 80, 100]).ravel() // 10]
_STEP = 1.01  # between the N at which the integrated bounds are worked out
_TELLING_SHARE = 0.2  # of the variance at an N in doubt, from which a stratum is sampled further
_RUNGS_PER_DECADE = 0.75  # of rates that the second sample is aimed at; one aim serves a decade or two


@dataclass(frozen=True)
class FnPoint:
    """The annual `rate` of earthquakes with at least this many `deaths`, and the criterion's `limit` on it."""

    deaths: int
    rate: Estimate
    limit: float


@dataclass(frozen=True, eq=False)
class Criterion:
    """The limit, and what integration knows of the curve. `deaths` rise in small steps to all who can die."""

    options: Stock
    deaths: Ints
    expected_deaths: float
    within_buildings: Floats  # how often a year a building has at least so many deaths, summed over the crowded ones
    bounds: FnBounds = field(default_factory=FnBounds)
    accuracy: float = 0.0  # the relative error that those bounds may have

    @classmethod
    def of(cls, options: Stock, curves: list[OwnCurves], integral: StockIntegral, accuracy: float) -> "Criterion":
        most = max(int(options.inventory.most_deaths.sum()), 1)
        deaths = np.unique(np.geomspace(1, most, 2 + int(np.log(most) / np.log(_STEP))).round().astype(int))
        within = sum((of_typology.total(deaths) for of_typology in curves), np.zeros(len(deaths)))
        bounds = FnBounds.of(curves, options.inventory)
        return cls(options, deaths, integral.totals["deaths"] * (1 + accuracy), within, bounds, accuracy)

    def limits(self, deaths: Ints) -> Floats:
        return np.asarray(self.options.criterion_a / deaths.astype(float) ** self.options.criterion_alpha)


@dataclass(frozen=True, eq=False)
class GroupRisk:
    """The F-N curve is the sum of the independent `curves` of the strata, held within the integrated bounds.

    Each of `deaths` stands for all N back to the one before: the sampled curve is level there, and the limit higher.
    """

    criterion: Criterion
    curves: tuple[FnCurve, ...]

    @cached_property
    def deaths(self) -> Ints:
        return np.unique(np.concatenate([self.criterion.deaths, *(curve.tolls.deaths for curve in self.curves)]))

    @cached_property
    def verdict(self) -> tuple[str, bool | None]:
        if self._broken(_INTERVAL).any():
            return FAILS, False
        return (TOO_CLOSE, None) if self.in_doubt.any() else (MEETS, True)

    @property
    def settled(self) -> bool:
        return bool(self._broken(_SURE).any() or not self.in_doubt.any())

    @cached_property
    def in_doubt(self) -> Bools:
        """Where the curve is not known to be within the limit."""
        criterion, deaths = self.criterion, self.deaths
        # Those that the sample missed, of the collapses that are known to kill so many in one building.
        known = np.interp(deaths, criterion.deaths, criterion.within_buildings)
        missed = np.maximum(known - sum(curve.expected_deaths(deaths) for curve in self.curves) / deaths, 0)
        sampled = self._sampled_limits(deaths, _SURE)[1] + missed
        integrated = self._bounds[1] * (1 + criterion.accuracy)
        # More deaths are never more frequent than fewer.
        upper = np.minimum.accumulate(np.minimum(sampled, integrated))
        by_markov = criterion.expected_deaths / (np.r_[0, deaths[:-1]] + 1)
        return np.asarray(np.minimum(upper, by_markov) > criterion.limits(deaths))

    @cached_property
    def deciding_point(self) -> FnPoint:
        """Where the curve stands highest against the limit, of the N that break it or else leave doubt.

        A breach that only the integral shows is measured by the integral, so that the sample's noise does not pick it.
        """
        among = next(some for some in (self._broken(_INTERVAL), self.in_doubt, self.deaths > 0) if some.any())
        rates, lows, _ = self._held(self.deaths, self._bounds, _INTERVAL)
        lower_bound = self._bounds[0]
        by_integral = (lows <= lower_bound) & (self.verdict[0] == FAILS)
        ratios = np.where(by_integral, lower_bound, rates) / self.criterion.limits(self.deaths)
        return self._points(self.deaths[[np.argmax(np.where(among, ratios, -1))]])[0]

    @property
    def points(self) -> list[FnPoint]:
        """Round numbers, as far as the first that no event reached; and the deciding one if they hide a breach."""
        deaths = _LISTED[self.deaths[-1] >= _LISTED]
        points = self._points(deaths)
        points = points[: sum(point.rate.estimate > 0 for point in points) + 1]
        if self.verdict[0] == FAILS and not any(point.rate.ci95[0] > point.limit for point in points):
            return sorted([*points, self.deciding_point], key=lambda point: point.deaths)
        return points

    def rates_in_doubt(self, stratum: int) -> Floats:
        """What to aim at: half at the deciding N, and half over the rest of the tail."""
        first, point = self._tail_start(stratum), self.deciding_point
        highest = max(self.curves[stratum].rates(first)[0], self.criterion.limits(first)[0])
        lowest = min(self.criterion.limits(self.deaths[-1:])[0], highest) / 10
        ladder = np.geomspace(highest, lowest, 2 + int(_RUNGS_PER_DECADE * np.log10(highest / lowest)))
        return np.asarray(np.r_[ladder, np.full(len(ladder), max(point.rate.estimate, point.limit))])

    def leaves_doubt(self, stratum: int) -> bool:
        """Return whether more events of this stratum could settle the verdict at some N."""
        deaths = self.deaths[self.in_doubt]
        if self.settled:
            return False
        spreads = np.array([curve.variances(deaths) + curve.heaviest(deaths) ** 2 for curve in self.curves])
        return bool((spreads[stratum] > _TELLING_SHARE * spreads.sum(axis=0)).any())

    def continued(self, stratum: int, other: FnCurve) -> "GroupRisk":
        """With the tail of one stratum from another sample."""
        curves = list(self.curves)
        curves[stratum] = curves[stratum].continued(other, int(self._tail_start(stratum)[0]))
        return replace(self, curves=tuple(curves))

    def _tail_start(self, stratum: int) -> Ints:
        """The first N that is in doubt, or that few events reached."""
        return self.deaths[self.in_doubt | self.curves[stratum].sparse(self.deaths)][:1]

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """The integrated bounds at `deaths`. The upper one holds back to the N before, as the sampled curve does."""
        bounds = self.criterion.bounds
        return bounds.lower(self.deaths), bounds.upper(np.r_[0, self.deaths[:-1]] + 1)

    def _bounds_at(self, deaths: Ints) -> tuple[Floats, Floats]:
        return self.criterion.bounds.lower(deaths), self.criterion.bounds.upper(deaths)

    def _variances(self, deaths: Ints) -> Floats:
        return np.asarray(np.sum([curve.variances(deaths) for curve in self.curves], axis=0))

    def _sampled_limits(self, deaths: Ints, confidence: float) -> tuple[Floats, Floats]:
        rates = np.sum([curve.rates(deaths) for curve in self.curves], axis=0)
        heaviest = np.max([curve.heaviest(deaths) for curve in self.curves], axis=0)
        return gamma_limits(rates, self._variances(deaths), heaviest, confidence)

    def _held(self, deaths: Ints, bounds: tuple[Floats, Floats], confidence: float) -> tuple[Floats, Floats, Floats]:
        """Return the rates and their one-sided limits, within the integrated bounds.

        Where the sample lies outside the bounds, it is moved to the nearer one together with its limits.
        Where the bounds are closer together than the sample's limits, they take the place of those.
        """
        (lower, upper), accuracy = bounds, self.criterion.accuracy
        sampled = np.sum([curve.rates(deaths) for curve in self.curves], axis=0)
        rates = np.clip(sampled, lower, np.maximum(lower, upper))
        low, high = (limit + rates - sampled for limit in self._sampled_limits(deaths, confidence))
        least, most = lower * (1 - accuracy), upper * (1 + accuracy)
        bounds_decide = most - least <= high - low
        low = np.where(bounds_decide, least, np.maximum(low, least))
        high = np.where(bounds_decide, most, np.minimum(high, most))
        return rates, low, high

    def _broken(self, confidence: float) -> Bools:
        return self._held(self.deaths, self._bounds, confidence)[1] > self.criterion.limits(self.deaths)

    def _points(self, deaths: Ints) -> list[FnPoint]:
        rates, lows, highs = self._held(deaths, self._bounds_at(deaths), _INTERVAL)
        is_sampled = rates == np.sum([curve.rates(deaths) for curve in self.curves], axis=0)
        highs = np.where(is_sampled & (rates > 0), highs, np.minimum(highs, self.criterion.expected_deaths / deaths))
        errors = np.minimum(np.where(is_sampled, np.sqrt(self._variances(deaths)), np.inf), (highs - lows) / 2 / 1.96)
        rates = np.where(rates > NEGLIGIBLE, rates, 0)
        lows = np.minimum(lows, rates)
        columns = np.column_stack([rates, errors, lows, highs, self.criterion.limits(deaths)]).tolist()
        return [
            FnPoint(n, Estimate(rate, error if rate else None, (low, high)), limit)
            for n, (rate, error, low, high, limit) in zip(deaths.tolist(), columns, strict=True)
        ]

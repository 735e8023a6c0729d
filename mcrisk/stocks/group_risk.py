"""The F-N curve against the group risk criterion, at every number of deaths N.

The criterion is not met if the lower confidence limit of the curve exceeds it at some N. It is met if the curve is
known to be within it at every N. Otherwise the result is too close to call. Every rate here is per year.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcrisk.assessment.comparison import FAILS, MEETS, NEGLIGIBLE, TOO_CLOSE
from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.scenario.stock import Stock
from mcrisk.simulation.estimate import Estimate, gamma_limits
from mcrisk.stocks.crowded_buildings import CrowdedRows, FnBounds
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.totals import DEATHS

NO_PEOPLE = "no people"

_INTERVAL_CONFIDENCE = 0.975  # one-sided
_STRICT_CONFIDENCE = 0.999  # one-sided; stricter because many N are tested, and more than once
_GRID_RATIO = 1.01  # between successive N at which the integrated curves are computed
_MIN_VARIANCE_SHARE = 0.2  # at an N in doubt, from which a stratum is sampled further
_TARGETS_PER_DECADE = 0.75  # of rates in the tail sample; one target curve serves a decade or two

# The N that are reported: 1 to 10, then 12, 15, 20, ..., 100, 120, 150, and so on.
_ROUND_STEPS = [12, 15, 20, 25, 30, 40, 50, 60, 80, 100]
_ROUND_NUMBERS = np.r_[1:11, np.outer(10 ** np.arange(11), _ROUND_STEPS).ravel()]


@dataclass(frozen=True)
class FnPoint:
    """The annual `rate` of earthquakes with at least this many `deaths`, and the criterion's `limit` on it."""

    deaths: int
    rate: Estimate
    limit: float


@dataclass(frozen=True, eq=False)
class Criterion:
    """The limit on the F-N curve, and what integration tells about that curve."""

    stock: Stock
    deaths: Ints  # values of N, in small steps from 1 to all who can die
    max_expected_deaths: float  # the integrated expected deaths, raised by their possible error
    building_rates: Floats  # Eq. (4.12) at each N, summed over the crowded buildings
    bounds: FnBounds = field(default_factory=FnBounds)
    accuracy: float = 0.0  # the relative error that those bounds may have

    @classmethod
    def of(cls, stock: Stock, crowded: list[CrowdedRows], integral: StockIntegral, accuracy: float) -> "Criterion":
        """Return the criterion of a stock, whose integral has this relative accuracy."""
        max_deaths = max(int(stock.inventory.most_deaths.sum()), 1)
        grid_size = 2 + int(np.log(max_deaths) / np.log(_GRID_RATIO))
        deaths = np.unique(np.geomspace(1, max_deaths, grid_size).round().astype(int))
        return cls(
            stock=stock,
            deaths=deaths,
            max_expected_deaths=integral.totals[DEATHS] * (1 + accuracy),
            building_rates=sum((rows.sum_fn_curves(deaths) for rows in crowded), np.zeros(len(deaths))),
            bounds=FnBounds.of(crowded, stock.inventory),
            accuracy=accuracy,
        )

    def allowed_rates(self, deaths: Ints) -> Floats:
        """Return the limit A / N^α on the rate of N or more deaths."""
        return np.asarray(self.stock.criterion_a / deaths.astype(float) ** self.stock.criterion_alpha)


class _BoundedCurve(NamedTuple):
    """Rates and their confidence limits, after the integrated bounds have been applied."""

    rates: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class GroupRisk:
    """The F-N curve of the stock: the sum of the independent `curves` of the strata, within the integrated bounds."""

    criterion: Criterion
    curves: tuple[FnCurve, ...]

    @cached_property
    def deaths(self) -> Ints:
        """The values of N that are tested: those of the criterion's grid, and every one that was sampled.

        Each stands for all N back to the one before it. The sampled curve is constant there, and the limit is higher.
        """
        return np.unique(np.concatenate([self.criterion.deaths, *(curve.histogram.counts for curve in self.curves)]))

    @cached_property
    def verdict(self) -> tuple[str, bool | None]:
        """The verdict in words, and whether the criterion is met, which is None if that is too close to call."""
        if self._exceeds_limit(_INTERVAL_CONFIDENCE).any():
            return FAILS, False
        if self.in_doubt.any():
            return TOO_CLOSE, None
        return MEETS, True

    @cached_property
    def in_doubt(self) -> Bools:
        """Whether, at each of `deaths`, no upper bound shows that the curve is within the limit."""
        criterion = self.criterion
        deaths = self.deaths
        # Integration tells how often one building alone has N deaths. An earthquake with D deaths can hold at most
        # D / N such collapses. What the sampled earthquakes cannot account for, the sample has missed.
        building_rates = np.interp(deaths, criterion.deaths, criterion.building_rates)
        accounted_for = sum(curve.expected_deaths(deaths) for curve in self.curves) / deaths
        missed_rates = np.maximum(building_rates - accounted_for, 0)
        _, sampled_high = self._sampled_limits(deaths, _STRICT_CONFIDENCE)
        _, integrated_upper = self._integrated_bounds
        upper = np.minimum(sampled_high + missed_rates, integrated_upper * (1 + criterion.accuracy))
        upper = np.minimum.accumulate(upper)  # more deaths are never more frequent than fewer
        markov_bound = criterion.max_expected_deaths / self._step_starts  # Eq. (4.13)
        return np.asarray(np.minimum(upper, markov_bound) > criterion.allowed_rates(deaths))

    @cached_property
    def deciding_point(self) -> FnPoint:
        """The point with the highest ratio to the limit, among the N that exceed it, or else those in doubt, or all.

        A breach that only the integral shows is measured by the integral, so that the sample's noise does not pick it.
        """
        candidates = self._exceeds_limit(_INTERVAL_CONFIDENCE)
        if not candidates.any():
            candidates = self.in_doubt
        if not candidates.any():
            candidates = np.ones(len(self.deaths), bool)
        lower, upper = self._integrated_bounds
        curve = self._apply_bounds(self.deaths, lower, upper, _INTERVAL_CONFIDENCE)
        shown_by_integral = (curve.low <= lower) & self._fails
        ratios = np.where(shown_by_integral, lower, curve.rates) / self.criterion.allowed_rates(self.deaths)
        position = np.argmax(np.where(candidates, ratios, -1))
        (point,) = self._make_points(self.deaths[[position]])
        return point

    @property
    def points(self) -> list[FnPoint]:
        """The points to report: round values of N, as far as the first whose rate is 0.

        The deciding point is added if the round values hide a breach.
        """
        points = self._make_points(_ROUND_NUMBERS[self.deaths[-1] >= _ROUND_NUMBERS])
        reached = sum(point.rate.estimate > 0 for point in points)
        points = points[: reached + 1]
        if self._fails and not any(point.rate.ci95[0] > point.limit for point in points):
            return sorted([*points, self.deciding_point], key=lambda point: point.deaths)
        return points

    def needs_tail_sample(self, stratum: int) -> bool:
        """Return whether more earthquakes of this stratum could settle the verdict at some N."""
        if not self.in_doubt.any() or self._exceeds_limit(_STRICT_CONFIDENCE).any():
            return False
        deaths = self.deaths[self.in_doubt]
        # The variance of the upper limit in Eq. (4.11), for each stratum.
        variances = np.array([curve.variances(deaths) + curve.unseen_weights(deaths) ** 2 for curve in self.curves])
        return bool((variances[stratum] > _MIN_VARIANCE_SHARE * variances.sum(axis=0)).any())

    def choose_tail_rates(self, stratum: int) -> Floats:
        """Return the rates at which to direct a tail sample: half at the deciding N, and half over the whole tail."""
        start = np.array([self._find_tail_start(stratum)])
        highest = max(self.curves[stratum].rates(start)[0], self.criterion.allowed_rates(start)[0])
        lowest = min(self.criterion.allowed_rates(self.deaths[-1:])[0], highest) / 10
        tail_rates = np.geomspace(highest, lowest, 2 + int(_TARGETS_PER_DECADE * np.log10(highest / lowest)))
        deciding_rate = max(self.deciding_point.rate.estimate, self.deciding_point.limit)
        return np.concatenate([tail_rates, np.full(len(tail_rates), deciding_rate)])

    def with_tail(self, stratum: int, tail: FnCurve) -> "GroupRisk":
        """Return the group risk with the tail of one stratum taken from a second sample."""
        curves = list(self.curves)
        curves[stratum] = curves[stratum].with_tail(tail, self._find_tail_start(stratum))
        return replace(self, curves=tuple(curves))

    def _find_tail_start(self, stratum: int) -> int:
        """Return the lowest N that is in doubt, or that few earthquakes of this stratum reached."""
        return int(self.deaths[self.in_doubt | self.curves[stratum].is_sparse(self.deaths)][0])

    @property
    def _fails(self) -> bool:
        return self.verdict[0] == FAILS

    @property
    def _step_starts(self) -> Ints:
        """The lowest N that each of `deaths` stands for. An upper bound must hold from there on."""
        return np.asarray(np.r_[0, self.deaths[:-1]] + 1)

    @cached_property
    def _integrated_bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound for each of `deaths`."""
        bounds = self.criterion.bounds
        return bounds.lower(self.deaths), bounds.upper(self._step_starts)

    def _sampled_rates(self, deaths: Ints) -> Floats:
        return np.asarray(np.sum([curve.rates(deaths) for curve in self.curves], axis=0))

    def _sampled_variances(self, deaths: Ints) -> Floats:
        return np.asarray(np.sum([curve.variances(deaths) for curve in self.curves], axis=0))

    def _sampled_limits(self, deaths: Ints, confidence: float) -> tuple[Floats, Floats]:
        """Return Eq. (4.11) for the sum of the strata, with the largest H of any stratum."""
        unseen_weights = np.max([curve.unseen_weights(deaths) for curve in self.curves], axis=0)
        return gamma_limits(self._sampled_rates(deaths), self._sampled_variances(deaths), unseen_weights, confidence)

    def _apply_bounds(self, deaths: Ints, lower: Floats, upper: Floats, confidence: float) -> _BoundedCurve:
        """Return the rates and their one-sided confidence limits, within the integrated bounds.

        Where the sample lies outside the bounds, it is moved to the nearer one together with its limits.
        Where the bounds are closer together than the sample's limits, they take the place of those.
        """
        sampled = self._sampled_rates(deaths)
        sampled_low, sampled_high = self._sampled_limits(deaths, confidence)
        rates = np.clip(sampled, lower, np.maximum(lower, upper))
        low = sampled_low + rates - sampled
        high = sampled_high + rates - sampled
        safe_lower = lower * (1 - self.criterion.accuracy)
        safe_upper = upper * (1 + self.criterion.accuracy)
        bounds_are_narrower = safe_upper - safe_lower <= high - low
        low = np.where(bounds_are_narrower, safe_lower, np.maximum(low, safe_lower))
        high = np.where(bounds_are_narrower, safe_upper, np.minimum(high, safe_upper))
        return _BoundedCurve(rates, low, high)

    def _exceeds_limit(self, confidence: float) -> Bools:
        """Return whether, at each of `deaths`, the curve exceeds the limit with this confidence."""
        lower, upper = self._integrated_bounds
        return self._apply_bounds(self.deaths, lower, upper, confidence).low > self.criterion.allowed_rates(self.deaths)

    def _make_points(self, deaths: Ints) -> list[FnPoint]:
        criterion = self.criterion
        lower = criterion.bounds.lower(deaths)
        upper = criterion.bounds.upper(deaths)
        rates, lows, highs = self._apply_bounds(deaths, lower, upper, _INTERVAL_CONFIDENCE)
        is_as_sampled = rates == self._sampled_rates(deaths)
        markov_bound = criterion.max_expected_deaths / deaths  # Eq. (4.13)
        highs = np.where(is_as_sampled & (rates > 0), highs, np.minimum(highs, markov_bound))
        # Where the bounds moved the rate or narrowed its interval, the standard error follows from that interval.
        sampled_errors = np.where(is_as_sampled, np.sqrt(self._sampled_variances(deaths)), np.inf)
        errors = np.minimum(sampled_errors, (highs - lows) / 2 / 1.96)
        rates = np.where(rates > NEGLIGIBLE, rates, 0)
        lows = np.minimum(lows, rates)
        rows = np.column_stack([rates, errors, lows, highs, criterion.allowed_rates(deaths)]).tolist()
        return [
            FnPoint(n, Estimate(rate, error if rate else None, (low, high)), limit)
            for n, (rate, error, low, high, limit) in zip(deaths.tolist(), rows, strict=True)
        ]

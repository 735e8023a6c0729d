"""The statistics of one output from its weighted sample, each with its standard error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.studies.results import Spread

_NEIGHBOURS = 0.1  # the share of the test points that gives the expansion's error near a value
_LEAST_POINTS = 2  # whose weight is the least error of a fractile's probability
_MOST_OF_ONE_POINT = 0.25  # of the variance
_MOST_OF_FAR_TAIL = 0.05  # of the variance


@dataclass(frozen=True)
class Misfit:
    """An expansion's values and residuals at the test points, with weights that sum to 1: (points, combinations).

    `error` is its root-mean-square error, over the output's standard deviation or its `floor`.
    """

    values: Floats
    residuals: Floats
    weights: Floats
    error: float
    floor: float

    @property
    def of_mean(self) -> float:
        """The error that the expansion causes in the mean: the mean residual, with its own standard error."""
        terms = (self.weights * self.residuals).sum(axis=1)
        return math.hypot(terms.sum(), terms.std() * math.sqrt(len(terms)))

    def near(self, value: float) -> float:
        """Return the root-mean-square residual among the test points whose output is nearest to this value."""
        order = np.argsort(self.values, axis=None)
        rank = int(np.searchsorted(self.values.ravel()[order], value))
        reach = math.ceil(_NEIGHBOURS * len(order) / 2)
        nearest = order[max(rank - reach, 0) : rank + reach]
        residuals = self.residuals.ravel()[nearest]
        values = self.values.ravel()[nearest]
        error = float(np.sqrt(np.mean(residuals**2)))
        if value > 0 and values.min() > 0:  # the neighbours of a skewed output may be far larger or smaller than it
            return value * float(np.sqrt(np.mean((residuals / np.maximum(values, values + residuals)) ** 2)))
        return error


@dataclass(frozen=True)
class OutputSample:
    """The weighted values of one output, in independent replicates. With one replicate, it is the exact distribution.

    `first` and `total` are the partial variances, in the shape (replicates, groups). `is_far` marks the points in the
    far tail of an input. `misfit` is given if the values come from an expansion.
    """

    values: Floats  # (replicates, points)
    weights: Floats
    first: Floats
    total: Floats
    is_far: Floats | None = None
    misfit: Misfit | None = None

    @cached_property
    def mean(self) -> float:
        """The mean of Eq. (7.5)."""
        return float(np.average(self.values, weights=self.weights))

    @cached_property
    def std(self) -> float:
        """The standard deviation, which is 0 if only rounding makes the values differ."""
        std = math.sqrt(np.average((self.values - self.mean) ** 2, weights=self.weights))
        return 0.0 if std <= 1e-9 * abs(self.mean) else std

    @property
    def is_exact(self) -> bool:
        return len(self.values) == 1

    @property
    def is_all_zero(self) -> bool:
        """Whether every sampled value is 0, which does not show that the output is 0 everywhere."""
        return not self.is_exact and not self.values.any()

    @property
    def has_unresolved_tail(self) -> bool:
        """Whether one point or the far tail of an input carries so much variance that the errors are doubtful."""
        if self.is_far is None or not self.std > 0:
            return False
        terms = self.weights * (self.values - self.mean) ** 2
        shares = terms / terms.sum()
        return bool(shares.max() > _MOST_OF_ONE_POINT or (shares * self.is_far).sum() > _MOST_OF_FAR_TAIL)

    def quantile(self, share: float) -> float:
        """Return the smallest value whose cumulative weight reaches the share."""
        values, cumulative = self._distribution
        return float(values[min(int(np.searchsorted(cumulative, share - 1e-9)), len(values) - 1)])

    def probability_above(self, value: float) -> tuple[float, float]:
        """Return the probability that the output exceeds a value, and its sampling error."""
        above = self.weights * (self.values > value)
        probability = float(above.sum() / self.weights.sum())
        if self.is_exact or not (self.std or self.is_all_zero):
            return probability, 0.0
        sampled = jackknife(leave_one_out(above.mean(axis=1)) / leave_one_out(self.weights.mean(axis=1)))
        # The replicates can agree exactly, but no probability is known better than the weight of one point.
        return probability, max(float(sampled), 1 / self.values.size)

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.values, axis=None)
        return self.values.ravel()[order], np.cumsum(self.weights.ravel()[order]) / self.weights.sum()


def leave_one_out(replicates: Floats) -> Floats:
    """Return for each replicate the mean of all the others. A single, exact replicate stays as it is."""
    count = len(replicates)
    return replicates if count == 1 else np.asarray((replicates.sum(axis=0) - replicates) / (count - 1))


def jackknife(estimates: Floats) -> Floats:
    """Return the standard error of Eq. (7.8), from the estimates that each leave out one replicate."""
    return np.asarray(estimates.std(axis=0) * math.sqrt(len(estimates) - 1))


def estimate_spread(
    sample: OutputSample,
    names: list[str],
    shares: Sequence[float],
    *,
    target: float | None = None,
    model_error: float = 0.0,
    expansion_error: float = 0.0,
    is_risk: bool = False,
) -> Spread:
    """Return the statistics of an output. `names` are those of the groups, and `shares` those of the fractiles.

    Each error combines those of the sampling, of the expansion and of the model: Eq. (7.9). `model_error` is the
    relative error of the integral or the simulation behind each value. The mean and the standard deviation of a risk
    that is 0 in every sample have no known error.
    """
    misfit = sample.misfit if sample.std else None
    deviations = sample.values - sample.mean
    weight, shift, square = (leave_one_out((sample.weights * deviations**power).mean(axis=1)) for power in range(3))
    variances = np.maximum(square / weight - (shift / weight) ** 2, 1e-300)
    rms_residual = misfit.error * max(sample.std, misfit.floor) if misfit else 0.0

    def error_near(value: float) -> float:
        return math.hypot(misfit.near(value) if misfit else 0.0, model_error * value)

    def estimate_indices(partial_variances: Floats) -> tuple[dict[str, float | None], dict[str, float | None]]:
        if not sample.std > 0:
            return dict.fromkeys(names), dict.fromkeys(names)
        indices = np.clip(partial_variances.mean(axis=0) / sample.std**2, 0, 1)
        sampled = jackknife(leave_one_out(partial_variances) / variances[:, None])
        relative = math.hypot(rms_residual / sample.std, model_error)
        errors = np.hypot(sampled, relative * np.sqrt(indices * (1 - indices)) + relative**2)
        return dict(zip(names, indices.round(9).tolist(), strict=True)), dict(zip(names, errors.tolist(), strict=True))

    first, first_errors = estimate_indices(sample.first)
    total, total_errors = estimate_indices(sample.total)
    index_errors = [error for error in (*first_errors.values(), *total_errors.values()) if error is not None]
    fractiles = {str(share): _estimate_quantile(sample, share) for share in shares}
    p_above_target, p_error = None, None
    if target is not None:
        p_above_target, p_error = sample.probability_above(target)
        higher, lower = (sample.probability_above(target + sign * error_near(target))[0] for sign in (-1, 1))
        p_error = math.hypot(p_error, (higher - lower) / 2)
    mean_error = math.hypot(jackknife(shift / weight), misfit.of_mean if misfit else 0.0, model_error * sample.mean)
    std_error = math.hypot(jackknife(np.sqrt(variances)), rms_residual / 2, model_error * sample.std)
    moment_errors: dict[str, float | None] = {"mean": mean_error, "std": std_error if sample.std else 0.0}
    if is_risk and sample.is_all_zero:
        moment_errors = dict.fromkeys(moment_errors)
    return Spread(
        mean=sample.mean,
        std=sample.std,
        quantiles={name: value for name, (value, _) in fractiles.items()},
        p_above_target=p_above_target,
        sobol_first=first,
        sobol_total=total,
        std_errors={
            **moment_errors,
            "p_above_target": p_error,
            "sobol": max(index_errors, default=None),
        },
        expansion_error=expansion_error,
        quantile_errors={name: math.hypot(error, error_near(value)) for name, (value, error) in fractiles.items()},
        sobol_first_errors=first_errors,
        sobol_total_errors=total_errors,
    )


def _estimate_quantile(sample: OutputSample, share: float) -> tuple[float, float]:
    """Return a fractile, and its sampling error from that of its probability (Woodruff 1952)."""
    if math.isnan(sample.mean):
        return math.nan, math.nan
    value = sample.quantile(share)
    if sample.is_exact or not sample.std:
        return value, 0.0
    # Many points can share the value, and the probabilities at the two ends of that step have different errors.
    errors = [sample.probability_above(end)[1] for end in (value, math.nextafter(value, -math.inf))]
    error = max(*errors, _LEAST_POINTS / sample.values.size)
    # A step may lie at any distance, so the slope is taken over several.
    slopes = [abs(sample.quantile(share + reach * error) - value) / abs(reach) for reach in (-3, -2, -1, 1, 2, 3)]
    return value, max(slopes)

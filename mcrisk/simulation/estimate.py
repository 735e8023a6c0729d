"""A simulated figure with its error."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammaincinv, stdtrit

from mcrisk.building.risk_metrics import RiskMetrics
from mcrisk.core.arrays import Floats

NONE_SEEN = -math.log(0.025)  # events expected at the upper end of the interval, when none was seen
_FEW_FAILURES = 0.05  # the relative standard error from which the mean of the replicates is no longer normal


@dataclass(frozen=True)
class Estimate:
    """A simulated figure, with the integrated value beside it where there is one.

    When the sample holds no failure, `std_error` is None and `ci95` runs from 0 to an upper bound.
    """

    estimate: float
    std_error: float | None
    ci95: tuple[float, float]
    analytic: float | None = None

    def __float__(self) -> float:
        return float(self.estimate)

    def __format__(self, spec: str) -> str:
        return format(self.estimate, spec) if spec else str(self)


@dataclass(frozen=True)
class Sampled:
    """What a sampler found. `trace` holds the individual risk at each size on the way, the full size last."""

    figures: RiskMetrics[Estimate]
    trace: dict[int, Estimate]

    @property
    def size(self) -> int:
        return max(self.trace)


def relative_error(value: Estimate) -> float:
    return math.inf if value.std_error is None else value.std_error / value.estimate


def from_replicates(values: Floats, points: int, largest_weight: float, most: float = math.inf) -> Estimate:
    """Student's interval over independent replicates, each the mean of so many `points` with bounded weights.

    Where the estimate rests on few failures, the upper limit is that of `gamma_limits`.
    """
    mean, samples = float(values.mean()), points * len(values)
    if mean <= 0:
        return Estimate(0.0, None, (0.0, min(NONE_SEEN * largest_weight / samples, most)))
    error = float(values.std(ddof=1)) / math.sqrt(len(values))
    # Where nearly every sample fails, the replicates can agree because none of them holds the rare survivor.
    half = max(float(stdtrit(len(values) - 1, 0.975)) * error, NONE_SEEN * mean / samples)
    low, high = max(mean - half, 0.0), mean + half
    if error > _FEW_FAILURES * mean:
        # The replicates are skewed. In units of their mean, so that the squares of tiny values do not underflow.
        heaviest = (values.max() / mean - 1) / len(values)
        limits = gamma_limits(np.array(1.0), np.array((error / mean) ** 2), np.array(heaviest), 0.975)
        high = max(high, mean * float(limits[1]))
    return Estimate(min(mean, most), error, (min(low, most), min(high, most)))


def from_sums(total: float, squares: float, draws: int, unit: float = 1.0) -> Estimate:
    """From the sum of an outcome and of its square over independent draws, such as years.

    `unit` is the size that a first outcome could have. The interval is Clopper and Pearson's, for the count
    that has the same mean and variance.
    """
    if total == 0:
        return Estimate(0.0, None, (0.0, unit * -math.expm1(-NONE_SEEN / draws)))
    size, mean = squares / total, total / draws
    count = min(total / size, draws)
    low = betaincinv(count, draws - count + 1, 0.025)
    high = betaincinv(count + 1, draws - count, 0.975) if count < draws else 1.0
    return Estimate(mean, math.sqrt(max(squares / draws - mean**2, 0) / draws), (float(size * low), float(size * high)))


def gamma_limits(
    means: Floats, variances: Floats, heaviest: Floats, confidence: float, more: float = 1.0
) -> tuple[Floats, Floats]:
    """Of sums of weighted events, each at this one-sided confidence (Fay and Feuer 1997).

    A sample that lacks the heavy events is low, and looks precise too. So the upper limit allows for `more` of
    them: a whole one errs on the safe side, and half of one comes close to the confidence.
    """

    def quantile(means: Floats, variances: Floats, level: float) -> Floats:
        shapes = np.maximum(means**2 / np.maximum(variances, 1e-12 * means**2 + 1e-300), 1e-9)
        return np.asarray(means * gammaincinv(shapes, level) / shapes)

    added = heaviest * np.where(means > 0, more, 1)
    return quantile(means, variances, 1 - confidence), quantile(means + added, variances + added * heaviest, confidence)


def from_weighted_sums(total: float, squares: float, heaviest: float, draws: int) -> Estimate:
    """As `from_sums`, for outcomes of very different sizes; `heaviest` is the largest, or a bound if none was seen."""
    mean = total / draws
    variance = max(squares / draws - mean**2, 0) / draws
    low, high = gamma_limits(np.array(mean), np.array(variance), np.array(heaviest / draws), 0.975, more=0.5)
    return Estimate(mean, math.sqrt(variance) if total else None, (float(low), float(high)))


def added(first: Estimate, second: Estimate) -> Estimate:
    """The sum of independent estimates; each side of the interval is combined in quadrature."""
    total = first.estimate + second.estimate
    below, above = np.hypot(np.subtract(first.ci95, first.estimate), np.subtract(second.ci95, second.estimate)).tolist()
    error = math.hypot(first.std_error or 0, second.std_error or 0) if total else None
    return Estimate(total, error, (max(total - below, 0.0), total + above))


def times(value: Estimate, factor: float) -> Estimate:
    low, high = value.ci95
    return Estimate(
        factor * value.estimate, value.std_error and factor * value.std_error, (factor * low, factor * high)
    )


def as_probability(value: Estimate) -> Estimate:
    """Weighted draws can add up to a little more than 1."""
    return replace(value, estimate=min(value.estimate, 1), ci95=(min(value.ci95[0], 1), min(value.ci95[1], 1)))


def at_most(value: Estimate, other: Estimate) -> Estimate:
    """A figure that was never seen takes the bound of one that it cannot exceed, if that is lower."""
    return value if value.estimate else replace(value, ci95=(0.0, min(value.ci95[1], other.ci95[1])))


def beside(value: Estimate, analytic: float) -> Estimate:
    return replace(value, analytic=float(analytic))


def estimate_columns(value: Estimate, prefix: str = "") -> dict[str, float | None]:
    """As cells of a table. With a prefix, the estimate's column is the prefix itself."""
    cells = {"std_error": value.std_error, "ci95_low": value.ci95[0], "ci95_high": value.ci95[1]}
    cells["analytic"] = value.analytic
    return {prefix or "estimate": value.estimate} | {f"{prefix}_{k}".lstrip("_"): v for k, v in cells.items()}

"""A Monte Carlo estimate with its standard error and its 95% confidence interval, and the ways to compute these."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammaincinv, stdtrit

from mcrisk.building.risk_metrics import RiskMetrics
from mcrisk.core.arrays import Floats

ZERO_COUNT_LIMIT = -math.log(0.025)  # 3.69: the upper 97.5% limit of a Poisson mean when no event is observed
_SKEWED_ERROR = 0.05  # above this relative standard error, the mean of the blocks is no longer normally distributed


@dataclass(frozen=True)
class Estimate:
    """A simulated value with its standard error and its 95% confidence interval.

    `analytic` is the integrated value of the same quantity, where there is one. When the sample holds no failure,
    `std_error` is None and `ci95` runs from 0 to an upper bound.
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
class SampledRisk:
    """The risk metrics that a sampler estimated.

    `trace` shows the convergence. It holds the individual risk at several sample sizes, with the full size last.
    """

    metrics: RiskMetrics[Estimate]
    trace: dict[int, Estimate]

    @property
    def size(self) -> int:
        """The number of earthquakes or years in the whole sample."""
        return max(self.trace)


def relative_error(value: Estimate) -> float:
    """Return the standard error divided by the estimate, or infinity if the sample holds no failure."""
    return math.inf if value.std_error is None else value.std_error / value.estimate


def estimate_from_blocks(
    block_values: Floats, block_size: int, largest_weight: float, upper_bound: float = math.inf
) -> Estimate:
    """Return the mean of the estimates Y_b of independent blocks, with its interval: Eqs. (2.16) to (2.20).

    Each block holds `block_size` samples, whose weights do not exceed `largest_weight`. The estimate and its interval
    are cut at `upper_bound`, which is 1 for a probability.
    """
    block_count = len(block_values)
    sample_size = block_size * block_count
    mean = float(block_values.mean())  # Eq. (2.16)
    if mean <= 0:
        upper = ZERO_COUNT_LIMIT * largest_weight / sample_size  # Eq. (2.20)
        return Estimate(0.0, None, (0.0, min(upper, upper_bound)))
    std_error = float(block_values.std(ddof=1)) / math.sqrt(block_count)  # Eq. (2.17)

    # Eq. (2.18). If all N samples fail, the standard error is about 0, but a share of 3.69 / N might survive.
    student_factor = float(stdtrit(block_count - 1, 0.975))
    half_width = max(student_factor * std_error, ZERO_COUNT_LIMIT * mean / sample_size)
    lower = max(mean - half_width, 0.0)
    upper = mean + half_width

    if std_error > _SKEWED_ERROR * mean:
        # Eq. (2.19), in units of the mean, so that the squares of tiny values do not underflow.
        variance = (std_error / mean) ** 2
        excess_of_largest_block = (block_values.max() / mean - 1) / block_count
        _, gamma_upper = gamma_limits(np.array(1.0), np.array(variance), np.array(excess_of_largest_block), 0.975)
        upper = max(upper, mean * float(gamma_upper))
    return Estimate(min(mean, upper_bound), std_error, (min(lower, upper_bound), min(upper, upper_bound)))


def estimate_from_sums(total: float, squares: float, draws: int, unit: float = 1.0) -> Estimate:
    """Return the mean outcome of independent, unweighted draws such as years: Eqs. (3.9) to (3.11).

    `total` is the sum of the outcomes, and `squares` is the sum of their squares. The interval is that of Clopper and
    Pearson, for the scaled binomial count with the same mean and variance. If all outcomes are 0, the upper limit
    assumes that a first one would have the size `unit`.
    """
    if total == 0:
        return Estimate(0.0, None, (0.0, unit * -math.expm1(-ZERO_COUNT_LIMIT / draws)))
    # Eq. (3.9)
    mean = total / draws
    std_error = math.sqrt(max(squares / draws - mean**2, 0) / draws)
    # Eq. (3.10)
    effective_outcome = squares / total
    failures = min(total / effective_outcome, draws)
    # Eq. (3.11)
    lower = betaincinv(failures, draws - failures + 1, 0.025)
    upper = betaincinv(failures + 1, draws - failures, 0.975) if failures < draws else 1.0
    return Estimate(mean, std_error, (float(effective_outcome * lower), float(effective_outcome * upper)))


def estimate_from_weighted_sums(total: float, squares: float, heaviest: float, draws: int) -> Estimate:
    """Return the mean of independent weighted outcomes, which differ widely in size: Eqs. (4.7) and (4.8).

    `total` is the sum of the weighted outcomes, and `squares` is the sum of their squares. `heaviest` is the largest
    of them, or a bound on it if all are 0. The upper limit allows for half of one more outcome of that size.
    """
    mean = total / draws
    variance = max(squares / draws - mean**2, 0) / draws
    lower, upper = gamma_limits(np.array(mean), np.array(variance), np.array(heaviest / draws), 0.975, unseen=0.5)
    return Estimate(mean, math.sqrt(variance) if total else None, (float(lower), float(upper)))


def gamma_limits(
    means: Floats, variances: Floats, heaviest: Floats, confidence: float, unseen: float = 1.0
) -> tuple[Floats, Floats]:
    """Return the lower and upper limits of sums of weighted events, each at this one-sided confidence.

    These are the gamma intervals of Fay and Feuer (1997), as in Eqs. (2.19), (4.8) and (4.11). A sample that lacks the
    events with large weights is too low, and also looks precise. The upper limit therefore allows for `unseen` more
    events with the contribution `heaviest`. A whole one errs on the safe side, and half of one comes close to the
    confidence. A sum of 0 always allows for a whole one.
    """
    allowance = heaviest * np.where(means > 0, unseen, 1)
    lower = _gamma_fractile(1 - confidence, means, variances)
    upper = _gamma_fractile(confidence, means + allowance, variances + allowance * heaviest)
    return lower, upper


def _gamma_fractile(probability: float, means: Floats, variances: Floats) -> Floats:
    """Return a fractile of the gamma distributions with these means and variances, which may be 0."""
    shapes = np.maximum(means**2 / np.maximum(variances, 1e-12 * means**2 + 1e-300), 1e-9)
    return np.asarray(means * gammaincinv(shapes, probability) / shapes)


def add_estimates(first: Estimate, second: Estimate) -> Estimate:
    """Return the sum of independent estimates. The errors, and each side of the intervals, add in quadrature."""
    total = first.estimate + second.estimate
    first_sides = np.subtract(first.ci95, first.estimate)
    second_sides = np.subtract(second.ci95, second.estimate)
    below, above = np.hypot(first_sides, second_sides).tolist()
    std_error = math.hypot(first.std_error or 0, second.std_error or 0) if total else None
    return Estimate(total, std_error, (max(total - below, 0.0), total + above))


def scale_estimate(value: Estimate, factor: float) -> Estimate:
    """Return the estimate multiplied by an exact factor, without its integrated value."""
    lower, upper = value.ci95
    std_error = factor * value.std_error if value.std_error else value.std_error
    return Estimate(factor * value.estimate, std_error, (factor * lower, factor * upper))


def clip_to_probability(value: Estimate) -> Estimate:
    """Return the estimate cut at 1, because weighted draws can add up to a little more."""
    lower, upper = value.ci95
    return replace(value, estimate=min(value.estimate, 1), ci95=(min(lower, 1), min(upper, 1)))


def tighten_upper_limit(value: Estimate, other: Estimate) -> Estimate:
    """Return `value`, a quantity that cannot exceed `other`. If it is 0, its upper limit is cut at that of `other`."""
    if value.estimate:
        return value
    return replace(value, ci95=(0.0, min(value.ci95[1], other.ci95[1])))


def attach_analytic_value(value: Estimate, analytic: float) -> Estimate:
    """Return the estimate with its integrated value attached."""
    return replace(value, analytic=float(analytic))


def estimate_columns(value: Estimate, prefix: str = "") -> dict[str, float | None]:
    """Return the estimate as columns of a table row. With a prefix, the estimate's own column is the prefix itself."""
    lower, upper = value.ci95
    details = {"std_error": value.std_error, "ci95_low": lower, "ci95_high": upper, "analytic": value.analytic}
    prefixed = {f"{prefix}_{name}".lstrip("_"): detail for name, detail in details.items()}
    return {prefix or "estimate": value.estimate, **prefixed}

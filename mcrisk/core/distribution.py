"""The distribution of an uncertain input, or of a basic variable."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import betaincinv, gammaln, log_ndtr, ndtr

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, Number, Positive, Probability, check_weights

# For each distribution, the sets of parameters that define it.
_PARAMETERS = {
    "uniform": ["lower upper"],
    "loguniform": ["lower upper"],
    "normal": ["mean std"],
    "truncated_normal": ["untruncated_mean untruncated_std lower upper"],
    "lognormal": ["median dispersion", "mean std"],
    "beta": ["mean std", "mean std lower upper"],
    "triangular": ["lower mode upper"],
    "gumbel": ["mean std"],
    "weibull": ["mean std"],
    "discrete": ["values weights"],
    "dirichlet": ["concentration"],
}
_TRUNCATABLE = ("normal", "lognormal", "gumbel", "weibull", "discrete")  # the others have their bounds as parameters
_LEAST_MASS = 1e-12  # between the bounds of a truncated distribution
_SCORES = np.linspace(-16, 16, 6401)  # at which the distributions that are slow to invert are tabulated


class Distribution(Model):
    """A probability distribution. `mean` and `std` are those of the variable itself, never of its logarithm.

    `lower` and `upper` truncate a distribution that has no bounds of its own. Its other parameters are then those
    before the truncation. `gumbel` is that of largest values, and `weibull` that of smallest values above 0.
    """

    distribution: Literal[
        "uniform",
        "loguniform",
        "normal",
        "truncated_normal",
        "lognormal",
        "beta",
        "triangular",
        "gumbel",
        "weibull",
        "discrete",
        "dirichlet",
    ]
    lower: Number | None = None
    mode: Number | None = None
    upper: Number | None = None
    mean: Number | None = None
    std: Positive | None = None
    untruncated_mean: Number | None = None
    untruncated_std: Positive | None = None
    median: Positive | None = None
    dispersion: Positive | None = None
    values: Annotated[Items[Number], Field(min_length=2, max_length=100)] | None = None
    weights: Items[Annotated[Probability, Field(gt=0)]] | None = None
    concentration: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given, options = self.given(*Distribution.model_fields)[1:], _PARAMETERS[self.distribution]
        bounds = {"lower", "upper"} if self.distribution in _TRUNCATABLE else set()
        if set(given) - bounds not in [set(option.split()) for option in options]:
            wanted = "; or ".join(option.replace(" ", ", ") for option in options)
            raise InputError(f"a {self.distribution} distribution takes {wanted}; got {', '.join(given) or 'nothing'}")
        lower, upper = _truncation_of(self) if bounds else bounds_of(self)
        if self.distribution == "loguniform" and lower <= 0:
            raise InputError("must be above 0 for a loguniform distribution", "lower")
        if upper <= lower:
            raise InputError(f"must be above lower ({lower:g}), got {upper:g}", "upper")
        if self.mode is not None and not lower <= self.mode <= upper:
            raise InputError("must lie between lower and upper", "mode")
        if self.mean is not None and self.std is not None:
            if self.distribution in ("lognormal", "weibull") and self.mean <= 0:
                raise InputError(f"must be above 0 for a {self.distribution} distribution", "mean")
            if self.distribution == "weibull" and not 1e-4 <= self.std / self.mean <= 10:
                raise InputError("must be from 0.0001 to 10 times the mean, for a weibull distribution", "std")
            if self.distribution == "beta" and self.std**2 >= (self.mean - lower) * (upper - self.mean):
                raise InputError(f"no beta distribution on {lower:g} to {upper:g} has this mean with so large a std")
        if self.values is not None and self.weights is not None:
            if not len(self.weights) == len(self.values) == len(set(self.values)):
                raise InputError("give each value once, with one weight", "weights")
            check_weights(self.weights, "weights")
        if is_truncated(self) and _mass_within_bounds(self) < _LEAST_MASS:
            raise InputError(f"leaves next to none of the distribution, from {lower:g} to {upper:g}; check the bounds")
        return self

    def at_score(self, score: FloatOrArray) -> Floats:
        """The value whose fractile has this normal score."""
        return np.asarray(_from_score(self)(score))


def dispersion_of(cov: float) -> float:
    return math.sqrt(math.log1p(cov**2))


def lognormal_of(d: Distribution) -> tuple[float, float]:
    """Return the median and the dispersion of a lognormal distribution."""
    if d.median is not None and d.dispersion is not None:
        return d.median, d.dispersion
    mean, std = _mean_and_std(d)
    dispersion = dispersion_of(std / mean)
    return mean * math.exp(-(dispersion**2) / 2), dispersion


def beta_shapes(d: Distribution) -> tuple[float, float]:
    """Return the two shape parameters of a beta distribution."""
    lower, upper = bounds_of(d)
    mean, std = _mean_and_std(d)
    share = (mean - lower) / (upper - lower)
    size = share * (1 - share) / (std / (upper - lower)) ** 2 - 1
    return share * size, (1 - share) * size


def bounds_of(d: Distribution) -> tuple[float, float]:
    """Return the lower and the upper bound, which are 0 and 1 unless given."""
    return d.lower or 0.0, 1.0 if d.upper is None else d.upper


def is_truncated(d: Distribution) -> bool:
    """Return whether `lower` or `upper` cuts off a distribution that has no bounds of its own."""
    return d.distribution in _TRUNCATABLE and bool(d.given("lower", "upper"))


def discrete_outcomes(d: Distribution) -> tuple[Floats, Floats]:
    """Return the ascending values of a discrete distribution that lie within its bounds, and their probabilities."""
    assert d.values is not None and d.weights is not None
    values, weights = np.transpose(sorted(zip(d.values, d.weights, strict=True)))
    if not is_truncated(d):
        return values, weights
    lower, upper = _truncation_of(d)
    within = (lower <= values) & (values <= upper)
    return values[within], weights[within] / weights[within].sum()


def _truncation_of(d: Distribution) -> tuple[float, float]:
    return -math.inf if d.lower is None else d.lower, math.inf if d.upper is None else d.upper


def _mass_within_bounds(d: Distribution) -> float:
    if d.distribution == "discrete":
        return float(len(discrete_outcomes(d)[0]) > 0)
    low, high = _scores_of_bounds(d)
    return float(ndtr(-low) - ndtr(-high) if low > 0 else ndtr(high) - ndtr(low))


def _scores_of_bounds(d: Distribution) -> tuple[float, float]:
    """Return the standard normal variates at which the distribution, before its truncation, reaches each bound."""
    from scipy.optimize import brentq

    untruncated = _untruncated_from_score(d)

    def score_of(bound: float) -> float:
        if bound <= untruncated(_SCORES[0]):
            return -math.inf
        if bound >= untruncated(_SCORES[-1]):
            return math.inf
        return float(brentq(lambda z: untruncated(z) - bound, _SCORES[0], _SCORES[-1], xtol=1e-14))

    lower, upper = _truncation_of(d)
    return score_of(lower), score_of(upper)


def _mean_and_std(d: Distribution) -> tuple[float, float]:
    assert d.mean is not None and d.std is not None
    return d.mean, d.std


@lru_cache(maxsize=256)
def _from_score(d: Distribution) -> Callable[[FloatOrArray], FloatOrArray]:
    """Return the function x = F⁻¹(Φ(z)) of a standard normal variate z. The model has checked the parameters."""
    untruncated = _untruncated_from_score(d)
    if not is_truncated(d) or d.distribution == "discrete":
        return untruncated
    from scipy.stats import truncnorm

    # Each half is taken from its own tail, in which the probabilities keep their digits.
    ends = _scores_of_bounds(d)
    table = np.where(
        _SCORES < 0, truncnorm.ppf(ndtr(_SCORES), *ends), -truncnorm.ppf(ndtr(-_SCORES), -ends[1], -ends[0])
    )
    return lambda z: np.clip(untruncated(np.interp(z, _SCORES, table)), *_truncation_of(d))


def _untruncated_from_score(d: Distribution) -> Callable[[FloatOrArray], FloatOrArray]:
    lower, upper = bounds_of(d)
    match d.distribution:
        case "normal":
            mean, std = _mean_and_std(d)
            return lambda z: mean + std * z
        case "lognormal":
            median, dispersion = lognormal_of(d)
            return lambda z: median * np.exp(dispersion * z)
        case "gumbel":
            mean, std = _mean_and_std(d)
            return lambda z: (
                mean - std * math.sqrt(6) / math.pi * (np.euler_gamma + np.log(-log_ndtr(np.minimum(z, 37))))
            )
        case "weibull":
            mean, std = _mean_and_std(d)
            power = _weibull_power(std / mean)
            return lambda z: mean / math.gamma(1 + power) * (-log_ndtr(-z)) ** power
        case "discrete":
            values, weights = discrete_outcomes(d)
            return lambda z: values[np.searchsorted(np.cumsum(weights)[:-1], ndtr(z))]
        case "uniform":
            return lambda z: lower + (upper - lower) * ndtr(z)
        case "loguniform":
            return lambda z: np.clip(lower * (upper / lower) ** ndtr(z), lower, upper)
        case "triangular":
            assert d.mode is not None
            mode = d.mode
            rising, falling = (upper - lower) * (mode - lower), (upper - lower) * (upper - mode)
            return lambda z: np.where(
                ndtr(z) * (upper - lower) < mode - lower,
                lower + np.sqrt(ndtr(z) * rising),
                upper - np.sqrt(ndtr(-z) * falling),
            )
        case "beta":
            table = lower + (upper - lower) * betaincinv(*beta_shapes(d), ndtr(_SCORES))
        case _:
            from scipy.stats import truncnorm

            assert d.untruncated_mean is not None and d.untruncated_std is not None
            ends = (np.array([lower, upper]) - d.untruncated_mean) / d.untruncated_std
            table = truncnorm.ppf(ndtr(_SCORES), *ends, d.untruncated_mean, d.untruncated_std)
    return lambda z: np.interp(z, _SCORES, table.clip(lower, upper))


def _weibull_power(cov: float) -> float:
    """One over its shape."""
    from scipy.optimize import brentq

    return float(brentq(lambda x: gammaln(1 + 2 * x) - 2 * gammaln(1 + x) - math.log1p(cov**2), 1e-5, 10))

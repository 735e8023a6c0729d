"""Uncertain inputs as functions of standardised variables, which keep a polynomial expansion well conditioned."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import chaospy
import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import FAR, Floats
from mcrisk.core.distribution import Distribution, beta_shapes, bounds_of, discrete_outcomes, is_truncated, lognormal_of
from mcrisk.core.logic_tree import BranchSet

EXTREME = 6.0  # standard deviations; an unbounded input is checked this far out, and never drawn beyond
_EDGE = float(ndtr(-EXTREME))
_LEAST_MASS = 0.01  # of a normal distribution between its bounds; with less, chaospy's own loses its digits


@dataclass(frozen=True)
class Input:
    """`germs` are independent chaospy distributions of about unit size; `value` takes a row of draws for each."""

    germs: list[chaospy.Distribution]
    value: Callable[[Floats], Floats]
    distinct: int | None = None  # the number of values of a discrete input


def germ_values(inputs: list[Input], uniforms: Floats) -> Floats:
    """From a row of uniform numbers for each germ."""
    germs = [germ for item in inputs for germ in item.germs]
    return np.array([germ.inv(np.clip(row, _EDGE, 1 - _EDGE)) for germ, row in zip(germs, uniforms, strict=True)])


def input_of(d: Distribution, key: str = "") -> Input:
    """Return the input with this distribution. The scenario has checked that its parameters are there."""
    lower, upper = bounds_of(d)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    match d.distribution:
        case "normal" | "lognormal" if is_truncated(d):
            return _truncated_by_bounds(d)
        case "loguniform":
            return Input([chaospy.Uniform(-1, 1)], lambda x: d.at_score(ndtri((x[0] + 1) / 2)))
        case "normal" | "lognormal" | "gumbel" | "weibull":
            return Input([chaospy.Normal()], lambda x: d.at_score(x[0]))
        case "discrete":
            values, weights = discrete_outcomes(d)
            return _of_branches(BranchSet(key, tuple(values), tuple(weights)))
        case "truncated_normal":
            assert d.untruncated_mean is not None and d.untruncated_std is not None
            return _truncated_normal(d.untruncated_mean, d.untruncated_std, lower, upper)
        case "beta":
            germ, fraction = _beta(*beta_shapes(d))
            return Input([germ], lambda x: lower + (upper - lower) * fraction(x[0]))
        case "triangular":
            assert d.mode is not None
            germ = chaospy.Triangle(-1, min(max((d.mode - middle) / half, -1), 1), 1)
        case _:
            germ = chaospy.Uniform(-1, 1)
    return Input([germ], lambda x: np.clip(middle + half * x[0], lower, upper))


def _of_branches(branches: BranchSet[float]) -> Input:
    values = np.array(branches.values)
    return Input([chaospy.Uniform(-1, 1)], lambda x: values[branches.pick((x[0] + 1) / 2)], len(values))


def _truncated_by_bounds(d: Distribution) -> Input:
    """Return a normal or lognormal input whose germ is truncated, so that the value stays a smooth function of it."""
    lower = -math.inf if d.lower is None else d.lower
    upper = math.inf if d.upper is None else d.upper
    if d.distribution == "normal":
        assert d.mean is not None and d.std is not None
        return _truncated_normal(d.mean, d.std, lower, upper)
    median, dispersion = lognormal_of(d)
    ln_lower = math.log(lower) if lower > 0 else -math.inf
    logarithm = _truncated_normal(math.log(median), dispersion, ln_lower, math.log(upper))
    return Input(logarithm.germs, lambda x: np.clip(np.exp(logarithm.value(x)), lower, upper))


def _truncated_normal(mean: float, std: float, lower: float, upper: float) -> Input:
    from scipy.stats import truncnorm

    ends = (lower - mean) / std, (upper - mean) / std
    if np.ptp(ndtr(ends)) > _LEAST_MASS:
        return Input(
            [chaospy.TruncNormal(*np.clip(ends, -FAR, FAR))], lambda x: np.clip(mean + std * x[0], lower, upper)
        )
    return Input([chaospy.Normal()], lambda x: np.clip(truncnorm.ppf(ndtr(x[0]), *ends, mean, std), lower, upper))


def dirichlet(means: Floats, concentration: float) -> Input:
    """Shares, as rows: each takes a beta-distributed part of what the earlier ones left."""
    sizes = concentration * means
    parts = [_beta(sizes[i], sizes[i + 1 :].sum()) for i in range(len(sizes) - 1)]

    def shares(x: Floats) -> Floats:
        taken = np.vstack([*(fraction(row) for (_, fraction), row in zip(parts, x, strict=True)), np.ones_like(x[:1])])
        return np.asarray(taken * np.cumprod(np.vstack([np.ones_like(x[:1]), 1 - taken[:-1]]), axis=0))

    return Input([germ for germ, _ in parts], shares)


def _beta(a: float, b: float) -> tuple[chaospy.Distribution, Callable[[Floats], Floats]]:
    """A beta distribution with mean 0 and variance 1, and the way back to the range from 0 to 1."""
    mean, std = a / (a + b), math.sqrt(a * b / (a + b + 1)) / (a + b)
    return chaospy.Beta(a, b, -mean / std, (1 - mean) / std), lambda x: np.clip(mean + std * x, 0, 1)


def input_values(inputs: list[Input], germs: Floats) -> list[Floats]:
    """Return the values of each input, from a row for each germ."""
    ends = np.cumsum([len(item.germs) for item in inputs], dtype=int)
    return [item.value(rows) for item, rows in zip(inputs, np.split(germs, ends)[:-1], strict=True)]

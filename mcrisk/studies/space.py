"""The space of a study's inputs, and the weighted points that are drawn from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import chaospy
import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from mcrisk.core.arrays import Floats, Ints
from mcrisk.studies.inputs import EXTREME, Input, germ_values

Evaluate = Callable[[Floats, Ints], Floats]
"""From germs (germs, points) and positions (points, combinations, choices) to (outputs, points, combinations)."""

_EVEN_SHARE = 0.1  # of the draws of a choice is spread evenly over its values, so that no rare value is missed
_TINY = 1e-12


@dataclass(frozen=True)
class Space:
    """The dimensions are the germs of the `inputs`, followed by the `choices`.

    A choice is a set of the logic tree or a discrete input, given by the probabilities of its values. Each of the
    `groups` lists the dimensions that share a pair of Sobol' indices. `correlation` is that between the standard
    normal variates of the germs.
    """

    inputs: list[Input]
    choices: list[Floats]
    groups: list[list[int]]
    correlation: Floats | None = None

    @property
    def germ_count(self) -> int:
        return sum(len(item.germs) for item in self.inputs)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each choice."""
        return tuple(map(len, self.choices))

    @property
    def combination_count(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def combinations(self) -> Ints:
        """Every combination of the choices, in the shape (combinations, choices)."""
        return np.array(list(np.ndindex(self.shape)), dtype=int).reshape(self.combination_count, len(self.choices))

    @cached_property
    def combination_weights(self) -> Floats:
        return reduce(np.multiply.outer, self.choices, np.ones(1)).ravel()

    def germs_at(self, scores: Floats) -> Floats:
        """Return the germs at independent standard normal variates, after the Gaussian copula: Eq. (7.1)."""
        uniforms = ndtr(np.clip(scores, -EXTREME, EXTREME))
        if self.correlation is not None:
            rows = np.flatnonzero(np.count_nonzero(self.correlation, axis=0) > 1)
            copula = chaospy.Nataf(chaospy.Iid(chaospy.Uniform(), len(rows)), self.correlation[np.ix_(rows, rows)])
            uniforms[rows] = copula.inv(uniforms[rows])
        return germ_values(self.inputs, uniforms).reshape(scores.shape)

    def tabulate(self, evaluate: Evaluate, germs: Floats) -> Floats:
        """Return the outputs at these germs for every combination of the choices."""
        return evaluate(germs, np.broadcast_to(self.combinations, (germs.shape[1], *self.combinations.shape)))


class Points(NamedTuple):
    """Points of a space. `ratios` has the true density over the sampling density, for each dimension and point."""

    scores: Floats  # (germs, points), independent
    germs: Floats  # (germs, points)
    positions: Ints  # (points, choices)
    ratios: Floats

    @property
    def weights(self) -> Floats:
        return np.asarray(self.ratios.prod(axis=0))

    @property
    def germ_weights(self) -> Floats:
        """The weights for use with every combination of the choices."""
        return np.asarray(self.ratios[: len(self.germs)].prod(axis=0))

    def outputs(self, evaluate: Evaluate) -> Floats:
        """Return the outputs at these points, in the shape (outputs, points)."""
        return evaluate(self.germs, self.positions[:, None])[..., 0]


def sobol_points(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    """Return scrambled Sobol' points in the shape (dimensions, count)."""
    points = qmc.Sobol(max(dimensions, 1), seed=rng).random_base2(math.ceil(math.log2(count)))
    return np.asarray(np.clip(points.T[:dimensions, :count], _TINY, 1 - _TINY))


@dataclass(frozen=True)
class Density:
    """An importance-sampling density: a normal distribution for each germ's variate, and shares for each choice."""

    space: Space
    centres: Floats
    widths: Floats
    shares: list[Floats]

    @classmethod
    def true(cls, space: Space) -> "Density":
        """Return the density whose points are equally likely."""
        return cls(space, np.zeros(space.germ_count), np.ones(space.germ_count), space.choices)

    @classmethod
    def wide(cls, space: Space) -> "Density":
        """Return a density that reaches into every tail, as far as the number of germs allows."""
        width = 1 + 0.8 / math.sqrt(space.germ_count + 1)
        shares = [_with_even_share(weights) for weights in space.choices]
        return cls(space, np.zeros(space.germ_count), np.full(space.germ_count, width), shares)

    @classmethod
    def far(cls, space: Space) -> "Density":
        """Return a density that searches the far tails, at the price of very uneven weights."""
        return replace(cls.wide(space), widths=np.full(space.germ_count, EXTREME / 2))

    def draw(self, count: int, rng: np.random.Generator) -> Points:
        """Return quasi-random points."""
        return self.transform(sobol_points(len(self.centres) + len(self.shares), count, rng))

    def transform(self, uniforms: Floats) -> Points:
        """Return the points that belong to these uniform numbers, with the ratios of Eq. (7.3)."""
        germ_count = len(self.centres)
        standard = ndtri(uniforms[:germ_count])
        scores = self.centres[:, None] + self.widths[:, None] * standard
        ratios = np.ones_like(uniforms)
        ratios[:germ_count] = self.widths[:, None] * np.exp((standard**2 - scores**2) / 2)
        positions = np.zeros((uniforms.shape[1], len(self.shares)), dtype=int)
        for column, (shares, weights) in enumerate(zip(self.shares, self.space.choices, strict=True)):
            positions[:, column] = np.searchsorted(np.cumsum(shares)[:-1], uniforms[germ_count + column])
            ratios[germ_count + column] = (weights / shares)[positions[:, column]]
        return Points(scores, self.space.germs_at(scores), positions, ratios)

    def adapt(self, points: Points, outputs: Floats) -> "Density":
        """Return the density halfway between the true one and that of the variance of these outputs: Eq. (7.4)."""
        weights = points.weights / points.weights.sum()
        variance_shares = np.zeros_like(weights)
        for values in outputs:
            terms = weights * (values - weights @ values) ** 2
            if terms.sum() > (1e-9 * np.abs(values).max()) ** 2:
                variance_shares += terms / terms.sum()
        if not variance_shares.any():
            return self
        variance_shares /= variance_shares.sum()
        # A few dominant points say little about many dimensions, so the density then moves less.
        effective_count = 1 / (variance_shares**2).sum()
        pull = 0.5 * effective_count / (effective_count + len(points.ratios))
        centres = pull * (points.scores @ variance_shares)
        variances = 1 - pull + pull * (points.scores**2 @ variance_shares) - centres**2
        shares = [
            _with_even_share((1 - pull) * true + pull * np.bincount(column, variance_shares, len(true)))
            for true, column in zip(self.space.choices, points.positions.T, strict=True)
        ]
        # With a width above 1, the weights are bounded.
        least_variance = 1 + 0.25 / max(len(centres), 1)
        return Density(self.space, centres, np.sqrt(np.maximum(variances, least_variance)), shares)


def _with_even_share(shares: Floats) -> Floats:
    return (1 - _EVEN_SHARE) * shares + _EVEN_SHARE / len(shares)

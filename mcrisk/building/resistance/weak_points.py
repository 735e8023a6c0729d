"""An importance-sampling density for the ways in which a formula's capacity can be low.

The density is a mixture of shifted standard normal distributions. It starts with components in both tails of every
variable, so that rare weaknesses are found, and is fitted by population Monte Carlo (Cappé, Douc, Guillin, Marin and
Robert 2008).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mcrisk.building.resistance.rare_values import favour_rare_values
from mcrisk.building.resistance.resistance import BasicVariables
from mcrisk.core.arrays import Floats, pick

_STARTING_SCORES = (-6.0, -3.0, 3.0, 6.0)
_ROUNDS = 4
_POINTS_PER_VARIABLE = 256  # in a round, rounded up to a power of two
_LEAST_SHARE = 1e-3  # a component with less is dropped
_PRIOR_POINTS = 2.0  # a centre moves only as far as its effective number of points outweighs this

Importance = Callable[[Floats, Floats], Floats]
"""Takes the ln(capacity) and the probability weight of each point, and returns how much each point matters."""


@dataclass(frozen=True)
class NormalMixture:
    """`centres` has a row for each component, in standard normal space, and the `shares` sum to 1."""

    centres: Floats
    shares: Floats

    def draw(self, count: int, seed: int) -> Floats:
        """Return a row for each of `count` scrambled Sobol' points."""
        from scipy.stats import qmc

        uniforms = qmc.Sobol(self.centres.shape[1] + 1, seed=seed).random(count).clip(1e-12, 1 - 1e-12)
        return np.asarray(self.centres[pick(np.cumsum(self.shares), uniforms[:, 0])] + ndtri(uniforms[:, 1:]))

    def density_ratios(self, points: Floats) -> Floats:
        """Return each component's part of the density over the standard normal density: shape (points, components)."""
        exponents = points @ self.centres.T - (self.centres**2).sum(axis=1) / 2
        return np.asarray(self.shares * np.exp(np.minimum(exponents, 600)))

    def with_origin(self, share: float) -> "NormalMixture":
        """Return the mixture with a component that is not shifted, which bounds every weight by 1 / `share`."""
        centres = np.vstack([np.zeros_like(self.centres[0]), self.centres])
        return NormalMixture(centres, np.r_[share, (1 - share) * self.shares])


def fit_mixture(variables: BasicVariables, importance: Importance, seed: int) -> NormalMixture:
    """Return a mixture whose density is about the variables' own density times the `importance`."""
    mixture = _starting_mixture(variables)
    count = 2 ** math.ceil(math.log2(_POINTS_PER_VARIABLE * (variables.count + 1)))
    for number in range(_ROUNDS):
        # In the first rounds every component keeps some points, since it may not have reached its weakness yet.
        even_share = 0.5 if number < _ROUNDS - 1 else 0.2
        shares = (1 - even_share) * mixture.shares + even_share / len(mixture.shares)
        sampled = NormalMixture(mixture.centres, shares).with_origin(0.1)
        points = sampled.draw(count, seed + number)
        ratios = sampled.density_ratios(points)
        moved, weights = favour_rare_values(variables, points)
        weights /= ratios.sum(axis=1)
        contributions = weights * importance(variables.ln_capacity(moved.T), weights / count)
        if not contributions.any():
            break
        by_component = ratios[:, 1:] / ratios.sum(axis=1, keepdims=True) * contributions[:, None] / contributions.sum()
        mixture = _refitted(mixture, points, by_component)
    kept = mixture.shares >= _LEAST_SHARE
    return NormalMixture(mixture.centres[kept], mixture.shares[kept] / mixture.shares[kept].sum())


def _starting_mixture(variables: BasicVariables) -> NormalMixture:
    """Each variable alone in a tail, and all the variables together in the same tail."""
    together = np.linalg.solve(variables.mixing, np.ones(variables.count))
    directions = np.vstack([variables.mixing, together / np.linalg.norm(together)])
    centres = np.vstack([score * directions for score in _STARTING_SCORES])
    return NormalMixture(centres, np.full(len(centres), 1 / len(centres)))


def _refitted(mixture: NormalMixture, points: Floats, by_component: Floats) -> NormalMixture:
    """One step of expectation-maximisation. `by_component` has the shape (points, components)."""
    shares = by_component.sum(axis=0) + 1e-100
    weights = by_component / shares
    effective_points = weights.sum(axis=0) ** 2 / np.maximum((weights**2).sum(axis=0), 1e-300)
    step = effective_points / (effective_points + _PRIOR_POINTS * points.shape[1] ** 0.5)
    centres = mixture.centres + step[:, None] * (weights.T @ points - mixture.centres)
    return NormalMixture(centres, shares / shares.sum())

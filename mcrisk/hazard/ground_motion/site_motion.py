"""What the samplers and the integration need to know of a ground-motion model: at one site, and at many."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import Bools, FloatOrArray, Floats, Ints
from mcrisk.hazard.rupture_arrays import DISTANCE_NAMES, Distance, Ruptures


@dataclass(frozen=True)
class Residual:
    """A standard normal variable cut at ±`truncation` and renormalised. At 0 it is always 0."""

    truncation: float = np.inf

    def survival(self, epsilon: FloatOrArray) -> Floats:
        if self.truncation == 0:
            return np.asarray(np.heaviside(-epsilon, 0.5))
        tail_probability = ndtr(-self.truncation)
        return np.asarray(np.clip((ndtr(-epsilon) - tail_probability) / (1 - 2 * tail_probability), 0, 1))

    def inverse_survival(self, probability: Floats) -> Floats:
        tail_probability = ndtr(-self.truncation)
        return np.asarray(
            -ndtri(np.clip(tail_probability + probability * (1 - 2 * tail_probability), 1e-300, 1 - 1e-16))
        )


@dataclass(frozen=True)
class Validity:
    """The range that a model was made for: magnitude, its own `kind` of distance and depth in km, and Vs30 in m/s."""

    magnitude: tuple[float, float] = (-np.inf, np.inf)
    distance: float = np.inf
    kind: Distance = "distance"
    depth: float = np.inf
    vs30: tuple[float, float] = (0, np.inf)

    def excludes(self, ruptures: Ruptures) -> Bools:
        outside_magnitudes = (ruptures.magnitude < self.magnitude[0]) | (ruptures.magnitude > self.magnitude[1])
        return np.asarray(
            outside_magnitudes | (ruptures.quantity(self.kind) > self.distance) | (ruptures.depth > self.depth)
        )

    def __str__(self) -> str:
        depth = f", depth to {self.depth:g} km" if self.depth < np.inf else ""
        low, high = self.magnitude
        return f"magnitude {low:g} to {high:g}, {DISTANCE_NAMES[self.kind]} distance to {self.distance:g} km{depth}"


class GroundMotion(ABC):
    """The distribution of ln(motion in g), which need not be normal.

    It is driven by one main `residual`, on which the samplers concentrate their draws, and by `dimensions` further uniform numbers.
    """

    name: str
    validity: Validity
    residual: Residual
    sectors: int = 1
    """The odd number of azimuths over half a turn between which the motion is interpolated harmonically."""
    bends: tuple[float, ...] = ()
    """The magnitudes between which four Gauss points integrate `exceedance`, for a model in which that is costly."""

    @property
    def dimensions(self) -> int:
        return 0

    def strata(self) -> "Motions":
        """Weighted parts that add up to this model, where they differ enough for a sampler to treat them apart."""
        return ((self, 1.0),)

    @abstractmethod
    def draw(self, ruptures: Ruptures, epsilon: Floats, uniforms: Floats) -> Floats:
        """ln(motion) of each rupture."""

    @abstractmethod
    def typical(self, ruptures: Ruptures) -> tuple[Floats, Floats]:
        """A rough ln(median) and sigma, to aim a sampler."""

    @abstractmethod
    def ceiling(self, ruptures: Ruptures) -> tuple[Floats, Floats, Floats]:
        """(top, low, high) such that every draw is at most top + max(low · epsilon, high · epsilon)."""

    @abstractmethod
    def exceedance(self, ruptures: Ruptures, ln_levels: Floats) -> Floats:
        """P(motion > level) for a column of magnitudes and a row of epicentres, with the levels as a third axis."""

    @abstractmethod
    def shaking(self, on_grounds: Sequence[Self], ground: Ints, between_share: float) -> "Shaking":
        """At many sites, from this motion on each kind of ground. `ground` has the sites' kinds, in rising order."""

    def exceedance_rates(self, ruptures: Ruptures, rates: Floats, ln_levels: Floats) -> Floats:
        """For each set of `rates`, of shape (magnitudes, epicentres), the rate of motions above each level."""
        return np.tensordot(rates, self.exceedance(ruptures, ln_levels), 2)


Motions = tuple[tuple[GroundMotion, float], ...]
"""Ground-motion models with their weights."""


class Stratum(NamedTuple):
    """A part of one of a hazard's motions, which is given by its number."""

    motion: GroundMotion
    number: int
    share: float


def stratified(motions: Sequence[GroundMotion]) -> list[Stratum]:
    return [
        Stratum(stratum, number, share) for number, motion in enumerate(motions) for stratum, share in motion.strata()
    ]


LnMotions = dict[str | None, Floats]
"""Arrays of ln(motion in g), with the shape (events, sites), by intensity measure. None is the hazard's own measure."""


class Shaking(ABC):
    """The motion at many sites in one earthquake, from its between-event and within-event residuals.

    These come in channels, such as periods, with this `correlation` between them.
    """

    correlation: Floats
    between_share: float  # of the variance; where it varies, a typical value

    @abstractmethod
    def ln_motions(self, ruptures: Ruptures, between: Floats, within: Floats, rng: np.random.Generator) -> LnMotions:
        """The residuals have the shape (events, channels, sites)."""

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
    """The residual ε of Eq. (1.4): a standard normal variate, truncated at ±`truncation` and renormalised.

    With a truncation of 0, the residual is always 0.
    """

    truncation: float = np.inf

    def survival(self, epsilon: FloatOrArray) -> Floats:
        """Return the probability Q that the residual exceeds `epsilon`, by Eq. (1.5)."""
        if self.truncation == 0:
            return np.asarray(np.heaviside(-epsilon, 0.5))
        tail_probability = ndtr(-self.truncation)
        return np.asarray(np.clip((ndtr(-epsilon) - tail_probability) / (1 - 2 * tail_probability), 0, 1))

    def inverse_survival(self, probability: Floats) -> Floats:
        """Return the residual that is exceeded with this probability, by the inverse of Eq. (1.5)."""
        tail_probability = ndtr(-self.truncation)
        return np.asarray(
            -ndtri(np.clip(tail_probability + probability * (1 - 2 * tail_probability), 1e-300, 1 - 1e-16))
        )


@dataclass(frozen=True)
class Validity:
    """The range of application of a model: magnitude, distance and depth in km, and Vs30 in m/s."""

    magnitude: tuple[float, float] = (-np.inf, np.inf)
    distance: float = np.inf
    distance_metric: Distance = "distance"
    depth: float = np.inf
    vs30: tuple[float, float] = (0, np.inf)

    def excludes(self, ruptures: Ruptures) -> Bools:
        """Return whether each rupture lies outside the range of magnitude, distance or depth."""
        outside_magnitudes = (ruptures.magnitude < self.magnitude[0]) | (ruptures.magnitude > self.magnitude[1])
        return np.asarray(
            outside_magnitudes
            | (ruptures.quantity(self.distance_metric) > self.distance)
            | (ruptures.depth > self.depth)
        )

    def __str__(self) -> str:
        depth = f", depth to {self.depth:g} km" if self.depth < np.inf else ""
        low, high = self.magnitude
        distance = f"{DISTANCE_NAMES[self.distance_metric]} distance to {self.distance:g} km"
        return f"magnitude {low:g} to {high:g}, {distance}{depth}"


class GroundMotion(ABC):
    """The distribution of ln(motion in g) at one site for a given rupture, which need not be normal.

    It is driven by one main `residual`, which the samplers bias or thin, and by `uniform_count` further
    uniform numbers.
    """

    name: str
    validity: Validity
    residual: Residual
    azimuth_count: int = 1
    """The odd number of azimuths over half a turn between which the motion is interpolated harmonically."""
    magnitude_breakpoints: tuple[float, ...] = ()
    """The magnitudes between which four Gauss points integrate `exceedance`, for a model in which that is costly."""

    @property
    def uniform_count(self) -> int:
        """The number of uniform numbers that one draw takes besides the main residual."""
        return 0

    def strata(self) -> "Motions":
        """Return weighted parts that add up to this model and differ enough for a sampler to treat them apart."""
        return ((self, 1.0),)

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """Return the model in which every ground motion is multiplied by this factor."""

    @abstractmethod
    def draw(self, ruptures: Ruptures, epsilon: Floats, uniforms: Floats) -> Floats:
        """Return ln(motion in g) for each rupture, given its main residual and its row of uniform numbers."""

    @abstractmethod
    def ln_median_and_sigma(self, ruptures: Ruptures) -> tuple[Floats, Floats]:
        """Return ln(median in g) and sigma. They may be approximate if the model is not lognormal.

        Approximate values serve only to shape the importance-sampling density.
        """

    @abstractmethod
    def upper_bound(self, ruptures: Ruptures) -> tuple[Floats, Floats, Floats]:
        """Return (top, low, high) such that every draw is at most top + max(low · epsilon, high · epsilon)."""

    @abstractmethod
    def exceedance(self, ruptures: Ruptures, ln_levels: Floats) -> Floats:
        """Return P(motion > level), which is the factor Q in Eq. (1.6).

        The ruptures are a column of magnitudes and a row of epicentres. The levels are a third axis.
        """

    @abstractmethod
    def build_field(self, on_grounds: Sequence[Self], ground: Ints, between_share: float) -> "GroundMotionField":
        """Return the model of the motion at many sites in one earthquake.

        `on_grounds` has this motion on each of the distinct site conditions. `ground` has the index into it for each
        site, in rising order.
        """

    def exceedance_rates(self, ruptures: Ruptures, rates: Floats, ln_levels: Floats) -> Floats:
        """Return the rate of motions above each level, by summing Eq. (1.6) over these ruptures.

        `rates` has the shape (sets, magnitudes, epicentres), and the result has the shape (sets, levels).
        """
        return np.tensordot(rates, self.exceedance(ruptures, ln_levels), 2)


Motions = tuple[tuple[GroundMotion, float], ...]
"""Ground-motion models with their weights."""


class MotionComponent(NamedTuple):
    """A part of one of a hazard's motions, with the `number` of that motion and the part's `share` of it."""

    motion: GroundMotion
    number: int
    share: float


def list_strata(motions: Sequence[GroundMotion]) -> list[MotionComponent]:
    """Return the strata of all these motions in one list."""
    return [
        MotionComponent(stratum, number, share)
        for number, motion in enumerate(motions)
        for stratum, share in motion.strata()
    ]


LnMotions = dict[str | None, Floats]
"""Arrays of ln(motion in g), with the shape (events, sites), by intensity measure. None is the hazard's own measure."""


class GroundMotionField(ABC):
    """The motion at many sites in one earthquake, from its between-event and within-event residuals.

    These come in channels, such as periods, with this `channel_correlation` between them.
    """

    channel_correlation: Floats
    between_share: float  # of the variance; where it varies, a typical value

    @abstractmethod
    def ln_motions(self, ruptures: Ruptures, between: Floats, within: Floats, rng: np.random.Generator) -> LnMotions:
        """Return ln(motion in g) for each event and site. The residuals have the shape (events, channels, sites)."""

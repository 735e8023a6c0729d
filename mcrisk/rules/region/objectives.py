"""What it means for many cases to meet one target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mcrisk.core.arrays import Floats, Ints

OBJECTIVES = ("least-squares", "mean", "worst")
SLOPE_STEP = 0.02  # for the slope of β
_TINY = 1e-300

Figures = Callable[[Floats, Ints], Floats]
"""For some of a number of problems, each at its own strength: a row of the figures of its cases."""


def beta_of(probability: Floats) -> Floats:
    return np.asarray(-ndtri(np.clip(probability, _TINY, 1 - 1e-12)))


@dataclass(frozen=True)
class Objective:
    """`weights` are those of the cases in a row of figures. With `of_rates`, the figures are rates."""

    name: str
    target: float
    weights: Floats
    of_rates: bool = False

    def value(self, figures: Floats) -> Floats:
        """The root mean square of β's distance from its target; or the mean figure; or the worst."""
        if self.name == "least-squares":
            return np.sqrt(self._off_target(figures) ** 2 @ self.weights)
        return figures @ self.weights if self.name == "mean" else figures[..., self.weights > 0].max(axis=-1)

    def solve(self, figures: Figures, low: Floats, high: Floats) -> Floats:
        """For each problem the strength between these two that meets it best, or NaN. Figures fall with strength."""
        from scipy.optimize.elementwise import find_root

        def miss(strength: Floats, problems: Ints) -> Floats:
            if self.name != "least-squares":
                return np.log(np.maximum(self.value(figures(strength, problems)), _TINY) / self.target)
            weaker, stronger = (
                self._off_target(figures(strength + side, problems)) for side in (-SLOPE_STEP, SLOPE_STEP)
            )
            return (weaker**2 - stronger**2) @ self.weights

        found = find_root(miss, (low, high), args=(np.arange(len(low)),), tolerances={"xatol": 1e-6})
        return np.where(found.success & ((self.name == "least-squares") | (np.abs(found.f_x) < 1e-2)), found.x, np.nan)

    def _off_target(self, figures: Floats) -> Floats:
        reached, aimed = (beta_of(-np.expm1(-x) if self.of_rates else x) for x in (figures, np.array(self.target)))
        return reached - aimed

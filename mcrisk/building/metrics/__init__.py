"""What a risk metric is. Each module here lists its own metrics in `METRICS`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from mcrisk.building.structure import State, Structure
from mcrisk.core.arrays import Floats


class Deaths(Enum):
    """The causes of death that a metric of individual risk counts."""

    BY_COLLAPSE = auto()
    BY_ANY_CAUSE = auto()  # falling objects count if the building stands, and nobody dies twice
    SUMMED_OVER_CAUSES = auto()  # collapse plus every falling object, which is an upper bound


@dataclass(frozen=True)
class Metric:
    """The expected annual value of one consequence of earthquakes for one building.

    The consequence is a death if `deaths` is given, and the `loss` in the collapse state if that is given. Otherwise
    it is 1 for any collapse. A metric that `is_rate` sums the consequence over all the earthquakes of the year,
    Eq. (1.14). Other metrics take that of the year's largest ground motion, Eq. (1.13).

    `name` is the attribute and JSON key of the results, and `label` is the heading in reports.
    """

    name: str
    label: str
    loss: Callable[[State], float] | None = field(default=None, compare=False)
    deaths: Deaths | None = None
    is_rate: bool = False
    upper_limit: float = math.inf

    @property
    def includes_falling_objects(self) -> bool:
        return self.deaths in (Deaths.BY_ANY_CAUSE, Deaths.SUMMED_OVER_CAUSES)

    def counts_every_event(self, structure: Structure) -> bool:
        """Return whether the metric is a rate for this building. Some typologies define their risk as a rate."""
        return self.is_rate or (self.deaths is not None and structure.per_event)

    def consequences(self, structure: Structure) -> Floats:
        """Return the expected consequence in each collapse state, without falling objects: shape (states,)."""
        if self.deaths is not None:
            return structure.p_death
        if self.loss is not None:
            return np.array([self.loss(state) for state in structure.states])
        return np.ones(len(structure.states))

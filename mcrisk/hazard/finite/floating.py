"""Where a rupture lies on its fault. Two uniform numbers pick it from all the places that it fits, each as likely."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.hazard.finite.distances import Spans
from mcrisk.hazard.finite.scaling import rupture_area


class Floating(ABC):
    """A rule that places ruptures on the surface of a fault."""

    @abstractmethod
    def spans(self, magnitude: Floats, along: Floats, down: Floats) -> Spans:
        """Return the part of the fault that each rupture covers, given the uniform numbers `along` and `down`."""


@dataclass(frozen=True)
class Whole(Floating):
    """The rule of a characteristic fault, on which every rupture covers the whole surface."""

    def spans(self, magnitude: Floats, along: Floats, down: Floats) -> Spans:
        return Spans(*np.outer([0, 1, 0, 1], np.ones(len(magnitude))))


@dataclass(frozen=True)
class OnEvenFault(Floating):
    """The rule for a fault of constant width, on which ruptures have the area log10 A = a + b M.

    A side that does not fit is cut, and the other side grows to keep the area.
    """

    a: float
    b: float
    aspect_ratio: float
    length: float
    width: float

    def spans(self, magnitude: Floats, along: Floats, down: Floats) -> Spans:
        share = np.minimum(rupture_area(self.a, self.b, magnitude) / (self.length * self.width), 1)
        ds = np.clip(np.sqrt(share * self.aspect_ratio * self.width / self.length), share, 1)
        s0, t0 = along * (1 - ds), down * (1 - share / ds)
        return Spans(s0, s0 + ds, t0, t0 + share / ds)

"""The step sizes of the hazard integral, and its quadrature nodes in magnitude."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.hazard.magnitudes import MagnitudeBins
from mcrisk.hazard.rupture_set import RuptureSet

NEAR_RUPTURE = 3.0  # km; within this distance of a finite rupture, the ground motion changes slowly

_MIN_FINITE_MAGNITUDE_STEP = 0.01
# The ends lie just inside the bin, because some GMPEs have a step at a round magnitude.
_SIMPSON_POSITIONS = np.array([1e-6, 0.5, 1 - 1e-6])
_SIMPSON_WEIGHTS = np.array([1.0, 4.0, 1.0])


@dataclass(frozen=True)
class Resolution:
    """The steps in which Eq. (1.6) is integrated."""

    magnitude_step: float  # the largest width of a magnitude bin
    ring_step: float  # in ln(distance), for point ruptures
    block_step: float = 0.3  # in ln(distance), for finite ruptures
    smooth: bool = True  # whether the integrand is smooth
    bin_parts: int = 1  # each magnitude bin is divided into this many equal parts
    simpson: bool = False  # Simpson's rule in magnitude, in place of two Gauss points

    def magnitude_step_for(self, rupture_set: RuptureSet) -> float:
        """Return the width of the magnitude bins for a set of ruptures.

        Finite ruptures need no very narrow bins, because their many sizes and angles smooth the steps between bins.
        """
        if rupture_set.finite and len(rupture_set.outline) > 1:
            return max(self.magnitude_step, _MIN_FINITE_MAGNITUDE_STEP)
        return self.magnitude_step

    def refined(self, factor: int) -> "Resolution":
        """Return this resolution with every step divided by `factor`."""
        return replace(
            self,
            ring_step=self.ring_step / factor,
            block_step=self.block_step / factor,
            bin_parts=self.bin_parts * factor,
        )

    def for_checking(self) -> "Resolution":
        """Return the coarser resolution against which Eq. (5.5) estimates the error of this one.

        Simpson's rule includes the largest magnitude, so it sees strong motions that the Gauss points miss.
        """
        return replace(self, ring_step=2 * self.ring_step, block_step=2 * self.block_step, simpson=True)

    def magnitude_nodes(self, rupture_set: RuptureSet) -> tuple[Floats, Floats]:
        """Return the magnitudes at which a set of ruptures is evaluated, and their annual rates."""
        step = self.magnitude_step_for(rupture_set)
        if self.bin_parts == 1 and not self.simpson:
            return rupture_set.magnitudes.quadrature(step)
        bins = rupture_set.magnitudes.bins(2 * step if self.simpson else step)
        if np.array_equal(bins.lower, bins.upper):  # listed magnitudes are exact already
            return rupture_set.magnitudes.quadrature(step)
        bins = _divide_bins(bins, self.bin_parts)
        magnitudes, rates = _apply_simpson_rule(bins) if self.simpson else bins.quadrature()
        distinct, position = np.unique(magnitudes, return_inverse=True)
        return distinct, np.asarray(np.bincount(position, rates), dtype=float)


def _divide_bins(bins: MagnitudeBins, parts: int) -> MagnitudeBins:
    """Return each bin in equal parts, which share its rate in proportion to the density of Eq. (1.2)."""
    offsets = np.outer(bins.upper - bins.lower, np.linspace(0, 1, parts + 1))
    density = 10 ** (-bins.b[:, None] * offsets[:, :-1])
    rates = bins.rates[:, None] * density / density.sum(axis=1, keepdims=True)
    edges = bins.lower[:, None] + offsets
    return MagnitudeBins(edges[:, :-1].ravel(), edges[:, 1:].ravel(), rates.ravel(), np.repeat(bins.b, parts))


def _apply_simpson_rule(bins: MagnitudeBins) -> tuple[Floats, Floats]:
    """Return the ends and the middle of each bin, and their annual rates."""
    offsets = np.outer(bins.upper - bins.lower, _SIMPSON_POSITIONS)
    weights = _SIMPSON_WEIGHTS * 10 ** (-bins.b[:, None] * offsets)
    rates = bins.rates[:, None] * weights / weights.sum(axis=1, keepdims=True)
    return (bins.lower[:, None] + offsets).ravel(), rates.ravel()

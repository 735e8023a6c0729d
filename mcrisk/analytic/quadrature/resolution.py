"""The step sizes of the hazard integral, and its quadrature nodes in magnitude."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import RuptureSet
from mcrisk.hazard.seismicity.magnitudes import MagnitudeBins

_LITTLE_SCATTER = 1.0  # a truncation, in sigmas
# The ends lie just inside the bin, because some GMPEs have a step at a round magnitude.
_SIMPSON_POSITIONS, _SIMPSON_WEIGHTS = np.array([1e-6, 0.5, 1 - 1e-6]), np.array([1.0, 4.0, 1.0])


@dataclass(frozen=True)
class Resolution:
    magnitude_step: float
    ring_step: float  # in ln(distance), of points
    block_step: float = 0.3  # likewise, of finite ruptures
    smooth: bool = True  # whether what is integrated is
    bin_parts: int = 1  # each magnitude bin is divided into this many equal parts
    simpson: bool = False  # Simpson's rule in magnitude, in place of two Gauss points

    def step_for(self, each: RuptureSet) -> float:
        """The many sizes and angles of finite ruptures smooth the steps between their magnitudes."""
        return max(self.magnitude_step, 0.01) if each.finite and len(each.outline) > 1 else self.magnitude_step

    def refined(self, factor: int) -> "Resolution":
        """Return this resolution with every step divided by `factor`."""
        return replace(
            self,
            ring_step=self.ring_step / factor,
            block_step=self.block_step / factor,
            bin_parts=self.bin_parts * factor,
        )

    def for_checking(self) -> "Resolution":
        """Return the coarser resolution against which the error of this one is estimated.

        Simpson's rule includes the largest magnitude, so it sees strong motions that the Gauss points miss.
        """
        return replace(self, ring_step=2 * self.ring_step, block_step=2 * self.block_step, simpson=True)

    def magnitude_nodes(self, rupture_set: RuptureSet) -> tuple[Floats, Floats]:
        """Return the magnitudes at which a set of ruptures is evaluated, and their annual rates."""
        step = self.step_for(rupture_set)
        if self.bin_parts == 1 and not self.simpson:
            return rupture_set.magnitudes.quadrature(step)
        bins = rupture_set.magnitudes.bins(2 * step if self.simpson else step)
        if np.array_equal(bins.lower, bins.upper):
            return rupture_set.magnitudes.quadrature(step)
        bins = _divide_bins(bins, self.bin_parts)
        magnitudes, rates = _simpson_nodes(bins) if self.simpson else bins.quadrature()
        distinct, position = np.unique(magnitudes, return_inverse=True)
        return distinct, np.asarray(np.bincount(position, rates), dtype=float)


# With little scatter in the residual, nothing smooths the steps between magnitudes.
_FINE, _FINE_WITHOUT_SCATTER = Resolution(0.05, 0.008, 0.12), Resolution(0.002, 0.008, 0.02, smooth=False)
_COARSE, _COARSE_WITHOUT_SCATTER = Resolution(0.1, 0.03, 0.3), Resolution(0.01, 0.03, 0.1, smooth=False)
_COSTLY = Resolution(0.25, 0.03)  # for a model that has to integrate its own distribution


def resolution_for(motion: GroundMotion, *, fine: bool) -> Resolution:
    if not isinstance(motion, LognormalMotion):
        return _COSTLY
    if motion.residual.truncation < _LITTLE_SCATTER:
        return _FINE_WITHOUT_SCATTER if fine else _COARSE_WITHOUT_SCATTER
    return _FINE if fine else _COARSE


def _divide_bins(bins: MagnitudeBins, parts: int) -> MagnitudeBins:
    offsets = np.outer(bins.upper - bins.lower, np.linspace(0, 1, parts + 1))
    density = 10 ** (-bins.b[:, None] * offsets[:, :-1])
    rates = bins.rates[:, None] * density / density.sum(axis=1, keepdims=True)
    edges = bins.lower[:, None] + offsets
    return MagnitudeBins(edges[:, :-1].ravel(), edges[:, 1:].ravel(), rates.ravel(), np.repeat(bins.b, parts))


def _simpson_nodes(bins: MagnitudeBins) -> tuple[Floats, Floats]:
    offsets = np.outer(bins.upper - bins.lower, _SIMPSON_POSITIONS)
    weights = _SIMPSON_WEIGHTS * 10 ** (-bins.b[:, None] * offsets)
    rates = bins.rates[:, None] * weights / weights.sum(axis=1, keepdims=True)
    return (bins.lower[:, None] + offsets).ravel(), rates.ravel()

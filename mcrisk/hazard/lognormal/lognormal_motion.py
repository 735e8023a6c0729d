"""Lognormal motion at one site."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, GroundMotionField, Residual, Validity
from mcrisk.hazard.lognormal.shaking import LognormalField
from mcrisk.hazard.rupture_arrays import Ruptures

_MANY_GROUNDS = 10  # site conditions; with more, one call with a Vs30 for each site is quicker than a call for each

Prediction = tuple[FloatOrArray, ...]
"""The result of a lognormal GMPE: ln(median in g), the total sigma, and perhaps tau."""


@dataclass(frozen=True)
class LognormalMotion(GroundMotion):
    """The ground motion of Eq. (1.4) at one site: ln X is normal, with the mean and sigma of a GMPE."""

    name: str
    validity: Validity
    residual: Residual
    function: Callable[[str, SiteConditions, Ruptures], Prediction]
    imt: str
    ground: SiteConditions
    minimum_distance: float = 0.0
    takes_many_vs30: bool = False
    ln_factor: float = 0.0  # added to the GMPE's ln(median)

    def scaled(self, factor: float) -> Self:
        return replace(self, ln_factor=self.ln_factor + float(np.log(factor)))

    def with_vs30(self, vs30: FloatOrArray) -> Self:
        """Return this motion with a Vs30 for each site. The model must be one that `takes_many_vs30`."""
        return replace(self, ground=replace(self.ground, vs30=vs30))  # type: ignore[arg-type]

    def ln_median_and_sigma(self, ruptures: Ruptures) -> tuple[Floats, Floats]:
        """Return the exact μ and σ of Eq. (1.4) for each rupture, after checking that they are valid."""
        ruptures = ruptures.map_arrays(np.asarray)
        shape = ruptures.shape
        prediction = self.function(self.imt, self.ground, ruptures.with_minimum_distance(self.minimum_distance))
        try:
            ln_median, sigma = (np.asarray(values, dtype=float) for values in tuple(prediction)[:2])
            is_valid = np.broadcast_to(np.isfinite(ln_median) & ((sigma > 0) & (sigma < np.inf)), shape)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must return ln(median in g) and sigma for each event", "gmpe") from None
        if not is_valid.all():
            magnitude, distance, depth = (
                np.broadcast_to(values, shape)[~is_valid][0]
                for values in (ruptures.magnitude, ruptures.distance, ruptures.depth)
            )
            where = f"magnitude {magnitude:.2f}, {distance:.3g} km, depth {depth:g} km"
            raise InputError(f"{self.name} gives no finite median with a positive sigma at {where}", "gmpe")
        if self.ln_factor:
            ln_median = ln_median + self.ln_factor
        return np.broadcast_to(ln_median, shape), np.broadcast_to(sigma, shape)

    def draw(self, ruptures: Ruptures, epsilon: Floats, uniforms: Floats) -> Floats:
        """Return ln X for each rupture and its residual, by Eq. (1.4)."""
        ln_median, sigma = self.ln_median_and_sigma(ruptures)
        return ln_median + sigma * epsilon

    def upper_bound(self, ruptures: Ruptures) -> tuple[Floats, Floats, Floats]:
        ln_median, sigma = self.ln_median_and_sigma(ruptures)
        return ln_median, sigma, sigma

    def exceedance(self, ruptures: Ruptures, ln_levels: Floats) -> Floats:
        """Return Q((ln x − μ) / σ) of Eq. (1.6), with the levels along a new last axis."""
        ln_median, sigma = self.ln_median_and_sigma(ruptures)
        return self.residual.survival((ln_levels - ln_median[..., None]) / sigma[..., None])

    def build_field(self, on_grounds: Sequence[Self], ground: Ints, between_share: float) -> GroundMotionField:
        if len(on_grounds) > _MANY_GROUNDS and (vs30 := collect_vs30_if_only_difference(on_grounds)) is not None:
            all_sites = self.with_vs30(vs30.astype(np.float32)[ground])
            return LognormalField([(all_sites, np.s_[:])], between_share, by_distance=False)
        edges = np.searchsorted(ground, np.arange(len(on_grounds) + 1))
        return LognormalField(
            [(motion, np.s_[edges[i] : edges[i + 1]]) for i, motion in enumerate(on_grounds)], between_share
        )


def collect_vs30_if_only_difference(on_grounds: Sequence[GroundMotion]) -> Floats | None:
    """Return the Vs30 under each motion if they differ in nothing else and can take all at once, or else None."""
    grounds = [motion.ground for motion in on_grounds if isinstance(motion, LognormalMotion) and motion.takes_many_vs30]
    if len(grounds) < len(on_grounds) or len({replace(ground, vs30=None) for ground in grounds}) > 1:
        return None
    return np.array([ground.vs30 for ground in grounds], float)

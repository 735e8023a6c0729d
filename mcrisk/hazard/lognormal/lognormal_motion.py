"""Lognormal motion at one site."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.hazard.ground_motion.gmpe import Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual, Shaking, Validity
from mcrisk.hazard.lognormal.shaking import LognormalShaking
from mcrisk.hazard.rupture_arrays import Ruptures

_MANY = 10  # kinds of ground

Prediction = tuple[FloatOrArray, ...]
"""The result of a lognormal GMPE: ln(median in g), the total sigma, and perhaps tau."""


@dataclass(frozen=True)
class LognormalMotion(GroundMotion):
    name: str
    validity: Validity
    residual: Residual
    function: Callable[[str, Ground, Ruptures], Prediction]
    imt: str
    ground: Ground
    least_distance: float = 0.0
    takes_many_vs30: bool = False

    def on(self, vs30: FloatOrArray) -> Self:
        """With a Vs30 for each site, if it `takes_many_vs30`."""
        return replace(self, ground=replace(self.ground, vs30=vs30))  # type: ignore[arg-type]

    def typical(self, ruptures: Ruptures) -> tuple[Floats, Floats]:
        ruptures = ruptures.each(np.asarray)
        magnitude, distance, depth, shape = ruptures.magnitude, ruptures.distance, ruptures.depth, ruptures.shape
        answer = self.function(self.imt, self.ground, ruptures.no_nearer_than(self.least_distance))
        try:
            ln_median, sigma = (np.asarray(part, dtype=float) for part in tuple(answer)[:2])
            good = np.broadcast_to(np.isfinite(ln_median) & ((sigma > 0) & (sigma < np.inf)), shape)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must return ln(median in g) and sigma for each event", "gmpe") from None
        if not good.all():
            m, r, z = (np.broadcast_to(part, shape)[~good][0] for part in (magnitude, distance, depth))
            where = f"magnitude {m:.2f}, {r:.3g} km, depth {z:g} km"
            raise InputError(f"{self.name} gives no finite median with a positive sigma at {where}", "gmpe")
        return np.broadcast_to(ln_median, shape), np.broadcast_to(sigma, shape)

    def draw(self, ruptures: Ruptures, epsilon: Floats, uniforms: Floats) -> Floats:
        ln_median, sigma = self.typical(ruptures)
        return ln_median + sigma * epsilon

    def ceiling(self, ruptures: Ruptures) -> tuple[Floats, Floats, Floats]:
        ln_median, sigma = self.typical(ruptures)
        return ln_median, sigma, sigma

    def exceedance(self, ruptures: Ruptures, ln_levels: Floats) -> Floats:
        ln_median, sigma = self.typical(ruptures)
        return self.residual.survival((ln_levels - ln_median[..., None]) / sigma[..., None])

    def shaking(self, on_grounds: Sequence[Self], ground: Ints, between_share: float) -> Shaking:
        if len(on_grounds) > _MANY and (speeds := vs30_alone(on_grounds)) is not None:
            at_once = self.on(speeds.astype(np.float32)[ground])
            return LognormalShaking([(at_once, np.s_[:])], between_share, by_distance=False)
        edges = np.searchsorted(ground, np.arange(len(on_grounds) + 1))
        return LognormalShaking(
            [(motion, np.s_[edges[i] : edges[i + 1]]) for i, motion in enumerate(on_grounds)], between_share
        )


def vs30_alone(on_grounds: Sequence[GroundMotion]) -> Floats | None:
    """The Vs30 under each motion, if they differ in nothing else, and can take all at once."""
    grounds = [each.ground for each in on_grounds if isinstance(each, LognormalMotion) and each.takes_many_vs30]
    if len(grounds) < len(on_grounds) or len({replace(each, vs30=None) for each in grounds}) > 1:
        return None
    return np.array([each.vs30 for each in grounds], float)

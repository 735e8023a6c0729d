"""A hazard that is given as a hazard curve, as the calculations use it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.hazard.curves.given_curve import Curve, tabulate, usable_points
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.rupture_set import Years


@dataclass(frozen=True, eq=False)
class CurveHazard:
    """A hazard that is the `given` curve, or the mean of the `variants` between which a logic `tree` chooses.

    The rates are multiplied by `rate_factor`, and the levels by `motion_factor`. A curve holds for one site, and says
    nothing about the earthquakes behind it.
    """

    given: Curve
    rate_factor: float = 1.0
    motion_factor: float = 1.0
    variants: tuple[OnBranch[Curve], ...] = ()
    tree: tuple[BranchSet[object], ...] = ()

    @cached_property
    def curve(self) -> RateCurve:
        """The rates of exceedance on a fine grid of intensity measure levels. With a tree, the mean of Eq. (1.23)."""
        if self.variants:
            ln_levels = np.unique(np.concatenate([hazard.curve.ln_levels for hazard, _ in self.weighted_variants]))
            rates = sum(weight * hazard.curve.rate(ln_levels) for hazard, weight in self.weighted_variants)
            return RateCurve.trimmed(ln_levels, np.asarray(rates))
        table = tabulate(self.given).scaled(self.motion_factor)
        if self.rate_factor == 1:
            return table
        return RateCurve.trimmed(table.ln_levels, self.rate_factor * table.rates)

    @cached_property
    def weighted_variants(self) -> list[tuple["CurveHazard", float]]:
        """The hazard of each of the `variants` alone, with its weight. Without a tree, this hazard itself."""
        if not self.variants:
            return [(self, 1.0)]
        return [
            (CurveHazard(curve, self.rate_factor, self.motion_factor), weight) for curve, _, weight in self.variants
        ]

    @property
    def given_levels(self) -> Floats:
        """The ascending levels in g at which any of the curves is given."""
        levels = [usable_points(hazard.given)[0] for hazard, _ in self.weighted_variants]
        return np.asarray(self.motion_factor * np.unique(np.concatenate(levels)))

    @property
    def known_range(self) -> tuple[float, float]:
        """The levels in g between which none of the curves is extrapolated."""
        ends = np.array([hazard.given_levels[[0, -1]] for hazard, _ in self.weighted_variants])
        return float(ends[:, 0].max()), float(ends[:, 1].min())

    def during(self, years: Years) -> "CurveHazard":
        """Return the hazard whose rates count the events of all these years."""
        factor = math.fsum(factor for _, factor in years)
        return self if factor == 1 else replace(self, rate_factor=factor)

    def with_extended_tails(self) -> "CurveHazard":
        """Return the hazard in which each curve continues above its last level, whatever its `tail` says."""

        def extend(curve: Curve) -> Curve:
            return type(curve)(**{**dict(curve), "tail": "extend"})

        variants = tuple(variant._replace(item=extend(variant.item)) for variant in self.variants)
        return replace(self, given=extend(self.given), variants=variants)

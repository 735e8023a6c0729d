"""The hazard integral at one site, Eq. (1.6) (Cornell 1968).

The hazard curve is the sum, over the quadrature nodes and the GMPEs, of the node's annual rate times the GMPE's weight
times the probability that the ground motion exceeds the level. The rates of the nodes are already the mean over the
logic tree, so this sum is the mean hazard of Eq. (1.23).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import choose_ln_levels, sum_exceedance_rates
from mcrisk.analytic.hazard_integral.node_loop import RatedRuptures, group_by_region, iterate_nodes, place_rated_nodes
from mcrisk.analytic.hazard_integral.truncation_corners import StrongestRuptures, blur, sharpen
from mcrisk.analytic.quadrature.motion_methods import choose_method
from mcrisk.analytic.quadrature.nodes import NodeLayout, Quadrature
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard

_MAX_PENDING_NODES = 400_000  # for one GMPE, which bounds the memory


@dataclass(frozen=True)
class SiteHazard:
    """The hazard curve, and the part of it from earthquakes that lie outside the range of each ground-motion model.

    `blurred_curve` is the smoothed curve for Eq. (5.5). It differs from `curve` by more than the error that the grid of
    levels causes. `node_count` counts the quadrature nodes.
    """

    curve: RateCurve
    out_of_range: dict[GroundMotion, RateCurve]
    blurred_curve: RateCurve
    node_count: int

    def scaled(self, motion_factor: float) -> "SiteHazard":
        """Return the hazard of ground motions that are all multiplied by this factor, which only shifts the curves."""
        out_of_range = {motion: curve.scaled(motion_factor) for motion, curve in self.out_of_range.items()}
        curve = self.curve.scaled(motion_factor)
        return SiteHazard(curve, out_of_range, self.blurred_curve.scaled(motion_factor), self.node_count)


@lru_cache(maxsize=16)
def compute_site_hazard(model: HazardModel, site: Site | None) -> SiteHazard:
    """Return the hazard at a site, integrated with the standard steps."""
    if isinstance(model, CurveHazard):
        return SiteHazard(curve=model.curve, out_of_range={}, blurred_curve=model.curve, node_count=0)
    if model.unscaled is not None:
        return compute_site_hazard(model.unscaled, site).scaled(model.motion_factor)
    return _integrate_hazard(model, site, 0, checking=False)


@lru_cache(maxsize=32)
def compute_refined_hazard(model: HazardModel, site: Site | None, refinement: int, checking: bool) -> SiteHazard:
    """Return the hazard at a site, integrated with other steps.

    Refinement 1 makes the curve exact around the corners that a truncated residual causes. Each further refinement
    halves the steps in magnitude and distance. With `checking`, the steps are those of `Resolution.for_checking`.
    Without a truncation, the refinement must be 0. A given curve has no steps, and a costly ground-motion model has
    fixed steps with a declared error.
    """
    if isinstance(model, SourceHazard) and model.unscaled is not None and (refinement or checking):
        return compute_refined_hazard(model.unscaled, site, refinement, checking).scaled(model.motion_factor)
    standard = compute_site_hazard(model, site)
    has_fixed_steps = any(choose_method(motion).is_costly for motion in standard.out_of_range)
    if isinstance(model, SourceHazard) and (refinement or checking) and standard.node_count and not has_fixed_steps:
        return _integrate_hazard(model, site, refinement, checking=checking)
    return standard


def _integrate_hazard(model: SourceHazard, site: Site | None, refinement: int, *, checking: bool) -> SiteHazard:
    """Return the hazard by Eq. (1.6). The arguments are those of `compute_refined_hazard`."""
    assert site is not None

    def place_nodes(group: Sequence[Quadrature], layout: NodeLayout) -> Iterator[RatedRuptures]:
        resolution = layout.resolution.refined(2 ** max(refinement - 1, 0))
        if checking:
            resolution = resolution.for_checking()
        return place_rated_nodes(site, group, replace(layout, resolution=resolution))

    motions = build_site_motions(model, site)
    residual = motions[0].residual
    strongest = StrongestRuptures(residual) if refinement else None
    sums = [_ExceedanceSum(motion, strongest) for motion in motions]
    for batch in iterate_nodes(model, motions, group_by_region(model), place_nodes, fine=True):
        for gmpe, weight in batch.gmpe_weights.items():
            sums[gmpe].add(batch.nodes.ruptures, weight * batch.nodes.rates)

    ln_levels = choose_ln_levels(residual)
    totals = [gmpe_sum.total() for gmpe_sum in sums]
    out_of_range = {
        motion: RateCurve.trimmed(ln_levels, rates_outside)
        for motion, (_, rates_outside) in zip(motions, totals, strict=True)
    }
    rates, _ = np.sum(totals, axis=0)
    if strongest is None:
        curve = RateCurve.trimmed(ln_levels, rates)
        blurred = RateCurve.trimmed(ln_levels, blur(rates))
    else:
        curve, blurred = sharpen(ln_levels, rates, strongest)
    return SiteHazard(curve, out_of_range, blurred, sum(gmpe_sum.node_count for gmpe_sum in sums))


class _ExceedanceSum:
    """The running sum of one GMPE's rates of exceedance: from all earthquakes, and from those outside its range."""

    def __init__(self, motion: GroundMotion, strongest: StrongestRuptures | None) -> None:
        self.node_count = 0
        self._motion = motion
        self._uses_moments = choose_method(motion).uses_moments
        self._strongest = strongest
        self._ln_levels = choose_ln_levels(motion.residual)
        self._rates = np.zeros((2, len(self._ln_levels)))
        self._pending: list[Floats] = []  # each has four rows: ln(median), sigma and the two rates
        self._pending_count = 0

    def add(self, ruptures: Ruptures, rates: Floats) -> None:
        """Add nodes with these annual rates."""
        all_and_outside = np.stack([rates, rates * self._motion.validity.excludes(ruptures)])
        self.node_count += rates.size
        if not self._uses_moments:
            self._rates += self._motion.exceedance_rates(ruptures, all_and_outside, self._ln_levels)
            return
        self._pending.append(
            np.concatenate([self._motion.ln_median_and_sigma(ruptures), all_and_outside]).reshape(4, -1)
        )
        self._pending_count += rates.size
        if self._pending_count > _MAX_PENDING_NODES:
            self._sum_pending()

    def total(self) -> Floats:
        """Return the two annual rates of exceedance at each level, with the shape (2, levels)."""
        if self._pending:
            self._sum_pending()
        return self._rates

    def _sum_pending(self) -> None:
        rows = np.hstack(self._pending)
        self._pending = []
        self._pending_count = 0
        ln_median, sigma = rows[:2]
        all_and_outside = rows[2:]
        self._rates += sum_exceedance_rates(ln_median, sigma, all_and_outside, self._motion.residual)
        if self._strongest is not None:
            self._strongest.add(ln_median, sigma, all_and_outside[0])

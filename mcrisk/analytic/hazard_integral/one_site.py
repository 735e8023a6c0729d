"""The hazard integral at one site (Cornell 1968): the sum over ruptures of their rate times P(motion > level)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import fine_levels, on_fine_levels
from mcrisk.analytic.hazard_integral.truncation_corners import StrongestRuptures, blur, sharpen
from mcrisk.analytic.quadrature.nodes import at_points, nodes_of
from mcrisk.analytic.quadrature.resolution import Resolution, resolution_for
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import Ruptures, RuptureSet, ZoneRuptures, joined
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import motions_at
from mcrisk.hazard.source_hazard import SourceHazard

_BATCH = 30_000  # ruptures: enough to be worth a call of a GMPE, and few enough for the processor's cache
_GATHERED = 400_000  # motions of one GMPE, which bounds the memory


@dataclass(frozen=True)
class SiteHazard:
    """The hazard curve, and the part of it from events that lie outside the range of each ground-motion model.

    `blurred` differs from `curve` by more than the error that the grid of levels causes. `nodes` counts the
    quadrature nodes.
    """

    curve: RateCurve
    out_of_range: dict[GroundMotion, RateCurve]
    blurred: RateCurve
    nodes: int


@lru_cache(maxsize=16)
def site_hazard(model: HazardModel, site: Site | None) -> SiteHazard:
    """Return the hazard at a site, integrated with the standard steps."""
    if isinstance(model, CurveHazard):
        given = model.curve
        return SiteHazard(given, {}, given, 0)
    return _integrate_hazard(model, site, 0, checking=False)


@lru_cache(maxsize=32)
def refined_hazard(model: HazardModel, site: Site | None, refinement: int, checking: bool) -> SiteHazard:
    """Return the hazard at a site, integrated with other steps.

    Refinement 1 makes the curve exact around the corners that a truncated residual causes. Each further refinement
    halves the steps in magnitude and distance. With `checking`, the steps are those of `Resolution.for_checking`.
    A given curve has no steps, and a model that is not lognormal has fixed steps with a declared error.
    """
    standard = site_hazard(model, site)
    is_lognormal = all(isinstance(motion, LognormalMotion) for motion in standard.out_of_range)
    if isinstance(model, SourceHazard) and (refinement or checking) and standard.nodes and is_lognormal:
        return _integrate_hazard(model, site, refinement, checking=checking)
    return standard


def _integrate_hazard(model: SourceHazard, site: Site | None, refinement: int, *, checking: bool) -> SiteHazard:
    assert site is not None
    motions = motions_at(model, site)
    strongest = StrongestRuptures(motions[0].residual) if refinement else None
    sums = [_Sum(motion, strongest) for motion in motions]
    for (standard, sectors), numbers in alike(motions, fine=True).items():
        resolution = standard.refined(2 ** max(refinement - 1, 0))
        resolution = resolution.for_checking() if checking else resolution
        for region, weights in model.weights.items():
            sets = (each for each in model.ruptures if each.region == region and weights[numbers].any())
            parts = rated_nodes(sets, site, resolution, sectors, flat=isinstance(motions[numbers[0]], LognormalMotion))
            for ruptures, rates in parts:
                for i in (i for i in numbers if weights[i]):
                    sums[i].add(ruptures, weights[i] * rates)
    totals, levels = [each.total() for each in sums], fine_levels(motions[0].residual)
    out_of_range = {motion: RateCurve.trimmed(levels, part[1]) for motion, part in zip(motions, totals, strict=True)}
    rates = np.sum(totals, axis=0)[0]
    if strongest is None:
        curve, blurred = RateCurve.trimmed(levels, rates), RateCurve.trimmed(levels, blur(rates))
    else:
        curve, blurred = sharpen(levels, rates, strongest)
    return SiteHazard(curve, out_of_range, blurred, sum(each.nodes for each in sums))


def alike(motions: list[GroundMotion], *, fine: bool) -> dict[tuple[Resolution, int], list[int]]:
    """The numbers of those that can share their nodes, under their resolution and sectors."""
    groups: dict[tuple[Resolution, int], list[int]] = {}
    for i, motion in enumerate(motions):
        groups.setdefault((resolution_for(motion, fine=fine), motion.sectors), []).append(i)
    return groups


def rated_nodes(
    sets: Iterable[RuptureSet], site: Site, resolution: Resolution, sectors: int, *, flat: bool
) -> Iterator[tuple[Ruptures, Floats]]:
    """Nodes with their rates. With `flat`, they may come in any shape, so that small sets can be taken together."""
    waiting: list[tuple[Ruptures, Floats]] = []
    count, points = 0, list[RuptureSet]()
    for each in sets:
        if flat and not each.finite and len(each.outline) == 1 and type(each) is ZoneRuptures:
            points.append(each)
            continue
        magnitudes, rates = resolution.magnitude_nodes(each)
        for nodes in nodes_of(each, magnitudes, *site.position, resolution, sectors):
            grid = not each.finite and each.limit is None and len(each.outline) > 1
            if not flat or grid:
                yield nodes.ruptures, rates[nodes.size] * nodes.shares
                continue
            nodes = nodes.flat()
            waiting.append((nodes.ruptures, rates[nodes.size] * nodes.shares))
            if (count := count + len(nodes.size)) > _BATCH:
                yield from _in_batches(waiting)
                waiting, count = [], 0
    yield from _in_batches(waiting) if count else ()
    for nodes, rates in at_points(points, *site.position, resolution):
        yield from _in_batches([(nodes.ruptures, rates * nodes.shares)])


def _in_batches(parts: list[tuple[Ruptures, Floats]]) -> Iterator[tuple[Ruptures, Floats]]:
    ruptures, rates = joined([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    for start in range(0, len(rates), 2 * _BATCH):
        own = np.s_[start : start + 2 * _BATCH]
        yield ruptures.each(itemgetter(own)), rates[own]


class _Sum:
    """One motion's rates of exceedance: of all events, and of those outside its range."""

    def __init__(self, motion: GroundMotion, strongest: StrongestRuptures | None) -> None:
        self.motion, self.rates = motion, np.zeros((2, len(fine_levels(motion.residual))))
        self.gathered, self.count = list[Floats](), 0
        self.strongest = strongest
        self.nodes = 0

    def add(self, ruptures: Ruptures, rates: Floats) -> None:
        motion, both = self.motion, np.stack([rates, rates * self.motion.validity.excludes(ruptures)])
        self.nodes += rates.size
        if not isinstance(motion, LognormalMotion):
            self.rates += motion.exceedance_rates(ruptures, both, fine_levels(motion.residual))
            return
        self.gathered.append(np.concatenate([motion.typical(ruptures), both]).reshape(4, -1))
        self.count += rates.size
        if self.count > _GATHERED:
            self.total()

    def total(self) -> Floats:
        if self.gathered:
            rows, self.gathered, self.count = np.hstack(self.gathered), [], 0
            self.rates += on_fine_levels(rows[0], rows[1], rows[2:], self.motion.residual)
            if self.strongest is not None:
                self.strongest.add(*rows[:3])
        return self.rates

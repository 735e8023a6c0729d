"""A hazard that is given by sources: every variant of every source and every GMPE, weighted by the logic tree.

A source is listed once for each way that the tree can shape it, and not once for each path through the whole tree.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing
from mcrisk.core.logic_tree import BranchSet, OnBranch, Path
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.finite.fault_ruptures import FaultRuptures
from mcrisk.hazard.ground_motion.gmpe import Gmpe, Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.ruptures import Limit, RuptureSet, Years
from mcrisk.hazard.section import Hazard, check_taken, in_region
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.hazard.seismicity.magnitudes import Magnitudes, Summed

Terms = tuple[tuple[str, Any], ...]

_OVERSIZED = 1.25  # times a fault's area: a tenth of a magnitude unit, which is within the rounding of published limits


@dataclass(frozen=True, eq=False)
class GmpeUse:
    """A GMPE, on ground with these `terms` changed. `paths` says where it applies: in which regions and branches."""

    gmpe: Gmpe
    terms: Terms
    paths: dict[str | None, list[tuple[Path, float]]]

    def weight_in(self, region: str | None) -> float:
        return math.fsum(weight for _, weight in self.paths.get(region, ()))


@dataclass(frozen=True, eq=False)
class SourceHazard:
    """The rates of its `ruptures` are the mean over the `tree`."""

    hazard: Hazard
    ruptures: tuple[RuptureSet, ...] = ()
    gmpes: tuple[GmpeUse, ...] = ()
    tree: tuple[BranchSet[Any], ...] = ()
    notices: tuple[Notice, ...] = ()

    @cached_property
    def weights(self) -> dict[str | None, Floats]:
        """Of the GMPEs, in each region."""
        regions = dict.fromkeys(each.region for each in self.ruptures)
        return {region: np.array([use.weight_in(region) for use in self.gmpes]) for region in regions}

    @cached_property
    def uses(self) -> list[tuple[Gmpe, Terms]]:
        """What tells its `gmpes` apart, in any measure."""
        return [(use.gmpe, use.terms) for use in self.gmpes]

    @property
    def finite(self) -> bool:
        return any(each.finite for each in self.ruptures)

    def motions_on(self, ground: Ground) -> list[GroundMotion]:
        """One for each of its `gmpes`."""
        if ground.mound:
            check_taken(self.hazard, "mound")
        return [use.gmpe.motion(self.hazard, replace(ground, **dict(use.terms))) for use in self.gmpes]

    def during(self, years: Years) -> "SourceHazard":
        """Return the hazard whose rates count the events of all these years."""
        factor = math.fsum(factor for _, factor in years)
        forecast = self.hazard.forecast
        if factor == 1 and not (forecast and forecast.years):
            return self
        return replace(self, ruptures=tuple(rupture_set.during(years) for rupture_set in self.ruptures))


def assembled(
    hazard: Hazard,
    ruptures: Iterable[OnBranch[RuptureSet]],
    gmpes: dict[str | None, list[OnBranch[tuple[Gmpe, Terms]]]],
    tree: Sequence[BranchSet[Any]],
    notices: Sequence[Notice],
) -> SourceHazard:
    uses: dict[tuple[Gmpe, Terms], GmpeUse] = {}
    for region, options in gmpes.items():
        for choice, path, weight in options:
            uses.setdefault(choice, GmpeUse(*choice, {})).paths.setdefault(region, []).append((path, weight))
    sets, models = list(_cut(hazard, _merged(ruptures))), list(dict.fromkeys(gmpe for gmpe, _ in uses))
    if not sets:
        raise InputError("has no earthquakes: every rate is 0, or is of magnitudes that the job cuts off")
    sets, on_size = _sized(hazard, sets, models)
    return SourceHazard(
        hazard, tuple(sets), tuple(uses.values()), tuple(tree), (*notices, *on_size, *_oversized(hazard, sets))
    )


def variants_of(each: RuptureSet) -> list[OnBranch[Magnitudes]]:
    """Its magnitudes on each path that it lies on."""
    if isinstance(mean := each.magnitudes, Summed) and mean.paths:
        return list(map(OnBranch, mean.parts, mean.paths, mean.factors))
    return [OnBranch(mean)]


def _merged(ruptures: Iterable[OnBranch[RuptureSet]]) -> Iterator[RuptureSet]:
    """Variants that differ in their magnitudes alone share one set, and so the work on its geometry."""
    alike: dict[Hashable, list[OnBranch[RuptureSet]]] = {}
    for variant in ruptures:
        if variant.path:
            alike.setdefault(variant.item.layout, []).append(variant)
        else:
            yield variant.item
    for variants in alike.values():
        sets, paths, weights = zip(*variants, strict=True)
        yield replace(sets[0], magnitudes=Summed(tuple(each.magnitudes for each in sets), weights, paths))


def _cut(hazard: Hazard, sets: Iterable[RuptureSet]) -> Iterator[RuptureSet]:
    for each in sets:
        magnitudes, limit = each.magnitudes, None
        if hazard.job:
            magnitudes = magnitudes.between(*in_region(hazard.job.magnitudes, each.region, "job"))
            limit = in_region(hazard.job.limits, each.region, "job")
        if hazard.maximum_distance is not None:
            table = hazard.maximum_distance
            km = in_region(table, each.region, "maximum_distance") if isinstance(table, dict) else table
            limit = Limit((0.0,), (km,))
        if magnitudes.total_rate or isinstance(each, GridRuptures):
            yield each if limit is None else replace(each, magnitudes=magnitudes, limit=limit)


def _oversized(hazard: Hazard, sets: Iterable[RuptureSet]) -> list[Notice]:
    """Return a notice of the faults that are too small for their largest earthquakes."""
    ratios: dict[str, float] = {}
    for each in sets:
        if isinstance(each, FaultRuptures) and each.finite:
            bins = each.magnitudes.bins(1)
            ratio = float(each.area_ratio(bins.upper[bins.rates > 0]).max(initial=0))
            ratios[each.source] = max(ratio, ratios.get(each.source, 0))
    if not (names := [name for name, ratio in ratios.items() if ratio > _OVERSIZED]):
        return []
    text = (
        f"On {counted(len(names), 'fault')} ({listing(names, 3)}), the largest earthquakes need up to "
        f"{max(ratios.values()):.1f} times the fault's area. They keep their rate and break the whole fault, but do "
        "not extend beyond it. Check the maximum magnitude and the size of the fault."
    )
    return [Notice(text, NoticeKind.INPUT, "hazard.job" if hazard.job else "hazard.faults")]


def _is_a_point(each: RuptureSet) -> bool:
    """OpenQuake's way to say so is a rupture of ten metres."""
    return not isinstance(each, FaultRuptures) and each.sizing is not None and each.sizing.scaling == "PointMSR"


def _sized(hazard: Hazard, sets: list[RuptureSet], gmpes: list[Gmpe]) -> tuple[list[RuptureSet], list[Notice]]:
    for gmpe in (gmpe for gmpe in gmpes if gmpe.makes_its_ruptures):
        if faults := [each.source for each in sets if isinstance(each, FaultRuptures)]:
            raise InputError(f"{gmpe.name} makes its own ruptures, and takes no faults: {listing(faults, 5)}", "gmpe")
        if any(each.finite for each in sets):
            notice = f"{gmpe.name} makes its own ruptures, so the sizes that the zones give are not used."
            return [each.as_points() for each in sets], [Notice(notice, NoticeKind.UNUSED, "hazard.gmpe")]
    if hazard.ruptures == "points":
        notice = "Ruptures are treated as points, which understates the hazard close to large events."
        return [each.as_points() for each in sets], [Notice(notice, NoticeKind.ASSUMPTION, "hazard.ruptures")]
    points, needy = {each.source: 0 for each in sets if not each.finite}, [g.name for g in gmpes if g.needs_extent]
    if not needy:
        return [each.as_points() if _is_a_point(each) else each for each in sets], []
    if not points:
        return sets, []
    notice = (
        f"{listing(needy, 3)}: made for ruptures with a size and a dip, but those of {listing(points, 3)} are "
        "vertical points. That understates the hazard; give each zone a scaling."
    )
    return sets, [Notice(notice, NoticeKind.ASSUMPTION, "hazard.gmpe")]

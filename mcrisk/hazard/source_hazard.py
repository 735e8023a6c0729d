"""A hazard that is given by sources: every variant of every source and every GMPE, weighted by the logic tree.

A source is listed once for each way that the tree can shape it, and not once for each path through the whole tree.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing
from mcrisk.core.logic_tree import BranchSet, OnBranch, Path
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.ground_motion.gmpe import Gmpe, SiteConditions
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.magnitudes import MagnitudeDistribution, SummedMagnitudes
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet, Years
from mcrisk.hazard.section import Hazard, check_gmpe_takes_key, look_up_region

SiteTerms = tuple[tuple[str, float], ...]
"""The site terms that a logic tree varies, such as Vs30, each with its value on one branch."""

_OVERSIZED = 1.25  # times a fault's area: a tenth of a magnitude unit, which is within the rounding of published limits


@dataclass(frozen=True, eq=False)
class GmpeUse:
    """A GMPE as the logic tree uses it, with the site `terms` that the tree changes.

    `paths` lists, for each region, the paths through the tree on which it applies, with their weights.
    """

    gmpe: Gmpe
    terms: SiteTerms
    paths: dict[str | None, list[tuple[Path, float]]]

    def weight_in(self, region: str | None) -> float:
        """Return the total weight of the paths on which this GMPE applies in a region."""
        return math.fsum(weight for _, weight in self.paths.get(region, ()))


@dataclass(frozen=True, eq=False)
class SourceHazard:
    """A hazard that is given by sources and GMPEs, as the calculations use it.

    The mean over the logic `tree`, Eq. (1.23), has two factors. The rates of the `ruptures` include the weights of the
    sources' branches, and `weights` has those of the GMPEs.

    Every ground motion is multiplied by `motion_factor`. `unscaled` is then the same hazard without that factor.
    """

    hazard: Hazard
    ruptures: tuple[RuptureSet, ...] = ()
    gmpes: tuple[GmpeUse, ...] = ()
    tree: tuple[BranchSet[object], ...] = ()
    notices: tuple[Notice, ...] = ()
    motion_factor: float = 1.0
    unscaled: "SourceHazard | None" = None

    @cached_property
    def weights(self) -> dict[str | None, Floats]:
        """The weight of each of the `gmpes` in each region, for the sum in Eq. (1.23)."""
        regions = dict.fromkeys(rupture_set.region for rupture_set in self.ruptures)
        return {region: np.array([use.weight_in(region) for use in self.gmpes]) for region in regions}

    @cached_property
    def gmpe_keys(self) -> list[tuple[Gmpe, SiteTerms]]:
        """The GMPE and the site terms of each of the `gmpes`, which identify it for any intensity measure."""
        return [(use.gmpe, use.terms) for use in self.gmpes]

    @property
    def finite(self) -> bool:
        """Whether any source has ruptures with a size."""
        return any(rupture_set.finite for rupture_set in self.ruptures)

    def build_ground_motions(self, ground: SiteConditions) -> list[GroundMotion]:
        """Return the ground motion on these site conditions for each of the `gmpes`."""
        if ground.mound:
            check_gmpe_takes_key(self.hazard, "mound")
        motions = [use.gmpe.motion(self.hazard, ground.with_terms(dict(use.terms))) for use in self.gmpes]
        return motions if self.motion_factor == 1 else [motion.scaled(self.motion_factor) for motion in motions]

    def during(self, years: Years) -> "SourceHazard":
        """Return the hazard whose rates count the events of all these years, as in Eq. (1.25)."""
        factor = math.fsum(factor for _, factor in years)
        forecast = self.hazard.forecast
        if factor == 1 and not (forecast and forecast.years):
            return self
        return replace(self, ruptures=tuple(rupture_set.during(years) for rupture_set in self.ruptures))


def assemble_source_hazard(
    hazard: Hazard,
    ruptures: Iterable[OnBranch[RuptureSet]],
    gmpes: dict[str | None, list[OnBranch[tuple[Gmpe, SiteTerms]]]],
    tree: Sequence[BranchSet[object]],
    notices: Sequence[Notice],
) -> SourceHazard:
    """Return the hazard of these variants of the sources and of each region's GMPEs, after the hazard's cut-offs."""
    uses: dict[tuple[Gmpe, SiteTerms], GmpeUse] = {}
    for region, branches in gmpes.items():
        for (gmpe, terms), path, weight in branches:
            use = uses.setdefault((gmpe, terms), GmpeUse(gmpe, terms, {}))
            use.paths.setdefault(region, []).append((path, weight))
    rupture_sets = list(_apply_cutoffs(hazard, _merge_variants(ruptures)))
    if not rupture_sets:
        raise InputError("has no earthquakes: every rate is 0, or is of magnitudes that the job cuts off")
    distinct_gmpes = list(dict.fromkeys(gmpe for gmpe, _ in uses))
    rupture_sets, size_notices = _choose_points_or_finite(hazard, rupture_sets, distinct_gmpes)
    all_notices = (*notices, *size_notices, *_describe_small_faults(hazard, rupture_sets))
    return SourceHazard(hazard, tuple(rupture_sets), tuple(uses.values()), tuple(tree), all_notices)


def list_magnitude_variants(rupture_set: RuptureSet) -> list[OnBranch[MagnitudeDistribution]]:
    """Return the magnitude distribution of the set on each path of the logic tree that it lies on."""
    mean = rupture_set.magnitudes
    if isinstance(mean, SummedMagnitudes) and mean.paths:
        return list(map(OnBranch, mean.parts, mean.paths, mean.factors))
    return [OnBranch(mean)]


def _merge_variants(ruptures: Iterable[OnBranch[RuptureSet]]) -> Iterator[RuptureSet]:
    """Yield sets whose rates are multiplied by the weights of their paths: the sources' share of Eq. (1.23).

    Variants that differ only in their magnitudes are merged into one set, so that they share the work on its geometry.
    """
    by_layout: dict[Hashable, list[OnBranch[RuptureSet]]] = {}
    for variant in ruptures:
        if variant.path:
            by_layout.setdefault(variant.item.geometry_key, []).append(variant)
        else:
            yield variant.item
    for variants in by_layout.values():
        rupture_sets, paths, weights = zip(*variants, strict=True)
        distributions = tuple(rupture_set.magnitudes for rupture_set in rupture_sets)
        yield replace(rupture_sets[0], magnitudes=SummedMagnitudes(distributions, weights, paths))


def _apply_cutoffs(hazard: Hazard, rupture_sets: Iterable[RuptureSet]) -> Iterator[RuptureSet]:
    """Yield the sets with their region's range of magnitudes and maximum distance, except those left without events."""
    for rupture_set in rupture_sets:
        if hazard.job:
            low, high = look_up_region(hazard.job.magnitudes, rupture_set.region, "job")
            rupture_set = rupture_set.with_magnitudes_between(low, high)
        limit = _find_distance_limit(hazard, rupture_set.region)
        if rupture_set.has_events:
            yield rupture_set if limit is None else replace(rupture_set, limit=limit)


def _find_distance_limit(hazard: Hazard, region: str | None) -> DistanceLimit | None:
    """Return the maximum distance in a region. The hazard's own key takes precedence over that of a job."""
    job_limit = look_up_region(hazard.job.limits, region, "job") if hazard.job else None
    distance = hazard.maximum_distance
    if distance is None:
        return job_limit
    if isinstance(distance, Mapping):
        distance = look_up_region(distance, region, "maximum_distance")
    return DistanceLimit(magnitudes=(0.0,), distances=(distance,))


def _describe_small_faults(hazard: Hazard, rupture_sets: Iterable[RuptureSet]) -> list[Notice]:
    """Return a notice of the faults that are too small for their largest earthquakes."""
    ratios: dict[str, float] = {}
    for rupture_set in rupture_sets:
        if (ratio := rupture_set.largest_area_ratio) is not None:
            ratios[rupture_set.source] = max(ratio, ratios.get(rupture_set.source, 0))
    names = [name for name, ratio in ratios.items() if ratio > _OVERSIZED]
    if not names:
        return []
    text = (
        f"On {counted(len(names), 'fault')} ({listing(names, 3)}), the largest earthquakes need up to "
        f"{max(ratios.values()):.1f} times the fault's area. They keep their rate and break the whole fault, but do "
        "not extend beyond it. Check the maximum magnitude and the size of the fault."
    )
    return [Notice(text, NoticeKind.INPUT, "hazard.job" if hazard.job else "hazard.faults")]


def _choose_points_or_finite(
    hazard: Hazard, rupture_sets: list[RuptureSet], gmpes: list[Gmpe]
) -> tuple[list[RuptureSet], list[Notice]]:
    """Return the sets as points or as finite ruptures, as the hazard and its GMPEs require, with notices of that."""
    for gmpe in gmpes:
        if gmpe.makes_its_ruptures:
            _refuse_own_geometry(gmpe, rupture_sets)
            if any(rupture_set.finite for rupture_set in rupture_sets):
                text = f"{gmpe.name} makes its own ruptures, so the sizes that the zones give are not used."
                return _as_points(rupture_sets), [Notice(text, NoticeKind.UNUSED, "hazard.gmpe")]
    if hazard.ruptures == "points":
        text = "Ruptures are treated as points, which understates the hazard close to large events."
        return _as_points(rupture_sets), [Notice(text, NoticeKind.ASSUMPTION, "hazard.ruptures")]
    gmpes_needing_extent = [gmpe.name for gmpe in gmpes if gmpe.needs_extent]
    if not gmpes_needing_extent:
        return [
            rupture_set.as_points() if rupture_set.has_point_scaling else rupture_set for rupture_set in rupture_sets
        ], []
    point_sources = dict.fromkeys(rupture_set.source for rupture_set in rupture_sets if not rupture_set.finite)
    if not point_sources:
        return rupture_sets, []
    text = (
        f"{listing(gmpes_needing_extent, 3)}: made for ruptures with a size and a dip, but those of "
        f"{listing(point_sources, 3)} are vertical points. That understates the hazard; give each zone a scaling."
    )
    return rupture_sets, [Notice(text, NoticeKind.ASSUMPTION, "hazard.gmpe")]


def _refuse_own_geometry(gmpe: Gmpe, rupture_sets: list[RuptureSet]) -> None:
    """Raise an InputError if a source gives the geometry of its ruptures, which this GMPE would ignore."""
    refused = [rupture_set for rupture_set in rupture_sets if rupture_set.own_geometry]
    if refused:
        kinds = " or ".join(dict.fromkeys(str(rupture_set.own_geometry) for rupture_set in refused))
        names = listing([rupture_set.source for rupture_set in refused], 5)
        raise InputError(f"{gmpe.name} makes its own ruptures, and takes no {kinds}: {names}", "gmpe")


def _as_points(rupture_sets: list[RuptureSet]) -> list[RuptureSet]:
    return [rupture_set.as_points() for rupture_set in rupture_sets]

"""A job.ini, with all the files that it names."""

import hashlib
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcrisk.core.errors import InputError, counted, listing, located, unknown
from mcrisk.core.logic_tree import OnBranch
from mcrisk.core.notices import NoticeKind
from mcrisk.core.units import period_of
from mcrisk.formats.openquake.jobs.differences import note_differences
from mcrisk.formats.openquake.jobs.gmpe_tree import read_gmpes
from mcrisk.formats.openquake.jobs.settings import Settings, in_range
from mcrisk.formats.openquake.jobs.sites import read_sites
from mcrisk.formats.openquake.jobs.source_tree import SourceTree, read_source_tree
from mcrisk.formats.openquake.sources import NrmlSource
from mcrisk.formats.tables.columns import measure
from mcrisk.formats.text import Remarks, collecting, note, repeat, stamp_of, summarise
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.uneven_fault import USUAL_MESH_SPACING, OnUnevenFault
from mcrisk.hazard.job import DEFAULT, Job
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet
from mcrisk.hazard.section import SOURCE_KINDS
from mcrisk.hazard.sources.fault import Fault
from mcrisk.hazard.sources.zone import Zone

_MODES = "classical preclassical disaggregation classical_risk classical_damage classical_bcr event_based"
_MODES += " event_based_risk event_based_damage ebrisk"
_COVERED = (2.5, 10.2)  # the magnitudes that one maximum distance holds for
_UNCUT = 20  # sigmas

_last: dict[tuple[Path, Path, bool], tuple[Job, Remarks, list[tuple[int, ...]]]] = {}


def read_job(path: Path, *, points: bool = False) -> Job:
    """A batch asks for it in every case, so it is read again only if one of its files has changed."""
    key = path, path.absolute(), points
    if key not in _last or _last[key][2] != _stamps(_last[key][1]):
        with collecting() as remarks, located(file=str(path)):
            job = _read(Settings(path), points=points)
        digest = hashlib.sha256("".join(remarks.files.values()).encode()).hexdigest()
        _last.clear()
        _last[key] = replace(job, digest=digest + "p" * points), remarks, _stamps(remarks)
    job, remarks, _ = _last[key]
    repeat(remarks)
    return job


def _stamps(remarks: Remarks) -> list[tuple[int, ...]]:
    return list(map(stamp_of, remarks.files))


def _read(settings: Settings, *, points: bool) -> Job:
    if (mode := settings.text("calculation_mode").lower() or "classical") not in _MODES.split():
        raise InputError(f"'{mode:.40}' gives no rates of earthquakes; mcrisk takes {_MODES}", "calculation_mode")
    levels, (sites, site_model), tree = _levels(settings), read_sites(settings), _source_tree(settings)
    width = settings.number("width_of_mfd_bin")
    sources = _sources(settings, tree, width, points=points)
    ruptures = tuple(_ruptures(sources, _complex_mesh_spacing(settings), centred=settings.flag("shift_hypo")))
    regions = dict.fromkeys(each.item.region for each in ruptures)
    limits, magnitudes = _cuts(settings, regions)
    if lacking := [region or "(none)" for region in regions if region not in limits and DEFAULT not in limits]:
        raise InputError(f"has nothing for the region {listing(lacking)}; add it, or '{DEFAULT}'", "maximum_distance")
    _note_magnitudes(settings.path.name, width, [each.item for each in sources])
    note_differences(settings, [each.item for each in sources])
    truncation = settings.number("truncation_level")
    job = Job(
        digest="",
        file=str(settings.path.absolute()),
        title=" ".join(settings.text("description").split())[:1000] or None,
        ruptures=ruptures,
        tree=tuple(tree.branch_sets),
        gmpes=read_gmpes(settings, regions, levels, min(terms.get("vs30", math.inf) for terms in site_model.terms)),
        levels=levels,
        sites=sites,
        site_model=site_model,
        truncation=None if truncation is None or truncation >= _UNCUT else truncation,
        limits=limits,
        magnitudes=magnitudes,
        minimum_distance=settings.number("minimum_distance", 0, 1000) or 0.0,
        return_periods=_return_periods(settings),
    )
    settings.report_unused()
    summarise(settings.path, f"{counted(len(sites), 'site')}, in {listing(levels)}")
    return job


def _levels(settings: Settings) -> dict[str, tuple[float, ...]]:
    key = "intensity_measure_types_and_levels"
    names = settings.text("intensity_measure_types").replace(",", " ").split()
    given = settings.literal(key) or {name: [] for name in names}
    if not given or not isinstance(given, dict) or not all(isinstance(x, list | tuple) for x in given.values()):
        raise InputError('must give each measure its levels, as in {"PGA": [0.1, 0.2]}', key)
    levels = {measure(str(name)): values for name, values in given.items()}
    others = [name for name in levels if name.partition("(")[0] not in ("PGA", "SA") or period_of(name) is None]
    problem = f"{listing(others)}, which mcrisk does not model in a job; it takes PGA and SA(period)"
    if len(others) == len(levels):
        raise InputError(f"has only {problem}", key)
    if others:
        note(f"{settings.path.name} also has {problem}.", NoticeKind.UNUSED)
    return {imt: tuple(in_range(x, key, 1e-30) for x in values) for imt, values in levels.items() if imt not in others}


def _return_periods(settings: Settings) -> tuple[float, ...]:
    """Return the periods in years that the job's probabilities of exceedance stand for, rounded as is customary."""
    key = "poes" if settings.has("poes") else "poes_disagg"
    if not (words := settings.text(key).strip("[]()").replace(",", " ").split()):
        return ()
    try:
        probabilities = [float(word) for word in words]
    except ValueError:
        probabilities = [math.nan]
    if len(words) > 1000 or not all(1e-12 <= probability < 1 for probability in probabilities):
        raise InputError(f"must be probabilities between 0 and 1, such as 0.1 0.02, got '{' '.join(words):.60}'", key)
    if (years := settings.number("investigation_time", 1e-6, 1e9)) is None:
        raise InputError(f"is missing; {key} are probabilities in that many years", "investigation_time")
    periods = (-years / math.log1p(-probability) for probability in probabilities)
    return tuple(sorted({float(round(period) if period >= 100 else f"{period:.3g}") for period in periods}))


def _by_region(value: Any) -> dict[str, Any]:
    return {str(key).strip(): item for key, item in value.items()} if isinstance(value, dict) else {DEFAULT: value}


def _cuts(
    settings: Settings, regions: Collection[str | None]
) -> tuple[dict[str, DistanceLimit], dict[str, tuple[float, float]]]:
    """The distances within which ruptures count, and the magnitudes."""
    if (given := settings.literal("maximum_distance")) is None:
        raise InputError("is missing; give it in km", "maximum_distance")
    limits = {region: _limit(value) for region, value in _by_region(given).items()}
    least = _by_region(settings.literal("minimum_magnitude") or 0)
    _note_unmatched(settings, "maximum_distance", limits, [DEFAULT, *regions])
    _note_unmatched(settings, "minimum_magnitude", least, [DEFAULT, *regions])
    magnitudes = {}
    for region in limits | least:
        if limit := limits.get(region, limits.get(DEFAULT)):
            lowest = in_range(least.get(region, least.get(DEFAULT, 0)), "minimum_magnitude", 0, 10)
            magnitudes[region] = max(limit.magnitudes[0], lowest), limit.magnitudes[-1]
    return limits, magnitudes


def _limit(value: Any) -> DistanceLimit:
    key = "maximum_distance"
    pairs = value if isinstance(value, list) else [(magnitude, value) for magnitude in _COVERED]
    if len(pairs) < 2 or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise InputError("must be km, or at least two pairs of a magnitude and km", key)
    magnitudes, distances = zip(*((in_range(m, key, 0, 11), in_range(km, key)) for m, km in pairs), strict=True)
    if list(magnitudes) != sorted(set(magnitudes)) or not max(distances):
        raise InputError("needs rising magnitudes, and a distance above 0", key)
    return DistanceLimit(magnitudes, distances)


def _source_tree(settings: Settings) -> SourceTree:
    trees, models = settings.files("source_model_logic_tree_file"), settings.files("source_model_file")
    if len(trees) + bool(models) != 1:
        raise InputError("needs either one source_model_logic_tree_file or a source_model_file")
    return read_source_tree(trees[0]) if trees else SourceTree(settings.path, [(file, {}) for file in models])


def _sources(
    settings: Settings, tree: SourceTree, width: float | None, *, points: bool
) -> list[OnBranch[Zone | Fault]]:
    names, tags = (settings.text(key).replace(",", " ").split() for key in ("source_id", "source_nodes"))
    dropped, seen = {name.strip() for name in settings.text("discard_trts").split(",")} - {""}, set[str]()
    seen_regions, seen_tags = set[str | None](), set[str]()

    def wanted(source: NrmlSource) -> bool:
        seen.add(source.name)
        seen_regions.add(source.region)
        seen_tags.add(source.tag)
        return (
            source.name in (names or [source.name])
            and source.tag in (tags or [source.tag])
            and source.region not in dropped
        )

    sources = list(tree.variants(wanted, width, points=points))
    for name in set(names) - seen:
        raise InputError(unknown("source", name, sorted(seen)), "source_id")
    _note_unmatched(settings, "discard_trts", dropped, seen_regions)
    _note_unmatched(settings, "source_nodes", tags, seen_tags)
    if not sources:
        raise InputError("is left without any source")
    return sources


def _note_unmatched(settings: Settings, key: str, named: Iterable[str], known: Iterable[str | None]) -> None:
    """A misspelt region would get the default value, or keep its sources, in silence."""
    if unmatched := sorted(set(named) - set(known)):
        note(
            f"{settings.path.name}: {key} names {listing(unmatched)}, which no source in use has. Check the spelling.",
            NoticeKind.UNUSED,
        )


def _complex_mesh_spacing(settings: Settings) -> float:
    """Return the spacing in km of the mesh that OpenQuake lays over the job's complex faults."""
    spacing = settings.number("complex_fault_mesh_spacing", 0.001, 1000)
    return spacing or settings.number("rupture_mesh_spacing", 0.001, 1000) or USUAL_MESH_SPACING


def _ruptures(
    sources: list[OnBranch[Zone | Fault]], mesh_spacing: float, *, centred: bool
) -> Iterator[OnBranch[RuptureSet]]:
    for source, path, weight in sources:
        for rupture_set in SOURCE_KINDS["zones" if isinstance(source, Zone) else "faults"].ruptures(source):
            yield OnBranch(_apply_settings(rupture_set, mesh_spacing, centred=centred), path, weight)


def _apply_settings(rupture_set: RuptureSet, mesh_spacing: float, *, centred: bool) -> RuptureSet:
    if centred and rupture_set.sizing:
        return replace(rupture_set, sizing=replace(rupture_set.sizing, centred=True))
    if isinstance(rupture_set, FaultRuptures) and isinstance(rupture_set.floating, OnUnevenFault):
        floating = replace(rupture_set.floating, mesh_spacing=mesh_spacing, stops_at_far_end=True)
        return replace(rupture_set, floating=floating)
    return rupture_set


def _note_magnitudes(name: str, width: float | None, sources: list[Zone | Fault]) -> None:
    """Where a job's result is not what its source model seems to say."""
    ends = {(each.name, m) for each in sources for m in (each.m_min, each.m_max) if m is not None}
    if width and (rounded := sorted({source for source, m in ends if abs(m / width - round(m / width)) > 1e-6})):
        note(
            f"{name}: OpenQuake rounds the magnitude limits of {listing(rounded, 3)} to multiples of "
            f"width_of_mfd_bin ({width:g}). mcrisk keeps them as written, so the two can differ."
        )
    if any(min(each.magnitudes or [each.m_min or 0]) < _COVERED[0] for each in sources):
        note(f"{name}: as in OpenQuake, a maximum_distance in km alone leaves out magnitudes below {_COVERED[0]}.")

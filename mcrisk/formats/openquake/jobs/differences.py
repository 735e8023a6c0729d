"""The settings of a job with which OpenQuake's result differs from mcrisk's. Each gets a notice that names it."""

from collections.abc import Sequence

from mcrisk.core.errors import listing
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.openquake.jobs.settings import Settings
from mcrisk.formats.text import note
from mcrisk.hazard.sources.fault import Fault
from mcrisk.hazard.sources.zone import Zone

_OFF = ("", "0", "0.0", "false", "none", "{}")
_ALL_RUPTURES = "mcrisk keeps every source point, plane and depth, so its hazard can differ"
# What each setting does in OpenQuake, and what mcrisk does in its place.
_NOT_APPLIED = {
    "ps_grid_spacing": f"With it OpenQuake merges distant point sources on a grid; {_ALL_RUPTURES}",
    "collapse_level": "With it OpenQuake merges similar ruptures; mcrisk keeps them apart, so its hazard can differ",
    "collapse_gsim_logic_tree": "With it OpenQuake averages the GMPEs; mcrisk keeps each as a branch",
    "minimum_intensity": "With it OpenQuake drops weak motions; mcrisk counts all of them",
    "number_of_logic_tree_samples": "With it OpenQuake samples the logic tree; mcrisk takes the mean of the whole tree",
    "quantiles": "mcrisk reports its own fractiles of the logic tree",
    "quantile_hazard_curves": "mcrisk reports its own fractiles of the logic tree",
    "iml_disagg": "To choose the level that is disaggregated, use 'mcrisk hazard --disaggregate-at'",
    "postproc_func": "mcrisk does not run OpenQuake's post-processing",
}
# The steps above which OpenQuake's curve is commonly several percent from the limit of fine steps.
_COARSE = {"area_source_discretization": 10.0, "width_of_mfd_bin": 0.2, "rupture_mesh_spacing": 5.0}
_COARSE |= {"complex_fault_mesh_spacing": 10.0}


def note_differences(settings: Settings, sources: Sequence[Zone | Fault]) -> None:
    name = settings.path.name
    zones = [source for source in sources if isinstance(source, Zone)]
    faults = [source for source in sources if isinstance(source, Fault)]
    if zones and settings.written("pointsource_distance"):
        note(
            f"{name}: pointsource_distance is not applied. Beyond that distance OpenQuake merges the planes and "
            f"depths of a source into one average rupture; {_ALL_RUPTURES}.",
            NoticeKind.UNUSED,
        )
    for key, explanation in _NOT_APPLIED.items():
        if settings.written(key).lower() not in _OFF:
            note(f"{name}: {key} is not applied. {explanation}.", NoticeKind.UNUSED)
    matters = {
        "area_source_discretization": any(zone.polygon for zone in zones),
        "width_of_mfd_bin": any(source.m_max is not None for source in sources),
        "rupture_mesh_spacing": any(fault.trace for fault in faults),
        "complex_fault_mesh_spacing": any(fault.edges for fault in faults),
    }
    if coarse := [f"{key} = {settings.written(key)}" for key in _COARSE if matters[key] and _is_coarse(settings, key)]:
        note(
            f"{name} has coarse steps ({listing(coarse)}). mcrisk does not round positions or magnitudes to them, "
            "so OpenQuake's result can differ."
        )


def _is_coarse(settings: Settings, key: str) -> bool:
    try:
        return float(settings.written(key)) > _COARSE[key]
    except ValueError:
        return False

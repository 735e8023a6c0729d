"""The site conditions of one site, or of many sites in groups that have the same conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import InputError, listing
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS, SiteConditions
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard

MAX_SITES = 2_000_000
MAX_FORECAST_LATITUDE = 85.0  # degrees


@dataclass(frozen=True, eq=False)
class Sites:
    """Many sites with their positions in degrees and their site conditions."""

    lon: Floats
    lat: Floats
    condition_index: Ints  # for each site an index into `conditions`, or -1 if a GMPE refuses the site
    conditions: tuple[SiteConditions, ...]
    problems: dict[str, Ints]  # each reason for a refusal, with the sites that it applies to

    def refuse_problems(self, names: Sequence[str]) -> None:
        """Raise an InputError if a GMPE refuses any site. `names` has the name of each site."""
        for problem, sites in self.problems.items():
            raise InputError(f"{listing(names[i] for i in sites)}: {problem}")


def read_site_terms(site: Site | None) -> dict[str, float]:
    """Return those of the SITE_TERMS that the site gives, by name."""
    return {name: getattr(site, name) for name in site.given(*SITE_TERMS)} if site else {}


@lru_cache(maxsize=16)
def find_site_conditions(model: SourceHazard, site: Site) -> SiteConditions:
    """Return the site conditions of one site, as the hazard's GMPEs take them."""
    lon, lat = np.array(site.position)[:, None]
    conditions, _ = _find_site_conditions(
        model, lon, lat, np.array([np.nan]), np.array([site.mound]), read_site_terms(site)
    )
    return conditions[0]


def build_site_motions(model: SourceHazard, site: Site) -> list[GroundMotion]:
    """Return the ground motion at one site for each of the hazard's GMPEs."""
    return model.build_ground_motions(find_site_conditions(model, site))


def group_sites(
    model: SourceHazard, lon: Floats, lat: Floats, vs30: Floats, mound: Bools, terms: Mapping[str, float] | None = None
) -> Sites:
    """Return the sites grouped by their site conditions, with the problem of each site that a GMPE refuses.

    `vs30` is NaN where it is not given. It takes precedence over the `terms`, which hold for all sites, and those take
    precedence over a job's site model.
    """
    for use in model.gmpes:
        if "vs30" in dict(use.terms) and not np.isnan(vs30).all():
            raise InputError("varies site.vs30, but these sites have their own; leave one of the two out", "logic_tree")
    conditions, group_of_site = _find_site_conditions(model, lon, lat, vs30, mound, terms or {})
    accepted: dict[SiteConditions, int] = {}
    position_of_group = np.full(len(conditions), -1)
    refused_groups: dict[str, list[int]] = {}
    for group, ground in enumerate(conditions):
        try:
            model.build_ground_motions(ground)
        except InputError as error:
            refused_groups.setdefault(f"{error.key} {error.problem}".strip(), []).append(group)
        else:
            position_of_group[group] = accepted.setdefault(ground, len(accepted))
    problems: dict[str, Ints] = {
        problem: np.flatnonzero(np.isin(group_of_site, groups)) for problem, groups in refused_groups.items()
    }
    return Sites(lon, lat, position_of_group[group_of_site], tuple(accepted), problems)


def _check_latitude(model: SourceHazard, lat: Floats) -> None:
    """Refuse a site near a pole, where a forecast's cells are not rectangles along the site's own north."""
    if model.hazard.forecast is not None and (highest := float(np.abs(lat).max(initial=0))) > MAX_FORECAST_LATITUDE:
        raise InputError(
            f"a gridded forecast holds for sites up to a latitude of {MAX_FORECAST_LATITUDE:g} degrees, got "
            f"{highest:g}; nearer to a pole, give the sources as zones"
        )


def _find_site_zones(model: SourceHazard, lon: Floats, lat: Floats) -> Ints | None:
    """Return the zone of each site, from the first GMPE that has a site zonation."""
    for use in model.gmpes:
        if (zones := use.gmpe.site_zones(model.hazard, lon, lat)) is not None:
            return zones
    return None


def _find_site_conditions(
    model: SourceHazard, lon: Floats, lat: Floats, vs30: Floats, mound: Bools, terms: Mapping[str, float]
) -> tuple[list[SiteConditions], Ints]:
    """Return the site conditions of each group of similar sites, and the group of each site."""
    _check_latitude(model, lat)
    job = model.hazard.job
    zeros = np.zeros(len(lon))
    zones = _find_site_zones(model, lon, lat)
    site_model_points = job.site_model.nearest(lon, lat)[0] if job else zeros
    needs_position = any(use.gmpe.needs_position(model.hazard) for use in model.gmpes)
    coordinates = {"lon": lon, "lat": lat} if needs_position else {}
    columns = [zeros if zones is None else zones, mound, np.nan_to_num(vs30), site_model_points, *coordinates.values()]
    groups, group_of_site = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    conditions = []
    for zone, on_mound, group_vs30, point, *position in groups.tolist():
        values = dict(job.site_model.terms[int(point)]) if job else {}
        values.update(terms)
        if group_vs30:
            values["vs30"] = group_vs30
        values.update(zip(coordinates, position, strict=True))
        ground = SiteConditions(
            vs30=values.get("vs30"),
            site_zone=None if zones is None else int(zone),
            mound=bool(on_mound),
            vs30_measured=bool(values.get("vs30_measured")),
            z1pt0=values.get("z1pt0"),
            z2pt5=values.get("z2pt5"),
            other_terms=tuple((name, value) for name, value in values.items() if name not in SITE_TERMS),
        )
        conditions.append(ground)
    return conditions, group_of_site

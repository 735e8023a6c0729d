"""The ground that sites stand on: one site's, or that of many, sorted by its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import InputError, listing
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS, Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard

MAX_SITES = 2_000_000
MAX_FORECAST_LATITUDE = 85.0  # degrees


@dataclass(frozen=True, eq=False)
class Sites:
    lon: Floats
    lat: Floats
    ground: Ints  # an index into `grounds`, or -1 where the model has none
    grounds: tuple[Ground, ...]
    problems: dict[str, Ints]  # why it has none, and for which sites

    def refuse_problems(self, names: Sequence[str]) -> None:
        for problem, sites in self.problems.items():
            raise InputError(f"{listing(names[i] for i in sites)}: {problem}")


def terms_of(site: Site | None) -> dict[str, Any]:
    return {name: getattr(site, name) for name in site.given(*SITE_TERMS)} if site else {}


@lru_cache(maxsize=16)
def ground_at(model: SourceHazard, site: Site) -> Ground:
    lon, lat = np.array(site.position)[:, None]
    return _grounds(model, lon, lat, np.array([np.nan]), np.array([site.mound]), terms_of(site))[0][0]


def motions_at(model: SourceHazard, site: Site) -> list[GroundMotion]:
    return model.motions_on(ground_at(model, site))


def sites_on(
    model: SourceHazard, lon: Floats, lat: Floats, vs30: Floats, mound: Bools, terms: Mapping[str, Any] | None = None
) -> Sites:
    """`vs30` is NaN where it is not given. It goes before the `terms` of all, and those before a job's site model."""
    for use in model.gmpes:
        if "vs30" in dict(use.terms) and not np.isnan(vs30).all():
            raise InputError("varies site.vs30, but these sites have their own; leave one of the two out", "logic_tree")
    kinds, kind = _grounds(model, lon, lat, vs30, mound, terms or {})
    grounds: dict[Ground, int] = {}
    numbers, failed = np.full(len(kinds), -1), dict[str, list[int]]()
    for i, ground in enumerate(kinds):
        try:
            model.motions_on(ground)
        except InputError as error:
            failed.setdefault(f"{error.key} {error.problem}".strip(), []).append(i)
        else:
            numbers[i] = grounds.setdefault(ground, len(grounds))
    problems: dict[str, Ints] = {problem: np.flatnonzero(np.isin(kind, which)) for problem, which in failed.items()}
    return Sites(lon, lat, numbers[kind], tuple(grounds), problems)


def _check_latitude(model: SourceHazard, lat: Floats) -> None:
    """A forecast's cells are taken as rectangles along the site's own north, which they are not near a pole."""
    if model.hazard.forecast is not None and (highest := float(np.abs(lat).max(initial=0))) > MAX_FORECAST_LATITUDE:
        raise InputError(
            f"a gridded forecast holds for sites up to a latitude of {MAX_FORECAST_LATITUDE:g} degrees, got "
            f"{highest:g}; nearer to a pole, give the sources as zones"
        )


def _grounds(
    model: SourceHazard, lon: Floats, lat: Floats, vs30: Floats, mound: Bools, terms: Mapping[str, Any]
) -> tuple[list[Ground], Ints]:
    _check_latitude(model, lat)
    found = (use.gmpe.site_zones(model.hazard, lon, lat) for use in model.gmpes)
    zones, job, none = next((zones for zones in found if zones is not None), None), model.hazard.job, np.zeros(len(lon))
    points = job.site_model.nearest(lon, lat)[0] if job else none
    places = {"lon": lon, "lat": lat} if any(use.gmpe.needs_position(model.hazard) for use in model.gmpes) else {}
    traits = np.column_stack([none if zones is None else zones, mound, np.nan_to_num(vs30), points, *places.values()])
    kinds, kind = np.unique(traits, axis=0, return_inverse=True)
    grounds = []
    for zone, on_mound, speed, point, *place in kinds.tolist():
        given = {**(job.site_model.terms[int(point)] if job else {}), **terms, **({"vs30": speed} if speed else {})}
        given |= zip(places, place, strict=True)
        own = {name: given.pop(name) for name in SITE_TERMS if name in given}
        site_zone = None if zones is None else int(zone)
        grounds.append(Ground(**own, site_zone=site_zone, mound=bool(on_mound), others=tuple(given.items())))
    return grounds, kind

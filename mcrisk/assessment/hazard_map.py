"""The motion at return periods over many sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcrisk.analytic.hazard_integral.many_sites import MANY_SITES_LN_LEVELS, SiteRates, over_sites
from mcrisk.assessment.hazard_curve import choose_return_periods
from mcrisk.assessment.notices.hazard import MATTERS, ground_cautions, out_of_range
from mcrisk.core.arrays import Floats, Ints, log
from mcrisk.core.errors import InputError, counted
from mcrisk.core.result import Result
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.site import VS30_RANGE
from mcrisk.hazard.sites import MAX_SITES, sites_on, terms_of
from mcrisk.scenario.scenario import Scenario, model_of, period_notices, unused_sections


@dataclass(frozen=True, kw_only=True)
class HazardMap(Result):
    """`return_levels` in g has a row for each site and a column for each return period; NaN where there is none."""

    scenario: Scenario
    imt: str | None
    return_periods: list[float]
    names: list[str] | None
    lon: Floats
    lat: Floats
    return_levels: Floats

    def _tables(self) -> dict[str, Any]:
        levels = {
            f"level_{years:g}": column for years, column in zip(self.return_periods, self.return_levels.T, strict=True)
        }
        return {"map": ({"name": self.names} if self.names else {}) | {"lon": self.lon, "lat": self.lat} | levels}


def hazard_map(
    scenario: Scenario,
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    vs30: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    context: RunContext = SERIAL,
) -> HazardMap:
    """By integration. Where `vs30` is not given, or NaN, it is that of the scenario's site.

    The default `return_periods` are those of an OpenQuake job's `poes`, or else 475 and 2,475 years.
    """
    site, years = scenario.site, choose_return_periods(scenario, return_periods)
    hazard = require_sources(model_of(scenario), "a map needs zones; a curve holds for one site alone")
    x, y, speed = checked_places(lon, lat, vs30, MAX_SITES, "map")
    sites = sites_on(hazard, x, y, speed, np.full(len(x), bool(site and site.mound)), terms_of(site))
    if not sites.grounds:
        sites.refuse_problems(names or [f"site {i + 1}" for i in range(len(x))])
    motions = hazard.motions_on(sites.grounds[0])
    found = np.full((len(x), 1 + len(motions), len(years)), np.nan)
    for own, values in over_sites(hazard, sites, MANY_SITES_LN_LEVELS, partial(_levels, years), context):
        found[own] = values
    levels, notices = found[:, 0], [*scenario._notices, *ground_cautions(hazard, sites)]
    for motion, shares in zip(motions, np.nan_to_num(found[:, 1:]).max(axis=-1).T, strict=True):
        if many := np.count_nonzero(shares >= MATTERS):
            share = f"At {counted(int(many), 'site')}, {MATTERS:.0%} or more (up to {shares.max():.0%})"
            notices.append(out_of_range(motion, share, "the rate"))
    notices += period_notices(scenario, first_year=True) + unused_sections(scenario, "site")
    notices += [f"{len(which):,} sites have no value. Each: {problem}." for problem, which in sites.problems.items()]
    return HazardMap(
        scenario=scenario,
        imt=scenario.hazard.imt,
        return_periods=years,
        names=list(names) if names else None,
        lon=x,
        lat=y,
        return_levels=levels,
        notices=tuple(notices),
    )


def checked_places(lon: ArrayLike, lat: ArrayLike, vs30: ArrayLike | None, most: int, key: str) -> list[Floats]:
    x, y, speed = (
        part.ravel().astype(float) for part in np.broadcast_arrays(lon, lat, np.nan if vs30 is None else vs30)
    )
    if not 0 < len(x) <= most or not ((np.abs(x) <= 360) & (np.abs(y) <= 90)).all():
        raise InputError(f"needs from 1 to {most:,} sites, with longitudes and latitudes in degrees", key)
    if ((speed < VS30_RANGE[0]) | (speed > VS30_RANGE[1])).any():
        raise InputError(f"must be from {VS30_RANGE[0]} to {VS30_RANGE[1]} m/s", "vs30")
    return [x, y, speed]


def _levels(return_periods: list[float], _: Ints, site_rates: SiteRates) -> Floats:
    """The level, and then each GMPE's share from outside its range: shape (sites, 1 + GMPEs, return periods)."""
    columns, rates = [], site_rates.total
    for years in return_periods:
        reached, rows = (rates >= 1 / years).sum(axis=1), np.arange(len(rates))
        left = np.clip(reached - 1, 0, len(MANY_SITES_LN_LEVELS) - 2)
        high, low = (np.maximum(log(rates[rows, left + step]), -200) for step in (0, 1))
        ln_level = MANY_SITES_LN_LEVELS[left] + np.diff(MANY_SITES_LN_LEVELS)[left] * (
            high + np.log(years)
        ) / np.maximum(high - low, 1e-12)
        values = [
            np.exp(np.minimum(ln_level, MANY_SITES_LN_LEVELS[-1])),
            *(part[rows, left] / np.exp(high) for part in site_rates.out_of_range),
        ]
        columns.append(np.where((reached > 0) & (reached < len(MANY_SITES_LN_LEVELS)), values, np.nan))
    return np.transpose(columns)

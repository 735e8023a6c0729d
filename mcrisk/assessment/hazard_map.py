"""A hazard map: the intensity measure level at some return periods, over many sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mcrisk.analytic.hazard_integral.many_sites import MANY_SITES_LN_LEVELS, SiteRates, integrate_at_sites
from mcrisk.assessment.hazard_curve import choose_return_periods
from mcrisk.assessment.notices.hazard import NOTABLE_SHARE, check_site_conditions, describe_out_of_range
from mcrisk.core.arrays import Floats, Ints, log
from mcrisk.core.errors import InputError, counted
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.site import VS30_RANGE
from mcrisk.hazard.sites import MAX_SITES, Sites, group_sites, read_site_terms
from mcrisk.scenario.scenario import Scenario, build_hazard_model, period_notices, unused_sections

_LOWEST_LN_RATE = -200  # it stands for a rate of 0, so that the interpolation stays finite


@dataclass(frozen=True, kw_only=True)
class HazardMap(Result):
    """The intensity measure level at each site and return period.

    `return_levels` is in g, and has the shape (sites, return periods). It is NaN where there is no such level.
    """

    scenario: Scenario
    imt: str | None
    return_periods: list[float]
    names: list[str] | None
    lon: Floats
    lat: Floats
    return_levels: Floats

    def _tables(self) -> Tables:
        columns: dict[str, object] = {"name": self.names} if self.names else {}
        columns["lon"] = self.lon
        columns["lat"] = self.lat
        for years, levels in zip(self.return_periods, self.return_levels.T, strict=True):
            columns[f"level_{years:g}"] = levels
        return {"map": columns}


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
    """Return the level at each return period and site, by integration of Eq. (1.6).

    Where `vs30` is not given, or is NaN, it is that of the scenario's site. The default `return_periods` are those of
    an OpenQuake job's `poes`, or else 475 and 2,475 years.
    """
    return_periods = choose_return_periods(scenario, return_periods)
    model = require_sources(build_hazard_model(scenario), "a map needs zones; a curve holds for one site alone")
    site_lon, site_lat, site_vs30 = check_site_arrays(lon, lat, vs30, MAX_SITES, "map")
    site_count = len(site_lon)
    on_mound = np.full(site_count, bool(scenario.site and scenario.site.mound))
    sites = group_sites(model, site_lon, site_lat, site_vs30, on_mound, read_site_terms(scenario.site))
    if not sites.conditions:  # no site can be computed
        sites.refuse_problems(names or [f"site {number + 1}" for number in range(site_count)])

    motions = model.build_ground_motions(sites.conditions[0])
    values = np.full((site_count, 1 + len(motions), len(return_periods)), np.nan)
    interpolate = partial(_interpolate_return_levels, return_periods)
    for site_indices, batch_values in integrate_at_sites(model, sites, MANY_SITES_LN_LEVELS, interpolate, context):
        values[site_indices] = batch_values
    return_levels = values[:, 0]
    shares_out_of_range = values[:, 1:]

    notices = (
        *scenario._notices,
        *check_site_conditions(model, sites),
        *_check_gmpe_ranges(motions, shares_out_of_range),
        *period_notices(scenario, first_year=True),
        *unused_sections(scenario, "site"),
        *_report_missing_sites(sites),
    )
    return HazardMap(
        scenario=scenario,
        imt=scenario.hazard.imt,
        return_periods=return_periods,
        names=list(names) if names else None,
        lon=site_lon,
        lat=site_lat,
        return_levels=return_levels,
        notices=notices,
    )


def check_site_arrays(
    lon: ArrayLike, lat: ArrayLike, vs30: ArrayLike | None, max_sites: int, key: str
) -> tuple[Floats, Floats, Floats]:
    """Return the longitudes, latitudes and Vs30 as flat arrays of one length, and refuse values out of range.

    Vs30 is NaN where it is not given. `key` names the sites in an error.
    """
    columns = np.broadcast_arrays(lon, lat, np.nan if vs30 is None else vs30)
    site_lon, site_lat, site_vs30 = (column.ravel().astype(float) for column in columns)
    is_in_degrees = (np.abs(site_lon) <= 360) & (np.abs(site_lat) <= 90)
    if not 0 < len(site_lon) <= max_sites or not is_in_degrees.all():
        raise InputError(f"needs from 1 to {max_sites:,} sites, with longitudes and latitudes in degrees", key)
    lowest, highest = VS30_RANGE
    if ((site_vs30 < lowest) | (site_vs30 > highest)).any():
        raise InputError(f"must be from {lowest} to {highest} m/s", "vs30")
    return site_lon, site_lat, site_vs30


def _interpolate_return_levels(return_periods: list[float], _site_indices: Ints, site_rates: SiteRates) -> Floats:
    """Return the levels at the return periods, interpolated on log-log axes: shape (sites, 1 + GMPEs, return periods).

    Along the second axis, the level in g comes first. It is followed by the share of the rate that comes from outside
    the range of each GMPE, at the tabulated level just below. All are NaN where the level lies outside the table.
    """
    ln_levels = MANY_SITES_LN_LEVELS
    rates = site_rates.total
    sites = np.arange(len(rates))
    by_return_period = []
    for years in return_periods:
        levels_exceeded = (rates >= 1 / years).sum(axis=1)
        is_in_table = (levels_exceeded > 0) & (levels_exceeded < len(ln_levels))
        below = np.clip(levels_exceeded - 1, 0, len(ln_levels) - 2)
        ln_rate_below = np.maximum(log(rates[sites, below]), _LOWEST_LN_RATE)
        ln_rate_above = np.maximum(log(rates[sites, below + 1]), _LOWEST_LN_RATE)
        drop_to_target = ln_rate_below + np.log(years)
        drop_over_step = np.maximum(ln_rate_below - ln_rate_above, 1e-12)
        ln_level = ln_levels[below] + np.diff(ln_levels)[below] * drop_to_target / drop_over_step
        level = np.exp(np.minimum(ln_level, ln_levels[-1]))
        shares = [rates_outside[sites, below] / np.exp(ln_rate_below) for rates_outside in site_rates.out_of_range]
        by_return_period.append(np.where(is_in_table, [level, *shares], np.nan))
    return np.transpose(by_return_period)


def _check_gmpe_ranges(motions: list[GroundMotion], shares_out_of_range: Floats) -> list[Notice]:
    """Return a notice for each GMPE that is used outside its range for much of the rate at some site.

    `shares_out_of_range` has the shape (sites, GMPEs, return periods).
    """
    largest_shares = np.nan_to_num(shares_out_of_range).max(axis=-1)
    notices = []
    for motion, shares in zip(motions, largest_shares.T, strict=True):
        affected_sites = int(np.count_nonzero(shares >= NOTABLE_SHARE))
        if affected_sites:
            share = f"At {counted(affected_sites, 'site')}, {NOTABLE_SHARE:.0%} or more (up to {shares.max():.0%})"
            notices.append(describe_out_of_range(motion, share, "the rate"))
    return notices


def _report_missing_sites(sites: Sites) -> list[Notice]:
    """Return a notice for each reason why the GMPEs give no value at some sites."""
    return [
        Notice(f"{len(site_indices):,} sites have no value. Each: {problem}.", NoticeKind.INPUT)
        for problem, site_indices in sites.problems.items()
    ]

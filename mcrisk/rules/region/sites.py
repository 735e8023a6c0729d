"""The sites that a rule is for, with their weights and their hazard."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from mcrisk.analytic.hazard_integral.many_sites import integrate_at_sites
from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.assessment.hazard_map import check_site_arrays
from mcrisk.assessment.notices.hazard import check_site_conditions
from mcrisk.core.arrays import Floats, Ints, log
from mcrisk.core.errors import InputError, counted, listing, located, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.run_context import RunContext
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import Curve, tabulate
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.section import Hazard
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import Sites, group_sites, read_site_terms
from mcrisk.scenario.scenario import (
    Scenario,
    build_design_hazard,
    build_hazard_model,
    build_source_hazard,
    find_site,
    find_timeline,
    timeless_model,
    vary,
)

STEP = 0.05
EDGES = np.arange(-240, 101) * STEP  # in ln(level)
MAX_SITES = 100_000

_COLUMNS = ("lon", "lat", "vs30", "weight", "name")
_FEW = 10  # sites, which are each integrated as finely as one alone


class Places(TypedDict):
    """The columns of a table of sites: longitudes and latitudes in degrees, Vs30 in m/s, weights and names."""

    lon: ArrayLike
    lat: ArrayLike
    vs30: NotRequired[ArrayLike | None]
    weight: NotRequired[ArrayLike | None]
    name: NotRequired[Sequence[str] | None]


@dataclass
class Region:
    """A site is known by its name, or else by its number from 1. A hazard from a file has the `curves`.

    Where a logic tree chooses between hazard curves, there is one site, and the scenario's own hazard is used.
    """

    scenario: Scenario
    names: Sequence[str | int]
    lon: Floats
    lat: Floats
    vs30: Floats
    weights: Floats
    context: RunContext
    curves: Sequence[Curve | None] | None = None
    notices: list[Notice] = field(default_factory=list)
    _rates: dict[tuple[str | None, int | None], Floats] = field(default_factory=dict)
    _design_rates: Floats | None = None

    def at(self, i: int) -> Scenario:
        """The scenario, moved to one site."""
        changes: dict[str, Hazard | Site] = {}
        given = self.scenario.hazard
        if self.curves is not None:
            changes["hazard"] = Hazard(
                imt=given.imt, activity=given.activity, motion_factor=given.motion_factor, curve=self.curves[i]
            )
        if np.isfinite(self.lon[i]):
            changes["site"] = self._site(i)
        return vary(self.scenario, changes)

    def rates(self, imt: str | None = None, year: int | None = None) -> Floats:
        """A row for each site, at the EDGES; by default of a period's first year."""
        timeline = find_timeline(self.scenario)
        key = imt, None if timeline and year == timeline.years[0] else year
        if key not in self._rates:
            years = None if year is None else range(year, year + 1)
            self._rates[key] = self._tabulate(build_hazard_model(self.scenario, imt, years))
        return self._rates[key]

    def design_rates(self) -> Floats:
        """Return the rates that buildings are designed for, which are without `hazard.motion_factor`."""
        if self.scenario.hazard.motion_factor in (None, 1):
            return self.rates()
        if self._design_rates is None:
            self._design_rates = self._tabulate(build_design_hazard(self.scenario))
        return self._design_rates

    def _tabulate(self, model: HazardModel) -> Floats:
        table = np.zeros((len(self.names), len(EDGES)))
        for sites, rates in self._found(model):
            table[sites] = np.minimum.accumulate(rates, axis=-1)
        return table

    def rates_at_risk(self, imt: str | None, *, whole: bool) -> Floats:
        """Of the whole period, or else the highest of any year at each level: the worst year's, if one is."""
        if (timeline := find_timeline(self.scenario)) is None:
            return self.rates(imt)
        basis, weights = np.stack([self.rates(imt, year) for year in timeline.basis[0]], axis=-1), timeline.basis[1]
        if whole:
            return np.asarray(basis @ weights.sum(axis=0))
        return np.asarray(reduce(np.maximum, (basis @ row for row in weights)))

    def leave_out(self, sites: Ints, why: str) -> None:
        if len(sites) == len(self.names):
            raise InputError(f"no site is left: each {why}", "sites")
        if len(sites):
            names = listing((self.names[i] for i in sites), 5)
            text = f"Left out: {counted(len(sites), 'site')} ({names}). Each {why}."
            self.notices.append(Notice(text, NoticeKind.UNUSED, "sites"))
            kept = np.setdiff1d(np.arange(len(self.names)), sites)
            self.lon, self.lat, self.vs30, self.weights = (
                x[kept] for x in (self.lon, self.lat, self.vs30, self.weights)
            )
            self.names, self.curves = [self.names[i] for i in kept], self.curves and [self.curves[i] for i in kept]
            self._rates = {key: rates[kept] for key, rates in self._rates.items()}
            self._design_rates = None if self._design_rates is None else self._design_rates[kept]

    def grounds(self) -> Sites:
        site, count = self.scenario.site, len(self.names)
        return group_sites(
            build_source_hazard(self.scenario),
            self.lon,
            self.lat,
            self.vs30,
            np.full(count, bool(site and site.mound)),
            read_site_terms(site),
        )

    def _site(self, i: int) -> Site:
        """Return one site of the region. It takes the site conditions that it lacks from the scenario's site."""
        lon, lat = float(self.lon[i]), float(self.lat[i])
        default = self.scenario.site or Site(lon=lon, lat=lat)
        return Site(
            lon=lon,
            lat=lat,
            vs30=default.vs30 if np.isnan(self.vs30[i]) else float(self.vs30[i]),
            mound=default.mound,
            vs30_measured=default.vs30_measured,
            z1pt0=default.z1pt0,
            z2pt5=default.z2pt5,
        )

    def _found(self, model: HazardModel) -> Sequence[tuple[int | Ints, Floats]]:
        if isinstance(model, CurveHazard):
            if self.curves is None:
                return [(0, model.curve.rate(EDGES))]
            unscaled = EDGES - np.log(model.motion_factor)
            return [
                (i, model.rate_factor * tabulate(curve).rate(unscaled)) for i, curve in enumerate(self.curves) if curve
            ]
        if len(self.names) <= _FEW:
            return [(i, compute_site_hazard(model, self._site(i)).curve.rate(EDGES)) for i in range(len(self.names))]
        return integrate_at_sites(model, self.grounds(), EDGES, lambda _, rates: rates.total, self.context)


def own_sites(scenario: Scenario) -> bool:
    """Whether its hazard brings several sites, of which it has chosen none."""
    job, others = scenario.hazard.job, scenario._site_curves
    return bool(job and scenario.site is None and len(job.sites) > 1) or bool(others and not others.chosen)


def region_of(scenario: Scenario, places: Places | None, context: RunContext) -> Region:
    """Return the region of these places. Without them, it has the sites that the scenario or its hazard brings."""
    model = timeless_model(scenario)
    if isinstance(model, CurveHazard):
        return _region_with_curves(scenario, model, places, context)
    return _region_with_sources(scenario, places, context)


def _region_with_curves(scenario: Scenario, model: CurveHazard, places: Places | None, context: RunContext) -> Region:
    site_curves = scenario._site_curves
    if model.variants:
        if places is not None or own_sites(scenario):
            raise InputError(
                "chooses between hazard curves, which hold for one site. Choose one site of the hazard file and give "
                "no list of sites, or give the mean curve of each site in place of the tree",
                "logic_tree",
            )
        return Region(scenario, [1], np.full(1, np.nan), np.full(1, np.nan), np.full(1, np.nan), np.ones(1), context)
    if places is None:
        names, positions, curves = (
            site_curves.every() if site_curves and not site_curves.chosen else ([1], [None], [model.given])
        )
        lon, lat = np.transpose([position or (np.nan, np.nan) for position in positions])
        return Region(scenario, names, lon, lat, np.full(len(lon), np.nan), np.ones(len(lon)), context, curves)
    with located(key="sites"):
        region = Region(scenario, *_columns(places), context)
    if site_curves is None:
        raise InputError("need a hazard from sources, or a file with a curve for each site", "sites")
    region.curves = site_curves.at(region.names, region.lon, region.lat)
    if site_curves.chosen and region.curves != [model.given]:
        text = (
            "Each of the listed sites takes its own curve from the hazard file. The scenario's choice of one curve, by "
            "hazard.curve.site or by the position of [site], is not used."
        )
        region.notices.append(Notice(text, NoticeKind.UNUSED, "hazard.curve.site"))
    if np.isfinite(region.vs30).any():
        text = "The sites' Vs30 is not used: the hazard curves hold for their own ground."
        region.notices.append(Notice(text, NoticeKind.UNUSED, "sites"))
    return region


def _region_with_sources(scenario: Scenario, places: Places | None, context: RunContext) -> Region:
    with located(key="sites"):
        region = Region(scenario, *_columns(_default_places(scenario) if places is None else places), context)
    while (sites := region.grounds()).problems:
        if not sites.conditions:
            sites.refuse_problems([f"site {name}" for name in region.names])
        problem, which = next(iter(sites.problems.items()))
        region.leave_out(which, f"is outside the model: {problem}")
    region.notices += check_site_conditions(build_source_hazard(scenario), sites)
    return region


def _default_places(scenario: Scenario) -> Places:
    if scenario.hazard.job and own_sites(scenario):
        lon, lat = scenario.hazard.job.sites.T
        return Places(lon=lon, lat=lat)
    site = find_site(scenario)
    assert site is not None
    return Places(lon=site.position[0], lat=site.position[1])


def _columns(places: Places) -> tuple[list[str | int], Floats, Floats, Floats, Floats]:
    for key in (key for key in places if key not in _COLUMNS):
        raise InputError(unknown("column", key, _COLUMNS))
    if "lon" not in places or "lat" not in places:
        raise InputError("need the columns lon and lat")
    lon, lat, vs30 = check_site_arrays(places["lon"], places["lat"], places.get("vs30"), MAX_SITES, "")
    given_weights = places.get("weight")
    weights = np.ravel(np.ones(len(lon)) if given_weights is None else given_weights).astype(float)
    given_names = places.get("name")
    names: list[str | int] = list(range(1, len(lon) + 1)) if given_names is None else list(map(str, given_names))
    if not len(weights) == len(names) == len(lon) or not (weights >= 0).all() or not 0 < weights.sum() < np.inf:
        raise InputError("need one name and one weight each, if any. Weights are 0 or more, and not all 0")
    return names, lon, lat, vs30, weights


def thin_out(rates: Floats) -> Floats:
    """Return rows of rates at the EDGES in which every second one is interpolated between its neighbours."""
    thinned = rates.copy()
    thinned[:, 1:-1:2] = np.sqrt(rates[:, :-2:2] * rates[:, 2::2])
    return thinned


def ln_levels_at(rates: Floats, return_period: float) -> Floats:
    """For each row of rates at the EDGES. A level beyond those is held at their end."""
    rows, left = np.arange(len(rates)), np.clip((rates >= 1 / return_period).sum(axis=1) - 1, 0, len(EDGES) - 2)
    high, low = (np.maximum(log(rates[rows, left + step]), -200) for step in (0, 1))
    return np.asarray(
        EDGES[left] + STEP * np.clip((high + np.log(return_period)) / np.maximum(high - low, 1e-12), 0, 1)
    )


def return_periods_at(rates: Floats, ln_levels: Floats) -> Floats:
    """NaN where a level has none."""
    position = np.nan_to_num((ln_levels - EDGES[0]) / STEP, nan=-1)
    rows, left = np.arange(len(rates)), np.clip(position, 0, len(EDGES) - 2).astype(int)
    high, low, along = rates[rows, left], rates[rows, left + 1], position - left
    with np.errstate(all="ignore"):
        return np.where(
            (low > 0) & (low < high) & (along >= 0) & (along <= 1), high ** (along - 1) * low**-along, np.nan
        )

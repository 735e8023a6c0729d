"""The hazard integral at many sites. They are shared out by their ground, and where dense, put on a lattice."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import Table
from mcrisk.analytic.hazard_integral.finite_sites import FiniteRates
from mcrisk.analytic.hazard_integral.point_sites import PointRates
from mcrisk.analytic.quadrature.resolution import resolution_for
from mcrisk.core.arrays import Floats, Ints, distinct_pairs, log
from mcrisk.core.run_context import RunContext
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.fault_ruptures import FaultRuptures
from mcrisk.hazard.ground_motion.gmpe import Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion, vs30_alone
from mcrisk.hazard.ruptures import RuptureSet
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.hazard.sites import Sites
from mcrisk.hazard.source_hazard import SourceHazard

T = TypeVar("T")

# In fine steps from 1e-4 g on, where buildings fail.
MANY_SITES_LN_LEVELS = np.r_[np.arange(-20, -9), np.arange(-180, 101) / 20]
_COARSE_LN_LEVELS = np.r_[np.arange(-20, -9), np.arange(-90, 51) / 10]
_TASK = 20_000  # sites for one worker, which share the tables of the rings
_WORTH_TWO = 500  # sites, for which two workers each make those of finite ruptures
_WORTH_PROCESSES = 16  # tasks of a costly model, whose many small steps keep threads waiting
_MANY_GROUNDS, _FEW_SITES = 3, 20  # with so few sites on a ground, its own tables do not pay
_SMOOTH = 2  # a truncation, in sigmas
_LN_NONE = -200  # stands for a rate of 0 where logarithms are interpolated
_LATTICE = 0.75  # km; a fraction of the depth of shallow events, over which the hazard is smooth
_GRID_LATTICE = 0.5  # km; each site of a gridded forecast takes some work
_FINE_LATTICE = 0.25  # km; a finite rupture can reach the ground


@dataclass(frozen=True)
class SiteRates:
    """Rates of exceedance, of shape (sites, levels); and for each GMPE the part from events outside its range."""

    total: Floats
    out_of_range: list[Floats]


def over_sites(
    model: SourceHazard,
    sites: Sites,
    ln_levels: Floats,
    reduce: Callable[[Ints, SiteRates], T],
    context: RunContext,
) -> list[tuple[Ints, T]]:
    """For groups of sites: their numbers, and what `reduce` makes of them and their rates."""
    if not sites.grounds:
        return []
    centre = geometry.centre_of(sites.lon, sites.lat)
    radius = geometry.great_circle(sites.lon, sites.lat, *centre).max() + 2 * _LATTICE
    # One span of rings for all, so that like sources share their table.
    span = 1.05 * max((_span(each, centre, float(radius)) for each in model.ruptures if _of_points(each)), default=0)
    motion, tasks = model.motions_on(sites.grounds[0])[0], _tasks(model, sites)
    table = Table.of_levels(ln_levels, motion.residual)
    context = context.in_processes(bool(motion.bends) and len(tasks) >= _WORTH_PROCESSES)
    results: list[tuple[Ints, T]] = []
    for done, values in enumerate(context.map(_Task(model, sites, table, ln_levels, reduce, span), tasks), 1):
        results.append((tasks[done - 1], values))
        context.report(done / len(tasks))
    return results


def _tasks(model: SourceHazard, sites: Sites) -> list[Ints]:
    """Sites on one ground, the most first, so that no worker is left alone with a long task."""
    order = np.argsort(sites.ground, kind="stable")
    groups = np.split(order, np.searchsorted(sites.ground[order], np.arange(len(sites.grounds))))[1:]
    size = _TASK // (1 + len(model.gmpes) // 4)  # each GMPE keeps rates of its own
    least = 2 if model.finite and len(groups) == 1 and len(groups[0]) > _WORTH_TWO else 1
    few = [group for group in groups if len(group) <= _FEW_SITES]
    if len(few) > _MANY_GROUNDS and _mixable(model, [sites.grounds[sites.ground[group[0]]] for group in few]):
        mixed = np.concatenate(few)
        groups = [group for group in groups if len(group) > _FEW_SITES]
        groups += np.array_split(mixed, len(mixed) // _FEW_SITES + 1)
    tasks = [part for group in groups for part in np.array_split(group, max(len(group) // size + 1, least))]
    return sorted(tasks, key=len, reverse=True)


def _mixable(model: SourceHazard, grounds: list[Ground]) -> bool:
    """Whether one task can take sites on all of them."""
    by_gmpe = list(zip(*map(model.motions_on, grounds), strict=True))
    plain = all(_of_points(each) and not isinstance(each, GridRuptures) for each in model.ruptures)
    return plain and all(vs30_alone(motions) is not None and _smooth(motions[0]) for motions in by_gmpe)


def _smooth(motion: GroundMotion) -> bool:
    return isinstance(motion, LognormalMotion) and motion.residual.truncation >= _SMOOTH


@dataclass(frozen=True)
class _Task(Generic[T]):
    model: SourceHazard
    sites: Sites
    table: Table
    ln_levels: Floats
    reduce: Callable[[Ints, SiteRates], T]
    span: float

    def __call__(self, own: Ints) -> T:
        lon, lat = self.sites.lon[own], self.sites.lat[own]
        grounds, ground = np.unique(self.sites.ground[own], return_inverse=True)
        on_grounds = [self.model.motions_on(self.sites.grounds[number]) for number in grounds]
        motions = on_grounds[0]
        rates = np.zeros((1 + len(motions), len(own), len(self.ln_levels)))
        for i, motion in enumerate(motions if self.span else ()):
            if not isinstance(motion, LognormalMotion):
                found = _on_lattice(partial(self._coarse_rates, i, motion), lon, lat, _LATTICE)
            elif self.model.hazard.forecast:
                found = _on_lattice(partial(self._rates, i, motion, self.ln_levels), lon, lat, _GRID_LATTICE)
            else:
                speeds = vs30_alone([row[i] for row in on_grounds]) if len(grounds) > 1 else None
                found = self._rates(i, motion, self.ln_levels, lon, lat, None if speeds is None else speeds[ground])
            rates[0] += found[0]
            rates[1 + i] = found[1]
            del found  # as large as all the rest
        if not all(map(_of_points, self.model.ruptures)):
            rates += _on_lattice(partial(self._finite_rates, motions), lon, lat, _FINE_LATTICE)
        return self.reduce(own, SiteRates(rates[0], list(rates[1:])))

    def _coarse_rates(self, number: int, motion: GroundMotion, lon: Floats, lat: Floats) -> Floats:
        """A costly model, on few levels."""
        return refined(self._rates(number, motion, _COARSE_LN_LEVELS, lon, lat), self.ln_levels)

    def _finite_rates(self, motions: list[GroundMotion], lon: Floats, lat: Floats) -> Floats:
        rates = np.zeros((1 + len(motions), len(lon), len(self.ln_levels)))
        for each in (each for each in self.model.ruptures if not _of_points(each)):
            weights = self.model.weights[each.region]
            used = np.flatnonzero(weights)
            finite = FiniteRates(
                [(motions[i], weights[i]) for i in used], self.table, resolution_for(motions[0], fine=False)
            )
            for sites, found in finite.of(each, lon, lat):
                rates[np.ix_(np.r_[0, 1 + used], sites)] += found
        return rates

    def _rates(
        self, number: int, motion: GroundMotion, ln_levels: Floats, lon: Floats, lat: Floats, vs30: Floats | None = None
    ) -> Floats:
        """From point ruptures, of all events and of those outside the model's range: shape (2, sites, levels)."""
        total, points = np.zeros((2, len(lon), len(ln_levels))), PointRates(motion, ln_levels, self.span)
        few = _smooth(motion) and len(self.sites.grounds) > _MANY_GROUNDS and len(lon) <= _FEW_SITES
        assert few or vs30 is None
        for each in filter(_of_points, self.model.ruptures):
            weight, near = self.model.weights[each.region][number], np.flatnonzero(each.may_reach(lon, lat))
            if not weight or not len(near):
                continue
            if few and not isinstance(each, GridRuptures):
                speeds = None if vs30 is None else vs30[near]
                total[:, near] += weight * points.site_by_site(each, lon[near], lat[near], speeds, self.table)
                continue
            for own, found in points.of(each, lon[near], lat[near]):
                total[:, near[own]] += weight * found
        return np.maximum(total, 0, out=total)


def _of_points(each: RuptureSet) -> bool:
    return not each.finite and not isinstance(each, FaultRuptures)


def _span(each: RuptureSet, centre: tuple[float, float], radius: float) -> float:
    """The farthest that its epicentres lie from the sites that they may reach."""
    if not each.may_reach(*centre, radius):
        return 0.0
    return radius + float(geometry.great_circle(*centre, *each.outline.T).max())


def _on_lattice(rates_at: Callable[[Floats, Floats], Floats], lon: Floats, lat: Floats, step: float) -> Floats:
    """Where sites are dense, their rates are interpolated between the points of a lattice."""
    centre = geometry.centre_of(lon, lat)
    cell, within = np.divmod(geometry.project(lon, lat, *centre) / step, 1)
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    east, north, corner = distinct_pairs(*(cell[:, None] + steps).reshape(-1, 2).T)
    nodes = np.column_stack([east, north])
    if len(nodes) >= len(lon):
        return rates_at(lon, lat)
    from scipy.sparse import csr_array

    ln_rates = np.maximum(log(rates_at(*geometry.unproject(nodes * step, *centre))), _LN_NONE)
    weights = np.where(steps, within[:, None], 1 - within[:, None]).prod(axis=-1)
    between = csr_array((weights.ravel(), corner.ravel(), np.arange(0, weights.size + 1, 4)), (len(lon), len(nodes)))
    rates = np.array([between @ part for part in ln_rates])
    return np.asarray(np.exp(rates, out=rates))


def refined(coarse: Floats, ln_levels: Floats) -> Floats:
    """Rows of rates on _COARSE_LN_LEVELS, at other levels."""
    from scipy.interpolate import PchipInterpolator

    ln_rates = np.maximum(log(np.maximum(coarse, 0)), _LN_NONE)
    return np.asarray(np.nan_to_num(np.exp(PchipInterpolator(_COARSE_LN_LEVELS, ln_rates, -1, False)(ln_levels))))

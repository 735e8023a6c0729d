"""The hazard integral, Eq. (1.6), at many sites.

1. The sites are divided into tasks by their site conditions (`_plan_tasks`).
2. A task sums the rates of exceedance from point ruptures on rings (`point_sites.py`), and those from all other
   ruptures (`finite_sites.py`).
3. Where sites are dense and their rates are costly, the rates are computed on a lattice and interpolated
   (`_compute_on_lattice`).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import MomentTable
from mcrisk.analytic.hazard_integral.finite_sites import FiniteRates, integrate_own_distribution
from mcrisk.analytic.hazard_integral.point_sites import PointRates
from mcrisk.analytic.quadrature.geometries import split_for_many_sites
from mcrisk.analytic.quadrature.motion_methods import choose_method
from mcrisk.analytic.quadrature.nodes import Quadrature, RingQuadrature
from mcrisk.core.arrays import Floats, Ints, distinct_pairs, log
from mcrisk.core.run_context import RunContext
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import collect_vs30_if_only_difference
from mcrisk.hazard.sites import Sites
from mcrisk.hazard.source_hazard import SourceHazard

T = TypeVar("T")

# The steps are fine from 1e-4 g upwards, where buildings fail.
MANY_SITES_LN_LEVELS = np.r_[np.arange(-20, -9), np.arange(-180, 101) / 20]
_COARSE_LN_LEVELS = np.r_[np.arange(-20, -9), np.arange(-90, 51) / 10]
_LN_ZERO_RATE = -200  # stands for a rate of 0 where logarithms are interpolated

_SITES_IN_TASK = 20_000  # they share the tables of the rings
_SITES_WORTH_TWO_TASKS = 500  # although each task then makes its own tables of finite ruptures
_TASKS_WORTH_PROCESSES = 16  # for a costly model, whose many small steps keep threads waiting
# If there are many site conditions, tables of the rings do not pay for a condition with few sites.
_MANY_CONDITIONS = 3
_FEW_SITES = 20

_COSTLY_LATTICE_STEP = 0.75  # km; a fraction of the depth of shallow earthquakes, over which the hazard is smooth
_FORECAST_LATTICE_STEP = 0.5  # km; each site of a gridded forecast takes some work
_FINITE_LATTICE_STEP = 0.25  # km; a finite rupture can reach the surface


@dataclass(frozen=True)
class SiteRates:
    """Annual rates of exceedance, with the shape (sites, levels).

    `out_of_range` has, for each GMPE, the part of the `total` from earthquakes outside the range of that GMPE.
    """

    total: Floats
    out_of_range: list[Floats]


def integrate_at_sites(
    model: SourceHazard,
    sites: Sites,
    ln_levels: Floats,
    reduce: Callable[[Ints, SiteRates], T],
    context: RunContext,
) -> list[tuple[Ints, T]]:
    """Return, for each group of sites, their numbers and the result of `reduce`.

    `reduce` is called with the numbers and the rates of a group, so that the rates of all sites are never held at once.
    """
    ring_sets, other_sets = split_for_many_sites(model.ruptures)
    if not sites.conditions:
        return []
    ring_span = _find_ring_span(ring_sets, sites)
    motion = model.build_ground_motions(sites.conditions[0])[0]
    only_point_zones = not other_sets and not any(quadrature.rates_vary_by_place for quadrature in ring_sets)
    tasks = _plan_tasks(model, sites, may_mix_conditions=only_point_zones)
    table = MomentTable.of_exceedance(ln_levels, motion.residual)
    integrator = _SiteIntegrator(model, ring_sets, other_sets, sites, table, ln_levels, ring_span, reduce)
    context = context.in_processes(bool(motion.magnitude_breakpoints) and len(tasks) >= _TASKS_WORTH_PROCESSES)
    results: list[tuple[Ints, T]] = []
    for task, result in enumerate(context.map(integrator, tasks)):
        results.append((tasks[task], result))
        context.report(len(results) / len(tasks))
    return results


def _find_ring_span(ring_sets: Sequence[Quadrature], sites: Sites) -> float:
    """Return a distance in km that exceeds that from any site to any epicentre that may reach it, or 0 if none may.

    All sets use the same rings, so that similar sources can share their probabilities of exceedance.
    """
    centre = geometry.centre_of(sites.lon, sites.lat)
    radius = float(geometry.great_circle(sites.lon, sites.lat, *centre).max() + 2 * _COSTLY_LATTICE_STEP)
    spans = [
        radius + float(geometry.great_circle(*centre, *quadrature.rupture_set.outline.T).max())
        for quadrature in ring_sets
        if quadrature.rupture_set.may_reach(*centre, radius)
    ]
    return 1.05 * max(spans, default=0)


def _plan_tasks(model: SourceHazard, sites: Sites, *, may_mix_conditions: bool) -> list[Ints]:
    """Return the numbers of the sites of each task.

    The sites of a task have the same site conditions, except that rare conditions may be mixed. The largest task comes
    first, so that no worker is left alone with a long task at the end.
    """
    order = np.argsort(sites.condition_index, kind="stable")
    group_starts = np.searchsorted(sites.condition_index[order], np.arange(len(sites.conditions)))
    groups = np.split(order, group_starts)[1:]  # the first part holds the sites that the model cannot handle
    task_size = _SITES_IN_TASK // (1 + len(model.gmpes) // 4)  # each GMPE keeps rates of its own
    min_tasks = 2 if model.finite and len(groups) == 1 and len(groups[0]) > _SITES_WORTH_TWO_TASKS else 1
    small_groups = [group for group in groups if len(group) <= _FEW_SITES]
    if may_mix_conditions and len(small_groups) > _MANY_CONDITIONS:
        conditions = [sites.conditions[sites.condition_index[group[0]]] for group in small_groups]
        if _gmpes_can_mix(model, conditions):
            mixed = np.concatenate(small_groups)
            groups = [group for group in groups if len(group) > _FEW_SITES]
            groups += np.array_split(mixed, len(mixed) // _FEW_SITES + 1)
    tasks = [task for group in groups for task in np.array_split(group, max(len(group) // task_size + 1, min_tasks))]
    return sorted(tasks, key=len, reverse=True)


def _gmpes_can_mix(model: SourceHazard, conditions: list[SiteConditions]) -> bool:
    """Return whether every GMPE can be evaluated for all these site conditions in one call."""
    by_gmpe = zip(*map(model.build_ground_motions, conditions), strict=True)
    return all(
        collect_vs30_if_only_difference(motions) is not None and choose_method(motions[0]).is_smooth
        for motions in by_gmpe
    )


@dataclass(frozen=True)
class _SiteIntegrator(Generic[T]):
    """The work of one task, in an object that can be sent to another process."""

    model: SourceHazard
    ring_sets: list[RingQuadrature]
    other_sets: list[Quadrature]
    sites: Sites
    table: MomentTable
    ln_levels: Floats
    ring_span: float
    reduce: Callable[[Ints, SiteRates], T]

    def __call__(self, site_numbers: Ints) -> T:
        lon = self.sites.lon[site_numbers]
        lat = self.sites.lat[site_numbers]
        conditions, condition_index = np.unique(self.sites.condition_index[site_numbers], return_inverse=True)
        motions_by_condition = [self.model.build_ground_motions(self.sites.conditions[number]) for number in conditions]
        motions = motions_by_condition[0]
        # The first row is the total. The others are the parts from outside the range of each GMPE.
        rates = np.zeros((1 + len(motions), len(site_numbers), len(self.ln_levels)))
        if self.ring_span:
            for gmpe, motion in enumerate(motions):
                vs30 = (
                    collect_vs30_if_only_difference([row[gmpe] for row in motions_by_condition])
                    if len(conditions) > 1
                    else None
                )
                site_vs30 = None if vs30 is None else vs30[condition_index]
                gmpe_rates = self._integrate_ring_sets(gmpe, motion, lon, lat, site_vs30)
                rates[0] += gmpe_rates[0]
                rates[1 + gmpe] = gmpe_rates[1]
                del gmpe_rates  # it takes as much memory as all the rest
        if self.other_sets:
            rates += _compute_on_lattice(partial(self._sum_other_sets, motions), lon, lat, _FINITE_LATTICE_STEP)
        return self.reduce(site_numbers, SiteRates(rates[0], list(rates[1:])))

    def _integrate_ring_sets(
        self, gmpe: int, motion: GroundMotion, lon: Floats, lat: Floats, vs30: Floats | None
    ) -> Floats:
        """Return the result of `_sum_ring_sets`, from fewer levels and sites where that saves time."""
        if choose_method(motion).is_costly:

            def sum_at_coarse_levels(lon: Floats, lat: Floats) -> Floats:
                coarse_rates = self._sum_ring_sets(gmpe, motion, _COARSE_LN_LEVELS, lon, lat)
                return _interpolate_levels(coarse_rates, self.ln_levels)

            return _compute_on_lattice(sum_at_coarse_levels, lon, lat, _COSTLY_LATTICE_STEP)
        if self.model.hazard.forecast:
            sum_at_all_levels = partial(self._sum_ring_sets, gmpe, motion, self.ln_levels)
            return _compute_on_lattice(sum_at_all_levels, lon, lat, _FORECAST_LATTICE_STEP)
        return self._sum_ring_sets(gmpe, motion, self.ln_levels, lon, lat, vs30)

    def _sum_ring_sets(
        self, gmpe: int, motion: GroundMotion, ln_levels: Floats, lon: Floats, lat: Floats, vs30: Floats | None = None
    ) -> Floats:
        """Return one GMPE's weighted rates of exceedance from point ruptures, with the shape (2, sites, levels).

        The first row counts all earthquakes, and the second those outside the range of the GMPE.
        """
        rates = np.zeros((2, len(lon), len(ln_levels)))
        point_rates = PointRates(motion, ln_levels, self.ring_span)
        has_rare_conditions = len(self.sites.conditions) > _MANY_CONDITIONS and len(lon) <= _FEW_SITES
        site_by_site = has_rare_conditions and choose_method(motion).is_smooth
        assert site_by_site or vs30 is None
        for quadrature in self.ring_sets:
            weight = self.model.weights[quadrature.rupture_set.region][gmpe]
            near = np.flatnonzero(quadrature.rupture_set.may_reach(lon, lat))
            if not weight or not len(near):
                continue
            if site_by_site and not quadrature.rates_vary_by_place:
                near_vs30 = None if vs30 is None else vs30[near]
                set_rates = point_rates.integrate_site_by_site(quadrature, lon[near], lat[near], near_vs30, self.table)
                rates[:, near] += weight * set_rates
                continue
            for batch, set_rates in point_rates.integrate(quadrature, lon[near], lat[near]):
                rates[:, near[batch]] += weight * set_rates
        return np.maximum(rates, 0, out=rates)  # the shares of the rings can be negative

    def _sum_other_sets(self, motions: list[GroundMotion], lon: Floats, lat: Floats) -> Floats:
        """Return the rates of exceedance from all other ruptures, with the shape (1 + GMPEs, sites, levels)."""
        rates = np.zeros((1 + len(motions), len(lon), len(self.ln_levels)))
        resolution = choose_method(motions[0]).coarse
        uses_moments = np.array([choose_method(motion).uses_moments for motion in motions])
        for quadrature in self.other_sets:
            weights = self.model.weights[quadrature.rupture_set.region]
            gmpes = np.flatnonzero((weights != 0) & uses_moments)
            if len(gmpes):
                finite_rates = FiniteRates([(motions[gmpe], weights[gmpe]) for gmpe in gmpes], self.table, resolution)
                for sites, set_rates in finite_rates.integrate(quadrature, lon, lat):
                    rates[np.ix_(np.r_[0, 1 + gmpes], sites)] += set_rates
            for gmpe in np.flatnonzero((weights != 0) & ~uses_moments):
                set_rates = integrate_own_distribution(quadrature, motions[gmpe], lon, lat, self.ln_levels)
                rates[np.r_[0, 1 + gmpe]] += weights[gmpe] * set_rates
        return rates


def _compute_on_lattice(
    compute_rates: Callable[[Floats, Floats], Floats], lon: Floats, lat: Floats, step: float
) -> Floats:
    """Return `compute_rates(lon, lat)`, whose shape is (rows, sites, levels).

    If a square lattice with this step in km needs fewer points than there are sites, the rates are computed at those
    points. Their logarithms are then interpolated bilinearly.
    """
    centre = geometry.centre_of(lon, lat)
    cell, position_in_cell = np.divmod(geometry.project(lon, lat, *centre) / step, 1)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    east, north, corner_points = distinct_pairs(*(cell[:, None] + corners).reshape(-1, 2).T)
    points = np.column_stack([east, north])
    if len(points) >= len(lon):
        return compute_rates(lon, lat)
    from scipy.sparse import csr_array

    ln_rates = np.maximum(log(compute_rates(*geometry.unproject(points * step, *centre))), _LN_ZERO_RATE)
    weights = np.where(corners, position_in_cell[:, None], 1 - position_in_cell[:, None]).prod(axis=-1)
    row_starts = np.arange(0, weights.size + 1, len(corners))
    interpolation = csr_array((weights.ravel(), corner_points.ravel(), row_starts), (len(lon), len(points)))
    at_sites = np.array([interpolation @ row for row in ln_rates])
    return np.asarray(np.exp(at_sites, out=at_sites))


def _interpolate_levels(coarse_rates: Floats, ln_levels: Floats) -> Floats:
    """Return rates at `_COARSE_LN_LEVELS`, interpolated on log-log axes by monotonic cubics. They are 0 outside."""
    from scipy.interpolate import PchipInterpolator

    ln_rates = np.maximum(log(np.maximum(coarse_rates, 0)), _LN_ZERO_RATE)
    interpolator = PchipInterpolator(_COARSE_LN_LEVELS, ln_rates, axis=-1, extrapolate=False)
    return np.asarray(np.nan_to_num(np.exp(interpolator(ln_levels))))

"""A class's figures at every site, for any design motion there.

A stronger design only shifts the outcomes along ln(motion). So they are tabulated once, and slid over each hazard.
"""

from collections.abc import Callable
from copy import copy
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcrisk.analytic.risk.risk_integral import MotionBins, compute_consequences
from mcrisk.assessment.case import Case
from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRICS,
    row_of,
)
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.rules.region.sites import EDGES, STEP, Region, thin_out
from mcrisk.rules.terms import objects_scaled
from mcrisk.scenario.scenario import find_timeline

_FINER = 5  # steps of the design motion in one bin of the hazard
_SHIFT = STEP / _FINER
_LOWEST, _HIGHEST = EDGES[0] - 2, EDGES[-1] + 2  # ln(design motion)
_OVER_DESIGN = midpoints(
    np.arange(round((EDGES[0] - _HIGHEST) / _SHIFT), round((EDGES[-1] - _LOWEST) / _SHIFT) + 2) * _SHIFT
)
_APART = 0.02  # the steps of ln(local over global design motion)


class Hazards:
    """Of each site and bin of motion: the rate of events, or the probability that the year's largest lies in it.

    With `whole`, they are over the period. With `coarse`, they rest on half of the levels, which shows their error.
    """

    def __init__(self, region: Region, *, whole: bool = False, coarse: bool = False) -> None:
        timeline = find_timeline(region.scenario)
        self.is_over_years = whole and timeline is not None and len(timeline.years) > 1
        self.rates: Callable[[str | None], Floats] = cache(partial(region.rates_at_risk, whole=whole))
        self.bins: Callable[[str | None, bool], Floats] = cache(partial(_bins, self.rates, coarse=coarse))

    def weigh_bins(self, weights: Floats) -> "Hazards":
        """Return the hazards in which each site's bins count with these weights."""
        weighted = copy(self)
        weighted.bins = lambda imt, counted: weights * self.bins(imt, counted)
        return weighted


def _bins(rates_in: Callable[[str | None], Floats], imt: str | None, counted: bool, *, coarse: bool) -> Floats:
    """The outcomes are averaged over each bin, as if events were even within it. This takes out the error of that."""
    bins = MotionBins.from_edges(EDGES, thin_out(rates_in(imt)) if coarse else rates_in(imt))
    values = (bins.rates if counted else bins.annual_probabilities).copy()
    values[:, 1:-2] -= np.diff(values[:, :-1], 2) / 12
    return np.maximum(values, 0)


def _tabulate_consequences(structure: Structure) -> Floats:
    """Return the consequences of each metric in each step of the motion, and last under unbounded motion.

    The middle of a step stands for it, unless a fragility curve jumps within it, as at a no-damage limit. Such a step
    is cut at its jumps.
    """
    consequences = compute_consequences(structure, np.r_[_OVER_DESIGN, np.inf])[: len(METRICS)]
    jumps = np.concatenate([_find_jumps(curve) for curve in structure.curves])
    positions = (jumps - _OVER_DESIGN[0]) / _SHIFT + 0.5
    steps = np.floor(positions).astype(int)
    is_inside = (steps >= 0) & (steps < len(_OVER_DESIGN)) & (np.abs(positions - positions.round()) > 1e-6)
    for step in np.unique(steps[is_inside]):
        edges = np.union1d(_OVER_DESIGN[step] + np.array([-0.5, 0.5]) * _SHIFT, jumps[steps == step])
        consequences[:, step] = (
            compute_consequences(structure, midpoints(edges))[: len(METRICS)] @ np.diff(edges) / _SHIFT
        )
    return consequences


def _find_jumps(curve: Fragility) -> Floats:
    """Return each ln(level) at which the probability of a fragility curve jumps."""
    knots = curve.knots[np.isfinite(curve.knots)]
    below = curve.probability(knots - 1e-9)
    above = curve.probability(knots + 1e-9)
    return np.asarray(knots[above - below > 1e-3 * above])


class Response:
    """`unit` is the class's building as designed for 1 g, and so are its falling objects that have a curve."""

    def __init__(self, unit: Case, hazards: Hazards) -> None:
        self.unit = unit
        unit = unit.over_period() if hazards.is_over_years else unit
        self.structures, self.hazards = [(case.structure, weight) for case, weight in unit.weighted_variants], hazards
        self.has_objects = any(
            not falling.follows_building for each, _ in self.structures for falling in each.falling_objects
        )
        self._tables, self._of_parts = cache(self._table), cache(self._parts)

    def under(self, hazards: Hazards) -> "Response":
        """Return the response of the same building to other hazards."""
        if hazards is self.hazards:
            return self
        response = Response(self.unit, hazards)
        if hazards.is_over_years == self.hazards.is_over_years:
            response._tables = self._tables
        return response

    def figure(self, metric: Metric, sites: Ints, ln_design: Floats, ln_local: Floats) -> Floats:
        """For these sites, each with ln(design motion) for collapse and for falling objects."""
        ln_design = np.clip(ln_design, _LOWEST, _HIGHEST)
        apart = (
            (np.clip(ln_local, _LOWEST, _HIGHEST) - ln_design)
            / _APART
            * (self.has_objects and metric.includes_falling_objects)
        )
        bins = self.hazards.bins(None, metric.counts_every_event(self.structures[0][0]))
        start, along = np.divmod((_HIGHEST - ln_design) / _SHIFT, 1)
        below, further = np.divmod(apart.round(6), 1)
        found = self._of_parts()[sites] if metric.includes_falling_objects else np.zeros(len(sites))
        for node in np.unique(np.r_[below, below[further > 0] + 1]).tolist():
            own = np.flatnonzero((below == node) | ((below == node - 1) & (further > 0)))
            (table, unbounded), rows, first = self._tables(node), bins[sites[own]], start[own].astype(int)
            windows = sliding_window_view(table[row_of(metric)], _FINER * (len(EDGES) - 2) + 1)[:, ::_FINER]
            weak, strong = (np.einsum("sb,sb->s", windows[first + step], rows[:, :-1]) for step in (1, 0))
            value = strong + along[own] * (weak - strong) + rows[:, -1] * unbounded[row_of(metric)]
            found[own] += (1 - np.abs(apart[own].round(6) - node)) * value
        return found

    def _table(self, node: float) -> tuple[Floats, Floats]:
        """The outcomes over bins that start at each step, and under unbounded motion."""
        factor = np.exp(node * _APART)
        given = sum(
            weight * _tabulate_consequences(objects_scaled(each, lambda _: factor, those_with_curves=True))
            for each, weight in self.structures
        )
        assert isinstance(given, np.ndarray)
        return sliding_window_view(given[:, :-1], _FINER, axis=1).mean(axis=-1), given[:, -1]

    def _parts(self) -> Floats:
        """The risk from what answers to another measure, and is not designed."""
        risk, ln_levels = np.zeros(len(self.hazards.bins(None, True))), np.r_[midpoints(EDGES), np.inf]
        for structure, weight in self.structures:
            for part in structure.parts:
                risk += (
                    weight
                    * self.hazards.bins(part.imt, part.structure.per_event)
                    @ compute_consequences(part.structure, ln_levels)[row_of(INDIVIDUAL_RISK)]
                )
        return risk

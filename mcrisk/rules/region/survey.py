"""A rule's figures for every site and class, at any value of the one parameter that is solved for."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from mcrisk.assessment.case import Case
from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Metric
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError, located
from mcrisk.rules.medians import with_common_median
from mcrisk.rules.region.classes import BuildingClass
from mcrisk.rules.region.objectives import Figures, Objective
from mcrisk.rules.region.response import Hazards, Response
from mcrisk.rules.region.sites import Region, ln_levels_at, return_periods_at
from mcrisk.rules.terms import Terms, just_meeting, moves_objects, objects_scaled, with_value

MAX_CASES = 1_000_000
_REACH = 8.0  # in ln(design motion), to either side of the rule's


class Survey:
    """Arrays of cases have a row for each site and a column for each class."""

    def __init__(
        self,
        region: Region,
        classes: list[BuildingClass],
        terms: Terms,
        solve: str,
        metric: Metric,
        objective: Objective,
    ) -> None:
        if len(region.names) * len(classes) > MAX_CASES:
            raise InputError(f"and classes make more than the limit of {MAX_CASES:,} cases", "sites")
        shortest = min(terms.return_period, terms.local_return_period)
        region.leave_out(np.flatnonzero(region.rates()[:, 0] * shortest < 1), f"has no motion of {shortest:,.0f} years")
        if not region.weights.any():
            raise InputError("that have a hazard all have a weight of 0", "sites")
        self.region, self.classes, self.terms, self.solve, self.metric = region, classes, terms, solve, metric
        self.sites, self.of_classes = np.arange(len(region.names)), np.array([each.weight for each in classes])
        self.weights = np.outer(region.weights / region.weights.sum(), self.of_classes)
        self.objective, self.by_rule = replace(objective, weights=self.weights.ravel()), self._design_of(terms)
        scenario, self.hazards = region.at(int(self.by_rule[0].argmax())), Hazards(region)
        self.cases = [each.case_in(scenario) for each in classes]
        self.units = [Response(self._for_one_g(case, by_median=False), self.hazards) for case in self.cases]

    @property
    def typologies(self) -> list[str]:
        """The names of the classes, or none if the one class is the building of the scenario or of its rule."""
        return [building_class.name for building_class in self.classes if building_class.building]

    def before(self, metric: Metric) -> Floats:
        return np.column_stack([unit.figure(metric, self.sites, *self.by_rule) for unit in self.units])

    def at(self, value: float, metric: Metric) -> Floats:
        if self.solve == "median":
            design = np.full(len(self.sites), math.log(value)), self.by_rule[1]
        else:
            design = self._design_of(with_value(self.terms, self.solve, value))
        return np.column_stack([unit.figure(metric, self.sites, *design) for unit in self._varied])

    @cached_property
    def own_values(self) -> Floats:
        """What each case alone would need; NaN where nothing meets the target."""
        shifts = np.column_stack([self._own_shifts(unit, self.solve) for unit in self._varied])
        if self.solve in ("median", "resistance-factor"):
            return np.asarray(
                np.exp(shifts)
                * (np.exp(self.by_rule[0])[:, None] if self.solve == "median" else self.terms.resistance_factor)
            )
        ln_levels = self.by_rule[self.solve == "local-return-period"] - math.log(self.terms.resistance_factor)
        return np.column_stack([return_periods_at(self.region.rates(), ln_levels + shift) for shift in shifts.T])

    def best_value(self) -> float:
        def figures(ln_values: Floats, _: Ints) -> Floats:
            return np.array([self.at(math.exp(x), self.metric).ravel() for x in ln_values])

        own = np.log(self.own_values[(self.weights > 0) & np.isfinite(self.own_values)])
        margin = 0.5 if self.objective.name == "least-squares" else _REACH
        # One case can meet the target exactly, which the differences of the least-squares search would just miss.
        objective = replace(self.objective, name="mean") if np.count_nonzero(self.weights) == 1 else self.objective
        found = (
            objective.solve(figures, own.min(keepdims=True) - margin, own.max(keepdims=True) + margin)[0]
            if len(own)
            else np.nan
        )
        if np.isnan(found):
            cases = f"{np.isnan(self.own_values).sum():,} of {self.weights.size:,} cases"
            raise InputError(f"cannot be reached: in {cases}, no {self.solve.replace('-', ' ')} gives it", "target")
        return math.exp(found)

    def risk_targeted_levels(self) -> Floats:
        """For each site, the design motion in g at which its own classes meet the objective."""
        own = np.column_stack([self._own_shifts(unit, "return-period") for unit in self.units])[:, self.of_classes > 0]
        low, high = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
        objective, known = replace(self.objective, weights=self.of_classes), np.flatnonzero(np.isfinite(low))
        shifts, margin = low.copy(), 0.1 if objective.name == "least-squares" else 2
        if own.shape[1] > 1 and len(known):
            shifts[known] = objective.solve(
                self._shifted(self.units, "return-period", known), low[known] - margin, high[known] + margin
            )
        return np.asarray(np.exp(self.by_rule[0] + shifts) / self.terms.resistance_factor)

    @cached_property
    def _varied(self) -> list[Response]:
        if self.solve != "median":
            return self.units
        return [
            Response(self._for_one_g(with_common_median(case), by_median=True), self.hazards) for case in self.cases
        ]

    @cached_property
    def _known_shifts(self) -> dict[tuple[Response, str], Floats]:
        return {}

    def _own_shifts(self, unit: Response, solve: str) -> Floats:
        if (unit, solve) not in self._known_shifts:
            alone, reach = Objective("mean", self.objective.target, np.ones(1)), np.full(len(self.sites), _REACH)
            self._known_shifts[unit, solve] = alone.solve(self._shifted([unit], solve, self.sites), -reach, reach)
        return self._known_shifts[unit, solve]

    def _shifted(self, units: list[Response], solve: str, sites: Ints) -> Figures:
        """Each site is a problem, whose strength is ln(design motion over the rule's)."""
        moves = solve != "local-return-period", moves_objects(self.terms, solve)

        def figures(shift: Floats, problems: Ints) -> Floats:
            design = [
                ln_level[sites[problems]] + moved * shift for ln_level, moved in zip(self.by_rule, moves, strict=True)
            ]
            return np.column_stack([unit.figure(self.metric, sites[problems], *design) for unit in units])

        return figures

    def _design_of(self, terms: Terms) -> tuple[Floats, Floats]:
        """ln(the capacity that each site's fractile must reach): for collapse, and for falling objects."""
        whole = ln_levels_at(self.region.rates(), terms.return_period)
        local = (
            whole
            if terms.local_return_period == terms.return_period
            else ln_levels_at(self.region.rates(), terms.local_return_period)
        )
        return whole + math.log(terms.resistance_factor), local + math.log(terms.resistance_factor)

    def _for_one_g(self, case: Case, *, by_median: bool) -> Case:
        def at_one_g(curve: Fragility) -> float:
            return float(np.exp(-curve.ln_capacity(ndtri(self.terms.fractile))))

        def unit(own: Case) -> Structure:
            factor = 1 / case.structure.collapse.median if by_median else at_one_g(own.structure.collapse)
            return objects_scaled(own.structure.scaled(factor), at_one_g, those_with_curves=by_median)

        with located(key="rule"):
            just_meeting(case, self.terms)  # which refuses a fragility without that fractile
        return case.change_variants(unit)

"""A rule's figures for every site and class, at any value of the one parameter that is solved for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.analytic.form.many_sites import LoadVariates
from mcrisk.assessment.case import Case
from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.rules.capacities import find_fractile_range, nominal_collapse, nominal_mean_collapse, nominal_median
from mcrisk.rules.medians import with_common_median
from mcrisk.rules.region.classes import BuildingClass
from mcrisk.rules.region.objectives import Figures, Objective
from mcrisk.rules.region.response import Hazards, Response
from mcrisk.rules.region.sites import EDGES, STEP, Region, ln_levels_at, return_periods_at, thin_out
from mcrisk.rules.solution import integrate_metric, solve_one_case
from mcrisk.rules.terms import Terms, just_meeting, moves_objects, objects_scaled, with_objects_at, with_value

MAX_CASES = 1_000_000
REACH = 8.0  # in ln(design motion), to either side of the rule's
_MOST_SOLVED_ALONE = 12  # cases, each of which takes many integrals
_VARIATE_STEP = 0.1  # between the fractiles from which each case's own is interpolated


@dataclass(frozen=True)
class DesignedClass:
    """The class with this `number`, as it is designed at every site under the rule `terms` or for a given median.

    Its capacities are those of the `response`'s unit building times exp(`ln_design`), and for falling objects that
    have a curve times exp(`ln_local`). `ln_motion` is ln of the design motion in g.
    """

    number: int
    response: Response
    terms: Terms
    ln_design: Floats
    ln_local: Floats
    ln_motion: Floats
    has_given_median: bool = False


class Survey:
    """Arrays of cases have a row for each site and a column for each class. With `whole`, they are over the period."""

    def __init__(
        self,
        region: Region,
        classes: list[BuildingClass],
        terms: Terms,
        solve: str,
        metric: Metric,
        objective: Objective,
        *,
        whole: bool = False,
    ) -> None:
        if len(region.names) * len(classes) > MAX_CASES:
            raise InputError(f"and classes make more than the limit of {MAX_CASES:,} cases", "sites")
        shortest = min(terms.return_period, terms.local_return_period)
        region.leave_out(
            np.flatnonzero(region.design_rates()[:, 0] * shortest < 1), f"has no motion of {shortest:,.0f} years"
        )
        if not region.weights.any():
            raise InputError("that have a hazard all have a weight of 0", "sites")
        self.region, self.classes, self.terms, self.solve, self.metric = region, classes, terms, solve, metric
        self.sites, self.of_classes = np.arange(len(region.names)), np.array([each.weight for each in classes])
        self.weights = np.outer(region.weights / region.weights.sum(), self.of_classes)
        self._ln_levels_at = lru_cache(maxsize=4)(lambda years: ln_levels_at(region.design_rates(), years))
        self.objective, self.by_rule = replace(objective, weights=self.weights.ravel()), self._design_of(terms)
        self.is_over_period = whole
        self.hazards = Hazards(region, whole=whole)
        self.annual_hazards = Hazards(region) if whole else self.hazards
        self.variate = float(ndtri(terms.fractile))

        # The cases are built at one site, and only the shapes of their curves count elsewhere.
        self.reference_site = int(self.by_rule[0].argmax())
        scenario = region.at(self.reference_site)
        self.cases = [each.case_in(scenario) for each in classes]
        for number in range(len(classes)):
            self._require_design(number)
        self.units = [self._respond(case, terms.fractile) for case in self.cases]

    @property
    def typologies(self) -> list[str]:
        """The names of the classes, or none if the one class is the building of the scenario or of its rule."""
        return [building_class.name for building_class in self.classes if building_class.building]

    def name_case(self, site: int, number: int) -> str:
        """Return the words for a case, from the positions of its site and its class."""
        return f"{self.classes[number].name} at site {self.region.names[site]}"

    def design(self, number: int, value: float | None) -> DesignedClass:
        """Return one class with this value of the unknown. Without a value, it is under the rule as it stands."""
        if value is not None and self.solve == "median":
            response = self._varied[number]
            ln_median = np.full(len(self.sites), math.log(value))
            ln_fractile = ln_median + nominal_mean_collapse(response.unit).ln_capacity(self.variate)
            ln_motion = ln_fractile - math.log(self.terms.resistance_factor)
            return DesignedClass(
                number, response, self.terms, ln_median, self.by_rule[1], ln_motion, has_given_median=True
            )
        terms = self.terms if value is None else with_value(self.terms, self.solve, value)
        response = self.units[number]
        if terms.fractile != self.terms.fractile:
            response = self._respond(self.cases[number], terms.fractile)
        return DesignedClass(number, response, terms, *self._design_of(terms), self._ln_levels_at(terms.return_period))

    def design_all(self, values: Sequence[float] | None) -> list[DesignedClass]:
        """Return every class with its value. Without values, they are under the rule as it stands."""
        return [self.design(number, None if values is None else values[number]) for number in range(len(self.classes))]

    def design_case(self, site: int, number: int, value: float | None) -> Case:
        """Return one case of `design` on its own, so that it can be integrated finely and simulated."""
        case = self.classes[number].case_in(self.region.at(site))
        if value is None:
            return just_meeting(case, self.terms)
        if self.solve != "median":
            return just_meeting(case, with_value(self.terms, self.solve, value))
        case = with_common_median(case)
        scaled = case.scale_capacity(value / nominal_median(case))
        return with_objects_at(scaled, self.terms.design(local=True), those_with_curves=True)

    def compute(self, designs: Sequence[DesignedClass], metric: Metric, *, annual: bool = False) -> Floats:
        """Return a metric, with a column for each design. With `annual`, it is so even in a survey over the period."""
        figures = self.compute_under(self.annual_hazards if annual else self.hazards, designs, metric)
        columns = {design.number: column for column, design in enumerate(designs)}
        for site, number in self._solved_alone:
            if number not in columns:
                continue
            with suppress(InputError):  # a search also tries return periods that the hazard does not have
                case = just_meeting(self.classes[number].case_in(self.region.at(site)), designs[columns[number]].terms)
                figures[site, columns[number]] = integrate_metric(
                    case, metric, whole=self.is_over_period and not annual
                )
        return figures

    def compute_under(self, hazards: Hazards, designs: Sequence[DesignedClass], metric: Metric) -> Floats:
        """Return a metric under these hazards, from the tabulated responses alone."""
        return np.column_stack(
            [each.response.under(hazards).figure(metric, self.sites, each.ln_design, each.ln_local) for each in designs]
        )

    def compute_coarse_risk(self, designed: DesignedClass) -> Floats:
        """Return the annual individual risk at each site from hazard curves with half as many levels."""
        hazards, design_rates = self._coarse
        terms = designed.terms
        ln_factor = math.log(terms.resistance_factor)
        ln_local = ln_levels_at(design_rates, terms.local_return_period) + ln_factor
        ln_design = designed.ln_design
        if not designed.has_given_median:
            ln_design = ln_levels_at(design_rates, terms.return_period) + ln_factor
        return designed.response.under(hazards).figure(INDIVIDUAL_RISK, self.sites, ln_design, ln_local)

    def find_fractile_range(self, numbers: Sequence[int]) -> tuple[float, float]:
        """Return the standard normal variates of the lowest and the highest fractile that all these classes have."""
        lowest, highest = zip(*(find_fractile_range(self.cases[k], self.terms.fractile) for k in numbers), strict=True)
        return max(lowest), min(highest)

    @cached_property
    def load_variates(self) -> LoadVariates:
        """The hazard of every site as FORM takes it: annual, and of the worst year."""
        return LoadVariates(EDGES, self.annual_hazards.rates(None))

    @cached_property
    def own_values(self) -> Floats:
        """What each case alone would need; NaN where nothing meets the target."""
        values = self._tabulated_own_values.copy()
        for position, value in self._solved_alone.items():
            values[position] = value
        return values

    @cached_property
    def _solved_alone(self) -> dict[tuple[int, int], float]:
        """The return periods of the cases that need a motion in the last step of a hazard curve, by site and class.

        The tables cannot tell where in that step the curve ends, so these cases take their own integrals throughout.
        """
        if not self.solve.endswith("period"):
            return {}
        shifts = np.column_stack([self._own_shifts(unit, self.solve) for unit in self.units])
        ln_levels = self.by_rule[self.solve == "local-return-period"][:, None] + shifts
        ln_levels -= math.log(self.terms.resistance_factor)
        ln_ends = EDGES[0] + STEP * np.count_nonzero(self.region.design_rates(), axis=1)
        cases = np.argwhere(np.isnan(self._tabulated_own_values) & (np.abs(ln_levels - ln_ends[:, None]) < 2 * STEP))
        values = {}
        for site, number in cases.tolist() if len(cases) <= _MOST_SOLVED_ALONE else ():
            start = self.classes[number].case_in(self.region.at(site))
            with suppress(InputError):  # the target is out of reach, which has a notice of its own
                _, values[site, number] = solve_one_case(
                    start, self.terms, self.solve, self.metric, self.objective.target, whole=self.is_over_period
                )
        return values

    @cached_property
    def _tabulated_own_values(self) -> Floats:
        if self.solve == "fractile":
            return np.column_stack([self._find_own_fractiles(number) for number in range(len(self.classes))])
        shifts = np.column_stack([self._own_shifts(unit, self.solve) for unit in self._varied])
        if self.solve in ("median", "resistance-factor"):
            return np.asarray(
                np.exp(shifts)
                * (np.exp(self.by_rule[0])[:, None] if self.solve == "median" else self.terms.resistance_factor)
            )
        ln_levels = self.by_rule[self.solve == "local-return-period"] - math.log(self.terms.resistance_factor)
        rates = self.region.design_rates()
        return np.column_stack([return_periods_at(rates, ln_levels + shift) for shift in shifts.T])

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
        return [self._respond(with_common_median(case), self.terms.fractile, by_median=True) for case in self.cases]

    @cached_property
    def _coarse(self) -> tuple[Hazards, Floats]:
        return Hazards(self.region, coarse=True), thin_out(self.region.design_rates())

    def _require_design(self, number: int) -> None:
        """Refuse a fragility without the rule's fractile, or a hazard curve without its return period."""
        try:
            just_meeting(self.cases[number], self.terms)
        except InputError as error:
            problem = f"for {self.name_case(self.reference_site, number)}, {error.problem}"
            if "hazard curve ends" in problem:
                problem += '. Give that curve higher levels, set hazard.curve.tail = "extend", or leave the site out.'
            raise InputError(problem, error.key, error.file) from None

    def _find_own_fractiles(self, number: int) -> Floats:
        """Return the fractile at which a class meets the target at each site.

        Each fractile gives the building another shape. So all sites step through the same ones, from the rule's.
        """

        def ln_excess(variate: float) -> Floats:
            figures = self.compute([self.design(number, float(ndtr(variate)))], self.metric)[:, 0]
            return np.asarray(np.log(np.maximum(figures, 1e-300) / self.objective.target))

        variates = np.full(len(self.sites), np.nan)
        at_rule = ln_excess(self.variate)
        for end in self.find_fractile_range([number]):
            pending = (ln_excess(end) > 0) != (at_rule > 0)
            steps = np.linspace(self.variate, end, math.ceil(abs(end - self.variate) / _VARIATE_STEP) + 1)
            at_previous = at_rule
            for previous, current in pairwise(steps):
                if not pending.any():
                    break
                at_current = ln_excess(current)
                crossed = pending & ((at_current > 0) != (at_rule > 0))
                along = at_previous[crossed] / (at_previous - at_current)[crossed]
                variates[crossed] = previous + along * (current - previous)
                pending &= ~crossed
                at_previous = at_current
        return np.asarray(ndtr(variates))

    @cached_property
    def _known_shifts(self) -> dict[tuple[Response, str], Floats]:
        return {}

    def _own_shifts(self, unit: Response, solve: str) -> Floats:
        if (unit, solve) not in self._known_shifts:
            alone, reach = Objective("mean", self.objective.target, np.ones(1)), np.full(len(self.sites), REACH)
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
        ln_factor = math.log(terms.resistance_factor)
        return self._ln_levels_at(terms.return_period) + ln_factor, self._ln_levels_at(
            terms.local_return_period
        ) + ln_factor

    def _respond(self, case: Case, fractile: float, *, by_median: bool = False) -> Response:
        """Return the response of a class with this fractile, or its median, at 1 g before any capacity factor."""

        def at_one_g(curve: Fragility) -> float:
            return float(np.exp(-curve.ln_capacity(ndtri(fractile))))

        def unit(own: Case) -> Structure:
            factor = 1 / nominal_median(case) if by_median else at_one_g(nominal_collapse(own.structure))
            return objects_scaled(own.structure.scaled(factor), at_one_g, those_with_curves=by_median)

        return Response(case.change_variants(unit), self.hazards)

"""One building at one site, ready to be simulated and integrated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import SiteHazard, compute_refined_hazard, compute_site_hazard
from mcrisk.analytic.risk.required_capacity import solve_median
from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.comparison import least_integration_error
from mcrisk.assessment.convergence import CurveOfMeasure, RiskIntegral, metrics_as_array
from mcrisk.building.building import Building
from mcrisk.building.fragility import MeanCurve
from mcrisk.building.risk_metrics import METRICS, RiskMetrics, metrics_from_values
from mcrisk.building.structure import Part, Stage, Structure, apply_capacity_factor, build_structure
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.design_action import DesignAction
from mcrisk.hazard.hazard_model import HazardModel, during
from mcrisk.hazard.section import find_typologies
from mcrisk.hazard.seismicity.timeline import Timeline
from mcrisk.hazard.site import Site
from mcrisk.scenario.logic_tree import list_building_variants
from mcrisk.scenario.scenario import (
    Scenario,
    build_design_hazard,
    build_hazard_model,
    find_site,
    find_timeline,
    timeless_model,
)


@dataclass(frozen=True)
class Case:
    """A building with known capacities, under the hazard of a scenario.

    Where a logic tree varies the building, `variants` holds the structure on each path, and every risk metric is their
    weighted mean. `structure` then represents them all, with their mean fragility curve of global collapse.

    Where the scenario has a period, the hazard is that of `years`. This is the year with the highest risk, or the
    whole period for a case from `over_period`.
    """

    scenario: Scenario
    structure: Structure
    variants: tuple[OnBranch[Structure], ...] = ()
    years: range | None = None

    @classmethod
    def from_variants(cls, scenario: Scenario, variants: Sequence[OnBranch[Structure]]) -> "Case":
        """Return the case of a building that the logic tree varies."""
        structures = [variant.item for variant in variants]
        weights = tuple(variant.weight for variant in variants)
        state_names = {tuple(state.name for state in structure.states) for structure in structures}
        if len(state_names) > 1:
            raise InputError("gives the building other states on some branches; they need the same names", "logic_tree")
        likeliest = structures[weights.index(max(weights))]
        mean_fragility = MeanCurve(tuple(structure.collapse for structure in structures), weights)
        mean_stage = Stage(mean_fragility, likeliest.stages[0].shares)
        falling_objects = likeliest.falling_objects
        if len({structure.capacity_factor for structure in structures}) > 1:
            # The mean curve then has no single factor that a falling object could take out of it.
            falling_objects = tuple(
                replace(falling, curve=likeliest.object_curve(falling)) for falling in falling_objects
            )
        representative = replace(likeliest, stages=(mean_stage,), falling_objects=falling_objects)
        return cls(scenario, representative, tuple(variants))

    # The building and its variants

    @property
    def building_branch_sets(self) -> list[BranchSet[object]]:
        """The branch sets of the logic tree that give this case its variants."""
        if not self.variants:
            return []
        return [alternatives.branches for alternatives in self.scenario.logic_tree or () if alternatives.of_building]

    @property
    def weighted_variants(self) -> list[tuple["Case", float]]:
        """Each variant of the building as a case of its own, with its weight. Without variants, this case alone."""
        if not self.variants:
            return [(self, 1.0)]
        return [(replace(self, structure=variant.item, variants=()), variant.weight) for variant in self.variants]

    def change_variants(self, change: Callable[["Case"], Structure]) -> "Case":
        """Return the case in which `change` has given each variant a new structure. The worst year is found again."""
        structures = [change(variant) for variant, _ in self.weighted_variants]
        if not self.variants:
            return Case(self.scenario, structures[0]).in_worst_year()
        variants = [
            variant._replace(item=structure) for variant, structure in zip(self.variants, structures, strict=True)
        ]
        return Case.from_variants(self.scenario, variants).in_worst_year()

    def scale_capacity(self, factor: float) -> "Case":
        """Return the case in which the capacity of every variant is multiplied by the factor."""
        return self.change_variants(lambda variant: variant.structure.scaled(factor))

    # The hazard

    @property
    def site(self) -> Site | None:
        """The site, or None where the hazard is a given curve and needs none."""
        return find_site(self.scenario)

    @property
    def hazard_curve(self) -> RateCurve:
        """The mean hazard curve of Eq. (1.23), in the scenario's intensity measure."""
        return self._hazard_curve_in(None)

    @property
    def design_action(self) -> DesignAction:
        """The action for which the building is designed."""
        return compute_design_action(self.scenario)

    def hazard_model(self, part: Part | None = None) -> HazardModel:
        """Return the hazard in the intensity measure of the building, or in that of one of its parts."""
        return build_hazard_model(self.scenario, part.imt if part else None, self.years)

    def _hazard_curve_in(self, imt: str | None) -> RateCurve:
        return self._integrate_hazard(imt, self._refinement, False).curve

    def _integrate_hazard(self, imt: str | None, refinement: int, checking: bool) -> SiteHazard:
        site = self.site  # an error about the site must not be reported under the key "hazard"
        with located(key="hazard"):
            return compute_refined_hazard(
                build_hazard_model(self.scenario, imt, self.years), site, refinement, checking
            )

    # The risk integral

    def integrate(self) -> RiskMetrics[float]:
        """Return the risk metrics of Eqs. (1.15) to (1.22), by numerical integration. They are computed only once."""
        return self._integrated_metrics

    def integrate_parts(self) -> dict[str, float]:
        """Return the individual risk from each part that responds to another intensity measure, by its name."""
        return _integrate_parts(self.structure, self._hazard_curve_in)

    @cached_property
    def integration_errors(self) -> dict[str, float]:
        """The relative error e of each integrated risk metric, by its name: Eq. (5.5)."""
        least_error = least_integration_error(self.hazard_model())
        estimated_errors = self._risk_integral.estimate_errors(self._refinement)
        return {name: max(error, least_error) for name, error in estimated_errors.items()}

    @cached_property
    def _integrated_metrics(self) -> RiskMetrics[float]:
        return self._integrate_under(self._hazard_curve_in)

    @property
    def _risk_integral(self) -> RiskIntegral:
        return RiskIntegral(self._integrate_hazard, self._integrate_under)

    @cached_property
    def _refinement(self) -> int:
        """The refinement of the hazard integral. Without truncation the curve is smooth, and needs none."""
        if self.scenario.hazard.truncation is None:
            return 0
        return self._risk_integral.find_refinement()

    def _integrate_under(self, hazard_curve_in: CurveOfMeasure) -> RiskMetrics[float]:
        """Return the risk metrics under these hazard curves. With variants, they are the mean of Eq. (1.24)."""
        if self.variants:
            mean_values = sum(
                weight * metrics_as_array(variant._integrate_under(hazard_curve_in))
                for variant, weight in self.weighted_variants
            )
            state_names = [state.name for state in self.structure.states]
            return metrics_from_values(np.asarray(mean_values).tolist(), state_names)
        metrics = integrate_risk(hazard_curve_in(None), self.structure)
        risk_of_parts = sum(_integrate_parts(self.structure, hazard_curve_in).values())
        with_parts = {
            metric.name: getattr(metrics, metric.name) + risk_of_parts
            for metric in METRICS
            if metric.includes_falling_objects
        }
        return replace(metrics, **with_parts)

    # The years of a period

    @property
    def timeline(self) -> Timeline | None:
        """The years of the scenario's period with their seismicity, or None if it has no period."""
        return find_timeline(self.scenario)

    def in_worst_year(self) -> "Case":
        """Return the case in the year with the highest individual risk. The collapse rate breaks ties."""
        timeline = self.timeline
        if timeline is None:
            return self
        basis_years, basis_weights = timeline.basis
        if len(basis_years) == 1:
            # All years have the same hazard up to a factor, so no integral is needed to rank them.
            worst = int(np.argmax(basis_weights[:, 0]))
        else:
            risks = [(metrics.individual_risk, metrics.collapse_rate) for metrics in self.integrate_each_year()]
            worst = risks.index(max(risks))
        return replace(self, years=timeline.years[worst : worst + 1])

    def over_period(self) -> "Case":
        """Return the case over its whole period, with the summed hazard of Eq. (1.25).

        Nobody can die twice in the period, so its individual risk is a probability even where the annual one is a rate.
        """
        timeline = self.timeline
        if timeline is None or len(timeline.years) == 1:
            return self
        variants = tuple(variant._replace(item=variant.item.by_largest_motion()) for variant in self.variants)
        return Case(self.scenario, self.structure.by_largest_motion(), variants, timeline.years)

    def integrate_each_year(self) -> list[RiskMetrics[float]]:
        """Return the integrated risk metrics of each year of the period.

        The hazard is integrated for only a few basis years. The hazard curve of every year is a weighted sum of theirs.
        """
        timeline = self.timeline
        assert timeline is not None
        _, basis_weights = timeline.basis
        imts = {None, *(part.imt for variant, _ in self.weighted_variants for part in variant.structure.parts)}
        basis_curves = {
            imt: _integrate_basis_years(timeless_model(self.scenario, imt), timeline, self.site, self._refinement)
            for imt in imts
        }
        metrics_by_year = []
        for weights in basis_weights:
            curves = {
                imt: RateCurve.trimmed(ln_levels, weights @ rates) for imt, (ln_levels, rates) in basis_curves.items()
            }
            metrics_by_year.append(self._integrate_under(curves.__getitem__))
        return metrics_by_year


def _integrate_parts(structure: Structure, hazard_curve_in: CurveOfMeasure) -> dict[str, float]:
    """Return the individual risk from each part, such as a chimney, under the hazard in its own intensity measure."""
    return {
        part.name: integrate_risk(hazard_curve_in(part.imt), part.structure).individual_risk for part in structure.parts
    }


@lru_cache(maxsize=8)
def _integrate_basis_years(
    model: HazardModel, timeline: Timeline, site: Site | None, refinement: int
) -> tuple[Floats, Floats]:
    """Return ln(levels), and their rates of exceedance in the timeline's basis years: shape (basis years, levels).

    `model` is the hazard before any year is chosen.
    """
    basis_years, _ = timeline.basis
    curves = []
    for year in basis_years:
        model_of_year = during(model, timeline.with_factors(range(year, year + 1)))
        curves.append(compute_refined_hazard(model_of_year, site, refinement, False).curve)
    ln_levels = np.unique(np.concatenate([curve.ln_levels for curve in curves]))
    return ln_levels, np.array([curve.rate(ln_levels) for curve in curves])


def compute_hazard_curve(scenario: Scenario) -> RateCurve:
    """Return the mean hazard curve at the scenario's site, with the standard steps. Of a period, the first year's."""
    site = find_site(scenario)
    with located(key="hazard"):
        return compute_site_hazard(build_hazard_model(scenario), site).curve


def compute_design_action(scenario: Scenario) -> DesignAction:
    """Return the action for which the building is designed: the mean hazard of a period's first year, as written."""
    site = find_site(scenario)
    with located(key="hazard"):
        return DesignAction(compute_site_hazard(build_design_hazard(scenario), site).curve)


def build_case(
    scenario: Scenario, building: Building | None = None, *, designed_on: DesignAction | None = None
) -> Case:
    """Return the case of the scenario's building, or of another `building`, in the worst year of any period.

    A building that is given by a design rule gets its capacity here, and keeps it from then on. It is designed for the
    scenario's own hazard, unless `designed_on` gives another action.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, got {type(scenario).__name__}; use mcrisk.load() for a file or a name")
    if building is None:
        variants = [
            OnBranch(build_case(scenario, variant, designed_on=designed_on).structure, path, weight)
            for variant, path, weight in list_building_variants(scenario.logic_tree or (), scenario.building)
        ]
        if variants:
            return Case.from_variants(scenario, variants).in_worst_year()
        building = scenario.building
    scenario_action = compute_design_action(scenario)
    if building is None:
        raise InputError("is missing; give at least its median and dispersion", "building")
    if building.typology is not None:
        gmpe = find_typologies(scenario.hazard)[building.typology]
        structure = gmpe.typology(scenario.hazard, building.typology)
        return Case(scenario, apply_capacity_factor(structure, building)).in_worst_year()
    with located(key="building"):
        structure = build_structure(building, partial(solve_median, designed_on or scenario_action))
        return Case(scenario, structure).in_worst_year()

"""One building at one site, ready to be simulated and integrated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import SiteHazard, refined_hazard, site_hazard
from mcrisk.analytic.risk.required_capacity import solve_median
from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.comparison import integration_error
from mcrisk.assessment.convergence import CurveOfMeasure, RiskIntegral
from mcrisk.building.building import Building
from mcrisk.building.fragility import MeanCurve
from mcrisk.building.risk_metrics import METRICS, RiskMetrics, metrics_by_name, metrics_from_values
from mcrisk.building.structure import Part, Stage, Structure, structure_of
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.design_action import DesignAction
from mcrisk.hazard.hazard_model import HazardModel, during
from mcrisk.hazard.section import typologies_of
from mcrisk.hazard.seismicity.timeline import Timeline
from mcrisk.hazard.site import Site
from mcrisk.scenario.logic_tree import buildings_on
from mcrisk.scenario.scenario import Scenario, model_of, site_of, timeless_model, timeline_in


@dataclass(frozen=True)
class Case:
    """Where a logic tree varies the building, `structure` stands for its `variants`, with their mean fragility.

    In a period, its figures are over these `years`: the worst one, unless it is `over_period`.
    """

    scenario: Scenario
    structure: Structure
    variants: tuple[OnBranch[Structure], ...] = ()
    years: range | None = None

    @classmethod
    def of_variants(cls, scenario: Scenario, variants: Sequence[OnBranch[Structure]]) -> "Case":
        structures, _, weights = zip(*variants, strict=True)
        if len({tuple(state.name for state in each.states) for each in structures}) > 1:
            raise InputError("gives the building other states on some branches; they need the same names", "logic_tree")
        likeliest: Structure = structures[weights.index(max(weights))]
        mean = Stage(MeanCurve(tuple(each.collapse for each in structures), weights), likeliest.stages[0].shares)
        return cls(scenario, replace(likeliest, stages=(mean,)), tuple(variants))

    @property
    def building_sets(self) -> list[BranchSet[Any]]:
        return [each.branches for each in self.scenario.logic_tree or () if each.of_building and self.variants]

    @property
    def buildings(self) -> list[tuple["Case", float]]:
        """Each variant alone, with its weight."""
        return [(replace(self, structure=each.item, variants=()), each.weight) for each in self.variants] or [
            (self, 1.0)
        ]

    def each(self, change: Callable[["Case"], Structure]) -> "Case":
        """With every variant changed on its own."""
        structures = [change(own) for own, _ in self.buildings]
        if not self.variants:
            return Case(self.scenario, structures[0]).in_worst_year()
        changed = [each._replace(item=structure) for each, structure in zip(self.variants, structures, strict=True)]
        return Case.of_variants(self.scenario, changed).in_worst_year()

    @property
    def timeline(self) -> Timeline | None:
        return timeline_in(self.scenario)

    def in_worst_year(self) -> "Case":
        if (timeline := self.timeline) is None:
            return self
        weights = timeline.basis[1]
        risks = (
            list(weights[:, 0])
            if weights.shape[1] == 1
            else [(x.individual_risk, x.collapse_rate) for x in self.integrate_each_year()]
        )
        worst = risks.index(max(risks))
        return replace(self, years=timeline.years[worst : worst + 1])

    def over_period(self) -> "Case":
        """Return the case over its whole period, in which nobody can die twice."""
        if (timeline := self.timeline) is None or len(timeline.years) == 1:
            return self
        variants = tuple(each._replace(item=each.item.by_largest_motion()) for each in self.variants)
        return Case(self.scenario, self.structure.by_largest_motion(), variants, timeline.years)

    def integrate_each_year(self) -> list[RiskMetrics[float]]:
        """Integrated, for each year of the period."""
        assert self.timeline is not None
        weights = self.timeline.basis[1]
        imts = {None, *(part.imt for own, _ in self.buildings for part in own.structure.parts)}
        models = {imt: timeless_model(self.scenario, imt) for imt in imts}
        bases = {imt: _basis_rates(model, self.timeline, self.site, self._refinement) for imt, model in models.items()}
        curves = (
            {imt: RateCurve.trimmed(levels, row @ rates) for imt, (levels, rates) in bases.items()} for row in weights
        )
        return [self._on(own.__getitem__) for own in curves]

    @property
    def site(self) -> Site | None:
        return site_of(self.scenario)

    @property
    def curve(self) -> RateCurve:
        return self._curve_in(None)

    @property
    def design_action(self) -> DesignAction:
        return design_action_of(self.scenario)

    def hazard_of(self, part: Part | None = None) -> HazardModel:
        return model_of(self.scenario, part.imt if part else None, self.years)

    def scaled(self, factor: float) -> "Case":
        return self.each(lambda case: case.structure.scaled(factor))

    def risks_of_parts(self) -> dict[str, float]:
        return _risks_of_parts(self.structure, self._curve_in)

    def integrate(self) -> RiskMetrics[float]:
        return self._integrated

    @cached_property
    def _integrated(self) -> RiskMetrics[float]:
        return self._on(self._curve_in)

    @cached_property
    def integration_errors(self) -> dict[str, float]:
        """The relative error of each integrated figure: its own estimate, and at least what the model declares."""
        declared = integration_error(self.hazard_of())
        estimated = RiskIntegral(self._site_hazard, self._on).errors(self._refinement)
        return {name: max(error, declared) for name, error in estimated.items()}

    @cached_property
    def _refinement(self) -> int:
        """Without truncation the hazard curve is smooth, so the standard steps are not refined."""
        if self.scenario.hazard.truncation is None:
            return 0
        return RiskIntegral(self._site_hazard, self._on).find_refinement()

    def _curve_in(self, imt: str | None) -> RateCurve:
        return self._site_hazard(imt, self._refinement, False).curve

    def _site_hazard(self, imt: str | None, refinement: int, checking: bool) -> SiteHazard:
        site = self.site
        with located(key="hazard"):
            return refined_hazard(model_of(self.scenario, imt, self.years), site, refinement, checking)

    def _on(self, curve_in: CurveOfMeasure) -> RiskMetrics[float]:
        if self.variants:
            values = sum(
                weight * np.array([*metrics_by_name(own._on(curve_in)).values()]) for own, weight in self.buildings
            )
            return metrics_from_values(np.asarray(values).tolist(), [state.name for state in self.structure.states])
        figures, of_parts = (
            integrate_risk(curve_in(None), self.structure),
            sum(_risks_of_parts(self.structure, curve_in).values()),
        )
        with_parts = {m.name: getattr(figures, m.name) + of_parts for m in METRICS if m.includes_falling_objects}
        return replace(figures, **with_parts)


def _risks_of_parts(structure: Structure, curve_in: CurveOfMeasure) -> dict[str, float]:
    return {part.name: integrate_risk(curve_in(part.imt), part.structure).individual_risk for part in structure.parts}


@lru_cache(maxsize=8)
def _basis_rates(model: HazardModel, timeline: Timeline, site: Site | None, refinement: int) -> tuple[Floats, Floats]:
    """ln(levels), and a row of rates for each year of the timeline's basis. `model` is that of no year."""
    models = (during(model, timeline.of(range(year, year + 1))) for year in timeline.basis[0])
    curves = [refined_hazard(each, site, refinement, False).curve for each in models]
    ln_levels = np.unique(np.concatenate([curve.ln_levels for curve in curves]))
    return ln_levels, np.array([curve.rate(ln_levels) for curve in curves])


def curve_of(scenario: Scenario) -> RateCurve:
    site = site_of(scenario)
    with located(key="hazard"):
        return site_hazard(model_of(scenario), site).curve


def design_action_of(scenario: Scenario) -> DesignAction:
    """Return the action for which the building is designed: the mean hazard, and in a period that of its first year."""
    return DesignAction(curve_of(scenario))


def case_of(scenario: Scenario, building: Building | None = None, *, designed_on: DesignAction | None = None) -> Case:
    """The scenario's own building, designed on its own hazard, unless another of either is given."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, got {type(scenario).__name__}; use mcrisk.load() for a file or a name")
    if building is None and (variants := buildings_on(scenario.logic_tree or (), scenario.building)):
        structures = [(case_of(scenario, own, designed_on=designed_on).structure, *on) for own, *on in variants]
        return Case.of_variants(scenario, list(map(OnBranch._make, structures))).in_worst_year()
    action, building, hazard = design_action_of(scenario), building or scenario.building, scenario.hazard
    if building is None:
        raise InputError("is missing; give at least its median and dispersion", "building")
    if building.typology is not None:
        return Case(
            scenario, typologies_of(hazard)[building.typology].typology(hazard, building.typology)
        ).in_worst_year()
    with located(key="building"):
        return Case(scenario, structure_of(building, partial(solve_median, designed_on or action))).in_worst_year()

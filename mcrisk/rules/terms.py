"""A rule with all its values filled in, and the building that just meets it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mcrisk.analytic.risk.required_capacity import compute_design_factor
from mcrisk.assessment.case import Case, build_case
from mcrisk.building.building import Building, CollapseState, FallingObject
from mcrisk.building.fragility import Fragility
from mcrisk.building.requirement import Design
from mcrisk.building.structure import FallingObjectGroup, Structure
from mcrisk.core.errors import InputError, located
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.rules import standards
from mcrisk.rules.capacities import nominal_collapse, nominal_object_curve
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.rule import Rule
from mcrisk.scenario.scenario import Scenario

OWN_RULE = "Own rule"


@dataclass(frozen=True)
class Terms:
    """These are the values of a semi-probabilistic design rule, with none left open.

    The capacity's `fractile` must reach `resistance_factor` times the motion with the `return_period`, or with the
    `local_return_period` for falling objects. Periods are in years. `alpha_s` is the sensitivity factor that the rule
    assumes for the seismic action over its `reference_period`, and `alpha_r` is what that leaves for the resistance.
    `tabulated_importance_factor` is the γ_I that the 2015 edition prints, for comparison with this hazard's.
    """

    name: str
    return_period: float
    local_return_period: float
    fractile: float
    resistance_factor: float
    alpha_s: float
    reference_period: float
    tabulated_importance_factor: float | None = None
    _local_stated: bool = field(default=False, repr=False, compare=False)  # otherwise it follows `return_period`
    alpha_r: float = field(init=False)

    def __post_init__(self) -> None:
        is_of_npr = self.alpha_s == standards.NPR_2020["alpha_s"]
        object.__setattr__(self, "alpha_r", standards.NPR_2020_ALPHA_R if is_of_npr else math.sqrt(1 - self.alpha_s**2))

    def design(self, *, local: bool = False) -> Design:
        years = self.local_return_period if local else self.return_period
        return Design(return_period=years, fractile=self.fractile, resistance_factor=self.resistance_factor)


def terms_of(scenario: Scenario) -> Terms:
    """From `[rule]`; what it leaves open, from its preset, or else from the building's design and NPR 9998:2020."""
    rule, building = scenario.rule or Rule(), scenario.building
    for each in scenario.logic_tree or ():
        if each.of_building and any("design" in parts_of(key) for key in each.keys):
            raise InputError("varies a design, but this command works on one rule", f"logic_tree.{each.name}")
    values: dict[str, float] = dict(standards.NPR_2020)
    name = "NPR 9998:2020"
    if rule.preset == "npr9998-2015":
        exists, kind = bool(rule.existing), rule.consequence_class or "CC1B"
        name = f"NPR 9998:2015, {kind}, {'existing' if exists else 'new'}"
        values |= {
            "return_period": standards.RETURN_PERIOD[exists][kind],
            "resistance_factor": standards.RESISTANCE_FACTOR[kind],
            "alpha_s": -standards.ALPHA[exists],
            "reference_period": standards.REFERENCE_PERIOD[exists],
            "tabulated_importance_factor": standards.IMPORTANCE_FACTOR[exists][kind],
        }
    own: dict[str, float] = {}
    if rule.preset is None and building is not None and building.design is not None:
        own = dict(building.design)
        local = {part.design.return_period for part in building.falling_objects if part.design}
        own |= {"local_return_period": local.pop()} if len(local) == 1 else {}
    own |= {key: value for key, value in rule if value is not None and key in Terms.__annotations__}
    if any(values.get(key, values["return_period"]) != value for key, value in own.items()):
        name = f"{name}, amended" if rule.preset else OWN_RULE
    values |= own
    values.setdefault("local_return_period", values["return_period"])
    terms = Terms(name=name, _local_stated="local_return_period" in own, **values)
    if min(terms.return_period, terms.local_return_period) <= terms.reference_period:
        raise InputError(
            f"its return periods must be longer than its reference period ({terms.reference_period:g})", "rule"
        )
    return terms


def reference_case(scenario: Scenario) -> Case:
    """The scenario's building. The 2015 edition brings its own, as NPR 9998:2020 does where the scenario has none."""
    return build_case(scenario, code_building(scenario) if uses_code_building(scenario) else None)


def uses_code_building(scenario: Scenario) -> bool:
    """Return whether a rule without classes is applied to the code's building, and not to the scenario's."""
    return scenario.building is None or (scenario.rule is not None and scenario.rule.preset == "npr9998-2015")


def code_building(scenario: Scenario, *, falling_objects: bool = True) -> Building:
    """Return the building that the scenario's edition of NPR 9998 was calibrated on, with a median of 1 g."""
    rule = scenario.rule or Rule()
    if rule.preset == "npr9998-2015":
        p_death = standards.P_DEATH[rule.consequence_class or "CC1B"]
        state = CollapseState(name="collapse", volume_loss=1, share=1, p_death=p_death)
        return Building(median=1.0, cov=standards.COV[bool(rule.existing)], states=(state,))
    objects = standards.NPR_2020_OBJECTS if falling_objects else ()
    falling = tuple(FallingObject.model_validate(keys) for keys in objects)
    return Building(median=1.0, dispersion=standards.NPR_2020_DISPERSION, falling_objects=falling)


def just_meeting(case: Case, terms: Terms) -> Case:
    """Return the case in which every curve passes its check with nothing to spare, before its capacity factor."""
    with located(key="rule"):
        scaled = case.change_variants(
            lambda own: own.structure.scaled(
                compute_design_factor(own.design_action, nominal_collapse(own.structure), terms.design())
            )
        )
        return with_objects_at(scaled, terms.design(local=True))


def with_objects_at(case: Case, design: Design, factor: float = 1.0, *, those_with_curves: bool = False) -> Case:
    return case.change_variants(
        lambda own: objects_scaled(
            own.structure,
            lambda curve: factor * compute_design_factor(case.design_action, curve, design),
            those_with_curves=those_with_curves,
        )
    )


def objects_scaled(structure: Structure, factor: Callable[[Fragility], float], *, those_with_curves: bool) -> Structure:
    """Return the structure with each falling object scaled by the `factor` for its curve before any capacity factor.

    An object without a curve gets one from the building's, unless only `those_with_curves` are scaled.
    """

    def scale(falling: FallingObjectGroup) -> FallingObjectGroup:
        if falling.follows_building and those_with_curves:
            return falling
        curve = nominal_object_curve(structure, falling)
        return replace(falling, curve=curve.scaled(factor(curve) * falling.capacity_factor))

    return replace(structure, falling_objects=tuple(map(scale, structure.falling_objects)))


def moves_objects(terms: Terms, solve: str) -> bool:
    """Whether the parameter that is solved for applies to falling objects."""
    return solve != "median" and (solve != "return-period" or not terms._local_stated)


def with_value(terms: Terms, solve: str, value: float) -> Terms:
    if solve == "fractile":
        return replace(terms, fractile=value)
    if solve == "resistance-factor":
        return replace(terms, resistance_factor=value)
    terms = replace(terms, local_return_period=value) if moves_objects(terms, solve) else terms
    return replace(terms, return_period=value) if solve == "return-period" else terms


def importance_factor(curve: RateCurve, level: float) -> float | None:
    """γ_I; None where the hazard has no 475-year motion."""
    try:
        return level / curve.level_at_return_period(standards.BASE_RETURN_PERIOD)
    except InputError:
        return None

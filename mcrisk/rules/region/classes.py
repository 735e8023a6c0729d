"""The classes of building that a rule is for."""

from dataclasses import dataclass

from mcrisk.assessment.case import Case, build_case
from mcrisk.building.building import Building
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.section import find_typologies
from mcrisk.rules.terms import reference_case
from mcrisk.scenario.scenario import Scenario


@dataclass(frozen=True)
class BuildingClass:
    """Without a `building`, it is the one that the scenario or its rule brings."""

    name: str
    weight: float
    building: Building | None = None

    def case_in(self, scenario: Scenario) -> Case:
        if self.building is None:
            return reference_case(scenario)
        with located(key=f"typologies.{self.name}"):
            if self.building.imt not in (None, scenario.hazard.imt):
                raise InputError(
                    f"must be the hazard's, {scenario.hazard.imt}; only a stock takes several periods", "imt"
                )
            return build_case(scenario, self.building)


def asks_for_classes(scenario: Scenario) -> bool:
    alone = scenario.typologies and scenario.building is None and scenario.stock is None
    return bool(alone or (scenario.rule and scenario.rule.weights))


def classes_of(scenario: Scenario) -> tuple[list[BuildingClass], list[Notice]]:
    """With notices. Weights may also name the typologies that a ground-motion model brings."""
    own, weights = dict(scenario.typologies or {}), scenario.rule.weights if scenario.rule else None
    if weights is None:
        return [BuildingClass(name, 1 / len(own), each) for name, each in own.items()] or [
            BuildingClass("building", 1)
        ], []
    brought = [
        name for name, gmpe in find_typologies(scenario.hazard).items() if gmpe.default_imt == scenario.hazard.imt
    ]
    for name in (name for name in weights if name not in (*own, *brought)):
        raise InputError(unknown("class", name, [*own, *brought]), "rule.weights")
    if lacking := [name for name in own if name not in weights]:
        raise InputError(f"lacks {listing(lacking)}; give each class a weight, if only 0", "rule.weights")
    total = sum(weights.values())
    classes = [BuildingClass(name, w / total, own.get(name) or Building(typology=name)) for name, w in weights.items()]
    if abs(total - 1) > 1e-6 and len({*weights.values()}) > 1:
        text = f"The weights of the classes sum to {total:.6g}, and were scaled to 1."
        return classes, [Notice(text, NoticeKind.INPUT, "rule.weights")]
    return classes, []

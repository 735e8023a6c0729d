"""The typologies of a batch: when they are assessed, and the scenario of one of them."""

from collections.abc import Collection, Mapping

from mcrisk.batches.commands import Command
from mcrisk.building.building import Building
from mcrisk.core.errors import InputError, located, unknown
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.formats.scenarios.reader import Document
from mcrisk.hazard.section import find_typologies
from mcrisk.scenario.keys import assign, parts_of
from mcrisk.scenario.rule import Rule
from mcrisk.scenario.scenario import Scenario, unused_sections, vary

_HOW_TO_ASK = (
    "[typologies] is not used here, because the scenario has a [building]. To run every typology instead, give "
    "--typologies (typologies=True in Python), or a column 'typology' in the cases."
)


def list_typologies(
    document: Document, fixed: Mapping[str, object], varied: Collection[str], command: Command, *, asked: bool
) -> list[str] | None:
    """Return the names of the typologies to assess, or None where the batch assesses one building.

    `fixed` are the changes to every case, and `varied` the keys that differ between cases.
    """
    keys = document.keys
    with located(file=document.label):
        for key, value in fixed.items():
            section, *rest = parts_of(key)
            if section in ("typologies", "rule", "stock") and len(rest) <= 2:  # deeper keys add no names
                keys = assign(keys, key, value)
    weights = _read_table(_read_table(keys.get("rule")).get("weights")) if command.uses_rule else {}
    sets_building = any(key.partition(".")[0] == "building" for key in [*fixed, *varied])
    has_building = keys.get("building") is not None or sets_building
    if has_building and not asked and not weights:
        return None
    names = list(_read_table(keys.get("typologies")))
    if _read_table(keys.get("stock")).get("fragility"):  # the fragility model brings further typologies
        names = list(document.scenario(fixed, any_site=True).typologies or ())
    names = list(dict.fromkeys([*names, *weights]))
    return names if names or asked else None


def _read_table(section: object) -> Mapping[str, object]:
    """Return the keys of a section. One of the wrong shape has none, and is refused when the scenario is loaded."""
    if isinstance(section, Rule):
        return dict(section)
    return section if isinstance(section, Mapping) else {}


def select_building(scenario: Scenario, typology: str | None, command: Command) -> Scenario:
    """Return the scenario on which the command gives the result of one typology, or of the building for None."""
    if typology is None and not command.uses_rule:
        return scenario
    # A rule would store a notice on each unused section, although the key of its case does not cover them.
    changes: dict[str, object] = dict.fromkeys(("stock", "typologies", "costs", "uncertain", "study", "map"))
    if typology is None:
        if scenario.rule and scenario.rule.weights:
            changes["rule.weights"] = None
        return vary(scenario, changes)
    building = _find_building(scenario, typology)
    changes["logic_tree"] = [each for each in scenario.logic_tree or () if not each.of_building] or None
    if command.uses_rule:
        # It stays a class, as in a table over classes: its own design is not the rule, and no preset replaces it.
        return vary(scenario, changes | {"typologies": {typology: building}, "rule.weights": {typology: 1.0}})
    return vary(scenario, changes | {"building": building})


def _find_building(scenario: Scenario, typology: str) -> Building:
    own = scenario.typologies or {}
    if typology in own:
        return own[typology]
    of_gmpe = find_typologies(scenario.hazard)
    if typology not in of_gmpe:
        raise InputError(unknown("typology", typology, [*own, *of_gmpe]), "typology")
    return Building(typology=typology)


def list_unused(scenario: Scenario, typology: str | None, command: Command) -> list[Notice]:
    """Return a notice for each part of the scenario that a case of this typology, or of the building, leaves unused."""
    used = ["site", "typologies", *(["rule"] if command.uses_rule else [])]
    notices = unused_sections(scenario, "building", *used)
    if typology is None:
        return [*notices, Notice(_HOW_TO_ASK, NoticeKind.UNUSED, "typologies")] if scenario.typologies else notices
    if scenario.building is not None:
        text = "[building] is not assessed here, because the batch runs the typologies."
        if any(each.of_building for each in scenario.logic_tree or ()):
            text += " The logic tree's sets for [building] do not apply to them."
        notices.append(Notice(text, NoticeKind.UNUSED, "building"))
    if command.uses_rule and scenario.rule and scenario.rule.weights:
        text = "The weights of the classes are not used, because each typology is a case of its own."
        notices.append(Notice(text, NoticeKind.UNUSED, "rule.weights"))
    return notices

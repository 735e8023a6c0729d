"""What makes two cases the same: their key in the store, and their seed."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.batches.commands import Command
from mcrisk.core.result import plain
from mcrisk.hazard.openquake.gmpe_files import LocatedGmpe
from mcrisk.scenario.dependencies import Dependencies, refresh_dependencies
from mcrisk.scenario.scenario import Scenario

_ASSESSED = ("target", "site", "hazard", "building")


def identity(scenario: Scenario, plan: SamplingPlan, command: Command) -> tuple[str, int]:
    """The case's key in the store, and its seed. Neither depends on its name, its position or where its files lie."""
    inputs = {name: plain(getattr(scenario, name)) for name in _ASSESSED}
    if scenario.hazard.tables is not None:
        inputs["hazard"]["tables"] = scenario.hazard.tables.digest
    if scenario.hazard.job is not None:
        inputs["hazard"]["job"] = scenario.hazard.job.digest
    if scenario.hazard.forecast is not None:
        inputs["hazard"]["forecast"] = scenario.hazard.forecast.digest
    inputs |= {name: plain(getattr(scenario, name)) for name in scenario.given("logic_tree", "period")}
    if command.uses_rule:
        inputs |= {name: plain(getattr(scenario, name)) for name in scenario.given("rule", "typologies")}
        inputs["command"] = command.options
    gmpes = [scenario.hazard.gmpe, *(branch_set.values for branch_set in scenario.logic_tree or ())]
    as_written = {str(gmpe): gmpe.written for gmpe in _located_gmpes(gmpes)}
    portable = _replace_texts(inputs, as_written) if as_written else inputs

    def digest(*parts: object) -> str:
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    return digest(portable, asdict(plan))[:32], int(digest(portable, plan.seed)[:12], 16)


def find_dependencies(scenario: Scenario, command: Command, *, same_user_code: bool = False) -> Dependencies:
    """Return what a case depends on besides its key. Under a rule, that includes the analyses behind its typology."""
    dependencies = refresh_dependencies(scenario, same_user_code=same_user_code)
    if not (command.uses_rule and scenario.typologies):
        return dependencies
    (typology,) = scenario.typologies.values()
    fitted = typology.record_uncertainty
    return replace(dependencies, analyses=fitted.digest if fitted else None)


def variant_key(key: str, number: int) -> str:
    """Return the key of a case whose inputs read the same as those of `number` earlier ones, but depend on others."""
    return hashlib.sha256(f"{key} {number}".encode()).hexdigest()[:32] if number else key


def _located_gmpes(value: object) -> Iterator[LocatedGmpe]:
    if isinstance(value, LocatedGmpe):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _located_gmpes(item)


def _replace_texts(value: object, replacements: Mapping[str, str]) -> object:
    if isinstance(value, dict):
        return {replacements.get(key, key): _replace_texts(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [_replace_texts(item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value

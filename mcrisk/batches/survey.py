"""One pass over the cases of a batch, before any is computed."""

from dataclasses import dataclass

from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.batches.cases import Cases
from mcrisk.batches.commands import Command
from mcrisk.batches.identity import find_dependencies, identity, variant_key
from mcrisk.batches.typologies import list_unused
from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice
from mcrisk.rules.terms import code_building, uses_code_building
from mcrisk.scenario.dependencies import new_call
from mcrisk.scenario.scenario import Scenario, find_timeline


@dataclass(frozen=True, slots=True)
class SurveyedCase:
    """`key` names the case in the store. It differs from `input_key` only to tell apart GMPEs of the same name.

    `vs30` is that of its site, which may come from the scenario.
    """

    key: str
    input_key: str
    depends_on: dict[str, str]
    input_notices: tuple[Notice, ...]
    vs30: float | None


class Survey:
    """What identifies each case, or why it cannot be built; and the columns that the cases need."""

    def __init__(self, cases: Cases, plan: SamplingPlan) -> None:
        self.call = new_call()
        self.cases: list[SurveyedCase | InputError] = []
        self.varied: dict[str, None] = {}
        self.states: dict[str, None] = {}
        self.read: dict[str, None] = {}
        self.unused: dict[Notice, None] = {}
        self.has_periods = False
        self._variants: dict[str, list[object]] = {}
        for case in cases:
            self.varied |= dict.fromkeys(key for key in case.varied if key != "name")
            try:
                loaded = case.load()
                scenario = case.narrow(loaded, cases.command)
                self.cases.append(self._identify(scenario, plan, cases.command))
            except InputError as error:
                self.cases.append(InputError(*error.args))  # without its traceback, which holds the whole case
                continue
            self.has_periods |= find_timeline(scenario) is not None
            self.read |= dict.fromkeys(scenario._read)
            self.unused |= dict.fromkeys(list_unused(loaded, case.typology, cases.command))
            self.states |= dict.fromkeys(_name_states(scenario, cases.command))
        if not self.valid_cases:
            raise InputError(*self.cases[0].args)  # type: ignore[union-attr]

    @property
    def valid_cases(self) -> list[SurveyedCase]:
        return [case for case in self.cases if isinstance(case, SurveyedCase)]

    def _identify(self, scenario: Scenario, plan: SamplingPlan, command: Command) -> SurveyedCase:
        dependencies = find_dependencies(scenario, command)
        depends_on = dependencies.describe(self.call)
        input_key, _ = identity(scenario, plan, command)
        # Two functions of one name, or tables of one name in two folders, give the same inputs and other results.
        variant: object = None
        if depends_on:
            # The tables of GMPEs are listed with their weights, since two functions may only have changed places.
            trees = [branch_set.values for branch_set in scenario.logic_tree or ()]
            variant = (depends_on, scenario.hazard.gmpe, trees) if dependencies.functions else depends_on
        variants = self._variants.setdefault(input_key, [])
        if variant not in variants:
            variants.append(variant)
        key = variant_key(input_key, variants.index(variant))
        return SurveyedCase(
            key, input_key, depends_on, scenario._notices, scenario.site.vs30 if scenario.site else None
        )


def _name_states(scenario: Scenario, command: Command) -> list[str]:
    """Return the names of the collapse states of the building that the command assesses."""
    building = scenario.building
    if command.uses_rule and scenario.typologies:
        (building,) = scenario.typologies.values()
    elif command.uses_rule and uses_code_building(scenario):
        building = code_building(scenario)
    states = building and building.states
    return [state.name for state in states] if states else ["CS1", "CS2", "CS3"]

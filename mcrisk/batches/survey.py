"""One pass over the cases of a batch, before any is computed."""

from dataclasses import asdict, dataclass

from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.batches.cases import Cases, identity, variant_key
from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice
from mcrisk.scenario.dependencies import new_call, refresh_dependencies
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, unused_sections


@dataclass(frozen=True, slots=True)
class SurveyedCase:
    """`key` names the case in the store. It differs from `input_key` only to tell apart GMPEs of the same name."""

    key: str
    input_key: str
    depends_on: dict[str, str]
    input_notices: tuple[Notice, ...]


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
                scenario = case.scenario()
                self.cases.append(self._identify(scenario, plan))
            except InputError as error:
                self.cases.append(InputError(*error.args))  # without its traceback, which holds the whole case
                continue
            self.has_periods |= find_timeline(scenario) is not None
            self.read |= dict.fromkeys(scenario._read)
            self.unused |= dict.fromkeys(unused_sections(scenario, *ONE_BUILDING))
            states = scenario.building and scenario.building.states
            self.states |= dict.fromkeys([state.name for state in states] if states else ["CS1", "CS2", "CS3"])
        if not self.valid_cases:
            raise InputError(*self.cases[0].args)  # type: ignore[union-attr]

    @property
    def valid_cases(self) -> list[SurveyedCase]:
        return [case for case in self.cases if isinstance(case, SurveyedCase)]

    def _identify(self, scenario: Scenario, plan: SamplingPlan) -> SurveyedCase:
        dependencies = refresh_dependencies(scenario)
        depends_on = dependencies.describe(self.call)
        input_key, _ = identity(scenario, asdict(plan))
        # Two functions of one name, or tables of one name in two folders, give the same inputs and other results.
        variant: object = None
        if depends_on:
            # The tables of GMPEs are listed with their weights, since two functions may only have changed places.
            trees = [branch_set.values for branch_set in scenario.logic_tree or ()]
            variant = (depends_on, scenario.hazard.gmpe, trees) if dependencies.functions else depends_on
        variants = self._variants.setdefault(input_key, [])
        if variant not in variants:
            variants.append(variant)
        return SurveyedCase(variant_key(input_key, variants.index(variant)), input_key, depends_on, scenario._notices)

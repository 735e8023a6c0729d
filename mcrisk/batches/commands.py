"""The command that a batch runs for each case, and the columns that it adds to the results."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Self

from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.core.errors import InputError, unknown
from mcrisk.rules.calibration import MEASURES, UNKNOWNS

RUN, RULE, CALIBRATE = COMMANDS = ("run", "rule", "calibrate")

_ASSESSMENT = {RULE: "delivered", CALIBRATE: "confirmation"}  # where the JSON of a command holds its assessment
_DESIGN_COLUMNS = {"value": "value", "design_motion": "design_level", "importance_factor": "importance_factor"}
_COLUMNS: dict[str, dict[str, str]] = {
    RUN: {},
    RULE: _DESIGN_COLUMNS | {name: name for name in ("probability_ratio", "risk_ratio", "code_risk_ratio")},
    CALIBRATE: {"solve": "solve", "measure": "measure", "measure_target": "target", **_DESIGN_COLUMNS},
}


@dataclass(frozen=True)
class Command:
    """One of COMMANDS. `solve`, `measure` and `target` are the options of calibrate."""

    name: str = RUN
    solve: str | None = None
    measure: str | None = None
    target: float | None = None

    @classmethod
    def from_options(cls, name: str, solve: str | None, measure: str | None, target: float | None) -> Self:
        """Check a user's options, and return the command with a default for each that is not given."""
        if name not in COMMANDS:
            raise InputError(unknown("command", name, COMMANDS), "command")
        if name != CALIBRATE:
            for key, value in {"solve": solve, "measure": measure, "target": target}.items():
                if value is not None:
                    raise InputError(f"goes with the command 'calibrate', but this batch runs '{name}'", key)
            return cls(name)
        solve = (solve or "median").replace("_", "-")
        measure = (measure or "individual-risk").replace("_", "-")
        for key, choice, known in [("solve", solve, UNKNOWNS), ("measure", measure, MEASURES)]:
            if choice not in known:
                raise InputError(unknown("choice", choice, known), key)
        if target is None and "collapse" in measure:
            raise InputError(f"is missing; give the {measure.replace('-', ' ')} to aim for", "target")
        if target is not None and not 0 < target < (math.inf if measure == "collapse-rate" else 1):
            raise InputError(f"must be a probability or a rate above 0, got {target:g}", "target")
        return cls(name, solve, measure, None if target is None else float(target))

    @property
    def uses_rule(self) -> bool:
        return self.name != RUN

    @property
    def options(self) -> dict[str, object]:
        """The name and the options that are given, as they enter the key of a case."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @property
    def columns(self) -> dict[str, str]:
        """The columns beside those of an assessment, each with its key in the JSON of the command."""
        return _COLUMNS[self.name]

    def check_plan(self, plan: SamplingPlan) -> None:
        """Refuse a way of sampling that the command does not offer."""
        if self.uses_rule and plan.method != "importance":
            problem = f"'{self.name}' uses importance sampling, so it takes neither the direct method nor years"
            raise InputError(problem, "command")

    def find_assessment(self, result: Mapping[str, object]) -> Mapping[str, object]:
        """Return the part of the command's JSON document that is an assessment of the risk."""
        assessment = result[_ASSESSMENT[self.name]] if self.uses_rule else result
        assert isinstance(assessment, Mapping)
        return assessment

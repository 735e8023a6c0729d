"""The risk on each branch of the V7 logic tree."""

from dataclasses import dataclass

from mcrisk.assessment.case import Case, case_of
from mcrisk.core.errors import InputError
from mcrisk.hazard.groningen.tables import NAME, WEIGHTS
from mcrisk.scenario.keys import vary
from mcrisk.scenario.scenario import Scenario


@dataclass(frozen=True)
class BranchRisk:
    """Integrated with one branch set held at one branch, and the others averaged."""

    branch_set: str
    branch: int
    collapse_rate: float
    individual_risk: float


def branch_risks(scenario: Scenario) -> list[BranchRisk]:
    if scenario.hazard.tables is None:
        raise InputError(f"only {NAME} has a logic tree to split by", "branches")
    designed = case_of(scenario)
    is_typology = designed.structure.per_event
    risks = []
    for branch_set, weights in WEIGHTS.items():
        if branch_set in ("fragility", "fatality") and not is_typology:
            continue
        for branch in range(1, len(weights) + 1):
            varied = vary(scenario, {f"hazard.branches.{branch_set}": branch})
            # A building that is designed to the mean hazard keeps its capacity on every branch.
            case = case_of(varied) if is_typology else Case(varied, designed.structure)
            figures = case.integrate()
            risks.append(BranchRisk(branch_set, branch, figures.collapse_rate, figures.individual_risk))
    return risks

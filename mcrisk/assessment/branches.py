"""The risk on each branch of the logic tree, and of a ground-motion model's own."""

from dataclasses import dataclass
from typing import Any

from mcrisk.assessment.case import Case, case_of
from mcrisk.assessment.fractiles import RiskTree
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, COLLAPSE_RATE, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    row_of,
)
from mcrisk.core.errors import InputError
from mcrisk.core.result import plain
from mcrisk.hazard.ground_motion.gmpe import Gmpe
from mcrisk.hazard.section import gmpe_name, gmpes_of
from mcrisk.scenario.logic_tree import SourceModel
from mcrisk.scenario.scenario import vary


@dataclass(frozen=True)
class BranchRisk:
    """Integrated with one branch set held at one branch, and the others averaged.

    `weight` is None in a ground-motion model's own tree, where it may depend on the earthquake.
    """

    branch_set: str
    branch: Any
    collapse_rate: float
    individual_risk: float
    collapse_probability: float
    weight: float | None = None


def integrate_branch_risks(case: Case) -> list[BranchRisk]:
    """A building that is designed to the mean hazard keeps its capacity on every branch."""
    tree, scenario, risks = RiskTree(case), case.scenario, []
    shown = [row_of(COLLAPSE_RATE), row_of(INDIVIDUAL_RISK), row_of(COLLAPSE_PROBABILITY)]
    for each, rows in zip(tree.sets, tree.on_branches() if tree.sets else (), strict=True):
        for value, weight, (rate, risk, chance) in zip(each.values, each.weights, rows[:, shown].tolist(), strict=True):
            risks += [BranchRisk(each.name, _label(value), rate, risk, chance, weight)] if weight else []
    typology = bool(scenario.building and scenario.building.typology)
    for own in (own for gmpe in gmpes_of(scenario.hazard) for own in gmpe.branch_sets(typology=typology)):
        for value in own.values:
            found = case_of(vary(scenario, {own.key: value}), designed_on=case.design_action).integrate()
            risks.append(
                BranchRisk(own.name, value, found.collapse_rate, found.individual_risk, found.collapse_probability)
            )
    if not risks:
        raise InputError(
            "needs a logic tree to split by: [[logic_tree]], a job's, weighted GMPEs, or that of GroningenV7",
            "branches",
        )
    return risks


def _label(value: Any) -> Any:
    if isinstance(value, Gmpe | SourceModel):
        return value.name
    return gmpe_name(value) if callable(value) else plain(value)

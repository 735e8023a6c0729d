"""The risk on each branch of the scenario's logic tree, and on each branch of a GMPE's own tree."""

from dataclasses import dataclass

from mcrisk.assessment.case import Case, build_case
from mcrisk.assessment.risk_tree import RiskTree
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, COLLAPSE_RATE, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import row_of
from mcrisk.core.errors import InputError
from mcrisk.core.result import plain
from mcrisk.hazard.ground_motion.gmpe import Gmpe
from mcrisk.hazard.section import gmpe_name, list_gmpes
from mcrisk.scenario.logic_tree import NamedCurve, SourceModel
from mcrisk.scenario.scenario import vary


@dataclass(frozen=True)
class BranchRisk:
    """The integrated risk with one branch set held at one branch, and the other sets averaged.

    `branch` is the value of the branch, or the name of its model. `weight` is None in a GMPE's own tree, where it may
    depend on the earthquake.
    """

    branch_set: str
    branch: object
    collapse_rate: float
    individual_risk: float
    collapse_probability: float
    weight: float | None = None


def integrate_branch_risks(case: Case) -> list[BranchRisk]:
    """Return the risk on every branch. The building is designed for the mean hazard, and not again for each branch."""
    branch_risks = [*_integrate_scenario_branches(case), *_integrate_gmpe_branches(case)]
    if not branch_risks:
        raise InputError(
            "needs a logic tree to split by: [[logic_tree]], a job's, weighted GMPEs, or that of GroningenV7",
            "branches",
        )
    return branch_risks


def _integrate_scenario_branches(case: Case) -> list[BranchRisk]:
    """Return the risk on each branch of the scenario's logic tree that has a weight."""
    tree = RiskTree(case)
    branch_risks = []
    for branch_set, branch_metrics in zip(tree.branch_sets, tree.integrate_branches(), strict=True):
        for value, weight, metrics in zip(branch_set.values, branch_set.weights, branch_metrics.tolist(), strict=True):
            if not weight:
                continue
            branch_risk = BranchRisk(
                branch_set=branch_set.name,
                branch=label_branch(value),
                collapse_rate=metrics[row_of(COLLAPSE_RATE)],
                individual_risk=metrics[row_of(INDIVIDUAL_RISK)],
                collapse_probability=metrics[row_of(COLLAPSE_PROBABILITY)],
                weight=weight,
            )
            branch_risks.append(branch_risk)
    return branch_risks


def _integrate_gmpe_branches(case: Case) -> list[BranchRisk]:
    """Return the risk on each branch of the GMPEs' own trees. Each branch is integrated as a scenario of its own."""
    scenario = case.scenario
    has_typology = bool(scenario.building and scenario.building.typology)
    branch_risks = []
    for gmpe in list_gmpes(scenario.hazard):
        for branch_set in gmpe.branch_sets(typology=has_typology):
            for value in branch_set.values:
                on_branch = vary(scenario, {branch_set.key: value})
                metrics = build_case(on_branch, designed_on=case.design_action).integrate()
                branch_risk = BranchRisk(
                    branch_set=branch_set.name,
                    branch=value,
                    collapse_rate=metrics.collapse_rate,
                    individual_risk=metrics.individual_risk,
                    collapse_probability=metrics.collapse_probability,
                )
                branch_risks.append(branch_risk)
    return branch_risks


def label_branch(value: object) -> object:
    """Return the value of a branch as JSON can hold it. A model is represented by its name."""
    if isinstance(value, Gmpe | SourceModel | NamedCurve):
        return value.name
    return gmpe_name(value) if callable(value) else plain(value)

"""The notices on the scenario at the medians of its inputs, and at their likely extremes.

No sample uses the values that the scenario has written for the uncertain keys, so those values get no notices.
"""

import re
from collections.abc import Sequence

from mcrisk.assessment.case import Case, build_case, compute_design_action
from mcrisk.assessment.fractiles import Paths
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.risk_tree import RiskTree
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import row_of
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.scenario.scenario import Scenario, vary
from mcrisk.simulation.streams import DEFAULT_SEED
from mcrisk.studies.keys import naming_changes
from mcrisk.studies.variables import LIKELY_ENDS, Variables

_AT_MEDIANS = "With every input at its median: "
_NOTABLE_RISE = 20  # percentage points, of a share that a notice has already given
_NOTABLE_DIFFERENCE = 0.01  # relative, between the risk under the mean hazard and the mean of the paths' risks


def find_median_changes(variables: Variables) -> dict[str, float]:
    """Return the values of the scenario's keys with every input at its median."""
    return variables.changes_at(*variables.at_fractiles([{}]))[0]


def build_varied_case(scenario: Scenario, changes: dict[str, float]) -> Case:
    """Return the case with these changes. Its building is designed on the hazard as written."""
    action = compute_design_action(scenario)
    with naming_changes(changes):
        return build_case(vary(scenario, changes) if changes else scenario, designed_on=action)


def mark_medians(scenario: Scenario, notices: Sequence[Notice]) -> list[Notice]:
    """Return the notices on the scenario at its inputs' medians. Those that may depend on the inputs say so."""
    marked = list(scenario._notices)
    for notice in notices:
        if notice in scenario._notices:
            continue
        if not scenario.uncertain or notice.kind in (NoticeKind.ASSUMPTION, NoticeKind.UNUSED):
            marked.append(notice)
        elif isinstance(notice, Reservation):
            marked.append(Reservation(_AT_MEDIANS + notice, notice.summary, notice.kind, notice.key))
        else:
            marked.append(Notice(_AT_MEDIANS + notice, notice.kind, notice.key))
    return marked


def check_ends(variables: Variables, known: Sequence[Notice]) -> list[Notice]:
    """Return what only the likely extremes of the inputs bring, such as a GMPE outside its range."""
    shares = dict(_split_share(notice.removeprefix(_AT_MEDIANS)) for notice in known)
    worst: dict[str, tuple[int, Notice]] = {}
    for name in variables.names:
        ends = variables.at_fractiles([{name: share} for share in LIKELY_ENDS])
        column = variables.shares.get(name, [name])[0]  # a Dirichlet input is described by its first share
        for value, changes in zip(variables.values_at(*ends)[column], variables.changes_at(*ends), strict=True):
            for notice in check_case(build_varied_case(variables.scenario, changes)):
                gist, share = _split_share(notice)
                is_news = gist not in shares or share >= shares[gist] + _NOTABLE_RISE
                if is_news and notice.key != "building.states" and (gist not in worst or share > worst[gist][0]):
                    text = f"At {column} = {value:.4g}: {notice}"
                    worst[gist] = share, Notice(text, notice.kind, f"uncertain.{name}")
    return [notice for _, notice in worst.values()]


def _split_share(notice: str) -> tuple[str, int]:
    """Return the words of a notice without its numbers, and the percentage with which it starts, or else 0."""
    share = re.match(r"(\d+)%", notice)
    return re.sub(r"[\d.]+", "", notice), int(share[1]) if share else 0


def check_mean_hazard(tree: RiskTree, mean_tree: bool) -> list[Notice]:
    """Return a notice if the individual risk under the mean hazard differs from the mean of the paths' own risks."""
    if not tree.hazard_sets:
        return []
    paths = Paths.through(tree.branch_sets, DEFAULT_SEED)
    if paths.is_sample:  # the sampling error could be mistaken for that difference
        return []
    under_mean_hazard = tree.case.integrate().individual_risk
    mean_of_paths = float(paths.weights @ tree.integrate_paths(paths.positions)[:, row_of(INDIVIDUAL_RISK)])
    if abs(mean_of_paths - under_mean_hazard) <= _NOTABLE_DIFFERENCE * under_mean_hazard:
        return []
    text = (
        "The figures are under the mean hazard, as those of 'mcrisk run' are. "
        if mean_tree
        else "The mean is that of the paths' own risks, whereas 'mcrisk run' and --mean-tree use the mean hazard. "
    )
    text += (
        f"With every input at its median, the individual risk is {under_mean_hazard:.3g} under the mean hazard, and "
        f"the mean of the paths' own risks is {mean_of_paths:.3g}."
    )
    return [Notice(text, NoticeKind.ASSUMPTION, "logic_tree")]

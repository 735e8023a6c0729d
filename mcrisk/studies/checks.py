"""What a study refuses before it starts, and the notices on its inputs and its scope."""

import re
from collections.abc import Sequence
from itertools import combinations, product

from mcrisk.assessment.case import build_case, compute_design_action
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.building.structure import structure_notices
from mcrisk.core.distribution import discrete_outcomes
from mcrisk.core.errors import InputError, listing
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.scenario import Scenario, timeless_model, vary
from mcrisk.scenario.study import keys_varied_by
from mcrisk.studies.inputs import EXTREME
from mcrisk.studies.space import Points
from mcrisk.studies.variables import Variables

_FEWEST_DRAWS = 10  # of each value of a discrete input
_ORDINARY_FRACTILE = 0.37  # away from the median, at which a symmetric input could be a special value such as 0
_CROSSING_DRAWS = 64
_MANY_CROSSINGS = 0.1
_UNBOUNDED = ("normal", "lognormal", "gumbel", "weibull")
_LIMIT = re.compile(r"(less|greater) than (or equal to )?(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def refuse_other_sections(scenario: Scenario) -> None:
    """Refuse an input that does not belong to one building at one site."""
    for name, distribution in (scenario.uncertain or {}).items():
        for key in keys_varied_by(name, distribution):
            if parts_of(key)[0] not in ("site", "hazard", "building"):
                problem = "must be a number of the site, the hazard or the building"
                advice = ". An input with a name of its own needs `keys` or `multiplies`"
                raise InputError(problem + advice if key == name else f"{key} {problem}", f"uncertain.{name}")


def refuse_impossible(variables: Variables) -> None:
    """Try each input at both ends of its range, and each pair at the four corners of theirs."""
    points = [
        dict(zip(chosen, ends, strict=True))
        for size in range(3)
        for chosen in combinations(variables.names, size)
        for ends in product([0.0, 1.0], repeat=size)
    ]
    all_changes = variables.changes_at(*variables.at_fractiles(points, _ORDINARY_FRACTILE))
    for point, changes in zip(points, all_changes, strict=True):
        try:
            vary(variables.scenario, changes)
        except InputError as error:
            raise _explain_impossible(variables, list(point), error) from None


def _explain_impossible(variables: Variables, suspects: list[str], error: InputError) -> InputError:
    uncertain = variables.scenario.uncertain or {}
    owners = [name for name in suspects or uncertain if error.key in keys_varied_by(name, uncertain[name])]
    culprits = suspects or owners or list(uncertain)
    advice = "Narrow the distribution"
    if any(uncertain[name].distribution in _UNBOUNDED for name in culprits):
        advice += (
            f", or truncate it with `lower` and `upper`; without them it must hold to {EXTREME:g} standard deviations"
        )
        limit = _LIMIT.search(error.problem)
        sets_key = any([key.setter] == culprits and not key.factors for key in variables.varied_keys)
        if limit and sets_key:
            side, bound = ("upper", "below") if limit[1] == "less" else ("lower", "above")
            addition = f"`{side} = {float(limit[3]):g}`" if limit[2] else f"`{side}`, with a value {bound} {limit[3]},"
            advice = f"Add {addition} to this input, which truncates its distribution"
    return InputError(
        f"reaches a scenario that is not possible ({error}). {advice}", f"uncertain.{' and '.join(culprits)}"
    )


def describe_averaged_tree(scenario: Scenario, averaged_sets: Sequence[BranchSet[object]]) -> list[Notice]:
    """Return a reservation that names these sets, and each GMPE whose own logic tree is averaged."""
    model = timeless_model(scenario)
    averaged = [f"the set '{branch_set.name}'" for branch_set in averaged_sets]
    gmpes = model.gmpes if isinstance(model, SourceHazard) else ()
    averaged += [f"that of {use.gmpe.name}" for use in gmpes if use.gmpe.branch_sets(typology=False)]
    if not averaged:
        return []
    text = (
        f"The logic tree ({listing(dict.fromkeys(averaged))}) is averaged for each sample of the uncertain inputs. The "
        "spread, the probability of exceeding the target and the sensitivity indices therefore leave out its epistemic "
        "uncertainty, which may be the largest. 'mcrisk run --branches' gives the risk on each branch."
    )
    summary = "The logic tree is averaged, so this spread leaves out its epistemic uncertainty."
    if not averaged_sets:
        summary = "The GMPE's own logic tree is averaged, so this spread leaves out its epistemic uncertainty."
    return [Reservation(text, summary, NoticeKind.ASSUMPTION, "logic_tree")]


def check_rare_values(variables: Variables, draws: int) -> list[Notice]:
    """Return a reservation for each value of a discrete input that is not enumerated, and too rare for the draws."""
    return [
        Reservation(
            f"The value {value:g} of {name} has a weight of {weight:g}, so the {draws:,} samples hold it only about "
            f"{weight * draws:.2g} times. It may still dominate the mean and the variance, and the stated errors do "
            "not show that. Run it as a scenario of its own, or put the values in a logic tree.",
            f"A rare value of {name} may be missed, so the mean and the spread may be far too low.",
            kind=NoticeKind.ACCURACY,
            key=f"uncertain.{name}",
        )
        for name, distribution in (variables.scenario.uncertain or {}).items()
        if distribution.values and name not in variables.enumerated
        for value, weight in zip(*discrete_outcomes(distribution), strict=True)
        if weight * draws < _FEWEST_DRAWS
    ]


def check_ends(variables: Variables, known: list[Notice]) -> list[Notice]:
    """Return what only the likely extremes of the site and the hazard bring, such as a GMPE outside its range."""

    def gist(notice: str) -> str:
        return re.sub(r"[\d.]+", "", notice)

    scenario = variables.scenario
    seen = set(map(gist, known))
    notices: list[Notice] = []
    for name, distribution in (scenario.uncertain or {}).items():
        if all(parts_of(key)[0] == "building" for key in keys_varied_by(name, distribution)):
            continue
        ends = variables.at_fractiles([{name: 0.05}, {name: 0.95}])
        for value, changes in zip(variables.values_at(*ends)[name], variables.changes_at(*ends), strict=True):
            case = build_case(vary(scenario, changes), designed_on=compute_design_action(scenario))
            for notice in check_case(case):
                if gist(notice) not in seen and notice.key != "building.states":
                    notices.append(Notice(f"At {name} = {value:.4g}: {notice}", notice.kind, f"uncertain.{name}"))
                seen.add(gist(notice))
    return notices


def check_crossing_curves(variables: Variables, rows: Points) -> list[Notice]:
    """Return a notice if the inputs make the fragility curves of the collapse states cross in many samples."""
    scenario = variables.scenario
    keys = [varied.key for varied in variables.varied_keys if parts_of(varied.key)[:2] == ["building", "states"]]
    if not keys or len(build_case(scenario).weighted_variants[0][0].structure.stages) < 2:
        return []
    crossings = []
    for changes in variables.changes_at(rows.germs[:, :_CROSSING_DRAWS], rows.positions[:_CROSSING_DRAWS]):
        case = build_case(vary(scenario, {key: changes[key] for key in keys}))
        crossings.append(
            sum(
                weight * any(notice.key == "building.states" for notice in structure_notices(variant.structure))
                for variant, weight in case.weighted_variants
            )
        )
    share = sum(crossings) / len(crossings)
    if share < _MANY_CROSSINGS:
        return []
    text = (
        f"The fragility curves of the collapse states cross in about {round(share, 1):.0%} of the samples. The worst "
        "state reached counts there. If the states share one uncertainty, such as their dispersion, give it as one "
        "input with `keys` or `multiplies`."
    )
    return [Notice(text, NoticeKind.INPUT, "uncertain")]

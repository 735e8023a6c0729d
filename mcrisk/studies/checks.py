"""What a study refuses before it starts, and the notices on its inputs and its scope."""

import json
import re
from collections.abc import Sequence
from itertools import combinations, product

from mcrisk.assessment.case import build_case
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
_BESIDE_MEDIAN = 0.499  # the median itself may be a whole number by chance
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
    _refuse_impossible_medians(variables)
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


def _refuse_impossible_medians(variables: Variables) -> None:
    """Refuse inputs that no narrower distribution would make possible."""
    for share in 0.5, _BESIDE_MEDIAN:
        (changes,) = variables.changes_at(*variables.at_fractiles([{}], share))
        try:
            vary(variables.scenario, changes)
        except InputError as error:
            raise _explain_impossible_median(variables.scenario, changes, error) from None


def _explain_impossible_median(scenario: Scenario, changes: dict[str, float], error: InputError) -> InputError:
    keys = [key for key, value in changes.items() if _is_refused(scenario, {key: value}, error)] or list(changes)
    uncertain = scenario.uncertain or {}
    culprits = [name for name in uncertain if set(keys) & set(keys_varied_by(name, uncertain[name]))]
    problem = str(error)
    states = (scenario.building and scenario.building.states) or ()
    section, field, *_ = *parts_of(keys[0]), ""
    own_keys = [f"building.states.{state.name}.{field}" for state in states if getattr(state, field, None) is not None]
    if section == "building" and own_keys:
        problem = (
            f"each collapse state has its own {field}, so the building has none. Give the input a name of your choice, "
            f"and `keys = {json.dumps(own_keys, ensure_ascii=False)}`"
        )
    return InputError(problem, f"uncertain.{' and '.join(culprits or uncertain)}")


def _is_refused(scenario: Scenario, changes: dict[str, float], error: InputError) -> bool:
    """Return whether these changes alone give this error."""
    try:
        vary(scenario, changes)
    except InputError as own_error:
        return str(own_error) == str(error)
    return False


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

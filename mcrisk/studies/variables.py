"""The inputs of a study: their place in the space that is sampled, and what they change in the scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcrisk.assessment.branches import label_branch
from mcrisk.assessment.fractiles import AVERAGED
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.distribution import Distribution, discrete_outcomes
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.logic_tree import BranchSet
from mcrisk.scenario.scenario import Scenario
from mcrisk.studies.inputs import Input, dirichlet, germ_values, input_of, input_values
from mcrisk.studies.keys import VariedKey, list_varied_keys
from mcrisk.studies.results import Column
from mcrisk.studies.space import Space

LIKELY_ENDS = (0.05, 0.95)  # the fractiles that stand for an input's low and high value
_MOST_COMBINATIONS = 32  # of enumerated inputs, each of which multiplies the evaluations of an expansion
_MOST_COMBINATIONS_ALONE = 1024  # where all inputs are discrete
_LEAST_EIGENVALUE = 1e-9


@dataclass(frozen=True)
class Variables:
    """The inputs of a study. The choices of its space are the `enumerated` inputs, followed by the `branch_sets`.

    `inputs` are those that have germs. `enumerated` has the values and the probabilities of small discrete inputs.
    `shares` has the keys of the shares that each Dirichlet input sets.
    """

    scenario: Scenario
    inputs: dict[str, Input]
    enumerated: dict[str, tuple[Floats, Floats]]
    shares: dict[str, list[str]]
    branch_sets: Sequence[BranchSet[object]]
    varied_keys: list[VariedKey]

    @property
    def names(self) -> list[str]:
        """The names of the `[uncertain]` inputs, as they are ordered there."""
        return list(self.scenario.uncertain or ())

    @property
    def set_names(self) -> list[str]:
        return [f"logic_tree.{branch_set.name}" for branch_set in self.branch_sets]

    @cached_property
    def branches(self) -> list[Ints]:
        """For each set, the positions of the branches that have a weight."""
        return [np.flatnonzero(branch_set.weights) for branch_set in self.branch_sets]

    @cached_property
    def branch_labels(self) -> list[list[str]]:
        """For each set, a different label for each branch that has a weight."""
        all_labels = []
        for branch_set, branches in zip(self.branch_sets, self.branches, strict=True):
            labels = [str(label_branch(branch_set.values[branch])) for branch in branches]
            if len(set(labels)) < len(labels) or max(map(len, labels)) > 80:
                labels = [f"branch {branch + 1}" for branch in branches]
            all_labels.append(labels)
        return all_labels

    @cached_property
    def dimensions(self) -> dict[str, list[int]]:
        """The dimensions of the space that belong to each input and each set."""
        owners = [name for name, item in self.inputs.items() for _ in item.germs] + [*self.enumerated, *self.set_names]
        return {name: [i for i, owner in enumerate(owners) if owner == name] for name in self.names + self.set_names}

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The dimensions that share a pair of Sobol' indices, by its name. Correlated inputs are joined."""
        members = {name: {name} for name in self.dimensions}
        for first, second, _ in _list_correlations(self.scenario):
            joined = members[first] | members[second]
            members |= dict.fromkeys(joined, joined)
        ordered = [[name for name in self.dimensions if name in group] for group in members.values()]
        return {"+".join(group): [i for name in group for i in self.dimensions[name]] for group in ordered}

    @cached_property
    def space(self) -> Space:
        choices = [weights for _, weights in self.enumerated.values()]
        choices += [np.take(each.weights, rows) for each, rows in zip(self.branch_sets, self.branches, strict=True)]
        choices = [weights / weights.sum() for weights in choices]
        return Space(list(self.inputs.values()), choices, list(self.groups.values()), self._build_correlation())

    def _build_correlation(self) -> Floats | None:
        pairs = _list_correlations(self.scenario)
        if not any(correlation for _, _, correlation in pairs):
            return None
        matrix = np.eye(sum(len(item.germs) for item in self.inputs.values()))
        for first, second, correlation in pairs:
            (row,), (column,) = self.dimensions[first], self.dimensions[second]
            matrix[row, column] = matrix[column, row] = correlation
        if np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE:
            raise InputError(
                "contradict each other: their matrix is not positive definite. A pair that is not listed has a "
                "correlation of 0, so list the missing pairs or weaken the others",
                "study.correlations",
            )
        return matrix

    def values_at(self, germs: Floats, positions: Ints) -> dict[str, Floats]:
        """Return each input's values at points with these positions (points, choices). Shares go by their keys."""
        values = dict(zip(self.inputs, input_values(self.space.inputs, germs), strict=True))
        for (name, (outcomes, _)), column in zip(self.enumerated.items(), positions.T, strict=False):
            values[name] = outcomes[column]
        columns: dict[str, Floats] = {}
        for name in self.names:
            columns |= zip(self.shares.get(name, [name]), np.atleast_2d(values[name]), strict=True)
        return columns

    def columns_at(self, germs: Floats, positions: Ints) -> dict[str, Column]:
        """Return the inputs' values, and then the labels of the branches, for the table of samples."""
        columns: dict[str, Column] = {
            name: values.astype(float) for name, values in self.values_at(germs, positions).items()
        }
        of_sets = positions.T[len(self.enumerated) :]
        for name, labels, column in zip(self.set_names, self.branch_labels, of_sets, strict=True):
            columns[name] = np.array(labels)[column]
        return columns

    def changes_at(self, germs: Floats, positions: Ints) -> list[dict[str, float]]:
        """Return for each point the new values of the scenario's keys."""
        columns = {name: values.tolist() for name, values in self.values_at(germs, positions).items()}
        return [self._changes({name: row[i] for name, row in columns.items()}) for i in range(len(positions))]

    def _changes(self, values: Mapping[str, float]) -> dict[str, float]:
        shares = {key: values[key] for keys in self.shares.values() for key in keys}
        return shares | {varied.key: varied.value(values) for varied in self.varied_keys}

    def at_fractiles(self, points: Sequence[Mapping[str, float]], otherwise: float = 0.5) -> tuple[Floats, Ints]:
        """Return the germs and positions of points that give some inputs a fractile. The tree is averaged."""
        germ_count = self.space.germ_count
        uniforms = np.full((germ_count + len(self.enumerated), len(points)), otherwise)
        for column, point in enumerate(points):
            for name, share in point.items():
                uniforms[self.dimensions[name], column] = share
        positions = np.full((len(points), len(self.space.choices)), AVERAGED)
        for column, (_, weights) in enumerate(self.enumerated.values()):
            positions[:, column] = np.searchsorted(np.cumsum(weights)[:-1], uniforms[germ_count + column] - 1e-12)
        return germ_values(self.space.inputs, uniforms[:germ_count]).reshape(germ_count, len(points)), positions


def build_variables(scenario: Scenario, branch_sets: Sequence[BranchSet[object]], outputs: Sequence[str]) -> Variables:
    """Return the inputs of a scenario, together with these sets of its logic tree."""
    uncertain = scenario.uncertain or {}
    _check_correlations(scenario)
    for name in uncertain:
        if name in outputs or name.startswith("logic_tree.") or "+" in name:
            problem = "is the name of an output or a set of the logic tree, or holds a '+'; choose another name"
            raise InputError(problem, f"uncertain.{name}")
    enumerated = _choose_enumerated(scenario)
    inputs: dict[str, Input] = {}
    shares: dict[str, list[str]] = {}
    for name, distribution in uncertain.items():
        if distribution.concentration is not None:
            means = _find_shares(scenario, name, distribution)
            inputs[name] = dirichlet(np.array(list(means.values())), distribution.concentration)
            shares[name] = list(means)
        elif name not in enumerated:
            inputs[name] = input_of(distribution, name)
    if len({tuple(keys) for keys in shares.values()}) < len(shares):
        raise InputError("has two Dirichlet inputs for the same states; remove one", "uncertain")
    varied_keys = list_varied_keys(scenario, [name for name in uncertain if name not in shares])
    return Variables(scenario, inputs, enumerated, shares, branch_sets, varied_keys)


def _list_correlations(scenario: Scenario) -> Sequence[tuple[str, str, float]]:
    return (scenario.study and scenario.study.correlations) or ()


def _check_correlations(scenario: Scenario) -> None:
    uncertain = scenario.uncertain or {}
    pairs: list[set[str]] = []
    for first, second, _ in _list_correlations(scenario):
        for name in first, second:
            if name.startswith("logic_tree."):
                raise InputError(f"names {name}, but the sets of a logic tree are independent", "study.correlations")
            if name not in uncertain:
                raise InputError(unknown("input", name, uncertain), "study.correlations")
            if uncertain[name].concentration is not None:
                raise InputError(f"names {name}, but a Dirichlet input cannot be correlated", "study.correlations")
        if first == second:
            raise InputError(f"correlates {first} with itself; name two different inputs", "study.correlations")
        if {first, second} in pairs:
            raise InputError(f"lists {first} and {second} twice; list each pair once", "study.correlations")
        pairs.append({first, second})


def _choose_enumerated(scenario: Scenario) -> dict[str, tuple[Floats, Floats]]:
    """Return the discrete inputs whose values are all evaluated. Those with the rarest values come first."""
    uncertain = scenario.uncertain or {}
    correlated = {name for first, second, _ in _list_correlations(scenario) for name in (first, second)}
    discrete = {name: discrete_outcomes(d) for name, d in uncertain.items() if d.values and name not in correlated}
    combinations = np.prod([float(len(values)) for values, _ in discrete.values()])
    if len(discrete) == len(uncertain) and combinations <= _MOST_COMBINATIONS_ALONE:
        return discrete
    chosen, count = {}, 1
    for name, (values, weights) in sorted(discrete.items(), key=lambda item: item[1][1].min()):
        if count * len(values) <= _MOST_COMBINATIONS:
            chosen[name] = values, weights
            count *= len(values)
    return chosen


def _find_shares(scenario: Scenario, name: str, distribution: Distribution) -> dict[str, float]:
    """Return the written shares of the states that a Dirichlet input varies, by their keys."""
    buildings = {f"typologies.{label}.states": each for label, each in (scenario.typologies or {}).items()}
    key, *others = getattr(distribution, "keys", None) or [name]
    building = scenario.building if key == "building.states" else buildings.get(key)
    states = (building and building.states) or ()
    shares = {f"{key}.{state.name}.share": state.share or 0.0 for state in states}
    if others or getattr(distribution, "multiplies", None) or len(shares) < 2 or not all(shares.values()):
        problem = 'a Dirichlet distribution is for "building.states" alone, with two or more shares above 0'
        raise InputError(problem, f"uncertain.{name}")
    return shares

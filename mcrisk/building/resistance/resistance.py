"""The section `[building.resistance]`, and the capacity that it gives at any point of standard normal space."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from mcrisk.building.resistance.formula import check_formula, evaluate
from mcrisk.core.arrays import Floats
from mcrisk.core.distribution import Distribution
from mcrisk.core.errors import InputError, located, unknown
from mcrisk.core.model import Frozen, Items, Model, Name, Number, OpenProbability

MAX_VARIABLES = 30
NO_CAPACITY = -60.0  # ln(g), for a result that is negative or undefined: any earthquake exceeds it

Formula = str | Callable[..., ArrayLike]
"""Text, or a function whose keywords are the names of the variables."""


def _check_kind(value: object) -> object:
    if not isinstance(value, str) and not callable(value):
        raise InputError("must be text, in quotes; or in Python, a function of the variables")
    return value


def _as_text(formula: Formula) -> str:
    return formula if isinstance(formula, str) else f"<function {getattr(formula, '__name__', '')}>"


class Variable(Distribution):
    """Its characteristic value, which its partial factor applies to, lies at this `fractile`."""

    fractile: OpenProbability = 0.5

    @model_validator(mode="after")
    def _check_variable(self) -> Self:
        if self.distribution == "dirichlet":
            raise InputError("is for the shares of states, and not for one variable", "distribution")
        return self


class Resistance(Model):
    """A capacity in g. `formula` is text, or a NumPy function that takes the `variables` by name.

    Each of the `correlations` is two names and the correlation of their normal scores.
    """

    formula: Annotated[Formula, PlainValidator(_check_kind), PlainSerializer(_as_text)]
    variables: Annotated[dict[Name, Variable], Field(min_length=1, max_length=MAX_VARIABLES), Frozen]
    correlations: Items[tuple[str, str, Annotated[Number, Field(gt=-1, lt=1)]]] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.formula, str):
            with located(key="formula"):
                check_formula(self.formula, self.variables)
        with located(key="correlations"):
            _mixing(self)
        return self


class BasicVariables:
    """Points have a row for each variable."""

    def __init__(self, resistance: Resistance) -> None:
        self.resistance, self.count = resistance, len(resistance.variables)
        self.discrete_rows = [row for row, variable in enumerate(resistance.variables.values()) if variable.weights]

    @cached_property
    def mixing(self) -> Floats:
        """Turns independent standard normal variables into the scores of these."""
        return _mixing(self.resistance)

    def values(self, points: Floats) -> dict[str, Floats]:
        scores = np.tensordot(self.mixing, points, 1)
        return {
            name: each.at_score(row)
            for (name, each), row in zip(self.resistance.variables.items(), scores, strict=True)
        }

    def ln_capacity(self, points: Floats) -> Floats:
        formula, values = self.resistance.formula, self.values(points)
        with np.errstate(all="ignore"):
            try:
                found = evaluate(formula, values) if isinstance(formula, str) else formula(**values)
                ln_capacity = np.log(np.broadcast_to(found, points.shape[1:]).astype(float, casting="same_kind"))
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"must take arrays of its variables by name, and return one like them: {error}", "formula"
                ) from None
        return np.where(np.isfinite(ln_capacity), np.clip(ln_capacity, NO_CAPACITY, -NO_CAPACITY), NO_CAPACITY)


def _mixing(resistance: Resistance) -> Floats:
    names = list(resistance.variables)
    matrix, seen = np.eye(len(names)), set[frozenset[str]]()
    for *pair, value in resistance.correlations:
        for name in set(pair) - {*names}:
            raise InputError(unknown("variable", name, names))
        if pair[0] == pair[1] or frozenset(pair) in seen:
            raise InputError(f"must name each pair of different variables once, got {pair[0]} and {pair[1]}")
        seen.add(frozenset(pair))
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = value
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError("contradict each other: their matrix is not positive definite") from None

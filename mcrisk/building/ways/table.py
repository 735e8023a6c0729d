"""A capacity as a table of levels, each with its probability of failure."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mcrisk.building.fragility import Fragility, Tabulated
from mcrisk.building.ways import Level, Solve, Way
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Model, NonNegative, Probability


class TableKeys(Model):
    levels: Annotated[Items[NonNegative], Field(min_length=2, max_length=10_000)] | None = None
    probabilities: Items[Probability] | None = None
    no_damage_limit: Level | None = None


def _check(keys: TableKeys) -> None:
    levels, probabilities = keys.levels or (), keys.probabilities or ()
    if len(probabilities) != len(levels):
        raise InputError(f"has {len(probabilities)} values for {len(levels)} levels; match them", "probabilities")
    if (np.diff(levels) <= 0).any():
        raise InputError("must rise from each to the next", "levels")
    for level in np.array(levels[1:])[np.diff(probabilities) < 0]:
        raise InputError(f"falls at level {level:g}; a fragility must never fall", "probabilities")


def _fragility(keys: TableKeys, _: Solve) -> Fragility:
    levels, probabilities, limit = keys.levels or (), keys.probabilities or (), keys.no_damage_limit
    if limit is not None and limit < levels[0]:
        return Tabulated((limit, *levels), (0.0, *probabilities))
    return Tabulated(tuple(levels), tuple(probabilities))


WAYS = [Way("levels", TableKeys, _fragility, _check)]

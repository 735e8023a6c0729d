"""A logic tree is a list of independent branch sets. Every weighted choice between models or values is one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import InputError

T = TypeVar("T")

Path = tuple[tuple[str, int], ...]
"""Part of a way through a tree: the names of some sets, each with the position of one of its branches."""


class OnBranch(NamedTuple, Generic[T]):
    """What holds wherever a way through the tree takes this `path`, as so large a share of the ways do."""

    item: T
    path: Path = ()
    weight: float = 1.0


@dataclass(frozen=True)
class BranchSet(Generic[T]):
    """Rival values of the scenario's `key`, which is dotted as for `--set`. The weights sum to 1."""

    key: str
    values: tuple[T, ...]
    weights: tuple[float, ...]
    title: str = ""

    @property
    def name(self) -> str:
        return self.title or self.key.rpartition(".")[2]

    def __iter__(self) -> Iterator[tuple[T, float]]:
        """Each value that can occur, with its weight."""
        return ((value, weight) for value, weight in zip(self.values, self.weights, strict=True) if weight)

    def held(self, value: T | None) -> "BranchSet[T]":
        """With all the weight on one value, if one is given."""
        return (
            self if value is None else BranchSet(self.key, self.values, tuple(1.0 * (v == value) for v in self.values))
        )

    def weights_at(self, magnitude: FloatOrArray = 0.0) -> Floats:
        """Along the last axis. A set of a ground-motion model may weigh its branches by the earthquake."""
        return np.array(self.weights)

    def pick(self, uniforms: Floats, magnitude: FloatOrArray = 0.0) -> Ints:
        """The position of one branch for each uniform number."""
        return np.asarray(
            (uniforms[..., None] >= np.cumsum(self.weights_at(magnitude), axis=-1)[..., :-1]).sum(axis=-1)
        )


def paths_through(sets: Sequence[BranchSet[T]], most: int, what: str) -> list[OnBranch[tuple[T, ...]]]:
    """Every combination of their values that can occur. These sets all vary `what`."""
    possible = [[i for i, weight in enumerate(each.weights) if weight] for each in sets]
    if (count := math.prod(map(len, possible))) > most:
        raise InputError(f"makes {count:,} variants of {what}; the limit is {most:,}")
    paths = []
    for positions in product(*possible):
        chosen = list(zip(sets, positions, strict=True))
        values, path = tuple(each.values[i] for each, i in chosen), tuple((each.name, i) for each, i in chosen)
        paths.append(OnBranch(values, path, math.prod(each.weights[i] for each, i in chosen)))
    return paths

"""Array types and small numerical helpers."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
FloatOrArray = float | Floats

# Φ underflows beyond this normal score, so it stands for infinity wherever scores are interpolated or squared.
FAR = 38.0


def log(values: ArrayLike) -> Floats:
    """Natural logarithm, with ln 0 = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values), dtype=float)


def midpoints(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def pick(cumulative: Floats, uniform: Floats) -> Ints:
    """Indices drawn in proportion to the steps of a cumulative sum."""
    return np.asarray(np.searchsorted(cumulative[:-1], uniform * cumulative[-1], side="right"))


def distinct_pairs(first: Floats, second: Floats) -> tuple[Floats, Floats, Ints]:
    """Both halves of each distinct pair, and which of those pairs each entry is."""
    pairs, which = np.unique(first + 1j * second, return_inverse=True)  # far quicker than by rows
    return pairs.real, pairs.imag, which


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """With so many items to each owner: the owner of each item, and its number among that owner's, from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def sums_by(groups: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values), dtype=float)


@cache
def normal_quadrature(points: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()

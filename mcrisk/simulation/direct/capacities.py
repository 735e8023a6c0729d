"""Drawing the capacities of a building and its objects, starting from the weakest.

A building takes several independent fractiles. Their lowest is drawn first, by its `rank` among all such lowest
values, so that a strong building can be passed over before the others are drawn.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints

BELOW_ONE = 1 - 2.0**-53


def fractile_count(structure: Structure) -> int:
    """One for the building, one for each object, and one for what their capacities have in common."""
    return 1 + len(structure.objects) + (structure.correlation > 0)


def lowest_score(structure: Structure, rank: Floats) -> Floats:
    """No capacity of a building of this rank has a normal score below it."""
    return np.asarray(np.maximum(ndtri(_lowest(structure, rank)), -1e3) * _stretch(structure) - 1e-9)


def rank_reaching(structure: Structure, score: Floats) -> Floats:
    """The inverse of `lowest_score`: the share of buildings that could have a capacity score below this."""
    return np.asarray(-np.expm1(fractile_count(structure) * log_ndtr(-(score + 1e-9) / _stretch(structure))))


def draw_scores(structure: Structure, rank: Floats, rng: np.random.Generator) -> Floats:
    """Correlated normal scores, the building's in the first row. Any one fractile is the lowest; the rest lie above."""
    count, rho = fractile_count(structure), structure.correlation
    lowest, above = _lowest(structure, rank), rng.random((count, len(rank)))
    above[rng.integers(count, size=len(rank)), np.arange(len(rank))] = 0
    scores = ndtri(np.clip(lowest + (1 - lowest) * above, 1e-300, BELOW_ONE))
    return np.asarray(np.sqrt(rho) * scores[-1] + np.sqrt(1 - rho) * scores[:-1] if rho else scores)


def at_scores(structure: Structure, scores: Floats) -> tuple[Floats, Floats]:
    """ln(capacity) of each stage and of each object: shapes (stages, draws) and (objects, draws)."""
    objects = [curve.ln_capacity(score) for (_, curve), score in zip(structure.objects, scores[1:], strict=True)]
    stages = [curve.ln_capacity(scores[0]) for curve in structure.thresholds]
    return np.array(stages), np.reshape(objects, (len(objects), scores.shape[1]))


def draw_states(structure: Structure, ln_motion: Floats, stages: Floats, rng: np.random.Generator) -> Ints:
    """The collapse state, or -1 where the building stands."""
    stage = (ln_motion >= stages).sum(axis=0) - 1
    passed = rng.random((len(stage), 1)) >= np.cumsum(structure.shares, axis=1)[stage, :-1]
    return np.where(stage >= 0, passed.sum(axis=1), -1)


def _lowest(structure: Structure, rank: Floats) -> Floats:
    return np.asarray(-np.expm1(np.log1p(-rank) / fractile_count(structure)))


def _stretch(structure: Structure) -> float:
    return float(np.sqrt(structure.correlation) + np.sqrt(1 - structure.correlation))

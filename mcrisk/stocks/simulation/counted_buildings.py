"""Rows of many like buildings. They are counted by their outcomes, so the work does not grow with their number."""

import math

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import FAR, Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.simulation.damage import Damage, Draws
from mcrisk.stocks.typologies import TypologyPart

MOST_SINGLES = 100  # in a row; up to about here it is quicker to draw the buildings that might fail
_SHARED_SCORES = np.linspace(-7, 7, 71)  # what a building has in common with its objects
_NO_SPREAD = 1e-9


def cohort_options(inventory: Inventory) -> Ints:
    return np.flatnonzero(inventory.count[inventory.row] > MOST_SINGLES)


def draw_sizes(inventory: Inventory, options: Ints, events: int, rng: np.random.Generator) -> Ints:
    """How many buildings are of each option in each event: a row's options share out its count."""
    rows, first, row = np.unique(inventory.row[options], return_index=True, return_inverse=True)
    left = (inventory.count[rows] + rng.random((events, len(rows)))).astype(int)
    unassigned, sizes = np.ones(len(rows)), np.zeros((events, len(options)), int)
    turn = np.arange(len(options)) - first[row]
    for own in (np.flatnonzero(turn == number) for number in np.unique(turn)):
        probability = inventory.probability[options[own]]
        sizes[:, own] = rng.binomial(left[:, row[own]], probability / np.maximum(unassigned[row[own]], probability))
        left[:, row[own]] -= sizes[:, own]
        unassigned[row[own]] -= probability
    return sizes


class Cohorts:
    """The large rows that may be of one typology."""

    def __init__(self, part: TypologyPart, inventory: Inventory, group_of_row: Ints, correlation: float) -> None:
        self.part, self.correlation = part, correlation
        options = cohort_options(inventory)
        self.columns = np.flatnonzero(np.isin(options, part.options))
        self.rows = inventory.row[options[self.columns]]
        self.site_groups = group_of_row[self.rows]

    @property
    def cost(self) -> int:
        """About how many numbers one event takes."""
        structure = self.part.structure
        groups = math.prod(falling.count + 1 for falling in structure.falling_objects)
        groups *= len(_SHARED_SCORES) if structure.correlation and structure.falling_objects else 1
        return int(len(self.rows) * (len(structure.states) + groups))

    def draw(self, draws: Draws, common: Floats) -> Damage:
        structure, rng = self.part.structure, draws.rng
        ln_motion = draws.ln_motions[self.part.imt][:, self.site_groups].astype(float)
        # Each curve fails where a building's own score is below these limits: shape (curves, pairs of event and row).
        curves = [*structure.thresholds, *(curve for _, curve in structure.objects)]
        shifts = np.r_[np.tile(common[:1], (len(structure.thresholds), 1)), common[1:]]
        limits = np.array([curve.score(ln_motion) for curve in curves]) - shifts[..., None]
        limits = np.clip(limits / max(np.sqrt(1 - self.correlation), _NO_SPREAD), -FAR, FAR).reshape(len(curves), -1)
        reached = ndtr(limits[: len(structure.thresholds)])
        by_state = np.maximum(-np.diff(reached, axis=0, append=0), 0).T @ structure.shares
        sizes = draws.cohort_sizes[:, self.columns].ravel()
        pair, state, buildings = _split(sizes, np.c_[by_state, ndtr(-limits[0])], rng)
        stands = state == len(structure.states)
        outcomes = [(pair[~stands], buildings[~stands], state[~stands], structure.p_death[state[~stands]])]
        if structure.falling_objects:
            pair, buildings, p_inside = self._lose_objects(pair[stands], buildings[stands], limits, rng)
            outcomes.append((pair, buildings, np.full(len(pair), -1), p_inside))
        pair, buildings, state, p_inside = map(np.concatenate, zip(*outcomes, strict=True))
        event, column = np.divmod(pair, len(self.rows))
        return Damage(event, self.rows[column], buildings, state, p_inside)

    def _lose_objects(
        self, pair: Ints, buildings: Ints, limits: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats]:
        """Buildings that stand, divided by the objects that fall. Given their shared score, these are independent."""
        structure = self.part.structure
        tied, free = np.sqrt(structure.correlation), max(np.sqrt(1 - structure.correlation), _NO_SPREAD)
        shared: Floats = np.zeros(len(pair))
        if tied:
            standing = ndtr((tied * _SHARED_SCORES - limits[0, pair, None]) / free) + 1e-300
            group, node, buildings = _split(buildings, standing * np.exp(-(_SHARED_SCORES**2) / 2), rng)
            pair, shared = pair[group], _SHARED_SCORES[node]
        survival = np.ones(len(pair))
        ends = len(structure.thresholds) + np.cumsum([falling.count for falling in structure.falling_objects])
        for falling, end in zip(structure.falling_objects, ends, strict=True):
            falls = ndtr((limits[end - falling.count : end, pair] - tied * shared) / free)
            group, fallen, buildings = _split(buildings, _chances_of_numbers(falls), rng)
            pair, shared, survival = pair[group], shared[group], survival[group] * (1 - falling.p_death) ** fallen
        return pair, buildings, 1 - survival


def _chances_of_numbers(chances: Floats) -> Floats:
    """That none, one and so on of independent things happen: from shape (things, groups) to (groups, things + 1)."""
    numbers = np.eye(len(chances) + 1)[:1]
    for chance in chances[..., None]:
        numbers = numbers * (1 - chance) + np.roll(numbers, 1, axis=1) * chance
    return numbers


def _split(sizes: Ints, chances: Floats, rng: np.random.Generator) -> tuple[Ints, Ints, Ints]:
    """Groups divided over outcomes: for each part that is not empty, its group, its outcome and its size."""
    outcomes = rng.multinomial(sizes, chances / chances.sum(axis=1, keepdims=True))
    group, outcome = np.nonzero(outcomes)
    return group, outcome, outcomes[group, outcome]

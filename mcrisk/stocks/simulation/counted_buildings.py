"""The damage of rows with many identical buildings.

Given the ground motion and the variates of the typology, the buildings of a row are independent. The numbers of
buildings with each outcome are therefore multinomial, and the work does not grow with the size of the row.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import FAR, Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.simulation.damage import STANDING, Damage, EarthquakeBatch
from mcrisk.stocks.typologies import TypologyPart

MAX_SINGLE_BUILDINGS = 100  # in a row; up to about here it is quicker to draw the buildings that might fail
_COMMON_VARIATES = np.linspace(-7, 7, 71)  # values of W in Eq. (1.12), which a building shares with its objects
_MIN_STD = 1e-9  # in place of 0, where the correlation is 1


def find_counted_options(inventory: Inventory) -> Ints:
    """Return the options of the rows that are too large to draw building by building."""
    return np.flatnonzero(inventory.count[inventory.row] > MAX_SINGLE_BUILDINGS)


def draw_option_counts(inventory: Inventory, options: Ints, events: int, rng: np.random.Generator) -> Ints:
    """Return how many buildings have each option in each earthquake: shape (events, options).

    The options of a row share its buildings multinomially, which is drawn as one binomial number after another.
    """
    rows, first_option, row_of_option = np.unique(inventory.row[options], return_index=True, return_inverse=True)
    # A fractional count is rounded up or down at random.
    remaining_buildings = (inventory.count[rows] + rng.random((events, len(rows)))).astype(int)
    remaining_probability = np.ones(len(rows))
    counts = np.zeros((events, len(options)), int)
    place_in_row = np.arange(len(options)) - first_option[row_of_option]
    for place in np.unique(place_in_row):
        columns = np.flatnonzero(place_in_row == place)
        row = row_of_option[columns]
        probability = inventory.probability[options[columns]]
        conditional_probability = probability / np.maximum(remaining_probability[row], probability)
        counts[:, columns] = rng.binomial(remaining_buildings[:, row], conditional_probability)
        remaining_buildings[:, row] -= counts[:, columns]
        remaining_probability[row] -= probability
    return counts


class CountedBuildings:
    """The buildings of the large rows that may have one typology.

    A *pair* is one of these rows in one earthquake, and has the number event · rows + position of the row.
    """

    def __init__(self, part: TypologyPart, inventory: Inventory, site_group_of_row: Ints, correlation: float) -> None:
        self.part = part
        self.typology_correlation = correlation  # ρ_T of Eq. (4.3)
        options = find_counted_options(inventory)
        self.columns = np.flatnonzero(np.isin(options, part.options))  # of `EarthquakeBatch.option_counts`
        self.rows = inventory.row[options[self.columns]]
        self.site_groups = site_group_of_row[self.rows]

    @property
    def cost(self) -> int:
        """About how many numbers one earthquake takes."""
        structure = self.part.structure
        standing_outcomes = math.prod(falling.count + 1 for falling in structure.falling_objects)
        if structure.correlation and structure.falling_objects:
            standing_outcomes *= len(_COMMON_VARIATES)
        return int(len(self.rows) * (len(structure.states) + standing_outcomes))

    def draw(self, batch: EarthquakeBatch, typology_terms: Floats) -> Damage:
        """Return the number of buildings with each outcome.

        `typology_terms` is the first term of Eq. (4.3), of the shape (1 + falling objects, events).
        """
        structure = self.part.structure
        limits = self._failure_limits(batch, typology_terms)
        p_reached = ndtr(limits[: len(structure.thresholds)])
        p_states = np.maximum(-np.diff(p_reached, axis=0, append=0), 0).T @ structure.shares  # Eq. (1.11)
        p_standing = ndtr(-limits[0])
        pair_sizes = batch.option_counts[:, self.columns].ravel()
        pair, state, buildings = _split_groups(pair_sizes, np.c_[p_states, p_standing], batch.rng)

        stands = state == len(structure.states)
        collapse_state = state[~stands]
        collapsed = self._tabulate(pair[~stands], buildings[~stands], collapse_state, structure.p_death[collapse_state])
        if not structure.falling_objects:
            return collapsed
        standing = self._draw_falling_objects(pair[stands], buildings[stands], limits, batch.rng)
        return Damage.concatenate([collapsed, standing])

    def _failure_limits(self, batch: EarthquakeBatch, typology_terms: Floats) -> Floats:
        """Return the value of U_building in Eq. (4.3) below which each curve fails: shape (curves, pairs).

        The curves of the building come first, and then those of its falling objects.
        """
        structure = self.part.structure
        ln_motion = batch.ln_motions[self.part.imt][:, self.site_groups].astype(float)
        curves = [*structure.thresholds, *(curve for _, curve in structure.objects)]
        # One variate drives all the curves of the building itself.
        terms_by_curve = np.r_[np.tile(typology_terms[:1], (len(structure.thresholds), 1)), typology_terms[1:]]
        limits = np.array([curve.variate(ln_motion) for curve in curves]) - terms_by_curve[..., None]
        building_std = max(np.sqrt(1 - self.typology_correlation), _MIN_STD)
        return np.asarray(np.clip(limits / building_std, -FAR, FAR).reshape(len(curves), -1))

    def _draw_falling_objects(self, pair: Ints, buildings: Ints, limits: Floats, rng: np.random.Generator) -> Damage:
        """Return the standing buildings, divided by the objects that fall.

        The buildings are first divided by the common variate W of Eq. (1.12). Given W, the objects are independent.
        """
        structure = self.part.structure
        common_std = np.sqrt(structure.correlation)
        independent_std = max(np.sqrt(1 - structure.correlation), _MIN_STD)
        common: Floats = np.zeros(len(pair))
        if common_std:
            # By Bayes' rule, the density of W in a building that stands is proportional to P(stands | W) · φ(W).
            p_standing = ndtr((common_std * _COMMON_VARIATES - limits[0, pair, None]) / independent_std) + 1e-300
            group, node, buildings = _split_groups(buildings, p_standing * np.exp(-(_COMMON_VARIATES**2) / 2), rng)
            pair = pair[group]
            common = _COMMON_VARIATES[node]

        p_survival = np.ones(len(pair))
        first_curve = len(structure.thresholds)
        for falling in structure.falling_objects:
            curves = slice(first_curve, first_curve + falling.count)
            first_curve = curves.stop
            p_falls = ndtr((limits[curves, pair] - common_std * common) / independent_std)
            group, fallen, buildings = _split_groups(buildings, _poisson_binomial(p_falls), rng)
            pair = pair[group]
            common = common[group]
            p_survival = p_survival[group] * (1 - falling.p_death) ** fallen
        return self._tabulate(pair, buildings, np.full(len(pair), STANDING), 1 - p_survival)

    def _tabulate(self, pair: Ints, buildings: Ints, state: Ints, p_death_inside: Floats) -> Damage:
        event, position = np.divmod(pair, len(self.rows))
        return Damage(event, self.rows[position], buildings, state, p_death_inside)


def _poisson_binomial(p_falls: Floats) -> Floats:
    """Return P(0, 1, ... independent objects fall): from shape (objects, groups) to (groups, objects + 1)."""
    distribution = np.eye(len(p_falls) + 1)[:1]
    for probability in p_falls[..., None]:
        distribution = distribution * (1 - probability) + np.roll(distribution, 1, axis=1) * probability
    return distribution


class _Subgroups(NamedTuple):
    """For each subgroup that is not empty: the group that it comes from, its outcome and its size."""

    group: Ints
    outcome: Ints
    size: Ints


def _split_groups(sizes: Ints, weights: Floats, rng: np.random.Generator) -> _Subgroups:
    """Divide groups of buildings multinomially, in proportion to weights of the shape (groups, outcomes)."""
    counts = rng.multinomial(sizes, weights / weights.sum(axis=1, keepdims=True))
    group, outcome = np.nonzero(counts)
    return _Subgroups(group, outcome, counts[group, outcome])

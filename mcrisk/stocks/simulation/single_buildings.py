"""The damage of buildings that are drawn one by one.

Most buildings cannot fail in a given earthquake, and their capacities are never drawn. As in Eq. (3.1), each building
has a uniform *rank* that fixes its lowest capacity variate. For a given ground motion, Eq. (3.2) gives a rank above
which nothing fails. Only the buildings below that rank, the *candidates*, are drawn, so the result is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import FAR, Bools, Floats, Ints, runs
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.direct import capacities
from mcrisk.stocks.simulation.counted_buildings import MAX_SINGLE_BUILDINGS
from mcrisk.stocks.simulation.damage import STANDING, Damage, EarthquakeBatch
from mcrisk.stocks.typologies import TypologyPart

# The axes of the tables of upper bounds. Coarser steps would cost a few more candidates, and no accuracy.
_LN_MOTIONS = np.arange(-400, 241) * 0.05
_VARIATES = np.arange(-400, 401) * 0.025
_TYPICAL_CANDIDATE_SHARE = 0.2  # of the buildings, in the earthquakes that importance sampling favours
_DRAW_ALL_FROM = 0.3  # from this share of candidates on, it is quicker to draw every building


class _Candidates(NamedTuple):
    """The buildings that might fail, with one entry for each building in each earthquake."""

    event: Ints
    site: Ints  # the position in `SingleBuildings.site_groups`
    building: Ints
    rank: Floats


class SingleBuildings:
    """The buildings of the small rows that may have one typology, numbered in the order of their site groups."""

    def __init__(self, part: TypologyPart, inventory: Inventory, site_group_of_row: Ints, correlation: float) -> None:
        self.part = part
        self.inventory = inventory
        self.typology_correlation = correlation  # ρ_T of Eq. (4.3)

        options = part.options[inventory.count[inventory.row[part.options]] <= MAX_SINGLE_BUILDINGS]
        self.options = options[np.argsort(site_group_of_row[inventory.row[options]], kind="stable")]
        rows = inventory.row[self.options]
        self.option_ends = np.cumsum(np.ceil(inventory.count[rows]).astype(int))  # one past its last building
        self.site_groups, first_options = np.unique(site_group_of_row[rows], return_index=True)
        self.site_starts = np.r_[0, self.option_ends][first_options]  # the first building at each site
        self.site_sizes = np.diff(np.r_[self.site_starts, self.option_ends[-1:]])

        # The options of a row divide the interval from 0 to 1 in proportion to their probabilities.
        cumulative = np.cumsum(inventory.probability) - inventory.probability
        at_row_start = cumulative[np.searchsorted(inventory.row, inventory.row)]
        self.interval_starts = (cumulative - at_row_start)[self.options]

        # Two tables of upper bounds: the capacity variate that a ground motion reaches, and the rank that reaches a
        # variate. The last entry of each is for values beyond its axis.
        variates = np.max([curve.variate(np.r_[_LN_MOTIONS, np.inf]) for curve in part.structure.curves], axis=0)
        self.reached_variates = np.clip(variates, -FAR, FAR).astype(np.float32)
        ranks = capacities.find_rank_for_bound(part.structure, _VARIATES)
        self.max_ranks = np.r_[np.where(ranks < _DRAW_ALL_FROM, ranks, 1.0), 1.0]
        if not correlation:  # then one table leads from the ground motion straight to the rank
            self.max_ranks = self.max_ranks[_round_up_to_grid(self.reached_variates, _VARIATES)]
        # A Poisson number with this mean is at least 1 with the probability `max_ranks`.
        self.mean_hits = -np.log1p(-np.where(self.max_ranks < 1, self.max_ranks, 0))

    @property
    def cost(self) -> int:
        """About how many numbers one earthquake takes."""
        option_sizes = np.diff(self.option_ends, prepend=0)
        return int(_TYPICAL_CANDIDATE_SHARE * self.inventory.probability[self.options] @ option_sizes)

    def draw(self, batch: EarthquakeBatch, typology_terms: Floats) -> Damage:
        """Return the damage of the candidates.

        `typology_terms` is the first term of Eq. (4.3), of the shape (1 + falling objects, events).
        """
        structure = self.part.structure
        rng = batch.rng
        ln_motions = batch.ln_motions[self.part.imt].take(self.site_groups, axis=1)
        event, site, building, rank = self._draw_candidates(ln_motions, typology_terms.min(axis=0), rng)

        option = np.searchsorted(self.option_ends, building, side="right")
        row = self.inventory.row[self.options[option]]
        number_from_end = self.option_ends[option] - building
        kept = self._has_typology(option, row, number_from_end, batch.typology_seeds[event])
        event = event[kept]
        row = row[kept]
        ln_motion = ln_motions[event, site[kept]]

        building_variates = capacities.draw_variates(structure, rank[kept], rng)
        variates = typology_terms[:, event] + np.sqrt(1 - self.typology_correlation) * building_variates  # Eq. (4.3)
        ln_capacities, ln_object_capacities = capacities.compute_ln_capacities(structure, variates)
        state = capacities.draw_states(structure, ln_motion, ln_capacities, rng)

        # Falling objects count only if the building stands, and nobody dies twice: Eq. (1.20).
        p_death_if_fallen = np.array([falling.p_death for falling, _ in structure.objects])
        p_death_by_object = p_death_if_fallen[:, None] * (ln_motion >= ln_object_capacities)
        p_death_if_standing = 1 - (1 - p_death_by_object).prod(axis=0)
        p_death_inside = np.where(state == STANDING, p_death_if_standing, structure.p_death[state])
        return Damage(event, row, np.ones(len(row), int), state, p_death_inside)

    def _draw_candidates(
        self, ln_motions: Floats, lowest_typology_term: Floats, rng: np.random.Generator
    ) -> _Candidates:
        """Select each building independently, with the probability that its rank is low enough to fail."""
        entry = _round_up_to_grid(ln_motions, _LN_MOTIONS)
        if self.typology_correlation:
            building_std = max(np.sqrt(1 - self.typology_correlation), 1e-9)
            reached = (self.reached_variates[entry] - lowest_typology_term[:, None]) / building_std
            entry = _round_up_to_grid(reached, _VARIATES)
        entry = entry.ravel()  # the entry of `max_ranks` for each pair of an event and a site
        site_count = len(self.site_sizes)

        # Hits fall on the buildings as a Poisson process. A building with at least one hit is a candidate.
        cumulative_hits = np.cumsum(self.mean_hits.take(entry).reshape(ln_motions.shape) * self.site_sizes)
        hit_count = rng.poisson(cumulative_hits[-1])
        hit_pair = np.searchsorted(cumulative_hits, np.sort(rng.random(hit_count)) * cumulative_hits[-1], "right")
        hit_member = rng.integers(self.site_sizes[hit_pair % site_count])
        stride = int(self.site_sizes.max()) + 1
        hit_pair, hit_member = np.divmod(np.unique(hit_pair * stride + hit_member), stride)

        # Where the largest rank is 1, every building at the site is a candidate.
        full_pairs = np.flatnonzero(entry >= np.count_nonzero(self.max_ranks < 1))
        position, full_member = runs(self.site_sizes[full_pairs % site_count])

        pair = np.r_[hit_pair, full_pairs[position]]
        event, site = np.divmod(pair, site_count)
        building = self.site_starts[site] + np.r_[hit_member, full_member]
        rank = rng.random(len(pair)) * self.max_ranks[entry[pair]]
        return _Candidates(event, site, building, rank)

    def _has_typology(self, option: Ints, row: Ints, number_from_end: Ints, seeds: NDArray[np.uint64]) -> Bools:
        """Return whether each building has this typology in its earthquake.

        All typologies must use the same uniform number for one building, so it comes from a hash of the earthquake
        and the building. If the count of a row is fractional, one of its buildings exists with that probability.
        """
        uniform = _hash_to_uniform(seeds + (row.astype(np.uint64) << np.uint64(32)) + number_from_end.astype(np.uint64))
        p_exists = np.minimum(self.inventory.count[row] - number_from_end + 1, 1)
        position = uniform / p_exists - self.interval_starts[option]
        return np.asarray((position >= 0) & (position < self.inventory.probability[self.options[option]]))


def _round_up_to_grid(values: Floats, grid: Floats) -> Ints:
    """Return the index of a point of an even grid that is not below each value, or len(grid) beyond its end."""
    # The margin of 0.001 steps keeps the result an upper bound despite rounding.
    position = (values - float(grid[0])) * float(1 / (grid[1] - grid[0])) + 1.001
    return np.asarray(np.clip(position, 0, len(grid), out=position).astype(np.intp))


def _hash_to_uniform(keys: NDArray[np.uint64]) -> Floats:
    """Return a uniform number for each key, by the finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    keys = keys * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((keys ^ (keys >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)

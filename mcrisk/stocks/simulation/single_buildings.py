"""Buildings drawn one by one. Those that cannot fail in an event are never drawn."""

import numpy as np

from mcrisk.core.arrays import FAR, Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.direct import capacities
from mcrisk.stocks.simulation.counted_buildings import MOST_SINGLES
from mcrisk.stocks.simulation.damage import Damage, Draws
from mcrisk.stocks.typologies import TypologyPart

# The axes of the tables of upper bounds. Coarser steps would cost a few more candidates, and no accuracy.
_LEVELS = np.arange(-400, 241) * 0.05
_SCORES = np.arange(-400, 401) * 0.025
_MIGHT_FAIL = 0.2  # about this share of the buildings, in the events that the sampler aims at
_ALL_ABOVE = 0.3  # from this chance on, it is quicker to draw every building


class Singles:
    """The single buildings that may be of one typology, in order of their site group."""

    def __init__(self, part: TypologyPart, inventory: Inventory, group_of_row: Ints, correlation: float) -> None:
        self.part, self.inventory, self.correlation = part, inventory, correlation
        options = part.options[inventory.count[inventory.row[part.options]] <= MOST_SINGLES]
        self.options = options[np.argsort(group_of_row[inventory.row[options]], kind="stable")]
        rows = inventory.row[self.options]
        self.ends = np.cumsum(np.ceil(inventory.count[rows]).astype(int))
        self.site_groups, first = np.unique(group_of_row[rows], return_index=True)
        self.starts = np.r_[0, self.ends][first]
        self.sizes = np.diff(np.r_[self.starts, self.ends[-1:]])
        # A row's options divide the numbers from 0 to 1 between them.
        before = np.cumsum(inventory.probability) - inventory.probability
        self.offsets = (before - before[np.searchsorted(inventory.row, inventory.row)])[self.options]
        # Tables of upper bounds: the score that a motion reaches, and the rank that reaches a score.
        scores = np.max([curve.score(np.r_[_LEVELS, np.inf]) for curve in part.structure.curves], axis=0)
        self.scores = np.clip(scores, -FAR, FAR).astype(np.float32)
        chances = capacities.rank_reaching(part.structure, _SCORES)
        self.chances = np.r_[np.where(chances < _ALL_ABOVE, chances, 1.0), 1.0]
        if not correlation:  # then one table goes from the motion straight to the rank
            self.chances = self.chances[_upper_bin(self.scores, _SCORES)]
        self.marks = -np.log1p(-np.where(self.chances < 1, self.chances, 0))

    @property
    def cost(self) -> int:
        """About how many numbers one event takes."""
        return int(_MIGHT_FAIL * self.inventory.probability[self.options] @ np.diff(self.ends, prepend=0))

    def draw(self, draws: Draws, common: Floats) -> Damage:
        structure, rng, rho = self.part.structure, draws.rng, self.correlation
        ln_motion = draws.ln_motions[self.part.imt].take(self.site_groups, axis=1)
        event, site_group, building, rank = self._candidates(ln_motion, common.min(axis=0), rng)
        option = np.searchsorted(self.ends, building, side="right")
        row = self.inventory.row[self.options[option]]
        real = self._exists(option, row, self.ends[option] - building, draws.salt[event])
        event, row, motion = event[real], row[real], ln_motion[event[real], site_group[real]]
        scores = common[:, event] + np.sqrt(1 - rho) * capacities.draw_scores(structure, rank[real], rng)
        stages, objects = capacities.at_scores(structure, scores)
        state = capacities.draw_states(structure, motion, stages, rng)
        p_objects = np.array([falling.p_death for falling, _ in structure.objects])[:, None] * (motion >= objects)
        p_inside = np.where(state >= 0, structure.p_death[state], 1 - (1 - p_objects).prod(axis=0))
        return Damage(event, row, np.ones(len(row), int), state, p_inside)

    def _candidates(
        self, ln_motion: Floats, common: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Ints, Floats]:
        """The buildings weak enough that they might fail, each with its event, its site group and its rank."""
        table = _upper_bin(ln_motion, _LEVELS)
        if self.correlation:
            reached = (self.scores[table] - common[:, None]) / max(np.sqrt(1 - self.correlation), 1e-9)
            table = _upper_bin(reached, _SCORES)
        table = table.ravel()
        # Buildings that get at least one of a Poisson number of marks are chosen independently, with the right chance.
        cumulative = np.cumsum(self.marks.take(table).reshape(ln_motion.shape) * self.sizes)
        marked = np.searchsorted(cumulative, np.sort(rng.random(rng.poisson(cumulative[-1]))) * cumulative[-1], "right")
        sizes = self.sizes[marked % len(self.sizes)]
        scale = int(self.sizes.max()) + 1
        marked, member = np.divmod(np.unique(marked * scale + rng.integers(sizes)), scale)
        whole = np.flatnonzero(table >= np.count_nonzero(self.chances < 1))
        counts = self.sizes[whole % len(self.sizes)]
        pair = np.r_[marked, np.repeat(whole, counts)]
        member = np.r_[member, np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)]
        event, site_group = np.divmod(pair, len(self.sizes))
        return event, site_group, self.starts[site_group] + member, rng.random(len(pair)) * self.chances[table[pair]]

    def _exists(
        self, option: Ints, row: Ints, number: Ints, salt: np.typing.NDArray[np.uint64]
    ) -> np.typing.NDArray[np.bool_]:
        """Whether a building is of this typology in this event. All typologies must agree, so it comes from a hash.

        The last building of a row with a fractional count exists with that probability.
        """
        width = self.inventory.probability[self.options[option]]
        existing = np.minimum(self.inventory.count[row] - number + 1, 1)
        chance = (
            _hashed(salt + (row.astype(np.uint64) << np.uint64(32)) + number.astype(np.uint64)) / existing
        ) - self.offsets[option]
        return np.asarray((chance >= 0) & (chance < width))


def _upper_bin(values: Floats, grid: Floats) -> Ints:
    """The first grid point at or above each value, and one past the end above them all."""
    position = (values - float(grid[0])) * float(1 / (grid[1] - grid[0])) + 1.001
    return np.asarray(np.clip(position, 0, len(grid), out=position).astype(np.intp))


def _hashed(keys: np.typing.NDArray[np.uint64]) -> Floats:
    """Uniform numbers by the finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    keys = keys * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((keys ^ (keys >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)

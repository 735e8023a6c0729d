"""The paths through a logic tree, and the fractiles of the hazard over them.

A path takes one branch from each branch set. It is held as a row with the position of that branch in each set. The
paths are many, so they are integrated in coarser steps than the mean hazard, and then corrected by `scale_to_mean`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.hazard_integral.tree_curves import compute_tree_curves
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.units import LN_LEVELS
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.site import Site
from mcrisk.simulation.streams import Streams

FRACTILE_SHARES = (0.05, 0.16, 0.5, 0.84, 0.95)
"""The cumulative probabilities of the fractiles that are reported."""

MAX_PATHS = 20_000  # a tree with more paths is sampled
AVERAGED = -1  # in place of a branch's position, it stands for the weighted mean over the set
COARSE_LN_LEVELS = LN_LEVELS[(LN_LEVELS > -12) & (LN_LEVELS < 4)][::10]  # in steps of 0.05

_PATHS_PER_BATCH = 2000  # this limits the memory
_RANDOM_STREAM = 4


@dataclass(frozen=True)
class Paths:
    """Every path through a logic tree, or a sample of them if they are too many.

    `positions` has the shape (paths, branch sets). The `weights` of a sample are equal, and do not sum to 1.
    """

    positions: Ints
    weights: Floats
    is_sample: bool

    @classmethod
    def through(cls, branch_sets: Sequence[BranchSet[object]], seed: int) -> "Paths":
        """Return all the paths that have a weight, or beyond MAX_PATHS a Latin hypercube sample of that size."""
        possible_branches = [np.flatnonzero(branch_set.weights) for branch_set in branch_sets]
        if math.prod(map(len, possible_branches)) <= MAX_PATHS:
            positions = np.array(list(product(*possible_branches)))
            branch_weights = [
                np.take(branch_set.weights, column) for branch_set, column in zip(branch_sets, positions.T, strict=True)
            ]
            return cls(positions, np.prod(branch_weights, axis=0), is_sample=False)
        generator = Streams(seed, _RANDOM_STREAM).generator(0)
        stratum_centres = np.arange(MAX_PATHS) + 0.5
        columns = [branch_set.pick(generator.permutation(stratum_centres) / MAX_PATHS) for branch_set in branch_sets]
        return cls(np.column_stack(columns), np.ones(MAX_PATHS), is_sample=True)

    def find_fractiles(self, values: Floats) -> Floats:
        """Return the fractiles of values with the shape (paths, quantities), in the shape (SHARES, quantities).

        A fractile is the smallest value whose cumulative weight reaches the share.
        """
        shares = (
            np.array(FRACTILE_SHARES) - 1e-9
        )  # a cumulative weight that equals a share must reach it despite rounding
        return np.asarray(np.quantile(values, shares, axis=0, weights=self.weights, method="inverted_cdf"))

    def describe_limits(self, model: HazardModel) -> list[Notice]:
        """Return a notice if the paths are a sample, and one for each GMPE whose own logic tree they leave out."""
        notices = []
        if self.is_sample:
            text = f"The tree is large, so its fractiles are estimated from {MAX_PATHS:,} drawn paths. Its mean is not."
            notices.append(Notice(text, NoticeKind.ACCURACY, "logic_tree"))
        if isinstance(model, CurveHazard):
            return notices
        gmpes_with_tree = dict.fromkeys(use.gmpe.name for use in model.gmpes if use.gmpe.branch_sets(typology=False))
        for name in gmpes_with_tree:
            text = f"The fractiles leave out the spread within {name}, whose own tree is averaged."
            notices.append(Notice(text, NoticeKind.ASSUMPTION, "hazard.gmpe"))
        return notices


def compute_hazard_fractiles(
    model: HazardModel, site: Site | None, ln_levels: Floats, seed: int
) -> tuple[dict[str, RateCurve], list[Notice]]:
    """Return the fractile hazard curves by their share, such as "0.84", and notices about them.

    Each curve has a point at each of `ln_levels`, so its rates there are not interpolated.
    """
    ln_grid = np.union1d(COARSE_LN_LEVELS, ln_levels)
    paths = Paths.through(model.tree, seed)
    path_curves = compute_tree_curves(model, site, ln_grid)
    path_rates = np.vstack([path_curves.rates_on_paths(batch) for batch in split_into_batches(paths.positions)])
    fractile_rates = scale_to_mean(
        paths.find_fractiles(path_rates),
        coarse_mean=path_curves.rates_on_paths(np.full((1, len(model.tree)), AVERAGED))[0],
        fine_mean=compute_site_hazard(model, site).curve.rate(ln_grid),
    )
    curves = {
        f"{share:g}": RateCurve.trimmed(ln_grid, rates)
        for share, rates in zip(FRACTILE_SHARES, fractile_rates, strict=True)
    }
    return curves, paths.describe_limits(model)


def split_into_batches(positions: Ints) -> list[Ints]:
    """Return the paths in batches that are small enough to integrate at once."""
    return [positions[start : start + _PATHS_PER_BATCH] for start in range(0, len(positions), _PATHS_PER_BATCH)]


def scale_to_mean(coarse_values: Floats, *, coarse_mean: Floats, fine_mean: Floats) -> Floats:
    """Return values from the coarse steps, multiplied by the ratio of the finely to the coarsely integrated mean.

    The coarse steps cause nearly the same relative error on every path, so this removes most of that error.
    """
    correction = np.divide(fine_mean, coarse_mean, out=np.ones_like(fine_mean), where=coarse_mean > 0)
    return np.asarray(coarse_values * correction)

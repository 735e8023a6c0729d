"""The risk on the paths of a logic tree: its fractiles, and the branch sets that move it most."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.hazard_integral.tree_curves import TreeCurves, compute_tree_curves
from mcrisk.analytic.risk.risk_integral import MotionBins, compute_consequences, integrate_consequences
from mcrisk.assessment.case import Case
from mcrisk.assessment.convergence import metrics_as_array
from mcrisk.assessment.fractiles import (
    AVERAGED,
    COARSE_LN_LEVELS,
    FRACTILE_SHARES,
    Paths,
    scale_to_mean,
    split_into_batches,
)
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import METRICS, row_of
from mcrisk.building.structure import Part, Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import OnBranch, Path
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import build_hazard_model
from mcrisk.simulation.streams import DEFAULT_SEED

_NOTABLE_DIFFERENCE = 0.01  # relative, between the risk under the mean hazard and the mean of the paths' risks
_STEEP_DISPERSION = 0.25  # five times the step between the coarse levels


@dataclass(frozen=True)
class Choice:
    """The lowest and the highest individual risk among the branches of one set, with the other sets averaged."""

    branch_set: str
    lowest: float
    highest: float


class RiskSpread(NamedTuple):
    """The epistemic spread of the risk. Without a logic tree, `fractiles` and `choices` are None.

    `fractiles` is keyed by the metric's name and then by the share. `choices` has the most influential set first.
    """

    fractiles: dict[str, dict[str, float]] | None
    choices: list[Choice] | None
    notices: list[Notice]


class RiskTree:
    """The risk integral of a case on any path through its logic tree.

    A path has a position for each of the `branch_sets`, which are those of the hazard and then those of the building.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.hazard_sets = build_hazard_model(case.scenario).tree
        self.branch_sets = [*self.hazard_sets, *case.building_branch_sets]

    def integrate_paths(self, positions: Ints) -> Floats:
        """Return the risk metrics on each path: shape (paths, METRICS). A position may be AVERAGED."""
        fine_mean = metrics_as_array(self.case.integrate())[: len(METRICS)]
        mean_path = np.full(len(self.branch_sets), AVERAGED)
        coarse_values = self._integrate_coarsely(np.vstack([mean_path, positions]))
        return scale_to_mean(coarse_values[1:], coarse_mean=coarse_values[0], fine_mean=fine_mean)

    def integrate_branches(self) -> list[Floats]:
        """Return for each set the risk metrics on its branches, with the others averaged: shape (branches, METRICS)."""
        if not self.branch_sets:
            return []
        branch_counts = [len(branch_set.values) for branch_set in self.branch_sets]
        branches = [(column, position) for column, count in enumerate(branch_counts) for position in range(count)]
        positions = np.full((len(branches), len(self.branch_sets)), AVERAGED)
        for row, (column, position) in enumerate(branches):
            positions[row, column] = position
        return np.split(self.integrate_paths(positions), np.cumsum(branch_counts)[:-1])

    def _integrate_coarsely(self, positions: Ints) -> Floats:
        """Return the metrics of each path before their correction, summed over the building's variants: Eq. (1.24)."""
        hazard_positions, building_positions = np.hsplit(positions, [len(self.hazard_sets)])
        metrics_with_parts = [row_of(metric) for metric in METRICS if metric.includes_falling_objects]
        totals = np.zeros((len(positions), len(METRICS)))
        for structure, variant_path, _ in self.case.variants or [OnBranch(self.case.structure)]:
            weights = self._weigh_variant(variant_path, building_positions)
            rows = np.flatnonzero(weights)
            if not len(rows):
                continue
            values = self._integrate_structure(structure, None, hazard_positions[rows])
            for part in structure.parts:
                part_values = self._integrate_structure(part.structure, part, hazard_positions[rows])
                values[:, metrics_with_parts] += part_values[:, [row_of(INDIVIDUAL_RISK)]]
            totals[rows] += weights[rows, None] * values
        return totals

    def _weigh_variant(self, variant_path: Path, building_positions: Ints) -> Floats:
        """Return the weight of one variant of the building on each path.

        Each set contributes a factor. If the path averages the set, that is the weight of the variant's branch.
        Otherwise it is 1 if the path takes that branch, and 0 if it takes another.
        """
        branch_of_variant = dict(variant_path)
        weights = np.ones(len(building_positions))
        for branch_set, column in zip(self.case.building_branch_sets, building_positions.T, strict=True):
            branch = branch_of_variant[branch_set.name]
            weights *= np.where(column == AVERAGED, branch_set.weights[branch], column == branch)
        return weights

    def _integrate_structure(self, structure: Structure, part: Part | None, hazard_positions: Ints) -> Floats:
        """Return Eq. (5.2) for one structure under the hazard of each path: shape (paths, METRICS).

        The paths use coarse bins of ground motion. The consequence h in such a bin is its mean over the fine bins
        within, weighted by their rates under the mean hazard.
        """
        model = self.case.hazard_model(part)
        if model.tree and isinstance(model, CurveHazard):
            return _integrate_given_curves(model, structure, hazard_positions)
        site = self.case.site
        fine_bins = MotionBins.from_curve(compute_site_hazard(model, site).curve, structure.curves)
        fine_consequences = compute_consequences(structure, fine_bins.ln_levels)[: len(METRICS)]
        if not model.tree:  # every path has the same hazard
            return np.tile(integrate_consequences(fine_bins, structure, fine_consequences), (len(hazard_positions), 1))
        assert isinstance(model, SourceHazard) and site is not None

        # A factor on the motions only shifts the levels, so the curves of the paths are shared between all factors.
        ln_edges = COARSE_LN_LEVELS + np.log(model.motion_factor)
        coarse_bin_of = np.maximum(np.searchsorted(ln_edges, fine_bins.ln_levels) - 1, 0)
        bin_count = len(COARSE_LN_LEVELS)
        rates = np.bincount(coarse_bin_of, fine_bins.rates, bin_count)
        weighted = np.array([np.bincount(coarse_bin_of, fine_bins.rates * row, bin_count) for row in fine_consequences])
        at_lower_edges = compute_consequences(structure, ln_edges)[: len(METRICS)]  # for bins without a rate
        consequences = np.where(rates > 0, weighted / np.maximum(rates, 1e-300), at_lower_edges)

        path_curves = integrate_path_curves(model.unscaled or model, site)
        values = [
            integrate_consequences(
                MotionBins.from_edges(ln_edges, path_curves.rates_on_paths(batch)), structure, consequences
            )
            for batch in split_into_batches(hazard_positions)
        ]
        return np.vstack(values)


def _integrate_given_curves(model: CurveHazard, structure: Structure, hazard_positions: Ints) -> Floats:
    """Return Eq. (5.2) under the given curve of each path, in fine bins: shape (paths, METRICS)."""
    knots = np.concatenate([curve.knots for curve in structure.curves])
    ln_edges = np.union1d(model.curve.binned.ln_levels, knots)
    distinct, position_of_path = np.unique(hazard_positions, axis=0, return_inverse=True)
    bins = MotionBins.from_edges(ln_edges, compute_tree_curves(model, None, ln_edges).rates_on_paths(distinct))
    consequences = compute_consequences(structure, bins.ln_levels)[: len(METRICS)]
    return np.asarray(integrate_consequences(bins, structure, consequences)[position_of_path.ravel()])


@lru_cache(maxsize=4)
def integrate_path_curves(model: SourceHazard, site: Site) -> TreeCurves:
    """Return the terms of the hazard curves of all paths, at the coarse levels."""
    return compute_tree_curves(model, site, COARSE_LN_LEVELS)


def compute_risk_spread(case: Case, seed: int) -> RiskSpread:
    """Return the fractiles of each risk metric over the logic tree, and the influence of each branch set."""
    tree = RiskTree(case)
    if not tree.branch_sets:
        return RiskSpread(None, None, [])
    paths = Paths.through(tree.branch_sets, seed)
    path_values = tree.integrate_paths(paths.positions)
    share_names = [f"{share:g}" for share in FRACTILE_SHARES]
    fractiles = {
        metric.name: dict(zip(share_names, values, strict=True))
        for metric, values in zip(METRICS, paths.find_fractiles(path_values).T.tolist(), strict=True)
    }
    notices = [
        *paths.describe_limits(case.hazard_model()),
        *check_coarse_steps(tree),
        *_check_mean_hazard(case, paths, path_values[:, row_of(INDIVIDUAL_RISK)]),
    ]
    return RiskSpread(fractiles, _rank_choices(tree), notices)


def _rank_choices(tree: RiskTree) -> list[Choice]:
    """Return the range of the individual risk in each branch set, in order of falling variance over the branches."""
    choices_with_variance = []
    for branch_set, values in zip(tree.branch_sets, tree.integrate_branches(), strict=True):
        risks = values[:, row_of(INDIVIDUAL_RISK)]
        weights = np.array(branch_set.weights)
        possible_risks = risks[weights > 0]
        choice = Choice(branch_set.name, float(possible_risks.min()), float(possible_risks.max()))
        variance = weights @ (risks - weights @ risks) ** 2
        choices_with_variance.append((choice, variance))
    return [choice for choice, _ in sorted(choices_with_variance, key=lambda pair: -pair[1])]


def check_coarse_steps(tree: RiskTree) -> list[Notice]:
    """Return a notice if both the hazard curves and a fragility curve are too steep for the coarse steps."""
    case = tree.case
    is_smooth = all(curve.effective_dispersion >= _STEEP_DISPERSION for curve in case.structure.curves)
    if is_smooth or not tree.hazard_sets or case.scenario.hazard.truncation is None:
        return []
    text = (
        "The fractiles and branches of the logic tree are integrated in coarse steps. With a truncated residual "
        "and a fragility curve this steep, they can be off by 25% or more; the mean is not affected. To check a "
        "branch, run it as a scenario of its own."
    )
    return [Notice(text, NoticeKind.ACCURACY, "hazard.truncation")]


def _check_mean_hazard(case: Case, paths: Paths, path_risks: Floats) -> list[Notice]:
    """Return a notice if the individual risk under the mean hazard differs from the mean of the paths' own risks.

    The two differ where collapse is frequent, because a probability is not linear in the rates.
    """
    if paths.is_sample:  # the sampling error could be mistaken for that difference
        return []
    under_mean_hazard = case.integrate().individual_risk
    mean_of_paths = float(paths.weights @ path_risks)
    if abs(mean_of_paths - under_mean_hazard) > _NOTABLE_DIFFERENCE * under_mean_hazard:
        text = f"The figures are under the mean hazard. The mean of the paths' own risks is {mean_of_paths:.3g}."
        return [Notice(text, NoticeKind.ASSUMPTION, "logic_tree")]
    return []


def check_mean_hazard_of_period(case: Case, seed: int = DEFAULT_SEED) -> list[Notice]:
    """Return a notice if the mean hazard overstates the collapse probability of a period.

    One path holds for the whole period. The mean hazard ignores that, which matters once collapse is no longer rare.
    """
    if case.timeline is None or len(case.timeline.years) == 1:
        return []
    tree = RiskTree(case.over_period())
    if not tree.hazard_sets:
        return []
    paths = Paths.through(tree.branch_sets, seed)
    under_mean_hazard = tree.case.integrate().collapse_probability
    path_probabilities = tree.integrate_paths(paths.positions)[:, row_of(COLLAPSE_PROBABILITY)]
    mean_of_paths = np.average(path_probabilities, weights=paths.weights)
    if under_mean_hazard - mean_of_paths > _NOTABLE_DIFFERENCE * under_mean_hazard:
        text = (
            "The period's figures are under the mean hazard, which errs on the safe side. The mean of the paths' own "
            f"probabilities of collapse is {mean_of_paths:.3g}."
        )
        return [Notice(text, NoticeKind.ASSUMPTION, "logic_tree")]
    return []

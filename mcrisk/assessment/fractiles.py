"""The spread over a logic tree: fractiles of hazard and of risk, and the choices that move the risk most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.hazard_integral.tree_curves import TreeCurves, tree_curves
from mcrisk.analytic.risk.risk_integral import MotionBins, outcomes, risk_values
from mcrisk.assessment.case import Case
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRIC_NAMED,
    METRICS,
    metrics_by_name,
    row_of,
)
from mcrisk.building.structure import Part, Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.units import LN_LEVELS
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel, branch_sets_of
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import model_of
from mcrisk.simulation.streams import DEFAULT_SEED, Streams

SHARES = (0.05, 0.16, 0.5, 0.84, 0.95)
MOST_PATHS = 20_000

_EDGES = LN_LEVELS[(LN_LEVELS > -12) & (LN_LEVELS < 4)][::10]
_AT_ONCE = 2000  # paths
_MEANS_APART = 0.01
_STEEP = 0.25  # a dispersion, five times the step between the levels of the paths
_STREAM = 4


@dataclass(frozen=True)
class Choice:
    """The least and the most individual risk on the branches of one set, with the other sets averaged."""

    branch_set: str
    lowest: float
    highest: float


@dataclass(frozen=True)
class Paths:
    """A row of positions for each way through a tree; or for a sample of them, where they are too many."""

    positions: Ints
    weights: Floats
    notices: list[str]

    @classmethod
    def through(cls, sets: Sequence[BranchSet[Any]], seed: int) -> "Paths":
        possible = [np.flatnonzero(each.weights) for each in sets]
        if math.prod(map(len, possible)) <= MOST_PATHS:
            positions = np.array(list(product(*possible)))
            weights = [np.take(each.weights, column) for each, column in zip(sets, positions.T, strict=True)]
            return cls(positions, np.prod(weights, axis=0), [])
        rng, strata = Streams(seed, _STREAM).generator(0), np.arange(MOST_PATHS) + 0.5
        positions = np.column_stack([each.pick(rng.permutation(strata) / MOST_PATHS) for each in sets])
        notice = f"The tree is large, so its fractiles are estimated from {MOST_PATHS:,} drawn paths. Its mean is not."
        return cls(positions, np.ones(MOST_PATHS), [notice])

    def fractiles(self, values: Floats) -> Floats:
        """Of each column: the least value whose cumulated weight reaches each of the SHARES."""
        reached = np.array(SHARES) - 1e-9
        return np.asarray(np.quantile(values, reached, axis=0, weights=self.weights, method="inverted_cdf"))

    def notices_on(self, model: HazardModel) -> list[str]:
        if isinstance(model, CurveHazard):
            return list(self.notices)
        own = dict.fromkeys(use.gmpe.name for use in model.gmpes if use.gmpe.branch_sets(typology=False))
        return self.notices + [
            f"The fractiles leave out the spread within {name}, whose own tree is averaged." for name in own
        ]


def compute_hazard_fractiles(
    model: SourceHazard, site: Site, ln_levels: Floats, seed: int
) -> tuple[dict[str, RateCurve], list[str]]:
    """Curves that have a point at each of these levels, and notices."""
    edges, paths = np.union1d(_EDGES, ln_levels), Paths.through(model.tree, seed)
    curves = tree_curves(model, site, edges)
    rates = np.vstack([curves.on(part) for part in _batches(paths.positions)])
    mean = curves.on(np.full((1, len(model.tree)), -1))[0]
    found = paths.fractiles(rates) * _ratio(site_hazard(model, site).curve.rate(edges), mean)
    return {
        f"{share:g}": RateCurve.trimmed(edges, row) for share, row in zip(SHARES, found, strict=True)
    }, paths.notices_on(model)


class RiskTree:
    """The risk metrics of a case on any path through its tree. Its `sets` are the hazard's, and then the building's."""

    def __init__(self, case: Case) -> None:
        self.case, self.of_hazard = case, branch_sets_of(model_of(case.scenario))
        self.sets = [*self.of_hazard, *case.building_sets]

    def on(self, paths: Ints) -> Floats:
        """A row for each row of positions. At -1, a set is averaged."""
        mean, coarse = (
            metrics_by_name(self.case.integrate()),
            self._coarse(np.vstack([np.full(len(self.sets), -1), paths])),
        )
        return np.asarray(coarse[1:] * _ratio(np.array([mean[name] for name in METRIC_NAMED]), coarse[0]))

    def on_branches(self) -> list[Floats]:
        """For each set, a row for each of its branches."""
        held = [(i, branch) for i, each in enumerate(self.sets) for branch in range(len(each.values))]
        paths = np.full((len(held), len(self.sets)), -1)
        for row, (i, branch) in zip(paths, held, strict=True):
            row[i] = branch
        return np.split(self.on(paths), np.cumsum([len(each.values) for each in self.sets])[:-1])

    def _coarse(self, paths: Ints) -> Floats:
        totals, (of_hazard, of_building) = np.zeros((len(paths), len(METRICS))), np.hsplit(paths, [len(self.of_hazard)])
        for structure, path, _ in self.case.variants or [(self.case.structure, (), 1.0)]:
            weights, taken = np.ones(len(paths)), dict(path)
            for each, column in zip(self.case.building_sets, of_building.T, strict=True):
                weights *= np.where(column < 0, each.weights[taken[each.name]], column == taken[each.name])
            if not len(rows := np.flatnonzero(weights)):
                continue
            values = self._values(structure, None, of_hazard[rows])
            for part in structure.parts:
                risk = self._values(part.structure, part, of_hazard[rows])[:, [row_of(INDIVIDUAL_RISK)]]
                values[:, [row_of(metric) for metric in METRICS if metric.includes_falling_objects]] += risk
            totals[rows] += weights[rows, None] * values
        return totals

    def _values(self, structure: Structure, part: Part | None, paths: Ints) -> Floats:
        """On wide bins of motion, in each of which the outcomes are those under the mean hazard."""
        model, site = self.case.hazard_of(part), self.case.site
        fine = MotionBins.of(site_hazard(model, site).curve, structure.curves)
        given = outcomes(structure, fine.ln_levels)[: len(METRICS)]
        if isinstance(model, CurveHazard) or not model.tree or site is None:
            return np.tile(risk_values(fine, structure, given), (len(paths), 1))
        wide = np.maximum(np.searchsorted(_EDGES, fine.ln_levels) - 1, 0)
        sums = np.array([np.bincount(wide, fine.rates * row, len(_EDGES)) for row in [np.ones(len(wide)), *given]])
        given = np.where(
            sums[0] > 0, sums[1:] / np.maximum(sums[0], 1e-300), outcomes(structure, _EDGES)[: len(METRICS)]
        )
        curves = _curves(model, site)
        return np.vstack(
            [risk_values(MotionBins.between(_EDGES, curves.on(own)), structure, given) for own in _batches(paths)]
        )


def compute_risk_spread(
    case: Case, seed: int
) -> tuple[dict[str, dict[str, float]] | None, list[Choice] | None, list[str]]:
    """Fractiles by figure and share, the choices with the most telling first, and notices."""
    tree = RiskTree(case)
    if not tree.sets:
        return None, None, []
    paths = Paths.through(tree.sets, seed)
    values, notices = tree.on(paths.positions), paths.notices_on(case.hazard_of())
    is_smooth = all(curve.effective_dispersion >= _STEEP for curve in case.structure.curves)
    if tree.of_hazard and case.scenario.hazard.truncation is not None and not is_smooth:
        notices.append(
            "The fractiles and branches of the logic tree are integrated in coarse steps. With a truncated residual "
            "and a fragility curve this steep, they can be off by 25% or more; the mean is not affected. To check a "
            "branch, run it as a scenario of its own."
        )
    shares = [f"{share:g}" for share in SHARES]
    fractiles = {
        name: dict(zip(shares, row, strict=True))
        for name, row in zip(METRIC_NAMED, paths.fractiles(values).T.tolist(), strict=True)
    }
    ranked, mean = [], case.integrate().individual_risk
    for each, rows in zip(tree.sets, tree.on_branches(), strict=True):
        risks, weights = rows[:, row_of(INDIVIDUAL_RISK)], np.array(each.weights)
        choice = Choice(each.name, float(risks[weights > 0].min()), float(risks[weights > 0].max()))
        ranked.append((weights @ (risks - weights @ risks) ** 2, choice))
    over_paths = float(paths.weights @ values[:, row_of(INDIVIDUAL_RISK)])
    if not paths.notices and abs(over_paths - mean) > _MEANS_APART * mean:
        notices.append(f"The figures are under the mean hazard. The mean of the paths' own risks is {over_paths:.3g}.")
    return fractiles, [choice for _, choice in sorted(ranked, key=lambda pair: -pair[0])], notices


def check_mean_hazard_of_period(case: Case, seed: int = DEFAULT_SEED) -> list[str]:
    """A path holds for the whole period, which the mean hazard overstates once collapse is no longer rare."""
    if case.timeline is None or len(case.timeline.years) == 1 or not (tree := RiskTree(case.over_period())).of_hazard:
        return []
    paths, mean = Paths.through(tree.sets, seed), tree.case.integrate().collapse_probability
    over_paths = np.average(tree.on(paths.positions)[:, row_of(COLLAPSE_PROBABILITY)], weights=paths.weights)
    return [
        f"The period's figures are under the mean hazard, which errs on the safe side. The mean of the paths' own "
        f"probabilities of collapse is {over_paths:.3g}."
    ] * bool(mean - over_paths > _MEANS_APART * mean)


@lru_cache(maxsize=4)
def _curves(model: SourceHazard, site: Site) -> TreeCurves:
    return tree_curves(model, site, _EDGES)


def _batches(paths: Ints) -> list[Ints]:
    return [paths[i : i + _AT_ONCE] for i in range(0, len(paths), _AT_ONCE)]


def _ratio(fine: Floats, coarse: Floats) -> Floats:
    """Paths are integrated in coarser steps. Their errors are much alike, so that of their mean is taken out."""
    return np.divide(fine, coarse, out=np.ones_like(fine), where=coarse > 0)

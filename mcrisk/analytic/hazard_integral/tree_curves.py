"""The hazard curve λ_p of Eq. (1.23), on any path through the logic tree.

A variant of a source and a GMPE each depend on only a few branch sets. Their rates of exceedance are therefore computed
once, as a term that is labelled with those branches. The curve of a path is the sum of the terms that lie on it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import MomentTable
from mcrisk.analytic.hazard_integral.node_loop import iterate_nodes
from mcrisk.analytic.quadrature.geometries import find_quadrature
from mcrisk.analytic.quadrature.motion_methods import choose_method
from mcrisk.analytic.quadrature.nodes import NodeLayout, Nodes, PathNodes, Quadrature
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import BranchSet, Path
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.rupture_arrays import concatenate_ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard, list_magnitude_variants

_BATCH_SIZE = 50_000  # ruptures
_ANY_BRANCH = -1


@dataclass(frozen=True)
class TreeCurves:
    """The terms of the hazard curves of a logic tree.

    A term counts in full on each path that takes all of its `branches`. A branch is a position in its set, or -1 if
    the term does not depend on that set.
    """

    sets: Sequence[BranchSet[object]]
    branches: Ints  # (terms, sets)
    rates: Floats  # (terms, levels), per year

    def rates_on_paths(self, paths: Ints) -> Floats:
        """Return the annual rates of exceedance on each path, with the shape (paths, levels).

        Each row of `paths` has a position in every branch set. At -1, the rates are the weighted mean over that set.
        """
        weights = np.ones((len(paths), len(self.rates)))
        for branch_set, taken, required in zip(self.sets, paths.T, self.branches.T, strict=True):
            terms = np.flatnonzero(required >= 0)
            branch_weights = np.array(branch_set.weights)[required[terms]]
            weights[:, terms] *= np.where(taken[:, None] < 0, branch_weights, taken[:, None] == required[terms])
        return weights @ self.rates


def compute_tree_curves(model: HazardModel, site: Site | None, ln_levels: Floats) -> TreeCurves:
    """Return the terms of the hazard curves at these levels. Given curves need no site."""
    if isinstance(model, CurveHazard):
        return _tabulate_given_curves(model, ln_levels)
    assert site is not None
    return _integrate_terms(model, site, ln_levels)


def _tabulate_given_curves(model: CurveHazard, ln_levels: Floats) -> TreeCurves:
    """Return one term for each curve, which lies on one branch of every set."""
    paths = [dict(variant.path) for variant in model.variants] or [{}]
    branches = np.array([[path[branch_set.name] for branch_set in model.tree] for path in paths], dtype=int)
    rates = np.array([hazard.curve.rate(ln_levels) for hazard, _ in model.weighted_variants])
    return TreeCurves(model.tree, branches, rates)


def _integrate_terms(model: SourceHazard, site: Site, ln_levels: Floats) -> TreeCurves:
    """Return the terms of the hazard curves at a site, integrated with the coarse steps."""

    def place_nodes(group: Sequence[Quadrature], layout: NodeLayout) -> Iterator[PathNodes]:
        batches = (batch for quadrature in group for batch in quadrature.nodes_on_paths(*site.position, layout))
        if layout.any_shape and not group[0].rates_vary_by_place:
            return _join_small_batches(batches)
        return batches

    motions = build_site_motions(model, site)
    table = MomentTable.of_exceedance(ln_levels, motions[0].residual)
    terms: dict[tuple[int, ...], Floats] = {}
    for batch in iterate_nodes(model, motions, _group_by_paths(model), place_nodes, fine=False):
        source_paths, nodes, rates = batch.nodes
        region = batch.group[0].rupture_set.region
        for gmpe in batch.gmpe_weights:
            if batch.group[0].rates_vary_by_place:
                curves = motions[gmpe].exceedance_rates(nodes.ruptures, rates * nodes.shares, ln_levels)
            else:
                curves = _compute_curves(motions[gmpe], nodes, rates, table, ln_levels)
            for branches, curve in _combine_paths(model.tree, source_paths, curves, model.gmpes[gmpe].paths[region]):
                terms[branches] = terms.get(branches, 0.0) + curve
    term_branches = np.array(list(terms), dtype=int).reshape(len(terms), len(model.tree))
    term_rates = np.reshape(list(terms.values()), (len(terms), len(ln_levels)))
    return TreeCurves(model.tree, term_branches, term_rates)


def _group_by_paths(model: SourceHazard) -> list[list[Quadrature]]:
    """Return groups of the sets that lie in the same region and on the same paths, and so add to the same terms.

    A set whose rates vary by place cannot be joined with others. Those sets come first, each in a group of its own.
    """
    single_sets: list[list[Quadrature]] = []
    groups: dict[tuple[str | None, tuple[Path, ...]], list[Quadrature]] = {}
    for rupture_set in model.ruptures:
        quadrature = find_quadrature(rupture_set)
        if quadrature.rates_vary_by_place:
            single_sets.append([quadrature])
        else:
            paths = tuple(variant.path for variant in list_magnitude_variants(rupture_set))
            groups.setdefault((rupture_set.region, paths), []).append(quadrature)
    return [*single_sets, *groups.values()]


def _compute_curves(motion: GroundMotion, nodes: Nodes, rates: Floats, table: MomentTable, ln_levels: Floats) -> Floats:
    """Return the rates of exceedance by Eq. (1.6), with the shape (paths, levels), from rates by path and magnitude."""
    index = nodes.magnitude_index
    if not choose_method(motion).uses_moments:
        return motion.exceedance_rates(nodes.ruptures, rates[:, index] * nodes.shares, ln_levels)
    ln_median, sigma = motion.ln_median_and_sigma(nodes.ruptures)
    if len(rates) == 1:
        return table.sum_by_group(ln_median, sigma, rates[0, index] * nodes.shares, np.zeros_like(index), 1)
    # The paths differ only in the rates of the magnitudes, so they share the probabilities given the magnitude.
    return rates @ table.sum_by_group(ln_median, sigma, nodes.shares, index, rates.shape[1])


def _combine_paths(
    tree: Sequence[BranchSet[object]],
    source_paths: Sequence[Path],
    curves: Floats,
    gmpe_paths: Iterable[tuple[Path, float]],
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """Yield the branches and the rates of a term for each compatible pair of a source's path and a GMPE's path."""
    for gmpe_path, gmpe_weight in gmpe_paths:
        gmpe_branches = dict(gmpe_path)
        branch_weights = [
            branch_set.weights[gmpe_branches[branch_set.name]]
            for branch_set in tree
            if branch_set.name in gmpe_branches
        ]
        # The weight that the path does not explain is the GMPE's share of a mixture of GMPEs on that path.
        share = gmpe_weight / np.prod(branch_weights)
        for source_path, curve in zip(source_paths, curves, strict=True):
            if all(gmpe_branches.get(name, position) == position for name, position in source_path):
                branches = gmpe_branches | dict(source_path)
                yield tuple(branches.get(branch_set.name, _ANY_BRANCH) for branch_set in tree), share * curve


def _join_small_batches(batches: Iterable[PathNodes]) -> Iterator[PathNodes]:
    """Yield nodes that lie on the same paths in one-dimensional batches, which are worth a call of a GMPE."""
    pending: list[PathNodes] = []
    pending_count = 0
    for batch in batches:
        nodes = batch.nodes.flatten()
        pending.append(batch._replace(nodes=nodes))
        pending_count += len(nodes.shares)
        if pending_count > _BATCH_SIZE:
            yield _join(pending)
            pending = []
            pending_count = 0
    if pending_count:
        yield _join(pending)


def _join(batches: list[PathNodes]) -> PathNodes:
    """Return one batch, in which the magnitudes of the given batches follow each other."""
    offsets = np.cumsum([0] + [batch.rates.shape[1] for batch in batches[:-1]])
    indices = [batch.nodes.magnitude_index + offset for batch, offset in zip(batches, offsets, strict=True)]
    nodes = Nodes(
        ruptures=concatenate_ruptures([batch.nodes.ruptures for batch in batches]),
        magnitude_index=np.concatenate(indices),
        shares=np.concatenate([batch.nodes.shares for batch in batches]),
    )
    return PathNodes(batches[0].paths, nodes, np.hstack([batch.rates for batch in batches]))

"""The hazard curve on any path through the logic tree, as a sum of parts that each lie on a few branches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import Table
from mcrisk.analytic.hazard_integral.one_site import alike
from mcrisk.analytic.quadrature.nodes import Nodes, nodes_of, on_grid
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.logic_tree import BranchSet, Path
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import joined
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.hazard.seismicity.magnitudes import on_common_points
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import motions_at
from mcrisk.hazard.source_hazard import SourceHazard, variants_of

_BATCH = 50_000  # ruptures


@dataclass(frozen=True)
class TreeCurves:
    """Each part counts in full where a path takes all of its `branches`: a position in each set, or -1 for any."""

    sets: Sequence[BranchSet[Any]]
    branches: Ints  # (parts, sets)
    rates: Floats  # (parts, levels)

    def on(self, paths: Ints) -> Floats:
        """A curve for each row of positions. At -1, a set is averaged."""
        weights = np.ones((len(paths), len(self.rates)))
        for each, taken, needed in zip(self.sets, paths.T, self.branches.T, strict=True):
            own = np.flatnonzero(needed >= 0)
            weights[:, own] *= np.where(
                taken[:, None] < 0, np.array(each.weights)[needed[own]], taken[:, None] == needed[own]
            )
        return weights @ self.rates


def tree_curves(model: SourceHazard, site: Site, ln_levels: Floats) -> TreeCurves:
    motions, names = motions_at(model, site), [each.name for each in model.tree]
    table, parts = Table.of_levels(ln_levels, motions[0].residual), defaultdict[tuple[int, ...], Any](float)
    for (resolution, sectors), numbers in alike(motions, fine=False).items():
        # Sets that lie on the same paths add up to the same parts.
        groups: dict[tuple[str | None, tuple[Path, ...]], list[Any]] = defaultdict(list)
        for each in model.ruptures:
            if isinstance(each, GridRuptures):
                paths, by_cell = zip(*each.on_branches(), strict=True)
                nodes, rates = on_grid(each, list(by_cell), *site.position, resolution, sectors)
                for i in (i for i in numbers if model.weights[each.region][i]):
                    curves = motions[i].exceedance_rates(nodes.ruptures, rates * nodes.shares, ln_levels)
                    _add(parts, model, paths, model.gmpes[i].paths[each.region], curves)
                continue
            variants, paths, _ = zip(*variants_of(each), strict=True)
            magnitudes, rates = on_common_points(variants, resolution.step_for(each))
            groups[each.region, paths].append((nodes_of(each, magnitudes, *site.position, resolution, sectors), rates))
        for (region, paths), sets in groups.items():
            own = [i for i in numbers if model.weights[region][i]]
            for nodes, rates in _batched(sets, flat=isinstance(motions[numbers[0]], LognormalMotion)) if own else ():
                for i in own:
                    curves = _curves(motions[i], nodes, rates, table, ln_levels)
                    _add(parts, model, paths, model.gmpes[i].paths[region], curves)
    branches = np.array(list(parts), dtype=int).reshape(len(parts), len(names))
    return TreeCurves(model.tree, branches, np.reshape(list(parts.values()), (len(parts), len(ln_levels))))


def _add(
    parts: dict[tuple[int, ...], Any],
    model: SourceHazard,
    paths: Sequence[Path],
    of_gmpe: list[tuple[Path, float]],
    curves: Floats,
) -> None:
    """What its path does not explain of a GMPE's weight is its share of a mix on that path."""
    for own, weight in of_gmpe:
        taken = dict(own)
        share = weight / np.prod([each.weights[taken[each.name]] for each in model.tree if each.name in taken])
        for path, curve in zip(paths, curves, strict=True):
            if all(taken.get(name, position) == position for name, position in path):
                both = taken | dict(path)
                parts[tuple(both.get(each.name, -1) for each in model.tree)] += share * curve


def _batched(sets: list[tuple[Iterator[Nodes], Floats]], *, flat: bool) -> Iterator[tuple[Nodes, Floats]]:
    """With the rates of their magnitudes, in a row for each variant."""
    waiting: list[tuple[Nodes, Floats]] = []
    count = 0
    for nodes, rates in ((nodes, rates) for parts, rates in sets for nodes in parts):
        if not flat:
            yield nodes, rates
            continue
        waiting.append((nodes.flat(), rates))
        if (count := count + len(waiting[-1][0].size)) > _BATCH:
            yield _joined(waiting)
            waiting, count = [], 0
    yield from [_joined(waiting)] if count else ()


def _joined(parts: list[tuple[Nodes, Floats]]) -> tuple[Nodes, Floats]:
    offsets = np.cumsum([0] + [rates.shape[1] for _, rates in parts])
    size = np.concatenate([nodes.size + offset for (nodes, _), offset in zip(parts, offsets, strict=False)])
    ruptures, shares = joined([nodes.ruptures for nodes, _ in parts]), np.concatenate([n.shares for n, _ in parts])
    return Nodes(ruptures, size, shares), np.hstack([rates for _, rates in parts])


def _curves(motion: GroundMotion, nodes: Nodes, rates: Floats, table: Table, ln_levels: Floats) -> Floats:
    if not isinstance(motion, LognormalMotion):
        return motion.exceedance_rates(nodes.ruptures, rates[:, nodes.size] * nodes.shares, ln_levels)
    ln_median, sigma = motion.typical(nodes.ruptures)
    if len(rates) == 1:
        return table.summed(ln_median, sigma, rates[0, nodes.size] * nodes.shares, np.zeros_like(nodes.size), 1)
    return rates @ table.summed(ln_median, sigma, nodes.shares, nodes.size, rates.shape[1])

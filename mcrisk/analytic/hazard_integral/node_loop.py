"""The sum of Eq. (1.6) at one site: the loop over GMPEs, regions, sets of ruptures and quadrature nodes.

The hazard curve, the curves of a logic tree, the disaggregation and the conditional spectrum all run through
`iterate_nodes`. They differ in which sets they take together, and in what they add up for each batch of nodes.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mcrisk.analytic.quadrature.geometries import find_quadrature
from mcrisk.analytic.quadrature.motion_methods import choose_layout
from mcrisk.analytic.quadrature.nodes import NodeLayout, Quadrature
from mcrisk.analytic.quadrature.zones import place_point_sources
from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.rupture_arrays import Ruptures, concatenate_ruptures
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard

T = TypeVar("T")

_BATCH_SIZE = 30_000  # ruptures: enough to be worth a call of a GMPE, and few enough for the processor's cache


class RatedRuptures(NamedTuple):
    """The ruptures of some nodes, and their annual rates."""

    ruptures: Ruptures
    rates: Floats


class NodeBatch(NamedTuple, Generic[T]):
    """Nodes from one group of sets, and the GMPEs that are to be evaluated on them.

    `gmpe_weights` has the logic-tree weight of each of those GMPEs in the group's region, under the GMPE's number.
    """

    nodes: T
    group: Sequence[Quadrature]
    gmpe_weights: dict[int, float]


def iterate_nodes(
    model: SourceHazard,
    motions: Sequence[GroundMotion],
    groups: Sequence[Sequence[Quadrature]],
    place_nodes: Callable[[Sequence[Quadrature], NodeLayout], Iterator[T]],
    *,
    fine: bool,
) -> Iterator[NodeBatch[T]]:
    """Yield batches that together hold every node of every set once for each GMPE that applies to it.

    `motions` are the model's GMPEs at the site. GMPEs that need the same layout share their nodes. The sets of each of
    the `groups` must lie in one region, and `place_nodes` yields their nodes. The order of the groups is the order of
    summation.
    """
    gmpes_by_layout: dict[NodeLayout, list[int]] = {}
    for gmpe, motion in enumerate(motions):
        gmpes_by_layout.setdefault(choose_layout(motion, fine=fine), []).append(gmpe)
    for layout, gmpes in gmpes_by_layout.items():
        for group in groups:
            weights = model.weights[group[0].rupture_set.region]
            gmpe_weights = {gmpe: weights[gmpe] for gmpe in gmpes if weights[gmpe]}
            if not gmpe_weights:
                continue
            for nodes in place_nodes(group, layout):
                yield NodeBatch(nodes, group, gmpe_weights)


def group_by_region(model: SourceHazard) -> list[list[Quadrature]]:
    """Return the quadratures of the model's sets, in one group for each tectonic region."""
    groups: dict[str | None, list[Quadrature]] = {}
    for rupture_set in model.ruptures:
        groups.setdefault(rupture_set.region, []).append(find_quadrature(rupture_set))
    return list(groups.values())


def place_rated_nodes(site: Site, group: Sequence[Quadrature], layout: NodeLayout) -> Iterator[RatedRuptures]:
    """Yield the nodes of some sets with their annual rates. Small sets are joined if the layout allows any shape."""
    point_sources: list[RuptureSet] = []
    pending: list[RatedRuptures] = []
    pending_count = 0
    for quadrature in group:
        if layout.any_shape and quadrature.is_point_source:
            point_sources.append(quadrature.rupture_set)
            continue
        magnitudes, magnitude_rates = layout.resolution.magnitude_nodes(quadrature.rupture_set)
        for nodes in quadrature.nodes_at_site(magnitudes, *site.position, layout):
            if not (layout.any_shape and quadrature.joins_batches):
                yield RatedRuptures(nodes.ruptures, magnitude_rates[nodes.magnitude_index] * nodes.shares)
                continue
            nodes = nodes.flatten()
            pending.append(RatedRuptures(nodes.ruptures, magnitude_rates[nodes.magnitude_index] * nodes.shares))
            pending_count += len(nodes.shares)
            if pending_count > _BATCH_SIZE:
                yield from _rebatch(pending)
                pending = []
                pending_count = 0
    if pending_count:
        yield from _rebatch(pending)
    for ruptures, rates in place_point_sources(point_sources, *site.position, layout.resolution):
        yield from _rebatch([RatedRuptures(ruptures, rates)])


def _rebatch(batches: list[RatedRuptures]) -> Iterator[RatedRuptures]:
    """Join one-dimensional batches, and yield them again in batches of at most twice the usual size."""
    ruptures = concatenate_ruptures([batch.ruptures for batch in batches])
    rates = np.concatenate([batch.rates for batch in batches])
    for start in range(0, len(rates), 2 * _BATCH_SIZE):
        rows = np.s_[start : start + 2 * _BATCH_SIZE]
        yield RatedRuptures(ruptures.map_arrays(itemgetter(rows)), rates[rows])

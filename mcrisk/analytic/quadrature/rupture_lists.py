"""The quadrature of a list of fixed ruptures. Each rupture is one node, so Eq. (1.6) is an exact sum."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.quadrature.nodes import NodeLayout, Nodes, Quadrature, apply_distance_limit, split_sites
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.rupture_list import RuptureList

_PAIRS_AT_ONCE = 200_000  # of a rupture and a site, which bounds the memory


@dataclass(frozen=True)
class ListQuadrature(Quadrature):
    """One node for each rupture of a list.

    The ruptures are found from the magnitudes that are asked for. A rupture whose magnitude has been cut from the
    magnitude-frequency distribution therefore has no node.
    """

    rupture_set: RuptureList

    @property
    def joins_batches(self) -> bool:
        return True

    def _place_nodes(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        numbers, magnitude_index = self.rupture_set.match_magnitudes(magnitudes)
        site = np.array([lon]), np.array([lat])
        if layout.any_shape:
            yield from self._measure(numbers, magnitude_index, *site)
            return
        # The model needs a column of magnitudes and a row of epicentres, and each magnitude has its own epicentres.
        for index in np.unique(magnitude_index):
            has_magnitude = magnitude_index == index
            column = np.array([[index]])
            for nodes in self._measure(numbers[has_magnitude], magnitude_index[has_magnitude], *site):
                row = nodes.flatten()
                if len(row.shares):
                    yield Nodes(row.ruptures._replace(magnitude=magnitudes[column]), column, row.shares)

    def nodes_at_sites(
        self, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
    ) -> Iterator[tuple[Ints, Iterator[Nodes]]]:
        numbers, magnitude_index = self.rupture_set.match_magnitudes(magnitudes)
        for sites in split_sites(np.arange(len(lon))):
            yield sites, self._measure(numbers, magnitude_index, lon[sites], lat[sites])

    def _measure(self, numbers: Ints, magnitude_index: Ints, lon: Floats, lat: Floats) -> Iterator[Nodes]:
        """Yield the nodes of the ruptures with these numbers, in arrays of shape (ruptures, sites)."""
        batch_size = _PAIRS_AT_ONCE // len(lon)
        for start in range(0, len(numbers), batch_size):
            batch = np.s_[start : start + batch_size]
            ruptures = self.rupture_set.seen(numbers[batch], lon, lat)
            shares = apply_distance_limit(self.rupture_set, ruptures, self.rupture_set.shares[numbers[batch], None])
            yield Nodes(ruptures, magnitude_index[batch, None], shares)

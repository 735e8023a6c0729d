"""Quadrature nodes, and what the hazard integral asks of every rupture geometry.

The quadrature replaces the integrals of Eq. (1.6) by a sum over nodes. A node is one rupture, as a site sees it. Its
annual rate is the rate of its magnitude, which stands for the source's rate times f_s(m) dm,
times its share, which stands for f_s(r | m) dr.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import ClassVar, NamedTuple

import numpy as np

from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.analytic.quadrature.rings import Rings
from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.logic_tree import Path
from mcrisk.hazard.magnitudes import build_common_quadrature
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.source_hazard import list_magnitude_variants

_SITES_AT_ONCE = 40  # few enough for their nodes to stay in the processor's cache


@dataclass(frozen=True)
class Nodes:
    """Quadrature nodes, in arrays that broadcast together.

    `magnitude_index` is the position of each node's magnitude among the magnitudes of the quadrature. `shares` is the
    node's share of the earthquakes of that magnitude.
    """

    ruptures: Ruptures
    magnitude_index: Ints
    shares: Floats

    def flatten(self) -> "Nodes":
        """Return the nodes in one-dimensional arrays, without those whose share is zero."""
        shape = self.ruptures.shape
        magnitude_index = np.broadcast_to(self.magnitude_index, shape).ravel()
        shares = np.broadcast_to(self.shares, shape).ravel()
        kept = np.s_[:] if shares.all() else np.flatnonzero(shares)
        return Nodes(self.ruptures.flatten().map_arrays(itemgetter(kept)), magnitude_index[kept], shares[kept])


@dataclass(frozen=True)
class NodeLayout:
    """How the nodes around one site must be arranged.

    With `any_shape`, the ground-motion model accepts arrays of any shape. Otherwise it needs a column of magnitudes
    and a row of epicentres. Each ring of point ruptures has `sectors` directions, and rings also end at the distances
    `ring_breaks`, in km.
    """

    resolution: Resolution
    sectors: int = 1
    any_shape: bool = True
    ring_breaks: tuple[float, ...] = ()


class PathNodes(NamedTuple):
    """Nodes with their annual rates on each of some `paths` through the logic tree.

    `rates` has the shape (paths, magnitudes). If the rates vary by place, it has the shape (paths, magnitudes,
    epicentres). In both cases they have yet to be multiplied by the shares of the nodes.
    """

    paths: tuple[Path, ...]
    nodes: Nodes
    rates: Floats


@dataclass(frozen=True)
class Quadrature(ABC):
    """The quadrature of one set of ruptures: at one site, at many sites, and on the paths of a logic tree.

    Each rupture geometry has a subclass, which is listed in `geometries.py`. A subclass must implement `_place_nodes`.
    The other methods work for any geometry, and are overridden where there is a faster way.
    """

    rupture_set: RuptureSet

    rates_vary_by_place: ClassVar[bool] = False
    """Whether each place has a magnitude-frequency distribution of its own."""

    @abstractmethod
    def _place_nodes(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        """Yield the nodes for a site that the ruptures may reach, with the maximum distance applied to the shares."""

    def nodes_at_site(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        """Yield the nodes of these magnitudes for one site."""
        if self.rupture_set.may_reach(lon, lat):
            yield from self._place_nodes(magnitudes, lon, lat, layout)

    def nodes_at_sites(
        self, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
    ) -> Iterator[tuple[Ints, Iterator[Nodes]]]:
        """Yield the numbers of some of the sites at a time, and their nodes.

        If several sites share their nodes, the last axis of the nodes runs over those sites.
        """
        for site in range(len(lon)):
            yield np.array([site]), self.nodes_at_site(magnitudes, lon[site], lat[site], NodeLayout(resolution))

    def nodes_on_paths(self, lon: float, lat: float, layout: NodeLayout) -> Iterator[PathNodes]:
        """Yield the nodes for one site, with their rates on each path that the set lies on."""
        distributions, paths, _ = zip(*list_magnitude_variants(self.rupture_set), strict=True)
        magnitudes, rates = build_common_quadrature(
            distributions, layout.resolution.magnitude_step_for(self.rupture_set)
        )
        for nodes in self.nodes_at_site(magnitudes, lon, lat, layout):
            yield PathNodes(paths, nodes, rates)

    @property
    def is_point_source(self) -> bool:
        """Whether all ruptures are points below one epicentre, so that many such sets can be integrated together."""
        return False

    @property
    def joins_batches(self) -> bool:
        """Whether the nodes are flattened and joined with those of other sets before a GMPE is evaluated.

        Point ruptures over an area are not, unless a maximum distance removes some of them. A GMPE is faster on their
        column of magnitudes and row of distances.
        """
        rupture_set = self.rupture_set
        return rupture_set.finite or rupture_set.limit is not None or len(rupture_set.outline) == 1

    def suits_sector_table(self, lat: Floats) -> bool:
        """Return whether finite ruptures can be tabulated by ring and sector, for sites at these latitudes."""
        return False


class RingFactors(NamedTuple):
    """The rates of point ruptures as a sum of terms, each of which is a rate by magnitude times a share by place.

    `rates` has the shape (terms, magnitudes). `compute_shares` takes the rings and the longitudes and latitudes of
    sites, and returns an array of shape (sites, terms × epicentres).
    """

    magnitudes: Floats
    rates: Floats
    compute_shares: Callable[[Rings, Floats, Floats], Floats]


class RingQuadrature(Quadrature):
    """A quadrature whose point ruptures can be put on rings that are the same for all sites."""

    @abstractmethod
    def factorise(self, magnitude_step: float, hinge_magnitudes: tuple[float, ...]) -> RingFactors:
        """Return the rates as factors by magnitude and by place.

        If `hinge_magnitudes` are given, the ground-motion model is costly, and is smooth between them.
        """


def apply_distance_limit(
    rupture_set: RuptureSet, ruptures: Ruptures, shares: FloatOrArray, widths: FloatOrArray = 0.0
) -> Floats:
    """Return the shares of nodes, without the part that lies beyond the maximum distance.

    Each node stands for a range of distances that is `widths` km wide.
    """
    if rupture_set.limit is None:
        return np.asarray(shares)
    return shares * rupture_set.limit.share_within(ruptures, widths)


def split_sites(numbers: Ints, batch_size: int = _SITES_AT_ONCE) -> list[Ints]:
    """Return the numbers of sites in batches."""
    return [numbers[start : start + batch_size] for start in range(0, len(numbers), batch_size)]

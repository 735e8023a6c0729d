"""The hazard from finite ruptures at many sites."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
import shapely

from mcrisk.analytic.hazard_integral.binned_medians import Table
from mcrisk.analytic.quadrature.nodes import Nodes, at_point, nodes_of, on_fault, ring_edges, within_limit
from mcrisk.analytic.quadrature.overlaps import overlaps
from mcrisk.analytic.quadrature.polar import sector_edges
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.finite.fault_ruptures import FaultRuptures
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.ruptures import RuptureSet

_WORTH_A_TABLE = 20  # sites within reach of an area
_TABLE_LATITUDE = 80.0  # degrees; up to here the table moves a level by about 0.1%
_RING_STEP, _SECTORS = 0.04, 32  # of that table
_ANGLES = sector_edges(_SECTORS)
_NEGLIGIBLE = 1e-28  # a rate; in single precision, far smaller ones would be slow
_BATCH, _TABLE_BATCH = 40, 100  # sites at once, which keeps them in the processor's cache
_BAND = 0.4  # in ln(distance): sites that share their points on a fault


@dataclass(frozen=True)
class FiniteRates:
    """For weighted lognormal motions: the rates of all events, and of those outside each one's range."""

    motions: list[tuple[GroundMotion, float]]
    table: Table
    resolution: Resolution

    def of(self, each: RuptureSet, lon: Floats, lat: Floats) -> Iterator[tuple[Ints, Floats]]:
        """For some of the sites at a time: their numbers, and rates of shape (1 + motions, sites, levels)."""
        near = np.flatnonzero(each.may_reach(lon, lat))
        magnitudes, rates = each.magnitudes.quadrature(self.resolution.step_for(each))
        if len(near) > _WORTH_A_TABLE and _suits_a_table(each, lat[near]):
            yield from (
                (near[own], found) for own, found in self._by_table(each, magnitudes, rates, lon[near], lat[near])
            )
            return
        for own, parts in self._nodes(each, magnitudes, lon[near], lat[near]) if len(near) else ():
            for nodes in parts:
                site = np.arange(len(own)) if len(own) > 1 else 0
                if (found := self._summed(nodes, rates, site, len(own))) is not None:
                    yield near[own], found

    def _nodes(
        self, each: RuptureSet, magnitudes: Floats, lon: Floats, lat: Floats
    ) -> Iterator[tuple[Ints, Iterator[Nodes]]]:
        every = np.arange(len(lon))
        if isinstance(each, FaultRuptures):
            places, bands = geometry.unit_vectors(lon, lat), []
            for own in _batches(every):
                bands.append(np.arcsinh(SurfaceView(each.surface, places[own]).by_column().min(axis=0) / 4) // _BAND)
            band = np.concatenate(bands)
            for own in (own for value in np.unique(band) for own in _batches(every[band == value])):
                yield own, on_fault(each, magnitudes, lon[own], lat[own], self.resolution)
        elif len(each.outline) == 1:
            yield from ((own, at_point(each, magnitudes, lon[own], lat[own])) for own in _batches(every))
        else:
            yield from ((every[[i]], nodes_of(each, magnitudes, lon[i], lat[i], self.resolution)) for i in every)

    def _by_table(
        self, each: RuptureSet, magnitudes: Floats, rates: Floats, lon: Floats, lat: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """The rates from each ring and sector are found once, and a site only weighs them."""
        outlines = each.seen_from(lon, lat)
        closest = shapely.get_coordinates(shapely.shortest_line(shapely.polygons(outlines), shapely.Point(0, 0)))[::2]
        nearest, farthest = (geometry.to_distance(geometry.radius_of(points)) for points in (closest, outlines))
        if not len(edges := ring_edges(each, nearest.min(), farthest.max(), _RING_STEP)):
            return
        # North turns a little from a site to the zone. It is taken where they are closest, which counts the most.
        north = geometry.convergence(nearest, np.arctan2(*closest.T), lat)
        to_site = -(outlines[..., 1] + 1j * outlines[..., 0]) * np.exp(1j * north)[:, None]
        reached = np.argsort(nearest, kind="stable")[: np.count_nonzero(nearest < edges[-1])]
        for strike, table in self._tables(each, magnitudes, rates, edges).items():
            for own in _batches(reached, _TABLE_BATCH):
                rings, shares = overlaps(to_site[own] * np.exp(-1j * strike), geometry.to_radius(edges), _ANGLES)
                cells = table[:, rings].reshape(len(table), -1, table.shape[-1])
                yield own, shares.astype(np.float32, order="C").reshape(len(own), -1) @ cells

    def _tables(self, each: RuptureSet, magnitudes: Floats, rates: Floats, edges: Floats) -> dict[float, Floats]:
        """By strike, the rates if all epicentres lay in one cell: shape (1 + motions, rings, sectors, levels)."""
        assert each.sizing is not None
        radii, widths = np.sqrt(midpoints(edges**2) - np.diff(edges) ** 2 / 6)[:, None], np.diff(edges)[:, None]
        cells, size = np.arange(len(radii) * _SECTORS).reshape(-1, _SECTORS), np.arange(len(magnitudes))[:, None, None]
        tables: dict[float, Any] = defaultdict(float)
        for kind, mechanisms in each.kinds.items():
            ruptures = each.sizing.growth(kind).at(magnitudes[size]).seen(radii, midpoints(_ANGLES))
            found = self._summed(within_limit(each, ruptures, size, 1.0, widths), rates, cells, cells.size, np.float32)
            if found is None:
                continue
            found *= found > _NEGLIGIBLE
            found = found.reshape(len(found), *cells.shape, -1)
            for mechanism in mechanisms:
                own = found
                if mechanism.strike is None:
                    own = np.broadcast_to(np.average(found, 2, np.diff(_ANGLES), keepdims=True), found.shape)
                tables[math.radians(mechanism.strike or 0)] += np.float32(mechanism.share) * own
        return tables

    def _summed(
        self, nodes: Nodes, rates: Floats, group: Ints | int, groups: int, dtype: type = float
    ) -> Floats | None:
        shape = nodes.ruptures.shape
        group = np.broadcast_to(group, shape)[np.broadcast_to(nodes.shares, shape) != 0]
        if not len(group):
            return None
        nodes, parts = nodes.flat(), []
        for motion, weight in self.motions:
            outside = motion.validity.excludes(nodes.ruptures)
            weights = weight * rates[nodes.size] * nodes.shares
            ln_median, sigma = motion.typical(nodes.ruptures)
            both = self.table.summed(ln_median, sigma, weights, group + groups * outside, 2 * groups, dtype)
            both[:groups] += both[groups:]
            parts.append(np.split(both, 2))
        return np.stack([reduce(iadd, (part[0] for part in parts)), *(part[1] for part in parts)])


def _suits_a_table(each: RuptureSet, lat: Floats) -> bool:
    """A table takes north as one direction over the whole zone, which matters to a given strike near a pole."""
    if len(each.outline) == 1 or isinstance(each, FaultRuptures):
        return False
    any_strike = all(mechanism.strike is None for mechanism in each.mechanisms)
    return any_strike or bool(np.abs(np.r_[lat, each.outline[:, 1]]).max() <= _TABLE_LATITUDE)


def _batches(numbers: Ints, size: int = _BATCH) -> list[Ints]:
    return [numbers[i : i + size] for i in range(0, len(numbers), size)]

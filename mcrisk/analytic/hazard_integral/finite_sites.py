"""The hazard from faults, lists of ruptures and the finite ruptures of zones, at many sites.

In general, the GMPEs are evaluated on the nodes of each site. A zone that reaches many sites has a faster way. Its
rates of exceedance are computed once, as if all epicentres lay in one ring and one sector from the strike. Each site
then weights those rates by the zone's share in its own rings and sectors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np
import shapely

from mcrisk.analytic.hazard_integral.binned_medians import MomentTable
from mcrisk.analytic.quadrature.motion_methods import choose_layout
from mcrisk.analytic.quadrature.nodes import Nodes, Quadrature, apply_distance_limit, split_sites
from mcrisk.analytic.quadrature.overlaps import compute_overlaps
from mcrisk.analytic.quadrature.polar import sector_edges
from mcrisk.analytic.quadrature.rectangles import choose_ring_edges
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.rupture_set import RuptureSet

_SITES_WORTH_A_TABLE = 20  # within reach of a zone
_TABLE_RING_STEP = 0.04  # in ln(distance)
_TABLE_SECTORS = 32
_SECTOR_EDGES = sector_edges(_TABLE_SECTORS)
_TABLE_SITES_AT_ONCE = 100  # few enough for their shares to stay in the processor's cache
_NEGLIGIBLE_RATE = 1e-28  # in single precision, far smaller rates would be slow


@dataclass(frozen=True)
class FiniteRates:
    """The annual rates of exceedance under lognormal `motions`, each of which comes with its logic-tree weight.

    The first axis of the rates has the total, and then the part from earthquakes outside the range of each GMPE.
    """

    motions: list[tuple[GroundMotion, float]]
    table: MomentTable
    resolution: Resolution

    def integrate(self, quadrature: Quadrature, lon: Floats, lat: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Yield the numbers of some sites, and rates to add to them, with the shape (1 + GMPEs, sites, levels)."""
        rupture_set = quadrature.rupture_set
        near = np.flatnonzero(rupture_set.may_reach(lon, lat))
        if not len(near):
            return
        magnitudes, magnitude_rates = self.resolution.magnitude_nodes(rupture_set)
        if len(near) > _SITES_WORTH_A_TABLE and quadrature.suits_sector_table(lat[near]):
            for sites, rates in self._integrate_by_table(
                rupture_set, magnitudes, magnitude_rates, lon[near], lat[near]
            ):
                yield near[sites], rates
            return
        for sites, batches in quadrature.nodes_at_sites(magnitudes, lon[near], lat[near], self.resolution):
            for nodes in batches:
                site_rates = self._sum_nodes(nodes, magnitude_rates, np.arange(len(sites)))
                if site_rates is not None:
                    yield near[sites], site_rates

    def _integrate_by_table(
        self, zone: RuptureSet, magnitudes: Floats, magnitude_rates: Floats, lon: Floats, lat: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """Yield the same as `integrate`, from the zone's tables by ring and sector."""
        outlines = zone.project_outline(lon, lat)
        shortest_lines = shapely.shortest_line(shapely.polygons(outlines), shapely.Point(0, 0))
        closest_points = shapely.get_coordinates(shortest_lines)[::2]
        nearest = geometry.radius_to_distance(geometry.plane_radius(closest_points))
        farthest = geometry.radius_to_distance(geometry.plane_radius(outlines))
        edges = choose_ring_edges(zone, nearest.min(), farthest.max(), _TABLE_RING_STEP)
        if not len(edges):
            return
        # North turns a little from a site to the zone. It is taken where they are closest, which counts the most.
        north = geometry.convergence(nearest, np.arctan2(*closest_points.T), lat)
        # These complex numbers point from the vertices to the site, and their angle is the bearing.
        to_site = -(outlines[..., 1] + 1j * outlines[..., 0]) * np.exp(1j * north)[:, None]
        reached_sites = np.argsort(nearest, kind="stable")[: np.count_nonzero(nearest < edges[-1])]
        radii = geometry.distance_to_radius(edges)
        for strike, table in self._tabulate_zone(zone, magnitudes, magnitude_rates, edges).items():
            for sites in split_sites(reached_sites, _TABLE_SITES_AT_ONCE):
                rings, shares = compute_overlaps(to_site[sites] * np.exp(-1j * strike), radii, _SECTOR_EDGES)
                cell_rates = table[:, rings].reshape(len(table), -1, table.shape[-1])
                yield sites, shares.astype(np.float32, order="C").reshape(len(sites), -1) @ cell_rates

    def _tabulate_zone(
        self, zone: RuptureSet, magnitudes: Floats, magnitude_rates: Floats, edges: Floats
    ) -> dict[float, Floats]:
        """Return, for each strike in radians, the rates of exceedance if all epicentres lay in one ring and sector.

        Each table has the shape (1 + GMPEs, rings, sectors, levels), and is in single precision.
        """
        assert zone.sizing is not None
        # This is the root of the mean squared distance in a ring, if the distance is uniform between its edges.
        distances = np.sqrt(midpoints(edges**2) - np.diff(edges) ** 2 / 6)[:, None]
        widths = np.diff(edges)[:, None]
        cells = np.arange(len(distances) * _TABLE_SECTORS).reshape(-1, _TABLE_SECTORS)
        magnitude_index = np.arange(len(magnitudes))[:, None, None]
        tables: dict[float, Floats] = {}
        for kind, mechanisms in zone.mechanism_groups.items():
            rectangles = zone.sizing.parameters_for(kind).at(magnitudes[magnitude_index])
            ruptures = rectangles.measure_from_sites(distances, midpoints(_SECTOR_EDGES))
            nodes = Nodes(ruptures, magnitude_index, apply_distance_limit(zone, ruptures, 1.0, widths))
            rates = self._sum_nodes(nodes, magnitude_rates, cells, np.float32)
            if rates is None:
                continue
            rates *= rates > _NEGLIGIBLE_RATE
            rates = rates.reshape(len(rates), *cells.shape, -1)
            for mechanism in mechanisms:
                mechanism_rates = rates
                if mechanism.strike is None:  # every angle from the strike is equally likely
                    mean_rates = np.average(rates, axis=2, weights=np.diff(_SECTOR_EDGES), keepdims=True)
                    mechanism_rates = np.broadcast_to(mean_rates, rates.shape)
                strike = math.radians(mechanism.strike or 0)
                if strike in tables:
                    tables[strike] += np.float32(mechanism.share) * mechanism_rates
                else:
                    tables[strike] = np.float32(mechanism.share) * mechanism_rates
        return tables

    def _sum_nodes(
        self, nodes: Nodes, magnitude_rates: Floats, groups: Ints, dtype: type[np.floating] = np.float64
    ) -> Floats | None:
        """Return the rates of exceedance of groups of nodes, with the shape (1 + GMPEs, groups, levels).

        `groups` counts from 0 and broadcasts against the nodes. The result is None if no node has a share.
        """
        shape = nodes.ruptures.shape
        group_count = groups.size
        group = np.broadcast_to(groups, shape)[np.broadcast_to(nodes.shares, shape) != 0]
        if not len(group):
            return None
        nodes = nodes.flatten()
        totals = []
        outside_parts = []
        for motion, weight in self.motions:
            # Each group has two sums: one from inside the range of the GMPE, and one from outside it.
            sum_index = group + group_count * motion.validity.excludes(nodes.ruptures)
            rates = weight * magnitude_rates[nodes.magnitude_index] * nodes.shares
            ln_median, sigma = motion.ln_median_and_sigma(nodes.ruptures)
            sums = self.table.sum_by_group(ln_median, sigma, rates, sum_index, 2 * group_count, dtype)
            total, outside = np.split(sums, 2)
            total += outside
            totals.append(total)
            outside_parts.append(outside)
        return np.stack([reduce(iadd, totals), *outside_parts])


def integrate_own_distribution(
    quadrature: Quadrature, motion: GroundMotion, lon: Floats, lat: Floats, ln_levels: Floats
) -> Floats:
    """Return the annual rates of exceedance under a model that is not lognormal, with the shape (2, sites, levels).

    The first row counts all earthquakes, and the second those outside the range of the model. No work is shared
    between the sites.
    """
    layout = choose_layout(motion, fine=False)
    magnitudes, magnitude_rates = layout.resolution.magnitude_nodes(quadrature.rupture_set)
    site_rates = np.zeros((2, len(lon), len(ln_levels)))
    for site in range(len(lon)):
        for nodes in quadrature.nodes_at_site(magnitudes, lon[site], lat[site], layout):
            rates = magnitude_rates[nodes.magnitude_index] * nodes.shares
            all_and_outside = np.stack([rates, rates * motion.validity.excludes(nodes.ruptures)])
            site_rates[:, site] += motion.exceedance_rates(nodes.ruptures, all_and_outside, ln_levels)
    return site_rates

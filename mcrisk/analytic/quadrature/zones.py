"""The quadrature of a zone or a point source.

Point ruptures lie on rings around the site. The share of a ring is the share of the zone's area that lies in it, which
is exact (`rings.py`). The nodes of finite ruptures are placed in `rectangles.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from mcrisk.analytic.quadrature.nodes import (
    NodeLayout,
    Nodes,
    RingFactors,
    RingQuadrature,
    apply_distance_limit,
    split_sites,
)
from mcrisk.analytic.quadrature.rectangles import place_rectangles_at_point, place_rectangles_over_area
from mcrisk.analytic.quadrature.resolution import Resolution
from mcrisk.analytic.quadrature.rings import Rings, place_epicentres
from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_arrays import Mechanism, Ruptures
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet, ZoneRuptures, project_outlines

_POINT_SOURCES_AT_ONCE = 400
# A zone's width over its distance. A smaller zone covers only two rings, whose middles would misplace it.
_POINT_LIKE_WIDTH = 0.06
_MAX_TABLE_LATITUDE = 80.0  # degrees; up to here, the table by ring and sector moves a level by about 0.1%


@dataclass(frozen=True)
class ZoneQuadrature(RingQuadrature):
    """Nodes over the magnitudes, mechanisms and epicentres of a zone, which are independent of each other."""

    rupture_set: ZoneRuptures

    @property
    def is_point_source(self) -> bool:
        return not self.rupture_set.finite and len(self.rupture_set.outline) == 1

    def _place_nodes(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        zone = self.rupture_set
        if zone.sizing is None:
            yield _place_point_ruptures(zone, magnitudes, lon, lat, layout)
        elif len(zone.outline) == 1:
            yield from place_rectangles_at_point(zone, magnitudes, np.array([lon]), np.array([lat]))
        else:
            yield from place_rectangles_over_area(zone, magnitudes, lon, lat, layout.resolution.block_step)

    def nodes_at_sites(
        self, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
    ) -> Iterator[tuple[Ints, Iterator[Nodes]]]:
        zone = self.rupture_set
        if zone.sizing is None or len(zone.outline) > 1:
            yield from super().nodes_at_sites(magnitudes, lon, lat, resolution)
            return
        for sites in split_sites(np.arange(len(lon))):
            yield sites, place_rectangles_at_point(zone, magnitudes, lon[sites], lat[sites])

    def suits_sector_table(self, lat: Floats) -> bool:
        zone = self.rupture_set
        if len(zone.outline) == 1:
            return False
        # The table takes north as one direction over the whole zone. That matters to a given strike near a pole.
        if all(mechanism.strike is None for mechanism in zone.mechanisms):
            return True
        return bool(np.abs(np.r_[lat, zone.outline[:, 1]]).max() <= _MAX_TABLE_LATITUDE)

    def factorise(self, magnitude_step: float, hinge_magnitudes: tuple[float, ...]) -> RingFactors:
        magnitudes, rates = self.rupture_set.magnitudes.quadrature(magnitude_step)
        return RingFactors(magnitudes, rates[None], self._compute_ring_shares)

    def _compute_ring_shares(self, rings: Rings, lon: Floats, lat: Floats) -> Floats:
        """Return the zone's share at each epicentre of the rings, with the shape (sites, epicentres).

        Where the zone looks small from a site, it counts as a point at its centroid.
        """
        outlines = self.rupture_set.project_outline(lon, lat)
        widths = np.ptp(outlines, axis=1).max(axis=-1)
        looks_small = widths < _POINT_LIKE_WIDTH * geometry.plane_radius(outlines[:, 0])
        if outlines.shape[1] == 1 or not looks_small.any():
            return rings.compute_shares(outlines)
        shares = np.empty((len(outlines), len(rings.distances)))
        centroids = shapely.get_coordinates(shapely.centroid(shapely.polygons(outlines[looks_small])))
        shares[looks_small] = rings.compute_shares(centroids[:, None])
        if not looks_small.all():
            shares[~looks_small] = rings.compute_shares(outlines[~looks_small])
        return shares


def _place_point_ruptures(zone: RuptureSet, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Nodes:
    """Return nodes with a column of magnitudes, and a row that holds every epicentre once for each mechanism."""
    outline = zone.project_outline(lon, lat)
    limit_distances = _find_epicentral_limits(zone)
    breaks = np.concatenate([layout.ring_breaks, limit_distances])
    epicentres = place_epicentres(outline, layout.resolution.ring_step, layout.sectors, breaks)
    depths, rakes, mechanism_shares = np.repeat(_tabulate(zone.mechanisms), len(epicentres.shares), axis=1)
    distances, azimuths, area_shares, widths = np.tile(epicentres, len(zone.mechanisms))
    ruptures = Ruptures(magnitudes[:, None], distances, depths, rakes, azimuths)
    # If rings end at the maximum distance, each of them lies wholly on one side of it.
    cut_widths = 0 if len(limit_distances) else widths
    shares = apply_distance_limit(zone, ruptures, area_shares * mechanism_shares, cut_widths)
    return Nodes(ruptures, np.arange(len(magnitudes))[:, None], shares)


def _tabulate(mechanisms: Iterable[Mechanism]) -> Floats:
    """Return three rows: the depths, the rakes and the shares of the mechanisms."""
    return np.transpose([(mechanism.depth, mechanism.rake, mechanism.share) for mechanism in mechanisms])


def _find_epicentral_limits(zone: RuptureSet) -> Floats:
    """Return the epicentral distance of the maximum distance at each depth, unless that depends on the magnitude."""
    if zone.limit is None or len(set(zone.limit.distances)) > 1:
        return np.empty(0)
    maximum_distance = zone.limit.distances[0]
    depths = np.array([mechanism.depth for mechanism in zone.mechanisms])
    distances = np.linspace(0, 1.1 * maximum_distance, 2001)
    rupture_distances = Ruptures(np.zeros(1), distances, depths[:, None], np.zeros(1)).quantity("rrup")
    return np.array([np.interp(maximum_distance, at_depth, distances) for at_depth in rupture_distances])


def place_point_sources(
    point_sources: Iterable[RuptureSet], lon: float, lat: float, resolution: Resolution
) -> Iterator[tuple[Ruptures, Floats]]:
    """Yield the point ruptures of many point sources in one-dimensional arrays, with their annual rates.

    Sources that differ only in their place and their rates are handled together.
    """
    groups: dict[tuple[bytes, tuple[Mechanism, ...], DistanceLimit | None], list[tuple[RuptureSet, Floats]]] = {}
    for source in point_sources:
        if source.may_reach(lon, lat):
            magnitudes, rates = resolution.magnitude_nodes(source)
            groups.setdefault((magnitudes.tobytes(), source.mechanisms, source.limit), []).append((source, rates))
    for (magnitude_bytes, mechanisms, _), members in groups.items():
        depths, rakes, mechanism_shares = _tabulate(mechanisms)[..., None, None]
        for start in range(0, len(members), _POINT_SOURCES_AT_ONCE):
            sources, source_rates = zip(*members[start : start + _POINT_SOURCES_AT_ONCE], strict=True)
            epicentres = np.concatenate(project_outlines(sources, lon, lat))
            distances = geometry.radius_to_distance(geometry.plane_radius(epicentres))
            # The axes are (mechanisms, sources, magnitudes).
            ruptures = Ruptures(np.frombuffer(magnitude_bytes), distances[:, None], depths, rakes)
            rates = np.ravel(source_rates)
            rate_index = np.arange(len(rates)).reshape(len(sources), -1)
            shares = apply_distance_limit(sources[0], ruptures, mechanism_shares)
            nodes = Nodes(ruptures, rate_index, shares).flatten()
            if len(nodes.shares):
                yield nodes.ruptures, rates[nodes.magnitude_index] * nodes.shares

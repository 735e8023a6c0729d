"""The cells of zones: one for each rupture set, mechanism, magnitude bin and distance band of the mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np

from mcrisk.core.arrays import Floats, Ints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.rectangles import RectangleParameters, Rectangles
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet, project_outlines
from mcrisk.simulation.earthquakes.cells import MAGNITUDE_STEP, Cells, Observers
from mcrisk.simulation.earthquakes.epicentre_cells import PROBE_DISTANCES, EpicentreCells, PointRuptureCells
from mcrisk.simulation.earthquakes.mesh import NEAR_DISTANCE, Mesh, build_mesh

_LEAST_NEAR_DISTANCE = 0.02  # km


@dataclass(frozen=True, kw_only=True)
class ZoneCells(EpicentreCells):
    """The epicentres of a cell are uniformly distributed over one distance band of the mesh.

    Mechanisms that differ only in their strike count as one here, and so they share their cells.
    """

    mesh: Mesh
    band: Ints

    @classmethod
    def choose_class(cls, rupture_set: RuptureSet) -> type[Cells]:
        return RectangleCells if rupture_set.finite else PointCells

    def draw_epicentres(self, cell: Ints, uniforms: Floats) -> Floats:
        return self.mesh.draw_points(self.band[cell], uniforms[:, 1:4])

    def distance_range(self, cell: Ints) -> tuple[Floats, Floats]:
        band = self.band[cell]
        return self.mesh.nearest[band], self.mesh.farthest[band]


@dataclass(frozen=True, kw_only=True)
class PointCells(ZoneCells, PointRuptureCells):
    """The cells of zones whose ruptures are points."""

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        mechanisms = [mechanism for zone in sets.values() for mechanism in zone.mechanism_groups]
        depth, rake = np.transpose([(mechanism.depth, mechanism.rake) for mechanism in mechanisms])
        return cls(**_divide_zones(sets, observers), depth=depth, rake=rake)


@dataclass(frozen=True, kw_only=True)
class RectangleCells(ZoneCells):
    """The cells of zones whose ruptures are rectangles. Each earthquake draws its strike.

    The strikes of mechanism k divide the interval from k to k + 1 in proportion to their probabilities. Strike i
    has the part from `strike_edges[i]` to `strike_edges[i + 1]`.
    """

    growth: RectangleParameters  # the table of mechanisms, which gives the rectangle for a magnitude
    strikes: Floats  # in radians; NaN for a uniformly distributed strike
    strike_edges: Floats

    dimensions = 5  # the magnitude, three for the epicentre, and the strike

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        growths: list[RectangleParameters] = []
        strikes: list[float | None] = []
        strike_edges: list[Floats] = [np.zeros(1)]
        for zone in sets.values():
            assert zone.sizing is not None
            for mechanism, by_strike in zone.mechanism_groups.items():
                cumulative_shares = np.cumsum([variant.share for variant in by_strike])
                strike_edges.append(len(growths) + cumulative_shares / cumulative_shares[-1])
                strikes += [variant.strike for variant in by_strike]
                growths.append(zone.sizing.parameters_for(mechanism))
        return cls(
            **_divide_zones(sets, observers),
            growth=RectangleParameters._make(np.array(growths).T),
            strikes=np.radians(np.array(strikes, dtype=float)),
            strike_edges=np.concatenate(strike_edges),
        )

    def draw_ruptures(self, cell: Ints, uniforms: Floats, *, needs_azimuths: bool) -> Ruptures:
        epicentres = self.draw_epicentres(cell, uniforms)
        true_strike = self._draw_strikes(cell, uniforms[:, 4])
        # Away from the centre, north on the plane differs from true north.
        from_centre = geometry.radius_to_distance(geometry.plane_radius(epicentres))
        convergence = geometry.convergence(from_centre, np.arctan2(*epicentres.T), self.observers.centre[1])
        strike = (true_strike - convergence)[:, None]
        rectangles = self._size_rectangles(cell, self.draw_magnitudes(cell, uniforms))
        angle_from_strike = self.observers.azimuths(epicentres) - strike
        return rectangles.measure_from_sites(self.observers.distances(epicentres), angle_from_strike, strike)

    def probe_ruptures(self, cell: Ints) -> Ruptures:
        """Return the largest rupture of each cell, seen past a top corner, a bottom corner, and on the hanging wall."""
        rectangles = self._size_rectangles(cell, self.upper_magnitude[cell])
        half_length, to_top_edge, to_bottom_edge = rectangles.corners
        past_top_corner = np.arctan2(to_top_edge, half_length)
        past_bottom_corner = np.arctan2(to_bottom_edge, half_length)
        on_hanging_wall = np.full_like(half_length, np.pi / 2)
        angles = np.hstack([past_top_corner, past_bottom_corner, on_hanging_wall])
        return rectangles.measure_from_sites(self.interpolate_distances(cell, PROBE_DISTANCES), angles)

    def _draw_strikes(self, cell: Ints, uniform: Floats) -> Floats:
        """Return a strike for each given cell, in radians clockwise from true north."""
        edges = self.strike_edges
        position = self.mechanism[cell] + uniform.clip(1e-9, 1 - 1e-9)
        row = np.searchsorted(edges[1:], position)
        # The position within the chosen part is again uniformly distributed.
        uniform_strike = 2 * np.pi * (position - edges[row]) / (edges[row + 1] - edges[row])
        return np.asarray(np.where(np.isnan(self.strikes[row]), uniform_strike, self.strikes[row]))

    def _size_rectangles(self, cell: Ints, magnitude: Floats) -> Rectangles:
        """Return the rectangle for the mechanism of each cell and a magnitude, in arrays of shape (cells, 1)."""
        mechanism = self.mechanism[cell, None]
        growth = RectangleParameters._make(np.asarray(column)[mechanism] for column in self.growth)
        return growth.at(magnitude[:, None])


class _ZoneFields(TypedDict):
    """The fields of `ZoneCells`."""

    observers: Observers
    rates: Floats
    rupture_set: Ints
    lower_magnitude: Floats
    upper_magnitude: Floats
    b_value: Floats
    mechanism: Ints
    mesh: Mesh
    band: Ints


def _divide_zones(sets: Mapping[int, RuptureSet], observers: Observers) -> _ZoneFields:
    """Return the cells of these zones, without those that have no rate.

    The mechanism, the magnitude and the epicentre are independent. The rate of a cell is therefore the product of
    its mechanism's probability, its magnitude bin's rate, and its band's share of the zone's area.
    """
    zones = list(sets.values())
    mesh = _mesh_zones(zones, observers)
    first_bands = np.searchsorted(mesh.rupture_set, np.arange(len(zones) + 1))
    band_shares = _drop_distant_bands(zones, mesh, first_bands, observers)
    mechanism_shares = [
        [sum(variant.share for variant in by_strike) for by_strike in zone.mechanism_groups.values()] for zone in zones
    ]
    bins_by_zone = [zone.magnitudes.bins(MAGNITUDE_STEP) for zone in zones]

    mechanism_counts = [len(shares) for shares in mechanism_shares]
    bin_counts = [len(bins.rates) for bins in bins_by_zone]
    counts = np.array([mechanism_counts, bin_counts, np.diff(first_bands)])
    zone_of_cell, (mechanism, magnitude_bin, band) = _list_combinations(counts)
    bin_rates = np.concatenate([bins.rates for bins in bins_by_zone])
    rates = np.concatenate(mechanism_shares)[mechanism] * bin_rates[magnitude_bin] * band_shares[band]

    has_rate = rates > 0
    magnitude_bin = magnitude_bin[has_rate]
    return _ZoneFields(
        observers=observers,
        rates=rates[has_rate],
        rupture_set=np.array(list(sets))[zone_of_cell[has_rate]],
        lower_magnitude=np.concatenate([bins.lower for bins in bins_by_zone])[magnitude_bin],
        upper_magnitude=np.concatenate([bins.upper for bins in bins_by_zone])[magnitude_bin],
        b_value=np.concatenate([bins.b for bins in bins_by_zone])[magnitude_bin],
        mechanism=mechanism[has_rate],
        mesh=mesh,
        band=band[has_rate],
    )


def _mesh_zones(zones: list[RuptureSet], observers: Observers) -> Mesh:
    """Return the mesh of the zones' outlines on the plane around the sites."""
    near_distance = NEAR_DISTANCE
    if not observers.radius:
        # Below a single site, the ground motion of a shallow earthquake keeps rising as it comes nearer.
        shallowest = min(mechanism.depth for zone in zones for mechanism in zone.mechanism_groups)
        near_distance = float(np.clip(3 * shallowest, _LEAST_NEAR_DISTANCE, NEAR_DISTANCE))
    return build_mesh(project_outlines(zones, *observers.centre), observers.remoteness, near_distance)


def _drop_distant_bands(zones: list[RuptureSet], mesh: Mesh, first_bands: Ints, observers: Observers) -> Floats:
    """Return each band's share of its zone, or 0 if its ruptures all lie beyond the maximum distance of every site."""
    shares = mesh.shares.copy()
    from_centre = mesh.least_radius
    for zone, first, end in zip(zones, first_bands[:-1], first_bands[1:], strict=True):
        if zone.limit is not None:
            shares[first:end] *= zone.limit.may_reach(from_centre[first:end] - zone.overhang - observers.radius)
    return shares


def _list_combinations(counts: Ints) -> tuple[Ints, list[Ints]]:
    """Return the zone of every combination of items within a zone, and the combination's item on each axis.

    `counts[axis, zone]` is the number of items that a zone has on an axis, such as its number of magnitude bins.
    The items of an axis are numbered through all the zones, and the last axis varies fastest.
    """
    zone, combination = runs(counts.prod(axis=0))
    items = []
    for count in counts[::-1]:
        combination, item_in_zone = np.divmod(combination, count[zone])
        first_items = np.cumsum(count) - count
        items.append(item_in_zone + first_items[zone])
    return zone, items[::-1]

"""The quadrature of a gridded forecast.

Each cell is cut into pieces that are small enough to count as points. The rates of each piece are then shared between
the two nearest rings around the site.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mcrisk.analytic.quadrature.nodes import (
    NodeLayout,
    Nodes,
    PathNodes,
    RingFactors,
    RingQuadrature,
    apply_distance_limit,
)
from mcrisk.analytic.quadrature.rings import Rings, find_distance_range
from mcrisk.core.arrays import Floats, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.seismicity.forecast import GridRuptures

_PIECE_SIZE = 0.12  # the side of a piece of a cell, relative to its distance
_MAX_PIECES = 40  # along a side of a cell
_MIN_SINGULAR_VALUE = 1e-4  # relative to the largest
_GAUSS_POINTS = 4
_SHAPE_TOLERANCE = 2e-3  # how far a cell's rates by magnitude may be from those of all cells times a cubic


@dataclass(frozen=True)
class GridQuadrature(RingQuadrature):
    """Nodes with a column of the forecast's own magnitudes, and a row of epicentres on rings around the site."""

    rupture_set: GridRuptures
    rates_vary_by_place: ClassVar[bool] = True

    def _place_nodes(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        cell_rates = self.rupture_set.rates
        nodes, (node_rates,) = self._put_on_rings([cell_rates], lon, lat, layout)
        magnitude_rates = np.maximum(cell_rates.sum(axis=0), 1e-300)
        yield replace(nodes, shares=nodes.shares * node_rates / magnitude_rates[:, None])

    def nodes_on_paths(self, lon: float, lat: float, layout: NodeLayout) -> Iterator[PathNodes]:
        paths, cell_rates = zip(*self.rupture_set.on_branches(), strict=True)
        yield PathNodes(paths, *self._put_on_rings(list(cell_rates), lon, lat, layout))

    def factorise(self, magnitude_step: float, hinge_magnitudes: tuple[float, ...]) -> RingFactors:
        grid = self.rupture_set
        magnitudes, cell_rates = condense_magnitudes(grid.forecast.points[0], grid.rates, hinge_magnitudes)
        cell_factors, magnitude_factors = _factorise_rates(cell_rates)

        def compute_shares(rings: Rings, lon: Floats, lat: Floats) -> Floats:
            sites = zip(lon, lat, strict=True)
            return np.array([self._distribute_cells(rings, *site, cell_factors).T.ravel() for site in sites])

        return RingFactors(magnitudes, magnitude_factors, compute_shares)

    def _put_on_rings(
        self, cell_rates: list[Floats], lon: float, lat: float, layout: NodeLayout
    ) -> tuple[Nodes, Floats]:
        """Return the nodes for a site, and their annual rates with the shape (variants, magnitudes, epicentres).

        `cell_rates` has an array of shape (cells, magnitudes) for each variant of the forecast. The shares of the
        nodes hold only the effect of the maximum distance.
        """
        grid = self.rupture_set
        step = layout.resolution.ring_step
        nearest, farthest = find_distance_range(grid.project_outline(lon, lat))
        rings = Rings.spanning(nearest * (1 - step), farthest * (1 + step), step, layout.sectors)
        magnitudes = grid.forecast.points[0]
        rates = self._distribute_cells(rings, lon, lat, np.hstack(cell_rates))
        mechanism = grid.mechanisms[0]
        ruptures = Ruptures(magnitudes[:, None], rings.distances, mechanism.depth, mechanism.rake, rings.azimuths)
        shares = apply_distance_limit(grid, ruptures, 1.0, rings.widths)
        nodes = Nodes(ruptures, np.arange(len(magnitudes))[:, None], shares)
        return nodes, rates.T.reshape(len(cell_rates), len(magnitudes), -1)

    def _distribute_cells(self, rings: Rings, lon: float, lat: float, values: Floats) -> Floats:
        """Return values of shape (cells, columns), shared out over the rings with the shape (epicentres, columns)."""
        grid = self.rupture_set
        centres = grid.centres_from(lon, lat)
        sides = grid.sides
        nearest = np.maximum(geometry.plane_radius(centres) - geometry.plane_radius(sides) / 2, 0)
        piece_size = _PIECE_SIZE * np.hypot(nearest, max(grid.mechanisms[0].depth, 1))
        pieces_on_side = np.minimum(np.ceil(sides.max(axis=1) / piece_size), _MAX_PIECES).astype(int)
        cell, piece = runs(pieces_on_side**2)
        offsets = (np.column_stack(np.divmod(piece, pieces_on_side[cell])) + 0.5) / pieces_on_side[cell, None] - 0.5
        return rings.distribute(centres[cell] + sides[cell] * offsets, cell, 1 / pieces_on_side[cell] ** 2, values)


def condense_magnitudes(magnitudes: Floats, rates: Floats, hinges: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Return fewer magnitudes that stand for the given ones, and their rates with the shape (cells, magnitudes).

    The ground motion must be smooth between the magnitudes `hinges`. Each such interval gets four Gauss points.
    """
    if not hinges or not rates.any():
        return magnitudes, rates
    has_rate = rates.any(axis=0)
    interval = np.searchsorted(hinges, magnitudes)
    masks = [has_rate & (interval == number) for number in np.unique(interval[has_rate])]
    points, weights = zip(*(_fit_gauss_rule(magnitudes[mask], rates[:, mask]) for mask in masks), strict=True)
    return np.concatenate(points), np.hstack(weights)


def _fit_gauss_rule(magnitudes: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Return the Gauss points of the rates summed over the cells (Golub and Welsch 1969), and each cell's weights.

    If the shape of some cell's distribution differs too much from the others, the arguments are returned unchanged.
    """
    if len(np.unique(magnitudes)) <= _GAUSS_POINTS:
        return magnitudes, rates
    # The columns of `polynomials` are the orthonormal polynomials of the summed rates, times the root of those rates.
    root_rates = np.sqrt(rates.sum(axis=0))
    powers = np.vander(magnitudes - magnitudes.mean(), _GAUSS_POINTS, increasing=True)
    polynomials = np.linalg.qr(root_rates[:, None] * powers)[0]
    shapes = rates / root_rates
    coefficients = shapes @ polynomials
    misfit = np.linalg.norm(shapes - coefficients @ polynomials.T, axis=1)
    if (misfit > _SHAPE_TOLERANCE * np.linalg.norm(shapes, axis=1)).any():
        return magnitudes, rates
    jacobi_matrix = polynomials.T * magnitudes @ polynomials
    points, vectors = np.linalg.eigh(jacobi_matrix)
    return points, coefficients @ vectors * vectors[0] * (root_rates @ polynomials[:, 0])


def _factorise_rates(rates: Floats) -> tuple[Floats, Floats]:
    """Return factors of shapes (cells, terms) and (terms, magnitudes), whose product approximates the rates.

    The rates are scaled before the singular value decomposition, so that rare magnitudes and quiet cells count too.
    """
    cell_scale = np.sqrt((rates / np.maximum(rates.sum(axis=0), 1e-300)).max(axis=1, keepdims=True)) + 1e-150
    magnitude_scale = rates.sum(axis=0) + 1e-150
    by_cell, singular_values, by_magnitude = np.linalg.svd(rates / cell_scale / magnitude_scale, full_matrices=False)
    kept = singular_values >= _MIN_SINGULAR_VALUE * singular_values[0]
    return by_cell[:, kept] * singular_values[kept] * cell_scale, by_magnitude[kept] * magnitude_scale

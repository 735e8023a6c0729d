"""How the cells of a gridded forecast lie on the rings around a site."""

import numpy as np

from mcrisk.analytic.quadrature.rings import Rings, distance_range
from mcrisk.core.arrays import Floats, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.seismicity.forecast import GridRuptures

_PIECE = 0.12  # of its distance: the side of a piece of a cell that counts as a point
_MOST_PIECES = 40  # along a side
_RANK_ERROR = 1e-4
_GAUSS_POINTS = 4
_LIKE_SHAPES = 2e-3  # how far a cell's magnitudes may be from those of all cells times a cubic


def rings_for(each: GridRuptures, lon: float, lat: float, step: float, sectors: int) -> Rings:
    nearest, farthest = distance_range(each.seen_from(lon, lat))
    return Rings.spanning(nearest * (1 - step), farthest * (1 + step), step, sectors)


def on_rings(each: GridRuptures, rings: Rings, lon: float, lat: float, values: Floats) -> Floats:
    """A row of values for each cell, shared out over the epicentres: shape (epicentres, columns)."""
    centres, sides = each.centres_from(lon, lat), each.sides
    near = np.maximum(geometry.radius_of(centres) - geometry.radius_of(sides) / 2, 0)
    wanted = sides.max(axis=1) / (_PIECE * np.hypot(near, max(each.mechanisms[0].depth, 1)))
    pieces = np.minimum(np.ceil(wanted), _MOST_PIECES).astype(int)
    cell, number = runs(pieces**2)
    within = (np.column_stack(np.divmod(number, pieces[cell])) + 0.5) / pieces[cell, None] - 0.5
    return rings.summed(centres[cell] + sides[cell] * within, cell, 1 / pieces[cell] ** 2, values)


def condensed(magnitudes: Floats, rates: Floats, bends: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Fewer magnitudes that stand for these, with their rates by cell, for a motion that is smooth between `bends`."""
    if not bends or not rates.any():
        return magnitudes, rates
    used = rates.any(axis=0)
    piece = np.searchsorted(bends, magnitudes)
    pieces = [used & (piece == number) for number in np.unique(piece[used])]
    points, weights = zip(*(_gauss_rule(magnitudes[own], rates[:, own]) for own in pieces), strict=True)
    return np.concatenate(points), np.hstack(weights)


def _gauss_rule(magnitudes: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """That of the rates summed over the cells (Golub and Welsch 1969), unless some cell is too unlike the others."""
    if len(np.unique(magnitudes)) <= _GAUSS_POINTS:
        return magnitudes, rates
    root = np.sqrt(rates.sum(axis=0))
    powers = np.vander(magnitudes - magnitudes.mean(), _GAUSS_POINTS, increasing=True)
    polynomials = np.linalg.qr(root[:, None] * powers)[0]
    shapes = rates / root
    terms = shapes @ polynomials
    if (np.linalg.norm(shapes - terms @ polynomials.T, axis=1) > _LIKE_SHAPES * np.linalg.norm(shapes, axis=1)).any():
        return magnitudes, rates
    points, vectors = np.linalg.eigh(polynomials.T * magnitudes @ polynomials)
    return points, terms @ vectors * vectors[0] * (root @ polynomials[:, 0])


def separated(rates: Floats) -> tuple[Floats, Floats]:
    """Rates by cell and magnitude as the product of a few columns over the cells, and rows over the magnitudes."""
    by_cell = np.sqrt((rates / np.maximum(rates.sum(axis=0), 1e-300)).max(axis=1, keepdims=True)) + 1e-150
    by_size = rates.sum(axis=0) + 1e-150
    cells, values, sizes = np.linalg.svd(rates / by_cell / by_size, full_matrices=False)
    kept = values >= _RANK_ERROR * values[0]
    return cells[:, kept] * values[kept] * by_cell, sizes[kept] * by_size

import numpy as np
from pytest import approx

from mcrisk.analytic.quadrature.grids import condense_magnitudes

MAGNITUDES, BENDS = np.arange(1.525, 5, 0.05), (2.7, 3.875, 4.75)


def by_cell(b_values):
    return 10 ** (-np.outer(b_values, MAGNITUDES - 1.5))


def bent(magnitudes):
    """As steep as a chance of collapse, with a corner at a bend."""
    return np.exp(6 * magnitudes - 3 * np.maximum(magnitudes - 3.875, 0))


def test_fewer_magnitudes_give_each_cell_its_sum():
    rates = by_cell(np.linspace(0.8, 1.2, 9))
    rates[4], rates[:, 30] = 0, 0
    points, weights = condense_magnitudes(MAGNITUDES, rates, BENDS)
    assert len(points) == 16
    assert weights.sum(axis=1) == approx(rates.sum(axis=1), rel=1e-9)
    assert weights @ bent(points) == approx(rates @ bent(MAGNITUDES), rel=1e-3)


def test_a_cell_with_its_own_largest_magnitude_keeps_that_piece_whole():
    rates = by_cell([1, 1, 1])
    rates[0, MAGNITUDES > 4.3] = 0
    points, weights = condense_magnitudes(MAGNITUDES, rates, BENDS)
    assert set(MAGNITUDES[(MAGNITUDES > 3.9) & (MAGNITUDES < 4.75)]) <= set(points) and len(points) < 35
    assert weights @ bent(points) == approx(rates @ bent(MAGNITUDES), rel=1e-3)


def test_a_year_without_events():
    assert not condense_magnitudes(MAGNITUDES, 0 * by_cell([1]), BENDS)[1].any()

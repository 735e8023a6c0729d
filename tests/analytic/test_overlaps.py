import numpy as np
import pytest
import shapely

from mcrisk.analytic.quadrature.overlaps import compute_overlaps

RADII, ANGLES = np.array([0, 0.3, 0.7, 1.2, 2, 3.5]), np.array([-np.pi / 2, -0.9, -0.1, 0, 0.5, np.pi / 2])


def clipped(vertices):
    """Each cell's share, by Shapely."""
    polygon, shares = shapely.Polygon(np.column_stack([vertices.real, vertices.imag])), np.zeros((5, 5))
    for ring, sector in np.ndindex(shares.shape):
        arc = np.exp(1j * np.linspace(*ANGLES[sector : sector + 2], 400))
        cell = np.r_[RADII[ring + 1] * arc, RADII[ring] * arc[::-1]]
        for side in (1, -1):
            part = shapely.make_valid(shapely.Polygon(np.column_stack([side * cell.real, cell.imag])))
            shares[ring, sector] += part.intersection(polygon).area / polygon.area
    return shares


@pytest.mark.parametrize("seed", range(6))
def test_shares_are_those_of_clipped_polygons(seed):
    """A star, some thin, from inside, outside, a vertex and an edge, and partly beyond the last ring."""
    rng = np.random.default_rng(seed)
    star = rng.uniform(0.2, 1.5, 9) * np.exp(2j * np.pi * (np.arange(9) + rng.random(9)) / 9)
    star = (star.real + 1j * star.imag * 10.0 ** -(seed % 3))[:: (-1) ** seed]
    sites = np.r_[0, star[0], star[2:4].mean(), 3.4, rng.normal(size=3) + 1j * rng.normal(size=3)]
    for batch in (sites, sites[3:4]):
        rings, shares = compute_overlaps(star - batch[:, None], RADII, ANGLES)
        found = np.zeros((len(batch), 5, 5))
        found[:, rings] = shares
        expected = np.array([clipped(star - site) for site in batch])
        assert found == pytest.approx(expected, abs=2e-5)
        assert not found[expected == 0].any()

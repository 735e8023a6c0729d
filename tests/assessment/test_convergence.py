"""The integral where a truncated residual meets a steep fragility curve, and its estimate of its own error."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import CASES, POINT_ZONE, on_curve, on_zone

import mcrisk
from mcrisk.assessment import convergence
from mcrisk.core.notices import summarise_reservations

SIGMA = 0.6


def linear(*, magnitude, **_):
    return magnitude - 7, SIGMA


def rate_of_exceeding(ln_level, cut):
    """For POINT_ZONE under the linear GMPE, by Gauss quadrature over the magnitudes that can reach the level."""
    magnitudes, residual = stats.truncexpon(2 * np.log(10), 4, 1 / np.log(10)), stats.truncnorm(-cut, cut)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    lowest = ln_level + 7 - cut * SIGMA
    magnitude = lowest + (6 - lowest) * (nodes + 1) / 2
    values = magnitudes.pdf(magnitude) * residual.sf((ln_level - magnitude + 7) / SIGMA)
    return POINT_ZONE["rate"] * (6 - lowest) / 2 * weights @ values


def near_the_largest_motion(margin, cut=2):
    ln_capacity = -1 + cut * SIGMA - margin
    scenario = on_zone({"median": np.exp(ln_capacity), "dispersion": 0}, gmpe=linear, truncation=cut)
    return mcrisk.integrate(scenario), rate_of_exceeding(ln_capacity, cut)


def test_a_steep_fragility_at_the_end_of_a_truncated_hazard():
    steep = mcrisk.integrate(mcrisk.load(CASES / "integral-truncated-steep/s.toml"))
    assert steep.collapse_probability == approx(2.038e-7, rel=1e-3)
    table = mcrisk.integrate(mcrisk.load(CASES / "integral-truncated-table/s.toml"))
    assert table.collapse_rate == approx(4.144e-6, rel=4e-3)  # twice the standard error of the reference


@pytest.mark.medium
@pytest.mark.parametrize("margin", [0.5, 0.1, 0.03, 0.01, 0.002, 1e-4])
def test_the_estimated_error_bounds_the_true_one(margin):
    result, exact = near_the_largest_motion(margin)
    assert abs(result.collapse_rate - exact) <= result.integration_error * max(result.collapse_rate, 1e-15)
    is_flagged = any("has not converged" in notice for notice in result.notices)
    assert is_flagged == (margin < 0.002)
    assert is_flagged or result.collapse_rate == approx(exact, rel=0.01)


def test_an_integral_that_cannot_be_refined_says_so_beside_its_result(monkeypatch):
    monkeypatch.setattr(convergence, "_MAX_NODES", 0)
    result, exact = near_the_largest_motion(0.02)
    assert 0.02 < abs(result.collapse_rate / exact - 1) < result.integration_error
    assert "may be off by" in summarise_reservations(result.notices)[0]


def test_a_hazard_curve_that_plunges_between_two_close_levels():
    curve = {"levels": [0.1, 0.5, 0.51], "rates": [1e-2, 1e-3, 1e-12]}
    building = {"levels": [0.502, 0.51], "probabilities": [0, 1]}
    slope = np.log(1e9) / np.log(0.51 / 0.5)
    exact = integrate.quad(lambda level: 1e-3 * (level / 0.5) ** -slope / 0.008, 0.502, 0.51, epsabs=0)[0]
    result = mcrisk.integrate(on_curve(building, curve))
    assert abs(result.collapse_rate / exact - 1) < result.integration_error < 0.003


def test_the_hazard_command_refines_its_rates_near_the_largest_motion():
    ln_levels = -1 + 2 * SIGMA - np.array([0.05, 0.006])
    result = mcrisk.hazard_curve(on_zone(gmpe=linear, truncation=2), levels=np.exp(ln_levels), precision=0.1, jobs=1)
    assert [rate.analytic for rate in result.rates] == approx([rate_of_exceeding(x, 2) for x in ln_levels], rel=0.005)


def test_a_maximum_distance_that_just_reaches_a_zone():
    """The motion does not depend on the distance, so the rate is proportional to a circular segment's area."""
    zone = {**POINT_ZONE, "point": None, "polygon": [[0.1, -0.3], [0.7, -0.3], [0.7, 0.3], [0.1, 0.3]], "depth": 0.001}
    house, degree, radius = {"median": 0.3, "dispersion": 0.4}, 6371 * np.pi / 180, 11.3
    angle = 2 * np.arccos(0.1 * degree / radius)
    share = radius**2 / 2 * (angle - np.sin(angle)) / (0.6 * degree) ** 2
    whole, cut = (mcrisk.integrate(on_zone(house, zone, gmpe=linear, maximum_distance=km)) for km in (500, radius))
    assert cut.collapse_rate / whole.collapse_rate == approx(share, rel=cut.integration_error)


def test_the_branches_of_a_tree_say_when_their_steps_are_too_coarse():
    tree = [{"name": "m", "keys": ["hazard.zones.z.m_max"], "values": [5.5, 6], "weights": [0.5, 0.5]}]
    for dispersion, is_told in (0.05, True), (0.5, False):
        scenario = on_zone({"median": 0.6, "dispersion": dispersion}, gmpe=linear, truncation=2)
        result = mcrisk.run(mcrisk.load(scenario, {"logic_tree": tree}), precision=0.1)
        assert ("in coarse steps" in " ".join(result.notices)) == is_told

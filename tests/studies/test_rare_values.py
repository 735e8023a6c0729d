"""Outputs whose variance comes from rare values of the inputs."""

import pytest
from pytest import approx
from support import CASES, on_curve

import mcrisk
from mcrisk.core.notices import summarise_reservations


def reservations_of(scenario):
    return " ".join(summarise_reservations(mcrisk.study(scenario, samples=128, jobs=1).notices))


@pytest.mark.medium
def test_a_rare_value_that_dominates_is_enumerated():
    """The references are from quadrature."""
    found = mcrisk.study(CASES / "sobol-skewed/rare.toml", jobs=1)
    first = list(found.collapse_probability.sobol_first.values())
    assert first == approx([0.981, 0], abs=0.002) and not summarise_reservations(found.notices)


@pytest.mark.medium
def test_the_tail_of_a_lognormal_input_is_sampled():
    """The references are from quadrature."""
    spread = mcrisk.study(CASES / "sobol-skewed/s.toml", jobs=1).collapse_probability
    assert (
        spread.std == approx(6.34e-4, abs=3 * spread.std_errors["std"]) and spread.std_errors["std"] < 0.01 * spread.std
    )
    error = spread.sobol_total_errors["building.dispersion"]
    assert spread.sobol_total["building.dispersion"] == approx(0.321, abs=3 * error) and error < 0.01


@pytest.mark.slow
def test_a_rare_value_that_cannot_be_enumerated_is_named_beside_the_result():
    uncertain = {
        "building.median": {"distribution": "discrete", "values": [0.02, 1], "weights": [1e-5, 1 - 1e-5]},
        "building.dispersion": {"distribution": "uniform", "lower": 0.3, "upper": 0.5},
    }
    study = {"correlations": [[*uncertain, 0.5]]}
    scenario = on_curve({"median": 1, "dispersion": 0.4}, uncertain=uncertain, study=study)
    assert "A rare value of building.median" in reservations_of(scenario)


@pytest.mark.slow
def test_variance_from_the_far_tail_gets_a_reservation():
    """The logarithm of the risk has a standard deviation of 2.4, so its variance lies 4.8 of those from the median."""
    median = {"distribution": "lognormal", "median": 30, "dispersion": 0.8}
    curve = {"levels": [0.1, 1.0], "rates": [1e-3, 1e-6], "fit": "power"}
    scenario = on_curve({"median": 1, "dispersion": 0.3}, curve, uncertain={"building.median": median})
    assert "Extreme samples dominate" in reservations_of(scenario)

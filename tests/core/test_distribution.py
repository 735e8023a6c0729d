"""Truncated and log-uniform distributions, against SciPy's own."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mcrisk
from mcrisk import Distribution

SCORES = np.linspace(-4, 4, 17)
GUMBEL_SCALE = 0.3 * 6**0.5 / np.pi
UNTRUNCATED = [
    ({"distribution": "normal", "mean": 1, "std": 0.3}, stats.norm(1, 0.3)),
    ({"distribution": "lognormal", "median": 1, "dispersion": 0.5}, stats.lognorm(0.5)),
    (
        {"distribution": "gumbel", "mean": 1, "std": 0.3},
        stats.gumbel_r(1 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    ),
    ({"distribution": "weibull", "mean": 1, "std": 1}, stats.expon()),
]


@pytest.mark.parametrize("bounds", [{"lower": 0.8}, {"upper": 1.1}, {"lower": 1.5, "upper": 2}, {"lower": -5}])
@pytest.mark.parametrize(("keys", "reference"), UNTRUNCATED)
def test_a_truncated_distribution(keys, reference, bounds):
    low, high = reference.cdf([bounds.get("lower", -np.inf), bounds.get("upper", np.inf)])
    expected = reference.ppf(low + (high - low) * stats.norm.cdf(SCORES))
    assert Distribution(**keys, **bounds).at_score(SCORES) == approx(expected, rel=1e-5, abs=1e-7)


def test_the_loguniform_distribution():
    values = Distribution(distribution="loguniform", lower=0.01, upper=0.3).at_score(SCORES)
    assert values == approx(stats.loguniform(0.01, 0.3).ppf(stats.norm.cdf(SCORES)))


def test_a_truncated_discrete_distribution_shares_out_the_weight_that_it_loses():
    cut = Distribution(distribution="discrete", values=[3, 1, 2], weights=[0.5, 0.1, 0.4], upper=2)
    assert list(cut.at_score(stats.norm.ppf([0.19, 0.21, 0.999]))) == [1, 2, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"distribution": "loguniform", "lower": 0, "upper": 1}, "lower: must be above 0"),
        ({"distribution": "normal", "mean": 0, "std": 1, "lower": 2, "upper": 1}, "upper: must be above lower"),
        ({"distribution": "normal", "mean": 0, "std": 1, "lower": 30}, "next to none"),
        ({"distribution": "lognormal", "median": 1, "dispersion": 1, "upper": 0}, "next to none"),
        ({"distribution": "discrete", "values": [1, 2], "weights": [0.5, 0.5], "lower": 3}, "next to none"),
        ({"distribution": "dirichlet", "concentration": 5, "upper": 1}, "takes concentration"),
    ],
)
def test_bounds_that_cannot_hold_are_refused(keys, message):
    with pytest.raises(mcrisk.InputError, match=message):
        Distribution(**keys)


def test_an_uncertain_input_may_be_given_as_a_distribution(flagship):
    given = Distribution(distribution="uniform", lower=0.4, upper=0.8)
    scenario = mcrisk.Scenario(**{**dict(flagship), "uncertain": {"building.dispersion": given}})
    assert scenario.uncertain["building.dispersion"].upper == 0.8

"""The importance sampler where the year's largest motion is one of many, and close to a truncated residual's end."""

import numpy as np
import pytest
from pytest import approx
from random_scenarios import random_scenario
from scipy import integrate, stats
from support import CASES, assert_covers, on_curve

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.simulation.importance.largest_motion import jackknife_correction, probability_of_being_largest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("importance-biased-period", 0.0055835),
        ("importance-saturated", 0.98114),
        ("integral-truncated-steep", 2.038e-7),
    ],
)
def test_the_probability_of_collapse_has_no_bias_and_its_interval_covers(name, exact):
    """The exact values come from a separate quadrature."""
    case = build_case(mcrisk.load(CASES / name / "s.toml")).over_period()
    results = [
        sample_case(case, SamplingPlan(precision=0.02, seed=seed)).metrics.collapse_probability for seed in range(40)
    ]
    estimates = np.array([result.estimate for result in results])
    assert estimates.mean() == approx(exact, abs=3.5 * estimates.std() / len(estimates) ** 0.5)
    assert_covers([result.ci95 for result in results], exact)


def test_the_jackknife_removes_the_bias_of_the_exponential():
    """Two events a year with uniform motions exceed 0.5 with a probability of 1 - exp(-1)."""
    motions = np.random.default_rng(1).random((100_000, 16))
    rates, exact = np.full(motions.shape, 2 / 16), 1 - np.exp(-1)
    p_largest = probability_of_being_largest(motions, rates)
    plain = (p_largest * (motions > 0.5)).sum(axis=1)
    corrected = plain + (jackknife_correction(motions, rates, p_largest) * (motions > 0.5)).sum(axis=1)
    error = corrected.std() / len(corrected) ** 0.5
    assert plain.mean() < exact - 20 * error
    assert corrected.mean() == approx(exact, abs=4 * error)


def test_an_interval_allows_for_survivors_that_are_too_rare_to_be_drawn():
    scenario = on_curve({"median": 0.05, "dispersion": 0.3}, {"levels": [0.1, 1], "rates": [50, 0.05]})
    capacities = stats.lognorm(0.3, scale=0.05)
    survival = integrate.quad(lambda level: np.exp(-0.05 / level**3) * capacities.pdf(level), 0.05, 2, epsabs=0)[0]
    for seed in range(5):
        low, high = mcrisk.simulate(scenario, seed=seed).collapse_probability.ci95
        assert 0.999 < low < 1 - survival < high


@pytest.mark.slow
def test_a_collapse_probability_from_few_samples_gets_a_notice():
    """A chimney sets the precision, while collapse needs the very end of a truncated hazard."""
    scenario = random_scenario(629)
    del scenario.keys["period"]
    result = mcrisk.simulate(mcrisk.load(scenario.keys), seed=629)
    assert result.collapse_probability.std_error > 0.2 * result.collapse_probability.estimate
    assert "so few collapses" in " ".join(result.notices)

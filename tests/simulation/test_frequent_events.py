"""The importance sampler where the year's largest motion is one of many, and close to a truncated residual's end."""

import numpy as np
import pytest
from pytest import approx
from support import CASES, assert_covers

import mcrisk
from mcrisk.assessment.case import case_of
from mcrisk.assessment.sampling import Plan, sample
from mcrisk.simulation.largest_motion import bias_correction, largest_of_year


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
    case = case_of(mcrisk.load(CASES / name / "s.toml")).over_period()
    results = [sample(case, Plan(precision=0.02, seed=seed)).figures.collapse_probability for seed in range(40)]
    estimates = np.array([result.estimate for result in results])
    assert estimates.mean() == approx(exact, abs=3.5 * estimates.std() / len(estimates) ** 0.5)
    assert_covers([result.ci95 for result in results], exact)


def test_the_jackknife_removes_the_bias_of_the_exponential():
    """Two events a year with uniform motions exceed 0.5 with a probability of 1 - exp(-1)."""
    motions = np.random.default_rng(1).random((100_000, 16))
    rates, exact = np.full(motions.shape, 2 / 16), 1 - np.exp(-1)
    plain = (largest_of_year(motions, rates) * (motions > 0.5)).sum(axis=1)
    corrected = plain + (bias_correction(motions, rates) * (motions > 0.5)).sum(axis=1)
    error = corrected.std() / len(corrected) ** 0.5
    assert plain.mean() < exact - 20 * error
    assert corrected.mean() == approx(exact, abs=4 * error)

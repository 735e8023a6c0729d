"""The statistics of a study against closed forms, within their stated errors.

On the hazard curve k0 x^-k, the collapse rate is k0 (motion factor / median)^k exp(k² dispersion² / 2). It is a product
of one factor for each group of inputs, and it is so low here that it equals the annual probability.
"""

import math
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats
from support import on_curve

import mcrisk
from mcrisk.studies.chaos import Demands

K0, K, TARGET = 1e-9, 3, 1e-9
CURVE = {"levels": [0.1, 1.0], "rates": [K0 * 10**K, K0], "fit": "power"}
P_DEATH = 0.9 * 0.1 + 0.09 * 0.3 + 0.01 * 0.5
DISPERSIONS, WEIGHTS = np.array([0.3, 0.5, 0.8]), np.array([0.5, 0.48, 0.02])
SIGMAS = {"a": 0.3, "b": 0.2, "c": 0.15}


def build_scenario(correlation, has_tree):
    keys = {"a": "building.median", "b": "hazard.motion_factor", "c": "building.capacity_factor"}
    uncertain = {
        name: {"distribution": "lognormal", "median": 1, "dispersion": SIGMAS[name], "multiplies": [key]}
        for name, key in keys.items()
    }
    tree = {"name": "beta", "keys": ["building.dispersion"], "values": list(DISPERSIONS), "weights": list(WEIGHTS)}
    return on_curve(
        {"median": 1, "dispersion": 0.5},
        CURVE,
        target=TARGET,
        uncertain=uncertain,
        logic_tree=[tree] if has_tree else [],
        study={"correlations": [["a", "b", correlation]] if correlation else []},
    )


def compute_exact(correlation, has_tree):
    a, b, c = SIGMAS.values()
    variances = {"a+b": a**2 + b**2 - 2 * correlation * a * b} if correlation else {"a": a**2, "b": b**2}
    variances = {name: K**2 * variance for name, variance in (variances | {"c": c**2}).items()}
    dispersions, weights = (DISPERSIONS, WEIGHTS) if has_tree else (np.array([0.5]), np.ones(1))
    medians = P_DEATH * K0 * np.exp(K**2 * dispersions**2 / 2)
    risk = stats.lognorm(math.sqrt(sum(variances.values())), scale=medians)
    # For each factor, its mean square over its squared mean.
    ratios = {name: math.exp(variance) for name, variance in variances.items()}
    ratios |= {"logic_tree.beta": weights @ medians**2 / (weights @ medians) ** 2} if has_tree else {}
    whole = math.prod(ratios.values())
    mean = weights @ risk.mean()
    exact = {"mean": mean, "std": mean * math.sqrt(whole - 1), "p_above_target": weights @ risk.sf(TARGET)}
    for share in 0.05, 0.5, 0.95:
        ln_quantile = optimize.brentq(lambda x, share=share: weights @ risk.cdf(math.exp(x)) - share, -40, 0)
        exact[f"quantile {share}"] = math.exp(ln_quantile)
    exact |= {f"first {name}": (ratio - 1) / (whole - 1) for name, ratio in ratios.items()}
    return exact | {f"total {name}": (whole - whole / ratio) / (whole - 1) for name, ratio in ratios.items()}


def standardise_errors(spread, exact):
    """Return the error of each statistic over its stated standard error."""
    stated = {name: (getattr(spread, name), spread.std_errors[name]) for name in ("mean", "std", "p_above_target")}
    for label, values, errors in [
        ("quantile", spread.quantiles, spread.quantile_errors),
        ("first", spread.sobol_first, spread.sobol_first_errors),
        ("total", spread.sobol_total, spread.sobol_total_errors),
    ]:
        stated |= {f"{label} {name}": (values[name], errors[name]) for name in values}
    return {name: (stated[name][0] - value) / stated[name][1] for name, value in exact.items()}


def run_seeds(correlation, has_tree, **options):
    scenario, exact = build_scenario(correlation, has_tree), compute_exact(correlation, has_tree)
    spreads = [mcrisk.study(scenario, seed=seed, jobs=1, **options).individual_risk for seed in range(20)]
    scores = np.array([list(standardise_errors(spread, exact).values()) for spread in spreads])
    covered = (np.abs(scores) < 2).sum(axis=0)
    print(
        dict(zip(exact, covered.tolist(), strict=True)),
        f"{covered.sum()} of {scores.size}",
        scores.std(axis=0).round(1),
    )
    return scores, covered


@pytest.mark.medium
def test_one_seed_with_a_correlation_and_a_tree():
    spread = mcrisk.study(build_scenario(-0.5, True), jobs=1).individual_risk
    assert list(spread.sobol_first) == ["a+b", "c", "logic_tree.beta"]
    assert max(map(abs, standardise_errors(spread, compute_exact(-0.5, True)).values())) < 4


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "has_tree"), [(0, False), (0.6, False), (-0.5, True)])
def test_two_standard_errors_cover_about_19_of_20_seeds(correlation, has_tree):
    scores, covered = run_seeds(correlation, has_tree)
    # At 95%, fewer than 16 of 20 has a probability of 0.3%. The errors must not be far too large either.
    assert covered.min() >= 16 and covered.mean() >= 18 and np.sqrt(np.mean(scores**2)) > 0.5


@pytest.mark.slow
def test_the_errors_of_direct_sampling_cover_too(monkeypatch):
    monkeypatch.setattr("mcrisk.studies.study.Demands", partial(Demands, most_expanded=0))
    _, covered = run_seeds(0.6, False, samples=256)
    assert covered.min() >= 15 and covered.mean() >= 18

"""Uncertainty studies."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import CASES, on_curve, on_zone

import mcrisk
from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.core.distribution import Distribution
from mcrisk.scenario.scenario import vary
from mcrisk.studies.chaos import GOOD_ENOUGH, Demands
from mcrisk.studies.estimates import estimate_spread
from mcrisk.studies.inputs import dirichlet, input_of, input_values
from mcrisk.studies.propagation import propagate
from mcrisk.studies.space import Density, Space

BUILDING = {"median": 1, "dispersion": 0.4}


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def spread_of(function, distributions):
    """Return how a function of independent inputs was propagated, and its spread."""
    inputs = [input_of(Distribution(**keys)) for keys in distributions]
    space = Space(inputs, [], [[i] for i in range(len(inputs))])
    demands = Demands(np.zeros(1), np.array([GOOD_ENOUGH]), np.array([False]))
    found = propagate(
        lambda germs, _: function(*input_values(inputs, germs))[None, :, None],
        space,
        demands,
        np.random.default_rng(0),
        8192,
    )
    return found, estimate_spread(found.samples[0], list("abc"[: len(inputs)]), [0.1, 0.9])


def indices(function, distributions):
    found, spread = spread_of(function, distributions)
    return found, list(spread.sobol_first.values()), list(spread.sobol_total.values())


@pytest.mark.medium
@pytest.mark.parametrize(
    ("changes", "moments", "first"),
    [
        ({}, (1.342e-5, 9.18e-6), [0.864, 0.097]),
        ({"building.design": {"return_period": 2475}}, (1.193e-5, 2.66e-6), [0.082, 0.914]),
    ],
)
def test_reference_studies(changes, moments, first):
    compute_site_hazard.cache_clear()
    found = mcrisk.study(mcrisk.load("uncertainty", changes), jobs=1)
    risk = found.individual_risk
    assert (risk.mean, risk.std) == approx(moments, rel=0.01)
    assert list(risk.sobol_first.values()) == approx(first, abs=0.01)
    assert (found.method, compute_site_hazard.cache_info().misses) == ("expansion", 1)


@pytest.mark.medium
def test_ishigami():
    found, first, total = indices(
        lambda a, b, c: np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), [uniform(-math.pi, math.pi)] * 3
    )
    assert (first, total) == (approx([0.3139, 0.4424, 0], abs=0.005), approx([0.5576, 0.4424, 0.2437], abs=0.005))
    assert found.order is not None and found.samples[0].std ** 2 == approx(13.8446, rel=0.005)


def test_inputs_far_from_zero():
    found, first, _ = indices(lambda a, b: a + 2 * b, [{"distribution": "normal", "mean": 1000, "std": 1}] * 2)
    assert (found.method, first) == ("expansion", approx([0.2, 0.8], abs=0.005))


@pytest.mark.medium
def test_a_step_falls_back_to_sampling():
    found, first, _ = indices(lambda a, b: 1.0 * (a > 0.5) + b, [uniform(0, 1)] * 2)
    assert (found.order, first) == (None, approx([0.75, 0.25], abs=0.02)) and found.errors[0] > 0.02


def test_a_tail_that_the_test_points_miss_is_caught():
    found, _, _ = indices(lambda x: x + 100.0 * (x > 0.9998), [uniform(0, 1)])
    assert found.order is None


@pytest.mark.medium
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (uniform(2, 5), stats.uniform(2, 3)),
        ({"distribution": "normal", "mean": 3, "std": 0.2}, stats.norm(3, 0.2)),
        (
            {"distribution": "truncated_normal", "untruncated_mean": 3, "untruncated_std": 2, "lower": 2, "upper": 7},
            stats.truncnorm(-0.5, 2, 3, 2),
        ),
        ({"distribution": "lognormal", "median": 3, "dispersion": 0.3}, stats.lognorm(0.3, scale=3)),
        ({"distribution": "lognormal", "mean": 0.5, "std": 0.3}, stats.lognorm(0.55451, scale=0.42875)),
        ({"distribution": "normal", "mean": 3, "std": 2, "lower": 2}, stats.truncnorm(-0.5, np.inf, 3, 2)),
        ({"distribution": "loguniform", "lower": 0.01, "upper": 1}, stats.loguniform(0.01, 1)),
        (
            {"distribution": "discrete", "values": [7, 1, 2], "weights": [0.5, 0.2, 0.3], "upper": 5},
            stats.rv_discrete(values=([1, 2], [0.4, 0.6])),
        ),
        ({"distribution": "beta", "mean": 0.1, "std": 0.03}, stats.beta(9.9, 89.1)),
        ({"distribution": "beta", "mean": 3, "std": 0.2**0.5, "lower": 2, "upper": 4}, stats.beta(2, 2, 2, 2)),
        ({"distribution": "triangular", "lower": 1, "mode": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
        (
            {"distribution": "discrete", "values": [7, 1, 2], "weights": [0.5, 0.2, 0.3]},
            stats.rv_discrete(values=([1, 2, 7], [0.2, 0.3, 0.5])),
        ),
    ],
)
def test_distributions(keys, expected):
    found, spread = spread_of(lambda x: x, [keys])
    assert found.order is not None
    assert (spread.mean, spread.std) == approx((expected.mean(), expected.std()), rel=0.01)
    assert list(spread.quantiles.values()) == approx(expected.ppf([0.1, 0.9]), rel=0.01)


@pytest.mark.medium
def test_dirichlet_shares():
    means = np.array([0.9, 0.09, 0.01])
    inputs = [dirichlet(means, 50)]
    (shares,) = input_values(inputs, Density.true(Space(inputs, [], [])).draw(32768, np.random.default_rng(0)).germs)
    assert np.cov(shares) == approx(stats.dirichlet(50 * means).cov(), rel=0.05) and shares.sum(axis=0) == approx(1)
    found = mcrisk.study(
        on_curve(BUILDING, uncertain={"building.states": {"distribution": "dirichlet", "concentration": 50}}), jobs=1
    )
    p_death, collapse = np.array([0.1, 0.3, 0.5]), found.collapse_probability
    assert found.individual_risk.std == approx(
        collapse.mean * math.sqrt(p_death @ stats.dirichlet(50 * means).cov() @ p_death), rel=0.01
    )
    assert (collapse.std, collapse.sobol_first) == (0, {"building.states": None})


@pytest.mark.medium
def test_probability_above_the_target_and_inner_simulation():
    """The risk falls as the median rises, so it is above its value at 1.1 g for 60% of these medians."""
    target = mcrisk.integrate(on_curve(BUILDING | {"median": 1.1})).individual_risk
    scenario = on_curve(BUILDING, target=target, uncertain={"building.median": uniform(0.8, 1.3)})
    integrated = mcrisk.study(scenario, jobs=1).individual_risk
    simulated = mcrisk.study(scenario, inner="simulation", precision=0.05, jobs=1).individual_risk
    assert (integrated.p_above_target, simulated.p_above_target) == approx((0.6, 0.6), abs=0.01)
    assert simulated.mean == approx(integrated.mean, rel=0.01)


@pytest.mark.slow
def test_uncertain_hazard():
    found = mcrisk.study(mcrisk.load("uncertainty", {"uncertain": {"hazard.zones.north.rate": uniform(6, 18)}}), jobs=1)
    assert found.individual_risk.mean == approx(mcrisk.integrate(mcrisk.load("uncertainty")).individual_risk, rel=0.002)


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        (
            {"building.dispersion": {"distribution": "normal", "mean": 0.6, "std": 0.2}},
            "uncertain.building.dispersion: reaches a scenario that is not possible",
        ),
        (
            {"building.states.CS1.p_death": {"distribution": "lognormal", "median": 0.1, "dispersion": 0.5}},
            "less than or equal to 1.*Add `upper = 1` to this input",
        ),
        ({"building.states.CS1.share": uniform(0.8, 0.9)}, "must sum to 1"),
        (
            {"hazard.zones.north.m_min": uniform(1, 4.5), "hazard.zones.north.m_max": uniform(4, 7)},
            "must be above m_min",
        ),
        (
            {"building.dispersoin": uniform(0.4, 0.8)},
            "dispersoin is not a key of this scenario.*did you mean 'dispersion'",
        ),
        (
            {"building.dispersion": {"distribution": "lognormal", "mean": 1, "dispersion": 1}},
            "takes median, dispersion; or mean, std",
        ),
        ({"building.dispersion": {"distribution": "beta", "mean": 0.5, "std": 0.6}}, "no beta distribution"),
    ],
)
def test_refused_before_the_run(uncertain, message):
    with pytest.raises(mcrisk.InputError, match=message):
        mcrisk.study(mcrisk.load("uncertainty", {"uncertain": uncertain}), progress=lambda _: pytest.fail("it ran"))


@pytest.mark.medium
def test_a_house_is_designed_once():
    """Each pair of Mmax is integrated for the median that the hazard as written gives."""
    file = CASES / "study-redesigns/case.toml"
    risk = mcrisk.study(mcrisk.load(file), jobs=1).individual_risk
    assert (risk.quantiles["0.05"], risk.quantiles["0.95"]) == approx((1.2e-6, 5.5e-5), rel=0.05)
    held = {"building.median": mcrisk.run(mcrisk.load(file), precision=0.1, jobs=1).median}
    weights, mean = {4: 0.1, 4.5: 0.3, 5: 0.3, 5.5: 0.2, 6: 0.1}, 0
    for north, south in product(weights, weights):
        varied = mcrisk.load(file, held | {"hazard.zones.north.m_max": north, "hazard.zones.south.m_max": south})
        mean += weights[north] * weights[south] * mcrisk.integrate(varied).individual_risk
    assert risk.mean == approx(mean, rel=0.01)


@pytest.mark.medium
def test_a_draw_outside_the_range_of_the_gmpe_gets_a_notice():
    scenario = vary(on_zone(BUILDING), {"uncertain": {"hazard.zones.z.depth": uniform(5, 45)}})
    (notice,) = mcrisk.study(scenario, jobs=1).notices
    assert notice.startswith("At hazard.zones.z.depth = 43: 100% of the collapse rate comes from events outside")


def test_a_normal_distribution_that_is_cut_far_out():
    file = CASES / "far-truncated-normal/case.toml"
    dispersions = stats.truncnorm.ppf([0.05, 0.5, 0.95], 0.3 / 0.035, 0.8 / 0.035, 0.1, 0.035)
    risks = [mcrisk.integrate(mcrisk.load(file, {"building.dispersion": d})).individual_risk for d in dispersions]
    found = mcrisk.study(mcrisk.load(file), jobs=1).individual_risk.quantiles
    assert [found[q] for q in ("0.05", "0.5", "0.95")] == approx(risks, rel=1e-3)

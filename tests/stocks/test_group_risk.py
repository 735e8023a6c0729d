"""The verdict on a stock's group risk, and the intervals of its totals."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import CASES, assert_covers, assert_within_errors, cli, cli_json

import mcrisk
from mcrisk.stocks.group_risk import Criterion, GroupRisk
from mcrisk.stocks.simulation.compound_poisson import compound_poisson_interval
from mcrisk.stocks.simulation.fn_curve import CountHistogram, FnCurve

HALL = CASES / "group-risk-between-points/case.toml"  # 790 people, each of whom dies in half of the collapses


@pytest.mark.medium
def test_a_breach_between_the_round_numbers():
    found = mcrisk.stock(mcrisk.load(HALL), precision=0.05)
    point = found.deciding_point
    assert found.meets_group_criterion is False and 355 < point.deaths < 380 and point in found.fn
    for point in found.fn:
        assert_within_errors(point.rate, 9.96e-8 * stats.binom.sf(point.deaths - 1, 790, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "wrong"), [(1.03, True), (0.75, False), (0.75, None)])
def test_no_seed_gives_the_wrong_verdict(ratio, wrong):
    """The criterion is set so that the hall's curve comes to this share of it."""
    deaths = np.arange(1, 791)
    highest = (9.96e-8 * stats.binom.sf(deaths - 1, 790, 0.5) * deaths**2).max()
    scenario = mcrisk.load(HALL, {"stock.criterion_a": highest / ratio})
    assert all(mcrisk.stock(scenario, precision=0.1, seed=seed).meets_group_criterion is not wrong for seed in range(4))


@pytest.mark.slow
def test_what_was_not_reached_is_not_known_to_be_safe():
    """The town breaks the criterion, in events that about one such run in twelve gets to see."""
    runs = [cli_json("stock", "town", "--years", 3000, "--seed", seed) for seed in range(5)]
    verdicts = [(found["group_verdict"], found["meets_group_criterion"]) for found in runs]
    assert verdicts.count(("too close to call", None)) >= 3 and ("meets", True) not in verdicts


@pytest.mark.slow
def test_a_second_sample_settles_the_far_end():
    found = mcrisk.stock(mcrisk.load("town", {"stock.criterion_a": 0.03}), precision=0.1)
    assert found.meets_group_criterion and found.fn[-1].rate.ci95[1] < 0.03 / 1200**2


def test_a_hall_that_the_sample_missed_leaves_doubt():
    curve = FnCurve(CountHistogram.of(np.repeat([1.0, 2], 100), np.repeat([1e-6, 1e-14], 100)), np.inf, 1)
    criterion = Criterion(mcrisk.load(HALL).stock, np.arange(1, 791), 1e-3, np.zeros(790))
    assert GroupRisk(criterion, (curve,)).verdict == ("meets", True)
    with_hall = replace(criterion, building_rates=1e-7 * (criterion.deaths < 400))
    assert GroupRisk(with_hall, (curve,)).verdict == ("too close to call", None)


@pytest.mark.medium
def test_no_verdict_on_deaths_without_people():
    Path("b.csv").write_text("id,lon,lat,vs30,typology,occupants\na,6.747,53.331,200,school,0\n")
    arguments = ["stock", "town", "--set", "stock.file=b.csv", "--precision", 0.1]
    found = cli_json(*arguments)
    assert (found["group_verdict"], found["meets_group_criterion"], found["fn"]) == ("no people", None, [])
    assert "no verdict on deaths" in cli(*arguments, "--out", "out").stdout
    assert Path("out/fn.csv").read_text("utf-8-sig").startswith("deaths,rate,")


def test_equal_weights_give_garwoods_limits():
    lower, upper = FnCurve(CountHistogram.of(np.array([1.0, 1, 4]), np.ones(3)), np.inf, 1).confidence_limits(
        np.array([1, 2, 5]), 0.975
    )
    assert lower == approx([*stats.chi2.ppf(0.025, [6, 2]) / 2, 0])
    assert upper == approx(stats.chi2.ppf(0.975, [8, 4, 2]) / 2)


@pytest.mark.parametrize("events", [3, 30, 300])
@pytest.mark.slow
def test_interval_of_a_total_with_a_heavy_tail(events):
    rng = np.random.default_rng(0)
    sizes = np.ceil(rng.lognormal(0, 1.7, 2000))
    totals = [rng.choice(sizes, rng.poisson(events)).sum() for _ in range(150)]
    assert_covers([compound_poisson_interval(total, sizes, np.ones(2000)) for total in totals], events * sizes.mean())


def test_interval_of_a_total_of_exponential_sizes():
    """Twice such a total is chi-squared with no degrees of freedom, and twice the mean as its noncentrality."""
    low, high = compound_poisson_interval(7.0, stats.expon.ppf(np.linspace(0, 1, 20001)[1::2]), np.ones(10000))
    assert stats.ncx2.cdf(14, 1e-9, [2 * low, 2 * high]) == approx([0.975, 0.025], abs=5e-4)


@pytest.mark.slow
def test_intervals_of_a_few_years_cover():
    Path("b.csv").write_text("id,lon,lat,vs30,typology,occupants,count\na,6.747,53.331,200,farmhouse,3,500\n")
    zone = {"name": "z", "point": [6.75, 53.3], "rate": 0.05, "b": 1, "m_min": 4, "m_max": 6, "depth": 3}
    scenario = mcrisk.load("town", {"stock.file": "b.csv", "hazard.zones": [zone]})
    found = [mcrisk.stock(scenario, years=500, seed=seed, jobs=1) for seed in range(40)]
    assert_covers([each.expected_collapses.ci95 for each in found], found[0].expected_collapses.analytic)
    assert all(each.agrees and math.isfinite(each.expected_deaths.ci95[1]) for each in found)

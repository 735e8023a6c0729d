import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import assert_within_errors, cli, cli_json, on_curve

import mcrisk
from mcrisk.building.risk_metrics import metrics_by_name

DECLINE = {"hazard.activity": {"decline": 0.1}}


def house(median, dispersion, changes):
    return mcrisk.load("groningen", {"building": {"median": median, "dispersion": dispersion}} | changes)


@pytest.mark.medium
@pytest.mark.parametrize("options", [{}, {"years": 3e6}])
@pytest.mark.parametrize(
    ("median", "dispersion", "changes", "expected"),
    [
        (2.1713, 0.6, {"period.years": 50}, 4.483e-3),
        (0.3, 0.8, {"period.years": 50}, 0.3911),
        (2.1713, 0.6, {"period.years": 15} | DECLINE, 7.582e-4),
        (0.3, 0.8, {"period.years": 15} | DECLINE, 0.1283),
    ],
)
def test_against_an_independent_quadrature(median, dispersion, changes, expected, options):
    result = mcrisk.run(house(median, dispersion, changes), jobs=1, **options)
    assert result.period.collapse_probability.analytic == approx(expected, rel=5e-3)
    assert result.period.beta == approx(-stats.norm.ppf(expected), abs=5e-3)
    assert_within_errors(result.period.collapse_probability)
    assert_within_errors(result.period.individual_risk)


def test_the_capacity_is_drawn_once_on_a_given_curve():
    def lost(z):
        return stats.norm.pdf(z) * -math.expm1(-30 * 1e-5 * (0.3 * math.exp(0.5 * z)) ** -3)

    period = mcrisk.run(on_curve({"median": 0.3, "dispersion": 0.5}, period={"years": 30})).period
    assert period.collapse_probability.analytic == approx(integrate.quad(lost, -8, 8)[0], rel=2e-3)
    assert_within_errors(period.collapse_probability)


def test_the_first_year_that_meets_the_target():
    result = mcrisk.run(house(1.8, 0.6, {"period": {"start": 2027, "years": 15}} | DECLINE))
    risks = {row.year: row.individual_risk for row in result.period.by_year}
    assert [risks[2027], risks[2034], risks[2035]] == approx([2.066e-5, 1.027e-5, 9.29e-6], rel=5e-3)
    assert (result.period.meets_from, result.period.worst_year) == (2035, 2027)
    assert result.individual_risk.analytic == approx(risks[2027])


def test_a_relapse_counts_and_the_design_stays_that_of_the_first_year(flagship):
    activity = {"years": [2030, 2031, 2032, 2034], "factors": [1, 0.1, 3, 0.2]}
    result = mcrisk.run(mcrisk.load("groningen", {"hazard.activity": activity}))
    steady = mcrisk.run(flagship).collapse_rate.analytic
    assert (result.period.years, result.period.worst_year, result.period.meets_from) == (5, 2032, 2034)
    assert result.collapse_rate.analytic == approx(3 * steady)
    assert_within_errors(result.collapse_rate)


@pytest.mark.parametrize("options", [{}, {"years": 1e5}])
def test_one_constant_year_changes_nothing(flagship, options):
    plain, one = (mcrisk.run(each, **options) for each in (flagship, mcrisk.load("groningen", {"period.years": 1})))
    assert metrics_by_name(one) == metrics_by_name(plain)
    assert one.period.individual_risk == plain.individual_risk
    assert plain.period is None


def test_a_notice_gives_the_mean_of_paths_that_each_hold_for_the_whole_period():
    tree = [{"name": "rate", "keys": ["hazard.zones.north.rate"], "values": [1, 40], "weights": [0.5, 0.5]}]

    def run(changes):
        return mcrisk.integrate(house(0.3, 0.5, {"period.years": 50} | changes))

    found = run({"logic_tree": tree})
    each = [run({"hazard.zones.north.rate": rate}).period.collapse_probability for rate in (1, 40, 20.5)]
    assert found.period.collapse_probability == approx(each[2], rel=1e-3)
    assert found.notices[-1].endswith(f"probabilities of collapse is {np.mean(each[:2]):.3g}.")


@pytest.mark.medium
@pytest.mark.parametrize("sites", [[], ["--grid", "6.7,53.3,6.8,53.35,2,2", "--objective", "worst"]])
def test_calibration_to_a_target_over_the_period(sites):
    common = ["groningen", "--period", 15, "--set", "hazard.activity.decline=0.1"]
    aim = ["--measure", "period-collapse-probability", "--target", 1e-3]
    found = cli_json("calibrate", *common, *aim, "--solve", "return-period", "--preset", "npr9998-2020", *sites)
    if sites:
        worst = max(found["cases"], key=lambda case: case["collapse_probability"])
        common += ["--set", f"site.lon={worst['lon']}", "--set", f"site.lat={worst['lat']}"]
    checked = cli_json("run", *common, "--set", f"building.design.return_period={found['value']}")
    assert checked["period"]["collapse_probability"]["analytic"] == approx(1e-3, rel=5e-3)


@pytest.mark.medium
def test_a_stock_counts_its_buildings_above_the_target_in_each_year():
    found = mcrisk.stock(mcrisk.load("town", {"period": {"start": 2027, "years": 20}} | DECLINE), precision=0.1)
    rows = mcrisk.stock(mcrisk.load("town"), precision=0.1).to_frame()
    expected = [rows["count"][rows.individual_risk * math.exp(-0.1 * t) > 1e-5].sum() for t in range(20)]
    assert [row.above_target for row in found.period.by_year] == expected
    assert found.period.meets_from == 2027 + expected.index(0)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("hazard.activity.decline=0.1", "needs a [period]"),
        ("period.start=2030", "period.years: is missing"),
        ("period.years=100000", "period.years"),
        ("hazard.activity={years=[2031, 2030], factors=[1, 2]}", "must rise"),
        ("hazard.activity={years=[2030], factors=[1, 2]}", "one for each"),
        ("hazard.activity={years=[2030], factors=[0]}", "above 0"),
    ],
)
def test_a_period_that_makes_no_sense(setting, cause):
    assert cause in cli("run", "groningen", "--set", setting, status=2).stderr

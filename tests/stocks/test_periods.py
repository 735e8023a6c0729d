import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats
from support import assert_within_errors, cli

import mcrisk

TYPES = {
    "low": {"median": 1.2, "dispersion": 0.4, "imt": "SA(0.2)"},
    "tall": {"median": 0.6, "dispersion": 0.4, "imt": "SA(0.5)"},
}


def town(**changes):
    Path("b.csv").write_text(
        "id,lon,lat,typology,occupants,vs30\na,6.747,53.331,low,2,200\nb,6.747,53.331,tall,2,200\n"
    )
    return mcrisk.load("town", {"stock.file": "b.csv", "typologies": TYPES} | changes)


@pytest.mark.parametrize("imt", ["SA(0.5)", "PGA"])
@pytest.mark.parametrize("options", [{}, {"years": 5e4}])
@pytest.mark.slow
def test_each_typology_answers_to_its_own_period(imt, options):
    alone = [mcrisk.load("groningen", {"building": each, "hazard.imt": each["imt"]}) for each in TYPES.values()]
    rates = [mcrisk.integrate(each).collapse_rate for each in alone]
    found = mcrisk.stock(town(**{"hazard.imt": imt}), **options)
    assert found.to_frame().collapse_rate.tolist() == approx(rates, rel=5e-3)
    assert_within_errors(found.expected_collapses, sum(rates), slack=5e-3)


def test_both_fall_as_often_as_the_correlation_between_periods_says():
    def gmpe(*, imt, magnitude):
        return math.log(0.4), 0.7

    scenario = town(**{"hazard.gmpe": gmpe, "stock.between_event_share": 0.3})
    scores = [math.log(0.4 / each["median"]) / math.sqrt(0.65) for each in TYPES.values()]
    rho = 0.670889 * 0.49 / 0.65
    both = mcrisk.event(scenario, 5, (6.7, 53.3)).collapses.at_least[1]
    assert_within_errors(both.probability, stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(scores), slack=1e-3)


def test_a_rule_keeps_to_one_period():
    arguments = (
        "--set",
        "typologies.school.imt=PGA",
        "--set",
        "site={lon=6.7, lat=53.3, vs30=200}",
        "--grid",
        "6.7,53.3,6.8,53.4,2,2",
    )
    weights = "rule.weights={terraced=1, detached=1, farmhouse=1, school=1}"
    assert (
        "only a stock" in cli("rule", "town", *arguments, "--set", weights, "--preset", "npr9998-2020", status=2).stderr
    )

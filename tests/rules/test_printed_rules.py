"""What the pages of rules say: whose promise it is, and values that are safe as they are printed."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import on_curve

import mcrisk
from mcrisk.report.rounding import at_least, at_most, fixed_at_least
from mcrisk.report.views import page_of
from mcrisk.rules.region.summary import OverRegion, survey_error_notices

CURVE = {"levels": [0.1, 1.0, 10.0], "rates": [1e-1, 1e-4, 1e-7]}
DESIGNED = {"design": {"return_period": 2475}, "dispersion": 0.9}
WALLS = [{"name": "wall", "count": 2, "p_death": 0.02}]
QUICK = {"precision": 0.2, "jobs": 1}


def parse(text):
    return float(text.replace(",", ""))


def test_the_promise_of_npr_does_not_follow_the_buildings_own_states():
    keys = ("name", "volume_loss", "p_death", "median")
    rows = [("CS1", 0.2, 0.1, 2.0), ("CS2", 0.5, 0.3, 2.4), ("CS3", 1.0, 0.5, 3.0)]
    states = [dict(zip(keys, row, strict=True), dispersion=0.6) for row in rows]
    found = mcrisk.check_rule(on_curve({"states": states}, CURVE, rule={"preset": "npr9998-2020"}), **QUICK)
    assert (found.code_budget.upper, found.budget.upper) == approx((8.59e-6, 1.94e-5), rel=3e-3)
    assert (found.code_risk_ratio, found.risk_ratio) == approx((3.38, 1.50), rel=3e-3)
    verdict = page_of(found).verdict
    assert "3.38 times the 8.59e-6 that NPR 9998 promises" in verdict
    assert "1.50 times the 1.94e-5 of the same budget with this building's own consequences" in verdict


def test_nor_does_it_follow_the_buildings_own_falling_objects():
    building = DESIGNED | {"falling_objects": [{"name": "gable", "p_death": 0.5}]}
    found = mcrisk.check_rule(on_curve(building, CURVE), dispersions=[0.6], **QUICK)
    assert (found.code_budget.lower, found.code_budget.upper) == approx((8.59e-6, 1.21e-5), rel=3e-3)
    assert found.budget.upper == approx(8.59e-6 + 0.5 * 7.04e-5, rel=3e-3)


def test_one_budget_where_there_is_no_other():
    of_code = mcrisk.check_rule(on_curve(DESIGNED, CURVE), dispersions=[0.6], **QUICK)
    own = mcrisk.check_rule(on_curve(DESIGNED, CURVE, rule={"fractile": 0.1}), dispersions=[0.6], **QUICK)
    assert own.code_budget is None
    assert all(page_of(found).verdict.endswith("times its promise.") for found in (of_code, own))


def test_a_resistance_factor_is_rounded_up():
    found = mcrisk.calibrate(on_curve(DESIGNED, CURVE), solve="resistance-factor", **QUICK)
    assert 1.29 < found.value < 1.295
    assert "2,475-year motion times 1.30." in page_of(found).tables[0].note


@pytest.mark.medium
@pytest.mark.parametrize("dispersion", [0.5, 0.7, 0.9])
@pytest.mark.parametrize(
    ("solve", "key"),
    [
        ("median", "building.median"),
        ("return-period", "building.design.return_period"),
        ("resistance-factor", "building.design.resistance_factor"),
    ],
)
def test_a_value_as_printed_meets_the_target(solve, key, dispersion):
    scenario = on_curve(DESIGNED | {"dispersion": dispersion}, CURVE)
    page = page_of(mcrisk.calibrate(scenario, solve=solve, **QUICK))
    in_rule = {"return-period": r"the ([\d,.]+)-year", "resistance-factor": r"times ([\d.]+\d)"}.get(solve)
    printed = [re.search(r" of ([\d,.]+)", page.verdict)[1]]
    printed.append(re.search(in_rule, page.tables[0].note)[1] if in_rule else page.tables[0].rows[0][1])
    for text in printed:
        assert 0.97e-5 < mcrisk.integrate(mcrisk.load(scenario, {key: parse(text)})).individual_risk <= 1e-5


def test_a_local_return_period_is_rounded_up():
    scenario = on_curve(DESIGNED | {"falling_objects": WALLS}, CURVE, rule={"return_period": 9000})
    found = mcrisk.calibrate(scenario, solve="local-return-period", **QUICK)
    printed = re.search(r"\(([\d,.]+) years for falling", page_of(found).tables[0].note)[1]
    assert found.value <= parse(printed) < found.value + 1


@pytest.mark.parametrize(("objective", "exceeding"), [("least-squares", 1), ("mean", 1), ("worst", 0)])
def test_a_calibration_over_classes_says_how_many_cases_exceed(objective, exceeding):
    classes = {name: {"median": 1, "dispersion": spread} for name, spread in {"a": 0.5, "b": 0.55, "c": 0.9}.items()}
    found = mcrisk.calibrate(
        on_curve(None, CURVE, typologies=classes), solve="resistance-factor", objective=objective, **QUICK
    )
    verdict = page_of(found).verdict
    assert found.after.cases_above_target == exceeding
    assert ("1 of 3 cases exceeds the target (33.4% by weight)" if exceeding else "No case exceeds") in verdict
    assert " meets " not in verdict
    factor = parse(re.search(r"factor of ([\d.]+)", verdict)[1])
    assert found.value <= factor
    if objective == "worst":
        worst = on_curve(DESIGNED | {"design": {"return_period": 2475, "resistance_factor": found.value}}, CURVE)
        assert mcrisk.integrate(worst).individual_risk <= 1e-5 * (1 + 1e-8)


@pytest.mark.medium
@given(st.floats(1e-12, 1e9), st.integers(2, 5))
def test_rounding_is_to_the_safe_side_and_by_one_digit_at_most(value, digits):
    slack = 2 * 10.0 ** (1 - digits)
    assert value * (1 - 1e-8) <= parse(at_least(value, digits)) <= value * (1 + slack)
    assert value * (1 - slack) <= parse(at_most(value, digits)) <= value * (1 + 1e-8)


def test_a_round_value_stays():
    assert (at_least(1.1, 3), at_least(0.1 + 0.2, 3), at_most(0.7 - 0.4, 3)) == ("1.10", "0.300", "0.300")
    assert (fixed_at_least(3.3), fixed_at_least(1.0004, 3), fixed_at_least(-0.566)) == ("3.30", "1.001", "-0.56")


@pytest.mark.medium
def test_a_risk_over_a_period_is_a_probability_over_sites_too(v7_folder):
    """V7 counts every event in an annual risk. Over a period, the survey must agree with the one-site integral."""
    zone = {"name": "z", "point": [6.75, 53.33], "rate": 5, "b": 1, "m_min": 4, "m_max": 5.5, "depth": 3}
    hazard = {"gmpe": "GroningenV7", "tables": str(v7_folder), "zones": [zone]}
    scenario = mcrisk.load({"hazard": hazard, "building": {"typology": "BRICK"}, "period": {"years": 30}})
    sites = {"lon": [6.747, 6.74], "lat": [53.331, 53.3]}
    found = mcrisk.calibrate(
        scenario, measure="period-individual-risk", target=0.1, sites=sites, objective="mean", **QUICK
    )
    assert found.governing["individual_risk"] == approx(found.achieved.analytic, rel=0.01)


def test_a_rough_survey_is_reported():
    region = OverRegion(governing={"individual_risk": 1.1e-5})
    assert not survey_error_notices(region, "individual_risk", 1.09e-5)
    assert "off by 9%" in survey_error_notices(region, "individual_risk", 1e-5)[0].summary

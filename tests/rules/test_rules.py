"""Targets, rules and calibration."""

import math

import pytest
from pytest import approx
from scipy import stats
from support import CASES, assert_within_errors, cli, cli_json, on_curve

import mcrisk


def test_where_the_rule_and_the_full_calculation_part(flagship):
    found = mcrisk.check_rule(flagship)
    assert (found.delivered.collapse_probability.analytic, found.budget.collapse_probability) == approx(
        (9.35e-5, 7.04e-5), rel=0.005
    )
    assert found.probability_ratio == approx(9.35 / 7.04, rel=0.005)
    expected = [11.81, 9.90, 9.22, 9.35, 10.12, 11.46, 13.39]
    assert [row.collapse_probability * 1e5 for row in found.dispersions] == approx(expected, rel=0.005)
    assert found.delivered.form.fractile == approx(0.034, rel=0.005)
    for measure, years in [("individual-risk", 3938), ("individual-risk-lower", 2844)]:
        assert mcrisk.calibrate(flagship, solve="return-period", measure=measure).value == approx(years, rel=0.005)


def test_unity_check_and_own_rule():
    """On this curve the 1e5-year motion is 1 g, and the 100-year motion 0.1 g."""
    objects = [{"name": "wall", "p_death": 0.02, "median": 0.1, "dispersion": 0}]
    rule = {"return_period": 1e5, "local_return_period": 100, "fractile": 0.1, "resistance_factor": 1.2}
    found = mcrisk.check_rule(on_curve({"median": 3, "dispersion": 0.5, "falling_objects": objects}, rule=rule))
    fractile = 3 * math.exp(0.5 * stats.norm.ppf(0.1))
    assert [(check.value, check.passes) for check in found.unity_checks] == [
        (approx(1.2 / fractile), True),
        (approx(1.2), False),
    ]
    assert (found.rule.name, found.delivered.median) == ("Own rule", approx(3 * 1.2 / fractile))


def test_rule_without_a_building_takes_the_codes_house(flagship):
    bare = mcrisk.Scenario(site=flagship.site, hazard=flagship.hazard)
    assert mcrisk.check_rule(bare).delivered.individual_risk.analytic == approx(1.543e-5, rel=0.005)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("solve", "key"),
    [
        ("median", "building.median"),
        ("return-period", "building.design.return_period"),
        ("resistance-factor", "building.design.resistance_factor"),
    ],
)
@pytest.mark.parametrize(
    ("measure", "target"),
    [
        ("individual-risk", None),
        ("individual-risk-upper", 2e-5),
        ("collapse-probability", 1e-4),
        ("collapse-rate", 0.01),
    ],
)
def test_calibrated_value_put_back_meets_the_target(flagship, solve, key, measure, target):
    found = mcrisk.calibrate(flagship, solve=solve, measure=measure, target=target, precision=0.02)
    again = mcrisk.integrate(mcrisk.load("groningen", {key: found.value}))
    assert getattr(again, measure.replace("-", "_")) == approx(target or 1e-5, rel=1e-5)
    assert_within_errors(found.achieved, target or 1e-5)


def test_importance_factor(flagship):
    found = mcrisk.calibrate(flagship, solve="return-period")
    levels = mcrisk.hazard_curve(flagship, return_periods=[475, found.value], periods=[]).return_levels
    assert found.importance_factor == approx(levels[1] / levels[0])


def test_twelve_steps_give_the_codes_resistance_factor():
    found = cli_json(
        "calibrate",
        "knmi2013",
        "--solve",
        "resistance-factor",
        "--preset",
        "npr9998-2015",
        "--set",
        "rule.consequence_class=CC2",
    )
    assert found["value"] == approx(1.2, abs=0.05)


def test_local_return_period_uses_up_the_budget():
    changes = {"rule.return_period": 6000}
    found = mcrisk.calibrate(mcrisk.load("groningen", changes), solve="local-return-period")

    def checked(years):
        return mcrisk.check_rule(
            mcrisk.load("groningen", changes | {"rule.local_return_period": years}), dispersions=[0.6]
        )

    assert checked(found.value).delivered.individual_risk.analytic == approx(1e-5, rel=1e-5)
    assert checked(found.budget_value).budget.upper == approx(1e-5)


@pytest.mark.medium
@pytest.mark.parametrize(
    "command",
    [
        "groningen --solve local-return-period",
        "groningen --target 0.9",
        "rintc --target 1e-7",
        "groningen --solve return-period --set hazard.truncation=0 --target 1e-20",
    ],
)
def test_unreachable_target(command):
    assert "cannot be reached" in cli("calibrate", *command.split(), status=2).stderr


def test_group_risk_governs_a_large_crowded_building():
    found = mcrisk.targets(area=1000, dense=True, p_death=0.1).group[0]
    deaths = 0.59 * 1000**0.56 - 1
    assert (found.governs, found.beta) == ("group risk", approx(stats.norm.isf(0.01 / deaths**2)))
    assert mcrisk.targets(area=5).group[0].governs == "individual risk"


def test_economic_optimum():
    """The cost is c m + A L k0 exp(k² σ² / 2) m^-k, least where m^(k+1) = k A L k0 exp(k² σ² / 2) / c."""
    states = [{"name": "all", "volume_loss": 1, "share": 1, "p_death": 0.1}]
    costs = {"per_g": 100, "collapse": 1e6, "life": 1e6, "occupants": 5, "discount_rate": 0.04, "lifetime": 30}
    scenario = on_curve({"median": 1, "dispersion": 0.3, "states": states}, costs=costs)
    rate = 1e-5 * math.exp((3 * 0.3) ** 2 / 2)
    free = mcrisk.targets(scenario).optimum
    assert (free.governs, free.chosen.median) == (
        "cost",
        approx((3 * (1 - math.exp(-1.2)) / 0.04 * 1.5e6 * rate / 100) ** 0.25, rel=1e-3),
    )
    bound = mcrisk.targets(scenario, individual_risk=1e-8).optimum
    assert (bound.governs, bound.chosen.median) == ("individual risk", approx((0.1 * rate / 1e-8) ** (1 / 3), rel=1e-3))


def test_a_stated_local_return_period_stays():
    file = CASES / "calibrate-local-period/case.toml"
    found = mcrisk.calibrate(mcrisk.load(file), solve="return-period", precision=0.05)
    assert (found.value, found.rule.local_return_period) == (approx(6143, rel=1e-3), 2475)
    checked = mcrisk.check_rule(mcrisk.load(file, {"rule.return_period": found.value}), precision=0.05)
    assert checked.delivered.individual_risk.analytic == approx(1e-5, rel=1e-4)


def test_no_legend_reads_as_a_verdict():
    printed = cli("rule", "groningen", "--precision", 0.05).stdout
    assert "Does not meet" in printed and "safe" not in printed.casefold() and "Within 1e-5?" in printed

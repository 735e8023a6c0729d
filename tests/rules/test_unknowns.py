"""The fractile, a value for each class and the two factors, against the closed form on a power-law hazard."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from support import cli, on_curve

import mcrisk
from mcrisk.report.views import page_of

QUICK = {"precision": 0.2, "jobs": 1}
SLOPE = 3  # of the default curve, whose rate is 1e-5 / level^3
RATE = {"measure": "collapse-rate", "target": 1e-4}
DISPERSIONS = {"a": 0.3, "b": 0.6, "c": 0.8}
CLASSES = {name: {"median": 1, "dispersion": dispersion} for name, dispersion in DISPERSIONS.items()}


def collapse_rate(dispersion, fractile=0.05, return_period=2475):
    spread = SLOPE * dispersion
    return np.exp(spread * ndtri(fractile) + spread**2 / 2) / return_period


def required_fractile(dispersion, target=1e-4):
    return ndtr(np.log(target / collapse_rate(dispersion, 0.5)) / (SLOPE * dispersion))


def test_the_fractile_of_one_building():
    found = mcrisk.calibrate(on_curve(CLASSES["b"]), solve="fractile", **RATE, **QUICK)
    assert found.value == found.rule.fractile == approx(required_fractile(0.6), rel=1e-3)
    assert found.design_level == approx((1e-5 * 2475) ** (1 / 3))
    printed = float(page_of(found).verdict.split()[3].removesuffix("%")) / 100
    assert found.value * 0.999 < printed <= found.value


@pytest.mark.medium
def test_a_fractile_holds_when_it_is_put_back_with_a_tree_and_falling_objects():
    tree = [{"name": "d", "keys": ["building.dispersion"], "values": [0.4, 0.8], "weights": [0.3, 0.7]}]

    def scenario(fractile):
        design = {"return_period": 2475, "fractile": fractile}
        gable = {"name": "gable", "p_death": 0.05, "dispersion": 0.3, "design": design}
        return on_curve({"design": design, "dispersion": 0.6, "falling_objects": [gable]}, logic_tree=tree)

    found = mcrisk.calibrate(scenario(0.05), solve="fractile", objective="mean", **QUICK)
    assert mcrisk.integrate(scenario(found.value)).individual_risk == approx(1e-5, rel=1e-6)
    assert found.cases[0]["own_fractile"] == approx(found.value, rel=3e-3)


@pytest.mark.medium
@pytest.mark.parametrize("objective", ["least-squares", "mean", "worst"])
def test_one_fractile_for_all_classes(objective):
    found = mcrisk.calibrate(on_curve(None, typologies=CLASSES), solve="fractile", objective=objective, **RATE, **QUICK)
    dispersions = np.array([*DISPERSIONS.values()])
    assert [case["own_fractile"] for case in found.cases] == approx(required_fractile(dispersions), rel=3e-3)
    fractiles = np.geomspace(0.01, 0.2, 20_000)
    rates = collapse_rate(dispersions, fractiles[:, None])
    misses = {
        "least-squares": ((ndtri(rates) - ndtri(1e-4)) ** 2).sum(axis=1),
        "mean": abs(rates.mean(axis=1) - 1e-4),
        "worst": abs(rates.max(axis=1) - 1e-4),
    }
    assert found.value == approx(fractiles[misses[objective].argmin()], rel=3e-3)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("solve", "exact", "strictest"),
    [
        ("return-period", lambda dispersion: 2475 * collapse_rate(dispersion) / 1e-4, max),
        ("resistance-factor", lambda dispersion: (collapse_rate(dispersion) / 1e-4) ** (1 / 3), max),
        ("median", lambda dispersion: (0.1 * np.exp((SLOPE * dispersion) ** 2 / 2)) ** (1 / 3), max),
        ("fractile", required_fractile, min),
    ],
)
def test_a_value_for_each_class(solve, exact, strictest):
    scenario = on_curve(CLASSES["a"], typologies=CLASSES)
    found = mcrisk.calibrate(scenario, solve=solve, per_class=True, **RATE, **QUICK)
    assert found.values == approx({name: exact(dispersion) for name, dispersion in DISPERSIONS.items()}, rel=2e-3)
    assert found.value == strictest(found.values.values()) == found.values[found.governing["class"]]
    assert found.achieved.analytic == approx(1e-4, rel=2e-3)


def test_a_value_for_each_class_needs_classes():
    assert "--per-class: needs classes" in cli("calibrate", "knmi2013", "--per-class", status=2).stderr


def with_factors(over_classes, **more):
    building = CLASSES["b"] | {"capacity_factor": 1.5} | more
    keys = {"typologies": {"a": building, "b": building}} if over_classes else {}
    return mcrisk.load(on_curve(None if over_classes else building, **keys), {"hazard.motion_factor": 1.2})


@pytest.mark.medium
@pytest.mark.parametrize("over_classes", [False, True])
def test_a_rule_designs_without_either_factor(over_classes):
    objects = [{"name": "wall", "p_death": 0.02}, {"name": "gable", "p_death": 0.03, "capacity_factor": 2}]
    found = mcrisk.check_rule(with_factors(over_classes, falling_objects=objects), dispersions=[0.6], **QUICK)
    rate = collapse_rate(0.6) * 1.2**SLOPE
    motion = (1e-5 * 2475) ** (1 / 3)
    assert found.design_level == approx(motion)
    assert found.delivered.median == found.dispersions[0].median == approx(1.5 * motion * np.exp(-0.6 * ndtri(0.05)))
    assert found.delivered.collapse_rate.analytic == approx(rate / 1.5**SLOPE, rel=1e-3)
    shares = found.delivered.contributions
    # These are probabilities, which are a little below the rates.
    assert (shares["wall"], shares["gable"]) == approx((0.02 * rate, 0.03 * rate / 2**SLOPE), rel=0.02)
    if over_classes:
        assert found.cases[0]["individual_risk"] == approx(found.delivered.individual_risk.analytic, rel=2e-3)
    else:
        assert [check.value for check in found.unity_checks] == approx([motion * np.exp(-0.6 * ndtri(0.05))] * 3)


@pytest.mark.medium
@pytest.mark.parametrize("over_classes", [False, True])
def test_a_calibration_counts_both_factors(over_classes):
    scenario, gain = with_factors(over_classes), (1.2 / 1.5) ** SLOPE
    exact = {
        "return-period": 2475 * gain * collapse_rate(0.6) / 1e-4,
        "median": (0.1 * gain * np.exp((SLOPE * 0.6) ** 2 / 2)) ** (1 / 3),
        "fractile": required_fractile(0.6, 1e-4 / gain),
    }
    for solve, value in exact.items():
        found = mcrisk.calibrate(scenario, solve=solve, **RATE, **QUICK)
        assert found.value == approx(value, rel=2e-3)
        assert found.median == approx(1.5 * exact["median"], rel=2e-3)
        assert found.design_level == approx(exact["median"] * np.exp(0.6 * ndtri(found.rule.fractile)), rel=2e-3)
        if over_classes:
            row = found.cases[0]
            assert (row["own_value"], row["design_motion"]) == approx((value, found.design_level), rel=3e-3)


@pytest.mark.medium
@pytest.mark.parametrize("key", ["dispersion", "capacity_factor"])
def test_a_median_holds_when_it_is_put_back(key):
    tree = [{"name": "t", "keys": [f"building.{key}"], "values": [0.5, 0.9], "weights": [0.4, 0.6]}]
    scenario = with_factors(False, falling_objects=[{"name": "wall", "p_death": 0.02}])
    scenario = mcrisk.load(scenario, {"logic_tree": tree, "costs": {"per_g": 1e5, "collapse": 1e5}})
    found = mcrisk.calibrate(scenario, **QUICK)
    for median in (found.value, mcrisk.targets(scenario).optimum.chosen.median):
        put_back = mcrisk.load(scenario, {"building.median": median})
        assert mcrisk.integrate(put_back).individual_risk == approx(1e-5, rel=1e-4)

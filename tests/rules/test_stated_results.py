"""A result of a rule holds for the building that it names, or says beside the verdict what it is of."""

import math

import pytest
from pytest import approx
from support import on_curve

import mcrisk
from mcrisk.report.assumptions import assumptions
from mcrisk.report.views import page_of

CURVE = {"levels": [0.01, 1.0, 100.0], "rates": [1e2, 1e-4, 1e-10]}  # rate = 1e-4 / level³
PLAIN = {"median": 1.5, "dispersion": 0.8}
EDITION = {"preset": "npr9998-2015", "consequence_class": "CC3"}
SPREAD = {"name": "spread", "keys": ["building.dispersion"], "values": [0.3, 0.6], "weights": [0.5, 0.5]}
STRENGTH = {"name": "strength", "keys": ["building.median"], "values": [0.8, 2.0], "weights": [0.3, 0.7]}
COSTS = {"per_g": 1e4, "collapse": 4e5}
SITES = {"lon": [6.7, 6.8], "lat": [53.3, 53.3]}
QUICK = {"precision": 0.3, "jobs": 1}
P_DEATH = 0.9 * 0.1 + 0.09 * 0.3 + 0.01 * 0.5


def median_for(rate, dispersions):
    """Return the median with this collapse rate on the power curve, for equally likely dispersions."""
    return (1e-4 * sum(math.exp(4.5 * spread**2) for spread in dispersions) / len(dispersions) / rate) ** (1 / 3)


@pytest.mark.parametrize("solve", ["median", "return-period", None])
def test_the_2015_edition_says_that_it_replaces_the_building(solve):
    scenario = on_curve(PLAIN, CURVE, rule=EDITION, logic_tree=[SPREAD])
    if solve:
        result = mcrisk.calibrate(scenario, solve=solve, **QUICK)
    else:
        result = mcrisk.check_rule(scenario, dispersions=[0.5], **QUICK)
    assert "not for the scenario's building" in page_of(result).verdict
    assumed = " ".join(assumptions(result))
    assert "in place of the scenario's, with a cov of 0.3" in assumed and "0.5 in collapse" in assumed
    assert "as given." not in assumed and "logic tree" not in assumed


def test_typologies_say_that_they_keep_their_own_consequences():
    scenario = on_curve(None, CURVE, rule=EDITION, typologies={"x": PLAIN})
    for result in (mcrisk.calibrate(scenario, **QUICK), mcrisk.check_rule(scenario, dispersions=[0.5], **QUICK)):
        assert "P(d|F) of 0.5 that NPR 9998:2015 gives for CC3 are not used" in page_of(result).verdict
        assert "the typologies x, each with its own" in " ".join(assumptions(result))


@pytest.mark.parametrize("way", [{"design": {"return_period": 2475}}, {"mean": 1.5}, {"target_probability": 1e-4}])
def test_a_median_is_common_to_the_branches_of_the_dispersion(way):
    scenario = on_curve(way | {"dispersion": 0.5}, CURVE, logic_tree=[SPREAD])
    result = mcrisk.calibrate(scenario, **QUICK)
    assert result.value == approx(median_for(1e-5 / P_DEATH, SPREAD["values"]), rel=2e-3)
    assert "building.median" not in page_of(result).verdict


@pytest.mark.medium
def test_so_is_the_median_over_sites_and_the_optimum():
    zone = {"name": "z", "point": [6.8, 53.3], "rate": 0.05, "b": 1, "m_min": 4, "m_max": 6, "depth": 5}
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [zone]}
    building = {"mean": 1.5, "dispersion": 0.5}
    site = {"lon": 6.8, "lat": 53.3, "vs30": 760}
    scenario = mcrisk.load({"site": site, "hazard": hazard, "building": building, "logic_tree": [SPREAD]})
    median = mcrisk.calibrate(scenario, sites=SITES, objective="worst", **QUICK).value
    assert mcrisk.integrate(mcrisk.load(scenario, {"building.median": median})).individual_risk == approx(
        1e-5, rel=5e-3
    )
    optimum = mcrisk.targets(on_curve(building, CURVE, logic_tree=[SPREAD], costs=COSTS | {"collapse": 1})).optimum
    assert optimum.chosen.median == approx(median_for(1e-5 / P_DEATH, SPREAD["values"]), rel=2e-3)


STATES = [
    {"name": name, "volume_loss": loss, "p_death": loss / 2, "median": median, "dispersion": 0.5}
    for name, loss, median in [("partial", 0.2, 1.0), ("total", 1.0, 2.0)]
]


@pytest.mark.parametrize(
    ("building", "tree", "meaning"),
    [
        (PLAIN, [STRENGTH], "mean fragility over the logic tree (strength)"),
        ({"states": STATES}, None, "reaching any collapse state"),
        (PLAIN | {"no_damage_limit": 0.1}, None, "together with its no_damage_limit"),
        ({"levels": [0.5, 1, 2], "probabilities": [0, 0.5, 1]}, None, "from 'levels'"),
    ],
)
def test_a_median_that_is_no_key_says_what_it_is(building, tree, meaning):
    verdict = page_of(mcrisk.calibrate(on_curve(building, CURVE, logic_tree=tree), **QUICK)).verdict
    assert meaning in verdict and "not a value for building.median" in verdict


@pytest.mark.parametrize(("weights", "outcome"), [((1, 0), "exceeds"), ((0, 1), "meets")])
def test_a_class_of_weight_zero_is_named_as_left_out(weights, outcome):
    classes = {"narrow": PLAIN | {"dispersion": 0.3}, "wide": PLAIN}
    scenario = on_curve(None, CURVE, typologies=classes, rule={"weights": dict(zip(classes, weights, strict=True))})
    verdict = page_of(mcrisk.calibrate(scenario, **QUICK)).verdict
    assert "1 site and 1 class," in verdict and "No case with a weight exceeds" in verdict
    assert f"1 case of weight 0 is left out, and it {outcome} the target" in verdict


@pytest.mark.parametrize("solve", ["return-period", "resistance-factor"])
def test_the_only_case_meets_the_target_that_it_is_solved_for(solve):
    curve = {"levels": [0.01, 0.3, 1.0, 10.0], "rates": [1e-1, 3e-3, 1e-4, 1e-9]}
    result = mcrisk.calibrate(on_curve(PLAIN | {"dispersion": 0.3}, curve), solve=solve, objective="worst", **QUICK)
    assert result.after.risk_max == approx(1e-5, rel=1e-7)
    assert "No case exceeds the target" in page_of(result).verdict


def test_the_optimum_meets_the_group_limit():
    result = mcrisk.targets(on_curve(PLAIN, CURVE, costs=COSTS), area=5000, dense=True, p_death=0.9)
    limit = 0.01 / (0.59 * 5000**0.56 - 1) ** 2
    assert result.optimum.chosen.median == approx(median_for(limit, [0.8]), rel=2e-3)
    assert "group risk governs. The optimum uses the building's own P(d|V)" in page_of(result).verdict


def test_the_group_limit_is_not_put_down_to_the_individual_risk():
    verdict = page_of(mcrisk.targets(area=2000, dense=True, p_death=0.3)).verdict
    assert "probability of 3.33e-5 (own) a year. The group risk allows only 6.05e-6" in verdict

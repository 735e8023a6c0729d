"""A target that cannot be reached names what stands in the way."""

import re

import pytest
from pytest import approx
from support import on_curve

import mcrisk
from mcrisk.analytic.risk.required_capacity import solve_factor

LOGNORMAL = {"median": 1, "dispersion": 0.6}
GABLE = {"name": "gable", "p_death": 0.5, "median": 0.5, "dispersion": 0}
TABLE = {"levels": [0.9, 1, 1.1], "probabilities": [0, 0.5, 1]}
WITH_GABLE = LOGNORMAL | {"falling_objects": [GABLE]}


def refusal(scenario, **options):
    with pytest.raises(mcrisk.InputError, match="cannot be reached") as caught:
        mcrisk.calibrate(scenario, precision=0.2, jobs=1, **options)
    return str(caught.value)


def test_a_falling_object_is_named_with_its_risk():
    message = refusal(on_curve(WITH_GABLE))
    risk, ratio = re.search(r"'gable' alone gives (\S+), which is (\S+) times the target", message).groups()
    assert (float(risk), float(ratio)) == approx((0.5 * 1e-5 / 0.5**3, 4), rel=2e-3)


@pytest.mark.medium
@pytest.mark.parametrize("over_classes", [False, True])
@pytest.mark.parametrize(
    ("building", "changes", "options", "expected"),
    [
        (WITH_GABLE, {"rule.local_return_period": 475}, {"solve": "return-period"}, "raise rule.local_return_period"),
        (WITH_GABLE, {"rule.return_period": 475}, {"solve": "local-return-period"}, "Global collapse alone gives"),
        (LOGNORMAL, {"hazard.curve.tail": "collapse"}, {"target": 1e-7}, "The hazard curve ends at 1 g"),
        ({"levels": [0.1, 2], "probabilities": [0.01, 1]}, {}, {}, "held at a probability of 0.01 below"),
        (LOGNORMAL, {}, {"target": 0.9}, "collapses in every earthquake"),
        (LOGNORMAL | {"dispersion": 0}, {}, {"solve": "fractile"}, "no dispersion"),
        (TABLE, {}, {"solve": "fractile", "target": 1e-3}, "would have to exceed 1"),
        (TABLE, {}, {"solve": "fractile"}, "even the lowest fractile"),
        (
            LOGNORMAL,
            {"hazard.curve": {"levels": [0.1, 1, 1.1], "rates": [1e-2, 1e-5, 0]}},
            {"solve": "return-period", "target": 1e-10},
            "The hazard curve ends at 1.1 g",
        ),
    ],
)
def test_the_obstacle_is_named(building, changes, options, expected, over_classes):
    scenario = on_curve(None, typologies={"a": building, "b": building}) if over_classes else on_curve(building)
    message = refusal(mcrisk.load(scenario, changes), **options, **({"objective": "worst"} if over_classes else {}))
    assert expected in message
    assert ("For a at site 1" in message) == over_classes


@pytest.mark.medium
def test_the_class_that_cannot_reach_it_is_named():
    scenario = on_curve(None, typologies={"sound": LOGNORMAL, "gabled": WITH_GABLE}, rule={"local_return_period": 475})
    assert "for the class gabled" in refusal(scenario, solve="return-period", per_class=True)
    notices = " ".join(mcrisk.check_rule(scenario, dispersions=[0.6], precision=0.2, jobs=1).notices)
    assert "no value gives the target: gabled at site 1" in notices and "'gable' alone gives" in notices


@pytest.mark.slow
def test_the_chimney_of_a_v7_typology_is_named(v7_folder):
    scenario = mcrisk.load("groningen-v7", {"hazard.tables": str(v7_folder), "building.typology": "BRICK"})
    assert "The typology's chimney alone gives" in refusal(scenario, target=1e-12)


def test_a_jump_is_passed_on_its_safe_side_or_refused():
    def metric(factor):
        return (1.002 if factor < 2 else 0.995) * 2 / factor

    assert metric(solve_factor(metric, 1.0, largest_jump=0.01)) == approx(0.995)
    with pytest.raises(mcrisk.InputError, match=r"jumps past it, from 1\.002 to 0\.995"):
        solve_factor(metric, 1.0)

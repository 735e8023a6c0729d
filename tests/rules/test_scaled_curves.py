"""What a calibration changes besides the value that it solves for."""

import re

import pytest
from pytest import approx
from support import on_curve

import mcrisk

LIMITED = {"median": 0.3, "dispersion": 0.8, "no_damage_limit": 0.1}


def test_a_calibrated_median_holds_with_the_limit_that_the_notice_gives():
    result = mcrisk.calibrate(on_curve(LIMITED), solve="median")
    limit = float(re.search(r"no_damage_limit = ([\d.]+) g", " ".join(result.notices))[1])
    rebuilt = on_curve(LIMITED | {"median": result.value, "no_damage_limit": limit})
    assert mcrisk.integrate(rebuilt).individual_risk == approx(1e-5, rel=2e-3)


def test_the_optimum_says_that_it_scales_the_limits():
    scenario = mcrisk.load("costs", {"building": LIMITED})
    assert "so are no_damage_limit" in " ".join(mcrisk.targets(scenario).notices)


def test_a_curve_without_a_median_is_refused():
    with pytest.raises(mcrisk.InputError, match="has no median"):
        mcrisk.calibrate(on_curve({"median": 1, "dispersion": 0.4, "max_level": 0.9}), solve="median")


def test_falling_objects_that_the_rule_designs_are_named():
    wall = {"name": "wall", "p_death": 0.02, "median": 0.6, "dispersion": 0.5}
    scenario = on_curve({"median": 1, "dispersion": 0.6, "falling_objects": [wall]})
    assert "own medians are not used: wall" in " ".join(mcrisk.calibrate(scenario, solve="return-period").notices)

"""A capacity factor on a curve that is fitted to a limited number of records."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.assessment.fragility_evidence import compute_record_interval

BENT_CURVE = {"levels": [0.01, 0.3, 1, 10], "rates": [1e-1, 2e-3, 1e-4, 1e-9]}
POWER_LAW = {"levels": [1e-2, 1e2], "rates": [1e-1, 1e-13]}
WALL = {"name": "wall", "p_death": 0.05, "count": 2}
KINDS = ["collapses", "stripes", "cloud"]


def analysed(kind, scale=1.0):
    """Return a building with the same made-up analyses each time, whose levels are multiplied by `scale`."""
    rng = np.random.default_rng(1)
    levels = np.geomspace(0.3, 2.4, 120) if kind == "cloud" else np.repeat([0.3, 0.6, 1.2, 2.4], 30)
    responses = levels * rng.lognormal(0, 0.45, len(levels))
    if kind == "collapses":
        counts = (responses > 1).reshape(4, 30).sum(axis=1)
        rows = [f"{scale * level},30,{count}" for level, count in zip(levels[::30], counts, strict=True)]
        header, keys = "PGA (g),records,collapses", {}
    else:
        rows = [f"{scale * level},{response}" for level, response in zip(levels, responses, strict=True)]
        header, keys = "PGA (g),response", {"threshold": 1}
    name = f"{kind}-{scale}.csv"
    Path(name).write_text("\n".join([header, *rows]))
    return {"file": name, **keys}


def on_curve(building, curve=POWER_LAW, **more):
    return mcrisk.load({"hazard": {"imt": "PGA", "curve": curve}, "building": building, **more})


def interval(building, curve, **more):
    return compute_record_interval(build_case(on_curve(building, curve, **more)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_interval_is_that_of_analyses_at_scaled_levels(kind):
    expected = interval(analysed(kind, 2.5), BENT_CURVE)
    assert interval(analysed(kind) | {"capacity_factor": 2.5}, BENT_CURVE) == approx(expected, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_on_a_power_law_several_factors_leave_the_relative_interval(kind):
    """Every factor then multiplies the risk of every plausible curve alike."""

    def relative_interval(building, **more):
        case = build_case(on_curve(building, POWER_LAW, **more))
        return np.array(compute_record_interval(case)) / case.integrate().individual_risk

    tree = [{"name": "ties", "keys": ["building.capacity_factor"], "values": [1, 3], "weights": [0.2, 0.8]}]
    found = relative_interval(analysed(kind) | {"falling_objects": [WALL | {"capacity_factor": 2}]}, logic_tree=tree)
    assert found == approx(relative_interval(analysed(kind)), rel=3e-3)


def test_an_object_that_governs_the_risk_sets_the_interval():
    state = {"name": "all", "volume_loss": 1, "share": 1, "p_death": 0.05}
    expected = interval(analysed("collapses") | {"states": [state]}, BENT_CURVE)
    building = analysed("collapses") | {"capacity_factor": 100, "falling_objects": [WALL | {"count": 1}]}
    assert interval(building, BENT_CURVE) == approx(expected, rel=2e-3)


def test_a_fit_names_the_building_that_it_does_not_use():
    scenario = on_curve({"median": 1, "dispersion": 0.4, "capacity_factor": 2})
    result = mcrisk.fit_stripes(analysed("collapses")["file"], scenario)
    assert "capacity_factor" not in result.curves[0].toml
    assert "[building] is not used here" in " ".join(result.notices)

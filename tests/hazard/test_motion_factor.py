"""`hazard.motion_factor` multiplies every ground motion, and leaves the design as it is."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import POINT_ZONE, assert_within_errors, on_curve, on_zone

import mcrisk

FACTOR = 1.3
SCALED = {"hazard.motion_factor": FACTOR}
HOUSE = {"median": 0.6, "dispersion": 0.5}
WEAKER = {"building.median": HOUSE["median"] / FACTOR}  # which fails exactly as often
TREE = [{"name": "top", "keys": ["hazard.zones.z.m_max"], "values": [5.5, 6.5], "weights": [0.5, 0.5]}]


@pytest.mark.parametrize("building", [HOUSE, {"design": {"return_period": 2475}, "dispersion": 0.5}])
def test_on_a_power_law_the_rate_rises_with_the_cube(building):
    plain = on_curve(building)
    before, after = mcrisk.integrate(plain), mcrisk.integrate(mcrisk.load(plain, SCALED))
    assert after.median == before.median
    assert after.collapse_rate == approx(before.collapse_rate * FACTOR**3, rel=1e-4)


@pytest.mark.medium
@pytest.mark.parametrize("options", [{"precision": 0.01}, {"years": 2e6}])
@pytest.mark.parametrize("kind", ["curve", "zone", "truncated", "V7"])
def test_stronger_motions_act_as_a_weaker_building(kind, options, v7_folder):
    groningen = {"zone": POINT_ZONE | {"point": [6.75, 53.33]}, "site": (6.747, 53.331)}
    scenario = {
        "curve": lambda: on_curve(HOUSE),
        "zone": lambda: on_zone(HOUSE),
        "truncated": lambda: on_zone(HOUSE, truncation=2),
        "V7": lambda: on_zone(HOUSE, **groningen, gmpe="GroningenV7", tables=str(v7_folder)),
    }[kind]()
    expected = mcrisk.integrate(mcrisk.load(scenario, WEAKER)).individual_risk
    risk = mcrisk.run(mcrisk.load(scenario, SCALED), jobs=1, **options).individual_risk
    assert risk.analytic == approx(expected, rel=1e-3)
    assert_within_errors(risk, expected, slack=0.01 if kind == "V7" else 2e-3)


def test_the_branches_of_a_tree_and_the_years_of_a_period():
    years = {"period": {"start": 2030, "years": 2}, "hazard.activity": {"years": [2030, 2031], "factors": [1, 3]}}
    scenario = mcrisk.load(on_zone(HOUSE), {"logic_tree": TREE, **years})
    scaled, weaker = (mcrisk.run(mcrisk.load(scenario, keys), precision=0.05) for keys in (SCALED, WEAKER))
    assert scaled.fractiles["individual_risk"] == approx(weaker.fractiles["individual_risk"], rel=1e-3)
    assert scaled.period.individual_risk.analytic == approx(weaker.period.individual_risk.analytic, rel=1e-3)


@pytest.mark.medium
def test_levels_spectra_and_maps_are_multiplied():
    plain = on_zone(HOUSE)
    before, after = (mcrisk.hazard_curve(mcrisk.load(plain, keys), periods=[0.5]) for keys in ({}, SCALED))
    assert after.agrees and after.return_levels == approx(FACTOR * np.array(before.return_levels))
    assert after.spectrum[0].levels == approx(FACTOR * np.array(before.spectrum[0].levels))
    assert after.disaggregation.rate == approx(before.disaggregation.rate, rel=2e-3)
    mapped = mcrisk.hazard_map(mcrisk.load(plain, SCALED), [0], [0])
    assert mapped.return_levels[0] == approx(after.return_levels, rel=0.005)


def test_the_given_levels_of_a_curve_move_with_it():
    result = mcrisk.hazard_curve(mcrisk.load(on_curve(None), SCALED), precision=0.1)
    assert result.levels == approx([0.13, 1.3]) and [rate.analytic for rate in result.rates] == approx([1e-2, 1e-5])


@pytest.mark.slow
@pytest.mark.parametrize("gmpe", ["AkkarEtAlRhyp2014", "GroningenV7"])
def test_a_stock_and_one_earthquake(gmpe, v7_folder):
    Path("b.csv").write_text("id,lon,lat,vs30,typology,occupants,count\na,6.747,53.331,250,house,2,10\n")
    hazard = {"imt": "PGA", "gmpe": gmpe, "zones": [POINT_ZONE | {"point": [6.75, 53.33]}]}
    hazard |= {"tables": str(v7_folder)} if gmpe == "GroningenV7" else {}
    keys = {"hazard": hazard, "stock": {"file": "b.csv"}, "typologies": {"house": HOUSE}}
    scaled, weaker = mcrisk.load(keys, SCALED), mcrisk.load(keys, {"typologies.house.median": 0.6 / FACTOR})
    for compute in (mcrisk.stock, lambda scenario, **options: mcrisk.event(scenario, 5, (6.75, 53.33), **options)):
        expected = compute(weaker, precision=0.3, jobs=1).expected_collapses.analytic
        collapses = compute(scaled, precision=0.02, jobs=1).expected_collapses
        assert collapses.analytic == approx(expected, rel=0.005)
        assert_within_errors(collapses, expected, slack=0.02)


@pytest.mark.parametrize("factor", [0, -1, 1000, "1.2"])
def test_a_factor_out_of_range_is_refused(factor):
    with pytest.raises(mcrisk.InputError, match=r"hazard\.motion_factor"):
        mcrisk.load(on_curve(HOUSE), {"hazard.motion_factor": factor})

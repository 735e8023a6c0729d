"""Notices on inputs that seem to count, but do not."""

import pytest
from support import on_curve

import mcrisk
from mcrisk.core.notices import summarise_reservations

HOUSE = {"median": 0.6, "dispersion": 0.5}
SITE = {"lon": 13.4, "lat": 42.35}


@pytest.mark.parametrize("conditions", [{"vs30": 150}, {"vs30": 800}, {"z1pt0": 300}, {"mound": True}])
def test_site_conditions_do_not_change_a_given_hazard_curve(conditions):
    on_soil = mcrisk.run(on_curve(HOUSE, site=SITE | conditions), precision=0.1, jobs=1)
    plain = mcrisk.run(on_curve(HOUSE, site=SITE), precision=0.1, jobs=1)
    assert on_soil.individual_risk == plain.individual_risk
    (notice,) = set(on_soil.notices) - set(plain.notices)
    assert f"site.{next(iter(conditions))}" in notice and "must already include the amplification" in notice


@pytest.mark.medium
@pytest.mark.parametrize(("years", "is_held"), [(2, False), (3, False), (4, True), (30, True)])
@pytest.mark.parametrize("command", [mcrisk.run, mcrisk.calibrate])
def test_an_activity_that_ends_before_the_period(command, years, is_held):
    activity = {"years": [2026, 2027, 2028], "factors": [1.5, 1, 0.5863]}
    scenario = mcrisk.load(on_curve(HOUSE), {"hazard.activity": activity, "period.years": years})
    notices = " ".join(command(scenario, precision=0.2, jobs=1).notices)
    expected = f"ends in 2028. Its last factor, 0.5863, is held for the remaining years up to {2025 + years}"
    assert (expected in notices) == is_held


@pytest.mark.medium
def test_a_study_says_beside_its_result_that_it_averages_the_logic_tree():
    scenario = on_curve(HOUSE, uncertain={"building.median": {"distribution": "uniform", "lower": 0.6, "upper": 0.7}})
    assert not summarise_reservations(mcrisk.study(scenario, jobs=1).notices)
    tree = [{"name": "spread", "keys": ["building.dispersion"], "values": [0.4, 0.6], "weights": [0.5, 0.5]}]
    found = mcrisk.study(mcrisk.load(scenario, {"logic_tree": tree}), mean_tree=True, jobs=1)
    assert "The logic tree is averaged" in " ".join(repr(found).split())
    assert any("the set 'spread'" in notice for notice in found.notices)

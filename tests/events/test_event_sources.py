"""What one earthquake takes from the scenario's sources, their logic tree and the other features."""

import shutil
from pathlib import Path

import pytest
from pytest import approx
from support import CASES, JOB, assert_within_errors, cli

import mcrisk

AT = (6.747, 53.331)
HOUSE = {"median": 2, "dispersion": 0.5}
ZONE = {"name": "z", "polygon": [[6.62, 53.27], [6.88, 53.27], [6.88, 53.39], [6.62, 53.39]], "depth": 3, "rake": -90}
ZONE |= {"rate": 0.1, "b": 0.9, "m_min": 4, "m_max": 5.5}
FAR_ZONE = ZONE | {"name": "far", "polygon": None, "point": [7.2, 53.3], "depth": 15}


def scenario_of(*tree, zones=(ZONE,), hazard=None, **more):
    sources = {"imt": "SA(0.3)", "gmpe": "AkkarEtAlRhyp2014", "zones": list(zones) or None} | (hazard or {})
    keys = {"site": {"lon": AT[0], "lat": AT[1], "vs30": 250}, "building": HOUSE, "hazard": sources}
    sets = [{"name": f"set {i}", "keys": [key], "values": v, "weights": w} for i, (key, v, w) in enumerate(tree)]
    return mcrisk.load(keys | {"logic_tree": sets or None} | more)


def event_in(scenario, magnitude=5, at=AT, **given):
    return mcrisk.event(scenario, magnitude, at, precision=0.05, jobs=1, **given)


def collapse(scenario, *arguments, **given):
    return event_in(scenario, *arguments, **given).collapse_probability.analytic


def at_depth(depth):
    return collapse(scenario_of(), depth=depth)


def test_the_mean_over_a_tree_of_depths_in_any_order():
    found = event_in(mcrisk.load(CASES / "event-source-tree/s.toml"))
    assert found.collapse_probability.analytic == approx(0.00606, rel=1e-3)
    assert_within_errors(found.collapse_probability)
    assert "depth 15 (95%) or 1 (5%)" in found.notices[0]
    reversed_order = event_in(scenario_of(("hazard.zones.z.depth", [15, 1], [0.95, 0.05])))
    assert reversed_order.collapse_probability == found.collapse_probability
    assert reversed_order.earthquake == found.earthquake


@pytest.mark.parametrize(
    ("tree", "zones"),
    [
        ([], [ZONE | {"depth": None, "depths": [[3, 0.3], [15, 0.7]]}]),
        ([("hazard.zones.z.rate", [0.1, 0], [0.3, 0.7])], [ZONE, FAR_ZONE]),
        ([("hazard.zones.far.point", [[7.2, 53.3], AT], [0.3, 0.7])], [ZONE, FAR_ZONE | {"m_max": 6}]),
        ([("hazard.zones", [[ZONE], [FAR_ZONE]], [0.3, 0.7])], [ZONE]),
        (
            [("hazard.zones.z.m_max", [5, 6], [0.5, 0.5]), ("hazard.zones.z.depth", [3, 15, 9], [0.3, 0.7, 0])],
            [ZONE, FAR_ZONE],
        ),
    ],
    ids=["the zone's own depths", "absent on a branch", "moved on a branch", "other zones", "two sets"],
)
def test_whatever_decides_the_depth_is_weighted(tree, zones):
    assert collapse(scenario_of(*tree, zones=zones)) == approx(0.3 * at_depth(3) + 0.7 * at_depth(15), rel=1e-3)


def test_trees_of_the_source_the_site_and_the_building_together():
    tree = [("hazard.zones.z.depth", [3, 15], [0.3, 0.7]), ("site.vs30", [200, 600], [0.6, 0.4])]
    tree.append(("building.median", [1, 2], [0.2, 0.8]))
    expected = sum(
        a * b * c * collapse(scenario_of(site={"lon": AT[0], "lat": AT[1], "vs30": vs30}, building=house), depth=depth)
        for depth, a in [(3, 0.3), (15, 0.7)]
        for vs30, b in [(200, 0.6), (600, 0.4)]
        for house, c in [(HOUSE | {"median": 1}, 0.2), (HOUSE, 0.8)]
    )
    assert collapse(scenario_of(*tree)) == approx(expected, rel=1e-3)


def test_a_branch_that_changes_the_region_changes_the_gmpe():
    gmpes = {"a": "AkkarEtAlRhyp2014", "b": "BooreEtAl2014", "c": "BooreEtAl2014"}
    zones = [ZONE | {"region": "a"}, FAR_ZONE | {"region": "c"}]
    found = event_in(
        scenario_of(("hazard.zones.z.region", ["a", "b"], [0.4, 0.6]), zones=zones, hazard={"gmpe": gmpes})
    )
    first, second = (collapse(scenario_of(hazard={"gmpe": gmpes[region]})) for region in "ab")
    assert found.collapse_probability.analytic == approx(0.4 * first + 0.6 * second, rel=1e-3)
    assert "where no source lies" not in " ".join(found.notices)


def test_a_stock_under_a_tree_of_depths():
    Path("b.csv").write_text("id,lon,lat,typology,count,occupants,vs30\na,6.747,53.331,house,20,2,250\n", "utf-8")
    stock = {"stock": {"file": "b.csv"}, "typologies": {"house": HOUSE}}
    found = event_in(scenario_of(("hazard.zones.z.depth", [1, 15], [0.05, 0.95]), **stock))
    assert found.expected_collapses.analytic == approx(20 * 0.00606, rel=3e-3)
    assert_within_errors(found.expected_collapses, slack=3e-3)


@pytest.mark.medium
def test_a_fault_gives_its_scaling_and_its_aspect_ratio():
    file, at = CASES / "event-fault-scaling/s.toml", (6.62, 53.38)
    found = event_in(mcrisk.load(file), 6.2, at)
    assert found.collapse_probability.analytic == approx(0.0806, rel=2e-3)
    assert found.earthquake.scaling == "CEUS2011"
    for depth in (None, 14):  # the second lies below the fault
        long = event_in(mcrisk.load(file, {"hazard.faults.f.aspect_ratio": 4}), 6.2, at, depth=depth)
        plane = [long.earthquake.strike, long.earthquake.dip, -90, 1]
        zone = ZONE | {"scaling": "CEUS2011", "aspect_ratio": 4, "planes": [plane], "depth": depth or 6}
        same = scenario_of(zones=[zone | {"lower_depth": None if depth else 12}], hazard={"gmpe": "ChiouYoungs2014"})
        assert long.collapse_probability.analytic == approx(collapse(same, 6.2, at), rel=1e-6)
        assert long.collapse_probability.analytic != approx(collapse(mcrisk.load(file), 6.2, at, depth=depth), rel=0.02)


def test_an_assumed_scaling_is_not_credited_to_a_characteristic_fault():
    changes = {"hazard.faults.f.scaling": None, "hazard.faults.f.characteristic": True}
    notices = event_in(mcrisk.load(CASES / "event-fault-scaling/s.toml", changes), 7).notices
    assert "WC1994" not in notices[0] and "WC1994 is assumed" in notices[1] and "above the largest" in notices[2]


def test_a_forecast_gives_the_depths_of_its_nearest_cell():
    rows = ["6.7 6.8 53.3 53.4 2 4 4.9 5.1 0.03 1", "6.7 6.8 53.3 53.4 14 16 4.9 5.1 0.07 1"]
    Path("cells.dat").write_text("\n".join([*rows, "6.8 6.9 53.3 53.4 2 4 4.9 5.1 5 1"]), "utf-8")
    scenario = scenario_of(zones=[], hazard={"forecast": {"file": "cells.dat", "years": 1, "rake": -90}})
    assert collapse(scenario) == approx(0.3 * at_depth(3) + 0.7 * at_depth(15), rel=1e-3)


def test_a_job_takes_the_nearest_source_of_each_of_its_source_models():
    shutil.copytree(JOB, ".", dirs_exist_ok=True)
    tree = Path("source_tree.xml").read_text("utf-8")

    def with_weights(first, second):
        weighted = tree.replace("Weight>0.4<", f"Weight>{first}<").replace("Weight>0.6<", f"Weight>{second}<")
        Path("source_tree.xml").write_text(weighted, "utf-8")
        return collapse(mcrisk.load("job.ini", {"building": {"median": 0.5, "dispersion": 0.5}}), 6, (-0.02, -0.05))

    first, second = with_weights("1", "0"), with_weights("0.00", "1.00")
    assert first != approx(second, rel=0.05)
    assert with_weights("0.4", "0.6") == approx(0.4 * first + 0.6 * second, rel=2e-3)


@pytest.mark.parametrize(
    ("tree", "keys", "words"),
    [
        ([("hazard.zones.z.rate", [0.1, 0.2], [0.5, 0.5])], {}, "logic tree of the sources does not change"),
        ([], {"period": {"start": 2030, "years": 10}}, "do not depend on the period"),
        ([], {"hazard": {"activity": {"years": [2030, 2031], "factors": [0.5, 2]}}}, "nor on the activity"),
        ([], {"hazard": {"maximum_distance": 5}}, "maximum_distance of 5 km is not applied"),
    ],
)
def test_a_feature_that_changes_nothing_is_named(tree, keys, words):
    found = event_in(scenario_of(*tree, **keys), at=(6.87, 53.33))
    assert found.collapse_probability.analytic == approx(collapse(scenario_of(), at=(6.87, 53.33)))
    assert words in " ".join(found.notices)


def test_a_negligible_event_is_not_sampled_to_its_precision():
    scenario, steps = mcrisk.load("fault", {"building": {"median": 2.8, "dispersion": 0.2}}), []
    found = mcrisk.event(scenario, 3.67, (19.67, 42.3), jobs=1, progress=steps.append)
    assert found.agrees and found.collapse_probability.analytic < 1e-15 and len(steps) < 100


@pytest.mark.medium
@pytest.mark.parametrize("scenario", ["groningen", "town"])
def test_a_very_remote_event_is_negligible(scenario):
    output = cli("event", scenario, "--magnitude", 2, "--at", "12,53", "--precision", 0.1, "--jobs", 1).output
    assert "is negligible (below 1e-15)" in " ".join(output.split())
    assert "DISAGREE" not in output

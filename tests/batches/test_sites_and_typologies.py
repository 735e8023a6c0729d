"""A batch over sites and typologies."""

import math
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import POINT_ZONE, POWER_CURVE, cli, cli_json

import mcrisk

BRICK, WOOD = {"median": 1, "dispersion": 0.5}, {"median": 2, "dispersion": 0.4}
ON_CURVE = {"hazard": {"curve": POWER_CURVE}}
CLASSES = ON_CURVE | {"typologies": {"Brick": BRICK, "wood": WOOD}}
SOURCES = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}
ON_ZONE = {"site": {"lon": 0, "lat": 0, "vs30": 800}, "hazard": SOURCES, "building": BRICK}
CURVES = """#,,,,"investigation_time=1.0, imt='PGA', kind='mean'"
lon,lat,depth,poe-0.1,poe-1.0
6,53,0,{},{}
7,53,0,{},{}
8,53,0,0,0
""".format(*(-math.expm1(-rate) for rate in (1e-2, 1e-5, 2e-2, 2e-5)))
TWO_SITES = pd.DataFrame({"lon": [0, 0.1], "lat": [0, 0], "vs30": [300, 400]})


def run_batch(scenario, **options):
    return mcrisk.batch(scenario, "out", precision=0.1, jobs=1, **options)


def collapse_rate(median, dispersion):
    """The closed form on the hazard 1e-5 / level^3."""
    return 1e-5 * median**-3 * math.exp(4.5 * dispersion**2)


@pytest.mark.medium
def test_each_site_is_the_scenario_moved_there():
    Path("sites.csv").write_text("name,lon,lat,vs30\nsoft,0.02,0,250\n,0.1,0.01,\n")
    rows = run_batch(ON_ZONE, sites="sites.csv").to_frame()
    assert rows[["site", "lon", "lat", "vs30"]].to_numpy().tolist() == [["soft", 0.02, 0, 250], ["2", 0.1, 0.01, 800]]
    moved = [{"site.lon": 0.02, "site.vs30": 250}, {"site.lon": 0.1, "site.lat": 0.01}]
    assert run_batch(ON_ZONE, cases=moved).reused == 2
    alone = mcrisk.run(mcrisk.load(ON_ZONE, moved[0]), precision=0.1, seed=int(rows.seed[0]), jobs=1)
    assert rows.individual_risk[0] == approx(alone.individual_risk.estimate, rel=1e-12, abs=0)
    for site in ({"x": 240_000, "y": 590_000, "vs30": 800}, {"vs30": 800}):
        assert run_batch(ON_ZONE | {"site": site}, sites="sites.csv").reused == 2
    assert run_batch(mcrisk.load(ON_ZONE), sites="sites.csv").reused == 2


@pytest.mark.medium
def test_a_file_with_a_curve_for_each_site():
    Path("curves.csv").write_text(CURVES)
    sites = pd.DataFrame({"name": list("abcd"), "lon": [7, 9, 6, 8], "lat": 53})
    scenario = {"hazard": {"curve": {"file": "curves.csv"}, "motion_factor": 2}, "building": BRICK}
    result = run_batch(scenario, sites=sites)
    rates = result.to_frame().collapse_rate_analytic
    assert [rates[0], rates[2]] == approx([2 * collapse_rate(0.5, 0.5), collapse_rate(0.5, 0.5)], rel=2e-3)
    assert list(result.failures) == [2, 4]
    assert "no curve for the site b" in result.failures[2] and "no hazard at the site d" in result.failures[4]


def test_a_site_that_the_gmpe_refuses_fails_alone():
    sites = TWO_SITES.assign(vs30=[300, None])
    result = run_batch({"hazard": SOURCES, "building": BRICK}, sites=sites)
    assert list(result.failures) == [2] and "vs30" in result.failures[2]
    assert result.to_frame().lon.tolist() == [0, 0.1]


def tree(key, values):
    return {"logic_tree": [{"name": "set", "keys": [key], "values": values, "weights": [0.5, 0.5]}]}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (ON_CURVE | {"building": BRICK}, "a curve for each site"),
        (ON_ZONE | {"sweep": {"site.lon": [1, 2]}}, "sites sets it too"),
        (ON_ZONE | {"sweep": {"site.vs30": [300, 400]}}, "sites sets it too"),
        (ON_ZONE | tree("site.vs30", [300, 400]), "varied by the logic tree"),
        ({"building": BRICK} | tree("hazard.curve", [POWER_CURVE, POWER_CURVE]), "logic tree of hazard curves"),
    ],
)
def test_sites_that_would_be_lost_are_refused(scenario, message):
    with pytest.raises(mcrisk.InputError, match=message):
        run_batch(scenario, sites=TWO_SITES)


def test_typologies_are_the_cases_where_there_is_no_building():
    result = run_batch(CLASSES | {"sweep": {"typologies.Brick.median": [1, 1.5]}})
    rows = result.to_frame()
    assert rows.typology.tolist() == ["Brick", "wood"] * 2
    expected = [collapse_rate(*capacity) for capacity in [(1, 0.5), (2, 0.4), (1.5, 0.5), (2, 0.4)]]
    assert rows.collapse_rate_analytic.tolist() == approx(expected, rel=2e-3)
    assert not any("[typologies]" in notice for notice in result.notices)
    assert run_batch(ON_CURVE | {"building": WOOD}).reused == 1


def test_a_building_beside_typologies_is_assessed_unless_they_are_asked_for():
    own = {"building": {"median": 3, "dispersion": 0.5}}
    key = run_batch(ON_CURVE | own).to_frame().key[0]
    for result in (
        run_batch(CLASSES | own),
        run_batch(CLASSES, cases=[{"building.median": 3, "building.dispersion": 0.5}]),
    ):
        assert result.to_frame().key.tolist() == [key] and "typology" not in result.to_frame()
        assert any("--typologies" in notice for notice in result.notices)
    asked = run_batch(CLASSES | own | tree("building.median", [3, 4]), typologies=True)
    assert asked.to_frame()["median"].tolist() == [1, 2]
    assert any("sets for [building] do not apply" in notice for notice in asked.notices)


def test_a_column_chooses_the_typology():
    Path("cases.csv").write_text("name,Typology,typologies.Brick.median\na,wood,\nb,,4\nc,steel,\n")
    result = run_batch(CLASSES | {"building": BRICK}, cases="cases.csv")
    rows = result.to_frame()
    assert rows.typology.tolist() == ["wood", "Brick", "wood", "steel"]
    assert rows["median"].tolist()[:3] == [2, 4, 2] and "unknown typology 'steel'" in result.failures[4]


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (CLASSES | {"building": BRICK}, {"cases": [{"typologies.wood.median": 1}]}, "--typologies"),
        (CLASSES, {"cases": [{"typologies.wod.median": 1}]}, "did you mean 'wood'"),
        (CLASSES | {"building": BRICK}, {"cases": [{"building.median": 1}], "typologies": True}, "has no effect"),
        (CLASSES | {"building": BRICK}, {"changes": {"building.median": 1}, "typologies": True}, "has no effect"),
        (ON_CURVE | {"building": BRICK}, {"typologies": True}, r"has no \[typologies\]"),
    ],
)
def test_keys_that_would_have_no_effect_are_refused(scenario, options, message):
    with pytest.raises(mcrisk.InputError, match=message):
        run_batch(scenario, **options)


def test_the_limit_counts_sites_and_typologies():
    sites = pd.DataFrame({"lon": 0, "lat": [0] * 501})
    with pytest.raises(mcrisk.InputError, match="1,000,000 cases, got 1,002,000"):
        run_batch(CLASSES | {"sweep": {"target": [1e-5] * 1000}}, sites=sites)
    assert not Path("out").exists()


@pytest.mark.slow
def test_the_typologies_of_a_stock_from_the_command_line():
    Path("sites.csv").write_text("name,lon,lat,vs30\n<b>a,6.72,53.35,200\n")
    arguments = ["batch", "town", "--sites", "sites.csv", "--precision", 0.1, "--out", "out"]
    typologies = list(mcrisk.load("town").typologies)
    assert cli_json(*arguments)["computed"] == len(typologies)
    assert pd.read_csv("out/results.csv").typology.tolist() == typologies
    assert "<b>a" in cli(*arguments).stdout and "<b>a" not in Path("out/report.html").read_text()


def test_a_run_that_sweeps_an_unused_section_gets_a_notice():
    result = run_batch(CLASSES | {"building": BRICK, "sweep": {"typologies.wood.median": [1, 2]}})
    assert result.to_frame()["median"].tolist() == [1, 1]
    assert any(notice.startswith("[typologies] is not used") for notice in result.notices)

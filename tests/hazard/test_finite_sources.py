"""Faults and zones whose ruptures have a size, in every calculation."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.special import ndtr
from support import POINT_ZONE, ROOT, assert_samplers_agree, assert_within_errors

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.hazard import geometry
from mcrisk.validation import peer

MAGNITUDES = {"rate": 0.05, "b": 1, "m_min": 5, "m_max": 7, "scaling": "WC1994"}
FAULT = {"name": "f", "trace": [[0, -0.2], [0.03, 0], [0, 0.3]], "dip": 40, "lower_depth": 15, "rake": 90, **MAGNITUDES}
EDGES = [[[0, -0.3, 2], [0.05, 0, 3], [0, 0.3, 1]], [[0.1, -0.3, 8], [0.15, 0.3, 9]], [[0.2, -0.3, 20], [0.3, 0.3, 25]]]
AREA = {"name": "z", "polygon": [[-0.2, -0.3], [0.3, -0.1], [0.1, 0.05], [0.1, 0.4]], "depths": [[3, 0.5], [12, 0.5]]}
AREA |= {"lower_depth": 15, "planes": [[20, 35, 90, 0.6], [130, 80, 0, 0.4]], **MAGNITUDES}
SOURCES = {
    "simple fault": {"faults": [FAULT]},
    "complex fault": {"faults": [{"name": "f", "edges": EDGES, "rake": 90, **MAGNITUDES}]},
    "characteristic fault": {"faults": [FAULT | {"scaling": None, "characteristic": True, "m_min": 6.5}]},
    "area": {"zones": [AREA]},
    "area, cut": {"zones": [AREA], "maximum_distance": 12, "truncation": 2},
    "point, any strike": {"zones": [POINT_ZONE | MAGNITUDES]},
}
every_source = pytest.mark.parametrize("sources", SOURCES.values(), ids=SOURCES)


def scenario_of(sources, lon=0.08, lat=0.02, **more):
    keys = {"site": {"lon": lon, "lat": lat, "vs30": 500}, "building": {"median": 0.8, "dispersion": 0.4}}
    return mcrisk.load(keys | {"hazard": {"imt": "PGA", "gmpe": "ChiouYoungs2014", **sources}} | more)


@every_source
@pytest.mark.slow
def test_samplers_and_disaggregation(sources):
    scenario = scenario_of(sources)
    assert_samplers_agree(scenario, slack=3e-3)
    found = mcrisk.hazard_curve(scenario, periods=[0], precision=0.05)
    assert found.agrees and found.disaggregation.rate == approx(1 / 2475, rel=0.02)


@every_source
@pytest.mark.slow
def test_a_map_is_its_sites(sources):
    lon, lat = np.meshgrid(np.linspace(-0.04, 0.12, 5), np.linspace(-0.1, 0.1, 5))
    found = mcrisk.hazard_map(scenario_of(sources), lon, lat, return_periods=[2475])
    for i in (0, 13, 24):
        level = compute_hazard_curve(
            scenario_of(sources, found.lon[i].item(), found.lat[i].item())
        ).level_at_return_period(2475)
        assert found.return_levels[i, 0] == approx(level, rel=0.01)


@pytest.mark.parametrize("north", [0, 70])
@pytest.mark.parametrize("planes", [AREA["planes"], None], ids=["two strikes", "any strike"])
@pytest.mark.slow
def test_a_map_in_and_far_around_a_zone(planes, north):
    """At 70 degrees, north turns by as many degrees as there are between the sites and the zone."""
    polygon = [[3 * lon, north + lat] for lon, lat in AREA["polygon"]]
    sources = {"zones": [AREA | {"polygon": polygon, "planes": planes}]}
    lon, lat = np.meshgrid(np.linspace(-2, 2, 5), north + np.linspace(-0.6, 0.6, 5))
    found = mcrisk.hazard_map(scenario_of(sources, 0, north), lon, lat, return_periods=[2475])
    for i in (0, 7, 11, 12, 14):
        level = compute_hazard_curve(
            scenario_of(sources, found.lon[i].item(), found.lat[i].item())
        ).level_at_return_period(2475)
        assert found.return_levels[i, 0] == approx(level, rel=0.004)


@every_source
@pytest.mark.slow
def test_a_stock_is_its_buildings(sources):
    Path("stock.csv").write_text("id,lon,lat,typology,occupants\na,0.08,0.02,house,3\nb,-0.05,0.1,house,2\n", "utf-8")
    stock = {"stock": {"file": "stock.csv", "vs30": 500}, "typologies": {"house": {"median": 0.8, "dispersion": 0.4}}}
    found = mcrisk.stock(scenario_of(sources, **stock), precision=0.05, jobs=1)
    alone = [mcrisk.integrate(scenario_of(sources, *site)) for site in [(0.08, 0.02), (-0.05, 0.1)]]
    assert list(found.to_frame().individual_risk) == approx([each.individual_risk for each in alone], rel=0.01)
    assert_within_errors(found.expected_collapses, slack=0.01)


@pytest.mark.medium
def test_a_study_of_a_fault():
    slip = {"hazard.faults.f.rate": {"distribution": "uniform", "lower": 0.02, "upper": 0.08}}
    sources = {"faults": [FAULT | {"m_min": 6.8}]}
    found = mcrisk.study(scenario_of(sources, uncertain=slip))
    assert found.collapse_probability.mean == approx(
        mcrisk.integrate(scenario_of(sources)).collapse_probability, rel=0.01
    )


@pytest.mark.medium
def test_across_the_date_line():
    moved = {"faults": [FAULT | {"trace": [[(x + 359.98) % 360 - 180, y] for x, y in FAULT["trace"]]}]}
    moved["zones"] = [AREA | {"polygon": [[(x + 359.98) % 360 - 180, y] for x, y in AREA["polygon"]]}]
    here = mcrisk.integrate(scenario_of({"faults": [FAULT], "zones": [AREA]}))
    assert mcrisk.integrate(scenario_of(moved, lon=-179.94)).collapse_rate == approx(here.collapse_rate, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "rate"), [("1.2", 0.016042517), ("1.4", 0.016980611), ("1.5", 0.04068045), ("1.7", 0.0116601)]
)
def test_rates_from_a_slip_rate(case, rate):
    """As the PEER cases state them, for a fault of 25 km."""
    assert mcrisk.Fault(**peer.scenarios()[case]["hazard"]["faults"][0]).total_rate == approx(rate, rel=3e-4)


def test_a_site_on_a_vertical_fault_in_closed_form():
    """Every rupture passes under it, so its distance is the depth of the top, which is uniform."""
    depths = (np.arange(10_000) + 0.5) / 10_000 * (12 - 50**0.5)
    exact = 0.016042517 * ndtr((5.376 - 2.1 * np.log(depths + np.exp(2.79649)) - np.log(0.9)) / 0.55).mean()
    scenario = mcrisk.Scenario(site={"lon": -122, "lat": 38.113, "vs30": 760}, **peer.scenarios()["1.8a"])
    assert compute_hazard_curve(scenario).rate(np.log(0.9)) == approx(exact, rel=1e-3)


def test_the_exact_value_that_replaces_one_of_peer_case_3():
    """At the fault's end, 0.5 g is exceeded where a rupture's top corner lies within a quarter circle."""
    z, along = (np.arange(2000) + 0.5) / 500 - 2, (np.arange(2000)[:, None] + 0.5) / 2000
    area, reach = 10 ** (2 + z / 4), np.exp((5.376 - np.log(0.5)) / 2.1) - np.exp(2.79649)
    width = np.minimum(np.sqrt(area / 2), 12 - 1e-9)
    depths = np.sqrt(np.maximum(reach**2 - (along * (25 - np.minimum(area / width, 25))) ** 2, 0))
    share = np.average(np.minimum(depths / (12 - width), 1).mean(axis=0), weights=np.exp(-(z**2) / 2))
    case = tomllib.loads((ROOT / "validation/peer-ruptures.toml").read_text("utf-8"))
    replaced = {name: curves["exact"] for name, curves in case["curves"].items() if "exact" in curves}
    assert replaced == {"1.3": [[4, 0.5, approx(-np.expm1(-0.016042517 * share), rel=1e-4)]]}


def test_points_give_what_a_zone_without_a_size_gives():
    bare = {key: value for key, value in AREA.items() if key not in ("scaling", "lower_depth", "planes")}
    old = mcrisk.integrate(scenario_of({"zones": [bare | {"rakes": [[90, 0.6], [0, 0.4]]}]}))
    points = mcrisk.integrate(scenario_of({"zones": [AREA], "ruptures": "points"}))
    assert points.collapse_rate == approx(old.collapse_rate) and "treated as points" in " ".join(points.notices)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ({"faults": [FAULT | {"scaling": None}]}, "f.scaling: is missing"),
        ({"faults": [FAULT | {"scaling": "WC1995"}]}, "did you mean 'WC1994'"),
        ({"faults": [FAULT | {"upper_depth": 20}]}, "must be deeper than upper_depth"),
        ({"faults": [FAULT | {"slip_rate": 1}]}, "rate and slip_rate are given"),
        ({"faults": [FAULT | {"trace": [[0, 0], [0, 1], [0, 0]]}]}, "has no strike"),
        ({"faults": [{"name": "f", "edges": EDGES[::-1], "rake": 0, **MAGNITUDES}]}, "from the top to the bottom"),
        ({"zones": [AREA | {"lower_depth": 10}]}, "12 km lies outside its layer"),
        ({"zones": [AREA | {"scaling": None}]}, "goes with a scaling relation"),
        (
            {"zones": [AREA | {"region": "slab"}], "gmpe": {"crust": "BooreEtAl2014"}},
            "has nothing for the region 'slab'",
        ),
    ],
)
def test_a_wrong_source_is_refused(sources, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        scenario_of(sources)


@pytest.mark.medium
def test_a_zone_of_which_only_a_corner_is_within_the_maximum_distance():
    """The site is 204 km from the zone, so only the ends of long ruptures come within 200 km. Against a fine grid."""
    corner = np.array([[0.0, 0.0], [-60.0, 20.0], [-20.0, 90.0]])
    polygon = np.column_stack(geometry.unproject(corner, 0, 0)).tolist()
    zone = {"name": "z", "polygon": polygon, "magnitudes": [6.5], "rates": [1], "depth": 5, "lower_depth": 10}
    zone |= {"scaling": "PeerMSR", "planes": [[0, 90, 0, 1]]}
    site = np.column_stack(geometry.unproject(np.array([[155.0, -132.0]]), 0, 0))[0].tolist()
    curve = compute_hazard_curve(scenario_of({"zones": [zone], "maximum_distance": 200}, *site))
    x, y = np.meshgrid(np.arange(-20, 0, 0.02) + 0.01, np.arange(0, 30, 0.02) + 0.01)
    inside = shapely.contains_xy(shapely.Polygon(corner), x, y)
    ends = geometry.unproject(np.column_stack([x[inside], y[inside] - 10**2.5 / 10 / 2]), 0, 0)
    within = geometry.distance_to_radius(geometry.great_circle(*ends, *site)) <= 200
    assert curve.rates[0] == approx(within.sum() * 0.02**2 / shapely.Polygon(corner).area, rel=0.015)

"""Zones, curves, disaggregation and maps."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from pytest import approx
from scipy import stats
from support import (
    DATA,
    POINT_ZONE,
    ROOT,
    assert_samplers_agree,
    assert_within_errors,
    cli,
    cli_json,
    needs_data,
    on_curve,
    on_zone,
)

import mcrisk
from mcrisk.analytic.quadrature.rings import Rings
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.hazard import geometry
from mcrisk.hazard.sources.zone import ruptures
from mcrisk.simulation.earthquakes.mesh import build_mesh

BUILDING = {"median": 0.5, "dispersion": 0.5}
CONCAVE = [[-1, -1], [1, -1], [1, 1], [0.1, 1], [0.1, -0.2], [-0.1, -0.2], [-0.1, 1], [-1, 1]]


def area(polygon, **more):
    return {k: v for k, v in POINT_ZONE.items() if k != "point"} | {"polygon": polygon} | more


def risk(zone, site=(0, 0)):
    return mcrisk.integrate(on_zone(BUILDING, zone, site)).collapse_rate


@pytest.mark.parametrize(("law", "rate"), [((4.271, 0.82, 6.5, 8.5), 0.08530), ((4, 1, 5.0, 5.04), 0.008799)])
def test_a_value(law, rate):
    zone = dict(zip(("a", "b", "m_min", "m_max"), law, strict=True)) | {"name": "z", "point": [0, 0], "depth": 5}
    found = mcrisk.hazard_curve(on_zone(None, zone), levels=[1e-6], periods=[]).rates[0]
    assert found.analytic == approx(rate, rel=1e-4)
    assert_within_errors(found)


def test_listed_magnitudes_approach_gutenberg_richter():
    edges = np.linspace(4, 6, 401)
    rates = -np.diff(10.0**-edges) * 0.2 / (1e-4 - 1e-6)
    listed = {"name": "z", "point": [0.05, 0], "depth": 5, "magnitudes": edges[:-1] + 0.0025, "rates": rates}
    assert risk(listed) == approx(risk(POINT_ZONE), rel=1e-4)


def test_zone_across_the_date_line_and_vertex_order():
    box = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    same = [
        risk(area(box[::-1])),
        risk(area([*box, box[0]])),
        risk(area([[179, -1], [-179, -1], [-179, 1], [179, 1]]), (180, 0)),
    ]
    assert same == approx([risk(area(box))] * 3, rel=1e-6)


def test_events_are_uniform_over_the_true_area():
    """Geodesic areas on the same sphere, from PROJ, give the share of the zone within 1,000 km of the pole."""
    polygon, geod = [[0, 60], [40, 60], [0, 90]], Geod(a=6371e3, b=6371e3)
    share = (
        2
        * np.pi
        * 6371e3**2
        * (1 - np.cos(1000 / 6371))
        / 9
        / abs(geod.polygon_area_perimeter(*np.transpose(polygon))[0])
    )
    boundary = ruptures(mcrisk.Zone(**area(polygon)))[0].project_outline(0, 90)
    assert Rings(np.array([0, 1000, 5000.0]), 1).compute_shares(boundary[None])[0, 0] == approx(share, rel=1e-4)
    mesh, rng, count = build_mesh([boundary]), np.random.default_rng(0), 100_000
    points = mesh.draw_points(rng.choice(len(mesh.shares), count, p=mesh.shares), rng.random((count, 3)))
    assert np.mean(geometry.radius_to_distance(geometry.plane_radius(points)) < 1000) == approx(
        share, abs=4 * (share / count) ** 0.5
    )


@pytest.mark.medium
@given(st.floats(-1.3, 1.3), st.floats(-1.3, 1.3))
def test_rings_and_triangles_agree_on_a_concave_zone(lon, lat):
    boundary, rings = (
        ruptures(mcrisk.Zone(**area(CONCAVE)))[0].project_outline(lon, lat),
        Rings(np.array([0, 30, 90, 150, 500.0]), 5),
    )
    mesh, rng, count = build_mesh([boundary]), np.random.default_rng(0), 20_000
    points = mesh.draw_points(rng.choice(len(mesh.shares), count, p=mesh.shares), rng.random((count, 3)))
    distances, azimuths = geometry.radius_to_distance(geometry.plane_radius(points)), np.arctan2(*points.T)
    shares = count * rings.compute_shares(boundary[None]).reshape(4, 5)
    for wave in (np.ones_like, lambda x: np.cos(2 * x), lambda x: np.sin(2 * x), lambda x: np.sin(4 * x + 1)):
        counted = np.histogram(distances, rings.edges, weights=wave(azimuths))[0]
        assert (np.abs(counted - shares @ wave(rings.azimuths[:5])) <= 5 * np.sqrt(shares.sum(axis=1)) + 2).all()


def test_truncation_zero():
    zone = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [0.01], "depth": 5}
    found = mcrisk.hazard_curve(
        on_zone(None, zone, gmpe=lambda **_: (math.log(0.2), 0.7), truncation=0), levels=[0.19, 0.21]
    )
    assert [(rate.analytic, rate.estimate) for rate in found.rates] == [approx((0.01, 0.01)), (0, 0)]


def test_truncation_renormalises():
    zone = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [1], "depth": 5}
    levels = np.exp([-2.1, -1, 1.5, 2.1])
    found = mcrisk.hazard_curve(on_zone(None, zone, gmpe=lambda **_: (0.0, 1.0), truncation=2), levels=levels)
    assert [rate.analytic for rate in found.rates] == approx(stats.truncnorm(-2, 2).sf(np.log(levels)), rel=1e-4)
    assert found.agrees


def test_time_window_and_units():
    rates = np.array([1e-2, 0.00210721, 1e-4])
    forms = [
        {"rates": rates},
        {"return_periods": 1 / rates},
        {"poes": -np.expm1(-rates), "investigation_time": 1},
        {"poes": [1 - math.exp(-0.5), 0.1, 1 - math.exp(-0.005)], "investigation_time": 50},
        {"rates": rates[::-1], "levels": [588.399, 196.133, 98.0665], "unit": "cm/s2"},
    ]
    risks = [mcrisk.integrate(on_curve(BUILDING, {"levels": [0.1, 0.2, 0.6]} | form)).individual_risk for form in forms]
    assert risks == approx([risks[0]] * len(forms), rel=1e-6)


def test_saturated_levels_are_dropped_with_a_notice():
    def found(levels, poes):
        return mcrisk.integrate(on_curve(BUILDING, {"levels": levels, "poes": poes, "investigation_time": 50}))

    saturated = found([0.01, 0.02, 0.1, 0.5], [1, 1, 0.5, 0.01])
    assert saturated.individual_risk == approx(found([0.1, 0.5], [0.5, 0.01]).individual_risk)
    assert any("2 levels" in notice and "dropped" in notice for notice in saturated.notices)


def test_zero_tail():
    curve = compute_hazard_curve(on_curve(None, {"levels": [0.1, 0.2, 0.4], "rates": [1e-2, 1e-3, 0]}))
    assert curve.level_at_return_period(10**2.5) == approx(0.1414, abs=1e-4)
    assert curve.rate(math.log(0.3)) > 0 == curve.rate(math.log(0.401))
    with pytest.raises(mcrisk.InputError, match=r"rises at level 0\.2"):
        on_curve(None, {"levels": [0.1, 0.2], "rates": [1e-3, 1e-2]})


@pytest.mark.medium
def test_tiny_rates_survive_export():
    Path("s.toml").write_text(
        '[hazard]\nimt = "SA(0.3)"\ncurve = { levels = [0.1, 1, 7.123456789], rates = [0.3, 1e-5, 1e-12] }'
    )
    cli("hazard", "s.toml", "--out", "out")
    back = mcrisk.load({"hazard": {"curve": {"file": "out/hazard_openquake.csv"}}})
    assert back.hazard.imt == "SA(0.3)"
    assert [rate.analytic for rate in mcrisk.hazard_curve(back).rates] == approx([0.3, 1e-5, 1e-12], rel=1e-11, abs=0)


@pytest.mark.parametrize(("fit", "alphas"), [("lognormal", (-0.876, 0.483)), ("power", (-0.885, 0.466))])
def test_fits_of_the_2015_curve(fit, alphas):
    found = mcrisk.form(mcrisk.load("knmi2015", {"hazard.curve.fit": fit}))
    assert (found.alpha_s, found.alpha_r) == approx(alphas, abs=0.001)


def test_levels_and_spectrum(flagship):
    found = mcrisk.hazard_curve(flagship, periods=[0, 0.5])
    assert found.return_levels == approx([0.4768, 0.8093], rel=0.001)
    assert found.spectrum[1].levels == found.return_levels
    assert found.spectrum[0].levels[0] == approx(0.54, abs=0.005)


@pytest.mark.medium
@pytest.mark.parametrize("lat", [38.0, 37.55, 37.099, 36.874])
def test_peer_case_by_simulation(lat):
    keys = tomllib.loads((ROOT / "validation/peer-set1-case10.toml").read_text("utf-8"))["scenario"]
    found = mcrisk.hazard_curve(mcrisk.load(keys, {"site.lat": lat}), levels=[0.001, 0.05, 0.2, 0.5, 1.0], periods=[])
    for rate in found.rates:
        assert rate.std_error < 0.01 * rate.estimate
        assert_within_errors(rate)


@needs_data
def test_peer_case_at_every_published_level():
    keys = tomllib.loads((ROOT / "validation/peer-set1-case10.toml").read_text("utf-8"))["scenario"]
    table = pd.read_csv(DATA / "public/hazard_curves/usgs/peer_Set1-Case10.csv")
    for (_, row), tolerance in zip(table.iterrows(), [0.01, 0.01, 0.03, 0.03], strict=True):
        rates = compute_hazard_curve(mcrisk.load(keys, {"site.lat": row.lat})).rate(
            np.log(table.columns[3:].astype(float).to_numpy())
        )
        assert -np.expm1(-rates) == approx(row.iloc[3:].to_numpy(float), rel=tolerance, abs=0)


@needs_data
def test_openquake_curve_at_every_level():
    keys = tomllib.loads((ROOT / "validation/openquake-classical.toml").read_text("utf-8"))["scenario"]
    theirs = mcrisk.load(
        {"hazard": {"curve": {"file": str(DATA / "cases/openquake/classical_result.csv")}}}
    ).hazard.curve
    assert -np.expm1(-compute_hazard_curve(mcrisk.load(keys)).rate(np.log(theirs.levels))) == approx(
        theirs.poes, rel=0.015, abs=0
    )


@pytest.mark.medium
def test_disaggregation_sums_to_the_total_and_matches_direct(flagship):
    found, blocks = mcrisk.hazard_curve(flagship, periods=[]), []
    assert found.disaggregation.rate == approx(1 / 2475, rel=0.002)
    assert found.collapse_disaggregation.rate == approx(mcrisk.integrate(flagship).collapse_rate, rel=0.002)
    at_level = mcrisk.load("groningen", {"building": {"median": found.return_levels[-1], "dispersion": 0}})
    for scenario, split in [(flagship, found.collapse_disaggregation), (at_level, found.disaggregation)]:
        blocks.clear()
        mcrisk.simulate(scenario, years=1e8, on_collapses=blocks.append)
        events = pd.concat(blocks)
        pairs = [(share, (events.zone == zone).mean()) for zone, share in split.zones.items()]
        for column, bins in [
            ("magnitude", split.magnitudes),
            ("distance", split.distances),
            ("epsilon", split.epsilons),
        ]:
            assert sum(part.share for part in bins) == approx(1)
            pairs += [(part.share, events[column].between(part.lower, part.upper).mean()) for part in bins]
        for share, drawn in pairs:
            assert abs(share - drawn) <= 4 * math.sqrt(share * (1 - share) / len(events)) + 1 / len(events)
        assert abs(events.magnitude.mean() - split.mean_magnitude) < 4 * events.magnitude.sem()


@pytest.mark.medium
@pytest.mark.parametrize("zone", [area(CONCAVE, rate=2), POINT_ZONE])
def test_map_equals_the_single_sites(zone):
    lon, lat, vs30 = [0, 0.1, 0.5, -1.2], [0, 0.3, -0.5, 0], [800, 200, np.nan, 400]
    found = mcrisk.hazard_map(on_zone(None, zone), lon, lat, vs30=vs30)
    for i, levels in enumerate(found.return_levels):
        curve = compute_hazard_curve(on_zone(None, zone, (lon[i], lat[i]), np.nan_to_num(vs30[i], nan=800)))
        assert levels == approx([curve.level_at_return_period(475), curve.level_at_return_period(2475)], rel=0.002)


@pytest.mark.medium
def test_map_files():
    result = cli_json(
        "hazard", "groningen", "--grid", "6.6,53.2,6.9,53.4,4,3", "--return-periods", "475,0.001", "--out", "out"
    )
    table, features = pd.read_csv("out/map.csv"), json.loads(Path("out/map.geojson").read_text())["features"]
    assert len(table) == len(features) == 12 and table["level_0.001"].isna().all()
    assert features[1]["geometry"]["coordinates"] == [6.7, 53.2]
    assert features[1]["properties"] == {"level_475": result["return_levels"][1][0], "level_0.001": None}
    Path("sites.csv").write_text("Name;Lat;Lon\nLoppersum;53,3310;6,7470\n")
    assert cli_json("hazard", "groningen", "--sites", "sites.csv")["return_levels"] == [
        approx([0.4768, 0.8093], rel=0.002)
    ]


def test_directions_of_an_area_against_sampling():
    """A concave zone with the site beside it, in it, and on the line of an edge."""
    outline, rng = np.array([[0, 0], [10, 0], [4, 3], [9, 9], [-2, 6.0]]), np.random.default_rng(0)
    drawn = rng.uniform(-2, 10, (400_000, 2))
    drawn = drawn[shapely.contains_xy(shapely.Polygon(outline), *drawn.T)]
    rings = Rings.spanning(0, 40, 0.02, 9)

    def effect(distance, azimuth):
        return (1 + np.cos(2 * azimuth - 1) + np.sin(4 * azimuth) / 2 + np.cos(8 * azimuth + 2) / 2) / (3 + distance)

    for site in np.array([[14, -7], [3, 4], [-5, 0.0]]):
        values = effect(np.hypot(*(drawn - site).T), np.arctan2(*(drawn - site).T))
        found = rings.compute_shares((outline - site)[None])[0] @ effect(rings.distances, rings.azimuths)
        assert abs(found - values.mean()) < 4 * values.std() / len(values) ** 0.5


def test_tapered_magnitudes_against_their_formula():
    """TNO's survival function, as listed bins."""
    edges = np.linspace(4, 6, 401)
    above = 10 ** -(edges - 4) * np.exp(-(10 ** (1.5 * (edges - 5))))
    rates = -np.diff(above) * POINT_ZONE["rate"] / (above[0] - above[-1])
    listed = {key: POINT_ZONE[key] for key in ("name", "point", "depth")}
    listed |= {"magnitudes": ((edges[1:] + edges[:-1]) / 2).tolist(), "rates": rates.tolist()}
    house = {"median": 0.3, "dispersion": 0.5}
    tapered = on_zone(house, POINT_ZONE | {"corner_magnitude": 5})
    expected = mcrisk.integrate(on_zone(house, listed)).collapse_rate
    assert mcrisk.integrate(tapered).collapse_rate == approx(expected, rel=2e-3)
    assert_samplers_agree(tapered)

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import JOB, assert_within_errors, cli, cli_json

import mcrisk
from mcrisk.core.notices import NoticeKind
from mcrisk.hazard.geometry import KM_PER_DEGREE

NEAR = (6.747, 53.331 + 3 / KM_PER_DEGREE)
HOUSE = {"median": 0.8, "dispersion": 0.5}
COLLAPSE = 0.07735  # from a median of 0.2111 g and a sigma of 0.7916


def test_one_building_against_the_closed_form():
    found = mcrisk.event(mcrisk.load("groningen", {"building": HOUSE}), 5, NEAR, depth=3, rake=-90)
    assert found.motion["0.5"] == approx(0.2111, rel=1e-3)
    assert found.collapse_probability.analytic == approx(COLLAPSE, rel=1e-3)
    assert_within_errors(found.collapse_probability)
    assert_within_errors(found.death_probability)


def test_a_design_is_of_the_scenarios_own_hazard(flagship):
    fixed = mcrisk.load("groningen", {"building.design": None, "building.median": 2.1713})
    designed, given = (mcrisk.event(each, 5, NEAR).collapse_probability.analytic for each in (flagship, fixed))
    assert designed == approx(given, rel=1e-3)


def test_buildings_at_one_place_share_their_motion():
    Path("b.csv").write_text("id,lon,lat,typology,count,occupants,vs30\na,6.747,53.331,house,20,2,200\n")
    scenario = mcrisk.load("town", {"stock.file": "b.csv", "typologies": {"house": HOUSE}})
    found = mcrisk.event(scenario, 5, NEAR)
    assert_within_errors(found.expected_collapses, 20 * COLLAPSE, slack=2e-3)
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    chances = stats.norm.cdf((math.log(0.2111 / 0.8) + 0.7916 * z) / 0.5)
    for row in found.collapses.at_least:
        expected = stats.binom.sf(row.count - 1, 20, chances) @ weights / weights.sum()
        assert_within_errors(row.probability, expected, slack=2e-3)
    assert [row.count for row in found.collapses.at_least] == [1, 2, 5, 10, 20]


def test_a_rupture_has_its_size():
    scenario = mcrisk.load("groningen", {"hazard.gmpe": "BooreEtAl2014", "building": HOUSE})

    def median(km, strike):
        at = (6.747, 53.331 + km / KM_PER_DEGREE)
        return mcrisk.event(scenario, 7, at, depth=10, strike=strike, dip=90, scaling="WC1994").motion["0.5"]

    assert median(12, 0) == approx(median(0, 0), rel=2e-3)  # over the rupture, Rjb is 0
    assert median(12, 90) < 0.8 * median(0, 0)


@pytest.mark.parametrize("source", ["fault", "forecast", "town", "v7", "v7 stock", "job"])
@pytest.mark.slow
def test_any_model(source, v7_folder):
    v7 = ["groningen-v7", "--set", f"hazard.tables='{v7_folder}'", "--set", "building.typology=BRICK"]
    Path("b.csv").write_text("id,lon,lat,typology,occupants\na,6.747,53.331,BRICK,2\nb,6.76,53.33,BRICK,3\n")
    job = [JOB / "job.ini", "--set", "building={median=0.5, dispersion=0.6}", "--set", "hazard.imt=PGA"]
    arguments = {"v7": v7, "v7 stock": [*v7, "--set", "stock.file=b.csv"], "job": job}.get(source, [source])
    site = mcrisk.load(arguments[0]).site if source in ("fault", "job") else None
    at = f"{site.lon + 0.03},{site.lat}" if site else "6.72,53.35"
    found = cli_json("event", *arguments, "--magnitude", 5.5, "--at", at, "--precision", 0.03, "--out", "out")
    assert found["agrees"]
    assert found.get("collapse_probability", found.get("expected_collapses"))["estimate"] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["knmi2013"], "needs a GMPE"),
        (["groningen", "--strike", 20], "--scaling: is missing"),
        (["groningen", "--depth", -1], "--depth"),
        (["groningen", "--at", "6.7"], "--at"),
        (["groningen", "--magnitude", 12], "--magnitude"),
    ],
)
def test_an_event_that_cannot_be(arguments, cause):
    assert cause in cli("event", "--magnitude", 5, "--at", "6.7,53.3", *arguments, status=2).stderr


@pytest.mark.medium
def test_an_event_too_far_to_matter():
    for name in ("groningen", "town"):
        found = cli_json("event", name, "--magnitude", 3, "--at", "7.2,53")
        assert found["agrees"]
    deaths = found["expected_deaths"]
    assert deaths["ci95"][0] < deaths["analytic"] < deaths["ci95"][1] < 0.01
    assert any("too few losses" in notice for notice in found["notices"])


def test_a_remote_earthquake_is_called_an_earthquake(flagship):
    (notice,) = (notice for notice in mcrisk.event(flagship, 5, NEAR[::-1]).notices if "swapped" in notice)
    assert notice.startswith("The earthquake is more than 500 km from the site.")
    assert notice.kind is NoticeKind.INPUT

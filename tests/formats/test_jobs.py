"""OpenQuake jobs, against the same models written by hand."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import JOB, assert_samplers_agree, cli, cli_json

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.hazard.magnitudes import seismic_moment

BUILDING = {"building.median": 0.5, "building.dispersion": 0.5}
LN_LEVELS = np.log([0.05, 0.2, 0.8])
SITE = {"lon": 0.1, "lat": 0.05, "vs30": 600, "vs30_measured": True, "z1pt0": 100}
AREA = {"name": "area", "polygon": [[0, 0], [0.4, 0], [0.4, 0.3], [0, 0.3]], "a": 3, "b": 1, "m_min": 5, "m_max": 6.2}
AREA |= {"scaling": "WC1994", "aspect_ratio": 1.5, "upper_depth": 1, "lower_depth": 15, "depth": 4}
AREA |= {"planes": [[30, 45, 90, 1]], "region": "Crust"}
SIMPLE = {"name": "simple", "trace": [[0, -0.1], [0.02, 0.1], [0, 0.2]], "dip": 60, "upper_depth": 2, "lower_depth": 14}
SIMPLE |= {
    "scaling": "Leonard2014_SCR",
    "aspect_ratio": 2,
    "rake": -90,
    "magnitudes": [5.8, 6.6],
    "rates": [2e-3, 5e-4],
}
WHOLE = {"name": "whole", "panels": [[[0.2, 0, 0], [0.4, 0, 0], [0.4, -0.01, 12], [0.2, -0.01, 12]]], "rake": 0}
WHOLE |= {"characteristic": True, "magnitudes": [6.5, 6.7], "rates": [4e-4, 2e-4]}
COMPLEX = {"name": "complex", "region": "Deep", "scaling": "StrasserInterface", "rake": 90, "magnitudes": [6.7]}
COMPLEX |= {"rates": [1e-3]}
COMPLEX["edges"] = [
    [[x, -0.4, z], [y, 0.4, w]] for x, z, y, w in [(-0.5, 10, -0.5, 12), (-0.3, 16, -0.3, 18), (-0.1, 30, -0.2, 28)]
]
CRUST = {"BooreEtAl2014": 0.5, "ChiouYoungs2014": 0.5}


@pytest.fixture(autouse=True)
def _job(_in_empty_folder):
    shutil.copytree(JOB, ".", dirs_exist_ok=True)
    # Small enough to fit at the complex fault's far end: only then does a job mean the same as a fault written by hand.
    edit("faults.xml", 'minMag="7" binWidth="0.1"><occurRates>0.001<', 'minMag="6.7" binWidth="0.1"><occurRates>0.001<')


def edit(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")


def add(setting):
    edit("job.ini", "[erf]", f"[erf]\n{setting}")


def rates(changes=None):
    return compute_hazard_curve(mcrisk.load("job.ini", changes)).rate(LN_LEVELS)


def by_hand(zone=AREA, faults=None, site=SITE, **hazard):
    keys = {"imt": "PGA", "gmpe": {"default": CRUST, "Deep": "AkkarEtAlRhyp2014"}, "truncation": 3}
    keys |= {"zones": [zone], "faults": faults, "maximum_distance": 100} | hazard
    return compute_hazard_curve(mcrisk.Scenario(site=site, hazard=keys)).rate(LN_LEVELS)


def mean_by_hand(**keys):
    low, high = (by_hand(AREA | {"m_max": m}, **keys) for m in (6.0, 6.5))
    return 0.4 * (0.7 * low + 0.3 * high) + 0.6 * by_hand(faults=[SIMPLE, WHOLE, COMPLEX], **keys)


@pytest.mark.medium
def test_a_job_is_the_mean_of_its_paths():
    assert rates() == approx(mean_by_hand(), rel=1e-4)
    gmpe = {"default": "ChiouYoungs2014", "Deep": "AkkarEtAlRhyp2014"}
    assert rates({"hazard.imt": "SA(1)"}) == approx(mean_by_hand(imt="SA(1)", gmpe=gmpe), rel=1e-4)
    assert_samplers_agree(mcrisk.load("job.ini", BUILDING), slack=3e-3)


@pytest.mark.slow
def test_the_commands_take_a_job():
    sets = [part for key, value in BUILDING.items() for part in ("--set", f"{key}={value}")]
    found = cli_json("run", "job.ini", *sets, "--branches", "--out", "result")
    assert found["agrees"] and found["scenario"]["name"] == "A made-up job"
    assert {choice["branch_set"] for choice in found["choices"]} == {"model", "top", "gmpe, Crust"}
    assert [row["branch"] for row in found["branches"][:2]] == ["plain", "faulted"]
    assert cli_json("run", "result/resolved.toml")["individual_risk"] == found["individual_risk"]
    curve = cli_json("hazard", "job.ini", "--precision", "0.05")
    assert (
        curve["agrees"] and curve["levels"] == [0.05, 0.2, 0.8] and [o["period"] for o in curve["spectrum"]] == [0, 1]
    )
    assert cli_json("calibrate", "job.ini", *sets)["achieved"]["analytic"] == approx(1e-5)


@pytest.mark.slow
def test_a_batch_sees_a_change_in_any_file_of_the_job():
    def computed():
        return mcrisk.batch("job.ini", "out", changes=BUILDING, precision=0.05).computed

    assert (computed(), computed()) == (1, 0)
    before = pd.read_csv("out/results.csv").collapse_rate_analytic[0]
    edit("zones.xml", 'aValue="3"', 'aValue="4"')
    assert computed() == 1 and pd.read_csv("out/results.csv").collapse_rate_analytic[0] > 2 * before


@pytest.mark.medium
@pytest.mark.parametrize("file", ["sites.csv", "sites.xml"])
def test_a_site_model(file):
    edit("job.ini", "sites = 0.1 0.05", f"site_model_file = {file}")
    second = {"lon": 0.35, "lat": 0.2, "vs30": 300, "z1pt0": 250}
    assert rates({"site.lon": 0.35, "site.lat": 0.2}) == approx(mean_by_hand(site=second), rel=1e-4)
    assert "has 2 sites, and this is its first" in " ".join(mcrisk.integrate(mcrisk.load("job.ini", BUILDING)).notices)
    level = cli_json("hazard", "job.ini", "--return-periods", 475)["return_levels"][1][0]
    assert level == approx(
        compute_hazard_curve(mcrisk.load("job.ini", {"site": second})).level_at_return_period(475), rel=0.01
    )


def test_reference_values_replace_those_of_a_list_of_sites():
    edit("job.ini", "sites = 0.1 0.05", "sites_csv = sites.csv")
    scenario = mcrisk.load("job.ini", BUILDING | {"site.lon": 0.35, "site.lat": 0.2})
    assert compute_hazard_curve(scenario).rate(LN_LEVELS) == approx(
        mean_by_hand(site=SITE | {"lon": 0.35, "lat": 0.2}), rel=1e-4
    )
    assert "the reference values replace vs30" in mcrisk.integrate(scenario).notices[0]


def only_the_area(kind=None, value=None):
    edit("source_tree.xml", " faults.xml", "")
    edit("source_tree.xml", ' applyToBranches="plain"', "")
    text = Path("source_tree.xml").read_text("utf-8").replace("maxMagGRAbsolute", kind or "maxMagGRAbsolute")
    Path("source_tree.xml").write_text(re.sub(r">6\.[05]<", f">{value or 6.2}<", text), "utf-8")


@pytest.mark.medium
@pytest.mark.parametrize(
    ("setting", "zone", "hazard"),
    [
        ("minimum_magnitude = 5.5", {"m_min": 5.5}, {}),
        ('minimum_magnitude = {"Deep": 5.5}', {}, {}),
        ("pointsource_distance = 5\nps_grid_spacing = 50", {}, {}),
        ("override_vs30 = 300", {}, {"site": SITE | {"vs30": 300, "z1pt0": None}}),
    ],
)
def test_settings(setting, zone, hazard):
    only_the_area()
    add(setting)
    assert rates() == approx(by_hand(AREA | zone, **hazard), rel=1e-4)


def test_cuts_by_magnitude_and_the_least_distance():
    only_the_area()
    edit("job.ini", '{"Crust": 100, "default": 200}', "[(5.4, 12), (6, 12)]")
    assert rates() == approx(by_hand(AREA | {"m_min": 5.4, "m_max": 6}, maximum_distance=12), rel=1e-4)
    add("minimum_distance = 10")

    def gmpe(rjb, least):
        return -0.1 * np.maximum(rjb, least), 0.6

    expected = by_hand(AREA | {"m_min": 5.4, "m_max": 6}, maximum_distance=12, gmpe=lambda rjb: gmpe(rjb, 10))
    assert rates({"hazard.gmpe": lambda rjb: gmpe(rjb, 0)}) == approx(expected, rel=1e-4)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("kind", "value", "keeps_moment", "b", "m_max"),
    [
        ("bGRRelative", 0.5, True, 1.5, 6.2),
        ("maxMagGRRelative", 0.3, True, 1, 6.5),
        ("maxMagGRRelativeNoMoBalance", 0.3, False, 1, 6.5),
        ("bGRAbsolute", 0.9, False, 0.9, 6.2),
    ],
)
def test_uncertainties(kind, value, keeps_moment, b, m_max):
    def moment(b, m_max):
        edges = np.linspace(5, m_max, 2001)
        return -np.diff(10 ** (-b * edges)) @ seismic_moment((edges[1:] + edges[:-1]) / 2)

    only_the_area(kind, value)
    a = 3 + keeps_moment * np.log10(moment(1, 6.2) / moment(b, m_max))
    assert rates() == approx(by_hand(AREA | {"a": float(a), "b": b, "m_max": m_max}), rel=1e-4)


def test_youngs_coppersmith_in_a_file():
    law = '<YoungsCoppersmithMFD minMag="5" bValue="1" binWidth="0.01" characteristicMag="6.25" {}/>'
    old = '<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="6.2"/>'
    hazard = {"imt": "PGA", "gmpe": "BooreEtAl2014", "source_model": "zones.xml"}
    edit("zones.xml", old, law.format('characteristicRate="0.002"'))
    (zone,) = mcrisk.load({"hazard": hazard}).hazard.zones
    assert sum(zone.rates[-50:]) == approx(0.002) and zone.rates[-1] == approx(zone.rates[0], rel=0.02)
    edit("zones.xml", 'characteristicRate="0.002"', 'totalMomentRate="1e16"')
    (zone,) = mcrisk.load({"hazard": hazard}).hazard.zones
    assert seismic_moment(np.array(zone.magnitudes)) @ zone.rates == approx(1e16)
    edit(
        "zones.xml",
        '"0.01" characteristicMag="6.25" totalMomentRate="1e16"',
        '"0.1" characteristicMag="7" characteristicRate="0.004"',
    )
    (zone,) = mcrisk.load({"hazard": hazard}).hazard.zones  # OpenQuake 3.26.2 gives these bins
    assert (zone.magnitudes[-1], *zone.rates[-6:]) == approx((7.25, 8.01768471e-5, *[8e-4] * 5))


def test_a_misspelt_setting_and_another_measure_get_notices():
    add("minimun_magnitude = 5.5")
    edit("job.ini", '{"PGA"', '{"PGV": [1], "PGA"')
    notices = " ".join(mcrisk.integrate(mcrisk.load("job.ini", BUILDING)).notices)
    assert "minimun_magnitude were not used" in notices and "also has PGV" in notices


@pytest.mark.medium
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("job.ini", "= classical", "= scenario", "'scenario' gives no rates"),
        ("job.ini", "random_seed = 23", "amplification_csv = a.csv", "amplification_csv: is not modelled"),
        ("job.ini", "random_seed = 23", "truncation_level = 2", "truncation_level: is given twice"),
        ("job.ini", "random_seed = 23", "random_seed = 23\n  minimum_magnitude = 6", "minimum_magnitude: is indented"),
        ("job.ini", "random_seed = 23", "source_id = aera", "did you mean 'area'"),
        ("job.ini", "0.1 0.05", "0.1 0.05 -0.3", "a site has a depth"),
        ("job.ini", "value = 600", "value = 0,6", "reference_vs30_value: must be a number"),
        ("job.ini", ', "default": 200', "", "has nothing for the region Deep"),
        ("job.ini", "[0.05, 0.2, 0.8]", "__import__('os')", "cannot be read"),
        ("job.ini", "source_tree.xml", "lost.xml", "lost.xml: no such file"),
        ("source_tree.xml", '"area"', '"aera"', "applies to aera, which no source model has"),
        ("source_tree.xml", 'Branches="plain"', 'Branches="plane"', "which no earlier set has"),
        ("source_tree.xml", "maxMagGRAbsolute", "recomputeMmax", "is of the type recomputeMmax"),
        ("source_tree.xml", "maxMagGRAbsolute", "simpleFaultDipAbsolute", "has no dip"),
        ("source_tree.xml", ">0.7<", ">0.6<", "branch set top: the weights sum to 0.9"),
        ("source_tree.xml", ">6.0<", ">4.0<", "source area on low.m_max: must be above m_min"),
        ("gmpe_tree.xml", '"Deep"', '"Slab"', "has no GMPEs for the region Deep"),
        ("faults.xml", "simpleFaultSource", "nonParametricSeismicSource", "holds nonParametricSeismicSource"),
        ("faults.xml", "<rake>-90</rake>", "<rake>-90</rake><hypoList/>", "has <hypoList>"),
        ("faults.xml", '"Deep">', '"Deep" cluster="true">', "clustered"),
        ("zones.xml", "WC1994", "Hanks2002", "unknown scaling relation 'Hanks2002'"),
        ("zones.xml", 'depth="4"', 'depth="4" fixedDipFrac="0.5"', "has fixedDipFrac"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_wrong_or_not_modelled_is_refused(name, old, new, message):
    edit(name, old, new)
    assert message in cli("hazard", "job.ini", status=2).stderr


def test_points_ignore_what_only_sizes_a_rupture():
    only_the_area()
    edit("zones.xml", "WC1994", "Hanks2002")
    bare = {key: AREA[key] for key in ("name", "polygon", "a", "b", "m_min", "m_max", "depth")} | {"rake": 90}
    assert rates({"hazard.ruptures": "points"}) == approx(by_hand(bare), rel=1e-4)

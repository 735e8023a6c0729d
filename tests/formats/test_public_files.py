"""Real files from OpenQuake, the USGS, KNMI and researchers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import DATA, assert_within_errors, needs_data

import mcrisk
from mcrisk.assessment.case import build_case, compute_hazard_curve
from mcrisk.formats.buildings.exposure import read_inventory
from mcrisk.formats.openquake.fragility import read_fragility_model
from mcrisk.formats.zones.reader import read_sources
from mcrisk.scenario.stock import StockOptions
from mcrisk.validation import peer

pytestmark = needs_data
PUBLIC = DATA / "public"


def curve(name, imt=None, **keys):
    return mcrisk.load({"hazard": {"imt": imt, "curve": {"file": str(PUBLIC / name), **keys}}})


@pytest.mark.parametrize(
    ("name", "keys", "imt", "level", "value", "years"),
    [
        ("oq_early_mean_PGA.csv", {}, "PGA", 0.005, 6.762546e-2, 1),
        ("oq3.11_italy_mean_AvgSA.csv", {}, "AvgSA", 0.1, 0.4988964, 50),
        ("oq3.18_custom_site_id_PGA.csv", {"site": 1002}, "PGA", 1.0, 4.642873e-6, 1),
        ("nrml05_canada_mean_PGA.xml", {"site": [-132.1, 54.02]}, "PGA", 0.203, 0.1375408322, 50),
        ("nrml04_multi_imt.xml", {"imt": "SA(0.025)", "site": [-123.5, 37.5]}, "SA(0.025)", 0.007, 0.098266, 50),
        (
            "usgs/peer_Set1-Case10.csv",
            {"site": "PEER S1-Area-Site4", "investigation_time": 1},
            None,
            1.0,
            1.11447629e-10,
            1,
        ),
        ("usgs/foxplaza.csv", {"imt": "SA(1.0)"}, "SA(1.0)", 0.2, 0.0345, None),
        (
            "../stripes/six_storey_edp/Test_HazardCurve.txt",
            {"unit": "g", "quantity": "rates"},
            None,
            0.249230769,
            0.00643997,
            None,
        ),
    ],
)
def test_hazard_curves(name, keys, imt, level, value, years):
    scenario = curve(f"hazard_curves/{name}", **keys)
    rate = -np.log1p(-value) / years if years else value
    assert (scenario.hazard.imt, float(compute_hazard_curve(scenario).rate(np.log(level)))) == (
        imt,
        approx(rate, rel=1e-9, abs=0),
    )


@pytest.mark.parametrize(("name", "years"), [("oq3.6_mean_PGA.csv", 1), ("oq3.7_canada_mean_SA1.0.csv", 50)])
def test_every_site_is_read_or_has_no_hazard(name, years):
    for row in pd.read_csv(PUBLIC / "hazard_curves" / name, skiprows=1).to_numpy():
        if len(set(row[3:]) - {0, 1}) > 1:
            found = curve(f"hazard_curves/{name}", site=row[:2].tolist()).hazard.curve
            assert (found.poes, found.investigation_time) == (approx(row[3:]), years)
        else:
            with pytest.raises(mcrisk.InputError, match=r"no hazard at this site|two different rates"):
                curve(f"hazard_curves/{name}", site=row[:2].tolist())


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("canada_se_h2", 37),
        ("demo_area", 1),
        ("demo_point", 1),
        ("france_edf_areas", 22),
        ("multipoint_small", 3),
        ("italy_zs9/ssm", 36),
        ("demo_multipoint", None),
    ],
)
@pytest.mark.slow
def test_source_models(name, count):
    zones = read_sources(PUBLIC / f"source_models/{name}.xml")["zones"]
    assert len(zones) == count if count else len(zones) > 500
    lon, lat = zones[0].point or zones[0].polygon[0]
    hazard = mcrisk.Hazard(imt="PGA", gmpe="AkkarEtAlRhyp2014", zones=zones)
    scenario = mcrisk.Scenario(
        site={"lon": lon, "lat": lat, "vs30": 800}, hazard=hazard, building={"median": 0.5, "dispersion": 0.5}
    )
    assert_within_errors(mcrisk.run(scenario, precision=0.01).collapse_rate, slack=3e-3)


def test_laquila_against_openquake():
    """OpenQuake 3.26.2 on the same file: a 4 km grid, magnitude bins of 0.05, and sources within 200 km."""
    theirs = {0.05: 2.843174e-2, 0.1: 7.364447e-3, 0.3: 7.385252e-4, 0.7: 1.046309e-4, 1.5: 1.155467e-5}
    hazard = {
        "imt": "PGA",
        "gmpe": "AmbraseysEtAl1996",
        "source_model": str(PUBLIC / "source_models/italy_zs9/ssm.xml"),
        "maximum_distance": 200,
    }
    scenario = mcrisk.load({"site": {"lon": 13.40, "lat": 42.35, "vs30": 800}, "hazard": hazard})
    assert -np.expm1(-compute_hazard_curve(scenario).rate(np.log(list(theirs)))) == approx(
        list(theirs.values()), rel=0.01
    )


@pytest.mark.slow
def test_finite_ruptures_against_openquake():
    table = pd.read_csv(DATA / "ruptures/points_against_finite.csv").query("site != 'job_site'")
    for row in table.itertuples():
        file, km = {"demo": ("demo_area.xml", 150), "italy": ("italy_zs9/ssm.xml", 100)}[row.model]
        hazard = {"imt": "PGA", "gmpe": row.gmpe, "source_model": str(PUBLIC / "source_models" / file)}
        keys = {"site": {"lon": row.lon, "lat": row.lat, "vs30": 800}, "hazard": hazard}
        keys["building"] = {"median": row.median, "dispersion": 0.6}
        finite = mcrisk.integrate(mcrisk.load(keys, {"hazard.maximum_distance": km}))
        points = mcrisk.integrate(mcrisk.load(keys, {"hazard.ruptures": "points"}))
        assert finite.collapse_rate == approx(row.oq_collapse, rel=0.03)
        assert points.collapse_rate == approx(row.mcrisk_collapse, rel=0.005)


@pytest.mark.slow
def test_a_national_model_against_openquake():
    theirs = pd.read_csv(DATA / "ruptures/nsha18/openquake_job_built_in.csv").query("0.01 <= level_g <= 1")
    scenario = mcrisk.load(DATA / "ruptures/nsha18/job_built_in.ini", {"building": {"median": 0.6, "dispersion": 0.6}})
    ours = -np.expm1(-50 * compute_hazard_curve(scenario).rate(np.log(theirs.level_g.to_numpy())))
    assert ours == approx(theirs.probability_in_50_years.to_numpy(), rel=0.05)
    assert mcrisk.run(scenario).agrees


@pytest.mark.parametrize(
    ("case", "file", "allowed"),
    [("1.8b", "Set1-Case8b-two-sided", 0.01), ("1.8c", "Set1-Case8c-two-sided", 0.01), ("2.3a", "Set2-Case3a", 0.05)],
)
def test_peer_cases_whose_published_table_has_other_rules(case, file, allowed):
    table = pd.read_csv(DATA / f"ruptures/peer/quadrature/{file}.csv")
    for lon, lat, *theirs in table.to_numpy().tolist():
        scenario = mcrisk.Scenario(site={"lon": lon, "lat": lat, **peer.ground_of(case)}, **peer.scenarios()[case])
        ours, theirs = (
            -np.expm1(-compute_hazard_curve(scenario).rate(np.log(table.columns[2:].astype(float)))),
            np.array(theirs),
        )
        assert (abs(ours - theirs) <= allowed * theirs + 0.015 * theirs.max() * (theirs < theirs.max() / 10)).all()


def test_a_model_with_every_kind_of_source():
    found = read_sources(PUBLIC / "source_models/mixed_nrml04.xml")
    assert {fault.one_of("trace", "edges", "panels") for fault in found["faults"]} == {"trace", "edges", "panels"}


def test_fragility_models():
    paths, refused = [*PUBLIC.glob("fragility/*.xml"), *PUBLIC.glob("classical_damage/*/fragility*.xml")], set()
    for path in paths:
        model = read_fragility_model(path)
        for taxonomy in model.functions:
            try:
                keys = model.building({}, taxonomy, None)
            except mcrisk.InputError as error:
                refused.add((path.name, error.problem[:31]))
            else:
                scenario = mcrisk.Scenario(
                    hazard={"imt": keys["imt"], "curve": {"levels": [0.1, 1], "rates": [1e-2, 1e-5]}}, building=keys
                )
                assert 0 < mcrisk.integrate(scenario).collapse_probability < 1
    assert len(paths) == 11 and refused == {("nrml05_continuous_no_limit.xml", "'PGDMax' is not an acceleration")}


def test_classical_damage():
    """OpenQuake's own figures are higher because it sums over its 0.05 g steps: the same sum reproduces them."""
    folder, fine, stepped = PUBLIC / "classical_damage/case_1", [], []
    for state in ("slight", "moderate", "extensive", "complete"):
        building = {"file": str(folder / "fragility_model_continuous.xml"), "limit_state": state}
        scenario = mcrisk.load(
            {"hazard": {"curve": {"file": str(folder / "hazard_curves_continuous.csv")}}, "building": building}
        )
        fine.append(mcrisk.integrate(scenario).collapse_rate)
        ln_levels = np.log(scenario.hazard.curve.levels)
        rates = np.pad(compute_hazard_curve(scenario).rate(ln_levels), 1, "edge")
        stepped.append((rates[:-2] - rates[2:]) / 2 @ build_case(scenario).structure.collapse.probability(ln_levels))
    assert -np.expm1(-100 * np.array(fine)) == approx([0.3946, 0.2759, 0.1227, 0.0651], rel=0.005)
    assert -np.expm1(-100 * np.array(stepped)) == approx([0.4166, 0.3000, 0.1360, 0.0714], abs=1e-4)


def test_published_stripe_fits():
    folder = PUBLIC / "stripes"
    ours, theirs = (
        mcrisk.fit_stripes(folder / "dahal2022/MSACollapseCountData.csv", records=45),
        pd.read_csv(folder / "dahal2022/author_fits.csv"),
    )
    assert ours.to_frame()[["median", "dispersion"]].to_numpy() == approx(
        theirs[["median", "beta"]].to_numpy(), abs=1e-3
    )
    baker = mcrisk.fit_stripes(folder / "baker2015/stripes.csv").curves[0]
    assert (baker.median, baker.dispersion) == approx((1.0761, 0.4292), abs=5e-5)
    storeys = mcrisk.fit_stripes(sorted(folder.glob("six_storey_edp/Stripe*")), response="IDR")
    assert storeys.curves[0].probabilities == approx([0, 0, 8 / 30, 17 / 30])


@pytest.mark.parametrize("name", ["all_induced_2018-11.csv", "groningen_rd_2022-02_from_xlsx.csv"])
def test_knmi_catalogue_gives_the_flagship(name, flagship):
    found = mcrisk.fit_catalogue(PUBLIC / "knmi" / name, flagship, completeness=1.5, start=2010, end=2014)
    assert [(zone.events, zone.rate, zone.b) for zone in found.zones] == [
        (60, 12, approx(0.83, abs=0.01)),
        (30, 6, approx(1.03, abs=0.01)),
    ]


def test_exposures():
    for path in [*PUBLIC.glob("fragility/exposure/*/*.xml"), DATA / "groningen/example_EDB.csv"]:
        tables = [path] if path.suffix == ".csv" else path.parent.glob("*.csv")
        assert len(read_inventory(path, StockOptions(file="")).ids) == sum(len(pd.read_csv(table)) for table in tables)

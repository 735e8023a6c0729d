"""The verdict of a dynamic analysis goes only as far as its records, and its figures follow the scenario."""

import math
import os
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from support import CASES, DATA, cli, needs_data, on_zone

import mcrisk
from mcrisk.assessment.fragility_evidence import compute_record_interval
from mcrisk.core.notices import summarise_reservations
from mcrisk.formats.output.writers import csv_text
from mcrisk.formats.package_data import bundled_folder
from mcrisk.formats.records.library import read_library
from mcrisk.formats.records.made_up import count_made_up
from mcrisk.hazard.ground_motion.records import Record
from mcrisk.report.views import page_of
from mcrisk.scenario.illustrative import ILLUSTRATIVE_SOURCES

MADE_UP, SHORT = bundled_folder() / "made-up-records", CASES / "short-records"
FIELD = [[6.62, 53.27], [6.88, 53.27], [6.88, 53.39], [6.62, 53.39]]
ZONE = {"name": "z", "polygon": FIELD, "rate": 0.1, "b": 0.9, "m_min": 4, "m_max": 5.5, "depth": 3, "rake": -90}
EPP = {"period": 0.3, "yield_level": 0.5, "hysteresis": "epp", "collapse_ductility": 4}
HOUSE = {
    "site": {"lon": 6.747, "lat": 53.331, "vs30": 250},
    "hazard": {"imt": "SA(0.3)", "gmpe": "AkkarEtAlRhyp2014", "zones": [ZONE]},
    "building": {"oscillator": EPP},
}
STRIPES = {"return_periods": [1000, 10_000, 30_000, 100_000], "count": 12, "modelling_dispersion": 0.3}


def analyse(changes=None, library=SHORT, **options):
    return mcrisk.analyse(mcrisk.load(HOUSE, changes or {}), library, jobs=1, **options)


def reservations(result):
    return " ".join(summarise_reservations(result.notices))


@pytest.fixture(scope="module")
def matching_library(tmp_path_factory):
    """Records of our own that match the site: the bundled ones, reversed in time."""
    folder = tmp_path_factory.mktemp("matching")
    for record in read_library(MADE_UP, None):
        np.savetxt(folder / f"{record.name}.txt", record.accelerations[::-1], header="dt = 0.01\nUnits: g")
    return folder


@pytest.mark.medium
def test_hazard_consistent_records_give_a_verdict(matching_library):
    result = analyse({"target": 1e-2}, matching_library, periods=[0.2, 0.3, 0.45], **STRIPES)
    assert (result.verdict, result.meets_target, reservations(result)) == ("meets", True, ILLUSTRATIVE_SOURCES.summary)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"ida": True, "modelling_dispersion": 0.3}, "incremental analysis are not hazard-consistent"),
        ({"periods": [0.3, 3], **STRIPES}, "do not match the site's spectra"),
        ({"periods": [0.25, 0.3], **STRIPES}, "at the building's periods"),
    ],
)
def test_records_that_are_not_hazard_consistent_give_no_verdict(matching_library, options, reason):
    result = analyse({"target": 1e-2}, matching_library, **options)
    assert result.individual_risk.ci95[1] < 1e-2
    assert (result.verdict, result.meets_target) == ("inconclusive", None)
    assert page_of(result).verdict.startswith("No verdict") and reason in page_of(result).verdict


def test_made_up_records_give_no_verdict_also_after_init():
    mcrisk.init("pushover")
    Path("made-up-records").rename("mine")
    result = analyse({"target": 1e-2}, "mine", periods=[0.2, 0.3, 0.45], **STRIPES)
    assert (result.verdict, result.matches) == ("inconclusive", True)
    selection = mcrisk.records(mcrisk.load(HOUSE), "mine", return_periods=[1000], count=3, jobs=1)
    assert all("records are made up" in page_of(each).verdict for each in (result, selection))


def test_made_up_records_are_known_by_their_waveform():
    bundled = read_library(MADE_UP, None)
    assert count_made_up(Record("copy", 0.01, (-2.7 * x.accelerations).round(3)) for x in bundled) == 48
    assert count_made_up(read_library(SHORT, None)) == 0


@pytest.mark.medium
def test_a_modelling_dispersion_of_zero_is_stated_beside_the_verdict():
    assert "modelling dispersion is zero" in page_of(analyse(ida=True)).verdict
    assert "modelling dispersion is zero" not in page_of(analyse(ida=True, modelling_dispersion=0.3)).verdict


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(("imt", "rate", "added", "risk"), [("SA(1.0)", 12, 0, 4.0e-6), ("SA(0.3)", 0.6, 0.3, 1.02e-5)])
def test_an_incremental_analysis_of_a_published_curve_is_inconclusive(imt, rate, added, risk):
    changes = {
        "site.vs30": 200,
        "hazard.imt": imt,
        "hazard.zones": [ZONE | {"rate": rate, "b": 0.83, "m_min": 1.5, "m_max": 5}],
        "building.oscillator": {"pushover": str(DATA / "dynamics/capacity/MUR-CL99_LWAL-DNO_H1_capacity.csv")},
    }
    result = analyse(changes, DATA / "dynamics/records/p695", ida=True, unit="g", modelling_dispersion=added)
    assert (result.verdict, result.individual_risk.estimate) == ("inconclusive", approx(risk, rel=0.05))


def test_the_failure_rate_and_the_risk_are_both_of_the_worst_year():
    changes = {"hazard.activity": {"years": [2030, 2032], "factors": [0.2, 3]}, "period": {"start": 2030, "years": 5}}
    result = analyse(changes, MADE_UP, ida=True)
    assert (result.failure.rate.estimate, result.individual_risk.estimate) == approx((6.63e-4, 8.07e-5), rel=2e-3)
    assert result.worst_year == 2032 and "in 2032, the worst year" in page_of(result).verdict


@pytest.mark.medium
def test_a_growing_activity_counts_from_the_start_of_the_period():
    growing = analyse({"hazard.activity": {"decline": -0.1}, "period": {"years": 11}}, ida=True)
    assert growing.failure.rate.estimate == approx(math.e * analyse(ida=True).failure.rate.estimate, rel=1e-3)


def test_v7_has_no_stripes_and_says_so(v7_folder):
    changes = {"hazard.tables": str(v7_folder), "building": {"oscillator": EPP}}
    scenario = mcrisk.load("groningen-v7", changes)
    with pytest.raises(mcrisk.InputError, match="is Groningen V7"):
        mcrisk.records(scenario, SHORT)
    with pytest.raises(mcrisk.InputError, match=r"must be SA\(period\).*V7"):
        mcrisk.analyse(scenario, SHORT, ida=True)


def test_masses_in_kilonewtons_get_a_reservation():
    Path("curve.csv").write_text("d (mm),V (kN)\n0,0\n4,150\n16,210\n32,150\n")
    result = analyse({"building.oscillator": {"pushover": "curve.csv", "masses": [785], "mode_shape": [1]}}, ida=True)
    assert "check the masses" in reservations(result)


def test_a_backbone_that_misses_its_curve_gets_a_reservation():
    """The infills fail long before the frame reaches its larger strength."""
    curve = [(0, 0), (0.005, 0.28), (0.01, 0.05), (0.06, 0.1), (0.08, 0.3), (0.1, 0.25)]
    assert "follows the pushover curve poorly" in reservations(
        analyse({"building.oscillator": {"pushover": curve}}, ida=True)
    )


def test_coarse_records_are_scaled_by_their_band_limited_response():
    """At four steps in a period, straight lines between the samples lose a fifth of the response."""
    rng, omega, expected = np.random.default_rng(0), 2 * math.pi / 0.08, []
    Path("lib").mkdir()
    times = np.arange(4001) * 0.001
    for name in "abc":
        waves = np.sin(2 * math.pi * rng.uniform(2, 18, 30) * times[:, None] + rng.uniform(0, 7, 30))
        motion = 0.05 * waves.sum(axis=1) * np.sin(math.pi * times / 4) ** 2
        np.savetxt(f"lib/{name}.txt", np.column_stack([times, motion])[::20])
        expected.append(np.abs(signal.lsim(([omega**2], [1, 0.1 * omega, omega**2]), motion, times)[1]).max())
    scenario = mcrisk.load(HOUSE, {"hazard.imt": "SA(0.08)"})
    result = mcrisk.records(scenario, "lib", return_periods=[475], count=3, unit="g", jobs=1)
    (stripe,) = result.stripes
    assert [stripe.level / each.scale for each in stripe.records] == approx(expected, rel=0.005)
    assert any("fewer than ten time steps in 3 records" in notice for notice in result.notices)


def test_the_scale_factors_of_coarse_records():
    zone = {"name": "z", "point": [0, 0], "magnitudes": [6], "rates": [0.01], "depth": 10}
    scenario = on_zone(zone=zone, site=(0.1, 0), vs30=400, imt="SA(0.075)", gmpe="BooreEtAl2014")
    result = mcrisk.records(
        scenario, CASES / "record-libraries/coarse", return_periods=[475], count=4, unit="g", jobs=1
    )
    assert [each.scale for each in result.stripes[0].records] == approx([0.666, 0.792, 0.635, 0.904], rel=0.003)


@pytest.mark.medium
def test_a_latin_1_file_name_is_written_out():
    folder = shutil.copytree(SHORT, os.fsdecode("bibliothèque".encode("latin-1")))
    Path(folder, "h1.csv").rename(Path(folder, os.fsdecode("Düzce.csv".encode("latin-1"))))
    cli("records", "pushover", "--library", folder, "--count", 8, "--return-periods", 100, "--out", "set", "--jobs", 1)
    assert "Düzce" in Path("set/records.csv").read_text("utf-8")


def test_the_printed_building_of_an_inconclusive_analysis_gives_no_verdict():
    pasted = tomllib.loads(analyse(ida=True).toml)
    result = mcrisk.run(mcrisk.load(HOUSE, pasted | {"target": 1e-2}), precision=0.1, jobs=1)
    assert (result.verdict, result.meets_target) == ("inconclusive", None)
    assert "not hazard-consistent" in page_of(result).verdict


def test_the_doubt_follows_the_table_of_collapses_into_run():
    analyse(ida=True).to_frame().to_csv("collapses.csv", index=False)
    result = mcrisk.run(mcrisk.load(HOUSE, {"building": {"file": "collapses.csv"}}), precision=0.1, jobs=1)
    assert "not hazard-consistent" in page_of(result).verdict


@pytest.mark.medium
def test_the_table_and_the_building_of_a_close_analysis_give_no_firm_verdict(matching_library):
    options = {"periods": [0.2, 0.3, 0.45], **STRIPES}
    target = 1.2 * analyse({}, matching_library, **options).individual_risk.estimate
    result = analyse({"target": target}, matching_library, **options)
    Path("responses.csv").write_text(csv_text(result._tables()["responses"]))
    pasted, from_table = (
        mcrisk.run(mcrisk.load(HOUSE | {"target": target, "building": building}), jobs=1, precision=0.02)
        for building in (tomllib.loads(result.toml)["building"], {"file": "responses.csv"})
    )
    assert [each.verdict for each in (result, from_table, pasted)] == [*["too close to call"] * 2, "inconclusive"]
    assert compute_record_interval(from_table._case) == approx(result.individual_risk.ci95, rel=0.01)


@pytest.mark.medium
def test_a_modelling_dispersion_goes_with_records_that_allow_any_dispersion(matching_library):
    options = {"return_periods": [30_000, 60_000], "count": 8, "modelling_dispersion": 0.3}
    result = analyse({}, matching_library, **options)
    assert result.dispersion_ci95[1] > 5 and any("allow any dispersion" in notice for notice in result.notices)


@pytest.mark.medium
def test_records_marks_only_the_stripes_that_do_not_match(matching_library):
    chosen = mcrisk.records(
        mcrisk.load(HOUSE), matching_library, return_periods=[50, 30_000], periods=[0.2, 0.3, 0.45], count=12, jobs=1
    )
    first, second = chosen.stripes
    chosen = replace(chosen, stripes=[replace(first, worst_factor=2), replace(second, worst_factor=1)], matches=False)
    marked = {row["stripe"] for row in chosen._tables()["records"] if row["reservation"]}
    assert marked == {1}


@pytest.mark.slow
def test_a_capacity_factor_changes_the_risk_of_an_analysis_but_not_its_fit():
    changes = {"building.falling_objects": [{"name": "wall", "p_death": 0.02}]}
    plain, found = (analyse(changes | keys, ida=True) for keys in ({}, {"building.capacity_factor": 1.5}))
    assert (found.median, found.records) == (plain.median, plain.records)
    building = tomllib.loads(found.toml)["building"]
    assert (building["median"], building["capacity_factor"]) == approx((plain.median, 1.5), rel=1e-4)
    wall = {"name": "wall", "p_death": 0.02, "median": plain.median, "dispersion": plain.dispersion}
    scaled = {"median": 1.5 * plain.median, "dispersion": plain.dispersion, "falling_objects": [wall]}
    expected = mcrisk.integrate(HOUSE | {"building": scaled})
    assert found.individual_risk.estimate == approx(expected.individual_risk, rel=1e-6)
    assert found.failure.rate.estimate == approx(expected.collapse_rate, rel=1e-3)
    assert found.failure.rate.ci95[1] < plain.failure.rate.ci95[1]
    assert "1.5 times the analysed capacity" in page_of(found).verdict


@pytest.mark.medium
def test_a_selection_names_the_capacity_factor_that_it_does_not_use():
    scenario = mcrisk.load(HOUSE, {"building": {"median": 1, "dispersion": 0.5, "capacity_factor": 2}})
    result = mcrisk.records(scenario, SHORT, return_periods=[1000], count=3, jobs=1)
    assert "not use building.capacity_factor" in " ".join(result.notices)

"""No setting of an OpenQuake job that could change a result is dropped in silence."""

import math
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, JOB, cli, cli_json

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve

BUILDING = {"building.median": 0.5, "building.dispersion": 0.5}


def copy_job(folder, *replacements):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    text = Path("job.ini").read_text("utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    Path("job.ini").write_text(text, "utf-8")


def notices(changes=None):
    return " ".join(mcrisk.integrate(mcrisk.load("job.ini", BUILDING | (changes or {}))).notices)


@pytest.mark.parametrize(("job", "table"), [("job.ini", "sites.csv"), ("reversed.ini", "reversed.csv")])
def test_two_rows_at_one_place_are_refused(job, table):
    copy_job(CASES / "site-model-duplicate")
    with pytest.raises(mcrisk.InputError, match=f"line 2 of {table} and line 3 of {table} .* differ in vs30"):
        mcrisk.load(job)


@pytest.mark.parametrize(
    ("first", "second"),
    [("10,45", "10.000001,45"), ("180,45", "-180,45"), ("-0.000001,0", "360,-0.0"), ("0,90", "50,90")],
)
def test_one_place_written_in_two_ways_in_two_files(first, second):
    copy_job(CASES / "site-model-duplicate", ("sites.csv", "a.csv b.csv"))
    Path("a.csv").write_text(f"lon,lat,vs30\n11,46,300\n{first},760\n", "utf-8")
    Path("b.csv").write_text(f"lon,lat,vs30\n{second},220\n", "utf-8")
    with pytest.raises(mcrisk.InputError, match=r"line 3 of a\.csv and line 2 of b\.csv"):
        mcrisk.load("job.ini")


def test_a_repeated_row_is_harmless():
    copy_job(CASES / "site-model-duplicate")
    Path("sites.csv").write_text("lon,lat,vs30\n10,45,760\n10,45,760\n", "utf-8")
    assert mcrisk.integrate(mcrisk.load("job.ini", BUILDING)).collapse_rate == approx(6.9e-5, rel=0.01)


def test_a_site_midway_between_two_points():
    copy_job(CASES / "site-model-duplicate")
    Path("sites.csv").write_text("lon,lat,vs30\n9.99,45,760\n10.01,45,220\n", "utf-8")
    Path("reversed.csv").write_text("lon,lat,vs30\n10.01,45,220\n9.99,45,760\n", "utf-8")
    first, second = (mcrisk.integrate(mcrisk.load(job, BUILDING)) for job in ("job.ini", "reversed.ini"))
    assert first.collapse_rate == second.collapse_rate
    assert "equally near" in " ".join(first.notices)


def test_the_return_periods_are_those_of_the_jobs_poes():
    copy_job(CASES / "poes-ignored")
    found, scenario = cli_json("hazard", "job.ini", "--precision", 0.1), mcrisk.load("job.ini")
    assert found["return_periods"] == [975, 9975]
    rates = compute_hazard_curve(scenario).rate(np.log(found["return_levels"]))
    assert [1 - math.exp(-50 * rate) for rate in rates] == approx([0.05, 0.005], rel=1e-3)
    assert mcrisk.hazard_map(scenario, [10, 10.1], [45, 45]).return_periods == [975, 9975]
    assert mcrisk.hazard_map(scenario, [10], [45], return_periods=[475]).return_periods == [475]


@pytest.mark.parametrize(
    ("setting", "periods"),
    [("poes = 0.02, 0.1", (475, 2475)), ("poes = [0.5]", (72.1,)), ("poes_disagg = 0.1", (475,)), ("poes =", ())],
)
def test_ways_to_write_poes(setting, periods):
    copy_job(CASES / "poes-ignored", ("poes = 0.05 0.005", setting))
    assert mcrisk.load("job.ini").hazard.job.return_periods == periods


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.05 0.005", "10 2", "poes: must be probabilities"),
        ("0.05 0.005", "10%", "poes: must be probabilities"),
        ("investigation_time = 50", "", "investigation_time: is missing"),
    ],
)
def test_poes_that_mean_nothing(old, new, message):
    copy_job(CASES / "poes-ignored", (old, new))
    assert message in cli("hazard", "job.ini", status=2).stderr


def test_pointsource_distance_is_named():
    copy_job(CASES / "pointsource-distance-silent")
    found = cli_json("hazard", "job.ini", "--precision", 0.1)
    assert "pointsource_distance is not applied" in " ".join(found["notices"])


def test_reference_backarc_is_named():
    copy_job(CASES / "reference-backarc")
    assert "applies reference_backarc = true" in notices({"hazard.gmpe": "BooreEtAl2014"})


@pytest.mark.skipif(find_spec("openquake") is None, reason="the job's GMPE needs hazardlib")
def test_openquake_computes_a_backarc_job_as_forearc():
    copy_job(CASES / "reference-backarc", ("backarc = true", "backarc = false"))
    levels, rates = np.loadtxt("openquake.csv", delimiter=",", skiprows=1).T
    assert compute_hazard_curve(mcrisk.load("job.ini")).rate(np.log(levels)) == approx(rates, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("random_seed = 23", "ps_grid_spacing = 50", "ps_grid_spacing is not applied"),
        ("random_seed = 23", "minimum_intensity = {'PGA': 0.05}", "minimum_intensity is not applied"),
        ("random_seed = 23", "number_of_logic_tree_samples = 10", "number_of_logic_tree_samples is not applied"),
        ("random_seed = 23", "quantiles = 0.15 0.85", "quantiles is not applied"),
        ("random_seed = 23", "iml_disagg = {'PGA': 0.1}", "--disaggregate-at"),
        ("random_seed = 23", "discard_trts = Dep", "discard_trts names Dep,"),
        ("random_seed = 23", "source_nodes = areaSource faultSource", "source_nodes names faultSource,"),
        ("random_seed = 23", "minimum_magnitude = {'crust': 5.5}", "minimum_magnitude names crust,"),
        ('{"Crust": 100', '{"Crsut": 100', "maximum_distance names Crsut,"),
        ("discretization = 10", "discretization = 40", "coarse steps (area_source_discretization = 40)"),
    ],
)
def test_a_setting_that_is_not_applied_is_named(old, new, expected):
    copy_job(JOB, (old, new))
    assert expected in " ".join(mcrisk.load("job.ini")._notices)


def test_settings_that_are_switched_off_get_no_notice():
    copy_job(JOB, ("random_seed = 23", "number_of_logic_tree_samples = 0\nps_grid_spacing = 0\nreference_backarc = 0"))
    assert [notice for notice in mcrisk.load("job.ini")._notices if notice.startswith("job.ini")] == []

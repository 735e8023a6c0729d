"""Each file of `plugins` is dropped into a copy of the package, and must then work with no other change."""

import csv
import json
import math
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import MCRISK, ROOT, assert_within_errors

SCENARIO = """
site = { lon = 0, lat = 0 }
building = { low = 0.2, high = 0.5 }
typologies.house = { low = 0.2, high = 0.5 }
stock.file = "b.csv"
uncertain."hazard.lines.rift.rate" = { distribution = "uniform", lower = 0.01, upper = 0.03 }
uncertain."building.low" = { distribution = "discrete", values = [0.2, 0.3], weights = [0.5, 0.5] }

[hazard]
imt = "PGA"
gmpe = "MadeUp2000"
lines = [{ name = "rift", ends = [[0.05, 0], [0.25, 0]], magnitude = 5.5, rate = 0.02 }]
"""


def exceeded(low, high):
    """The closed form: motion and capacity are both lognormal, at each of the five points."""
    distances = np.hypot(np.radians(np.linspace(0.05, 0.25, 5)) * 6371, 5)
    margins = 0.5 - np.log(distances) - math.log(low * high) / 2
    return 0.02 * stats.norm.cdf(margins / math.hypot(0.6, math.log(high / low) / 2)).mean()


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for source in ("mcrisk", "tests/plugins"):
        shutil.copytree(ROOT / source, folder / "mcrisk", dirs_exist_ok=True)
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.fixture
def command(extended):
    Path("s.toml").write_text(SCENARIO)
    Path("b.csv").write_text("id,lon,lat,typology,occupants,count\na,0,0,house,2,10\n")

    def run(words, status=0):
        done = subprocess.run([*MCRISK, *words.split(), "--json"], env=extended, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr if status else json.loads(done.stdout)

    return run


def assert_gives(estimate, expected, accuracy=2e-4):
    assert estimate["analytic"] == approx(expected, rel=accuracy) and estimate["estimate"] > 0
    assert_within_errors(SimpleNamespace(**estimate), expected)


@pytest.mark.medium
@pytest.mark.parametrize("options", ["", "--years 1e6"])
def test_run(command, options):
    assert_gives(command(f"run s.toml {options}")["collapse_rate"], exceeded(0.2, 0.5))


@pytest.mark.slow
def test_hazard(command):
    found = command("hazard s.toml --levels 0.3")
    assert_gives(found["rates"][0], exceeded(0.3, 0.3))
    assert found["disaggregation"]["zones"] == approx({"rift": 1})


@pytest.mark.slow
def test_map(command):
    level = command("hazard s.toml --grid 0,0,1,1,2,2 --return-periods 475")["return_levels"][0][0]
    assert exceeded(level, level) == approx(1 / 475, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--years 1e5"])
def test_stock(command, options):
    assert_gives(command(f"stock s.toml {options}")["expected_collapses"], 10 * exceeded(0.2, 0.5), accuracy=0.005)


@pytest.mark.slow
def test_study(command):
    """The probability falls short of the rate by less than half of the events a year."""
    rate = (exceeded(0.2, 0.5) + exceeded(0.3, 0.5)) / 2
    assert command("study s.toml")["collapse_probability"]["mean"] == approx(rate, rel=0.01)


@pytest.mark.slow
def test_bad_keys_are_named(command):
    assert "building.high: must be above low" in command("run s.toml --set building.high=0.1", status=2)
    assert "hazard.lines.rift.rat: unknown key" in command("run s.toml --set hazard.lines.rift.rat=1", status=2)


@pytest.mark.slow
def test_format(command):
    Path("c.txt").write_text("PAIRS 0.1 1e-2 1 1e-5")
    Path("c.toml").write_text('hazard.curve.file = "c.txt"')
    assert command("hazard c.toml --levels 0.5")["rates"][0]["analytic"] == approx(1e-5 / 0.5**3)


# A new risk metric: `plugins/building/metrics/downtime.py`.

DAYS_PER_COLLAPSE = 30 + 700 * (0.9 * 0.2 + 0.09 * 0.5 + 0.01 * 1)  # over the default collapse states


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--years 1e6"])
def test_a_new_metric_is_simulated_and_integrated(command, options):
    assert_gives(command(f"run s.toml {options}")["downtime"], DAYS_PER_COLLAPSE * exceeded(0.2, 0.5))


@pytest.mark.slow
def test_a_new_metric_is_in_the_report_and_in_a_batch(command):
    command("run s.toml --out run")
    assert "Downtime (days)" in Path("run/report.html").read_text() and "downtime" in Path("run/risk.csv").read_text()
    command("batch s.toml --out batch")
    (row,) = csv.DictReader(Path("batch/results.csv").read_text("utf-8-sig").splitlines())
    assert float(row["downtime_analytic"]) == approx(DAYS_PER_COLLAPSE * exceeded(0.2, 0.5), rel=2e-4)


@pytest.mark.slow
def test_a_new_metric_is_studied_and_has_fractiles(command):
    rate = (exceeded(0.2, 0.5) + exceeded(0.3, 0.5)) / 2
    assert command("study s.toml")["downtime"]["mean"] == approx(DAYS_PER_COLLAPSE * rate, rel=0.005)
    tree = '[[logic_tree]]\nname = "high"\nkeys = ["building.high"]\nvalues = [0.4, 0.6]\nweights = [0.5, 0.5]'
    Path("s.toml").write_text(SCENARIO + tree)
    lowest = command("run s.toml")["fractiles"]["downtime"]["0.05"]
    assert lowest == approx(DAYS_PER_COLLAPSE * exceeded(0.2, 0.6), rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--years 1e5"])
def test_a_new_metric_is_summed_over_a_stock(command, options):
    expected = 10 * DAYS_PER_COLLAPSE * exceeded(0.2, 0.5)
    assert_gives(command(f"stock s.toml {options}")["expected_downtime"], expected, accuracy=0.005)


@pytest.mark.slow
def test_a_new_metric_is_given_for_one_earthquake(command):
    on_stock = command("event s.toml --magnitude 5.5 --at 0.05,0")
    assert_gives(on_stock["expected_downtime"], DAYS_PER_COLLAPSE * on_stock["expected_collapses"]["analytic"])
    Path("s.toml").write_text(SCENARIO.replace('stock.file = "b.csv"', ""))
    alone = command("event s.toml --magnitude 5.5 --at 0.05,0")
    assert_gives(alone["downtime"], DAYS_PER_COLLAPSE * alone["collapse_probability"]["analytic"])


# A new rupture geometry: `plugins/hazard/sources/crack.py`.

CRACKS = [[0.03, 0, 5, 6.0, 0.002], [0.1, 0, 4, 6.0, 0.006], [-0.2, 0, 2, 5.5, 0.02]]
ON_CRACKS = f"""
site = {{ lon = 0, lat = 0, vs30 = 800 }}
building = {{ median = 0.3, dispersion = 0.4 }}
typologies.house = {{ median = 0.3, dispersion = 0.4 }}
stock.file = "b.csv"

[hazard]
imt = "PGA"
gmpe = "SadighEtAl1997"
cracks = [{{ name = "sill", rows = {CRACKS} }}]
"""


def exceeded_on_cracks(median, dispersion, cracks=CRACKS, *, as_points=False):
    """The closed form, with the GMPE of Sadigh et al. (1997) up to magnitude 6.5."""
    lon, _, radius, magnitude, rate = np.transpose(cracks)
    rrup = np.hypot(np.maximum(np.radians(np.abs(lon)) * 6371 - (0 if as_points else radius), 0), 4)
    ln_motion = -0.624 + magnitude - 2.1 * np.log(rrup + np.exp(1.29649 + 0.25 * magnitude))
    return rate @ stats.norm.cdf((ln_motion - math.log(median)) / np.hypot(1.39 - 0.14 * magnitude, dispersion))


@pytest.fixture
def on_cracks(command):
    Path("s.toml").write_text(ON_CRACKS)
    return command


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--years 1e6"])
def test_a_new_geometry_is_simulated_and_integrated(on_cracks, options):
    assert_gives(on_cracks(f"run s.toml {options}")["collapse_rate"], exceeded_on_cracks(0.3, 0.4))


@pytest.mark.slow
def test_a_new_geometry_obeys_the_options_of_the_hazard(on_cracks):
    near = on_cracks("run s.toml --set hazard.maximum_distance=6")
    assert_gives(near["collapse_rate"], exceeded_on_cracks(0.3, 0.4, CRACKS[:1]))
    points = on_cracks("run s.toml --set hazard.ruptures=points")
    assert_gives(points["collapse_rate"], exceeded_on_cracks(0.3, 0.4, as_points=True))


@pytest.mark.slow
def test_a_new_geometry_is_disaggregated_and_mapped(on_cracks):
    assert on_cracks("hazard s.toml --levels 0.3")["disaggregation"]["zones"] == approx({"sill": 1})
    level = on_cracks("hazard s.toml --grid 0,0,1,1,2,2 --return-periods 475 --out map")["return_levels"][0][0]
    assert exceeded_on_cracks(level, 0) == approx(1 / 475, rel=0.005)


@pytest.mark.medium
def test_a_new_geometry_is_varied_by_a_tree(on_cracks):
    tree = f'name = "rows"\nkeys = ["hazard.cracks.sill.rows"]\nvalues = [{CRACKS}, {CRACKS[1:]}]\nweights = [0.5, 0.5]'
    Path("s.toml").write_text(f"{ON_CRACKS}[[logic_tree]]\n{tree}")
    rates = [exceeded_on_cracks(0.3, 0.4), exceeded_on_cracks(0.3, 0.4, CRACKS[1:])]
    result = on_cracks("run s.toml --branches")
    assert_gives(result["collapse_rate"], np.mean(rates))
    assert [branch["collapse_rate"] for branch in result["branches"]] == approx(rates, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--years 1e5"])
def test_a_new_geometry_shakes_a_stock(on_cracks, options):
    Path("b.csv").write_text("id,lon,lat,vs30,typology,occupants,count\na,0,0,800,house,2,10\n")
    collapses = on_cracks(f"stock s.toml --set stock.between_event_share=0.3 {options}")["expected_collapses"]
    assert_gives(collapses, 10 * exceeded_on_cracks(0.3, 0.4), accuracy=0.005)

"""What the tests share."""

import json
import os
import sys
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

import mcrisk
from mcrisk.building.risk_metrics import metrics_by_name
from mcrisk.cli import app

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests/samples"  # all made up
JOB = ROOT / "scenarios/made-up-job"
CASES = ROOT / "tests/cases"  # made up too: a folder for each kind of input that is easily misread
MCRISK = [sys.executable, "-m", "mcrisk"]

# Other people's files, which are not ours to ship. Tests that read them are skipped where the folder is absent.
DATA = Path(os.environ.get("MCRISK_TEST_DATA", ROOT.parent / "shared"))
needs_data = pytest.mark.skipif(not (DATA / "public").is_dir(), reason="no optional data folder")

POINT_ZONE = {"name": "z", "point": [0.05, 0], "rate": 0.2, "b": 1, "m_min": 4, "m_max": 6, "depth": 5}
POWER_CURVE = {"levels": [0.1, 1], "rates": [1e-2, 1e-5]}


def cli(*arguments, status=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*arguments, status=0):
    return json.loads(cli(*arguments, "--json", status=status).stdout, parse_constant=pytest.fail)


def on_curve(building, curve=POWER_CURVE, **more):
    return mcrisk.load({"hazard": {"curve": curve}, "building": building, **more})


def on_zone(building=None, zone=POINT_ZONE, site=(0, 0), vs30=800, **hazard):
    keys = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [zone]} | hazard
    return mcrisk.load({"site": {"lon": site[0], "lat": site[1], "vs30": vs30}, "hazard": keys, "building": building})


def assert_within_errors(value, expected=None, slack=2e-4):
    """Four standard errors, by the interval, which is right for small counts too."""
    expected = value.analytic if expected is None else expected
    low, high = (value.estimate + (end - value.estimate) * 4 / 1.96 for end in value.ci95)
    assert low - slack * expected <= expected <= high + slack * expected, (value, expected)


def assert_covers(intervals, truth):
    """As often as 95% intervals do, in all but one of a thousand such tests."""
    low, high = stats.binom(len(intervals), 0.95).interval(0.999)
    assert low <= sum(a < truth < b for a, b in intervals) <= high


def assert_samplers_agree(scenario, years=2e6, slack=2e-4):
    for options in ({}, {"years": years}):
        result = mcrisk.run(scenario, jobs=1, **options)
        assert result.collapse_probability.estimate > 0
        for value in metrics_by_name(result).values():
            assert_within_errors(value, slack=slack)

"""A batch of rule checks or calibrations, and what enters the key of a case."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm
from support import POINT_ZONE, POWER_CURVE, cli, cli_json

import mcrisk

BRICK, WOOD = {"median": 1, "dispersion": 0.5}, {"median": 2, "dispersion": 0.4}
BASE = {"hazard": {"curve": POWER_CURVE}, "building": BRICK}
CLASSES = {"hazard": {"curve": POWER_CURVE}, "typologies": {"brick": BRICK, "wood": WOOD}}


def run_batch(scenario=BASE, out="out", **options):
    return mcrisk.batch(scenario, out, **{"precision": 0.1, "jobs": 1} | options)


def assert_row_equals(row, result, assessment, **more):
    expected = {"value": result.value, "design_motion": result.design_level, "median": assessment.median}
    expected |= {f"form.{name}": getattr(assessment.form, name) for name in ("beta", "alpha_r", "alpha_s")}
    expected |= {"individual_risk": assessment.individual_risk.estimate, **more}
    assert row.verdict == assessment.verdict
    assert row[list(expected)].to_dict() == approx(expected, rel=1e-12, abs=0)
    assert json.loads(Path(f"out/cases/{row.key}.json").read_text())["result"] == result.to_dict()


@pytest.mark.medium
def test_rows_of_rule_equal_the_command_alone():
    rows = run_batch(BASE | {"sweep": {"rule.return_period": [1000, 2475]}}, command="rule").to_frame()
    assert rows.design_motion.tolist() == approx([(1e-5 * years) ** (1 / 3) for years in (1000, 2475)], rel=1e-3)
    for _, row in rows.iterrows():
        scenario = mcrisk.load(BASE, {"rule.return_period": row["rule.return_period"]})
        alone = mcrisk.check_rule(scenario, precision=0.1, seed=row.seed, jobs=1)
        assert_row_equals(row, alone, alone.delivered, risk_ratio=alone.risk_ratio)


def test_rows_of_calibrate_equal_the_command_alone():
    options = {"solve": "resistance-factor", "measure": "collapse-rate", "target": 1e-5, "precision": 0.1}
    row = run_batch(command="calibrate", **options).to_frame().iloc[0]
    alone = mcrisk.calibrate(BASE, seed=int(row.seed), jobs=1, **options)
    assert_row_equals(row, alone, alone.confirmation, measure_target=1e-5)
    median = math.exp(4.5 * 0.5**2 / 3)  # at which the collapse rate is 1e-5 on the hazard 1e-5 / level^3
    assert row.value == approx(median * math.exp(0.5 * norm.ppf(0.05)) / (1e-5 * 2475) ** (1 / 3), rel=2e-3)


@pytest.mark.medium
def test_a_typology_stays_a_class_under_a_preset_that_brings_a_building():
    rule = {"preset": "npr9998-2015"}
    rows = run_batch(CLASSES | {"rule": rule | {"weights": {"brick": 1, "wood": 3}}}, command="rule").to_frame()
    alone = mcrisk.check_rule(
        CLASSES | {"typologies": {"wood": WOOD}, "rule": rule}, precision=0.1, seed=int(rows.seed[1])
    )
    assert rows.individual_risk[1] == approx(alone.delivered.individual_risk.estimate, rel=1e-12, abs=0)
    assert rows["median"][1] / rows["median"][0] == approx(math.exp(norm.ppf(0.05) * 0.1), rel=1e-3)
    assert rows.reservations.str.contains("keep their own dispersions").all()
    assert run_batch(BASE | {"rule": rule}, command="rule").to_frame()["states.collapse"][0] > 0


@pytest.mark.medium
def test_what_enters_the_key():
    curves = {"name": "models", "keys": ["hazard.curve"], "weights": [0.5, 0.5]}
    trees = [[curves | {"values": [POWER_CURVE, POWER_CURVE | {"rates": [1e-2, rate]}]}] for rate in (2e-5, 3e-5)]
    changes = [{}, {"hazard.motion_factor": 1.2}, {"building.capacity_factor": 1.2}]
    changes += [{"logic_tree": tree} for tree in trees]
    rows = run_batch(cases=changes).to_frame()
    assert rows.key.nunique() == rows.seed.nunique() == rows.individual_risk_analytic.nunique() == len(changes)
    with_rule = BASE | {"rule": {"return_period": 1000}}
    assert run_batch(with_rule).reused == 1
    calls = [(BASE, {"command": "rule"}), (with_rule, {"command": "rule"}), (BASE, {"command": "calibrate"})]
    for options in ({"solve": "return-period"}, {"target": 2e-5}, {"measure": "individual-risk-upper"}):
        calls.append((BASE, {"command": "calibrate", **options}))
    assert [run_batch(scenario, **options).computed for scenario, options in calls] == [1] * len(calls)
    assert run_batch(command="calibrate", solve="return_period").reused == 1


def test_the_key_and_the_seed_of_a_run_are_the_released_ones():
    row = run_batch().to_frame().iloc[0]
    assert (row.key, row.seed) == ("8d8d8c8130170f56a26245f0a8b302e6", 109306787065973)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "rules"}, "did you mean 'rule'"),
        ({"solve": "median"}, "goes with the command 'calibrate'"),
        ({"command": "rule", "target": 1e-5}, "goes with the command 'calibrate'"),
        ({"command": "calibrate", "solve": "medain"}, "did you mean 'median'"),
        ({"command": "calibrate", "measure": "collapse-rate"}, "target: is missing"),
        ({"command": "calibrate", "target": math.nan}, "above 0"),
        ({"command": "rule", "years": 1e6}, "importance sampling"),
        ({"command": "rule", "cases": [{"rule.weights.wood": 1}]}, "a case of its own"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message):
    with pytest.raises(mcrisk.InputError, match=message):
        run_batch(**options)
    assert not Path("out").exists()


@pytest.mark.slow
def test_an_interrupted_batch_resumes_on_other_workers():
    scenario = CLASSES | {"hazard": {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}}
    sites = pd.DataFrame({"lon": [0, 0.1], "lat": 0, "vs30": 400, "town": ["01", "02"]})
    options = {"sites": sites, "command": "calibrate", "solve": "return-period"}
    run_batch(scenario, "calm", **options)

    def interrupt(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(scenario, progress=interrupt, **options)
    resumed = run_batch(scenario, jobs=2, **options)
    assert (resumed.reused, resumed.computed, resumed.failed) == (2, 2, 0)
    assert Path("out/results.csv").read_bytes() == Path("calm/results.csv").read_bytes()


@pytest.mark.slow
def test_the_report_of_calibrations_with_a_failing_case():
    arguments = ["batch", "knmi2013", "--command", "calibrate", "--solve", "return-period", "--precision", 0.1]
    arguments += ["--set", "sweep.rule.fractile=[0.05, 2]", "--out", "out"]
    document = cli_json(*arguments, status=1)
    assert (document["command"], document["solve"], list(document["failures"])) == ("calibrate", "return-period", ["2"])
    value = pd.read_csv("out/results.csv").value[0]
    assert f"{value:,.0f}" in cli(*arguments, status=1).stdout
    assert "The calibrated value of each case" in Path("out/report.html").read_text()

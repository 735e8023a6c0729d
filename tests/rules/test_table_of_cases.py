"""Each row of the table over sites and classes, against `run` on that case."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from support import cli, cli_json, on_curve

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.assessment.fragility_evidence import compute_record_interval
from mcrisk.formats.curves.reader import openquake_csv

# docs/code-rules.md states the errors that were measured.
MOTION, RISK, BETA, ALPHA = 1e-3, 5e-3, 2e-3, 0.005

QUICK = {"precision": 0.2, "jobs": 1}
GRID = {"lon": np.tile(np.linspace(6.5, 7.0, 4), 3), "lat": np.repeat([53.15, 53.3, 53.45], 4)}
STATES = [
    {"name": "CS1", "volume_loss": 0.2, "p_death": 0.1, "median": 1.0, "dispersion": 0.5},
    {"name": "CS2", "volume_loss": 1.0, "p_death": 0.5, "median": 1.6, "dispersion": 0.6},
]
TABLE = {"levels": [0.2, 0.5, 1, 2, 4], "probabilities": [0, 0.04, 0.4, 0.85, 1]}
WALL = {"name": "wall", "p_death": 0.02, "count": 2}
GABLE = {"name": "gable", "p_death": 0.05, "dispersion": 0.4}
LOGNORMAL = {"median": 1, "dispersion": 0.6}
DISPERSIONS = {"name": "d", "keys": ["building.dispersion"], "values": [0.4, 0.8], "weights": [0.3, 0.7]}


def design_rule(return_period=2475, fractile=0.05, resistance_factor=1.0):
    return {"return_period": return_period, "fractile": fractile, "resistance_factor": resistance_factor}


def designed(building, design, motion):
    """Return the building that passes the rule, without the code under test. `motion` is the design motion."""
    if "dispersion" in building:
        objects = [
            {**falling, "median": None, "design": design} if "dispersion" in falling else falling
            for falling in building.get("falling_objects", [])
        ]
        objects = [{key: value for key, value in falling.items() if value is not None} for falling in objects]
        keys = {key: value for key, value in building.items() if key != "median"}
        return keys | {"design": design, "falling_objects": objects}
    required = design["resistance_factor"] * motion
    if "levels" in building:
        at_fractile = np.interp(design["fractile"], building["probabilities"], building["levels"])
        return building | {"levels": [level * required / at_fractile for level in building["levels"]]}
    states = building["states"]
    at_fractile = min(state["median"] * np.exp(state["dispersion"] * ndtri(design["fractile"])) for state in states)
    return {"states": [state | {"median": state["median"] * required / at_fractile} for state in states]}


def design_motion(scenario, return_period):
    """With no dispersion, the median of a designed building is the design motion."""
    building = {"design": {"return_period": return_period}, "dispersion": 0}
    return mcrisk.integrate(mcrisk.load(scenario, {"building": building, "logic_tree": []})).median


def assert_equals_run(row, scenario, suffix=""):
    run = mcrisk.run(scenario, **QUICK)
    assert row["median" + suffix] == approx(run.median, rel=MOTION)
    assert row["individual_risk" + suffix] == approx(run.individual_risk.analytic, rel=RISK)
    assert row["beta" + suffix] == approx(-ndtri(run.collapse_probability.analytic), abs=BETA)
    assert row["alpha_r" + suffix] == approx(run.form.alpha_r, abs=ALPHA)
    assert row["alpha_s" + suffix] == approx(run.form.alpha_s, abs=ALPHA)
    if row["verdict" + suffix] == "too close to call":
        assert run.individual_risk.analytic == approx(scenario.target, rel=0.03)
    else:
        assert row["verdict" + suffix] == run.verdict


def assert_row_of_rule(row, at_site, building, design, suffix=""):
    motion = design_motion(at_site, design["return_period"])
    assert row["design_motion" + suffix] == approx(motion, rel=MOTION)
    assert_equals_run(row, mcrisk.load(at_site, {"building": designed(building, design, motion)}), suffix)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("building", "changes"),
    [
        (LOGNORMAL, {}),
        ({"median": 1, "dispersion": 0}, {}),
        ({"states": STATES}, {}),
        (TABLE, {}),
        (LOGNORMAL | {"falling_objects": [WALL, GABLE | {"median": 1}], "correlation": 0.5}, {}),
        (LOGNORMAL, {"logic_tree": [DISPERSIONS]}),
        (
            LOGNORMAL,
            {"period": {"start": 2020, "years": 9}, "hazard.activity": {"years": [2020, 2024], "factors": [1, 2]}},
        ),
        (LOGNORMAL | {"capacity_factor": 1.3, "falling_objects": [WALL]}, {"hazard.motion_factor": 1.2}),
        (LOGNORMAL, {"hazard.truncation": 3}),
    ],
    ids=["lognormal", "step", "states", "table", "objects", "tree", "period", "factors", "truncation"],
)
def test_rows_over_sources(building, changes):
    scenario = mcrisk.load("groningen", {"building": building} | changes)
    found = mcrisk.calibrate(scenario, solve="return-period", sites=GRID, objective="mean", **QUICK)
    for row in found.cases[::5]:
        at_site = mcrisk.load(scenario, {"site.lon": row["lon"], "site.lat": row["lat"]})
        assert_row_of_rule(row, at_site, building, design_rule(), "_before")
        assert_row_of_rule(row, at_site, building, design_rule(found.value))


@pytest.mark.slow
@pytest.mark.parametrize("solve", ["resistance-factor", "fractile"])
def test_rows_over_curves_with_a_value_for_each_class(solve):
    levels = np.geomspace(0.01, 8, 30)
    rates = [4e-4 * np.exp(-slope * np.log(levels / 0.4) - 0.2 * np.log(levels / 0.4) ** 2) for slope in (2, 2.5, 3.2)]
    files = [
        openquake_csv(levels.tolist(), np.minimum(row, 5).tolist(), "PGA", (n, 0)).splitlines()
        for n, row in enumerate(rates)
    ]
    Path("curves.csv").write_text("\n".join(files[0] + [lines[2] for lines in files[1:]]), "utf-8")
    classes = {"a": LOGNORMAL | {"falling_objects": [GABLE | {"median": 1}]}, "b": {"states": STATES}, "c": TABLE}
    scenario = {"hazard": {"curve": {"file": "curves.csv"}, "motion_factor": 0.9}, "typologies": classes}
    found = mcrisk.calibrate(scenario, solve=solve, per_class=True, **QUICK)
    for row in found.cases:
        Path("one.csv").write_text("\n".join(files[int(row["lon"])]), "utf-8")
        at_site = mcrisk.load({"hazard": {"curve": {"file": "one.csv"}, "motion_factor": 0.9}})
        building, value = classes[row["class"]], found.values[row["class"]]
        assert_row_of_rule(row, at_site, building, design_rule(), "_before")
        assert_row_of_rule(row, at_site, building, design_rule(**{solve.replace("-", "_"): value}))


@pytest.mark.slow
def test_rows_of_v7_typologies(v7_folder):
    keys = {"hazard.tables": str(v7_folder), "building.typology": "BRICK"}
    scenario = mcrisk.load("groningen-v7", keys | {"rule.weights": {"BRICK": 1, "FRAME": 1}})
    for row in mcrisk.check_rule(scenario, **QUICK).cases:
        as_given = mcrisk.load("groningen-v7", keys | {"building.typology": row["class"]})
        factor = row["median"] / mcrisk.integrate(as_given).median
        assert_equals_run(row, mcrisk.load(as_given, {"building.capacity_factor": factor}))
        alone = mcrisk.check_rule(as_given, dispersions=[0.6], **QUICK)
        assert (row["design_motion"], row["median"]) == approx((alone.design_level, alone.delivered.median), rel=MOTION)


def test_a_row_on_the_mean_of_a_tree_of_hazard_curves():
    curves = {
        "name": "h",
        "keys": ["hazard.curve.rates"],
        "values": [[1e-2, 1e-5], [2e-2, 2e-4]],
        "weights": [0.5, 0.5],
    }
    building = {"design": design_rule(), "dispersion": 0.6}
    scenario = on_curve(building, logic_tree=[curves])
    [row] = mcrisk.check_rule(scenario, objective="mean", dispersions=[0.6], **QUICK).cases
    assert_equals_run(row, scenario)
    with pytest.raises(mcrisk.InputError, match="logic_tree: chooses between hazard curves"):
        mcrisk.check_rule(scenario, sites={"lon": [1, 2], "lat": [0, 0]})


def test_alpha_values_on_a_lognormal_hazard_have_a_closed_form():
    levels = [0.1, 0.3, 1.0]
    curve = {"levels": levels, "poes": ndtr(-np.log(np.array(levels) / 0.02) / 1.1).tolist(), "investigation_time": 1}
    dispersions = np.array([0.3, 0.6, 0.9])
    classes = {str(value): {"median": 1, "dispersion": value} for value in dispersions.tolist()}
    found = mcrisk.check_rule(
        on_curve(None, curve | {"fit": "lognormal"}, typologies=classes), dispersions=[0.6], **QUICK
    )
    alpha_r, alpha_s = dispersions / np.hypot(dispersions, 1.1), -1.1 / np.hypot(dispersions, 1.1)
    assert [row["alpha_r"] for row in found.cases] == approx(alpha_r, abs=1e-3)
    assert [row["alpha_s"] for row in found.cases] == approx(alpha_s, abs=1e-3)
    spread = found.before
    assert (spread.alpha_r_mean, spread.alpha_r_std) == approx((alpha_r.mean(), alpha_r.std()), abs=1e-3)
    assert (spread.alpha_s_min, spread.alpha_s_max) == approx((alpha_s.min(), alpha_s.max()), abs=1e-3)
    assert (found.rule.alpha_s, found.rule.alpha_r) == (-0.88, 0.48)


def test_a_verdict_claims_no_more_than_the_evidence():
    held = {"levels": [0.5, 1, 1.1], "probabilities": [0, 0.05, 0.06]}
    classes = {"sound": LOGNORMAL, "doubted": LOGNORMAL | {"reservation": "The fit is poor."}, "held": held}
    scenario = on_curve(None, typologies=classes, target=2e-5)
    found = mcrisk.check_rule(scenario, dispersions=[0.6], **QUICK)
    assert [row["verdict"] for row in found.cases] == ["meets", "inconclusive", "inconclusive"]
    motion = design_motion(on_curve(LOGNORMAL), 2475)
    assert mcrisk.run(on_curve(designed(held, design_rule(), motion), target=2e-5), **QUICK).verdict == "inconclusive"
    risk = found.cases[0]["individual_risk"]
    for factor, verdict in [(0.97, "does not meet"), (0.995, "too close to call"), (1.005, "too close to call")]:
        near = mcrisk.check_rule(mcrisk.load(scenario, {"target": factor * risk}), dispersions=[0.6], **QUICK)
        assert near.cases[0]["verdict"] == verdict


def test_one_case_that_keeps_its_own_falling_object_has_the_verdict_of_run():
    scenario = on_curve(LOGNORMAL | {"falling_objects": [GABLE | {"median": 3}]})
    found = mcrisk.calibrate(scenario, target=5e-6, objective="mean", **QUICK)
    assert_equals_run(found.cases[0], mcrisk.load(scenario, {"building.median": found.value}))
    assert (found.cases[0]["verdict"], found.cases[0]["verdict_before"]) == ("meets", "does not meet")


@pytest.mark.slow
def test_a_fitted_curve_is_too_close_to_call_within_the_interval_from_its_records():
    Path("counts.csv").write_text("im (g),n,collapses\n1,20,1\n2,20,8\n3,20,17", "utf-8")
    fitted = {"file": "counts.csv"}

    def check(target):
        scenario = on_curve(None, typologies={"fitted": fitted}, target=target)
        return mcrisk.check_rule(scenario, dispersions=[0.6], **QUICK).cases[0]

    factor = check(1e-5)["median"] / mcrisk.integrate(on_curve(fitted)).median
    low, high = compute_record_interval(build_case(on_curve(fitted | {"capacity_factor": factor})))
    verdicts = [check(target)["verdict"] for target in (0.95 * low, 1.05 * low, 0.95 * high, 1.05 * high)]
    assert verdicts == ["does not meet", "too close to call", "too close to call", "meets"]


@pytest.mark.medium
def test_a_measure_over_the_period_adds_the_annual_values():
    scenario = on_curve(None, typologies={"a": LOGNORMAL, "b": TABLE}, period={"years": 50})
    found = mcrisk.calibrate(scenario, solve="return-period", measure="period-individual-risk", **QUICK)
    row = found.cases[0]
    alone = on_curve({"design": design_rule(found.value), "dispersion": 0.6}, period={"years": 50})
    assert_equals_run(row | {"individual_risk": row["annual_individual_risk"], "beta": row["annual_beta"]}, alone)
    assert row["individual_risk"] == approx(mcrisk.integrate(alone).period.individual_risk, rel=RISK)


@pytest.mark.slow
def test_one_command_gives_the_table_with_its_names_and_its_figure():
    Path("sites.csv").write_text("name,lon,lat\nLoppersum,6.747,53.331\nDelfzijl,6.93,53.33", "utf-8")
    command = "calibrate", "region", "--solve", "return-period", "--sites", "sites.csv", "--precision", 0.1
    printed = cli(*command, "--out", "out").stdout
    assert all(text in printed for text in ("Delfzijl", "α_S, mean (the rule assumes -0.88)", "does not meet"))
    with Path("out/cases.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    names = {"design_motion", "median", "beta", "alpha_r", "alpha_s", "individual_risk", "verdict"}
    assert names | {f"{name}_before" for name in names} <= set(rows[0])
    assert [row["site"] for row in rows] == ["Loppersum"] * 3 + ["Delfzijl"] * 3
    assert all(row["own_return_period"] == row["own_value"] for row in rows)
    assert list(cli_json(*command)["cases"][0]) == list(rows[0])
    assert Path("out/alpha_values.png").exists()

"""One rule for many sites and classes, against each case taken alone."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri
from support import JOB, cli, cli_json

import mcrisk
from mcrisk.formats.curves.reader import openquake_csv

SITES = {"lon": [6.747, 6.567, 6.93], "lat": [53.331, 53.219, 53.33]}
GRID = dict(zip(("lon", "lat"), np.meshgrid(np.linspace(6.6, 6.9, 4), np.linspace(53.2, 53.4, 3)), strict=True))
WALL = {"name": "wall", "p_death": 0.02, "count": 2}
CLASSES = {
    "brittle": {
        "median": 1,
        "dispersion": 0,
        "falling_objects": [WALL | {"design": {"return_period": 2475}, "dispersion": 0.5}],
    },
    "ductile": {"design": {"return_period": 500}, "dispersion": 0.7, "falling_objects": [WALL], "correlation": 0.5},
}


def alone(scenario_changes, case):
    changes = {"site.lon": case["lon"], "site.lat": case["lat"], "building": CLASSES[case["class"]]}
    return mcrisk.load("groningen", changes | scenario_changes)


@pytest.mark.parametrize(("objective", "years"), [("least-squares", 3420), ("mean", 3458), ("worst", 4629)])
def test_three_sites_and_three_classes(objective, years):
    """Against an independent quadrature."""
    found = mcrisk.calibrate(mcrisk.load("region"), solve="return-period", sites=SITES, objective=objective)
    assert found.value == approx(years, rel=0.005) and found.confirmation.agrees
    assert [case["own_value"] for case in found.cases] == approx(
        [3496, 2844, 4629, 3626, 2786, 4036, 3598, 2795, 4143], rel=0.005
    )
    assert (found.governing["site"], found.governing["class"], found.before.share_above_target) == (
        1,
        "mixed",
        approx(1),
    )
    assert found.achieved.analytic == approx(found.after.risk_max, rel=1e-3)
    assert found.after.share_above_target == approx(0 if objective == "worst" else 0.7)


@pytest.mark.parametrize(
    ("solve", "options", "rule"),
    [
        ("return-period", {}, {}),
        ("return-period", {"measure": "individual-risk-upper"}, {"rule.local_return_period": 30000}),
        ("resistance-factor", {"measure": "collapse-rate", "target": 1e-4}, {"rule.fractile": 0.1}),
        ("local-return-period", {}, {"rule.return_period": 20000}),
        ("median", {"measure": "collapse-probability", "target": 1e-4}, {}),
        ("median", {"target": 3e-5}, {}),
    ],
)
@pytest.mark.slow
def test_every_solve_meets_each_case_alone(solve, options, rule):
    rule = {"rule.return_period": 2475} | rule
    scenario = mcrisk.load("groningen", {"typologies": CLASSES} | rule)
    found = mcrisk.calibrate(scenario, solve=solve, sites=GRID, objective="mean", precision=0.02, **options)
    measure = found.measure.replace("-", "_")
    assert np.mean([case[measure] for case in found.cases]) == approx(found.target, rel=1e-4)
    assert found.achieved.analytic == approx(found.governing[measure], rel=0.01)
    for case in found.cases[1::10] + found.cases[:1]:
        assert case["own_value"] == approx(
            mcrisk.calibrate(alone(rule, case), solve=solve, precision=0.1, **options).value, rel=0.01
        )


def test_a_rule_over_sites_and_its_risk_targeted_motions():
    scenario = mcrisk.load("groningen", {"typologies": CLASSES, "rule.weights": {"brittle": 0.2, "ductile": 0.8}})
    found = mcrisk.check_rule(scenario, sites=SITES | {"weight": [1, 0, 3]})
    for case in found.cases[2:4]:
        delivered = mcrisk.check_rule(alone({"rule.return_period": 2475}, case), precision=0.1).delivered
        assert case["individual_risk"] == approx(delivered.individual_risk.analytic, rel=2e-3)
        assert case["beta"] == approx(-ndtri(delivered.collapse_probability.analytic), abs=1e-3)
    assert [case["weight"] for case in found.cases] == approx([0.05, 0.2, 0, 0, 0.15, 0.6])
    second = mcrisk.calibrate(
        scenario, solve="return-period", sites={key: values[1:2] for key, values in SITES.items()}
    )
    assert found.sites[1]["risk_targeted_level"] == approx(second.design_level, rel=1e-3)


@pytest.mark.medium
@pytest.mark.parametrize("solve", ["median", "return-period", "resistance-factor"])
def test_one_site_and_one_class_are_one_building(flagship, solve):
    one, region = (
        mcrisk.calibrate(flagship, solve=solve, sites=sites) for sites in (None, {"lon": 6.747, "lat": 53.331})
    )
    assert (region.value, region.achieved, region.design_level) == (one.value, one.achieved, one.design_level)
    assert region.cases[0]["own_value"] == approx(one.value, rel=2e-3) and one.cases is None


@pytest.mark.medium
def test_v7_typologies_as_classes(v7_folder):
    names, tables = ["BRICK", "FRAME"], {"hazard.tables": str(v7_folder), "building.typology": "BRICK"}
    found = mcrisk.check_rule(
        mcrisk.load("groningen-v7", tables | {"rule.weights": dict.fromkeys(names, 1)}),
        precision=0.05,
    )
    for name, case in zip(names, found.cases, strict=True):
        own = mcrisk.load("groningen-v7", tables | {"building.typology": name})
        assert case["individual_risk"] == approx(
            mcrisk.check_rule(own, precision=0.1).delivered.individual_risk.analytic, rel=3e-3
        )


@pytest.mark.slow
def test_a_file_with_a_curve_for_each_site():
    """On a hazard k / level^n, the risk-targeted return period has a closed form."""
    files = [openquake_csv([0.1, 1], [1e-2, 1e-2 * 0.1**n], "PGA", (n, 0)).splitlines() for n in (2, 3, 4)]
    Path("curves.csv").write_text("\n".join(files[0] + [lines[2] for lines in files[1:]] + ["5,0,0,0,0"]), "utf-8")
    Path("s.toml").write_text('hazard.curve.file = "curves.csv"\nbuilding = { median = 1, dispersion = 0.5 }', "utf-8")
    Path("sites.csv").write_text("name;lon;lat;weight\nfour;4;0;1\ntwo;2;0;0,5", "utf-8")
    exact = [1e4 * np.exp(n * 0.5 * ndtri(0.05) + (n * 0.5) ** 2 / 2) for n in (2, 3, 4)]
    command = "calibrate", "s.toml", "--solve", "return-period", "--measure", "collapse-rate", "--target", 1e-4
    found = cli_json(*command, "--objective", "mean")
    assert [case["own_value"] for case in found["cases"]] == approx(exact, rel=2e-3)
    assert found["value"] == approx(np.mean(exact), rel=2e-3) and "Left out: 1 site (4)" in " ".join(found["notices"])
    found = cli_json(*command, "--objective", "mean", "--sites", "sites.csv", "--out", "out")
    assert found["value"] == approx((2 * exact[2] + exact[0]) / 3, rel=2e-3) and found["governing"]["site"] == "two"
    assert {"cases.csv", "map.geojson", "objective.svg", "map_individual_risk.png"} <= {
        p.name for p in Path("out").iterdir()
    }
    assert "has no curve for the site 1" in cli(*command, "--grid", "0,0,1,1,2,2", status=2).stderr


@pytest.mark.medium
def test_the_sites_of_a_job():
    for file in (JOB).iterdir():
        Path(file.name).write_text(
            file.read_text("utf-8").replace("sites = 0.1 0.05", "site_model_file = sites.csv"), "utf-8"
        )
    found = cli_json("rule", "job.ini", "--precision", 0.05)
    second = cli_json("rule", "job.ini", "--precision", 0.05, "--set", "site.lon=0.35", "--set", "site.lat=0.2")
    assert found["cases"][1]["individual_risk"] == approx(second["delivered"]["individual_risk"]["analytic"], rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--objective best", "--objective: unknown choice 'best'"),
        ("--set rule.weights.timbre=0.5", "did you mean 'timber'"),
        ("--set rule.weights={timber=1}", "lacks masonry, mixed"),
        ("--sites sites.csv", "column 'weight': must be finite and 0 or more"),
        ("--sites sites.csv --grid 6,53,7,54,2,2", "does not go with --grid"),
        ("--grid 6,53,7,54,400,400", "from 1 to 100,000 sites"),
        ("--solve local-return-period", "needs falling objects"),
        ("--solve return-period --target 0.5", "--target: cannot be reached"),
    ],
)
def test_what_is_wrong_is_refused(options, message):
    Path("sites.csv").write_text("lon,lat,weight\n6.7,53.3,-1", "utf-8")
    assert message in cli("calibrate", "region", *options.split(), status=2).stderr

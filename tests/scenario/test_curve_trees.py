"""A logic tree that chooses between hazard curves, against the closed form on a power law."""

import math
from pathlib import Path

import pytest
from pytest import approx
from support import POINT_ZONE, assert_within_errors, cli, cli_json

import mcrisk

HOUSE = {"median": 1.5, "dispersion": 0.5}
POWER_LAWS = [(1e-5, 3.0), (4e-5, 2.0)]  # the rate at 1 g, and the slope
WEIGHTS = [0.7, 0.3]
CURVES = [{"levels": [0.1, 1], "rates": [at_1g * 10**slope, at_1g]} for at_1g, slope in POWER_LAWS]
RATES = [at_1g * 1.5**-slope * math.exp((slope * 0.5) ** 2 / 2) for at_1g, slope in POWER_LAWS]
MEAN = WEIGHTS[0] * RATES[0] + WEIGHTS[1] * RATES[1]


def with_tree(values=CURVES, key="hazard.curve", hazard=None, **more):
    tree = [{"name": "model", "keys": [key], "values": values, "weights": WEIGHTS}]
    return mcrisk.load({"hazard": hazard or {}, "building": HOUSE, "logic_tree": tree, **more})


def write_files(imts=("PGA", "PGA")):
    for name, curve, imt in zip("ab", CURVES, imts, strict=True):
        rows = "".join(f"{level},{rate}\n" for level, rate in zip(*curve.values(), strict=True))
        Path(f"{name}.csv").write_text(f"{imt} (g),annual rate\n{rows}")


@pytest.mark.parametrize("options", [{}, {"years": 1e7}])
def test_the_mean_the_branches_and_the_fractiles(options):
    result = mcrisk.run(with_tree(), branches=True, jobs=1, **options)
    assert result.collapse_rate.analytic == approx(MEAN, rel=2e-4)
    assert_within_errors(result.collapse_rate, MEAN)
    assert [branch.collapse_rate for branch in result.branches] == approx(RATES, rel=2e-4)
    assert list(result.fractiles["collapse_rate"].values()) == approx([RATES[0]] * 3 + [RATES[1]] * 2, rel=2e-4)
    assert [branch.branch for branch in result.branches] == ["curve 1", "curve 2"]
    assert any("logic tree's hazard curves" in notice for notice in result.notices)


def test_the_hazard_has_fractiles():
    result = mcrisk.hazard_curve(with_tree(), levels=[1], precision=0.05)
    assert result.rates[0].analytic == approx(0.7e-5 + 1.2e-5, rel=1e-4)
    assert [result.fractiles["rates"][share][0] for share in ("0.5", "0.95")] == approx([1e-5, 4e-5], rel=1e-4)


@pytest.mark.parametrize(
    ("key", "values"),
    [("hazard.curve", [{"file": "a.csv"}, {"file": "b.csv"}]), ("hazard.curve.file", ["a.csv", "b.csv"])],
)
def test_the_curves_may_come_from_files(key, values):
    write_files()
    scenario = with_tree(values, key)
    assert scenario.hazard.imt == "PGA"
    assert mcrisk.integrate(scenario).collapse_rate == approx(MEAN, rel=2e-4)
    assert mcrisk.integrate(mcrisk.load(scenario, {"target": 1e-4})).collapse_rate == approx(MEAN, rel=2e-4)


@pytest.mark.slow
def test_the_written_scenario_gives_the_same_result():
    write_files()
    tree = 'name = "model"\nkeys = ["hazard.curve.file"]\nvalues = ["a.csv", "b.csv"]\nweights = [0.7, 0.3]'
    Path("s.toml").write_text(f"building = {{ median = 1.5, dispersion = 0.5 }}\n[[logic_tree]]\n{tree}")
    shown = cli("run", "s.toml", "--branches", "--out", "out").stdout
    assert "a.csv" in shown.split("Branch")[-1]
    again = cli_json("run", next(Path("out").glob("*.toml")))
    assert again["collapse_rate"]["analytic"] == approx(MEAN, rel=2e-4)


def test_a_set_may_vary_one_key_and_combine_with_a_factor_and_a_period():
    years = {"period": {"start": 2030, "years": 10}}
    scenario = with_tree(
        [c["rates"] for c in CURVES], "hazard.curve.rates", {"curve": CURVES[0], "motion_factor": 2}, **years
    )
    result = mcrisk.integrate(scenario)
    expected = WEIGHTS[0] * RATES[0] * 2**3 + WEIGHTS[1] * RATES[1] * 2**2
    assert result.collapse_rate == approx(expected, rel=2e-4)
    assert result.period.collapse_probability == approx(10 * expected, rel=0.03)


@pytest.mark.parametrize(("key", "value", "counts"), [("tail", "collapse", True), ("file", "a.csv", False)])
def test_a_change_to_how_the_files_are_read_counts_on_every_branch(key, value, counts):
    write_files()
    tree = [{"name": "model", "keys": ["hazard.curve.file"], "values": ["a.csv", "b.csv"], "weights": WEIGHTS}]
    result = mcrisk.integrate(mcrisk.load({"building": HOUSE, "logic_tree": tree}, {f"hazard.curve.{key}": value}))
    assert (result.collapse_rate != approx(MEAN, rel=0.01)) == counts
    assert any("does not count" in notice for notice in result.notices) != counts


def test_a_building_is_designed_for_the_mean_curve():
    designed = mcrisk.load(
        with_tree(), {"building": {"design": {"return_period": 1 / 1.9e-5, "fractile": 0.5}, "dispersion": 0.5}}
    )
    assert mcrisk.integrate(designed).median == approx(1, rel=1e-4)


def test_what_cannot_hold_is_refused():
    write_files(("PGA", "SA(0.3)"))
    with pytest.raises(mcrisk.InputError, match="one intensity measure"):
        with_tree(["a.csv", "b.csv"], "hazard.curve.file")
    with pytest.raises(mcrisk.InputError, match="no such file"):
        with_tree(["a.csv", "c.csv"], "hazard.curve.file")
    with pytest.raises(mcrisk.InputError, match="given by sources"):
        with_tree(hazard={"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]})
    with pytest.raises(mcrisk.InputError, match="the hazard rises"):
        with_tree([CURVES[0], {"levels": [0.1, 1], "rates": [1e-5, 1e-2]}])

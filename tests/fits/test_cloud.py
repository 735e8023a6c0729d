"""Cloud analyses, in which each record is run once at its own intensity."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import CASES, assert_covers, cli_json, on_curve

import mcrisk
from mcrisk.building.cloud import Cloud, draw_curves, is_cloud

FOLDER = CASES / "cloud-as-stripes"


def draw_cloud(rng, records=60, collapse_median=np.inf):
    """The response passes 0.015 at a median of 0.75 g, with a dispersion of 0.35."""
    levels = rng.lognormal(math.log(0.4), 0.8, records)
    collapsed = levels > collapse_median * rng.lognormal(0, 0.4, records)
    return Cloud(levels, np.where(collapsed, np.inf, 0.02 * levels * rng.lognormal(0, 0.35, records)))


def write(cloud, names=None):
    rows = zip(names or range(len(cloud.levels)), cloud.levels, cloud.responses, strict=True)
    Path("c.csv").write_text("record,im (g),response\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    return "c.csv"


def fit(cloud, threshold=0.015, scenario=None, names=None):
    return mcrisk.fit_stripes(write(cloud, names), scenario, thresholds={"a": threshold})


@pytest.mark.medium
def test_a_cloud_is_fitted_by_regression():
    found = cli_json("fit", "stripes", FOLDER / "cloud.csv", "--threshold", "c=0.015", "--scenario", FOLDER / "s.toml")
    (curve,) = found["curves"]
    assert (curve["median"], curve["dispersion"]) == approx((0.796, 0.366), abs=5e-4)
    assert curve["failure"]["rate"]["estimate"] == approx(2.69e-4, rel=2e-3)
    assert mcrisk.integrate(mcrisk.load(FOLDER / "s.toml")).collapse_rate == approx(2.69e-4, rel=2e-3)
    x, y = np.log(np.loadtxt(FOLDER / "cloud.csv", delimiter=",", skiprows=1, usecols=(1, 2))).T
    line = stats.linregress(x, y)
    assert [found["cloud"][key] for key in ("intercept", "slope", "slope_std_error")] == approx(
        [line.intercept, line.slope, line.stderr]
    )
    # At the ends of Fieller's interval, the threshold lies on the edge of the regression's confidence band.
    ends = np.log(curve["median_ci95"])
    errors = line.stderr * np.sqrt(x.var() + (ends - x.mean()) ** 2)
    scores = (line.intercept + line.slope * ends - math.log(0.015)) / errors
    assert scores == approx(stats.t(58).interval(0.95), rel=0.03)


@pytest.mark.medium
def test_collapses_add_their_probability():
    cloud = draw_cloud(np.random.default_rng(3), 150, 1.0)
    found, collapsed = fit(cloud, scenario=on_curve(None)), np.isinf(cloud.responses)
    line, x = found.cloud, np.log(cloud.levels)
    signs = np.where(collapsed, 1, -1)
    best = optimize.minimize(lambda p: -stats.norm.logcdf(signs * (p[0] + p[1] * x)).sum(), [0, 1]).x
    ln_levels = np.log(found.curves[0].levels)
    stands = stats.norm.sf(best[0] + best[1] * ln_levels)
    stays_below = stats.norm.cdf(math.log(0.015), line.intercept + line.slope * ln_levels, line.sigma)
    assert line.collapses == collapsed.sum()
    assert found.curves[0].probabilities == approx(1 - stands * stays_below, abs=1e-4)
    for building in (tomllib.loads(found.curves[0].toml)["building"], {"file": "c.csv", "threshold": 0.015}):
        rate = mcrisk.integrate(on_curve(building)).collapse_rate
        assert rate == approx(found.curves[0].failure.rate.estimate, rel=5e-3)
    assert list(mcrisk.figures(found)) == ["cloud", "stripes"]


@pytest.mark.medium
@pytest.mark.parametrize(("records", "collapse_median", "clouds"), [(20, np.inf, 200), (40, 1.2, 30)])
def test_intervals_cover(records, collapse_median, clouds):
    rng, ln_levels = np.random.default_rng(4), np.linspace(-4, 2, 25)
    weights = np.exp(-2.5 * ln_levels)
    stands = stats.norm.sf((ln_levels - math.log(collapse_median)) / 0.4)
    truth = (1 - stands * stats.norm.sf(ln_levels, math.log(0.75), 0.35)) @ weights
    draws = [draw_curves(draw_cloud(rng, records, collapse_median), 0.015) for _ in range(clouds)]
    assert_covers([np.quantile(each.probabilities(ln_levels) @ weights, [0.025, 0.975]) for each in draws], truth)


def test_one_collapse_at_the_highest_level():
    cloud = draw_cloud(np.random.default_rng(5))
    without = fit(cloud).curves[0].median
    cloud.responses[cloud.levels.argmax()] = np.inf
    found = fit(cloud)
    assert found.curves[0].median == approx(without, rel=0.05)
    assert any("Every collapse in the cloud lies above" in notice for notice in found.notices)


def test_clouds_and_stripes_are_told_apart():
    rng = np.random.default_rng(6)
    for records, digits in [(8, 4), (60, 2), (300, 2), (1000, 2)]:
        assert is_cloud(draw_cloud(rng, records).levels.round(digits))
    assert not is_cloud(np.repeat([0.1, 0.2, 0.4, 0.8], [20, 20, 2, 1]))
    levels = np.repeat([0.3, 0.6, 1.2], 10)
    scaled = fit(Cloud(levels * rng.uniform(0.999, 1.001, 30), 0.02 * levels * rng.lognormal(0, 0.35, 30)))
    assert (scaled.cloud, scaled.curves[0].levels) == (None, approx([0.3, 0.6, 1.2], rel=1e-3))
    components = fit(draw_cloud(rng), names=[f"r{row // 2}" for row in range(60)])
    assert components.cloud.records == 60 and "count as independent runs" in components.notices[0]


def test_doubts_about_the_model_get_a_notice():
    cloud = draw_cloud(np.random.default_rng(7), 100)
    assert fit(cloud).notices == ()
    assert "lies outside the responses" in fit(cloud, threshold=1.5).notices[0]
    assert "is curved" in fit(Cloud(cloud.levels, cloud.responses * np.maximum(cloud.levels / 0.4, 1))).notices[0]


def test_clouds_that_fix_no_curve():
    cloud = draw_cloud(np.random.default_rng(8))
    with pytest.raises(mcrisk.InputError, match="a regression needs 5"):
        fit(Cloud(cloud.levels[:4], cloud.responses[:4]))
    with pytest.raises(mcrisk.InputError, match="does not clearly rise"):
        fit(Cloud(1 / cloud.levels, cloud.responses))
    with pytest.raises(mcrisk.InputError, match="give the 'threshold'"):
        mcrisk.fit_stripes(write(cloud))


def test_a_cloud_of_collapse_flags_alone():
    cloud = draw_cloud(np.random.default_rng(9), 80, 0.6)
    rows = (
        f"{level},{int(np.isinf(response))}\n" for level, response in zip(cloud.levels, cloud.responses, strict=True)
    )
    Path("f.csv").write_text("im (g),collapsed\n" + "".join(rows))
    assert mcrisk.fit_stripes("f.csv").curves[0].median == approx(mcrisk.fit_stripes(write(cloud)).curves[0].median)
    with pytest.raises(mcrisk.InputError, match="remove 'records'"):
        mcrisk.fit_stripes("f.csv", records=80)


def test_the_rate_is_that_of_the_worst_year():
    Path("s.csv").write_text("im (g),n_records,n_collapses\n0.5,20,5\n2,20,15\n")
    steady = mcrisk.load(FOLDER / "s.toml")
    changing = mcrisk.load(FOLDER / "s.toml", {"hazard.activity": {"years": [2030, 2031, 2032], "factors": [1, 8, 1]}})
    first, worst = (mcrisk.fit_stripes("s.csv", each) for each in (steady, changing))
    assert worst.curves[0].failure.rate.estimate == approx(8 * first.curves[0].failure.rate.estimate)
    assert any("that of year 2031" in notice for notice in worst.notices)
    constant = mcrisk.fit_stripes("s.csv", mcrisk.load(FOLDER / "s.toml", {"period.years": 50}))
    assert constant.curves[0].failure.rate.estimate == approx(first.curves[0].failure.rate.estimate)
    assert any("the period's worst year" in notice for notice in constant.notices)

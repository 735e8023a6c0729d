"""The V7 models: on made-up tables, and on the published ones where they are at hand."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_v7 import PERIODS
from pytest import approx
from scipy import stats
from support import DATA, SAMPLES, assert_within_errors, cli, cli_json, needs_data

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.building.risk_metrics import metrics_by_name
from mcrisk.hazard import geometry
from mcrisk.hazard.groningen import equations
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.rupture_distances import distance_shares, ln_distances
from mcrisk.scenario.scenario import vary

PUBLISHED = DATA / "groningen/tables"
ACCURACY = 0.01  # of the integration


def scenario(folder, changes=None):
    return mcrisk.load("groningen-v7", {"hazard.tables": str(folder), "building.typology": "BRICK"} | (changes or {}))


@needs_data
def test_check_values():
    model = Coefficients(mcrisk.load_groningen_tables(PUBLISHED), "SaAvg", None)
    for row in pd.read_csv(DATA / "groningen/check_values.csv").itertuples():
        m, r, c = row.magnitude, row.r_rup_km, model.amplification(row.zone)
        ln_rock = model.ln_rock_median(row.median_level - 1, m, r)
        ln_af = equations.ln_amplification(c, equations.linear_amplification(c, m, r), ln_rock)
        found = np.array(
            [ln_rock, ln_af, equations.site_sigma(c, ln_rock), equations.component_variance(model.periods, m, r)]
        )
        assert found[:, PERIODS.index(row.period)] == approx(
            [row.ln_y_cms2, row.ln_af, row.phi_s2s, row.var_c2c], abs=1e-6
        )
        assert equations.rupture_length(m) == approx(row.rupture_length_km, abs=1e-6)


@pytest.mark.medium
@needs_data
@pytest.mark.parametrize(
    ("name", "rate", "risk"),
    [
        ("URM1F_B", 9.38e-5, 2.39e-5),
        ("URM3L", 1.96e-5, 6.75e-6),
        ("URM4L", 2.90e-5, 9.96e-6),
        ("RC3L", 4.37e-5, 8.61e-6),
    ],
)
def test_typologies_against_tno(name, rate, risk):
    found = mcrisk.run(scenario(PUBLISHED, {"building.typology": name}), precision=0.01)
    for value, expected in [(found.collapse_rate, rate), (found.individual_risk, risk)]:
        assert (value.estimate, value.analytic) == approx((expected, expected), rel=0.05)
    assert found.agrees


@pytest.mark.medium
@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"precision": 0.01}),
        ({"site.mound": True}, {"years": 1e6}),
        (
            {
                "site": {"x": 255_000, "y": 600_000},
                "hazard.imt": "SA(0.1)",
                "building": {"median": 0.5, "dispersion": 0.3},
            },
            {"precision": 0.01},
        ),
    ],
)
def test_samplers_agree_with_integration(v7_folder, changes, options):
    for value in metrics_by_name(mcrisk.run(scenario(v7_folder, changes), **options)).values():
        assert value.estimate > 0
        assert_within_errors(value, slack=ACCURACY)


def test_against_a_closed_form(v7_folder):
    """With a linear site and an event right below it, SaAvg on one branch is lognormal."""
    shutil.copytree(v7_folder, "linear")
    site = pd.read_csv(path := "linear/gmpeSurfaceAmplificationModel_v7.csv")
    site.assign(f2=0, a1=0, b0=0, b1=0, b2=0, s2=0.35).to_csv(path, index=False)
    zone = {"name": "z", "point": [6.747, 53.331], "magnitudes": [4.75], "rates": [1], "depth": 3}
    changes = {
        "hazard.zones": [zone],
        "hazard.branches": {"median": 2, "tau": 1, "phi_ss": 2, "site": 3},
        "site.mound": True,
    }
    periods = np.array(PERIODS)
    short, long = 0.026 + 1.03 * 0.85 * 3**-2.22, 0.045 + 5.315 * 0.85 * 3**-2.92
    sigmas = np.sqrt(0.25**2 + 0.5**2 + np.interp(np.log(periods), np.log([0.1, 0.85]), [short, long]))
    sigma = math.sqrt(sigmas @ np.exp(-np.abs(np.log(periods[:, None] / periods)) / 4) @ sigmas) / 10
    mound = np.mean([0.2, 0.25, 0.35, 0.35, 0.35, 0.35, 0.3, 0.25, 0.175, 0.1])
    ln_median = 4.9 - periods.mean() + 0.6 + 1.645 * 0.35 + mound - math.log(981)
    scores = np.array([-1, 0, 2, 4.0])
    found = mcrisk.hazard_curve(
        scenario("linear", changes), levels=np.exp(ln_median + sigma * scores), periods=[], precision=0.05
    )
    for rate, expected in zip(found.rates, stats.norm.sf(scores), strict=True):
        assert rate.analytic == approx(expected, rel=0.002)
        assert_within_errors(rate, expected)


@pytest.mark.medium
def test_local_personal_risk_by_hand(v7_folder):
    held = {"hazard.branches": {"fragility": 2, "fatality": 2}}

    def rate(imt, median, dispersion):
        return mcrisk.integrate(
            scenario(v7_folder, held | {"hazard.imt": imt, "building": {"median": median, "dispersion": dispersion}})
        ).collapse_rate

    reached = [rate("SaAvg", math.exp((math.log(limit) + 2) / 1.5), 0.4) for limit in (0.04, 0.06, 0.1)]
    expected = (0.99 * 0.1 + 0.01 * 0.05) * sum(reached) + 0.01 * rate("PGA", 20, 1.5)
    assert mcrisk.integrate(scenario(v7_folder, held)).individual_risk == approx(expected, rel=1e-4)


@pytest.mark.medium
def test_mean_is_the_weighted_sum_of_the_branches(v7_folder):
    zones = [{"name": "z", "point": [6.7, 53.3], "magnitudes": [5], "rates": [0.01], "depth": 3}]
    found = mcrisk.run(scenario(v7_folder, {"hazard.zones": zones}), precision=0.05, branches=True)
    for name, weights in [
        ("median", [0.1, 0.2, 0.3, 0.4]),
        ("site", [0.2, 0.6, 0.2]),
        ("fragility", [0.17, 0.66, 0.17]),
        ("fatality", [0.25, 0.5, 0.25]),
    ]:
        risks = [row.individual_risk for row in found.branches if row.branch_set == name]
        assert np.dot(weights, risks) == approx(found.individual_risk.analytic, rel=0.005) and risks == sorted(risks)


@pytest.mark.slow
def test_the_other_commands(v7_folder):
    plain = scenario(v7_folder, {"building.typology": "FRAME"})
    curve = compute_hazard_curve(plain)
    assert mcrisk.check_rule(plain, dispersions=[0.5], precision=0.05).design_level == approx(
        curve.level_at_return_period(2475)
    )
    assert_within_errors(mcrisk.calibrate(plain, precision=0.05).achieved, 1e-5, ACCURACY)
    found = mcrisk.hazard_map(plain, [6.747, 5.0], [53.331, 52.0])
    assert found.return_levels[0] == approx(
        [curve.level_at_return_period(475), curve.level_at_return_period(2475)], rel=0.005
    )
    assert np.isnan(found.return_levels[1]).all() and "outside the V7 site zonation" in found.notices[-1]
    keys = {
        "building": {"median": 1, "dispersion": 0.4},
        "uncertain.building.median": {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
    }
    assert mcrisk.study(scenario(v7_folder, keys)).individual_risk.sobol_first == {
        "building.median": approx(1, abs=0.01)
    }
    cli_json(
        "batch",
        "groningen-v7",
        f"--set=hazard.tables={v7_folder}",
        "--set=building.typology=FRAME",
        "--precision=0.05",
        "--out=out",
        "--jobs=1",
    )
    assert pd.read_csv("out/results.csv").individual_risk_analytic[0] == approx(mcrisk.integrate(plain).individual_risk)


@pytest.mark.slow
def test_stock(v7_folder):
    stock = {"stock": {"file": str(SAMPLES / "buildings-groningen.csv")}}
    found = mcrisk.stock(scenario(v7_folder, stock), precision=0.03)
    for total in (found.expected_deaths, found.expected_collapses):
        assert_within_errors(total, slack=ACCURACY)
    risks = [
        mcrisk.integrate(
            scenario(v7_folder, {"site": {"x": 248_000, "y": 594_000, "mound": True}, "building.typology": name})
        ).individual_risk
        for name in ("FRAME", "BRICK")
    ]
    assert found.to_frame().individual_risk[1] == approx(0.75 * risks[0] + 0.25 * risks[1], rel=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("site.lon=5", "site: lies outside the V7 site zonation"),
        ("site={x=261000, y=590000}", "site zone 3, a lake"),
        ("site={x=590000, y=245000}", "outside the RD grid"),
        ("building.typology=BRIK", "did you mean 'BRICK'?"),
        ("building.dispersion=0.5", "does not go with a typology"),
        ("hazard.imt=PGA", "its fragility is in SaAvg"),
        ("hazard.imt=SA(0.15)", "GroningenV7 has no SA(0.15)"),
        ("hazard.tables=nowhere", "github.com/TNO"),
    ],
)
def test_errors(v7_folder, change, message):
    changes = [f"hazard.tables={v7_folder}", "building.typology=BRICK", change]
    assert message in cli("run", "groningen-v7", *(f"--set={item}" for item in changes), status=2).stderr


def test_missing_tables(v7_folder):
    assert "doi 10.5281/zenodo.10245813" in cli("run", "groningen-v7", status=2).stderr
    shutil.copytree(v7_folder, "some")
    Path("some/gmpe_sigmas_v7.csv").unlink()
    with pytest.raises(mcrisk.InputError, match="has 0 files named gmpe_sigmas"):
        scenario("some")


def one_earthquake(folder, imt, magnitude, km, degrees):
    lon, lat = geometry.unproject(
        km * np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]), 6.747, 53.331
    )
    zone = {"name": "z", "point": [float(lon), float(lat)], "magnitudes": [magnitude], "rates": [1], "depth": 3}
    return scenario(folder, {"hazard.zones": [zone], "hazard.imt": imt, "building": {"median": 1, "dispersion": 0.1}})


@pytest.mark.parametrize(("magnitude", "km", "degrees"), [(3.5, 1, 0), (5, 5, 150), (6.5, 30, 150), (7, 25, 60)])
def test_rupture_distances_against_sampling(magnitude, km, degrees):
    rng, count, azimuth = np.random.default_rng(0), 400_000, math.radians(degrees)
    reach = equations.rupture_length(magnitude, rng.normal(size=count)) * rng.random(count)
    drawn = equations.rupture_distance(km, azimuth - rng.normal(-math.pi / 6, math.pi / 6, count), reach)
    shares = distance_shares(np.array([magnitude]), np.array([km]), np.array([azimuth]))[0, 0]
    for power in (-1, -4, -8):  # motion falls with distance, and a rare motion steeply
        found = shares @ np.exp(power * ln_distances(len(shares)))
        assert abs(found - np.mean(drawn**power)) < 4 * stats.sem(drawn**power) + 1e-3 * found


@pytest.mark.parametrize("published", [False, pytest.param(True, marks=needs_data)])
@pytest.mark.parametrize(
    ("imt", "magnitude", "km"),
    [("SA(0.2)", 6.5, 0), ("SA(0.2)", 5, 5), ("PGA", 6.5, 30), ("SA(1.0)", 3.5, 1), ("SaAvg", 6.5, 30)],
)
@pytest.mark.slow
def test_integration_holds_far_into_the_tail(v7_folder, published, imt, magnitude, km):
    """Along the strike, and where the site response has its corners."""
    model = one_earthquake(PUBLISHED if published else v7_folder, imt, magnitude, km, 150)
    median = float(np.exp(compute_hazard_curve(model).ln_level(1e-3)))
    assert_within_errors(
        mcrisk.run(vary(model, {"building.median": median}), precision=0.01).collapse_rate, slack=0.003
    )


def test_a_small_zone_along_the_strike_is_like_a_point(v7_folder):
    model = one_earthquake(v7_folder, "SA(1.0)", 6.5, 25, 141)
    square = (model.hazard.zones[0].point + 0.002 * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])).tolist()
    expected = [compute_hazard_curve(model).level_at_return_period(years) for years in (100, 1e4)]
    for case in (model, vary(model, {"hazard.zones.z.polygon": square})):
        assert mcrisk.hazard_map(case, 6.747, 53.331, return_periods=[100, 1e4]).return_levels[0] == approx(
            expected, rel=0.004
        )
        assert compute_hazard_curve(case).rate(np.log(expected)) == approx([1e-2, 1e-4], rel=ACCURACY)

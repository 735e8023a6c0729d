import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import DATA, assert_covers, cli, cli_json, needs_data

import mcrisk

FOLDER = DATA / "seismicity"


def made_up(seed, rate=40, decline=0.1, b=1.0):
    rng, kept = np.random.default_rng(seed), -math.expm1(-decline * 15)
    count = rng.poisson(rate * kept / decline)
    days = np.datetime64("2011-01-01") + (-np.log1p(-rng.random(count) * kept) / decline * 365.25).astype(int)
    columns = days, rng.uniform(6.7, 6.75, count), rng.uniform(53.3, 53.35, count)
    rows = zip(*columns, (1.45 + rng.exponential(1 / b / math.log(10), count)).round(1), strict=True)
    Path("events.csv").write_text("date,lon,lat,magnitude\n" + "".join(",".join(map(str, r)) + "\n" for r in rows))
    Path("outline.csv").write_text("lon,lat\n6.69,53.29\n6.76,53.29\n6.76,53.36\n6.69,53.36\n")
    return mcrisk.fit_forecast("events.csv", "outline.csv", start=2011, end=2025, m_max=9)


def knmi(**options):
    files = [FOLDER / "knmi_all_induced_2024-02.csv", FOLDER / "knmi_fdsn_m145_2024-02_to_2026-10.txt"]
    return mcrisk.fit_forecast(files, FOLDER / "Groningen_field_outline.csv", start=1995, trend_from=2013, **options)


@pytest.mark.slow
def test_the_fit_has_no_bias_and_its_errors_hold():
    fits = [made_up(seed) for seed in range(80)]
    expected = 400 * (math.exp(-1.5) - math.exp(-2.5))
    for name, truth in {"rate": 40, "decline": 0.1, "b": 1, "expected": expected}.items():
        values, errors = (np.array([getattr(fit, key) for fit in fits]) for key in (name, f"{name}_std_error"))
        assert values.mean() == approx(truth, abs=3.5 * values.std() / len(fits) ** 0.5)
        assert_covers(list(zip(values - 1.96 * errors, values + 1.96 * errors, strict=True)), truth)


@pytest.mark.medium
def test_the_file_and_its_keys_run_as_printed():
    cli("init", "forecast")
    fit = cli_json("fit", "forecast", "declining.csv", "--outline", "outline.csv", "--out", "fit")
    assert np.loadtxt("fit/forecast.dat")[:, 8].sum() == approx(fit["expected"])
    keys = fit["toml"].replace("[hazard]", '[hazard]\nimt = "PGA"\ngmpe = "Atkinson2015"')
    rest = "site = { lon = 6.75, lat = 53.32, vs30 = 200 }\nbuilding = { median = 1, dispersion = 0.6 }\n"
    Path("fit/house.toml").write_text(rest + keys)
    risks = [row["individual_risk"] for row in cli_json("run", "fit/house.toml")["period"]["by_year"]]
    assert risks[-1] / risks[0] == approx(math.exp(-9 * fit["decline"]), rel=0.01)
    assert "knows nothing of gas pressure" in fit["notices"][0]


@pytest.mark.medium
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--start", 1990], "--start: needs three whole years"),
        (["--split", 2025], "--split: must be from"),
        (["--m-max", 2], "--m-max: must be given"),
        (["--years", 0], "--years: must be from"),
        (["--completeness", 3.5], "declining.csv"),
    ],
)
def test_a_fit_that_cannot_be_made(options, cause):
    cli("init", "forecast")
    assert cause in cli("fit", "forecast", "declining.csv", "--outline", "outline.csv", *options, status=2).stderr


@needs_data
@pytest.mark.parametrize(
    ("year", "rate", "decline", "b", "predicted", "observed"),
    [(2015, 31.15, 0.224, 0.959, 63, 115), (2018, 27.23, 0.132, 0.984, 57, 70), (2021, 25.11, 0.095, 0.958, 36, 31)],
)
@pytest.mark.slow
def test_back_tests_on_knmis_catalogue(year, rate, decline, b, predicted, observed):
    test = knmi(split=year).back_test
    assert (test.rate, test.decline, knmi(end=year).b, test.predicted) == approx(
        (rate, decline, b, predicted), rel=0.02
    )
    assert (test.observed, test.passes) == (observed, year > 2015)


@needs_data
@pytest.mark.slow
def test_from_knmis_catalogue_to_a_risk_on_v7():
    fit = knmi(years=1)
    assert (fit.rate, fit.decline, fit.b, fit.expected) == approx((26.21, 0.108, 0.944, 6.1), rel=0.02)
    Path("f.dat").write_text(fit.to_csep())
    keys = {"hazard.tables": str(DATA / "groningen/tables"), "hazard.zones": None, "building.typology": "URM4L"}
    keys["hazard.forecast"] = {"file": "f.dat", "years": 1}
    risk = mcrisk.run(mcrisk.load("groningen-v7", keys), precision=0.02).individual_risk
    keys |= {"hazard.imt": "PGA", "building": None}
    site = mcrisk.hazard_curve(mcrisk.load("groningen-v7", keys), return_periods=[475, 2475])
    keys["hazard.component"] = "geometric-mean"
    lon, lat = np.meshgrid([6.717, 6.732, 6.747, 6.762], [53.331, 53.34, 53.349])
    around = mcrisk.hazard_map(mcrisk.load("groningen-v7", keys), lon.ravel(), lat.ravel(), jobs=1).to_frame()
    assert site.return_levels == approx([0.064, 0.110], rel=0.02)
    assert [around.level_475.max(), around.level_2475.max()] == approx([0.067, 0.113], rel=0.02)
    assert risk.analytic == approx(0.99 * 1.56e-6, rel=0.02)  # on cells of 2 km; those of 1 km give 1% less

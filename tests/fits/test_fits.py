"""Fits to catalogues and to stripes."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import CASES, SAMPLES, assert_covers, cli, cli_json, on_curve

import mcrisk
from mcrisk.building.stripes import Responses
from mcrisk.fits.failure_rates import stripe_rates
from mcrisk.hazard.seismicity.catalogue import fit_b_value

NORTH = ["--scenario", "north.toml", "--completeness", "1.5"]


@pytest.fixture
def north():
    text = Path(cli("init", "groningen").stdout.split()[1].rstrip(".")).read_text()
    Path("north.toml").write_text(text[: text.index('[[hazard.zones]]\nname = "south"')])


@pytest.mark.medium
@pytest.mark.parametrize(("b", "width", "span"), [(1.0, 0.1, 3.55), (0.7, 0.5, 1.25), (1.3, 0.01, 0.8)])
def test_b_value_has_no_bias_from_rounding_or_truncation(b, width, span):
    rng, beta, runs = np.random.default_rng(0), b * math.log(10), 300
    samples = stats.truncexpon(beta * span, scale=1 / beta).rvs((runs, 2000), random_state=rng)
    fits, errors = np.transpose([fit_b_value(np.floor(sample / width), width, span) for sample in samples])
    assert abs(fits.mean() - b) < 4 * stats.sem(fits)
    assert errors.mean() == approx(fits.std(), rel=4 / math.sqrt(2 * runs))


@pytest.mark.parametrize("name", ["knmi.csv", "fdsn.txt", "comcat.csv", "rd.csv"])
def test_catalogue_formats(name, north):
    """With m_max far off, the estimate is ln(1 + width / mean excess) / (width ln 10)."""
    found = cli_json(
        "fit",
        "catalogue",
        SAMPLES / f"catalogue-{name}",
        *NORTH,
        "--start",
        2012,
        "--end",
        2012,
        "--set",
        "hazard.zones.north.m_max=10",
    )
    zone = found["zones"][0]
    assert (zone["events"], zone["rate"], zone["rate_std_error"], zone["m_min"]) == (12, 12, approx(12**0.5), 1.45)
    assert zone["b"] == approx(math.log10(1 + 0.1 / (4 / 12)) / 0.1, rel=1e-5)
    assert sum("left out" in notice for notice in found["notices"]) == 2 * (name == "comcat.csv")


def test_printed_zones_can_be_pasted(north):
    printed = cli("fit", "catalogue", SAMPLES / "catalogue-knmi.csv", *NORTH).stdout
    pasted = tomllib.loads(printed[printed.index("[[hazard.zones]]") :])["hazard"]["zones"]
    assert mcrisk.load("groningen", {"hazard.zones": pasted}).hazard.zones[0].m_min == 1.45


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--completeness 2", "zone north: has 3 events, and a fit needs 10"),
        ("--start 2020 --end 2021", "the window holds no events"),
        ("--start yesterday", "--start: must be a year or a day"),
        ("--set hazard.zones.north.m_max=3", "below the magnitude 3.1"),
    ],
)
def test_catalogue_errors(options, message, north):
    north_options = NORTH[:2] if "--completeness" in options else NORTH
    assert (
        message
        in cli("fit", "catalogue", SAMPLES / "catalogue-knmi.csv", *north_options, *options.split(), status=2).stderr
    )


def test_day_and_month_are_not_guessed(north):
    Path("c.csv").write_text("date,lon,lat,mag\n01/02/2012,6.7,53.3,2\n")
    assert "may have the day or the month first" in cli("fit", "catalogue", "c.csv", *NORTH, status=2).stderr


def counts_file(levels, records, collapses):
    Path("s.csv").write_text(
        "im (g),n_records,n_collapses\n"
        + "".join(f"{x},{records},{k}\n" for x, k in zip(levels, collapses, strict=True))
    )
    return "s.csv"


def test_counts_against_a_general_optimiser():
    levels, collapses = np.array([0.25, 0.5, 0.75, 1.25]), [0, 3, 9, 17]
    best = optimize.minimize(
        lambda p: -stats.binom.logpmf(collapses, 20, stats.lognorm.cdf(levels, p[1], scale=p[0])).sum(),
        [1, 0.5],
        method="Nelder-Mead",
        tol=1e-9,
    )
    found = mcrisk.fit_stripes(SAMPLES / "stripes.csv")
    assert (found.curves[0].median, found.curves[0].dispersion, found.imt) == (
        approx(best.x[0]),
        approx(best.x[1]),
        "SA(1.0)",
    )


@pytest.mark.parametrize("levels", [np.geomspace(0.3, 3, 8), np.linspace(0.1, 0.8, 8)], ids=["across", "below"])
@pytest.mark.slow
def test_intervals_of_the_fit_cover(levels):
    rng, hazard = np.random.default_rng(1), on_curve(None)
    files = (counts_file(levels, 20, rng.binomial(20, stats.norm.cdf(np.log(levels) / 0.5))) for _ in range(200))
    fits = [mcrisk.fit_stripes(file, hazard).curves[0] for file in files]
    assert_covers([fit.median_ci95 for fit in fits], 1)
    assert_covers([fit.dispersion_ci95 for fit in fits], 0.5)
    assert_covers([fit.failure.rate.ci95 for fit in fits], 1e-5 * math.exp(4.5 * 0.5**2))


@pytest.mark.slow
def test_interval_of_a_limit_state_covers():
    rng, levels, hazard = np.random.default_rng(2), np.geomspace(0.1, 2, 8), on_curve(None)
    falls = stats.norm.cdf(np.log(levels / 1.3) / 0.45)
    passes = falls + (1 - falls) * stats.norm.cdf(np.log(levels / 0.7) / 0.35)
    truth = mcrisk.integrate(on_curve({"levels": [0.0999, *levels], "probabilities": [0, *passes]})).collapse_rate

    def stripes():
        responses = np.where(rng.random((20, 8)) < falls, np.inf, levels * rng.lognormal(0, 0.35, (20, 8)))
        return Responses(levels, tuple(responses.T))

    assert_covers([stripe_rates(hazard, stripes(), 0.7, rng).rate.ci95 for _ in range(200)], truth)


def test_records_that_stop_at_their_collapse():
    stopped, padded = (
        mcrisk.fit_stripes(CASES / f"ida/ida_{name}.csv").curves[0] for name in ("stops_at_collapse", "padded")
    )
    assert (stopped.median, stopped.dispersion) == approx((0.9, 0.39), rel=0.04)
    assert (stopped.median, *stopped.median_ci95) == approx((padded.median, *padded.median_ci95))


def test_capacities_get_students_interval():
    logs = np.log(np.loadtxt(CASES / "ida/ida_capacities.csv", delimiter=",", skiprows=1, usecols=1))
    fit = mcrisk.fit_stripes(CASES / "ida/ida_capacities.csv").curves[0]
    assert (math.log(fit.median), fit.dispersion) == approx((logs.mean(), logs.std()), rel=1e-4)
    assert np.log(fit.median_ci95) == approx(stats.t(19, logs.mean(), stats.sem(logs)).interval(0.95), abs=1e-3)


def test_counts_that_lose_the_collapsed_records():
    Path("s.csv").write_text("im (g),n_records,n_collapses\n0.3,20,2\n0.6,18,6\n0.9,12,7\n1.2,5,4\n")
    assert mcrisk.fit_stripes("s.csv").curves[0].probabilities == approx([0.1, 0.4, 0.75, 0.95])


def test_a_stripe_without_records_says_nothing():
    found = mcrisk.fit_stripes(CASES / "stripes-empty-bin/stripes.csv").curves[0]
    assert found.median == mcrisk.fit_stripes(counts_file([0.2, 0.5, 0.9], 20, [1, 8, 16])).curves[0].median


def test_groups_of_stripes_are_not_pooled():
    rows = [f"{name},{level},20,{k}" for name in "AB" for level, k in [(0.3, 2), (0.6, 9), (0.9, 15)]]
    Path("s.csv").write_text("\n".join(["direction,im (g),n_records,n_collapses", *rows]))
    assert "would be pooled" in cli("fit", "stripes", "s.csv", status=2).stderr


@pytest.mark.parametrize(
    ("collapses", "message"),
    [
        ([0, 0, 0], "no record gave collapse"),
        ([9, 9, 9], "every record"),
        ([0, 9, 9], "clean step"),
        ([0, 4, 9], "clean step"),
        ([6, 4, 2], "do not become more"),
        ([1, 4, 10], "line 4"),
    ],
)
def test_data_that_fix_no_curve(collapses, message):
    assert message in cli("fit", "stripes", counts_file([0.2, 0.4, 0.8], 9, collapses), status=2).stderr


def test_equation_2():
    found = mcrisk.fit_stripes(SAMPLES / "stripe-0.5.csv", response="IDR", thresholds={"a": 0.025})
    logs = np.log([0.012, 0.02, 0.03])
    assert found.curves[0].probabilities == approx(
        [stats.norm(logs.mean(), logs.std(ddof=1)).sf(math.log(0.025)) * 0.75 + 0.25]
    )
    assert any("No curve for collapse" in notice for notice in found.notices)


def test_equations_1_and_4():
    fit = mcrisk.fit_stripes(SAMPLES / "stripes.csv", on_curve(None)).curves[0]
    rate, bound = fit.failure.rate, fit.failure.upper_bound
    assert rate.estimate == approx(1e-5 * fit.median**-3 * math.exp(4.5 * fit.dispersion**2), rel=1e-3)
    capped = on_curve(
        {"median": fit.median, "dispersion": fit.dispersion},
        {"levels": [0.1, 1], "rates": [1e-2, 1e-5], "tail": "collapse"},
    )
    assert bound.estimate == approx(mcrisk.integrate(capped).collapse_rate, rel=1e-4) and bound.estimate > rate.estimate
    more = (
        mcrisk.fit_stripes(counts_file([0.25, 0.5, 0.75, 1.25], 2000, [0, 300, 900, 1700]), on_curve(None))
        .curves[0]
        .failure.rate
    )
    assert rate.ci95[0] < more.ci95[0] < rate.estimate < more.ci95[1] < rate.ci95[1]
    assert 5 < rate.std_error / more.std_error < 20  # a hundred times the records


def test_fit_goes_into_a_scenario():
    cli("init", "rintc")
    curve = cli_json("fit", "stripes", "rintc-stripes.csv", "--threshold", "drift=0.04", "--scenario", "rintc")[
        "curves"
    ][0]
    pasted = mcrisk.Scenario(hazard=mcrisk.load("rintc").hazard, **tomllib.loads(curve["toml"]))
    rates = [mcrisk.integrate(scenario).collapse_rate for scenario in (pasted, mcrisk.load("rintc"))]
    assert rates == approx([curve["failure"]["upper_bound"]["estimate"]] * 2, rel=1e-3)


def test_the_failure_rate_of_the_worst_year_has_that_year_s_activity():
    """A `decline` counts from the period's start, so it is lost if only the start is moved."""
    steady = on_curve(None)
    growing = mcrisk.load(steady, {"hazard.activity": {"decline": -0.1}, "period": {"start": 2030, "years": 11}})
    first, worst = (mcrisk.fit_stripes(SAMPLES / "stripes.csv", scenario=each).curves[0] for each in (steady, growing))
    assert worst.failure.rate.estimate == approx(np.e * first.failure.rate.estimate, rel=1e-3)

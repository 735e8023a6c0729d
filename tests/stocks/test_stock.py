"""Stocks of buildings, and their group risk."""

import json
import math
import tracemalloc
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import CASES, POINT_ZONE, assert_within_errors, cli, cli_json

import mcrisk
from mcrisk.core.parallel import Workers
from mcrisk.stocks.model import default_correlation_range
from mcrisk.stocks.simulation import fields
from mcrisk.stocks.simulation.counted_buildings import draw_option_counts

ALL = [{"name": "all", "volume_loss": 1, "share": 1, "p_death": 1}]
ONE_MAGNITUDE = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [0.01], "depth": 5}
HOUSE = {"median": 0.5, "dispersion": 0.4}
FIELD = 0.002  # the accuracy of the integration over many sites


def stock_of(rows, typologies, hazard=None, **options):
    pd.DataFrame(rows).rename_axis("id").to_csv("b.csv")
    keys = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]} | (hazard or {})
    return mcrisk.load({"hazard": keys, "stock": {"file": "b.csv", "vs30": 400} | options, "typologies": typologies})


def scattered(rows, width=0.1, **columns):
    lon, lat = np.random.default_rng(0).uniform(0, width, (2, rows))
    return {"lon": lon, "lat": lat, "typology": "a", "occupants": 3} | columns


def same_motion(sigma):
    return {"gmpe": lambda **_: (math.log(0.3), sigma), "zones": [ONE_MAGNITUDE]}


@pytest.mark.medium
def test_stock_of_one_equals_run(flagship):
    pd.DataFrame({"id": ["a"], "lon": 6.747, "lat": 53.331, "vs30": 200, "typology": "t", "occupants": 1}).to_csv(
        "b.csv", index=False
    )
    found = mcrisk.stock(
        mcrisk.load({**dict(flagship), "stock": {"file": "b.csv"}, "typologies": {"t": flagship.building}})
    )
    alone, row = mcrisk.integrate(flagship), found.to_frame().iloc[0]
    for name in ("collapse_probability", "collapse_rate", "volume_loss", "individual_risk"):
        assert row[name] == approx(getattr(alone, name), rel=FIELD)
    assert_within_errors(found.expected_collapses, alone.collapse_rate)
    assert_within_errors(found.expected_deaths, alone.individual_risk, FIELD)


@pytest.mark.slow
def test_totals_hold_whatever_the_correlation_while_the_tail_grows():
    objects = [{"name": "wall", "count": 2, "p_death": 0.1, "median": 0.3, "dispersion": 0.5}]
    typologies = {
        "a": HOUSE | {"falling_objects": objects, "correlation": 0.5},
        "b": {"levels": [0.2, 1], "probabilities": [0, 0.8]},
    }
    rows, tails = scattered(100, typology=["a", "b"] * 50, count=[2.5, 1] * 50, vs30=[300, 300, 700, 700] * 25), []
    for options in [
        {"spatial_correlation": "none"},
        {},
        {"spatial_correlation": "full"},
        {"spatial_correlation": "full", "capacity_correlation": 0.9},
    ]:
        found = mcrisk.stock(stock_of(rows, typologies, **options))
        for total in (
            found.expected_deaths,
            found.expected_collapses,
            found.expected_volume_loss,
            *found.states.values(),
        ):
            assert_within_errors(total, slack=FIELD)
        assert found.expected_deaths.analytic == approx(found.to_frame().expected_deaths.sum())
        tails.append(next(point.rate for point in found.fn if point.deaths == 50))
    assert all(lower.ci95[1] < higher.ci95[0] for lower, higher in pairwise(tails[:3]))
    assert tails[2].estimate < tails[3].estimate


@pytest.mark.medium
@pytest.mark.parametrize("options", [{}, {"years": 1e6}])
def test_independent_buildings_give_a_binomial_curve(options):
    scenario = stock_of(
        scattered(12, occupants=1),
        {"a": HOUSE | {"states": ALL}},
        same_motion(0.5),
        spatial_correlation="none",
        between_event_share=0,
    )
    deaths = stats.binom(12, stats.norm.cdf(math.log(0.3 / 0.5) / math.hypot(0.5, 0.4)))
    found = mcrisk.stock(scenario, **options)
    assert len(found.fn) >= 8
    for point in found.fn:
        assert_within_errors(point.rate, 0.01 * deaths.sf(point.deaths - 1))


@pytest.mark.medium
@pytest.mark.parametrize("options", [{}, {"years": 1e6}])
def test_fully_dependent_buildings_fail_together(options):
    rows = scattered(4, count=5, occupants=2, presence=0.25)
    scenario = stock_of(
        rows,
        {"a": HOUSE | {"states": ALL}},
        same_motion(0.5),
        spatial_correlation="full",
        capacity_correlation=1,
        between_event_share=0.3,
    )
    found = mcrisk.stock(scenario, **options)
    assert found.fn[-1].deaths == 40 and found.fn[-1].limit == 0.01 / 40**2 and found.meets_group_criterion is False
    for point in found.fn:
        assert_within_errors(point.rate, 0.01 * 0.25 * stats.norm.cdf(math.log(0.3 / 0.5) / math.hypot(0.5, 0.4)))


def test_a_large_row_loses_its_share_in_each_event():
    rows = scattered(1, count=10**7, occupants=1)
    scenario = stock_of(rows, {"a": HOUSE | {"states": ALL}}, same_motion(1e-6), between_event_share=0)
    mean = 10**7 * stats.norm.cdf(math.log(0.3 / 0.5) / 0.4)
    found = mcrisk.stock(scenario, years=1e5)
    assert found.expected_deaths.estimate * found.years / found.events == approx(mean, rel=4 / (mean * 1000) ** 0.5)


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
@pytest.mark.slow
def test_a_large_row_fares_as_its_buildings_one_by_one(correlation, monkeypatch):
    objects = [{"name": "wall", "count": 2, "p_death": 0.1, "median": 0.3, "dispersion": 0.5}]
    house = HOUSE | {"falling_objects": objects, "correlation": correlation}
    scenario = stock_of(scattered(2, count=[150.5, 3], occupants=2.5), {"a": house}, capacity_correlation=0.3)
    counted = mcrisk.stock(scenario)
    for module in ("counted_buildings", "single_buildings"):
        monkeypatch.setattr(f"mcrisk.stocks.simulation.{module}.MAX_SINGLE_BUILDINGS", 1000)
    drawn = mcrisk.stock(scenario, seed=1)
    for total in (counted.expected_deaths, counted.expected_collapses, *counted.states.values()):
        assert_within_errors(total, slack=FIELD)
    for a, b in zip(counted.fn[:17], drawn.fn[:17], strict=True):
        assert abs(a.rate.estimate - b.rate.estimate) < 4 * math.hypot(a.rate.std_error, b.rate.std_error)


def test_options_share_out_a_large_row():
    stock = SimpleNamespace(count=np.array([1000, 200.25]), row=np.array([0, 0, 0, 1]))
    stock.probability = np.array([0.5, 0.2, 0.3, 1])
    sizes = draw_option_counts(stock, np.arange(4), 4000, np.random.default_rng(0))
    assert (sizes[:, :3].sum(axis=1) == 1000).all()
    assert (abs(sizes.mean(axis=0) - [500, 200, 300, 200.25]) < 4 * stats.sem(sizes)).all()


@pytest.mark.medium
def test_memory_does_not_grow_with_the_count():
    scenario = mcrisk.load("town", {"stock.file": str(CASES / "large-count/buildings.csv")})
    tracemalloc.start()
    found = mcrisk.stock(scenario, precision=0.05, jobs=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.agrees and peak < 8 * found.buildings  # less than one number for each


def test_two_buildings_against_the_bivariate_normal():
    rows = {"lon": [0, math.degrees(3 / 6371)], "lat": 0, "typology": "a", "occupants": 1}
    found = mcrisk.stock(
        stock_of(
            rows, {"a": HOUSE | {"states": ALL}}, same_motion(0.6), between_event_share=0.25, capacity_correlation=0.2
        ),
        precision=0.005,
    )
    covariance = 0.36 * (0.25 + 0.75 * math.exp(-3 * 3 / 8.5)) + 0.16 * 0.2
    both = stats.multivariate_normal([0, 0], [[0.52, covariance], [covariance, 0.52]]).cdf([math.log(0.6)] * 2)
    assert_within_errors(found.fn[1].rate, 0.01 * both)


def test_occupancy():
    zone = ONE_MAGNITUDE | {"rates": [1e-4]}
    typology = {"median": 0.001, "dispersion": 0, "states": [ALL[0] | {"p_death": 0.1}]}
    found = mcrisk.stock(stock_of(scattered(1, occupants=20, presence=0.5), {"a": typology}, {"zones": [zone]}))
    assert (found.to_frame().individual_risk[0], found.expected_deaths.analytic) == approx((1e-5, 1e-4), rel=1e-3)
    assert found.expected_deaths.estimate == approx(1e-4, rel=1e-3)


@pytest.mark.medium
def test_truncation_and_branches():
    hazard = {"truncation": 1.5, "gmpe": {"AkkarEtAlRhyp2014": 0.5, "Atkinson2015": 0.5}}
    assert_within_errors(mcrisk.stock(stock_of(scattered(20), {"a": HOUSE}, hazard)).expected_deaths, slack=FIELD)


@pytest.mark.medium
@pytest.mark.parametrize("reach", [8.5, 25.7])
def test_error_of_the_grid(reach):
    rng, count = np.random.default_rng(0), 1000
    points = rng.uniform(0, 20, (2000, 2))
    field = fields.make_field(points, reach)
    exact = np.exp(-3 * np.linalg.norm(points[:200, None] - points, axis=-1) / reach)
    error = field.correlation_with(np.arange(200)) - exact
    assert np.abs(error).max() < 0.15 and np.sqrt((error**2).mean()) < 0.012 and abs(error.mean()) < 0.001
    drawn = field.draw(count, rng)
    assert np.abs(drawn[:, :20].T @ drawn / count - field.correlation_with(np.arange(20))).max() < 5 * math.sqrt(
        2 / count
    )


@pytest.mark.medium
def test_grid_gives_the_curve_of_the_exact_field(monkeypatch):
    scenario = stock_of(scattered(400, width=0.05), {"a": HOUSE})
    exact = mcrisk.stock(scenario)
    for module in ("fields", "site_groups"):
        monkeypatch.setattr(f"mcrisk.stocks.simulation.{module}.MAX_EXACT_SITES", 10)
    gridded = mcrisk.stock(scenario, seed=1)
    assert_within_errors(gridded.expected_deaths, slack=FIELD)
    for a, b in zip(exact.fn[:20], gridded.fn[:20], strict=True):
        assert abs(a.rate.estimate - b.rate.estimate) < 4 * math.hypot(a.rate.std_error, b.rate.std_error)


def test_default_range():
    assert [default_correlation_range(period) for period in (0, 0.5, 1, 2)] == approx([8.5, 17.1, 25.7, 29.4])


@pytest.mark.slow
def test_same_bits_on_any_number_of_workers():
    town = mcrisk.load("town")
    assert mcrisk.stock(town, precision=0.1, jobs=1).to_dict() == mcrisk.stock(town, precision=0.1, jobs=3).to_dict()


@pytest.mark.slow
def test_files():
    found = cli_json("stock", "town", "--precision", 0.1, "--out", "out")
    rows = pd.read_csv("out/buildings.csv")
    assert len(rows) == len(json.loads(Path("out/buildings.geojson").read_text())["features"]) == 120
    assert rows.sort_values("rank").individual_risk.is_monotonic_decreasing
    failing = rows[~rows.meets_target].groupby("typology")["count"].sum().to_dict()
    assert failing == {row["typology"]: row["above_target"] for row in found["typologies"] if row["above_target"]}
    assert pd.read_csv("out/fn.csv").rate.is_monotonic_decreasing


@pytest.mark.medium
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("terraced-2,", "terraced-1,", "'terraced-1' (town.csv line 3, town.csv line 4)"),
        (
            ",school,",
            ",skool,",
            "town.csv line 121, town.csv line 122: unknown typology 'skool'; did you mean 'school'?",
        ),
        ("id,lon,lat", "id,lat,lon", "line 12 and 110 more: longitude and latitude are swapped"),
        ("school-2,6.", "school-2,66.", "town.csv line 122: more than 1000 km from every zone"),
        (",120,", ",,", "line 121, column 'occupants': is empty"),
        (",120,0.2", ",120,20", "line 121, column 'presence': must be from 0 to 1"),
        ("vs30", "soil", "vs30 is missing"),
    ],
)
def test_bad_rows_are_named(old, new, message):
    cli("init", "town")
    Path("town.csv").write_text(Path("town.csv").read_text().replace(old, new))
    assert message in cli("stock", "town.toml", status=2).stderr


def test_total_sigma_needs_its_split():
    with pytest.raises(
        mcrisk.InputError, match="between_event_share: is missing; DostEtAl2004 has a total sigma alone"
    ):
        mcrisk.stock(stock_of(scattered(2), {"a": HOUSE}, {"gmpe": "DostEtAl2004"}))


@pytest.mark.medium
def test_progress_starts_with_the_integral():
    shares = []
    mcrisk.stock(mcrisk.load("town"), precision=0.2, progress=shares.append)
    assert 0 < shares[0] <= 0.5 and 0.5 in shares and shares[-1] == 1


@pytest.mark.slow
def test_processes_give_the_bits_of_threads(monkeypatch):
    scenario = mcrisk.load("town")
    expected = mcrisk.stock(scenario, precision=0.2, jobs=1).to_dict()
    monkeypatch.setattr(Workers, "in_processes", lambda workers, _: replace(workers, processes=True))
    assert mcrisk.stock(scenario, precision=0.2, jobs=2).to_dict() == expected


@pytest.mark.parametrize("gmpe", ["AkkarEtAlRhyp2014", "BindiEtAl2011", "BooreEtAl2014"])
@pytest.mark.slow
def test_buildings_that_each_have_their_own_vs30(gmpe):
    speeds = np.linspace(150, 900, 12)
    rows = "".join(f"{i},6.747,53.331,terraced,2,{speed}\n" for i, speed in enumerate(speeds))
    Path("b.csv").write_text("id,lon,lat,typology,occupants,vs30\n" + rows)
    found = mcrisk.stock(mcrisk.load("town", {"stock.file": "b.csv", "hazard.gmpe": gmpe}))
    changes = {"building.median": 2.4, "hazard.gmpe": gmpe}
    alone = (mcrisk.load("groningen", changes | {"site.vs30": x}) for x in speeds.tolist())
    rates = [mcrisk.integrate(each).collapse_rate for each in alone]
    assert found.to_frame().collapse_rate.tolist() == approx(rates, rel=5e-3)
    assert_within_errors(found.expected_collapses, sum(rates), slack=5e-3)

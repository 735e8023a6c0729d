"""Stocks whose tail comes from rare, crowded buildings, or from fragilities that start above zero."""

import numpy as np
import pytest
from exact_stock import Row, exact_results, scenario_of
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import CASES, assert_within_errors

import mcrisk
from mcrisk.core.run_context import SERIAL
from mcrisk.stocks.crowded_buildings import FnBounds, find_crowded_rows
from mcrisk.stocks.integral import integrate_stock
from mcrisk.stocks.model import build_stock_model
from mcrisk.stocks.simulation.strata import Stratum

HOUSES = Row(1.6, 0.6, occupants=2, count=10)
HALL = Row(7, 0.5, occupants=600, presence=0.01)
SCHOOL = Row(5, 0.4, occupants=300, presence=0.3)
QUICK = {"precision": 0.15, "jobs": 1}


@pytest.mark.medium
@pytest.mark.parametrize("options", [QUICK | {"seed": 1}, QUICK | {"seed": 2}, {"years": 100, "jobs": 1}])
def test_the_integral_of_a_stadium_decides(options):
    found = mcrisk.stock(mcrisk.load(CASES / "stadium/case.toml"), **options)
    point = found.deciding_point
    assert (found.group_verdict, found.meets_group_criterion) == ("does not meet", False)
    assert (point.deaths, point.rate.estimate, point.limit) == approx((2108, 3.50e-9, 2.25e-9), rel=0.02)
    low, high = next(point.rate.ci95 for point in found.fn if point.deaths == 1000)
    assert 3.5e-9 < low < 3.56e-9 < high < 3.6e-9


@pytest.mark.medium
@pytest.mark.parametrize(("ratio", "verdict"), [(0.85, "meets"), (1.05, "does not meet")])
def test_the_integral_decides_in_both_directions(ratio, verdict):
    rows = [Row(30, 0.5, occupants=2, count=2), HALL]
    exact = exact_results(rows)[0]
    highest = (exact * np.arange(len(exact)) ** 2).max()
    assert mcrisk.stock(scenario_of(rows, criterion_a=highest / ratio), **QUICK).group_verdict == verdict


@pytest.mark.parametrize("rows", [[HOUSES, HALL], [HOUSES, HALL, SCHOOL], [Row(2, 0.5, 40, 0.5, count=3), SCHOOL]])
def test_the_bounds_enclose_the_exact_curve(rows):
    model = build_stock_model(scenario_of(rows))
    bounds = FnBounds.of(
        find_crowded_rows(model.parts, model.inventory, integrate_stock(model, SERIAL)), model.inventory
    )
    exact = exact_results(rows)[0][1:]
    deaths = np.flatnonzero(exact > 1e-13) + 1
    lower, upper = bounds.lower(deaths), bounds.upper(deaths)
    assert (lower <= 1.005 * exact[deaths - 1]).all() and (exact[deaths - 1] <= 1.005 * upper).all()
    assert lower.all() and np.isfinite(upper[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "activity"),
    [
        ([HOUSES, HALL, SCHOOL], 1),
        ([Row(1.6, 0.6, occupants=4, presence=0.01, count=60)], 1),
        ([HOUSES, SCHOOL], 1000),
        ([Row(1.6, 0.6, occupants=2, count=10, floor=2e-5)], 1),
        ([Row(0.3, 0.6, occupants=0, count=5), Row(6, 0.4, occupants=8, count=40)], 1),
    ],
    ids=["two crowds", "seldom occupied", "very frequent events", "fragility above zero", "empty barns"],
)
def test_the_samples_alone_against_quadrature(rows, activity, monkeypatch):
    monkeypatch.setattr(FnBounds, "of", lambda *_: FnBounds())
    exact, collapses, deaths = exact_results(rows, activity)
    found = mcrisk.stock(scenario_of(rows, activity, criterion_a=1e6), **QUICK)
    assert found.agrees and (found.expected_collapses.analytic, found.expected_deaths.analytic) == approx(
        (collapses, deaths), rel=0.005
    )
    assert_within_errors(found.expected_collapses, collapses)
    assert_within_errors(found.expected_deaths, deaths)
    reached = [point for point in found.fn if point.rate.estimate]
    assert reached[-1].deaths >= 0.4 * max(row.occupants for row in rows)
    for point in reached:
        assert_within_errors(point.rate, exact[point.deaths])


def test_the_aim_follows_the_deaths_and_not_the_nearest_site():
    """Aimed at the strong houses beside the source, this takes a million events and still falls short."""
    rows = [Row(9, 0.4, occupants=2, count=10), Row(5, 0.4, occupants=8, count=40)]
    found = mcrisk.stock(scenario_of(rows, criterion_a=1e6), precision=0.05, jobs=1)
    assert found.events < 200_000
    assert_within_errors(found.expected_deaths, exact_results(rows)[2])


@pytest.mark.slow
def test_the_intervals_of_a_rare_crowd_cover(monkeypatch):
    """With 20 seeds, a true coverage of 95% gives 15 or fewer in 0.3% of such tests."""
    monkeypatch.setattr(FnBounds, "of", lambda *_: FnBounds())
    monkeypatch.setattr("mcrisk.stocks.simulation.blocks._MAX_BATCH", 512)
    rows = [Row(0.8, 0.3, occupants=2, count=10), Row(3, 0.3, occupants=600, presence=0.01)]
    scenario, exact = scenario_of(rows, criterion_a=1e9), exact_results(rows)[0]
    runs = [mcrisk.stock(scenario, precision=0.5, seed=seed, jobs=1) for seed in range(20)]
    intervals = np.array([next(point.rate.ci95 for point in run.fn if point.deaths == 50) for run in runs])
    assert np.count_nonzero((intervals[:, 0] < exact[50]) & (exact[50] < intervals[:, 1])) > 15
    assert np.median(intervals[:, 1]) < 3 * exact[50]


@given(st.lists(st.integers(0, 5), min_size=4, max_size=4).filter(any))
def test_each_fatal_event_belongs_to_one_stratum(fatalities):
    strata = [Stratum(np.arange(4), number) for number in range(4)]
    (own,) = [stratum for stratum in strata if stratum.contains(np.array(fatalities)[:, None])[0]]
    assert sum(fatalities) <= own.max_deaths(np.array(fatalities, dtype=float))

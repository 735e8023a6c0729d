from pathlib import Path

import numpy as np
import pytest
from made_up_forecasts import csep_rows, write_csep, write_tno, zone
from pytest import approx
from support import DATA, assert_samplers_agree, assert_within_errors, cli, needs_data, on_zone

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.hazard.magnitudes import GRONINGEN_M_MAX

HOUSE = {"median": 0.8, "dispersion": 0.6}
LAYOUTS = {"csep": lambda: write_csep(csep_rows()), "2023": write_tno, "2025": lambda: write_tno(later=True)}


def with_sources(name="groningen", more=None, *, zones=None, **sources):
    changes = {f"hazard.{key}": value for key, value in sources.items()} | {"hazard.zones": zones}
    return mcrisk.load(name, changes | ({"building": HOUSE} if name == "groningen" else {}) | (more or {}))


@pytest.mark.slow
@pytest.mark.parametrize("lon", [6.747, 6.95])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_zone_as_a_grid(layout, lon):
    gridded = with_sources(more={"site.lon": lon}, forecast=LAYOUTS[layout]())
    expected = mcrisk.run(with_sources(more={"site.lon": lon}, zones=[zone(layout != "csep")]))
    assert mcrisk.run(gridded).individual_risk.analytic == approx(expected.individual_risk.analytic, rel=0.01)
    assert_samplers_agree(gridded, slack=2e-3)


@pytest.mark.slow
def test_maps_stocks_and_v7_on_a_grid(v7_folder):
    both = {"forecast": write_tno()}, {"zones": [zone(True)]}
    maps = [
        mcrisk.hazard_map(with_sources(**each), [6.6, 6.7, 6.75, 6.9], [53.25, 53.3, 53.33, 53.4]).to_frame()
        for each in both
    ]
    assert maps[0].select_dtypes("number").to_numpy() == approx(maps[1].select_dtypes("number").to_numpy(), rel=0.01)
    v7 = {"hazard.tables": str(v7_folder), "building.typology": "BRICK"}
    gridded, whole = (mcrisk.run(with_sources("groningen-v7", v7, **each), precision=0.02) for each in both)
    assert gridded.individual_risk.analytic == approx(whole.individual_risk.analytic, rel=0.01)
    assert_within_errors(gridded.individual_risk, slack=0.01)
    # A criterion that is clearly missed spares the long search of the F-N curve's tail.
    towns = [with_sources("town", {"stock.criterion_a": 1e-6}, **each) for each in both]
    for options in ({}, {"years": 2e4}):
        gridded, whole = (mcrisk.stock(town, **options).expected_collapses for town in towns)
        assert gridded.analytic == approx(whole.analytic, rel=0.01)
        assert_within_errors(gridded, slack=0.01)


@pytest.mark.slow
def test_a_v7_map_on_a_grid_is_its_sites(v7_folder):
    """A map takes fewer magnitudes than one site does."""
    keys = {"hazard.tables": str(v7_folder), "building.typology": "BRICK"}
    scenario = with_sources("groningen-v7", keys, forecast=LAYOUTS["csep"]())
    found = mcrisk.hazard_map(scenario, *scenario.site.position, return_periods=[100, 1e4, 1e6]).return_levels[0]
    assert found == approx(
        [compute_hazard_curve(scenario).level_at_return_period(years) for years in (100, 1e4, 1e6)], rel=3e-3
    )


@pytest.mark.medium
def test_years_and_branches_are_those_of_zones():
    tops, weights, factors = list(GRONINGEN_M_MAX), list(GRONINGEN_M_MAX.values()), [1, 2, 0.5]
    gridded = mcrisk.run(with_sources(forecast=write_tno(tops, factors, step=3000)))
    tree = [{"name": "m", "keys": ["hazard.zones.z.m_max"], "values": tops, "weights": weights}]
    activity = {"years": [2027, 2028, 2029], "factors": factors}
    zoned = mcrisk.run(with_sources(more={"logic_tree": tree}, zones=[zone(True)], activity=activity))
    assert gridded.period.worst_year == 2028
    assert gridded.fractiles["individual_risk"] == approx(zoned.fractiles["individual_risk"], rel=0.01)
    assert gridded.period.individual_risk.analytic == approx(zoned.period.individual_risk.analytic, rel=0.01)
    assert_within_errors(gridded.period.individual_risk, slack=2e-3)


@pytest.mark.medium
def test_seismicity_that_moves_is_followed_year_by_year():
    def drifting(counts):
        east = np.linspace(-1, 1, counts.shape[1])[:, None, None, None]
        return counts * np.exp(-((east - np.linspace(-1, 1, 12)[:, None]) ** 2) * 2)

    forecast = write_tno(factors=[1] * 12, step=2000, edit=drifting)
    rows = mcrisk.run(with_sources(forecast=forecast)).period.by_year
    for row in rows[1::3]:
        alone = mcrisk.run(with_sources(more={"period": {"start": row.year, "years": 1}}, forecast=forecast))
        assert row.individual_risk == approx(alone.individual_risk.analytic, rel=2e-3)


@pytest.mark.medium
def test_missing_cells_count_as_none():
    def half(value):
        def edit(counts):
            counts[::2] = value
            return counts

        return mcrisk.run(with_sources(forecast=write_tno(step=3000, edit=edit))).individual_risk

    assert half(np.nan) == half(0)
    rows = np.array(csep_rows(0.02))
    rows[rows[:, 0] < 6.7, 9] = 0
    flagged, left_out = (mcrisk.run(with_sources(forecast=write_csep(each))) for each in (rows, rows[rows[:, 9] > 0]))
    assert flagged.individual_risk.analytic == approx(left_out.individual_risk.analytic, rel=1e-3)


def changed(column, value):
    rows = csep_rows(0.02)
    rows[3][column] = value
    return write_csep(rows)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: write_tno(edit=np.negative), "negative"),
        (lambda: write_tno(edit=lambda counts: counts[..., ::-1]), "rise with the magnitude"),
        (lambda: write_tno(edit=np.zeros_like), "must have some"),
        (lambda: write_tno((4.0, 5.0), mmax="depth"), "the dimension 'depth'"),
        (lambda: write_tno(x="easting"), "lacks the dimension x"),
        (lambda: write_tno(y=np.arange(12.0)), "not RD coordinates"),
        (lambda: write_tno(factors=(1, 1), time=[0, 30]), "a year apart"),
        (lambda: write_tno() | {"years": 5}, "has its own years"),
        (lambda: write_tno((4.0, 5.0)) | {"weights": {"mmax": [0.5, 0.6]}}, "weights.mmax"),
        (lambda: changed(8, -1), "line 4"),
        (lambda: changed(8, np.nan), "line 4"),
        (lambda: changed(7, 1), "ends before it starts"),
        (lambda: write_csep(csep_rows(0.02)[:-5]), "cut short"),
        (lambda: write_csep(csep_rows(0.02) * 2), "more than once"),
        (lambda: write_csep([row[:9] for row in csep_rows(0.02)]), "has 9 columns"),
        (lambda: write_csep(csep_rows(0.02)) | {"years": None}, "how many years"),
    ],
)
def test_a_bad_forecast_gets_its_cause(write, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        mcrisk.run(with_sources(forecast={key: value for key, value in write().items() if value}))


def test_years_that_do_not_cover_the_period():
    with pytest.raises(mcrisk.InputError, match="runs from 2027 to 2031, but the forecast covers 2027 to 2028"):
        mcrisk.run(with_sources(more={"period.years": 5}, forecast=write_tno(factors=(1, 1))))


def test_a_file_cut_short():
    forecast, path = write_tno(), Path("ssm.h5")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(mcrisk.InputError, match="cut short"):
        with_sources(forecast=forecast)


@pytest.mark.medium
def test_a_batch_resumes_on_a_forecast_and_has_the_period():
    arguments = "batch", "forecast", "--set", 'sweep={"building.median" = [1, 2]}', "--out", "b"
    cli(*arguments)
    first = Path("b/results.csv").read_text()
    cli(*arguments)
    assert Path("b/results.csv").read_text() == first
    assert "period" in first.partition("\n")[0]


@pytest.mark.medium
@needs_data
def test_files_that_others_wrote():
    folder = DATA / "seismicity"
    keys = {"file": str(folder / "csep_helmstetter_aftershock_excerpt.dat"), "years": 5}
    assert on_zone(zones=None, forecast=keys).hazard.forecast.rates.sum() == approx(0.213984 / 5, rel=1e-5)
    tno = with_sources(forecast={"file": str(folder / "tno_layout_invented.h5")})
    smallest = [tno.hazard.forecast.on_branches(step)[0].item.sum() for step in (0, 1)]
    assert smallest == approx([30.278, 16.543], rel=1e-4)
    assert mcrisk.run(tno).agrees

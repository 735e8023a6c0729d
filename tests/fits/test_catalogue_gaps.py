"""Catalogues that do not fill their time window."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mcrisk
from mcrisk.fits.gaps import check_coverage
from mcrisk.report.views import page_of

FIRST, LAST = np.datetime64("2010-01-01"), np.datetime64("2019-12-31")
DAYS = FIRST + np.linspace(0, 3651, 300).astype(int)
HOLE = (np.datetime64("2013-01-01") <= DAYS) & (np.datetime64("2017-01-01") > DAYS)
NORTH, SOUTH = 53.33, 53.2


@pytest.fixture
def zones():
    mcrisk.init("catalogue")
    return mcrisk.load("catalogue.toml")


def write(days, latitudes=(NORTH, SOUTH), more=""):
    magnitudes = (1.45 + np.random.default_rng(0).exponential(0.4, len(days))).round(1).clip(max=3.9)
    rows = zip(days, np.resize(latitudes, len(days)), magnitudes, strict=True)
    Path("events.csv").write_text(
        "date,lon,lat,magnitude\n" + more + "".join(f"{d},6.75,{y},{m}\n" for d, y, m in rows)
    )
    return "events.csv"


def test_a_discarded_old_event_is_named_and_start_mends_it(zones):
    file = write(DAYS, more="1900-01-01,10,45,1.0\n")
    verdict = page_of(mcrisk.fit_catalogue(file, zones, completeness=1.5)).verdict
    assert "no counted events from 1900-01-01 to 2009-12-31" in verdict
    assert "--start" in verdict
    mended = mcrisk.fit_catalogue(file, zones, completeness=1.5, start=2010)
    assert [zone.rate for zone in mended.zones] == approx([15, 15])
    assert "--start" not in page_of(mended).verdict


@pytest.mark.parametrize(
    ("days", "latitudes", "options", "doubt"),
    [
        (DAYS[~HOLE], (NORTH, SOUTH), {}, "The catalogue has no counted events from 2012-12"),
        (DAYS, (NORTH, SOUTH), {"end": 2022}, "from 2020-01-01 to 2022-12-31"),
        (DAYS, np.where(HOLE, NORTH, np.resize([NORTH, SOUTH], 300)), {}, "Zone south has no counted events"),
        (np.r_[FIRST - 365 * np.arange(1, 40), DAYS[::2]], (NORTH, SOUTH), {}, "does not follow the fitted rate"),
    ],
)
def test_an_incomplete_window_is_named_beside_the_result(zones, days, latitudes, options, doubt):
    assert doubt in page_of(mcrisk.fit_catalogue(write(days, latitudes), zones, completeness=1.5, **options)).verdict


@pytest.mark.medium
def test_a_forecast_names_a_hole_but_not_the_quiet_end_of_a_decline():
    Path("outline.csv").write_text("lon,lat\n6.73,53.31\n6.77,53.31\n6.77,53.35\n6.73,53.35\n")

    def verdict(days):
        return page_of(mcrisk.fit_forecast(write(days, [NORTH]), "outline.csv", start=2010, end=2019)).verdict

    assert "no counted events from 2012-12" in verdict(DAYS[~HOLE])
    declining = FIRST + (-365 / 0.7 * np.log1p(-np.arange(300) / 300)).astype(int)
    assert "--start" not in verdict(declining)


def test_poisson_catalogues_pass_also_with_dates_by_month_or_year():
    rng = np.random.default_rng(0)
    for count in np.geomspace(10, 3000, 100).astype(int):
        days = FIRST + rng.integers(0, 3652, count)
        for unit in "DMY":
            assert not check_coverage(days.astype(f"datetime64[{unit}]").astype(days.dtype), (FIRST, LAST), "", "")

"""Catalogues: their formats, their dates, and which events count."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import SAMPLES, on_zone

import mcrisk
from mcrisk.formats.catalogues.reader import read_catalogue
from mcrisk.formats.text import collecting

BOX = {
    "name": "box",
    "polygon": [[0, 0], [1, 0], [1, 1], [0, 1]],
    "rate": 1,
    "b": 1,
    "m_min": 3,
    "m_max": 10,
    "depth": 5,
}


def read(text):
    Path("c.csv").write_text(text, "utf-8")
    with collecting() as remarks:
        return read_catalogue(Path("c.csv")), " ".join(remarks.notices)


@pytest.mark.parametrize("name", ["catalogue-quakeml.xml", "catalogue-comcat.json", None])
def test_documents(name):
    knmi = '{"events": [{"date": "2012-01-13", "time": "10:00:00", "lat": "53.3", "lon": "6.7", "mag": "1.5"}]}'
    found = read_catalogue(SAMPLES / name) if name else read(knmi)[0]
    assert (str(*found.days), *found.lon, *found.lat, *found.magnitudes) == ("2012-01-13", 6.7, 53.3, 1.5)


@pytest.mark.parametrize(
    "cells",
    [
        "23 Mar 2010",
        "23-mrt-2010 10:00",
        "March 23, 2010",
        "Tue 23rd March 2010",
        "2010-Mar-23",
        "40260",
        "40260.75",
        "2010.223",
    ],
)
def test_spellings_of_a_date(cells):
    assert str(*read(f"date;lon;lat;mag\n{cells};6.7;53.3;1.5")[0].days) == "2010-03-23"


@pytest.mark.parametrize("cells", ["2010,3,23", "2010,March,23", "2010.0,3.0,23.0"])
def test_year_month_and_day(cells):
    assert str(*read(f"Year,Mo,Da,lon,lat,Mw\n{cells},6.7,53.3,1.5")[0].days) == "2010-03-23"


@pytest.mark.parametrize("cells", ["100323", "23-03-10", "2010", "Smarch 23 2010"])
def test_a_date_is_not_guessed(cells):
    with pytest.raises(mcrisk.InputError, match="write dates as"):
        read(f"date,lon,lat,mag\n{cells},6.7,53.3,1.5")


@pytest.mark.parametrize(
    ("kinds", "kept", "said"),
    [
        (["earthquake", "Induced or triggered event", "fluid injection", "", "not reported"], 5, ""),
        (["earthquake", "ice quake", "qb", "rock burst", "something new"], 1, "something new: 1"),
        (["ML", "Mw", "explosion"], 2, "ml, mw are no known types of event"),
    ],
)
def test_only_earthquakes_count(kinds, kept, said):
    found, notices = read("date,lon,lat,mag,type\n" + "".join(f"2010-01-13,6,53,2,{kind}\n" for kind in kinds))
    assert len(found.days) == kept and said in notices and bool(said) == bool(notices)


def test_repeated_events_mixed_scales_and_other_columns():
    found, notices = read(
        "id,date,lon,lat,mag,magType,mainshock\na,2010-01-13,6,53,2,ML,1\na,2010-01-13,6.1,53,2.2,ML,1\n"
        "a,2011-01-13,6,53,3,Mw,0"
    )
    assert found.magnitudes.tolist() == [2, 3]
    assert all(part in notices for part in ("1 row repeating", "mixes magnitude scales", "mainshock were not used"))


def fit(step, completeness, offset=0.0, zones=(BOX,), **options):
    """2,000 events at the quantiles of b = 1, from the lower edge of the bin at 3 + offset."""
    exact = -np.log10((np.arange(2000) + 0.5) / 2000)
    magnitudes = 3 + offset + np.floor(exact / step) * step
    rows = (f"{2001 + i % 10}-{1 + i // 10 % 12:02}-15,0.5,0.5,{m:.4f}" for i, m in enumerate(magnitudes))
    Path("c.csv").write_text("\n".join(["date,lon,lat,mag", *rows]))
    scenario = on_zone(zones=list(zones))
    return mcrisk.fit_catalogue("c.csv", scenario, completeness=completeness, start=2001, end=2010, **options)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("step", "completeness", "options", "m_min"),
    [
        (1.0, 3, {}, 2.5),
        (0.5, 3, {}, 2.75),
        (0.25, 2.9, {}, 2.875),
        (0.2, 3, {"offset": 0.1}, 3.0),
        (0.1, 3, {"offset": 0.05}, 3.0),
        (0.1, 2.95, {"bin_width": 0.1}, 2.95),
        (0.1, 3, {"bin_width": 0.2}, 2.95),
        (0.01, 3, {}, 2.995),
    ],
)
def test_any_rounding_gives_the_same_law(step, completeness, options, m_min):
    found = fit(step, completeness, **options)
    (zone,) = found.zones
    assert (zone.b, zone.rate, zone.m_min) == (approx(1, abs=0.005), 200, m_min) and not found.notices
    assert found.read == (
        f"c.csv: 2,000 events kept, in magnitude steps of {options.get('bin_width', step):g}; left out: none.",
    )


def test_magnitudes_that_miss_the_law_get_a_notice():
    assert "seem to be rounded to 0.5" in fit(0.5, 3, bin_width=0.1).notices[0]
    assert "do not follow the fitted law" in fit(0.1, 2.5).notices[0]


def test_steps_of_an_odd_size_are_found():
    found = fit(math.pi / 10, 3)
    assert (found.bin_width, found.zones[0].b) == (approx(math.pi / 10, rel=1e-3), approx(1, abs=0.005))


def test_an_event_counts_in_one_zone():
    around = BOX | {"name": "around", "polygon": [[-1, -1], [2, -1], [2, 2], [-1, 2]]}
    for zones in ([around, BOX], [BOX, around]):
        found = fit(0.1, 3, zones=zones)
        assert [(zone.name, zone.events) for zone in found.zones] == [("box", 2000)]
        assert "around shares 2,000 events" in found.notices[0]


def test_json_that_is_not_as_published():
    text = (SAMPLES / "catalogue-comcat.json").read_text()
    assert "may be seconds" in read(re.sub(r"(\d{10})\d{3}", r"\1", text))[1]
    with pytest.raises(mcrisk.InputError, match="is not readable JSON"):
        read(f"// exported today\n{text}")

"""Placeholders, summary rows and fractiles in tables are not read as ordinary data."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import on_curve

import mcrisk
from mcrisk.core.notices import summarise_reservations
from mcrisk.formats.tables.headings import is_headed_percent
from mcrisk.formats.tables.table import read_table
from mcrisk.formats.text import collecting

RESPONSES = "im (g),drift\n" + "".join(f"{im},{im * k / 100}\n" for im in (1, 2) for k in (0.8, 0.9, 1.1, 1.3))
CAPACITIES = "record,Sa at collapse (g)\na,1\nb,2\nc,4\nd,2\n"


def write(text):
    Path("t.csv").write_text(text)
    return "t.csv"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        *((f"{RESPONSES}2,{value}\n", 10) for value in ("999", "99.9", "1e30", "3.7e4", "1")),
        (f"{CAPACITIES}e,999\n", 6),
        ("Sa=1 g,a,b,c,d\nIDR1,0.01,0.02,0.03,0.01\nIDR2,0.01,999,0.02,0.015\n", 3),
    ],
)
def test_a_placeholder_or_a_diverged_run_is_refused_by_its_line(text, line):
    with pytest.raises(mcrisk.InputError, match=f"line {line}: .*placeholder"):
        mcrisk.fit_stripes(write(text), thresholds={"limit": 0.02})


def test_a_doubtful_response_gets_a_reservation_and_a_tiny_one_does_not():
    def reservations(value):
        return summarise_reservations(
            mcrisk.fit_stripes(write(f"{RESPONSES}2,{value}\n"), thresholds={"a": 0.02}).notices
        )

    assert "line 10" in reservations(0.3)[0] and not reservations(1e-9)


@pytest.mark.parametrize("label", ["Median", "Std dev", "St. Dev.", "geometric mean", "theta", "β", "84th percentile"])
def test_a_summary_row_is_no_record(label):
    fit = mcrisk.fit_stripes(write(f"{CAPACITIES}{label},0.4\n"))
    assert fit.curves[0].median == approx(2, rel=1e-3) and "line 6" in fit.notices[0]


def test_a_summary_column_of_a_stripe_is_no_record():
    assert "3 records" in mcrisk.fit_stripes(write("Sa=1 g,a,b,c,Mean\nIDR,1,2,3,2\n"), thresholds={"a": 2}).read[0]


def test_summary_rows_of_other_tables_get_a_notice():
    with collecting() as remarks:
        read_table(Path(write("id,people\na,1\nb,2\nc,9\nMedian,2\nStd dev,4.359\n")), ["people"])
    assert ["line 5" in remarks.notices[0], "line 6" in remarks.notices[1]] == [True, True]


def test_a_percent_sign_after_a_number_is_no_unit():
    assert not any(map(is_headed_percent, ["16%", "upper 95%", "97.5 %", "84th percentile", "drift > 2%"]))
    assert all(map(is_headed_percent, ["collapse (%)", "DS1%", "DS 1 %", "84% (%)", "percent collapsed"]))


@pytest.mark.parametrize("header", ["collapse,lower 95%,upper 95%", "mean,16%,84%", "collapse,lower,upper"])
def test_bounds_of_a_fragility_are_used_only_by_name(header):
    file = write(f"PGA (g),{header}\n0.5,0.1,0.05,0.2\n2,0.9,0.8,0.95\n")

    def probabilities(**keys):
        scenario = {"hazard": {"imt": "PGA", "curve": on_curve(None).hazard.curve}, "building": {"file": file, **keys}}
        return np.array(mcrisk.load(scenario).building.probabilities)

    assert probabilities() == approx([0.1, 0.9])
    assert probabilities(limit_state=header.split(",")[2]) == approx([0.2, 0.95])


@pytest.mark.parametrize(
    ("title", "is_quantile"),
    [("84th percentile hazard curve", True), ("Median hazard", True), ("Fractile 0.16", True), ("Mean hazard", False)],
)
def test_a_quantile_in_the_title_of_a_hazard_curve_gets_a_notice(title, is_quantile):
    file = write(f"{title}\nPGA (g),annual rate\n0.1,0.02\n1,0.0001\n")
    notices = mcrisk.load({"hazard": {"curve": {"file": file}}})._notices
    assert any("need not be the mean" in notice for notice in notices) == is_quantile

"""What surrounds the data of a table: a row of units, Markdown, and columns of labels."""

from pathlib import Path

import pytest
from pytest import approx

import mcrisk
from mcrisk.formats.cases import read_cases
from mcrisk.formats.tables.table import read_table

POINTS = "0.19,100\n0.41,475\n0.64,2475\n"


def collapse_rate(text):
    Path("c.csv").write_text(text, "utf-8")
    hazard = {"imt": "SA(0.5)", "curve": {"file": "c.csv"}}
    scenario = mcrisk.load({"hazard": hazard, "building": {"median": 2, "dispersion": 0.6}})
    return mcrisk.integrate(scenario).collapse_rate


@pytest.mark.parametrize(
    "text",
    [
        "SA(0.5),return period\ng,years\n" + POINTS,
        "Sa(T=0.5 s),return period (yr)\n[g],[years]\n" + POINTS,
        "Sa(T1),return period\n(g),-\n" + POINTS,
        "SA(0.5),return period\n0.19 g,100\n0.41 g,475\n0.64 g,2475\n",
        "SA(0.5),annual rate (per year)\ncm/s/s,1/yr\n186.326,0.01\n402.073,0.00210526\n627.626,0.00040404\n",
        "name,SA(0.5),return period\nUnits:,g,years\na,0.19,100\nb,0.41,475\nc,0.64,2475\n",
    ],
)
def test_under_a_heading_with_a_period(text):
    assert collapse_rate(text) == approx(6.013e-5, rel=1e-3)


def test_under_the_heading_of_stripes():
    Path("s.csv").write_text("SA(1.0),n_records,n_collapses\nm/s2,-,-\n4.903325,20,5\n19.6133,20,15\n")
    fit = mcrisk.fit_stripes("s.csv")
    assert (fit.imt, fit.curves[0].median) == ("SA(1.0)", approx(1.0))  # by symmetry about 1 g


@pytest.mark.parametrize(("length", "force"), [("mm", "kN"), ("in", "kips"), ("cm", "daN"), ("m", "tonf")])
def test_lengths_and_forces(length, force):
    Path("p.csv").write_text(f"case,step,u,V\nText,Unitless,{length},{force}\npush,0,0,0\npush,1,2,3\n")
    table = read_table(Path("p.csv"), ["u"])
    assert (table.header, len(table.rows)) == (["case", "step", f"u ({length})", f"V ({force})"], 2)


def test_a_case_that_is_named_like_a_unit_stays():
    Path("c.csv").write_text("name,building.median\nN,\nS,2\n")
    assert read_cases(Path("c.csv")) == [{"name": "N"}, {"name": "S", "building.median": 2}]


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nname,building.median\na,1\nb,2\n```\n",
        "Try these:\n~~~\nname;building.median\na;1\nb;2\n~~~\nGood luck!\n",
        "name,building.median\na,1\nb,2\n```",
        "```\n| name | building.median |\n|:---|---:|\n| a | 1 |\n| b | 2 |\n```\n",
    ],
)
def test_markdown_around_a_table_adds_no_case(text):
    Path("c.csv").write_text(text)
    assert read_cases(Path("c.csv")) == [{"name": "a", "building.median": 1}, {"name": "b", "building.median": 2}]


@pytest.mark.parametrize("heading", ["agg", "fractile"])
def test_a_column_that_names_the_mean_and_the_fractiles(heading):
    rows = ["0.1,PGA,-40,175,400,0.005,0.0004,0.00001", "mean,PGA,-40,175,400,0.01,0.001,0.00004"]
    Path("c.csv").write_text("\n".join([f"{heading},imt,lat,lon,vs30,poe-0.1,poe-0.3,poe-1", *rows]))
    hazard = {"imt": "PGA", "curve": {"file": "c.csv", "investigation_time": 1}}
    scenario = mcrisk.load({"hazard": hazard, "building": {"median": 0.8, "dispersion": 0.5}})
    assert mcrisk.integrate(scenario).collapse_rate == approx(1.704e-4, rel=1e-3)


def test_a_key_that_a_batch_cannot_vary_is_refused_by_name():
    Path("rules.csv").write_text("name,rule.return_period\nA,2475\n")
    with pytest.raises(mcrisk.InputError, match=r"rule\.return_period: cannot be varied"):
        mcrisk.batch("groningen", "out", cases="rules.csv")

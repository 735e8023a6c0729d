"""Inputs that are easily misread, each through its command."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, DATA, cli, cli_json, needs_data

from mcrisk.formats.catalogues.reader import read_catalogue

RUN = ["run", "case.toml", "--precision", 0.02]
STOCK = ["stock", "case.toml", "--precision", 0.1]
FIT = ["fit", "catalogue", "events.csv", "--scenario", "zone.toml", "--completeness"]


def enter(case):
    shutil.copytree(CASES / case, ".", dirs_exist_ok=True)


def answer(case, *arguments):
    enter(case)
    return cli_json(*arguments)


def refusal(case, *arguments):
    enter(case)
    return cli(*arguments, status=2).stderr


@pytest.mark.medium
@pytest.mark.parametrize("case", ["exposure-column-mapped-twice", "exposure-average-occupants", "exposure-csv-alone"])
def test_the_people_of_an_exposure_model(case):
    found = answer(case, *STOCK)
    assert "300 people" in found["read"][-1] and found["meets_group_criterion"] is False
    assert found["expected_deaths"]["analytic"] == approx(0.864, rel=2e-3)


@pytest.mark.medium
def test_the_buildings_of_an_exposure_model():
    assert answer("exposure-value-number", *STOCK)["buildings"] == 100


@pytest.mark.parametrize(("case", "rate"), [("table-held-to-zero", 2.71e-3), ("geojson-edges", 7.29e-5)])
def test_collapse_rate(case, rate):
    found = answer(case, *RUN)
    assert found["collapse_rate"]["analytic"] == approx(rate, rel=3e-3) and found["agrees"]


@pytest.mark.medium
@needs_data
def test_v7_along_the_strike():
    found = answer("v7-along-strike", *RUN, "--set", f"hazard.tables={(DATA / 'groningen/tables').as_posix()}")
    assert found["collapse_rate"]["analytic"] == approx(1.96e-5, rel=0.01) and found["agrees"]


def test_a_curve_of_another_measure():
    assert "holds PGA, not SA(2.0)" in refusal("imt-column-ignored", *RUN)


def test_a_source_that_is_not_poissonian():
    assert "NegativeBinomialTOM" in refusal("non-poisson-source", "hazard", "case.toml", "--levels", 0.05)


@pytest.mark.parametrize(
    ("case", "options", "b", "m_min"),
    [
        ("event-types", [3], 1, 2.95),
        ("coarse-rounding", [3], 1.003, 2.75),
        ("completeness-on-bin-edge", [2.95, "--bin-width", 0.1], 1, 2.95),
        ("catalogue-year-month-day", [3], 1, 2.95),
    ],
)
def test_law_of_a_catalogue(case, options, b, m_min):
    (zone,) = answer(case, *FIT, *options)["zones"]
    assert (zone["rate"], zone["b"], zone["m_min"]) == approx((10, b, m_min), rel=1e-3)


def test_overlapping_zones():
    assert sum(zone["events"] for zone in answer("overlapping-zones", *FIT, 3)["zones"]) == 100


def test_a_catalogue_as_json():
    assert answer("json-or-xml-as-table", *FIT[:2], "events.json", *FIT[3:], 3)["zones"][0]["events"] == 12


@pytest.mark.parametrize("name", ["date-month-name.csv", "date-serial.csv"])
def test_dates(name):
    days = read_catalogue(CASES / "date-spellings" / name).days
    assert list(map(str, days)) == ["2010-01-23", "2010-02-08", "2010-04-24"]


@pytest.mark.medium
def test_a_row_of_totals():
    found = answer("total-row", "batch", "case.toml", "--cases", "cases.csv", "--out", "out")
    assert found["cases"] == 2 and "Total" in found["notices"][0]
    changes = [
        "stock.file=buildings.csv",
        "typologies={brick={median=2,dispersion=0.6},barn={median=1,dispersion=0.6}}",
    ]
    found = cli_json("stock", "town", *(f"--set={change}" for change in changes), "--precision", 0.1)
    assert found["buildings"] == 15 and "Total" in found["notices"][0]


def test_a_section_that_is_not_used():
    found = answer("sweep-ignored", "calibrate", "case.toml", "--solve", "return-period", "--precision", 0.05)
    assert any("[sweep]" in notice for notice in found["notices"])


def test_a_deep_source():
    assert "100% of the collapse rate comes from events outside the range" in answer("deep-source", *RUN)["notices"][0]


def test_a_curve_that_starts_at_level_zero():
    found = answer("curve-level-zero", "hazard", "case.toml", "--levels", 0.5)
    assert found["rates"][0]["analytic"] == approx(-np.log1p(-0.01) / 50)


@pytest.mark.parametrize("name", ["units_in_cells.csv", "units_row.csv"])
def test_units_in_the_rows(name):
    enter("units-in-rows")
    Path("case.toml").write_text(f'hazard.curve.file = "{name}"')
    assert cli_json("hazard", "case.toml", "--levels", 0.33)["rates"][0]["analytic"] == approx(1 / 2475)


def test_a_repeated_source_id():
    assert len(answer("source-id-repeated", *RUN)["scenario"]["hazard"]["zones"]) == 2

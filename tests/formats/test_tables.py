"""The one table reader: a file as people really save it gives what the clean one gives."""

import gzip
import re
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mcrisk
from mcrisk.formats import text
from mcrisk.formats.cases import read_cases
from mcrisk.formats.sites import read_sites
from mcrisk.formats.tables import raw
from mcrisk.formats.tables.numerals import parse_number
from mcrisk.hazard.curves.given_curve import usable_points

CLEAN = "PGA (g),annual rate,note\n0.1,0.01,café\n0.25,0.00125,b\n1.5,2e-6,c\n"


def curve(content, name="c.csv", **keys):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    found = mcrisk.load({"hazard": {"curve": {"file": name, **keys}}}).hazard.curve
    return usable_points(found)


def assert_clean(found):
    assert (found[0].tolist(), found[1].tolist()) == (approx([0.1, 0.25, 1.5]), approx([0.01, 0.00125, 2e-6]))


def decimal_commas(delimiter):
    return CLEAN.replace(",", delimiter).replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("café", "Землетрясение").encode("cp1251"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ", "   ")),
        decimal_commas(";"),
        decimal_commas("\t"),
        "sep=;\n" + decimal_commas(";"),
        re.sub(r"[^;\n]+", r'"\g<0>"', decimal_commas(";")).replace(";", ","),
        "Hazard at Loppersum, 2020\nmade by: us\n\n" + CLEAN,
        "Hazard; Loppersum, 2020, final\n" + decimal_commas(";"),
        "# a comment\n" + CLEAN + "# the end\n",
        CLEAN.upper(),
        "PGA,Return period\n[m/s2],years\n0.980665,100\n2.4516625,800\n14.709975,500000",
        "PGA (g),Return period (yr)\ng,-\n0.1,100\n0.25,800\n1.5,500000",
        "PGA,Return period\n0.1 g,100 years\n0.25g,800 yr\n1.5 g,500000 years",
        "PGA (g);annual rate\n0,1 g;0,01\n0,25;0,00125\n1,5;2e-6",
        CLEAN + "Total,0.011252\n",
        CLEAN + ",0.011252,Totaal:\n",
        "note,Annual  Rate,pga [g]\nc,2e-6,1.5\na,0.01,0.1\nb,0.00125,0.25",
        "PGA [m/s2],Return period [yr]\n0.980665,100\n2.4516625,800\n14.709975,500000",
        'PGA (cm/s²),Return period\n98.0665,100\n245.16625,800\n1470.9975,"500,000"',
        "Sa (%g);Return period (years)\n10,0;100\n25;800\n150;500.000",
        "PGA (g),PoE in 50 years (%)\n0.1,39.346934\n0.25,6.0586937\n1.5,0.0099995",
        "PGA (g),annual probability\n0.1,0.99501663%\n0.25,0.12492191%\n1.5,0.00019999980%",
    ],
)
def test_as_people_save_it(content):
    assert_clean(curve(content))


def test_without_a_header():
    for content in ("0.1 0.01\n0.25 0.00125\n1.5 2e-6", "0,1 0,01\n0,25 0,00125\n1,5 2e-6"):
        assert_clean(curve(content, unit="g", quantity="rates"))


def test_spreadsheet_error_is_neither_a_gap_nor_a_comment():
    book = openpyxl.Workbook()
    for row in [["PGA (g)", "annual rate"], [0.1, 0.01], ["#DIV/0!", "#DIV/0!"], [1.5, 2e-6]]:
        book.active.append(row)
    book.save("a.xlsx")
    with pytest.raises(mcrisk.InputError, match="line 3, column 'annual rate': '#DIV/0!' is not a number"):
        curve(Path("a.xlsx").read_bytes(), "c.xlsx")


def test_workbook():
    book = openpyxl.Workbook()
    for row in [
        ["A title"],
        [],
        [None, "PGA (g)", "annual rate"],
        [None, 0.1, 0.01],
        [None, "0.25", 0.00125],
        [None, 1.5, 2e-6],
    ]:
        book.active.append(row)
    book.create_sheet("empty")
    book.create_sheet("Read me", 0).append(["A curve, made up."])
    book.save("a.xlsx")
    assert_clean(curve(Path("a.xlsx").read_bytes(), "c.xlsx"))
    book.create_sheet("more").append([1, 2])
    book.save("a.xlsx")
    with pytest.raises(mcrisk.InputError, match="choose one with 'sheet'"):
        curve(Path("a.xlsx").read_bytes(), "c.xlsx")
    assert_clean(curve(Path("a.xlsx").read_bytes(), "c.xlsx", sheet="Sheet"))


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (CLEAN.replace(" (g)", ""), {}, "column 'PGA': does not give its unit; set unit"),
        (CLEAN.replace("(g)", "(ft/s2)"), {}, "its unit must be g, m/s2 or cm/s2"),
        (CLEAN, {"unit": "m/s2"}, "is in g, but 'unit' says m/s2"),
        (CLEAN, {"quantity": "poes"}, "has quantity rates, but the scenario says poes"),
        (CLEAN.replace("annual rate", "rate (1/month)"), {}, "must be in years"),
        (CLEAN.replace("annual rate", "probability"), {}, "set investigation_time"),
        ("0.1 0.01\n0.25 0.00125", {"unit": "g"}, "does not say whether it holds rates or probabilities"),
        (
            "PGA (g);Return period\n1;475\n2;2.475",
            {},
            "line 3, column 'Return period': '2.475' can be 2.475 or 2475; set 'decimal'",
        ),
        (CLEAN.replace("0.25", "0,25"), {}, "line 3: has 4 cells under 3 headings"),
        (CLEAN.replace("0.25", ""), {}, "line 3, column 'PGA (g)': is empty"),
        (CLEAN.replace("0.25", "nan"), {}, "'nan' is not a number"),
        (CLEAN.replace("café", '"café'), {}, "quotation marks"),
        ("PGA (g),annual rate\nm/s2,-\n1,0.01\n2,0.001", {}, "is headed g, but below that says m/s2"),
        ("PGA (g),annual rate\n1 m/s2,0.01\n0.2 g,0.001", {}, "'1 m/s2' is not a number"),
        ("a,b\n1,2\n", {}, "has no header with the columns"),
        ("", {}, "is empty"),
        (b"\x89PNG\0\0\1\2 some more bytes of an image", {}, "is a PNG image"),
        (b"\x01\x02\0\0\1\2 some more bytes of a program", {}, "is not a text file"),
        (b"%PDF-1.7", {}, "is a PDF"),
        (b"\x89HDF\r\n", {}, "is an HDF5"),
        (gzip.compress(CLEAN.encode(), mtime=0), {}, "is a gzip archive"),
        ("<!DOCTYPE html><html>Not found</html>", {}, "is a web page"),
        (b"PK\x03\x04 broken", {}, "not a readable spreadsheet"),
    ],
)
def test_refused_with_the_cause(content, keys, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)) as error:
        curve(content, **keys)
    assert error.value.file == "c.csv"


def test_the_key_settles_it():
    assert curve("PGA (g);Return period\n1;475\n2;2.475", decimal=",")[1] == approx([1 / 475, 1 / 2475])


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.6e}", "{:,.4f}"]), st.sampled_from(".,"))
def test_numbers_come_back(value, layout, mark):
    written = layout.format(value)
    assert parse_number(written if mark == "." else written.translate({46: 44, 44: 46}), mark) == float(
        written.replace(",", "")
    )


def test_limits():
    with Path("big.csv").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(mcrisk.InputError, match="limit of 200 MB"):
        raw.read_raw(Path("big.csv"))
    with pytest.raises(mcrisk.InputError, match="limit of 2,000,000 rows"):
        curve("a\n" * (raw.MAX_ROWS + 1))
    with pytest.raises(mcrisk.InputError, match="10,000 columns"):
        curve("a," * 10_001)
    with pytest.raises(mcrisk.InputError, match="20000"):
        mcrisk.Zone(name="z", polygon=[(0, 0)] * 20_001)
    for depth in (21, 5000):
        Path("deep.toml").write_text(f"a = {'[' * depth}1{']' * depth}")
        with pytest.raises(mcrisk.InputError, match="nests deeper"):
            mcrisk.load("deep.toml")


@settings(max_examples=100)
@given(st.binary(max_size=60) | st.text(',;\t"\n 01.e-#PGA(g)rate', max_size=60).map(str.encode))
def test_any_bytes_give_a_grid_or_an_input_error(data):
    Path("any.csv").write_bytes(data)
    try:
        assert all(cells for _, cells in raw.read_raw(Path("any.csv")).rows)
    except mcrisk.InputError as error:
        assert error.file == "any.csv"


@pytest.mark.parametrize(
    ("last", "cases", "notice"),
    [
        ("Total,1.0,2.7", 2, "line 4 ('Total') is a row of totals"),
        ("Total of both,1.0,2.7", 2, "is a row of totals"),
        (",1.0,2.7", 2, "line 4 is a row of totals"),
        ("Subtotal,1.0,2.7\nshed,0.5,1\nSubtotal,0.5,1\nGrand total,1.5,3.7", 3, "line 7 ('Grand total')"),
        ("Total,0.7,0.9", 3, "may be a total"),
        ("Average,0.5,1.35", 3, "may be a total or a mean"),
        ("total collapse,0.7,0.9", 3, ""),
    ],
)
def test_totals_are_no_cases(last, cases, notice):
    Path("c.csv").write_text(f"name,building.dispersion,building.median\nhouse,0.6,1.2\nbarn,0.4,1.5\n{last}\n")
    with text.collecting() as remarks:
        assert len(read_cases(Path("c.csv"))) == cases
    assert notice in " ".join(remarks.notices) and bool(notice) == bool(remarks.notices)


def test_units_in_headings_count_and_other_columns_are_reported():
    Path("s.csv").write_text("name,lon (°W),lat (deg),vs30 (ft/s),z1pt0,notes\na,118,34,1000,250,b\n", "utf-8")
    with text.collecting() as remarks:
        found = read_sites(Path("s.csv"))
    assert (found["lon"][0], found["vs30"][0]) == approx((-118, 304.8))
    assert remarks.notices == ["s.csv: the columns z1pt0 were not used."]


def test_units_beside_the_keys_of_cases():
    Path("c.csv").write_text("name,building.median,building.design.return_period (yr)\n475 yr,1 g,475\n975 yr,2 g,975")
    assert read_cases(Path("c.csv"))[0] == {
        "name": "475 yr",
        "building.median": 1,
        "building.design.return_period": 475,
    }


def test_a_row_of_dashes_under_the_header():
    Path("c.csv").write_text("name,building.dispersion\n,-\none,0.4\n")
    assert read_cases(Path("c.csv")) == [{"name": "one", "building.dispersion": 0.4}]

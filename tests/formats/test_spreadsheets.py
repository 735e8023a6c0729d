"""Cells that are percentages, merged, in error or without a stored value, in each format of spreadsheet."""

import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import CASES

import mcrisk
from mcrisk.formats.buildings.stock import Stock
from mcrisk.formats.cases import read_cases
from mcrisk.formats.sites import read_sites
from mcrisk.formats.tables.cells import Percentage
from mcrisk.formats.tables.numerals import parse_number
from mcrisk.formats.tables.sheets.details import format_address, parse_address
from mcrisk.formats.text import collecting

XLS = CASES / "sheet-xls/book.xls"
CURVE = [["PGA (g)", "poe in 50 years (%)"], [0.19, 0.3935], [0.41, 0.1], [0.64, 0.02], [0.9, 0.005]]
KEYS = ["name", "building.median", "building.dispersion"]
UNMERGED = [KEYS, ["a", 1.2, 0.5], ["b", None, 0.6], ["c", None, 0.7]]


def xlsx(rows, formats=None, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells, code in (formats or {}).items():
        for (cell,) in book.active[cells]:
            cell.number_format = code
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("book.xlsx")
    return Path("book.xlsx")


def ods(rows, **attributes):
    """Write the rows, with further attributes for the cells that are named by their address."""

    def cell(value, address):
        kind = "string" if isinstance(value, str) else "float"
        usual = "" if value is None else f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind == "float")
        text = "" if value is None else f"<text:p>{value}</text:p>"
        return f"<table:table-cell {attributes.get(address, usual)}>{text}</table:table-cell>"

    cells = ("".join(cell(value, format_address((i, j))) for j, value in enumerate(row)) for i, row in enumerate(rows))
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    with zipfile.ZipFile(CASES / "sheet-error-cell/cases.ods") as model, zipfile.ZipFile("book.ods", "w") as book:
        for name in model.namelist():
            content = model.read(name).decode()
            if name == "content.xml":
                content = (
                    content[: content.index("<table:table-row>")] + table + content[content.index("</table:table>") :]
                )
            book.writestr(name, content)
    return Path("book.ods")


def xlsb(rows, percent_column=None, merged=None):
    """Write the records of [MS-XLSB] that a sheet needs. The value ... stands for a formula that gives #DIV/0!."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        for j, value in enumerate(row):
            place = struct.pack("<2I", j, j == percent_column)
            if value is ...:
                sheet += record(11, place + b"\x07" + bytes(10))
            elif value is not None:
                sheet += (
                    record(6, place + wide(value))
                    if isinstance(value, str)
                    else record(5, place + struct.pack("<d", value))
                )
    sheet += record(146) + (record(176, struct.pack("<4I", *merged)) if merged else b"") + record(130)
    styles = (record(47, struct.pack("<2H12x", 0, code)) for code in (0, 10))
    with zipfile.ZipFile("book.xlsb", "w") as book:
        book.writestr("xl/worksheets/sheet1.bin", sheet)
        book.writestr("xl/styles.bin", record(617, struct.pack("<I", 2)) + b"".join(styles))
        book.writestr("xl/workbook.bin", record(156, bytes(8) + wide("rId1") + wide("S")) + record(144) + record(132))
        relation = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
        book.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{relation}</Relationships>")
        book.writestr("_rels/.rels", '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>')  # fmt: skip # noqa: E501
    return Path("book.xlsb")


def risk_on(path, **keys):
    hazard = {"imt": "PGA", "curve": {"file": str(path), **keys}}
    return mcrisk.integrate(
        mcrisk.load({"hazard": hazard, "building": {"median": 1.2, "dispersion": 0.6}})
    ).individual_risk


def test_percentages_are_divided_once():
    expected = risk_on(CASES / "sheet-percent-twice/right.csv")
    assert expected == approx(3.54e-5, rel=2e-3)
    typed = {f"B{i + 1}": f'office:value-type="percentage" office:value="{CURVE[i][1]}"' for i in range(1, 5)}
    whole = [CURVE[0], *([level, 100 * poe] for level, poe in CURVE[1:])]
    assert risk_on(CASES / "sheet-percent-twice/curve.xlsx") == approx(expected)
    assert risk_on(XLS, sheet="curve") == approx(expected)
    assert risk_on(ods(CURVE, **typed)) == approx(expected)
    assert risk_on(xlsb(CURVE, percent_column=1)) == approx(expected)
    assert risk_on(xlsx(CURVE, {"B2:B5": "[Red]#,##0.0 %;-0%"})) == approx(expected)
    assert risk_on(xlsx(whole, {"B2:B5": '0.00"%"'})) == approx(expected)  # which only appends the sign
    assert risk_on(xlsx(whole, {"B2:B5": "0.00_%"})) == approx(expected)  # which only leaves room for it


def test_presence_as_a_percentage():
    rows = [
        ["id", "lon", "lat", "typology", "occupants", "presence (%)"],
        ["a", 0, 0, "A", 2, 0.4],
        ["b", 0, 0, "A", 2, 75],
    ]
    assert Stock(xlsx(rows, {"F2:F2": "0%"})).inventory.presence == approx([0.4, 0.75])
    rows[2][-1] = 0.75
    with pytest.raises(mcrisk.InputError, match=r"line 3.*'0.75' may be a percentage or a fraction"):
        Stock(xlsx(rows, {"F2:F2": "0%"}))


def test_levels_as_a_percentage_of_g():
    rows = [["PGA (%g)", CURVE[0][1]], *CURVE[1:]]
    assert risk_on(xlsx(rows, {"A2:A5": "0%", "B2:B5": "0%"})) == approx(3.54e-5, rel=2e-3)


@given(st.floats(0, 10), st.integers(0, 10**6), st.integers(0, 16383))
def test_percentages_and_addresses_come_back(fraction, row, column):
    cell = Percentage.of(fraction)
    assert parse_number(cell, ".") == fraction  # to the bit, or stored batches would get other keys
    assert parse_number(cell[:-1], ".") == approx(100 * fraction)
    assert parse_address(format_address((row, column))) == (row, column)


def test_a_merged_cell_counts_for_all_its_rows():
    folder = CASES / "sheet-merged-cell"
    expected = read_cases(folder / "right.csv")
    spanned = 'office:value-type="float" office:value="1.2" table:number-rows-spanned="3"'
    assert read_cases(folder / "cases.xlsx") == expected
    assert read_cases(XLS, sheet="merged") == expected
    assert read_cases(ods(UNMERGED, B2=spanned)) == expected
    assert read_cases(xlsb(UNMERGED, merged=(1, 3, 1, 1))) == expected
    changes = {key: value for key, value in expected[2].items() if key != "name"}
    assert mcrisk.integrate(mcrisk.load(folder / "s.toml", changes)).individual_risk == approx(1.39e-5, rel=4e-3)


def test_merging_for_the_layout_adds_nothing():
    rows = [["Cases"], ["name", None, *KEYS[1:]], [None, None, "g"], ["a", None, 0.5], [], ["b", None, 2, 0.6]]
    merged = ["A1:D1", "A2:B3", "D2:D3", "A4:B5", "C4:D5", "A6:B6"]
    expected = [dict(zip(KEYS, row, strict=True)) for row in [("a", 0.5, 0.5), ("b", 2, 0.6)]]
    assert read_cases(xlsx(rows, merged=merged)) == expected


@pytest.mark.parametrize("name", ["cases.xlsx", "placeholder.xlsx"])
def test_a_formula_without_a_value_is_refused(name):
    with pytest.raises(mcrisk.InputError, match="cell B3 has a formula without a stored result"):
        read_cases(CASES / "sheet-formula-no-value" / name)


def test_a_formula_without_a_value_in_other_formats():
    with pytest.raises(mcrisk.InputError, match="cell B3 has a formula without a stored result"):
        read_cases(ods(UNMERGED, B3='table:formula="of:=[.B2]/2"'))
    with collecting() as remarks:
        read_cases(XLS, sheet="formula")
    assert "the formulas in B3 have an empty result" in remarks.notices[0]


def test_a_stored_result_counts():
    rows = [KEYS[:2], ["as built", 2], ["half as strong", 1]]
    cases = read_cases(ods(rows, B3='table:formula="of:=[.B2]/2" office:value-type="float" office:value="1"'))
    scenario = mcrisk.load(CASES / "sheet-formula-no-value/s.toml", {"building.median": cases[1]["building.median"]})
    assert mcrisk.integrate(scenario).individual_risk == approx(2.51e-5, rel=3e-3)


def test_an_error_is_refused():
    rows = [KEYS, ["a", 1.2, 0.5], ["b", "#DIV/0!", 0.6]]
    books = [(CASES / "sheet-error-cell/cases.ods", None), (XLS, "error"), (xlsx(rows), None)]
    for path, sheet in [*books, (xlsb([*rows[:2], ["b", ..., 0.6]]), None)]:
        with pytest.raises(mcrisk.InputError, match=r"'#DIV/0!' .* an error in cell B3"):
            read_cases(path, sheet=sheet)
    Path("c.csv").write_text("name,building.median\na,#N/A\n")
    with pytest.raises(mcrisk.InputError, match=r"line 2.* error value"):
        read_cases(Path("c.csv"))


def test_a_failed_lookup_does_not_take_the_default():
    with pytest.raises(mcrisk.InputError, match="an error in cell C3"):
        read_sites(xlsx([["lon", "lat", "vs30"], [6, 53, 200], [7, 53, "#N/A"]]))


def test_remarks_and_totals_may_be_unusable():
    rows = [[*KEYS, "remarks"], ["a", 1, 0.5, "#REF!"], ["b", 2, 0.6, "=A3"], ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]]
    assert [case["name"] for case in read_cases(xlsx(rows))] == ["a", "b"]


@given(st.integers(0, 2**30), st.binary(min_size=1, max_size=4))
def test_a_damaged_sheet_is_read_or_refused(offset, damage):
    with zipfile.ZipFile(CASES / "sheet-merged-cell/cases.xlsx") as model, zipfile.ZipFile("b.xlsx", "w") as book:
        for name in model.namelist():
            content = model.read(name)
            cut = offset % len(content)
            book.writestr(name, content[:cut] + damage + content[cut:] if name.endswith("sheet1.xml") else content)
    try:
        assert read_cases(Path("b.xlsx"))
    except mcrisk.InputError as error:
        assert error.file == "b.xlsx"

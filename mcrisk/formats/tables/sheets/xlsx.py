"""The details of a sheet in an xlsx workbook (ECMA-376, SpreadsheetML)."""

import io
import posixpath
import re
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring, iterparse

from mcrisk.formats.tables.sheets.details import PercentStyle, Position, SheetDetails, parse_address, percent_styles

_HAS_DETAILS = re.compile(rb"""[<:]f[\s>/]|t=["']e["']|mergeCell""")


def read_xlsx_details(archive: ZipFile, sheet: str) -> SheetDetails:
    workbook = fromstring(read_part(archive, "xl/workbook.xml"))
    entry = next(entry for entry in workbook.iterfind("{*}sheets/{*}sheet") if entry.get("name") == sheet)
    relation = next(value for key, value in entry.items() if key.endswith("}id"))
    content = read_related_part(archive, "xl/_rels/workbook.xml.rels", relation)
    styles = _read_styles(archive)
    details = SheetDetails()
    if not styles and not _HAS_DETAILS.search(content):
        return details
    # XlsxWriter stores 0 for every formula, and asks the program that opens the file to calculate them.
    has_placeholders = any(each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind("{*}calcPr"))
    row = -1
    for _, element in iterparse(io.BytesIO(content)):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            row = int(element.get("r") or row + 2) - 1
            column = -1
            for cell in element.iterfind("{*}c"):
                column = parse_address(address)[1] if (address := cell.get("r")) else column + 1
                _add_cell(details, cell, (row, column), styles, has_placeholders)
            element.clear()
        elif tag == "mergeCell":
            first, _, last = element.get("ref").partition(":")
            details.merged.append((parse_address(first), parse_address(last or first)))
    return details


def read_part(archive: ZipFile, name: str) -> bytes:
    """Return a part of the package, or nothing if it is absent. Names of parts are not case-sensitive."""
    names = {stored.casefold().replace("\\", "/"): stored for stored in archive.namelist()}
    return archive.read(names[name.casefold()]) if name.casefold() in names else b""


def read_related_part(archive: ZipFile, relations: str, relation: str) -> bytes:
    targets = {entry.get("Id"): entry.get("Target", "") for entry in fromstring(read_part(archive, relations))}
    name = posixpath.normpath(posixpath.join("/xl", targets[relation]))
    return read_part(archive, name.lstrip("/")) or read_part(archive, targets[relation])


def _read_styles(archive: ZipFile) -> dict[int, PercentStyle]:
    styles = fromstring(read_part(archive, "xl/styles.xml") or b"<none/>")
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.get("numFmtId") or 0): each.get("formatCode", "") for each in formats}
    return percent_styles(codes, [int(style.get("numFmtId") or 0) for style in styles.iterfind("{*}cellXfs/{*}xf")])


def _add_cell(
    details: SheetDetails, cell: Element, position: Position, styles: dict[int, PercentStyle], has_placeholders: bool
) -> None:
    children = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
    value, kind = children.get("v"), cell.get("t", "n")
    is_text = "is" in children or (kind == "str" and value is not None)  # which may be empty on purpose
    if kind == "e":
        details.errors[position] = value or "#ERROR!"
    elif "f" in children and not is_text and (not value or (has_placeholders and value == "0" and kind == "n")):
        details.uncalculated.append(position)
    elif value and (style := styles.get(int(cell.get("s") or 0))):
        details.percentages[position] = style

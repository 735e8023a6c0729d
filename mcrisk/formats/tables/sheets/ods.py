"""The details of a sheet in an OpenDocument spreadsheet (ODF 1.2)."""

from itertools import product
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from mcrisk.formats.tables.cells import ERROR_VALUE
from mcrisk.formats.tables.sheets.details import PercentStyle, Position, SheetDetails
from mcrisk.formats.tables.sheets.xlsx import read_part

_OFFICE, _TABLE, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_ods_details(archive: ZipFile, sheet: str) -> SheetDetails:
    content = fromstring(read_part(archive, "content.xml"))
    styles = _read_styles([fromstring(read_part(archive, "styles.xml") or b"<none/>"), content])
    table = next(table for table in content.iter(f"{_TABLE}table") if table.get(f"{_TABLE}name") == sheet)
    details = SheetDetails()
    rows = range(0)
    for row in table.iter(f"{_TABLE}table-row"):
        rows = range(rows.stop, rows.stop + _count(row, "rows-repeated"))
        columns = range(0)
        for cell in row:
            columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
            # An empty cell is repeated to the end of the sheet, so only cells with content are gone through.
            if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                for position in product(rows, columns):
                    _add_cell(details, cell, position, styles)
    return details


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _read_styles(documents: list[Element]) -> dict[str | None, PercentStyle]:
    """Return the cell styles that show a percentage, by name."""
    formats: dict[str | None, PercentStyle] = {}
    styles = {}
    for document in documents:
        for each in document.iterfind(".//{*}percentage-style"):
            formats[each.get(f"{_STYLE}name")] = "scaled"
        for each in document.iterfind(".//{*}number-style"):
            if "".join(each.itertext()).strip() == "%":
                formats[each.get(f"{_STYLE}name")] = "literal"
        for style in document.iter(f"{_STYLE}style"):
            if (name := style.get(f"{_STYLE}data-style-name")) in formats:
                styles[style.get(f"{_STYLE}name")] = formats[name]
    return styles


def _add_cell(details: SheetDetails, cell: Element, position: Position, styles: dict[str | None, PercentStyle]) -> None:
    kind, has_formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula") is not None
    shown = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext()).strip()
    is_number = kind in ("float", "percentage", "currency")
    # An error is stored as an empty string or as 0, and shows only in the text, which may be in any language.
    hides_text = kind == "string" and cell.get(f"{_OFFICE}string-value") == "" and shown
    if cell.get(f"{_CALC}value-type") == "error" or (has_formula and (hides_text or ERROR_VALUE.fullmatch(shown))):
        details.errors[position] = shown or "#ERROR!"
    elif has_formula and is_number and not cell.get(f"{_OFFICE}value"):
        details.uncalculated.append(position)
    elif has_formula and kind is None:
        # LibreOffice writes a result that is empty on purpose as an empty paragraph.
        if cell.find("{*}p") is None or shown:
            details.uncalculated.append(position)
    elif style := "scaled" if kind == "percentage" else styles.get(cell.get(f"{_TABLE}style-name")):
        details.percentages[position] = style
    height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if height * width > 1:
        details.merged.append((position, (position[0] + height - 1, position[1] + width - 1)))

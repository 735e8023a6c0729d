"""The cells of a workbook's sheet as text, as a user sees them."""

import io
import struct
import zipfile
import zlib
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.formats.tables.cells import Percentage, UnusableCell, cell_text, trim
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.sheets.details import Position, SheetDetails, format_address
from mcrisk.formats.tables.sheets.ods import read_ods_details
from mcrisk.formats.tables.sheets.xls import read_xls_details
from mcrisk.formats.tables.sheets.xlsb import read_xlsb_details
from mcrisk.formats.tables.sheets.xlsx import read_xlsx_details
from mcrisk.formats.text import MAX_BYTES, note

_DETAIL_READERS = {
    "xl/workbook.xml": read_xlsx_details,
    "xl/workbook.bin": read_xlsb_details,
    "content.xml": read_ods_details,
}
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_DAMAGED_CONTENT = (CalamineError, ParseError, struct.error, LookupError, StopIteration, ValueError)

Cells = dict[int, dict[int, str]]
"""The cells that are not empty, by row and column."""


def read_sheet(data: bytes, path: Path, sheet: str | None) -> list[tuple[int, list[str]]]:
    """Return each row's number and cells, from the named sheet or from the only one that holds a table."""
    try:
        archive = _open_archive(data, path) if data.startswith(b"PK") else None
        book = CalamineWorkbook.from_filelike(_errors_as_text(archive) if archive else io.BytesIO(data))
        page = _choose_sheet(book, path, sheet)
        if page is None:
            return []
        if archive:
            read_details = next(read for part, read in _DETAIL_READERS.items() if part in archive.namelist())
            details = read_details(archive, page.name)
        else:
            details = read_xls_details(data, book.sheet_names.index(page.name))
    except InputError:
        raise
    except (*_DAMAGED_ARCHIVE, *_DAMAGED_CONTENT) as error:
        raise InputError(f"is not a readable spreadsheet ({error})", file=str(path)) from None
    cells = _read_cells(page, details)
    _fill_merged(cells, details.merged)
    if doubtful := details.maybe_uncalculated:
        note(
            f"{path.name}: the formulas in {listing(map(format_address, doubtful), 5)} have an empty result, and "
            "count as empty cells. If a script wrote the file, open it in a spreadsheet program and save it."
        )
    return [(row + 1, [cells[row].get(i, "") for i in range(max(cells[row]) + 1)]) for row in sorted(cells)]


def _open_archive(data: bytes, path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not _DETAIL_READERS.keys() & set(archive.namelist()):
        raise InputError(f"is a zip archive of {listing(archive.namelist(), 5)}; unpack it", file=str(path))
    if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {5 * MAX_BYTES // 2**20} MB", file=str(path))
    return archive


def _errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO:
    """Calamine refuses a whole sheet for one error value that it does not know."""
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            is_sheet = "worksheets/" in name and name.endswith(".xml")
            copy.writestr(name, content.replace(b' t="e"', b' t="str"') if is_sheet else content)
    changed.seek(0)
    return changed


def _choose_sheet(book: CalamineWorkbook, path: Path, sheet: str | None) -> CalamineSheet | None:
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(unknown("sheet", sheet, book.sheet_names), file=str(path))
    pages = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)]
    filled = [page for page in pages if page.height]
    filled = [page for page in filled if page.width > 1] or filled  # one column is a cover or a read-me
    if len(filled) > 1:
        names = listing(page.name for page in filled)
        raise InputError(f"has the sheets {names}; choose one with 'sheet'", file=str(path))
    return filled[0] if filled else None


def _read_cells(page: CalamineSheet, details: SheetDetails) -> Cells:
    cells: Cells = {}
    for row, values in enumerate(page.to_python(skip_empty_area=False)):
        for column, value in enumerate(values):
            if value == "" or not (text := trim(cell_text(value))):
                continue
            style = details.percentages.get((row, column))
            if style and isinstance(value, int | float) and not isinstance(value, bool):
                text = Percentage.of(float(value)) if style == "scaled" else f"{text}%"
            cells.setdefault(row, {})[column] = text
    for (row, column), error in details.errors.items():
        cells.setdefault(row, {})[column] = UnusableCell.in_error(format_address((row, column)), error)
    for row, column in details.uncalculated:
        cells.setdefault(row, {})[column] = UnusableCell.not_calculated(format_address((row, column)))
    return cells


def _fill_merged(cells: Cells, merged: list[tuple[Position, Position]]) -> None:
    """Give the value of each merged range to all its cells.

    Merging also serves the layout. So a title stays one cell, and rows and columns that are empty stay so.
    """
    titles = {row for row, texts in cells.items() if len(texts) == 1 and not any(map(is_number, texts.values()))}
    filled_columns = {column for texts in cells.values() for column in texts}
    last_row, last_column = max(cells, default=0), max(filled_columns, default=0)
    for (top, left), (bottom, right) in merged:
        if (text := cells.get(top, {}).get(left)) is None:
            continue
        rows = [row for row in range(top, min(bottom, last_row) + 1) if row in cells]
        columns = [left] if top in titles else filled_columns.intersection(range(left, min(right, last_column) + 1))
        for row, column in product(rows, columns):
            cells[row][column] = text

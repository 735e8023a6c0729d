"""The details of a sheet in Excel's binary workbook ([MS-XLSB])."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

from mcrisk.formats.tables.sheets.details import PercentStyle, SheetDetails, error_text, percent_styles
from mcrisk.formats.tables.sheets.xlsx import read_part, read_related_part

# Types of record: BrtRowHdr, BrtFmt, BrtXF, BrtBundleSh, BrtMergeCell and BrtBeginCellXFs.
_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_NUMBERS = (2, 5, 9)  # BrtCellRk, BrtCellReal and BrtFmlaNum
_ERRORS = (3, 11)  # BrtCellError and BrtFmlaError


def read_xlsb_details(archive: ZipFile, sheet: str) -> SheetDetails:
    relations = {}
    for kind, body in _records(read_part(archive, "xl/workbook.bin")):
        if kind == _SHEET and body[8:12] != b"\xff\xff\xff\xff":
            relation = _wide_string(body, 8)
            relations[_wide_string(body, 12 + 2 * len(relation))] = relation
    styles = _read_styles(archive)
    details = SheetDetails()
    row = 0
    for kind, body in _records(read_related_part(archive, "xl/_rels/workbook.bin.rels", relations[sheet])):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in _ERRORS:
            details.errors[row, int.from_bytes(body[:4], "little")] = error_text(body[8])
        elif kind in _NUMBERS and (style := styles.get(int.from_bytes(body[4:7], "little"))):
            details.percentages[row, int.from_bytes(body[:4], "little")] = style
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            details.merged.append(((top, left), (bottom, right)))
    return details


def _read_styles(archive: ZipFile) -> dict[int, PercentStyle]:
    codes, format_ids = {}, list[int]()
    for kind, body in _records(read_part(archive, "xl/styles.bin")):
        if kind == _FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _wide_string(body, 2)
        elif kind == _CELL_STYLES:
            format_ids.clear()  # the records so far were of named styles
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(body[2:4], "little"))
    return percent_styles(codes, format_ids)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset < len(data):
        kind, offset = _variable_integer(data, offset)
        size, offset = _variable_integer(data, offset)
        yield kind, data[offset : offset + size]
        offset += size


def _variable_integer(data: bytes, offset: int) -> tuple[int, int]:
    """Return a number that is stored with seven bits to a byte, and the offset after it."""
    value = 0
    for index in range(4):
        value |= (data[offset + index] & 0x7F) << 7 * index
        if data[offset + index] < 0x80:
            break
    return value, offset + index + 1


def _wide_string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + 2 * length].decode("utf-16-le", "replace")

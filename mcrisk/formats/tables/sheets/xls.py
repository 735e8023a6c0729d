"""The details of a sheet in a workbook of Excel 5 to 2003 ([MS-XLS], in a compound file of [MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from mcrisk.formats.tables.sheets.details import PercentStyle, SheetDetails, error_text, percent_styles

_BEGIN, _END, _SHEET, _FORMAT, _STYLE, _MERGED = 0x0809, 0x000A, 0x0085, 0x041E, 0x00E0, 0x00E5
_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FLAG_OR_ERROR = 0x0006, 0x0203, 0x027E, 0x00BD, 0x0205
_EXCEL_97 = b"\x00\x06"
_LAST_SECTOR = 0xFFFFFFFA  # higher numbers mark the end of a chain, or a free sector
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64  # bytes


def read_xls_details(data: bytes, sheet_number: int) -> SheetDetails:
    stream = _workbook_stream(data)
    codes, format_ids, sheet_offsets = {}, [], []
    for kind, body in _records(stream, 0):
        if kind == _SHEET:
            sheet_offsets.append(int.from_bytes(body[:4], "little"))
        elif kind == _STYLE:
            format_ids.append(int.from_bytes(body[2:4], "little"))
        elif kind == _FORMAT:
            is_unicode = stream[4:6] == _EXCEL_97
            text = body[5:] if is_unicode else body[3:]
            encoding = "utf-16-le" if is_unicode and body[4] & 1 else "latin-1"
            codes[int.from_bytes(body[:2], "little")] = text.decode(encoding, "replace")
    styles = percent_styles(codes, format_ids)
    details = SheetDetails()
    for kind, body in _records(stream, sheet_offsets[sheet_number]):
        if kind == _MERGED:
            for top, bottom, left, right in struct.iter_unpack("<4H", body[2:]):
                details.merged.append(((top, left), (bottom, right)))
        elif kind in (_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FLAG_OR_ERROR):
            _add_cells(details, kind, body, styles)
    return details


def _add_cells(details: SheetDetails, kind: int, body: bytes, styles: dict[int, PercentStyle]) -> None:
    row, column = struct.unpack_from("<2H", body)
    if kind == _FLAG_OR_ERROR:
        if body[7]:
            details.errors[row, column] = error_text(body[6])
    elif kind == _FORMULA and body[12:14] == b"\xff\xff":  # the result is no number, and its first byte says what it is
        if body[6] == 2:
            details.errors[row, column] = error_text(body[8])
        elif body[6] == 3:  # an empty text, which is also what scripts store in place of a result
            details.maybe_uncalculated.append((row, column))
    else:
        offsets = range(4, len(body) - 2, 6) if kind == _SHORT_NUMBERS else [4]
        for index, offset in enumerate(offsets):
            if style := styles.get(int.from_bytes(body[offset : offset + 2], "little")):
                details.percentages[row, column + index] = style


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the part that begins at the offset, without those of charts within it."""
    depth = 0
    while offset + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, offset)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """Return the workbook from its compound file, which stores streams as chains of sectors."""
    size = 1 << int.from_bytes(data[30:32], "little")
    sectors = data[size:]
    table_length, directory_start, _, _, small_table_start, _, more, more_count = struct.unpack_from("<8I", data, 44)
    table_sectors = list(_integers(data[76:512]))
    for _ in range(min(more_count, len(sectors) // size)):
        *listed, more = _integers(sectors[more * size : (more + 1) * size])
        table_sectors += listed
    table_sectors = table_sectors[: min(table_length, len(sectors) // size)]
    table = _integers(b"".join(sectors[number * size : (number + 1) * size] for number in table_sectors))
    entries = list(struct.iter_unpack("<64s52xII4x", _chain(sectors, size, table, directory_start)))
    streams = {name.decode("utf-16-le", "replace").partition("\0")[0].casefold(): rest for name, *rest in entries[::-1]}
    start, length = streams.get("workbook") or streams["book"]
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, table, start)[:length]
    small_sectors = _chain(sectors, size, table, entries[0][1])
    small_table = _integers(_chain(sectors, size, table, small_table_start))
    return _chain(small_sectors, _SMALL_SECTOR, small_table, start)[:length]


def _chain(sectors: bytes, size: int, table: Sequence[int], number: int) -> bytes:
    parts: list[bytes] = []
    while number <= _LAST_SECTOR and len(parts) * size < len(sectors):
        parts.append(sectors[number * size : (number + 1) * size])
        number = table[number]
    return b"".join(parts)


def _integers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)

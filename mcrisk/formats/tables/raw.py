"""A CSV, TSV, text or spreadsheet file as rows of text cells."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mcrisk.core.errors import InputError
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.signatures import kind_of, wrong_kind
from mcrisk.formats.tables.cells import cell_text, trim
from mcrisk.formats.text import MAX_BYTES, decode, note, read_bytes

MAX_ROWS = 2_000_000
MAX_COLUMNS = 10_000

Row = tuple[int, list[str]]
"""A line number and its cells, trimmed, without the empty ones at the end."""

_BARE_NUMBERS = re.compile(r"\s*([-+]?\d+([.,]\d+)?([eE][-+]?\d+)?(\s+|$)){2,}")
_MARKDOWN_FENCE = re.compile(r"^ *(?:`{3,}|~{3,})[\w ,;\t]*$", re.MULTILINE)
_MARKDOWN_RULE = re.compile(r"^ *\|? *:?-{2,}:? *(?:\| *:?-{2,}:? *)+\|? *$", re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])*)')  # a unit in brackets stays with its word


@dataclass(frozen=True)
class RawTable:
    """`delimiter` is None for a spreadsheet, whose numbers need no guessing."""

    path: Path
    rows: list[Row]
    delimiter: str | None


def read_raw(
    path: Path, sheet: str | None = None, *, wanted: str = "CSV, text or a workbook", packed: bool = False
) -> RawTable:
    """`wanted` names the formats that would do, for a file that is in none of them. With `packed`, gzip will do."""
    data = read_bytes(path)
    data = _unpacked(data, path) if packed and data.startswith(b"\x1f\x8b") else data
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from mcrisk.formats.tables.sheets.workbook import read_sheet

        delimiter, filled = None, read_sheet(data, path, sheet)
    elif kind := kind_of(data):
        raise wrong_kind(path, kind, wanted)
    else:
        text = _without_markdown(decode(data, path), path)
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; split it", file=str(path))
        hint = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
        delimiter = hint[1] if hint else _delimiter(text)
        rows = _text_rows("\n" + text[hint.end() :] if hint else text, delimiter)
        try:
            filled = [(line, cells) for line, raw in rows if (cells := _trimmed(raw))]
        except csv.Error as error:
            raise InputError(f"is not a readable table ({error}); check its quotation marks", file=str(path)) from None
    if not filled:
        raise InputError("holds no rows", file=str(path))
    if len(filled) > MAX_ROWS or max(len(cells) for _, cells in filled) > MAX_COLUMNS:
        raise InputError(f"is beyond the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns", file=str(path))
    return RawTable(path, filled, delimiter)


def _unpacked(data: bytes, path: Path) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("is a damaged archive; is it cut short?", file=str(path)) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MB", file=str(path))
    return data


def _without_markdown(text: str, path: Path) -> str:
    """Empty the lines that only lay out a table pasted from Markdown: the fences, and the rule under the header."""
    if "```" in text or "~~~" in text:
        parts = _MARKDOWN_FENCE.split(text)
        if len(parts) == 3 and parts.pop().strip():
            note(
                f"{path.name}: the text after the closing fence of its Markdown code block was left out.",
                NoticeKind.UNUSED,
            )
        text = "".join(parts)
    return _MARKDOWN_RULE.sub("", text) if "--" in text and "|" in text else text


def raw_table_of(path: Path, records: list[dict[str, Any]]) -> RawTable:
    """The records of a JSON or XML file as a table. Their numbers count as lines, and the header is line 0."""
    if not 0 < len(records) <= MAX_ROWS:
        raise InputError(f"must hold from 1 to {MAX_ROWS:,} entries, and has {len(records):,}", file=str(path))
    header = list(dict.fromkeys(key for record in records for key in record))
    if not 0 < len(header) <= MAX_COLUMNS:
        raise InputError(f"must have from 1 to {MAX_COLUMNS:,} fields, and has {len(header):,}", file=str(path))
    cells = (
        ["" if record.get(key) is None else cell_text(record[key]).strip() for key in header] for record in records
    )
    return RawTable(path, list(enumerate([header, *cells])), None)


def _trimmed(cells: list[str]) -> list[str]:
    cells = list(map(trim, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for line, words in enumerate(text.split("\n"), 1):
            # Names with a space in them can be told apart where columns are set wider than that.
            aligned = re.search(r"\S {2,}\S", words) and not any(word[:1].isdigit() for word in words.split())
            yield line, re.split(r"\s{2,}", words.strip()) if aligned else [a or b for a, b in _WORD.findall(words)]
    else:
        # Strict, or one stray quotation mark would swallow the rows after it.
        text = re.sub(f'" +(?=[{re.escape(delimiter)}\\n]|$)', '"', text)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        for cells in reader:
            yield reader.line_num, cells


def _delimiter(text: str) -> str:
    """The one that cuts most rows into equally many cells. Commas and spaces also occur inside cells, so lose ties."""
    lines = [line for line in islice(io.StringIO(text), 200) if line.strip()]

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(_trimmed(cells)) for _, cells in _text_rows("".join(lines), delimiter))
        except csv.Error:  # the sample may end inside a quoted cell
            widths = Counter(line.count(delimiter) + 1 for line in lines)
        return sum(count for width, count in widths.items() if width > 1) + max(
            (count for width, count in widths.items() if width > 1), default=0
        )

    scores = {delimiter: agreement(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    spaced = sum(bool(_BARE_NUMBERS.fullmatch(line)) for line in lines)
    are_bare_numbers = spaced > len(lines) / 2 and (best == "," or not scores[best])
    if are_bare_numbers or scores[best] < max(len(lines) / 2, 3) <= agreement(" "):
        return " "
    return best if scores[best] else ","

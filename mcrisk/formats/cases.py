"""A table of batch cases: a column for each key, a row for each case."""

import re
from pathlib import Path

from mcrisk.core.errors import counted
from mcrisk.formats.scenarios.reader import parse_value
from mcrisk.formats.tables.cells import ERROR_VALUE
from mcrisk.formats.tables.headings import simple_name, unit_of
from mcrisk.formats.tables.margins import without_unit
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import find_table, no_header
from mcrisk.formats.text import summarise

_KEY = re.compile(r"(site|hazard|building|rule|costs|uncertain|stock|typologies|map)\.\S.*|target", re.IGNORECASE)
_UNITS = {"median": "g", "mean": "g", "return_period": "y(ea)?rs?", "vs30": "m/s", "depth": "km"}
_LABELS = ("name", "case", "id")
_REMARKS = re.compile("(remark|comment|note)s?", re.IGNORECASE)


def read_cases(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> list[dict[str, object]]:
    """Each row's changes. An empty cell keeps the scenario's value, and a column 'name' labels the case."""
    raw = read_raw(path, sheet)
    table = find_table(raw, lambda cells: any(map(_KEY.fullmatch, cells)), decimal)
    table = table or no_header(raw, "named as keys, such as building.dispersion")
    keys = ["name" if simple_name(header) in _LABELS else _key(header) for header in table.header]
    cases: list[dict[str, object]] = [{} for _ in table.rows]
    for column, key in enumerate(keys):
        texts = [] if _REMARKS.fullmatch(simple_name(key)) else table.texts(column)
        if any(texts) and (keys.count(key) > 1 or not (key == "name" or _KEY.fullmatch(key))):
            raise table.error(
                "must be 'name', 'remarks' or a key such as building.dispersion, and stand once", column=column
            )
        for row, text in enumerate(texts):
            if ERROR_VALUE.fullmatch(text):  # as a spreadsheet exports it
                raise table.error(f"'{text}' is an error value of a spreadsheet; correct the cell", row, column)
            if text and key != "name" and is_number(without_unit(text, table.header[column])):
                number = table.number(text, row, column)
                cases[row][key] = int(number) if number.is_integer() and abs(number) < 1e15 else number
            elif text:
                cases[row][key] = (
                    str(text)
                    if key == "name"
                    else parse_value(text.lower() if text.lower() in ("true", "false") else text)
                )
    summarise(path, counted(len(cases), "case"))
    return cases


def _key(header: str) -> str:
    """In lower case, but for the names of list items and GMPEs. A unit stays, unless it is the key's own."""
    if (unit := unit_of(header)) and re.fullmatch(_UNITS.get(simple_name(header.rpartition(".")[2]), "-"), unit):
        header = header[: -len(unit) - 2].strip()
    parts = header.split(".")
    named = ("zones", "states", "falling_objects", "gmpe")
    return ".".join(part if i and parts[i - 1].lower() in named else part.lower() for i, part in enumerate(parts))

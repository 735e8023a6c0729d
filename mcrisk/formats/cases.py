"""A table of batch cases: a column for each key or label, a row for each case."""

import re
from collections.abc import Mapping
from pathlib import Path

from mcrisk.core.errors import InputError, counted
from mcrisk.formats.labels import explain_false_label, split_labels
from mcrisk.formats.scenarios.reader import parse_value
from mcrisk.formats.tables.cells import ERROR_VALUE
from mcrisk.formats.tables.headings import simple_name, unit_of
from mcrisk.formats.tables.margins import without_unit
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import summarise
from mcrisk.scenario.scenario import Scenario

TYPOLOGY = "typology"

_KEY = re.compile(r"(site|hazard|building|rule|costs|uncertain|stock|typologies|map)\.\S.*|target", re.IGNORECASE)
_UNITS = {"median": "g", "mean": "g", "return_period": "y(ea)?rs?", "vs30": "m/s", "depth": "km"}
_NAMES = ("name", "case", "id")  # in order of preference
_ADVICE = "The cases take 'name', 'typology' and keys such as building.dispersion"


class CaseRow(dict[str, object]):
    """The changes of one case by their keys, perhaps with its `typology`. Its `labels` change nothing."""

    def __init__(self, changes: Mapping[str, object], labels: Mapping[str, str]) -> None:
        super().__init__(changes)
        self.labels = labels


def read_cases(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> list[CaseRow]:
    """Return the changes and the labels of each row. An empty cell keeps the scenario's value."""
    raw = read_raw(path, sheet)
    table = find_table(raw, _is_header, decimal) or no_header(raw, "named as keys, such as building.dispersion")
    keys = _find_keys(table.header)
    table, labels = split_labels(table, keys, _ADVICE)
    cases = [CaseRow({}, row_labels) for row_labels in labels]
    for column, key in keys.items():
        texts = table.texts(column)
        if any(texts) and list(keys.values()).count(key) > 1:
            raise table.error("must stand once in the header; keep one", column=column)
        for row, text in enumerate(texts):
            if text:
                cases[row][key] = _read_value(table, key, text, row, column)
    summarise(path, counted(len(cases), "case"))
    return cases


def case_from_mapping(row: Mapping[str, object]) -> CaseRow:
    """Return a case that was given in Python, with its labels set apart from its changes."""
    changes, labels = {}, {}
    for key, value in row.items():
        if "." in key or key in Scenario.model_fields or key == TYPOLOGY:
            changes[key] = value
        elif problem := explain_false_label(key):
            raise InputError(f"'{key}' {problem}. {_ADVICE}", "cases")
        else:
            labels[key] = "" if value is None else str(value)
    return CaseRow(changes, labels)


def _is_header(cells: list[str]) -> bool:
    return any(_KEY.fullmatch(cell) or simple_name(cell) == TYPOLOGY for cell in cells)


def _find_keys(header: list[str]) -> dict[int, str]:
    """Return the key of each column that is not a label."""
    names = [simple_name(heading) for heading in header]
    name_of_case = next((name for name in _NAMES if name in names), None)
    keys = {}
    for column, (heading, name) in enumerate(zip(header, names, strict=True)):
        if name == name_of_case:
            keys[column] = "name"
        elif name == TYPOLOGY:
            keys[column] = TYPOLOGY
        elif _KEY.fullmatch(key := _key(heading)):
            keys[column] = key
    return keys


def _read_value(table: Table, key: str, text: str, row: int, column: int) -> object:
    if ERROR_VALUE.fullmatch(text):  # as a spreadsheet exports it
        raise table.error(f"'{text}' is an error value of a spreadsheet; correct the cell", row, column)
    if key in ("name", TYPOLOGY):
        return str(text)
    if is_number(without_unit(text, table.header[column])):
        number = table.number(text, row, column)
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    return parse_value(text.lower() if text.lower() in ("true", "false") else text)


def _key(header: str) -> str:
    """In lower case, but for the names of list items and GMPEs. A unit stays, unless it is the key's own."""
    if (unit := unit_of(header)) and re.fullmatch(_UNITS.get(simple_name(header.rpartition(".")[2]), "-"), unit):
        header = header[: -len(unit) - 2].strip()
    parts = header.split(".")
    named = ("zones", "states", "falling_objects", "gmpe", "typologies")
    return ".".join(part if i and parts[i - 1].lower() in named else part.lower() for i, part in enumerate(parts))

"""Results as text: JSON, CSV, GeoJSON and TOML."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from mcrisk.core.result import Columns, Rows, plain

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def json_text(document: object) -> str:
    """Return a document as indented JSON."""
    # `json.dumps` would first hold every small piece of the text, which for a large table takes many times its size.
    pieces = json.JSONEncoder(indent=2, allow_nan=False).iterencode(document)
    parts = iter(lambda: "".join(islice(pieces, 100_000)), "")
    return "".join([*parts, "\n"])


def columns_of(table: Rows | Columns | DataFrame, header: Iterable[str] | None = None) -> dict[str, list[object]]:
    """A list of rows, a mapping of columns or a DataFrame, as columns of plain values."""
    if isinstance(table, Sequence):
        names = dict.fromkeys(name for row in table for name in row) if header is None else header
        return {name: plain([row.get(name) for row in table]) for name in names}
    return {str(name): plain(getattr(column, "values", column)) for name, column in table.items()}


def csv_text(
    table: Rows | Columns | DataFrame, header: Iterable[str] | None = None, *, with_header: bool = True
) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text, columns = io.StringIO(), columns_of(table, header)
    writer = csv.writer(text, lineterminator="\n")
    if with_header:
        writer.writerow(map(_cell, columns))
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return text.getvalue()


def _cell(value: object) -> object:
    if type(value) is float:
        return value
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value


def original_text(cell: str) -> str:
    """Return a CSV cell without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip(" ").startswith(_FORMULA) else cell


def geojson_text(table: Rows | Columns) -> str:
    """Points from the columns lon and lat, with the other columns as properties."""
    columns = columns_of(table)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    features = (
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
            "properties": row,
        }
        for row in rows
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def toml_text(document: Mapping[str, object]) -> str:
    """With lists of numbers on one line, where the library gives each number its own."""
    import tomli_w

    text = tomli_w.dumps(document)
    numbers = re.compile(r"\[\n((?: +[-+\d\[][-+.\de, \[\]]*,\n)+) *\]")
    while numbers.search(text):
        text = numbers.sub(lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]", text)
    return text

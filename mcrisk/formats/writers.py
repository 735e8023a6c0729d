"""Results as text: JSON, CSV, GeoJSON and TOML."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mcrisk.core.result import plain

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def records(table: Any) -> Iterator[dict[str, Any]]:
    """A list of rows, or a mapping of columns, as rows of plain values."""
    if isinstance(table, list):
        return map(plain, table)
    columns = {name: plain(getattr(table[name], "tolist", lambda name=name: table[name])()) for name in table}
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def csv_text(rows: Iterable[Mapping[str, Any]], header: Iterable[str], *, with_header: bool = True) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text, names = io.StringIO(), list(header)
    writer = csv.writer(text, lineterminator="\n")
    if with_header:
        writer.writerow(map(_cell, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def table_text(table: Any) -> str:
    header = dict.fromkeys(name for row in table for name in row) if isinstance(table, list) else table
    return csv_text(records(table), header)


def _cell(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value


def geojson_text(table: Any) -> str:
    """Points from the columns lon and lat, with the other columns as properties."""
    features = (
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}, "properties": row}
        for row in records(table)
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def toml_text(document: Mapping[str, Any]) -> str:
    """With lists of numbers on one line, where the library gives each number its own."""
    import tomli_w

    text = tomli_w.dumps(document)
    numbers = re.compile(r"\[\n((?: +[-+\d\[][-+.\de, \[\]]*,\n)+) *\]")
    while numbers.search(text):
        text = numbers.sub(lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]", text)
    return text

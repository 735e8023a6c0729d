"""A library: a folder of accelerograms, perhaps with an index; or one table of spectra."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.formats.records.accelerograms import NoHorizontalAccelerationError, read_record
from mcrisk.formats.records.baseline import check_baselines
from mcrisk.formats.records.flatfile import read_flatfile
from mcrisk.formats.records.labels import (
    ACCELERATION,
    Component,
    Stated,
    find_quantity,
    known_unit,
    parse_component,
    quantity_of_unit,
)
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.table import Table, read_table
from mcrisk.formats.text import Remarks, Summary, collecting, concerning, note, repeat, summarise
from mcrisk.hazard.ground_motion.records import Record, Spectra

MOST_RECORDS = 20_000
INDEX = "index.csv"
_FILE = ("file", "filename", "file_name")
_COMPONENT = ("component", "comp", "direction", "dir", "orientation", "channel", "stream")
_SCALE = r"(\w+_)?(scale|scaling|factor)(_\w+)?|sf"
# Columns of the index that describe a recording, and cannot change how its file is read.
_DESCRIPTIVE = r"(event|earthquake|station|site|pga|pgv|rjb|rrup|repi|distance|vs30)(_\w+)?"
_DESCRIPTIVE += r"|lowest_usable_hz|id|rsn|pair|year|date|magnitude|mw?|duration|source|network"
_NO_RECORD = re.compile(r"[._~].*|(readme|licen[cs]e).*|.*\.(md|pdf|png|ini|db|vt2|dt2)", re.IGNORECASE)


def read_library(path: Path, unit: str | None) -> list[Record] | Spectra:
    """Return the records in a folder, or the spectra in a table. `unit` is for those that state none."""
    with collecting() as remarks:
        library = _read_library(path, unit)
    notices = [Notice(_readable(notice), notice.kind, notice.key) for notice in remarks.notices]
    with concerning("library"):
        repeat(Remarks(list(map(_readable_summary, remarks.read)), notices))
    if not isinstance(library, Spectra):
        for reservation in check_baselines(library):
            note(reservation)
    return library


def _read_library(path: Path, unit: str | None) -> list[Record] | Spectra:
    with located(key="unit"):
        factor = known_unit(unit) if unit else None
    if path.suffix.lower() == ".zip" and path.is_file():
        raise InputError("is an archive; unpack it, and name its folder", file=str(path))
    if not path.is_dir():
        return read_flatfile(path, factor)
    files = sorted(each for each in path.iterdir() if each.is_file() and not _NO_RECORD.fullmatch(each.name))
    index = next((each for each in files if each.name.lower() == INDEX), None)
    listed = _index(index) if index else _unlisted(files)
    if not 0 < len(listed) <= MOST_RECORDS:
        raise InputError(f"must hold from 1 to {MOST_RECORDS:,} records, and has {len(listed):,}", file=str(path))
    if spare := [each.name for each in files if each not in listed and each != index]:
        note(
            f"{INDEX} does not list {listing(spare)}, so {'it was' if len(spare) == 1 else 'they were'} left out.",
            NoticeKind.UNUSED,
        )
    folders = sorted(each.name for each in path.iterdir() if each.is_dir() and not _NO_RECORD.fullmatch(each.name))
    if folders and not index:
        note(
            f"The subfolders {listing(folders)} were not read. List their files in an {INDEX} to use them.",
            NoticeKind.UNUSED,
        )
    found, left_out = _read_records(listed, factor)
    other_content = [f"{content}: {listing(names)}" for content, names in left_out.items()]
    if not found:
        raise InputError(f"holds no horizontal accelerogram, but only {'; '.join(other_content)}", file=str(path))
    for content, names in left_out.items():
        note(f"{content.capitalize()} were left out: {listing(names)}.", NoticeKind.UNUSED)
    records = list({record.accelerations.tobytes(): record for record in found}.values())
    if copies := len(found) - len(records):
        note(
            f"The library holds copies of a record under other names; {copies} of them did not count.",
            NoticeKind.UNUSED,
        )
    peaks = [float(np.abs(record.accelerations).max()) for record in records]
    summarise(
        path.absolute(), f"{counted(len(records), 'record')}, with PGA from {min(peaks):.3g} to {max(peaks):.3g} g"
    )
    return records


def _read_records(
    listed: dict[Path, tuple[str, Stated]], unit: float | None
) -> tuple[list[Record], dict[str, list[str]]]:
    """Return the horizontal accelerograms, and the names of the other files by what they hold."""
    records, left_out = [], defaultdict(list)
    for file, (name, stated) in listed.items():
        try:
            records.append(read_record(file, _readable(name), stated, unit))
        except NoHorizontalAccelerationError as other:
            left_out[other.problem].append(name)
    return records, left_out


def _readable(text: str) -> str:
    """Return text that can be written out, also with a file name that an old archive left in Latin-1."""
    # Python keeps each byte of a name that is not UTF-8 as a surrogate, 0xDC00 above its value.
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


def _readable_summary(line: str) -> Summary:
    summary = Summary(_readable(line))
    summary.checksums = [(_readable(name), digest) for name, digest in getattr(line, "checksums", ())]
    return summary


def _unlisted(files: list[Path]) -> dict[Path, tuple[str, Stated]]:
    stems = Counter(file.stem for file in files)
    return {file: (file.stem if stems[file.stem] == 1 else file.name, Stated()) for file in files}


def _index(path: Path) -> dict[Path, tuple[str, Stated]]:
    table = read_table(path, _FILE)
    files, named, united = (
        table.texts(table.column(_FILE)),
        table.find(["record", "name"]),
        table.find(["unit", "units"]),
    )
    names = [Path(file).stem for file in files] if named is None else table.texts(named)
    for values in (files, names):
        for row in (row for row, count in enumerate(map(Counter(values).get, values)) if count != 1 or not values[row]):
            raise table.error("each record needs a file and a name of its own", row)
    steps = table.optional(["dt", "step", "time_step"], 1e-9, 1e9, 0, {"s": 1, "sec": 1, "ms": 1e-3})
    samples = table.optional(["npts", "samples"], 1, 1e9, 0, {})
    units = [""] * len(files) if united is None else table.texts(united)
    quantities, components = _read_quantities(table, units), _read_components(table)
    with located(file=str(path)):
        factors = [
            known_unit(unit) if unit and of == ACCELERATION else None
            for unit, of in zip(units, quantities, strict=True)
        ]
    _report_unused(table)
    statements = (
        Stated(float(step) or None, factor, int(count) or None, component, quantity)
        for step, factor, count, component, quantity in zip(
            steps, factors, samples, components, quantities, strict=True
        )
    )
    return {
        path.parent / file.replace("\\", "/"): (name, stated)
        for file, name, stated in zip(files, names, statements, strict=True)
    }


def _read_quantities(table: Table, units: list[str]) -> list[str | None]:
    """Return what each file holds, by a column that names it or else by its unit."""
    column = table.find(["quantity", "data_type", "type"])
    labels = [""] * len(units) if column is None else table.texts(column)
    return [
        find_quantity(label) or quantity_of_unit(unit) or (ACCELERATION if unit else None)
        for label, unit in zip(labels, units, strict=True)
    ]


def _read_components(table: Table) -> list[Component | None]:
    if (column := table.find(_COMPONENT)) is None:
        return [None] * len(table.rows)
    labels = table.texts(column)
    for row, label in enumerate(labels):
        if label and parse_component(label) is None:
            raise table.error(f"'{label:.40}' is no known component; write horizontal or vertical", row, column)
    return [parse_component(label) for label in labels]


def _report_unused(table: Table) -> None:
    for column in table.unused():
        if re.fullmatch(_SCALE, simple_name(table.header[column])):
            note(
                f"{table.path.name}: the column '{table.header[column]}' was not used. Each record is scaled to the "
                "levels of the analysis, and its scale factors refer to the values in its file.",
                NoticeKind.UNUSED,
            )
    table.report_unused(f"{_DESCRIPTIVE}|{_SCALE}")

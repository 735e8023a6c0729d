"""Accelerograms as plain text: bare numbers or a table, perhaps under some lines of title."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing
from mcrisk.formats.records.archives import parse_values
from mcrisk.formats.records.labels import (
    ACCELERATION,
    NUMBER,
    Stated,
    factor_to_g,
    find_component,
    find_quantity,
    find_unit,
    known_unit,
    parse_component,
    quantity_of_unit,
    split_words,
)
from mcrisk.formats.records.times import fit_time_step
from mcrisk.formats.tables.columns import refuse_rows
from mcrisk.formats.tables.headings import add_unit, simple_name, unit_of
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import RawTable, read_raw
from mcrisk.formats.tables.table import Table, table_from

LONGEST_STEP = 0.1  # s

_TIME_WORDS = {"time", "t", "sec", "seconds", "tijd", "tempo", "zeit", "tiempo", "temps"}
_DESCRIPTIVE = re.compile(r"(remark|comment|note)s?|step|sample|index|id|nr|")
_IN_SECONDS = {"": 1, "s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3}
_VALUES_LINE = re.compile(rf"^[ \t]*{NUMBER}(?:(?:[ \t]+|(?=-)){NUMBER})*[ \t]*$", re.MULTILINE)
_TITLE_STEP = re.compile(
    rf"\b(?:dt|time[ _]?(?:step|increment)|sampling interval)\b ?(?:[(\[]s(?:ec)?[)\]])?\s*[:=]\s*({NUMBER})"
    r"(?![\d.,]*\s*ms|[.,]?\d)",
    re.IGNORECASE,
)
_TITLE_COMPONENT = re.compile(r"\b(?:comp(?:onent)?|orientation|direction|channel)\b[\s:=.,;]+(.*)", re.IGNORECASE)
_TITLE_QUANTITY = re.compile(
    r"^\W*(?:(?:data[ _]?)?type\W+|quantity\W+|ground |corrected )?(\w+)(?:\W*$| (?:time|record|data|in)\b| ?[(\[])",
    re.IGNORECASE | re.MULTILINE,
)


def read_plain(path: Path, text: str, listed: Stated) -> tuple[Floats, Stated]:
    """Return the values of a record and what its file states. `text` is empty for a workbook."""
    if re.fullmatch(r"[-+,\deE\n]+", text) and not re.search(r",[-+]|,.*,", text):  # one column, with decimal commas
        text = text.replace(",", ".")
    first = _VALUES_LINE.search(text[:20_000])
    if first and not re.search(r"[^-+.\deE\s]", text[first.start() :], re.ASCII):
        lines = [line for line in text[first.start() :].split("\n") if line.strip()]
        titles = text[: first.start()]
        lines, counted = _split_count_lines(lines, listed)
        width = len(parse_values(lines[0]))
        if width > 2 and _is_row_by_row(lines, width, titles):
            return parse_values("\n".join(lines)), _from_titles(titles, counted)
        if width == 1 and not titles.strip() and len(values := parse_values("\n".join(lines))) == len(lines):
            return values, counted
        if counted != Stated():
            rows = [(line, cells.split()) for line, cells in enumerate(lines, 1)]
            return _read_table(RawTable(path, rows, " "), _from_titles(titles, counted))
    return _read_table(read_raw(path, wanted="AT2, ESM's ASCII, or columns of text"), Stated())


def _split_count_lines(lines: list[str], listed: Stated) -> tuple[list[str], Stated]:
    """Return the lines of values, and the number of samples and the time step where the first lines give those."""
    for size in (2, 1):
        words, rest = " ".join(lines[:size]).split(), lines[size:]
        counts = [int(float(word)) for word in words if re.fullmatch(r"[1-9]\d{1,8}(\.0*)?", word)]
        steps = [float(word) for word in words if re.fullmatch(NUMBER, word) and 0 < float(word) <= LONGEST_STEP]
        if not rest or len(counts) > 1 or len(steps) > 1 or len(counts) + len(steps) != len(words):
            continue
        step_agrees = bool(steps and listed.step and math.isclose(steps[0], listed.step))
        if counts and (step_agrees or counts[0] in (len(rest), len(" ".join(rest).split()))):
            return rest, Stated(step=steps[0] if steps else None, samples=counts[0])
        if step_agrees and listed.samples != len(lines):
            return rest, Stated(step=steps[0])
    return lines, Stated()


def _is_row_by_row(lines: list[str], width: int, titles: str) -> bool:
    """Return whether lines of several numbers are one series that runs along them, and not columns side by side."""
    rows = [parse_values(line) for line in lines[:-1][:2000]]
    if len(rows) < 2 or any(len(row) != width for row in rows):
        return False
    block = np.array(rows)
    headings = titles.strip().rpartition("\n")[2]
    if (np.diff(block[:, 0]) >= 0).all() or sum(bool(find_component(word)) for word in headings.split()) > 2:
        return False
    # Successive samples of a record are alike, so the direction in which neighbours differ least is that of time.
    block = (block - block.mean(axis=0)) / np.maximum(block.std(axis=0), 1e-300)
    along, down = (np.mean(np.diff(block, axis=axis) ** 2) for axis in (1, 0))
    return bool(along < 0.8 * down or (width > 4 and along < 1.25 * down))


def _from_titles(titles: str, stated: Stated) -> Stated:
    """Add what the lines above the values say."""
    unit = find_unit(titles)
    quantities = [find_quantity(word) for word in _TITLE_QUANTITY.findall(titles)]
    quantity = quantity_of_unit(unit) or next(filter(None, quantities), None)
    labelled = _TITLE_COMPONENT.search(titles)
    component = parse_component(labelled[1]) if labelled else None
    if component is None and re.search(r"\bvertical\b", titles, re.IGNORECASE):
        component = "vertical"
    step = _TITLE_STEP.search(titles)
    return replace(
        stated,
        step=stated.step or (float(step[1]) if step else None),
        unit=stated.unit or factor_to_g(unit),
        component=stated.component or component,
        quantity=stated.quantity or quantity,
    )


def _read_table(raw: RawTable, stated: Stated) -> tuple[Floats, Stated]:
    table, titles = _find_table(raw)
    stated = _from_titles(titles, stated)
    has_times = len(table.header) > 1
    time_column = _find_time_column(table)
    column = _choose_column(table, time_column)
    heading = table.header[column]
    unit = _unit_of_heading(heading)
    quantity = find_quantity(heading) or quantity_of_unit(unit) or stated.quantity
    if has_times and find_quantity(table.header[time_column]) == "spectrum":
        quantity = "spectrum"
    if quantity not in (None, ACCELERATION):
        return np.empty(0), Stated(quantity=quantity)
    component = find_component(heading.removesuffix(unit) or heading) or stated.component
    stated = replace(stated, unit=known_unit(unit) if unit else stated.unit, component=component, quantity=quantity)
    values = table.numbers(column)
    if not has_times or len(values) < 2 or values.min() >= 0:
        return values, stated
    return values, replace(stated, step=_read_time_step(table, time_column))


def _find_table(raw: RawTable) -> tuple[Table, str]:
    """Return the table of numbers with its headings, and the text of the lines above those."""
    first = next((i for i, (_, cells) in enumerate(raw.rows) if _holds_values(cells)), None)
    if first is None:
        raise InputError("holds no rows of numbers. If it is no record, move it out of the library")
    width = len(raw.rows[first][1])
    if first and width > 1 and any(len(cells) > width for _, cells in raw.rows[first:]):  # such as a column of remarks
        width = max(width, len(raw.rows[first - 1][1]))
    above = [[cells[0].lstrip("#% "), *cells[1:]] for _, cells in raw.rows[:first]]
    above = [cells[1:] if len(cells) > width and not cells[0] else cells for cells in above]
    header, titles = [""] * width, [" ".join(cells) for cells in above]
    if len(above) > 1 and len(above[-2]) == width and any(map(quantity_of_unit, above[-1])):
        above[-1] += [""] * (width - len(above[-1]))  # a column without a unit
    if above and len(above[-1]) == width and not re.search("[:=]", titles[-1]):
        header = above.pop()
        titles.pop()
        units = [cell.strip("()[] ") for cell in header]
        if above and len(above[-1]) == width and all(x in _IN_SECONDS or quantity_of_unit(x) for x in units):
            header = [_join_unit(name, unit) for name, unit in zip(above[-1], units, strict=True)]
            titles.pop()
    elif titles and (unit := unit_of(titles[-1])) and quantity_of_unit(unit):
        header[-1] = f"({unit})"
    return table_from(raw, first, header, None), "\n".join(titles)


def _holds_values(cells: list[str]) -> bool:
    numbers = [is_number(cell) for cell in cells if cell]
    return numbers[0] and (all(numbers) or sum(numbers) >= max(2, len(numbers) - 1))


def _join_unit(heading: str, unit: str) -> str:
    written = unit_of(heading)
    if written and unit and factor_to_g(written) != factor_to_g(unit):
        raise InputError(f"has the heading '{heading}', but the row below it says {unit}")
    return add_unit(heading, unit)


def _unit_of_heading(heading: str) -> str:
    """Return the unit in brackets, at the end as in 'acc_m/s2', or alone."""
    if unit := unit_of(heading):
        return "" if parse_component(unit) else unit
    endings = [heading, *(heading[gap.end() :] for gap in re.finditer(r"[_ ,]+", heading))]
    return next((ending for ending in endings if quantity_of_unit(ending)), "")


def _find_time_column(table: Table) -> int:
    """Return the column that is headed as time, or else the first."""
    headed = (
        column
        for column, heading in enumerate(table.header)
        if _TIME_WORDS & set(split_words(heading)[:1])
        and not find_quantity(heading)
        and unit_of(heading) in _IN_SECONDS
    )
    return next(headed, 0)


def _choose_column(table: Table, time_column: int) -> int:
    """Return the column of the record's values."""
    others = [column for column in range(len(table.header)) if column != time_column] or [0]
    if len(others) == 1:
        return others[0]
    if not any(table.header[:-1]):
        raise table.error(
            f"has {len(table.header)} columns without headings. Head them, as time (s) and acceleration (g); or "
            "keep one column of accelerations, perhaps after one of times"
        )
    columns = [column for column in others if _may_be_acceleration(table.header[column])]
    horizontal = [column for column in columns if find_component(table.header[column]) != "vertical"]
    if len(horizontal) > 1:
        headings = listing(table.header[column] for column in horizontal)
        raise table.error(f"has the columns {headings}; give each horizontal component a file of its own")
    with_quantity = [column for column in others if find_quantity(table.header[column])]
    if not columns and not with_quantity:
        raise table.error(f"has no column of accelerations; its columns are {listing(table.header)}")
    return (horizontal or columns or with_quantity)[0]


def _may_be_acceleration(heading: str) -> bool:
    quantity = find_quantity(heading) or quantity_of_unit(_unit_of_heading(heading))
    return quantity == ACCELERATION or (quantity is None and not _DESCRIPTIVE.fullmatch(simple_name(heading)))


def _read_time_step(table: Table, column: int) -> float:
    heading = table.header[column]
    words = split_words(heading)
    unit = unit_of(heading) or ("ms" if "ms" in words else "")
    if unit not in _IN_SECONDS or (find_quantity(heading) and not _TIME_WORDS & set(words)):
        raise table.error("must hold the times, in seconds", column=column)
    step, uneven = fit_time_step(table.numbers(column))
    refuse_rows(table, uneven, "the times must be evenly spaced")
    return step * _IN_SECONDS[unit]

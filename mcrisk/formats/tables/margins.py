"""What people add around a table's data: units under the header or in the cells, and rows of totals."""

import math
import re
import statistics
from collections.abc import Callable
from pathlib import Path

from mcrisk.core.errors import InputError
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.tables.cells import UnusableCell
from mcrisk.formats.tables.headings import unit_of
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import Row
from mcrisk.formats.text import note

_YEARS = r"years?|yrs?|jaar|jr"
_UNITS = rf"%g|mg|g|gal|c?m/s(?:ec)?\^?[2²]|(?:k?m|ft)/s|km|{_YEARS}|(?:1 ?/ ?|/ ?|per )(?:{_YEARS})|°|deg(?:rees)?"
_OTHER_UNITS = (
    r"[cm]?m|in(?:ch(?:es)?)?|ft|s(?:ec(?:onds?)?)?|hz|rad|(?:[km]|da)?n|kips?|lbf?s?|kgf?|tf?|ton(?:f|s|nes?)?"
    r"|k?n[ .·-]?m|(?:[cm]?m|in|ft) ?(?:/s(?:ec)?(?:\^?[2²]|/s(?:ec)?)?|s\^?-[12])|[cm]?m/[cm]?m|%|percent|fraction"
    rf"|y|1/[ya]|(?:{_YEARS}|[ya])(?:\^?-1|⁻¹)|events ?/ ?(?:{_YEARS})|persons|people|buildings|count|m[lw]"
)
_UNIT = re.compile(rf"{_UNITS}|{_OTHER_UNITS}", re.IGNORECASE)
_NO_UNIT = re.compile(r"[-–—#]*|unitless|dimensionless|text|ratio|records|analyses", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"[(\[][^\d]+[)\]]")
_WITH_UNIT = re.compile(rf"(.*\d) ?({_UNITS})", re.IGNORECASE)
_TOTAL = r"(?:grand |sub-? ?|eind)?(?:totals?|totaal|totale|sums?|som|summe|gesamt|Σ)"
_TOTAL_ALONE, _TOTAL_FIRST = (
    re.compile(rf"{_TOTAL}\W*(?:\d.*)?", re.IGNORECASE),
    re.compile(rf"{_TOTAL}\b", re.IGNORECASE),
)
_STATISTIC = re.compile(
    r"(?:(?:sample|geometric|geo|log|ln|lognormal|logarithmic|arithmetic|fitted) ?)?"
    r"(?:mean|average|avg|gemiddelde?|mittelwert|moyenne|media|promedio|medi(?:an[ae]?|aan)|min(?:imum)?|max(?:imum)?"
    r"|(?:st|std|stand|standard) ?dev(?:iation)?(?: [sp])?|std|sd|sigma|variance|dispersion|cov|cv|count|theta|beta|mu"
    r"|[θβσμ]|\d+(?: \d+)? ?(?:st|nd|rd|th)? ?(?:percentile|fractile|quantile)|\d\d ?%)"
    r"(?: (?:value|ln|log|sa|im|of \w+|(?:plus|minus|1) .*|sigma|std|sd))*",
    re.IGNORECASE,
)
_ROWS_TRIED = 50  # for units in the cells


def units_into_header(path: Path, header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Move units from a row under the header, or from the cells, into the headings."""
    header = list(header)

    def put(column: int, unit: str) -> None:
        stated = unit_of(header[column])
        if _spelling(stated) == _spelling(unit):
            return
        if _UNIT.fullmatch(stated):  # other brackets belong to the name, as in SA(0.5)
            raise InputError(f"is headed {stated}, but below that says {unit}", f"column '{header[column]}'", str(path))
        header[column] += f" ({unit})"

    if (units := _row_of_units(header, rows)) is not None:
        for column, unit in units.items():
            put(column, unit)
        rows = rows[1:]
    tried = (cell for _, cells in rows[:_ROWS_TRIED] for cell in enumerate(cells))
    for column in sorted({column for column, cell in tried if _split(cell)[1]}):
        parts = [_split(cells[column]) if column < len(cells) else ("", "") for _, cells in rows]
        found = {_spelling(unit or unit_of(header[column])) for text, unit in parts if text}
        if len(found) == 1:  # otherwise it is text, or the cells are refused when they are read
            put(column, next(unit for _, unit in parts if unit))
    return header, rows


def _row_of_units(header: list[str], rows: list[Row]) -> dict[int, str] | None:
    """Return the unit of each column if the first row is a row of units, and None if it is data."""
    if len(rows) < 2:
        return None
    numeric = {column for _, cells in rows[1:_ROWS_TRIED] for column, cell in enumerate(cells) if is_number(cell)}
    units, has_label = {}, False
    for column, cell in enumerate(rows[0][1]):
        unit = cell.strip("()[] ")
        if _NO_UNIT.fullmatch(unit) or cell == header[column]:  # a heading may be merged over both rows
            continue
        if _UNIT.fullmatch(unit) or _IN_BRACKETS.fullmatch(cell):
            units[column] = unit
        elif column in numeric or is_number(cell):
            return None
        else:
            has_label = True  # such as 'Units:' over a column of names
    is_data = (has_label or units) and not numeric & units.keys()
    return None if is_data else units


def without_unit(cell: str, heading: str) -> str:
    """The number in a cell that repeats the unit of its heading."""
    number, unit = _split(cell)
    return number if unit and _spelling(unit) == _spelling(unit_of(heading)) else cell


def _split(cell: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match and is_number(match[1]) else (cell, "")


def _spelling(unit: str) -> str:
    unit = re.sub(r"[ ^]", "", unit.casefold()).replace("²", "2").replace("percent", "%")
    unit = re.sub(r"sec(?:onds?)?", "s", unit).replace("/s/s", "/s2")
    unit = re.sub(rf"(?:{_YEARS}|\by)$", "yr", unit)
    return re.sub(r"^(?:per|/)yr$", "1/yr", unit)


def without_totals(path: Path, rows: list[Row], number: Callable[[str], float]) -> list[Row]:
    """A row that is plainly a total is left out, and one that only might be stays. Both get a notice."""
    kept: list[Row] = []
    group = 0  # where the rows since the last subtotal start
    for row in rows:
        line, cells = row
        texts = (cell for cell in cells if cell and not is_number(cell)) if row is rows[-1] else filter(None, cells)
        label = next(texts, "")
        if not kept or not (row is rows[-1] or _TOTAL_FIRST.match(label)):
            kept.append(row)
            continue
        spans = (_equal(cells, kept[start:], number) for start in {0, group})
        sums = [max(column) for column in zip(*spans, strict=True)]
        alone, several = _TOTAL_ALONE.fullmatch(label), len(kept) > 1
        unlabelled = not label and several and len(sums) > 1 and all(sums)
        filled = [cell for cell in cells if cell and not isinstance(cell, UnusableCell)]
        sparse = 2 * len(filled) <= len(kept[-1][1])
        if (
            (alone and (any(sums) or sparse))
            or (_TOTAL_FIRST.match(label) and several and any(sums))
            or (unlabelled and not cells[0])
        ):
            note(
                f"{path.name}: line {line}{f' ({label!r:.40})' if label else ''} is a row of totals, and was left out.",
                NoticeKind.UNUSED,
            )
            group = len(kept)
            continue
        if alone or unlabelled:
            note(
                f"{path.name}: line {line}{f' ({label!r:.40})' if label else ''} may be a total or a mean of the rows "
                "above. It was read like any other row; remove it if it is."
            )
        kept.append(row)
    return kept


def names_statistic(label: str) -> bool:
    """Return whether a label is that of a summary statistic, such as 'Median', 'Std. dev.' or '84th percentile'."""
    words = re.sub(r"(?:[^\w%]|_)+", " ", re.sub(r"[(\[].*[)\]]", "", label)).strip()
    return len(words) < 50 and bool(_STATISTIC.fullmatch(words) or re.fullmatch(_TOTAL, words, re.IGNORECASE))


def note_statistics(path: Path, rows: list[Row], number: Callable[[str], float]) -> None:
    """Give a notice for the last rows if they are labelled as statistics, and one has such a value.

    They stay, since a case or a site may be called 'median' too.
    """
    labels: dict[int, str] = {}
    for line, cells in reversed(rows[-_ROWS_TRIED:]):
        label = next((cell for cell in cells if cell and not is_number(cell)), "")
        if not names_statistic(label):
            break
        labels[line] = label
    above, last = rows[: len(rows) - len(labels)], rows[len(rows) - len(labels) :]
    if not labels or len(above) < 2:
        return
    for column in range(max(len(cells) for _, cells in last)):
        values = [_value(cells, column, number) for _, cells in above]
        if min(values) == max(values) or not all(map(math.isfinite, values)):
            continue
        expected = [statistics.fmean(values), statistics.median(values), min(values), max(values)]
        expected += [statistics.stdev(values), statistics.pstdev(values)]
        written = filter(None, (_value(cells, column, number) for _, cells in last))
        if any(math.isclose(value, one, rel_tol=2e-3) for value in written for one in expected):
            for line, label in sorted(labels.items()):
                note(
                    f"{path.name}: line {line} ({label!r:.40}) may be a total or a mean, or another statistic of the "
                    "rows above. It was read like any other row; remove it if it is."
                )
            return


def _value(cells: list[str], column: int, number: Callable[[str], float]) -> float:
    try:
        return number(cells[column])
    except (InputError, IndexError):
        return 0.0


def _equal(cells: list[str], above: list[Row], number: Callable[[str], float]) -> list[bool]:
    """For each number other than 0 among the cells: whether it is the sum of those above it."""

    def value(cells: list[str], column: int) -> float:
        return _value(cells, column, number)

    def adds_up(column: int) -> bool:
        total = value(cells, column)
        if abs(sum(value(row, column) for _, row in above[:_ROWS_TRIED])) > 1.01 * abs(total):
            return False
        return math.isclose(sum(value(row, column) for _, row in above), total, rel_tol=2e-3)

    return [adds_up(column) for column in range(len(cells)) if value(cells, column)]

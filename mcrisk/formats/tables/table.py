"""The one table reader: a raw table with its header found, and its columns by name."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import InputError, listing
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.tables.cells import UnusableCell
from mcrisk.formats.tables.headings import having, simple_name, unit_of
from mcrisk.formats.tables.margins import note_statistics, units_into_header, without_totals, without_unit
from mcrisk.formats.tables.numerals import decimal_marks, is_number, parse_number
from mcrisk.formats.tables.raw import RawTable, Row, read_raw
from mcrisk.formats.text import note

_HEADER_WITHIN = 100  # rows
_BLANK = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_YES, _NO = re.compile(r"1(?:[.,]0*)?(?:[ed][-+]?0+)?|true|yes"), re.compile(r"0(?:[.,]0*)?(?:[ed][-+]?0+)?|false|no")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's error
REMARKS = re.compile("(remark|comment|note|description|opmerking)(s|en)?")


@dataclass(frozen=True)
class Table:
    raw: RawTable
    titles: list[str]  # the lines above the header
    header: list[str]
    rows: list[Row]
    stated_decimal: str | None = None
    used: set[int] = field(default_factory=set)  # the columns that have been read

    @property
    def path(self) -> Path:
        return self.raw.path

    def error(self, problem: str, row: int | None = None, column: int | None = None) -> InputError:
        place = [] if row is None else [f"line {self.rows[row][0]}"]
        place += [] if column is None else [f"column '{self.header[column]}'"]
        return InputError(problem, ", ".join(place), str(self.path))

    def find(self, names: Sequence[str]) -> int | None:
        """The column with the first of these names that occurs."""
        present = [simple_name(cell) for cell in self.header]
        for name in names:
            if present.count(name) > 1:
                raise self.error("stands more than once in the header; keep one", column=present.index(name))
            if name in present:
                return present.index(name)
        return None

    def column(self, names: Sequence[str]) -> int:
        found = self.find(names)
        if found is None:
            raise self.error(f"has no column '{names[0]}'; its columns are {listing(self.header, 20)}")
        return found

    def unused(self, harmless: str = "") -> list[int]:
        """The columns that hold something and were not read. `harmless` is a pattern of names that cannot matter."""
        return [
            column
            for column, name in enumerate(map(simple_name, self.header))
            if column not in self.used
            and (name or column)  # a first column without a name is an index
            and not (REMARKS.fullmatch(name) or (name and re.fullmatch(harmless, name)))
            and any(column < len(cells) and cells[column] for _, cells in self.rows)
        ]

    def report_unused(self, harmless: str = "") -> None:
        if names := [self.header[column] or f"number {column + 1}" for column in self.unused(harmless)]:
            note(f"{self.path.name}: the columns {listing(names)} were not used.", NoticeKind.UNUSED)

    def texts(self, column: int) -> list[str]:
        self.used.add(column)
        texts = [cells[column] if column < len(cells) else "" for _, cells in self.rows]
        for row, text in enumerate(texts) if self.raw.delimiter is None else ():
            if isinstance(text, UnusableCell):
                raise self.error(text.problem, row, column)
        return texts

    def number(self, text: str, row: int | None = None, column: int | None = None) -> float:
        if isinstance(text, UnusableCell):
            raise self.error(text.problem, row, column)
        try:
            return parse_number(text if column is None else without_unit(text, self.header[column]), self.decimal)
        except InputError as error:
            raise self.error(error.problem, row, column) from None

    def numbers(
        self,
        column: int,
        low: float = -1e300,
        high: float = 1e300,
        *,
        blank: float | None = None,
        units: Mapping[str, float] | None = None,
    ) -> Floats:
        """`blank` stands for an empty cell; without it, that is an error. `units` has the factor of each known one."""
        texts = self.texts(column)
        values = self._plain_numbers(texts)
        if values is None:
            known: dict[str, float] = {}
            for row, text in enumerate(texts):
                if text not in known:
                    known[text] = (
                        np.nan if blank is not None and text.casefold() in _BLANK else self.number(text, row, column)
                    )
            values = np.array([known[text] for text in texts])
        if units is not None and (unit := unit_of(self.header[column])) not in ("", "-"):
            if unit not in units:
                note(f"{self.path.name}: '{unit}' in '{self.header[column]}' is no unit that mcrisk converts here.")
            elif unit in ("%", "percent"):
                values = self.percentages(column, values)
            else:
                values = values * units[unit]
        for row in np.flatnonzero((values < low) | (values > high))[:1].tolist():
            limits = f"from {low:g} to {high:g}" if high < 1e300 else f"finite and {low:g} or more"
            raise self.error(f"must be {limits if low > -1e300 else 'finite'}, got {texts[row]}", row, column)
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def percentages(self, column: int, values: Floats) -> Floats:
        """Return fractions from the values of a column that is headed as percent.

        A cell with a percent sign, or formatted as a percentage, has already been divided by 100.
        """
        texts = self.texts(column)
        signed = np.array([text.endswith("%") for text in texts])
        bare = ~signed & np.isfinite(values) & (values != 0)
        if signed.any() and bare.any() and values[bare].max() <= 1:
            row = int(bare.argmax())
            problem = f"'{texts[row]}' may be a percentage or a fraction, since other cells have a percent sign"
            raise self.error(f"{problem}; write all cells alike", row, column)
        return np.where(signed, values, values * 0.01)

    def optional(
        self, names: Sequence[str], low: float, high: float, default: float, units: Mapping[str, float]
    ) -> Floats:
        """A column that may be absent, but has no gaps if it is there."""
        column = self.find(names)
        return np.full(len(self.rows), default) if column is None else self.numbers(column, low, high, units=units)

    def flags(self, names: Sequence[str], *, blank_is_no: bool = False) -> Bools:
        """A column of yes and no. If it is absent, every row is no."""
        column = self.find(names)
        texts = ["0"] * len(self.rows) if column is None else [text.casefold() for text in self.texts(column)]
        is_yes = {text: bool(_YES.fullmatch(text)) for text in dict.fromkeys(texts)}
        for text, yes in is_yes.items():
            if not (yes or _NO.fullmatch(text) or (blank_is_no and not text)):
                raise self.error(f"must be 1 or 0, got '{text:.40}'", texts.index(text), column)
        return np.array([is_yes[text] for text in texts])

    def _plain_numbers(self, texts: list[str]) -> Floats | None:
        """The quick way, for a column that needs no thought."""
        if self.decimal != "." or re.search(r"[^-+.\deE\n]", "\n".join(texts), re.ASCII):
            return None
        try:
            return np.array(texts, dtype=float)
        except ValueError:
            return None

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, where the file shows it."""
        if self.stated_decimal:
            return self.stated_decimal
        marks = decimal_marks({cell for _, cells in islice(self.rows, 2000) for cell in cells} | set(self.header))
        if self.raw.delimiter is None and "," not in marks:
            return "."
        if len(marks) == 1:
            return marks.pop()
        has_commas = any("," in cell and is_number(cell) for _, cells in self.rows for cell in cells)
        return None if marks or has_commas or self.raw.delimiter == ";" else "."


def find_table(
    raw: RawTable, is_header: Callable[[list[str]], bool], decimal: str | None = None, *, checks_statistics: bool = True
) -> Table | None:
    """Return the table under the first row that passes as its header.

    A reader that leaves out rows of summary statistics by itself sets `checks_statistics` to False.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'must be "." or ",", got {decimal!r}', "decimal")
    for index, (_, cells) in enumerate(raw.rows[:_HEADER_WITHIN]):
        header = [cells[0].lstrip("# "), *cells[1:]]
        header = header[1:] if raw.delimiter == " " and cells[0] == "#" else header
        if header and is_header(header):
            return table_from(raw, index + 1, header, decimal, checks_statistics=checks_statistics)
    return None


def table_from(
    raw: RawTable, first: int, header: list[str], decimal: str | None, *, checks_statistics: bool = True
) -> Table:
    """Comment lines, and the header where it is repeated, are no rows. Nor are units and totals."""
    rows = [(line, cells) for line, cells in raw.rows[first:] if cells != header and not _is_comment(cells)]
    table = Table(raw, [" ".join(cells).strip() for _, cells in raw.rows[: max(first - 1, 0)]], header, rows, decimal)
    for cell in raw.rows[first - 1][1] if first else ():
        if isinstance(cell, UnusableCell):
            raise table.error(cell.problem)
    if not rows:
        raise table.error("has a header but no rows")
    for row, (_, cells) in enumerate(rows):
        if len(cells) > len(header):
            raise table.error(f"has {len(cells)} cells under {len(header)} headings; check its separators", row)
    header, rows = units_into_header(raw.path, header, rows)
    table = replace(table, header=header, rows=rows)
    rows = without_totals(raw.path, rows, table.number)
    if checks_statistics:
        note_statistics(raw.path, rows, table.number)
    return replace(table, rows=rows)


def _is_comment(cells: list[str]) -> bool:
    return (
        bool(_COMMENT.match(cells[0])) and not isinstance(cells[0], UnusableCell) and not any(map(is_number, cells[1:]))
    )


def read_table(path: Path, *columns: Sequence[str], sheet: str | None = None, decimal: str | None = None) -> Table:
    """A table that must have one of the names of each column."""
    raw = read_raw(path, sheet)
    return find_table(raw, having(*columns), decimal) or no_header(raw, ", ".join(names[0] for names in columns))


def no_header(raw: RawTable, wanted: str) -> Table:
    widest = max((cells for _, cells in raw.rows[:_HEADER_WITHIN]), key=len)
    raise InputError(f"has no header with the columns {wanted}; found {listing(widest, 12):.300}", file=str(raw.path))

"""The text of a table's cells, and the two kinds of spreadsheet cell that plain text cannot stand for."""

import re
from decimal import Decimal
from typing import Self

# Excel's error values, and those that LibreOffice adds.
ERROR_VALUE = re.compile(r"#(?:[A-Z][A-Z/0_]+[!?]|N/A|GETTING_DATA)|Err:\d{3}")


class Percentage(str):
    """A cell that is formatted as a percentage: its text as shown, such as '39.35%', and its exact `fraction`."""

    fraction: float

    @classmethod
    def of(cls, fraction: float) -> Self:
        cell = cls(f"{Decimal(repr(fraction)).scaleb(2).normalize():f}%")
        cell.fraction = fraction
        return cell


class UnusableCell(str):
    """A cell that holds an error, or a formula without a value. Reading its column is refused with `problem`."""

    problem: str

    @classmethod
    def in_error(cls, address: str, error: str) -> Self:
        cell = cls(error)
        cell.problem = f"'{error}' is not a number or a name, but an error in cell {address}; correct that cell"
        return cell

    @classmethod
    def not_calculated(cls, address: str) -> Self:
        cell = cls(f"={address}")
        cell.problem = (
            f"cell {address} has a formula without a stored result; open the workbook in a spreadsheet program, "
            "recalculate it and save it, or write the value itself"
        )
        return cell


def cell_text(value: object) -> str:
    """Return a value as text, and a whole number without decimals."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e17
    return f"{value + 0.0:.0f}" if isinstance(value, float) and is_whole else str(value)


def trim(text: str) -> str:
    return text.strip().strip("\u200b\ufeff")

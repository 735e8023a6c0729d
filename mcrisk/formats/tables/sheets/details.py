"""What a sheet says of its cells besides their values."""

import re
from dataclasses import dataclass, field
from typing import Literal

Position = tuple[int, int]
"""A row and a column, both counted from 0."""

PercentStyle = Literal["scaled", "literal"]
"""A scaled format shows 0.25 as 25%. A literal one only appends the sign, and shows 25 as 25%."""

# The error codes of the binary formats ([MS-XLS] BErr).
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LITERAL = re.compile(r'"[^"]*"|\\.')
_LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")  # colours, conditions and padding


@dataclass
class SheetDetails:
    """`merged` has the first and the last cell of each range. `maybe_uncalculated` cells may be empty on purpose."""

    percentages: dict[Position, PercentStyle] = field(default_factory=dict)
    errors: dict[Position, str] = field(default_factory=dict)
    uncalculated: list[Position] = field(default_factory=list)
    maybe_uncalculated: list[Position] = field(default_factory=list)
    merged: list[tuple[Position, Position]] = field(default_factory=list)


def percent_styles(codes: dict[int, str], format_ids: list[int]) -> dict[int, PercentStyle]:
    """Return those of Excel's cell styles that show a percentage, from the number format of each style."""
    codes = {9: "0%", 10: "0.00%"} | codes  # these two are built in
    styles: dict[int, PercentStyle] = {}
    for index, format_id in enumerate(format_ids):
        code = codes.get(format_id, "")
        if "%" in _LAYOUT.sub("", _LITERAL.sub("", code)).partition(";")[0]:
            styles[index] = "scaled"
        elif any(literal.strip('"\\ ') == "%" for literal in _LITERAL.findall(code.partition(";")[0])):
            styles[index] = "literal"
    return styles


def error_text(code: int) -> str:
    return _ERRORS.get(code, "#ERROR!")


def format_address(position: Position) -> str:
    """Return a cell's address as a spreadsheet shows it, such as B3."""
    letters, number = "", position[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{position[0] + 1}"


def parse_address(address: str) -> Position:
    letters = address.rstrip("0123456789")
    column = 0
    for letter in letters.replace("$", "").upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1

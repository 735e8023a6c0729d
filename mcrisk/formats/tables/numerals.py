"""Numbers as people write them: with a decimal point or a decimal comma, and perhaps in groups of thousands."""

import re
from collections.abc import Iterable

from mcrisk.core.errors import InputError
from mcrisk.formats.tables.cells import Percentage

_SPACES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " "}
)


def _form(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d{{1,3}})? ?%?", re.ASCII)


_WHOLE = re.compile(r"\d+", re.ASCII)  # the commonest form, and never in doubt
_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def is_number(text: str) -> bool:
    text = text.translate(_SPACES)
    return any(form.fullmatch(text) for form in _FORMS.values())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be read with."""
    marks = set()
    for cell in cells:
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(cell.translate(_SPACES))]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def parse_number(text: str, decimal: str | None) -> float:
    """`decimal` settles a number such as 2,475, where it is known."""
    if isinstance(text, Percentage):
        return text.fraction
    if _WHOLE.fullmatch(text):
        return float(text)
    clean = text.translate(_SPACES)
    values = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(clean):
            digits = re.sub(f"[ %{',' if mark == '.' else '.'}]", "", clean).replace(",", ".")
            values[mark] = float(re.sub("[dD]", "e", digits)) / (100 if clean.endswith("%") else 1)
    if not values:
        raise InputError(f"'{text:.40}' is not a number" if text else "is empty; give a number")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if decimal is None:
        raise InputError(f"'{text}' can be {values['.']:g} or {values[',']:g}; set 'decimal' to \".\" or \",\"")
    return values[decimal]

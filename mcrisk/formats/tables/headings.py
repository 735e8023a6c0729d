"""The headings of columns: their names and their units."""

import re
from collections.abc import Callable, Sequence

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
# A percent sign that belongs to a number is no unit, as in '84%' and 'upper 95 %', but unlike in 'DS1%' and 'DS 1 %'.
_PERCENTAGE = r"(?<![a-z\d.,])(?:\d+(?:[.,]\d+)?%|(?:\d\d|\d+[.,]\d+) ?(?:%|percent\b|pct\b))"
_BOUND = re.compile(
    r"(?<![a-z])(?:upper|lower|bounds?|ci\d*|confidence|percentile|fractile|quantile|std|stdev|sigma)(?![a-z])"
    rf"|^\W*(?:{_PERCENTAGE}|[pq]_?\d\d|\d+th|min|max)\W*$|[ _(](?:2[.,]5|5|16|84|95|97[.,]5) ?%",
    re.IGNORECASE,
)


def simple_name(header: str) -> str:
    """'Return period [yr]' is 'return_period'."""
    return re.sub(r"[\W_]+", "_", _UNIT.sub("", header).casefold()).strip("_")


def unit_of(header: str) -> str:
    match = _UNIT.search(header)
    return match[1].strip().casefold() if match else ""


def is_headed_percent(header: str) -> bool:
    """Return whether a heading says that its column is in percent."""
    return bool(re.search(r"%|percent(?!ile)|pct", re.sub(_PERCENTAGE, "", header.casefold())))


def is_headed_bound(header: str) -> bool:
    """Return whether a heading names a confidence limit, a fractile or a spread, and not a best estimate."""
    return bool(_BOUND.search(header))


def having(*columns: Sequence[str]) -> Callable[[list[str]], bool]:
    """A test for a header that has one of the names of each column."""
    return lambda cells: all({simple_name(cell) for cell in cells} & set(names) for names in columns)


def add_unit(heading: str, unit: str) -> str:
    """Return the heading with this unit in brackets, unless it already has one."""
    return f"{heading} ({unit})" if unit and not unit_of(heading) else heading

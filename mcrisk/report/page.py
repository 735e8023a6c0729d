"""A result as words and tables, for the terminal and the HTML report alike."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from mcrisk.simulation.estimate import Estimate

Tone = Literal["good", "bad", "unsure", "plain"]

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns are set to the left, and the rest, which are numbers, to the right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Page:
    """`listing` is text to copy, such as TOML."""

    title: str
    verdict: str
    tone: Tone = "plain"
    tables: list[Table] = field(default_factory=list)
    listing: str = ""


def printable(text: str) -> str:
    """Without the characters that would steer a terminal or turn the text around."""
    return _CONTROLS.sub("\ufffd", text)


def tone_of(meets: bool | None) -> Tone:
    return "unsure" if meets is None else "good" if meets else "bad"


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0 or 1e15 > abs(value) >= 10 ** (digits - 1) - 0.5:
        return f"{value:,.0f}"
    if 0.01 <= abs(value) < 1e15:
        return f"{value:#.{digits}g}"
    return re.sub(r"e([-+])0", r"e\1", f"{value:.{digits - 1}e}")


def brief(value: float) -> str:
    """A value as it was given, without padding: 1e-5, 0.6, 2,475."""
    if 0 < abs(value) < 0.001:
        return re.sub(r"\.?0*e", "e", number(value))
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def fixed(value: float | None, decimals: int = 2) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:.{decimals}f}"


def percent(share: float | None) -> str:
    return "–" if share is None or math.isnan(share) else f"{share:.1%}"


def share_headings(shares: Iterable[str]) -> list[str]:
    return [f"{float(share):.0%}" for share in shares]


def interval(ends: tuple[float, float] | None, digits: int = 4) -> str:
    return "–" if ends is None else f"{number(ends[0], digits)} to {number(ends[1], digits)}"


ESTIMATE_HEADER = ("Simulated", "95% interval", "Integrated")


def estimate_cells(value: Estimate) -> list[str]:
    seen = value.std_error is not None
    return [number(value.estimate) if seen else "none seen", interval(value.ci95), number(value.analytic)]

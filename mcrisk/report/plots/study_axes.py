"""What the figures of a study share: an output, its axis, and the names of the inputs."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mcrisk.core.arrays import Floats
from mcrisk.report import plots

if TYPE_CHECKING:
    from mcrisk.studies.results import Spread, Swing

COLUMN_WIDTH = 4.4  # inches; in a column of 85 mm, the text has a size of 7 to 8 points
SMALL_TEXT = 9  # points
_MOST_DECADES = 10  # of a logarithmic axis, below the largest value
_TAIL = 0.002  # the probability that an axis may leave out at each end


@dataclass(frozen=True)
class Output:
    """One output of a study, as its figures show it."""

    noun: str  # as in a caption
    axis_label: str
    values: Floats  # equally likely samples
    spread: Spread
    swings: list[Swing]
    central: float
    target: float | None
    is_logarithmic: bool


def find_likely_range(values: Floats) -> list[float]:
    """Return the range of the samples without their far tails. If some are zero, it has the smallest others too."""
    ends = np.quantile(values, [_TAIL, 1 - _TAIL]).tolist()
    if ends[0] == 0 and (values > 0).any():
        ends = [0.0, *np.quantile(values[values > 0], [_TAIL, 1 - _TAIL]).tolist()]
    return [float(end) for end in ends]


def scale_axis(axis: Axis, output: Output, shown: list[float], most_ticks: int = 6) -> tuple[float, float]:
    """Set the scale and the ticks of an output's axis to show these values and the target, and return its limits."""
    axes = axis.axes
    letter = "x" if axis is axes.xaxis else "y"
    target = [] if output.target is None else [output.target]
    if output.is_logarithmic:
        positive = [value for value in shown if value > 0] or [float(output.values.max())]
        low = min([max(min(positive), max(positive) / 10**_MOST_DECADES), *target])
        high = max([*positive, *target])
        margin = max((high / low) ** 0.05, math.sqrt(5 * low / high))  # a factor of 5 always holds two ticks
        low, high = low / margin, high * margin
        axes.set(**{f"{letter}scale": "log"})
        set_log_ticks(axis, low, high, most_ticks)
    else:
        low, high = min([*shown, *target]), max([*shown, *target])
        margin = 0.05 * (high - low) or max(0.05 * high, 1.0)
        low, high = low - margin, high + margin
        axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10], integer=True))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}" if value >= 0 else ""))
    axes.set(**{f"{letter}lim": (low, high)})
    return low, high


def set_log_ticks(axis: Axis, low: float, high: float, most_ticks: int) -> None:
    """Put labelled ticks at powers of ten, and between them if the range is short."""
    decades = math.log10(high / low)
    if 3 * decades <= most_ticks:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=99))
    elif decades < 2 and math.floor(math.log10(high)) <= math.ceil(math.log10(low)):  # one power of ten at most
        axis.set_major_locator(LogLocator(subs=(1, 3), numticks=99))
    else:
        exponents = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        axis.set_ticks([10.0**exponent for exponent in exponents[:: math.ceil(len(exponents) / most_ticks)]])
    is_plain = low >= 1e-3 and high <= 1e4
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}" if is_plain else _power_of_ten(value)))
    axis.set_minor_formatter(NullFormatter())


def _power_of_ten(value: float) -> str:
    factor, exponent = f"{value:.0e}".split("e")
    prefix = "" if factor == "1" else rf"{factor}{{\times}}"
    return f"${prefix}10^{{{int(exponent)}}}$"


def shorten(text: str, length: int) -> str:
    """Leave out the middle of a long text, since names often differ only at their ends."""
    if len(text) <= length:
        return text
    return f"{text[: length // 2]}…{text[-((length - 1) // 2) :]}"


def wrap(name: str, width: int) -> str:
    """Return a user's name for an input as plain text on at most three lines, broken after dots where possible."""
    lines = [""]
    words: list[str] = []
    for part in re.split(r"(?<=[.+ ])", name.replace("\n", " ")):
        words += [part] if len(part) <= width else re.findall(rf"[^_]{{1,{width - 1}}}_?|_", part)
    for word in words:
        if len(lines[-1]) + len(word) > width:
            lines.append("")
        lines[-1] += word
    if len(lines) > 3:
        lines = [f"…{lines[-3]}", *lines[-2:]]
    return "\n".join(map(plots.verbatim, lines))

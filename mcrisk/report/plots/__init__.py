"""One function for each kind of result, which draws its figures. Here is what they share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import cycler  # type: ignore[attr-defined]
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mcrisk.core.arrays import Floats
from mcrisk.report.page import printable
from mcrisk.simulation.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.typing import RcKeyType

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
)
STYLE: "dict[RcKeyType, object]" = {
    "axes.prop_cycle": cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000", GREY]),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e5e5e5",
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.hashsalt": "mcrisk",
    "text.usetex": False,
}
Plots = dict[str, Figure]


def canvas(caption: str, height: float = 3.6) -> tuple[Figure, Axes]:
    """Return a figure with one set of axes. The `height` is in inches."""
    figure, (axes,) = canvas_with_panels(caption, height=height)
    return figure, axes


def canvas_with_panels(
    caption: str, rows: int = 1, columns: int = 1, height: float = 3.6, *, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, row by row. The `height` is in inches."""
    figure = Figure(figsize=(6.6, height), layout="constrained")
    figure.set_label(caption)
    return figure, list(figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).flat)


def verbatim(name: str) -> str:
    """A user's text: Matplotlib reads $ as mathematics, and leaves a label that starts with _ out of legends."""
    text = printable(name if len(name) <= 48 else f"{name[:47]}…").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def plain_log_axis(axis: Axis) -> None:
    """Ticks at 0.1, 0.2, 0.5 and so on, where the range is short enough."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 2000 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def draw_estimates(axes: Axes, x: Sequence[float] | Floats, values: Sequence[Estimate]) -> None:
    seen = [
        (at, v.estimate, v.estimate - v.ci95[0], v.ci95[1] - v.estimate)
        for at, v in zip(x, values, strict=True)
        if v.estimate
    ]
    if seen:
        at, y, *errors = np.transpose(seen)
        axes.errorbar(at, y, np.abs(errors), fmt="o", ms=4, color=VERMILION, label="Simulated, with 95% interval")


def draw_limit(axes: Axes, value: float, *, vertical: bool = False) -> None:
    (axes.axvline if vertical else axes.axhline)(value, color="black", linestyle="--", linewidth=1, label="Target")


def draw_years(axes: Axes, values: dict[int, float], meets_from: int | None) -> None:
    axes.plot(list(values), list(values.values()), marker="o" if len(values) <= 60 else "", ms=4, label="Integrated")
    if meets_from and meets_from > min(values):
        axes.plot(
            meets_from,
            values[meets_from],
            "o",
            color=VERMILION,
            fillstyle="none",
            ms=11,
            label=f"Met from {meets_from} on",
        )
    axes.set_xlabel("Year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="x", useOffset=False)

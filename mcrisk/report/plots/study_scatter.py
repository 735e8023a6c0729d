"""The figure of a study that shows an output against each input."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints
from mcrisk.report import plots
from mcrisk.report.plots.study_axes import (
    COLUMN_WIDTH,
    SMALL_TEXT,
    Output,
    find_likely_range,
    scale_axis,
    set_log_ticks,
    shorten,
    wrap,
)

if TYPE_CHECKING:
    from mcrisk.studies.results import Column

_PAGE_WIDTH = 6.6
_MOST_NAMED_BRANCHES = 8
_BINS = 12  # of an input, for the average of the output
_FEWEST_BINS = 4
_SAMPLES_IN_BIN = 100


def draw_against_inputs(output: Output, inputs: dict[str, Column]) -> Figure:
    count = len(inputs)
    columns = min(count, 2) if count <= 6 else 3 if count <= 12 else 4
    rows = math.ceil(count / columns)
    caption = f"Samples of {output.noun} against each input, with all other inputs varying too."
    figure, panels = plots.canvas_with_panels(caption, rows, columns, sharey=True)
    panel_height = 2.3 if rows == 1 else 1.9 if columns < 4 else 1.35
    has_branches = any(column.dtype.kind not in "fiu" for column in inputs.values())
    margin = 1.1 if has_branches else 0.5  # inches, for the legend and the names of the branches
    figure.set_size_inches(COLUMN_WIDTH if columns <= 2 else _PAGE_WIDTH, margin + panel_height * rows)

    rng = np.random.default_rng(0)  # the figure is the same each time
    dots = rng.permutation(len(output.values))[: int(np.clip(4000 // count, 200, 800))]
    shown = [*find_likely_range(output.values), *output.values[dots].tolist()]
    low, high = scale_axis(panels[0].yaxis, output, shown, most_ticks=5)
    for axes, (name, column) in zip(panels, inputs.items(), strict=False):
        if column.dtype.kind in "fiu":
            positions = np.asarray(column, dtype=float)
            _draw_trend_of_number(axes, positions, output, low)
            _set_input_ticks(axes, positions)
        else:
            positions = _draw_trend_of_branches(axes, column.astype(str), output, low)
            positions = positions + rng.uniform(-0.25, 0.25, len(positions))
        x, y = positions[dots], output.values[dots]
        axes.plot(x[y >= low], y[y >= low], "o", ms=2, mew=0, color=plots.BLUE, alpha=0.4, zorder=1.8)
        if (y < low).any():
            on_edge = np.full((y < low).sum(), low)
            axes.plot(x[y < low], on_edge, "v", ms=3, mew=0, color=plots.GREY, clip_on=False, label="Below the axis")
        if output.target is not None:
            plots.draw_limit(axes, output.target)
        axes.set_xlabel(wrap(name, 24 if columns < 4 else 18), fontsize=SMALL_TEXT if columns < 4 else 8)
        axes.tick_params(labelsize=SMALL_TEXT if columns < 4 else 8)
    for axes in panels[count:]:
        axes.remove()
    panels[0].set_ylim(low, high)
    figure.supylabel(output.axis_label, fontsize=10)
    entries: dict[str, tuple[Artist, ...]] = {}  # the line and the marker of the trend share one entry
    for axes in panels[:count]:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries[label] = (*entries.get(label, ()), handle)
    if entries:
        # matplotlib overlays a tuple of handles, though its annotations do not allow one.
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=3)  # type: ignore[call-overload]
    return figure


def _average_bins(output: Output, bin_of_sample: Ints) -> tuple[Floats, str]:
    """Return the average of the output in each bin that has samples, and the name of that average.

    A median would leap between the clouds of two equally likely branches.
    """
    bins = [output.values[bin_of_sample == number] for number in np.unique(bin_of_sample)]
    if output.is_logarithmic and output.values.min() > 0:
        return np.exp([np.log(values).mean() for values in bins]), "Geometric mean"
    return np.array([values.mean() for values in bins]), "Mean"


def _draw_trend_of_number(axes: Axes, column: Floats, output: Output, floor: float) -> None:
    """Draw the average of the output in equally likely bins of an input, or at each value of a discrete one."""
    distinct, bin_of_sample = np.unique(column, return_inverse=True)
    if len(distinct) > _BINS:
        bin_count = min(len(column) // _SAMPLES_IN_BIN, _BINS)
        if bin_count < _FEWEST_BINS:  # the averages would show noise as a trend
            return
        edges = np.quantile(column, np.linspace(0, 1, bin_count + 1)[1:-1])
        bin_of_sample = np.searchsorted(edges, column)
    bins = [bin_of_sample == number for number in np.unique(bin_of_sample)]
    centres = [np.median(column[in_bin]) for in_bin in bins]
    averages, label = _average_bins(output, bin_of_sample)
    style = "s" if len(distinct) <= _BINS else "-"
    axes.plot(centres, np.where(averages >= floor, averages, np.nan), style, ms=4, color="black", label=label)


def _set_input_ticks(axes: Axes, column: Floats) -> None:
    """Give the axis of a numerical input few ticks, and a logarithmic scale if the input is strongly skewed."""
    smallest, largest = find_likely_range(column)
    if smallest > 0 and largest > 50 * smallest and np.median(column) < largest / 5:
        axes.set_xscale("log")
        set_log_ticks(axes.xaxis, smallest, largest, most_ticks=3)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))


def _draw_trend_of_branches(axes: Axes, column: NDArray[np.str_], output: Output, floor: float) -> Floats:
    """Draw the average of the output on each branch, and return the position of each sample on the axis."""
    labels, branch_of_sample = np.unique(column, return_inverse=True)
    averages, name = _average_bins(output, branch_of_sample)
    try:
        order = np.argsort([float(label) for label in labels])
    except ValueError:
        order = np.argsort(averages, kind="stable")
    places = np.arange(len(labels))
    axes.plot(places, np.where(averages >= floor, averages, np.nan)[order], "s", ms=4, color="black", label=name)
    named = places[:: math.ceil(len(labels) / _MOST_NAMED_BRANCHES)]
    texts = [str(label) for label in labels[order][named]]
    axes.set_xticks(named, [plots.verbatim(shorten(text, 18)) for text in texts])
    if max(map(len, texts)) * len(texts) > 16:
        for tick_label in axes.get_xticklabels():
            tick_label.set(rotation=60, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.grid(axis="x", visible=False)
    return np.asarray(np.argsort(order)[branch_of_sample], dtype=float)

"""The figures of a study and of the validation.

The figures of a study are narrow enough to be printed in one column of a journal, and need no colour.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mcrisk.report import plots
from mcrisk.report.plots.study_axes import (
    COLUMN_WIDTH,
    SMALL_TEXT,
    Output,
    find_likely_range,
    scale_axis,
    shorten,
    wrap,
)
from mcrisk.report.plots.study_scatter import draw_against_inputs

if TYPE_CHECKING:
    from mcrisk.studies.results import Spread, StockStudy, Study, StudyResult, Swing
    from mcrisk.validation.published import Validation

_LIGHT = "#cfe6f5"  # distinct from blue in greyscale too
_MOST_BARS = 10
_MOST_LABELLED_FRACTILES = 7


def study(result: Study) -> plots.Plots:
    """Return the figures of a study of one building."""
    risk = _select_output(result, "individual_risk", "the individual risk", "Individual risk (1/year)", result.target)
    return _draw_output(result, risk) | {
        "sobol_collapse_probability": _draw_indices(result.collapse_probability, "the collapse probability"),
        "sobol_alpha_r": _draw_indices(result.alpha_r, "the sensitivity factor α_R"),
    }


def stock_study(result: StockStudy) -> plots.Plots:
    """Return the figures of a study of a stock."""
    deaths = _select_output(result, "expected_deaths", "the expected deaths", "Expected deaths (1/year)")
    noun = "the buildings above the target"
    above = _select_output(result, "buildings_above_target", noun, "Buildings above the target", is_count=True)
    of_count = {f"{name}_buildings_above_target": figure for name, figure in _draw_output(result, above).items()}
    return _draw_output(result, deaths) | of_count


def _select_output(
    result: StudyResult, name: str, noun: str, label: str, target: float | None = None, *, is_count: bool = False
) -> Output:
    values = np.asarray(result._samples[name], dtype=float)
    is_logarithmic = not is_count and bool((values > 0).any())
    spread = getattr(result, name)
    return Output(noun, label, values, spread, result._swings[name], result._central[name], target, is_logarithmic)


def _draw_output(result: StudyResult, output: Output) -> plots.Plots:
    inputs = {name: column for name, column in result._samples.items() if name not in result._outputs}
    return {
        "spread": _draw_distribution(output),
        "scatter": draw_against_inputs(output, inputs),
        "tornado": _draw_tornado(output),
        "sobol": _draw_indices(output.spread, output.noun),
    }


def _draw_distribution(output: Output) -> Figure:
    caption = f"The distribution function of {output.noun} over the uncertain inputs, with its fractiles."
    caption += f" The curve is drawn from {len(output.values):,} samples."
    if output.is_logarithmic and (zeros := float(np.mean(output.values == 0))):
        caption += f" The value is zero in {100 * zeros:.3g}% of them, which the logarithmic axis cannot show."
    figure, axes = _column_canvas(caption, 3.5)
    fractiles = sorted((float(key), value) for key, value in output.spread.quantiles.items())
    shown = [*find_likely_range(output.values), output.spread.mean, *(value for _, value in fractiles)]
    low, high = scale_axis(axes.xaxis, output, shown)

    levels = np.geomspace(low, high, 800) if output.is_logarithmic else np.linspace(low, high, 800)
    probabilities = np.searchsorted(np.sort(output.values), levels, side="right") / len(output.values)
    axes.plot(levels, probabilities, color=plots.BLUE, linewidth=1.8, zorder=3.5)
    visible = [(probability, value) for probability, value in fractiles if value >= low]
    if visible:
        heights, positions = zip(*visible, strict=True)
        axes.plot(positions, heights, "o", ms=5, color="black", markerfacecolor="white", label="Fractiles", zorder=4)
    if len(visible) <= _MOST_LABELLED_FRACTILES:
        _label_fractiles(axes, visible)
    axes.axvline(output.spread.mean, color=plots.VERMILION, linestyle=":", linewidth=1.6, label="Mean")
    if output.target is not None:
        plots.draw_limit(axes, output.target, vertical=True)
    axes.set(xlabel=output.axis_label, ylabel="Probability of non-exceedance", ylim=(-0.07, 1.07))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _label_fractiles(axes: Axes, fractiles: list[tuple[float, float]]) -> None:
    """Write the probability beside each fractile, on the side of the curve that has room, unless labels would touch."""
    last_by_side = {-1: -1.0, 1: -1.0}
    for probability, value in fractiles:
        position = axes.transAxes.inverted().transform(axes.transData.transform((value, 0)))[0]
        side = -1 if position > 0.85 or (position > 0.15 and probability < 0.9) else 1
        if probability - last_by_side[side] < 0.06:
            continue
        last_by_side[side] = probability
        axes.annotate(
            f"{100 * probability:.10g}%",
            (value, probability),
            (4 * side, -7 * side),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=SMALL_TEXT,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            zorder=3,
        )


def _draw_tornado(output: Output) -> Figure:
    def width(swing: Swing) -> float:
        return float(np.ptp([swing.at_low, swing.at_high, output.central]))

    swings = sorted(output.swings, key=width, reverse=True)[:_MOST_BARS]
    labels = [f"{wrap(swing.name, 26)}\n{_describe_ends(swing)}" for swing in swings]
    caption = (
        f"Tornado diagram of {output.noun}. One input at a time goes from its 5% to its 95% fractile, or from its "
        "lowest to its highest branch, while the others stay at their medians."
    )
    figure, axes = _bar_canvas(caption, labels, len(output.swings), extra_height=1.3)
    ends = [output.central, *(end for swing in swings for end in (swing.at_low, swing.at_high))]
    if output.is_logarithmic and min(ends) == 0:  # a bar that reaches zero needs room to be seen
        ends += [end / 10 for end in ends]
    low, _ = scale_axis(axes.xaxis, output, ends, most_ticks=4)
    centre = max(output.central, low)
    for row, swing in enumerate(swings):
        # If both ends lie on one side of the centre, one bar would hide the other.
        is_one_sided = np.sign(swing.at_low - output.central) * np.sign(swing.at_high - output.central) > 0
        offset, height = (0.15, 0.3) if is_one_sided else (0.0, 0.6)
        for end, place, colour in [(swing.at_low, row - offset, _LIGHT), (swing.at_high, row + offset, plots.BLUE)]:
            axes.barh(place, max(end, low) - centre, height, centre, color=colour, edgecolor="black", linewidth=0.6)
            if end < low:
                axes.plot(low, place, "<", ms=6, color="black", clip_on=False, label="Beyond the axis")
    axes.axvline(centre, color="black", linewidth=1)
    if output.target is not None:
        plots.draw_limit(axes, output.target, vertical=True)
    axes.set_xlabel(output.axis_label)
    entries = {
        "Low value": Patch(facecolor=_LIGHT, edgecolor="black", linewidth=0.6),
        "High value": Patch(facecolor=plots.BLUE, edgecolor="black", linewidth=0.6),
        **{label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)},
    }
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=3 if len(entries) < 4 else 2)
    return figure


def _describe_ends(swing: Swing) -> str:
    low, high = (plots.verbatim(shorten(label, 23)) for label in (swing.low_label, swing.high_label))
    separator = " " if len(low) + len(high) <= 22 else "\n"
    return f"({low} to{separator}{high})"


def _draw_indices(spread: Spread, noun: str) -> Figure:
    names = sorted(spread.sobol_total, key=lambda name: -(spread.sobol_total[name] or 0))[:_MOST_BARS]
    caption = (
        f"Sobol' indices of {noun}: the share of the variance from each input alone (first-order), and with its "
        "interactions (total). The error bars reach two standard errors to each side."
    )
    figure, axes = _bar_canvas(caption, [wrap(name, 26) for name in names], len(spread.sobol_total), extra_height=1.3)
    series = [
        ("First-order", -0.19, _LIGHT, spread.sobol_first, spread.sobol_first_errors),
        ("Total", 0.19, plots.BLUE, spread.sobol_total, spread.sobol_total_errors),
    ]
    has_indices = any(index is not None and math.isfinite(index) for index in spread.sobol_total.values())
    for label, offset, colour, indices, errors in series if has_indices else ():
        axes.barh(
            np.arange(len(names)) + offset,
            [indices[name] or 0 for name in names],
            0.38,
            xerr=[2 * (errors[name] or 0) for name in names],
            error_kw={"elinewidth": 1, "capsize": 2},
            color=colour,
            edgecolor="black",
            linewidth=0.6,
            label=label,
        )
    if has_indices:
        figure.legend(loc="outside upper center", ncols=2)
    else:
        reason = "does not vary" if spread.std == 0 else "is not always defined"
        axes.text(0.5, 0.5, f"No indices: the output\n{reason}.", ha="center", va="center", transform=axes.transAxes)
    axes.set(xlim=(0, 1.04), xticks=[0, 0.25, 0.5, 0.75, 1], xticklabels=["0", "", "0.5", "", "1"])
    axes.set_xlabel(f"Share of the variance of\n{noun}".replace("α_R", r"$\alpha_R$"))
    return figure


def _column_canvas(caption: str, height: float) -> tuple[Figure, Axes]:
    figure, axes = plots.canvas(caption)
    figure.set_size_inches(COLUMN_WIDTH, height)
    return figure, axes


def _bar_canvas(caption: str, labels: list[str], inputs: int, extra_height: float) -> tuple[Figure, Axes]:
    """Return a figure with a row for each label, from the top down. These are the largest of so many `inputs`."""
    lines = max((label.count("\n") + 1 for label in labels), default=1)
    row_height = max(0.15 * lines + 0.08, 0.32)
    figure, axes = _column_canvas(caption, extra_height + row_height * max(len(labels), 2))
    axes.set_yticks(range(len(labels)), labels, fontsize=SMALL_TEXT)
    axes.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    if inputs > len(labels):
        axes.set_title(f"The largest {len(labels)} of {inputs}", fontsize=SMALL_TEXT)
    return figure, axes


def validation(result: Validation) -> plots.Plots:
    names = [case.name for case in result.cases]
    figure, axes = plots.canvas(
        "Each figure's difference from the published value, over the difference allowed.",
        height=1.2 + 0.25 * len(names),
    )
    axes.axvspan(-1, 1, color=plots.SKY, alpha=0.2, linewidth=0)
    for passed, marker, colour in [(True, "o", plots.BLUE), (False, "^", plots.VERMILION)]:
        own = [c for c in result.comparisons if c.passed == passed]
        axes.plot(
            [(c.computed - c.published) / c.tolerance for c in own],
            [names.index(c.case) for c in own],
            marker,
            color=colour,
            ms=4,
        )
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.set_xlabel("(computed − published) / tolerance")
    return {"validation": figure}

"""One earthquake."""

import numpy as np
from matplotlib.colors import LogNorm

from mcrisk.events.event import BuildingEvent
from mcrisk.events.stock import StockEvent
from mcrisk.report import plots
from mcrisk.report.pages.events import described
from mcrisk.report.plots.maps import add_legend, map_of


def building(result: BuildingEvent) -> plots.Plots:
    figure, axes = plots.canvas(f"The motion in {described(result)}, beside the fragility.")
    levels, shown = np.exp(result._shaking.ln_levels), (result._shaking.rates < 0.999) & (result._shaking.rates > 1e-5)
    axes.semilogx(levels, result._shaking.rates, label="The motion exceeds it")
    axes.plot(levels, result._fragility, linestyle="--", label="The building collapses at it")
    ends = levels[shown] if shown.any() else levels
    axes.set(
        xlim=(ends[0] / 1.2, ends[-1] * 1.2),
        ylim=(0, 1.02),
        xlabel=f"{result.scenario.hazard.imt} (g)",
        ylabel="Probability",
    )
    plots.plain_log_axis(axes.xaxis)
    axes.legend()
    return {"motion": figure}


def stock(result: StockEvent) -> plots.Plots:
    rows, chances = result._rows, np.maximum(result._rows["collapse_probability"], 1e-30)
    caption = f"Each building's probability of collapse in {described(result)}."
    scale = LogNorm(min(max(chances.min(), chances.max() / 1e4), chances.max() / 2), chances.max())
    places = rows["lon"], rows["lat"], chances
    on_map, axes, _ = map_of(
        caption, "Probability of collapse", *places, result.scenario, norm=scale, also=result.earthquake.at
    )
    axes.plot(*result.earthquake.at, "*", color=plots.VERMILION, ms=15, zorder=5, label="Epicentre")
    add_legend(on_map)
    counts, axes = plots.canvas("The probability of at least so many collapses and deaths, with its 95% interval.")
    for name, each, marker in [("Collapses", result.collapses, "o"), ("Deaths", result.deaths, "s")]:
        if points := [
            (row.count, row.probability.estimate, *row.probability.ci95)
            for row in each.at_least
            if row.probability.estimate
        ]:
            count, chance, low, high = np.transpose(points)
            axes.loglog(count, chance, marker=marker, ms=4, label=name)
            axes.fill_between(count, low, high, alpha=0.2, linewidth=0)
    if not axes.lines:
        return {"collapse_map": on_map}
    axes.set(xlabel="Number, N", ylabel="Probability of N or more")
    plots.plain_log_axis(axes.xaxis)
    axes.legend()
    return {"collapse_map": on_map, "distributions": counts}

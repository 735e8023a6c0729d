"""Selected records, and dynamic analyses."""

import numpy as np
from matplotlib.figure import Figure

from mcrisk.building.fragility import Lognormal
from mcrisk.dynamics.analysis import Analysis
from mcrisk.dynamics.selection import Selection
from mcrisk.report import plots
from mcrisk.report.page import brief


def selection(result: Selection) -> plots.Plots:
    columns = min(len(result.stripes), 3)
    rows = -(-len(result.stripes) // columns)
    caption = "Each stripe's scaled spectra, against the target's median and two dispersions on either side."
    figure, panels = plots.canvas_with_panels(caption, rows, columns, 1.3 + 1.7 * rows, sharey=True)
    for axes, stripe in zip(panels, result.stripes, strict=False):
        order = np.argsort(stripe.target.periods)
        periods, target, spread, median = np.array(
            [stripe.target.periods, stripe.target.median, stripe.target.dispersion, stripe.median]
        )[:, order]
        axes.semilogy(periods, stripe._spectra[:, order].T, color="#aaaaaa", linewidth=0.5)[0].set_label("Records")
        axes.fill_between(periods, *(target * np.exp(z * spread) for z in (-2, 2)), color=plots.BLUE, alpha=0.15, lw=0)
        axes.plot(periods, target, color=plots.BLUE, label="Target")
        axes.plot(periods, median, "--", color=plots.VERMILION, label="Their median")
        axes.set_title(f"{brief(stripe.return_period)} years", fontsize=9)
    for axes in panels[len(result.stripes) :]:
        axes.remove()
    figure.supxlabel("Period (s)", fontsize=10)
    figure.supylabel("Spectral acceleration (g)", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return {"spectra": figure}


def analysis(result: Analysis) -> plots.Plots:
    figure, axes = plots.canvas("The share of the records that gave collapse, and the fitted fragility.")
    levels = np.linspace(0, max(1.1 * result._observed[0].max(), min(1.5 * result.median, 20)), 300)[1:]
    axes.plot(*result._observed, "o", ms=4, color=plots.VERMILION, label="Records")
    axes.plot(
        levels, Lognormal(np.log(result.median), result.dispersion).probability(np.log(levels)), label="Fragility"
    )
    axes.set(xlabel=f"{result.scenario.hazard.imt} (g)", ylabel="Probability of collapse", ylim=(-0.02, 1.02))
    axes.legend()
    return {"fragility": figure, "backbone": _backbone(result)}


def _backbone(result: Analysis) -> Figure:
    figure, axes = plots.canvas("The oscillator's backbone, up to its collapse.")
    assert result.scenario.building and result.scenario.building.oscillator
    if curve := result.scenario.building.oscillator.pushover:
        axes.plot(*np.transpose(curve), color=plots.GREY, linewidth=3, alpha=0.5, label="Pushover curve, for one mass")
    axes.plot(*np.transpose(result.backbone), "o-", ms=4, label="Backbone")
    axes.set(xlabel="Displacement (m)", ylabel="Acceleration (g)", xlim=(0, None), ylim=(0, None))
    axes.legend()
    return figure

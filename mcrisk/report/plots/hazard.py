"""Hazard curves and maps."""

import numpy as np
from matplotlib.figure import Figure

from mcrisk.assessment.hazard_curve import HazardCurve
from mcrisk.assessment.hazard_map import HazardMap
from mcrisk.report import plots
from mcrisk.report.page import brief, number, share_headings
from mcrisk.report.pages.hazard import aligned, disaggregations
from mcrisk.report.plots.maps import add_legend, map_of


def curve(result: HazardCurve) -> plots.Plots:
    figure, axes = plots.canvas("The hazard curve: simulated points over the integrated line.")
    ln_levels = np.linspace(np.log(min(result.levels)) - 0.2, np.log(max(result.levels)) + 0.2, 300)
    rates = result._curve.rate(ln_levels)
    axes.plot(np.exp(ln_levels), np.where(rates > 0, rates, np.nan), label="Integrated")
    axes.set(xscale="log", yscale="log" if rates.any() else "linear", xlim=np.exp(ln_levels[[0, -1]]))
    for low, high, alpha in [("0.05", "0.95", 0.15), ("0.16", "0.84", 0.3)] if result.fractiles and rates.any() else ():
        assert result.fractiles is not None
        spread, order = result.fractiles["rates"], np.argsort(result.levels)
        band, label = (
            np.array([result.levels, spread[low], spread[high]])[:, order],
            " to ".join(share_headings([low, high])),
        )
        axes.set_ylim(axes.get_ylim())
        axes.fill_between(*band, color=plots.BLUE, alpha=alpha, linewidth=0, label=f"Logic tree, {label}")
    plots.draw_estimates(axes, result.levels, result.rates)
    for years, level in zip(result.return_periods, result.return_levels, strict=True):
        if level:
            axes.plot(level, 1 / years, "s", color="black", fillstyle="none")
            axes.annotate(f"{brief(years)} years", (level, 1 / years), (8, 4), textcoords="offset points")
    axes.set(xlabel=f"{result.imt or 'Motion'} (g)", ylabel="Rate of exceedance (1/year)")
    plots.plain_log_axis(axes.xaxis)
    axes.legend()
    found = {"hazard": figure}
    found |= {"spectrum": _spectrum(result)} if len(result.spectrum) > 1 else {}
    found |= {"conditional_spectra": _conditional(result)} if result.conditional_spectra else {}
    return found | ({"disaggregation": _disaggregation(result)} if disaggregations(result) else {})


def _conditional(result: HazardCurve) -> Figure:
    figure, axes = plots.canvas(f"The spectrum given {result.imt}: medians, with one dispersion on either side.")
    for i, each in enumerate(result.conditional_spectra or ()):
        periods, median, spread = np.array(sorted(zip(each.periods, each.median, each.dispersion, strict=True))).T
        (line,) = axes.semilogy(periods, median, marker="osD^v"[i % 5], label=f"{brief(each.return_period)} years")
        axes.fill_between(
            periods, median / np.exp(spread), median * np.exp(spread), color=line.get_color(), alpha=0.15, lw=0
        )
    axes.set(xlabel="Period (s)", ylabel="Spectral acceleration (g)")
    plots.plain_log_axis(axes.yaxis)
    axes.legend()
    return figure


def _spectrum(result: HazardCurve) -> Figure:
    figure, axes = plots.canvas("The uniform hazard spectrum. A period of 0 is PGA.")
    ordinates = sorted(result.spectrum, key=lambda ordinate: ordinate.period)
    for i, years in enumerate(result.return_periods):
        levels = np.array([ordinate.levels[i] for ordinate in ordinates], dtype=float)
        axes.plot(
            [ordinate.period for ordinate in ordinates], levels, marker="osD^v"[i % 5], label=f"{brief(years)} years"
        )
    axes.set(xlabel="Period (s)", ylabel="Spectral acceleration (g)", ylim=(0, None))
    axes.legend()
    return figure


def _disaggregation(result: HazardCurve) -> Figure:
    causes = disaggregations(result)
    figure, panels = plots.canvas_with_panels(
        "Which earthquakes cause it: shares of the rate.", columns=3, height=3.2, sharex=True
    )
    kind = next(iter(causes.values())).distance_kind.capitalize()
    titles = {"magnitudes": "Magnitude", "distances": f"{kind} distance (km)", "epsilons": "Epsilon (σ)"}
    for axes, (axis, title) in zip(panels, titles.items(), strict=True):
        bins, width = aligned(causes, axis), 0.8 / len(causes)
        for i, name in enumerate(causes):
            axes.barh(
                np.arange(len(bins)) - 0.4 + (i + 0.5) * width,
                [100 * row[i] for row in bins.values()],
                width,
                label=name,
            )
        axes.set_yticks(range(len(bins)), list(bins))
        axes.set(ylabel=title, xlabel="Share (%)")
        axes.grid(axis="y", visible=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def hazard_map(result: HazardMap) -> plots.Plots:
    found = {}
    for years, levels in zip(result.return_periods, result.return_levels.T, strict=True):
        title = f"{result.imt} at {brief(years)} years"
        title += f": at most {number(float(np.nanmax(levels)), 3)} g" if np.isfinite(levels).any() else ""
        figure, axes, _ = map_of(f"{title}.", f"{result.imt} (g)", result.lon, result.lat, levels, result.scenario)
        axes.set_title(title, fontsize=10)
        found[f"map_{years:g}"] = add_legend(figure)
    return found

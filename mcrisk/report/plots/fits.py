"""Fits to catalogues and to stripes."""

import numpy as np

from mcrisk.building.cloud import Cloud, CloudRegression
from mcrisk.building.fragility import Lognormal
from mcrisk.fits.catalogue import CatalogueFit
from mcrisk.fits.forecast import ForecastFit
from mcrisk.fits.stripes import StripeFit
from mcrisk.report import plots
from mcrisk.report.plots.maps import map_of

_MARKERS = "osD^v<>p"


def catalogue(result: CatalogueFit) -> plots.Plots:
    figure, axes = plots.canvas("The catalogue (points) and the fitted Gutenberg-Richter laws (lines).")
    for i, zone in enumerate(result.zones):
        values, counts = np.unique(result._magnitudes[zone.name], return_counts=True)
        style = {"marker": _MARKERS[i % len(_MARKERS)], "ms": 4, "linestyle": "", "label": plots.verbatim(zone.name)}
        (points,) = axes.semilogy(values - result.bin_width / 2, np.cumsum(counts[::-1])[::-1] / result.years, **style)
        magnitudes = np.linspace(zone.m_min, zone.m_max, 200)[:-5]
        above = 10 ** (-zone.b * magnitudes) - 10 ** (-zone.b * zone.m_max)
        axes.plot(magnitudes, zone.rate * above / above[0], color=points.get_color())
    axes.set(xlabel="Magnitude", ylabel="Events above it (1/year)")
    figure.legend(loc="outside right upper")
    return {"magnitudes": figure}


def forecast(result: ForecastFit) -> plots.Plots:
    trend, axes = plots.canvas("Events in each year, with the fitted trend and the 95% interval of that.")
    rows = [(row.year, row.observed, row.expected, row.std_error) for row in result.by_year]
    year, observed, expected, error = np.array(rows, dtype=float).T
    axes.bar(year, observed, color=plots.SKY, label="Observed")
    axes.plot(year, expected, color=plots.VERMILION, label="Trend")
    axes.fill_between(
        year,
        *(expected * np.exp(z * error / expected) for z in (-1.96, 1.96)),
        color=plots.VERMILION,
        alpha=0.2,
        linewidth=0,
    )
    axes.set(xlabel="Year", ylabel="Events")
    axes.locator_params(axis="x", integer=True)
    axes.legend()
    caption, cells = "The events that are expected in each cell, over all the forecast's years.", result._cells
    places, _, _ = map_of(caption, "Events", cells["lon"], cells["lat"], cells["events"], None)
    return {"trend": trend, "places": places}


def _cloud(result: StripeFit, regression: CloudRegression, runs: Cloud) -> plots.Plots:
    label = f"{result.imt or 'Level'} (g)"
    scatter, axes = plots.canvas("The records, the regression with one standard deviation, and the thresholds.")
    stands = np.isfinite(runs.responses)
    axes.loglog(runs.levels[stands], runs.responses[stands], "o", ms=3, color=plots.GREY, label="Records")
    if regression.collapses:
        top = np.full(regression.collapses, 0.97)
        axes.plot(runs.levels[~stands], top, "kx", transform=axes.get_xaxis_transform(), label="Collapses")
    ends = np.array([runs.levels.min(), runs.levels.max()])
    median = np.exp(regression.intercept) * ends**regression.slope
    axes.plot(ends, median, color="black", label="Regression")
    band = median * np.exp(-regression.sigma), median * np.exp(regression.sigma)
    axes.fill_between(ends, *band, color=plots.GREY, alpha=0.15, linewidth=0)
    axes.set(xlabel=label, ylabel="Response")
    plots.plain_log_axis(axes.xaxis)
    fragility, curve_axes = plots.canvas("The fragility curves from the cloud.")
    levels = np.linspace(0, 1.15 * max(ends[1], *(curve.median or 0 for curve in result.curves)), 300)[1:]
    for curve in result.curves:
        probabilities = Lognormal(np.log(curve.median or 1), curve.dispersion or 0).probability(np.log(levels))
        if curve.threshold:  # with collapses, its curve is not lognormal
            probabilities = np.interp(levels, curve.levels, curve.probabilities)
        (line,) = curve_axes.plot(levels, probabilities, label=plots.verbatim(curve.name))
        if curve.threshold:
            axes.axhline(curve.threshold, linestyle="--", color=line.get_color(), label=plots.verbatim(curve.name))
    curve_axes.set(xlabel=label, ylabel="Probability of failure", xlim=(0, None), ylim=(-0.02, 1.02))
    scatter.legend(loc="outside right upper")
    fragility.legend(loc="outside right upper")
    return {"cloud": scatter, "stripes": fragility}


def stripes(result: StripeFit) -> plots.Plots:
    if result.cloud and result._runs:
        return _cloud(result, result.cloud, result._runs)
    figure, axes = plots.canvas("Failure at each stripe (points), and the fragility curves (lines).")
    for i, curve in enumerate(result.curves):
        (points,) = axes.plot(
            curve.levels,
            curve.probabilities,
            linestyle="" if curve.median else "--",
            marker=_MARKERS[i % len(_MARKERS)],
            ms=4,
            label=plots.verbatim(curve.name),
        )
        if curve.median and curve.dispersion:
            levels = np.linspace(0, 1.15 * curve.levels[-1], 300)[1:]
            axes.plot(
                levels,
                Lognormal(np.log(curve.median), curve.dispersion).probability(np.log(levels)),
                color=points.get_color(),
            )
    axes.set(xlabel=f"{result.imt or 'Level'} (g)", ylabel="Probability of failure", xlim=(0, None), ylim=(-0.02, 1.02))
    figure.legend(loc="outside right upper")
    return {"stripes": figure}

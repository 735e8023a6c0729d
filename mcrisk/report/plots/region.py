"""A rule over many sites and classes."""

import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from mcrisk.core.arrays import Floats
from mcrisk.report import plots
from mcrisk.report.page import brief
from mcrisk.report.pages.region import UNKNOWNS, required
from mcrisk.report.plots.maps import add_legend, map_of
from mcrisk.rules.region.summary import OverRegion
from mcrisk.rules.region.table import Row
from mcrisk.rules.terms import Terms

_CLASSES_SHOWN = 40


def maps(result: OverRegion, risk_target: float | None) -> plots.Plots:
    """Return maps of the individual risk, with its target if there is one, and of the risk-targeted design motion."""
    lon, lat = (np.array([row[key] for row in result.sites or ()]) for key in ("lon", "lat"))
    found, governing = {}, result.governing or {}
    for key, (caption, label) in _describe_maps(result).items() if len(lon) > 1 and np.isfinite(lon).all() else ():
        values = np.array([row[key] for row in result.sites or ()])
        figure, axes, bar = map_of(caption, label, lon, lat, values, getattr(result, "scenario", None))
        if key == "individual_risk" and risk_target is not None:
            _mark_target(bar, values, risk_target)
        bar.ax.yaxis.set_major_formatter(lambda value, _: brief(value))
        axes.plot(
            governing["lon"],
            governing["lat"],
            "o",
            color=plots.VERMILION,
            fillstyle="none",
            ms=11,
            mew=2,
            label="Governing site",
        )
        found[f"map_{key}"] = add_legend(figure)
    return found


def _describe_maps(result: OverRegion) -> dict[str, tuple[str, str]]:
    """Return the caption and the label of each map, by its column."""
    rule = "the calibrated rule" if result.after else "the rule as it stands"
    unit = "over the period" if "annual_beta" in (result.governing or {}) else "(1/year)"
    caption = f"The individual risk under {rule}."
    label = f"Individual risk {unit}\nunder {rule}"
    if len(result.cases or ()) > len(result.sites or ()):
        caption += (
            " It is the weighted mean over the classes, so a class can exceed the target where the mean does not."
        )
        label = f"Individual risk {unit}, mean over the classes,\nunder {rule}"
    return {
        "individual_risk": (caption, label),
        "risk_targeted_level": (
            "The design motion at which each site's own classes meet the target, with the fractile and the resistance "
            "factor of the rule as it stands.",
            "Risk-targeted design motion (g),\nwith the rule's fractile and factor as they stand",
        ),
    }


def _mark_target(bar: Colorbar, values: Floats, target: float) -> None:
    """Widen the colour bar to take in the target, and draw it there."""
    low, high = min(values.min(), target), max(values.max(), target)
    room = max(0.05 * (high - low), 0.01 * target)
    bar.mappable.set_clim(max(low - room, 0), high + room)
    bar.ax.axhline(target, color=plots.VERMILION, linewidth=2.5, label=f"Target, {brief(target)} (on the colour bar)")


def sensitivity_factors(result: OverRegion, terms: Terms) -> plots.Plots:
    """Return a figure of each class's α-values over the sites, beside those that the rule assumes."""
    by_class: dict[str, list[Row]] = {}
    for case in result.cases or ():
        if float(case["weight"]) > 0 and np.isfinite(case["alpha_s"]):
            by_class.setdefault(str(case["class"]), []).append(case)
    if not by_class:
        return {}
    names = list(by_class)[:_CLASSES_SHOWN]
    caption = "FORM's sensitivity factors of each class: the weighted mean over the sites, and the lowest and highest."
    if len(names) < len(by_class):
        caption += f" The first {len(names)} of {len(by_class)} classes are shown."
    figure, panels = plots.canvas_with_panels(caption, columns=2, height=1.7 + 0.3 * len(names), sharey=True)
    series = [("As it stands", "", plots.BLUE, "o", 0.0)]
    if result.after:
        series = [("As it stands", "_before", plots.BLUE, "o", -0.15), ("Calibrated", "", plots.GREEN, "s", 0.15)]
    factors = [
        ("alpha_s", r"$\alpha_S$, seismic action", terms.alpha_s),
        ("alpha_r", r"$\alpha_R$, resistance", terms.alpha_r),
    ]
    for axes, (key, title, assumed) in zip(panels, factors, strict=True):
        for label, suffix, colour, marker, offset in series:
            means, lowest, highest = np.transpose([_mean_and_range(by_class[name], key + suffix) for name in names])
            positions = np.arange(len(names)) + offset
            axes.hlines(positions, lowest, highest, color=colour, linewidth=2)
            axes.plot(means, positions, marker, color=colour, ms=4, label=label)
        axes.axvline(assumed, color=plots.VERMILION, linestyle="--", label="Assumed by the rule")
        axes.set(xlabel=f"{title} (rule: {assumed:.2f})".replace("-", "−"), ylim=(len(names) - 0.5, -0.5))
    panels[0].set_yticks(range(len(names)), [plots.verbatim(name) for name in names])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return {"alpha_values": figure}


def _mean_and_range(cases: list[Row], key: str) -> tuple[float, float, float]:
    values = np.array([case[key] for case in cases])
    weights = np.array([case["weight"] for case in cases])
    return float(np.average(values, weights=weights)), float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def objective(result: OverRegion, value: float, target: float, solve: str, measure: str) -> Figure:
    assert result._objective_curve is not None
    values, aims = result._objective_curve
    figure, axes = plots.canvas("The objective against the value that is solved for.")
    axes.plot(values, aims)
    axes.plot(value, aims[len(aims) // 2], "o", color=plots.VERMILION, label=f"Solution, {required(solve, value)}")
    if result.objective != "least-squares":
        plots.draw_limit(axes, target)
    names = {
        "least-squares": f"Root mean square of β − target β,\nwith the β of the {measure}",
        "mean": f"Mean {measure} (1/year)",
    }
    axes.set(
        xscale="log",
        xlabel=UNKNOWNS[solve],
        ylabel=names.get(result.objective or "", f"Worst {measure} (1/year)"),
        ylim=(0, None),
    )
    axes.yaxis.set_major_formatter(lambda y, _: brief(y))
    ticks = [float(f"{x:.2g}") for x in values[1::2]]
    axes.set_xticks(ticks, [f"{brief(100 * x)}%" if solve == "fractile" else brief(x) for x in ticks])
    axes.set_xticks([], minor=True)
    axes.legend()
    return figure

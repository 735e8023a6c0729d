"""A rule over many sites and classes."""

import numpy as np
from matplotlib.figure import Figure

from mcrisk.report import plots
from mcrisk.report.page import brief, number
from mcrisk.report.plots.maps import add_legend, map_of
from mcrisk.rules.region.summary import OverRegion
from mcrisk.rules.region.table import Row
from mcrisk.rules.terms import Terms

_CLASSES_SHOWN = 40
_MAPS = {
    "individual_risk": (
        "The individual risk that the rule delivers: the mean over the classes.",
        "Individual risk (1/year)",
    ),
    "risk_targeted_level": (
        "The design motion at which each site's own classes meet the target.",
        "Risk-targeted design motion (g)",
    ),
}


def maps(result: OverRegion) -> plots.Plots:
    lon, lat = (np.array([row[key] for row in result.sites or ()]) for key in ("lon", "lat"))
    found, governing = {}, result.governing or {}
    for key, (caption, label) in _MAPS.items() if len(lon) > 1 and np.isfinite(lon).all() else ():
        values = np.array([row[key] for row in result.sites or ()])
        figure, axes, bar = map_of(caption, label, lon, lat, values, getattr(result, "scenario", None))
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


def objective(result: OverRegion, value: float, target: float, label: str, measure: str) -> Figure:
    assert result._objective_curve is not None
    values, aims = result._objective_curve
    figure, axes = plots.canvas("The objective against the value that is solved for.")
    axes.plot(values, aims)
    axes.plot(value, aims[len(aims) // 2], "o", color=plots.VERMILION, label=f"Solution, {number(value)}")
    if result.objective != "least-squares":
        plots.draw_limit(axes, target)
    names = {"least-squares": "Root mean square of β − target β", "mean": f"Mean {measure} (1/year)"}
    axes.set(
        xscale="log",
        xlabel=label,
        ylabel=names.get(result.objective or "", f"Worst {measure} (1/year)"),
        ylim=(0, None),
    )
    axes.yaxis.set_major_formatter(lambda y, _: brief(y))
    axes.set_xticks(ticks := [float(f"{x:.2g}") for x in values[1::2]], map(brief, ticks))
    axes.set_xticks([], minor=True)
    axes.legend()
    return figure

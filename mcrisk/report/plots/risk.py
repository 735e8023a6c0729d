"""The risk of one building."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from mcrisk.analytic.form.two_variables import solve_two_variable_form, trace_limit_state
from mcrisk.analytic.risk.risk_integral import MotionBins
from mcrisk.assessment.risk import Assessment
from mcrisk.core.run_context import SERIAL
from mcrisk.report import plots
from mcrisk.report.page import brief, number
from mcrisk.report.pages.risk import CHOICES_SHOWN
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.importance.sampler import sample_hazard_curve
from mcrisk.simulation.streams import Streams

_ON_WHITE = {"facecolor": "white", "edgecolor": "none", "pad": 1}


def assessment(result: Assessment) -> plots.Plots:
    found = {"contributions": _contributions(result), "integrand": _integrand(result), "form": _form(result)}
    found |= {"years": _years(result), "logic_tree": _choices(result), "alphas": _alphas(result)}
    return {name: figure for name, figure in found.items() if figure} | {"convergence": _convergence(result)}


def _integrated_risk(result: Assessment) -> float:
    assert result.individual_risk.analytic is not None  # an assessment always integrates
    return result.individual_risk.analytic


def _contributions(result: Assessment) -> Figure:
    parts = result.contributions
    caption = "The risk by state and falling object. Their sum is only an upper bound, since nobody dies twice."
    figure, axes = plots.canvas(caption, height=1.5 + 0.3 * len(parts))
    values = np.array(list(parts.values()))
    colours = [plots.BLUE if name in result.states else plots.SKY for name in parts]
    bars = axes.barh(range(len(parts)), values, left=np.cumsum(values) - values, color=colours)
    total = axes.barh(len(parts), _integrated_risk(result), color=plots.VERMILION)
    for group, numbers in [(bars, values), (total, np.array([result.individual_risk.analytic]))]:
        axes.bar_label(group, [number(value, 3) for value in numbers], padding=3, fontsize=9, bbox=_ON_WHITE)
    plots.draw_limit(axes, result.target, vertical=True)
    axes.set_yticks(range(len(parts) + 1), [*map(plots.verbatim, parts), "Individual risk"])
    axes.set(xlabel="Probability of death (1/year)", xlim=(0, 1.2 * max(values.sum(), result.target)))
    axes.xaxis.set_major_formatter(lambda value, _: brief(value))
    axes.locator_params(axis="x", nbins=6)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.legend(loc="center left")
    return figure


def _years(result: Assessment) -> Figure | None:
    if (period := result.period) is None or period.years == 1:
        return None
    figure, axes = plots.canvas("The individual risk in each year of the period, against the target.")
    plots.draw_years(axes, {row.year: row.individual_risk for row in period.by_year}, period.meets_from)
    plots.draw_limit(axes, result.target)
    axes.set(
        ylabel="Individual risk (1/year)",
        ylim=(0, 1.1 * max(result.target, *(row.individual_risk for row in period.by_year))),
    )
    axes.yaxis.set_major_formatter(lambda value, _: brief(value))
    axes.legend()
    return figure


def _alphas(result: Assessment) -> Figure | None:
    if not (variables := result.form.variables):
        return None
    figure, axes = plots.canvas(
        "The α-value of each basic variable, beside its standard value.", height=1.8 + 0.3 * len(variables)
    )
    axes.barh(
        range(len(variables) + 1),
        np.array([*(each.alpha for each in variables.values()), result.form.alpha_s]),
        0.6,
        label="FORM",
    )
    axes.plot(
        [each.standard_alpha for each in variables.values()],
        range(len(variables)),
        "D",
        color=plots.VERMILION,
        label="ISO 2394, EN 1990",
    )
    axes.set_yticks(range(len(variables) + 1), [*map(plots.verbatim, variables), "The year's largest motion"])
    axes.set(xlabel="α (positive for what resists)", xlim=(-1, 1))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _choices(result: Assessment) -> Figure | None:
    if not result.choices or not result.fractiles:
        return None
    spread, choices = result.fractiles["individual_risk"], result.choices[:CHOICES_SHOWN]
    caption = "The individual risk from the lowest to the highest branch of each set, with the other sets averaged."
    figure, axes = plots.canvas(caption, height=1.8 + 0.3 * len(choices))
    low, high = np.transpose([(spread["0.05"], spread["0.95"]), *((c.lowest, c.highest) for c in choices)])
    axes.barh(range(len(low)), high - low, 0.6, left=low, color=[plots.SKY, *[plots.BLUE] * len(choices)])
    axes.axvline(_integrated_risk(result), color=plots.VERMILION, label="Mean")
    plots.draw_limit(axes, result.target, vertical=True)
    axes.set_yticks(range(len(low)), ["Whole tree, 5% to 95%", *(plots.verbatim(c.branch_set) for c in choices)])
    axes.set(xlabel="Individual risk (1/year)", xlim=(0, 1.1 * max(high.max(), result.target)))
    axes.xaxis.set_major_formatter(lambda value, _: brief(value))
    axes.locator_params(axis="x", nbins=6)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _integrand(result: Assessment) -> Figure | None:
    case = result._case
    curve, collapse = case.hazard_curve, case.structure.collapse
    bins = MotionBins.from_curve(curve, [collapse])
    masses = np.cumsum((bins.annual_probabilities * collapse.probability(bins.ln_levels))[:-1])
    if not masses[-1]:
        return None
    low, high = np.interp([0.002, 0.998], masses / masses[-1], bins.ln_levels[:-1]) + np.array([-0.3, 0.3])
    edges = np.linspace(low, high, 201)
    shown, levels = MotionBins.from_edges(edges, curve.rate(edges)), np.exp(edges)
    density = (shown.annual_probabilities * collapse.probability(shown.ln_levels))[:-1] / np.diff(levels)
    caption = "Hazard, fragility and the integrand of the collapse probability, with FORM's design point."
    figure, (hazard, fragility, integrand) = plots.canvas_with_panels(caption, rows=3, height=6.6, sharex=True)
    hazard.loglog(levels, np.where(curve.rate(edges) > 0, curve.rate(edges), np.nan), label="Integrated")
    points = levels[10::20]
    source = build_population(case.hazard_model(), case.site)
    plots.draw_estimates(
        hazard, points, sample_hazard_curve(source, points, Streams(result.seed, stream_number=3), 0.1, SERIAL)
    )
    hazard.set_ylabel("Rate of exceedance\n(1/year)")
    curves = {"Global collapse": collapse} | {e.name: e.curve for e in case.structure.falling_objects if e.curve}
    curves |= {s.name: c for s, c in zip(case.structure.states[1:], case.structure.thresholds[1:], strict=False)}
    for (name, each), dashes in zip(curves.items(), cycle(["-", "--", ":", "-."])):
        fragility.plot(levels, each.probability(edges), linestyle=dashes, label=plots.verbatim(name))
    fragility.set(ylabel="Probability of failure", ylim=(0, 1))
    centres = np.exp(shown.ln_levels[:-1])
    integrand.fill_between(centres, density, color=plots.BLUE, alpha=0.25, linewidth=0)
    integrand.plot(centres, density)
    mean = float(np.diff(masses, prepend=0) @ np.exp(bins.ln_levels[:-1]) / masses[-1])
    for name, level, style in [
        ("Design point", result.form.level, "--"),
        ("Mode", centres[density.argmax()], ":"),
        ("Mean", mean, "-."),
    ]:
        if level and levels[0] < level < levels[-1]:
            integrand.axvline(level, color="black", linestyle=style, linewidth=1, label=f"{name}, {level:.3g} g")
            for axes in (hazard, fragility) if style == "--" else ():
                axes.axvline(level, color="black", linestyle=style, linewidth=1)
    integrand.set(
        xlabel=f"{case.scenario.hazard.imt or 'Motion'} (g)", ylabel="Integrand\n(1/year per g)", xlim=levels[[0, -1]]
    )
    integrand.yaxis.set_major_formatter(lambda value, _: brief(value))
    plots.plain_log_axis(integrand.xaxis)
    for axes in (hazard, fragility, integrand):
        axes.legend()
    return figure


def _form(result: Assessment) -> Figure | None:
    form = solve_two_variable_form(result._case.hazard_curve, result._case.structure.collapse)
    if form.beta is None or form.alpha_r is None or form.alpha_s is None:
        return None
    figure, axes = plots.canvas(
        "The limit state in standard normal space. β is its distance from the origin.", height=4.2
    )
    u_s, u_r = trace_limit_state(result._case.hazard_curve, result._case.structure.collapse)[1].T
    point, reach = (-form.alpha_s * form.beta, -form.alpha_r * form.beta), abs(form.beta) + 1.5
    axes.fill_betweenx(u_r, u_s, 40, color=plots.BLUE, alpha=0.15, linewidth=0, label="Collapse")
    axes.plot(u_s, u_r, label="S = R")
    turn = np.linspace(0, 2 * np.pi, 200)
    axes.plot(
        form.beta * np.cos(turn),
        form.beta * np.sin(turn),
        color=plots.GREY,
        linestyle=":",
        label=f"β = {form.beta:.2f}",
    )
    label = f"Design point\n$\\alpha_S$ = {form.alpha_s:.2f}, $\\alpha_R$ = {form.alpha_r:.2f}"
    axes.plot([0, point[0]], [0, point[1]], "o-", color=plots.VERMILION, markevery=[1], label=label)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="Largest motion of the year (standard deviations)", ylabel="Capacity (standard deviations)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _convergence(result: Assessment) -> Figure:
    figure, axes = plots.canvas("The simulated individual risk as the sample grows.", height=3)
    sizes, values = list(result._trace), list(result._trace.values())
    axes.axhline(_integrated_risk(result), color=plots.BLUE, label="Integrated")
    plots.draw_estimates(axes, sizes, values)
    axes.set(xscale="log", xlim=(sizes[0] / 1.5, sizes[-1] * 1.5), ylabel="Individual risk (1/year)")
    axes.set_xlabel("Years simulated" if result.years else "Weighted earthquakes")
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    plots.plain_log_axis(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=2)
    return figure

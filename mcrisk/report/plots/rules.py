"""Targets, rules and calibrations."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from mcrisk.report import plots
from mcrisk.report.page import brief
from mcrisk.report.plots import region, risk
from mcrisk.rules.calibration import Calibration
from mcrisk.rules.check import RuleCheck
from mcrisk.rules.optimum import Optimum
from mcrisk.rules.targets import Targets, group_limit


def targets(result: Targets) -> plots.Plots:
    figure, axes = plots.canvas(
        "The annual β that individual risk and group risk each ask for. The higher one governs."
    )
    areas = np.geomspace(50, max(2e4, 2 * (result.area or 0)), 200)
    for dense, style, label in [(False, "-", "Group risk"), (True, "--", "Group risk, densely occupied")]:
        betas = [-ndtri(group_limit(area, dense)[1]) for area in areas]
        axes.plot(areas, betas, color="black", linestyle=style, label=label)
    for row, style in zip(result.group, ["-", "-.", ":"], strict=False):
        axes.plot(
            areas[[0, -1]],
            [-ndtri(row.individual_limit)] * 2,
            linestyle=style,
            label=f"Individual risk, {row.consequence_class}",
        )
    axes.set(xscale="log", xlabel="Collapsed area (m²)", ylabel="β for one year")
    plots.plain_log_axis(axes.xaxis)
    axes.legend(loc="lower right")
    return ({"costs": _costs(result.optimum)} if result.optimum else {}) | {"group_risk": figure}


def _costs(optimum: Optimum) -> Figure:
    figure, axes = plots.canvas("Construction cost and discounted expected loss against the capacity.")
    near = [o for o in optimum._curve if optimum.economic.median / 4 < o.median < 2.5 * optimum.chosen.median]
    for name, label, style in [
        ("total_cost", "Total", "-"),
        ("construction_cost", "Construction", "--"),
        ("expected_loss", "Expected loss", ":"),
    ]:
        axes.plot([o.median for o in near], [getattr(o, name) for o in near], linestyle=style, label=label)
    for option, marker, label in [
        (optimum.economic, "o", "By cost alone"),
        (optimum.chosen, "x", "Within the risk limit"),
    ]:
        axes.plot(option.median, option.total_cost, marker, color="black", fillstyle="none", ms=8, label=label)
    axes.set(
        xlabel="Median capacity (g)", ylabel="Cost (the scenario's currency)", ylim=(0, 2 * optimum.chosen.total_cost)
    )
    axes.legend()
    return figure


def rule(result: RuleCheck) -> plots.Plots:
    figure, axes = plots.canvas("The individual risk of a building that just meets the rule, against its dispersion.")
    bands = [("Promised: lower to upper total", result.budget, plots.ORANGE)]
    if code_budget := result.differing_code_budget:
        bands = [
            ("Promised by NPR 9998", code_budget, plots.ORANGE),
            ("Budget with this building's consequences", result.budget, "grey"),
        ]
    for label, budget, colour in bands:
        # The edge keeps a band visible where its two totals are equal.
        axes.axhspan(budget.lower, budget.upper, color=colour, alpha=0.4, linewidth=2, label=label)
    axes.plot(
        [d.dispersion for d in result.dispersions],
        [d.individual_risk for d in result.dispersions],
        "o-",
        label="Delivered",
    )
    plots.draw_limit(axes, result.delivered.target)
    axes.set(xlabel="Dispersion (standard deviation of ln capacity)", ylabel="Individual risk (1/year)", ylim=(0, None))
    axes.yaxis.set_major_formatter(lambda value, _: brief(value))
    axes.legend(loc="lower right")
    over_region = region.maps(result, result.delivered.target) | region.sensitivity_factors(result, result.rule)
    return over_region | {"dispersion": figure} | risk.assessment(result.delivered)


def calibration(result: Calibration) -> plots.Plots:
    risk_target = None if result.measure.startswith("period") else result.confirmation.target
    found = region.maps(result, result.target if result.measure.endswith("individual-risk") else risk_target)
    found |= region.sensitivity_factors(result, result.rule)
    if result._objective_curve is not None:
        found["objective"] = region.objective(
            result, result.value, result.target, result.solve, result.measure.replace("-", " ")
        )
    return found | risk.assessment(result.confirmation)

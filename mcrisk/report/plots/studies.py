"""The figures of a study and of the validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from mcrisk.report import plots
from mcrisk.report.page import brief

if TYPE_CHECKING:
    from mcrisk.studies.study import Study
    from mcrisk.validation.published import Validation


def study(result: Study) -> plots.Plots:
    figure, axes = plots.canvas("The spread of the individual risk over the uncertain inputs.")
    risks = result._risks
    edges = np.linspace(0, 1.05 * max(float(np.quantile(risks, 0.995)), result.target), 61)
    axes.hist(risks, edges.tolist(), weights=np.full(len(risks), 100 / len(risks)), color=plots.SKY)
    axes.axvline(result.individual_risk.mean, color=plots.VERMILION, label="Mean")
    plots.draw_limit(axes, result.target, vertical=True)
    axes.set(xlabel="Individual risk (1/year)", ylabel="Share of the outcomes (%)")
    axes.xaxis.set_major_formatter(lambda value, _: brief(value))
    axes.locator_params(axis="x", nbins=6)
    axes.legend()
    return {"spread": figure, "sobol": _sobol(result)}


def _sobol(result: Study) -> Figure:
    keys = list(result.individual_risk.sobol_first)
    caption = "Sobol' indices: the share of the variance from each input alone, and with its interactions."
    figure, panels = plots.canvas_with_panels(caption, columns=3, height=1.5 + 0.45 * len(keys), sharey=True)
    spreads = {
        "Individual risk": result.individual_risk,
        "P(collapse)": result.collapse_probability,
        r"$\alpha_R$": result.alpha_r,
    }
    for axes, (title, spread) in zip(panels, spreads.items(), strict=True):
        for offset, label, indices in [(-0.2, "First-order", spread.sobol_first), (0.2, "Total", spread.sobol_total)]:
            axes.barh(np.arange(len(keys)) + offset, [indices[key] or 0 for key in keys], 0.4, label=label)
        axes.set(xlim=(0, 1), xlabel="Share of variance", xticks=[0, 0.5, 1])
        axes.set_title(title, fontsize=10)
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(range(len(keys)), [plots.verbatim(key.removeprefix("building.")) for key in keys])
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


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

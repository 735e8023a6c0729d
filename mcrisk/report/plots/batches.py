"""The figure of a batch."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.assessment.comparison import FAILS, INCONCLUSIVE, MEETS, TOO_CLOSE
from mcrisk.report import plots
from mcrisk.report.pages.batches import name_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from mcrisk.batches.batch import Batch

_MARKERS = "os^Dv<>P"


def batch(result: Batch) -> plots.Plots:
    """Return the individual risk of each case, or its value in a batch of calibrations."""
    import pandas as pd

    shown = "value" if result.command == "calibrate" else "individual_risk"
    columns = ["case", shown, "verdict", *result.keys[:1], *result._dimensions]
    rows = pd.read_csv(result.results, usecols=columns, dtype=dict.fromkeys(result._dimensions, str))
    rows = rows.fillna(dict.fromkeys(result._dimensions, ""))
    rows = rows[rows[shown] > 0]
    if rows.empty:
        return {}
    swept = result.keys and pd.api.types.is_numeric_dtype(rows[result.keys[0]]) and rows[result.keys[0]].notna().all()
    across = result.keys[0] if swept else "case"
    if shown == "value":
        return {"cases": _draw_values(rows, across, name_value(result))}
    figure, axes = plots.canvas("The individual risk of each case.")
    for verdict, marker, colour in [
        (MEETS, "o", plots.BLUE),
        (FAILS, "^", plots.VERMILION),
        (TOO_CLOSE, "s", plots.GREY),
        (INCONCLUSIVE, "x", plots.GREY),
    ]:
        if len(own := rows[rows["verdict"] == verdict]):
            label = verdict.capitalize()
            axes.plot(
                own[across], own["individual_risk"], marker, color=colour, ms=5, label=label, rasterized=len(own) > 1000
            )
    axes.set(yscale="log", xlabel=plots.verbatim(across), ylabel="Individual risk (1/year)")
    figure.legend(loc="outside upper center", ncols=3)
    return {"cases": figure}


def _draw_values(rows: DataFrame, across: str, quantity: str) -> Figure:
    """Draw the calibrated values, with a marker for each typology if there are few."""
    figure, axes = plots.canvas("The calibrated value of each case.")
    by_typology = "typology" in rows and 1 < rows["typology"].nunique() <= len(_MARKERS)
    groups = list(rows.groupby("typology", sort=False)) if by_typology else [("", rows)]
    for (typology, group), marker in zip(groups, _MARKERS, strict=False):
        label = plots.verbatim(str(typology) or "building")
        axes.plot(group[across], group["value"], marker, ms=5, label=label, rasterized=len(group) > 1000)
    axes.set(xlabel=plots.verbatim(across), ylabel=quantity)
    axes.locator_params(axis="x", integer=across == "case")
    if by_typology:
        figure.legend(loc="outside upper center", ncols=4)
    return figure

"""The figure of a batch."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.assessment.comparison import FAILS, INCONCLUSIVE, MEETS, TOO_CLOSE
from mcrisk.report import plots
from mcrisk.report.pages.batches import name_value

if TYPE_CHECKING:
    from mcrisk.batches.batch import Batch


def batch(result: Batch) -> plots.Plots:
    """Return the individual risk of each case, or its value in a batch of calibrations."""
    import pandas as pd

    shown = "value" if result.command == "calibrate" else "individual_risk"
    rows = pd.read_csv(result.results, usecols=["case", shown, "verdict", *result.keys[:1]])
    rows = rows[rows[shown] > 0]
    if rows.empty:
        return {}
    swept = result.keys and pd.api.types.is_numeric_dtype(rows[result.keys[0]]) and rows[result.keys[0]].notna().all()
    across = result.keys[0] if swept else "case"
    if shown == "value":
        figure, axes = plots.canvas("The calibrated value of each case.")
        axes.plot(rows[across], rows["value"], "o", color=plots.BLUE, ms=5, rasterized=len(rows) > 1000)
        axes.set(xlabel=plots.verbatim(across), ylabel=name_value(result))
        axes.locator_params(axis="x", integer=not swept)
        return {"cases": figure}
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

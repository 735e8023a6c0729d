"""The totals of a stock: its collapses, its deaths, and one total for each risk metric that has a loss.

The samplers hold the totals in the rows of an array: first those of `TOTALS`, and then the collapses in each state.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.building.metrics import Metric
from mcrisk.building.risk_metrics import ADDED_METRICS, METRICS, make_fields
from mcrisk.core.arrays import Floats
from mcrisk.stocks.typologies import TypologyPart, state_names

LOSS_METRICS = tuple(metric for metric in METRICS if metric.loss is not None and metric.deaths is None)
ADDED_LOSSES = tuple(metric for metric in LOSS_METRICS if metric in ADDED_METRICS)

COLLAPSES = "collapses"
DEATHS = "deaths"
TOTALS = (COLLAPSES, *(metric.name for metric in LOSS_METRICS), DEATHS)


def result_field(total: str) -> str:
    """Return the attribute and JSON key under which a result holds one of `TOTALS`."""
    return f"expected_{total}"


if TYPE_CHECKING:  # a type checker cannot follow `make_fields`

    class AddedTotals: ...

else:
    AddedTotals = make_fields(result_field(metric.name) for metric in ADDED_LOSSES)


def unit_outcomes(parts: Sequence[TypologyPart]) -> Floats:
    """Return the size of one outcome in each row of an array of totals.

    That is one collapse, one death, or the largest loss of one building. It scales the upper limit of a total
    that the sample has not seen.
    """

    def largest_loss(metric: Metric) -> float:
        if math.isfinite(metric.upper_limit):
            return metric.upper_limit
        return max(float(metric.consequences(part.structure).max()) for part in parts if part.is_main)

    units = np.ones(len(TOTALS) + len(state_names(parts)))
    for metric in LOSS_METRICS:
        units[TOTALS.index(metric.name)] = largest_loss(metric)
    return units

"""The table of risk metrics, which the samplers, the integrals, the studies and the reports all read.

Numerical code holds the metrics in the rows of an array: first those of `METRICS`, and then the probability of each
collapse state. `row_of` gives the row of a metric.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from mcrisk.building.metrics import Metric, standard
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats
from mcrisk.core.plugins import offered

T = TypeVar("T")

ADDED_METRICS: tuple[Metric, ...] = tuple(
    metric for metric in offered("mcrisk.building.metrics", "METRICS", Metric) if metric not in standard.METRICS
)
"""The metrics from other modules than `standard`. Every result gets an attribute for each."""

METRICS: tuple[Metric, ...] = (*standard.METRICS, *ADDED_METRICS)
METRIC_NAMED = {metric.name: metric for metric in METRICS}


def make_fields(names: Iterable[str]) -> type:
    """Return a base class that gives a result these attributes."""
    return make_dataclass("AddedMetrics", [(name, object) for name in names], frozen=True, kw_only=True)


if TYPE_CHECKING:  # a type checker cannot follow `offered`

    class AddedMetrics: ...

else:
    AddedMetrics = make_fields(metric.name for metric in ADDED_METRICS)


@dataclass(frozen=True, kw_only=True)
class RiskMetrics(AddedMetrics, Generic[T]):
    """The annual value of each metric. `states` holds the annual probability of ending in each collapse state."""

    collapse_probability: T
    collapse_rate: T
    volume_loss: T
    individual_risk: T
    individual_risk_lower: T
    individual_risk_upper: T
    states: dict[str, T]


def row_of(metric: Metric) -> int:
    """Return the position of a metric in an array of all the metrics."""
    return METRICS.index(metric)


def rows_of_rates(structure: Structure) -> list[int]:
    """Return the rows of the metrics that count every earthquake, and not only the year's largest."""
    return [row for row, metric in enumerate(METRICS) if metric.counts_every_event(structure)]


def upper_limits(structure: Structure) -> Floats:
    """Return the largest possible value of each metric, and then of each state's probability."""
    of_metrics = [np.inf if metric.counts_every_event(structure) else metric.upper_limit for metric in METRICS]
    return np.array([*of_metrics, *np.ones(len(structure.states))], dtype=float)


def metrics_by_name(metrics: RiskMetrics[T]) -> dict[str, T]:
    """Return the value of each metric under its name, and that of each collapse state under "states.NAME"."""
    values = {metric.name: getattr(metrics, metric.name) for metric in METRICS}
    return values | {f"states.{name}": value for name, value in metrics.states.items()}


def metrics_from_values(values: Sequence[T], states: list[str]) -> RiskMetrics[T]:
    """Return the metrics from values in the order of `METRICS`, followed by those of the named collapse states."""
    of_metrics = dict(zip(METRIC_NAMED, values[: len(METRICS)], strict=True))
    of_states = dict(zip(states, values[len(METRICS) :], strict=True))
    return RiskMetrics(**of_metrics, states=of_states)

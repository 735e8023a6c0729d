"""The figures of one building's year, whichever way they are found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, TypeVar

import numpy as np

from mcrisk.core.arrays import Floats

T = TypeVar("T")


class Total(IntEnum):
    """Where each figure stands in an array of them. The states follow."""

    COLLAPSE_PROBABILITY = 0
    COLLAPSE_RATE = 1
    VOLUME_LOSS = 2
    INDIVIDUAL_RISK = 3
    INDIVIDUAL_RISK_LOWER = 4
    INDIVIDUAL_RISK_UPPER = 5


TOTALS = tuple(total.name.lower() for total in Total)


def stacked(totals: Mapping[Total, Any], states: Iterable[Any]) -> Floats:
    """Along a new first axis."""
    return np.array([*(totals[total] for total in Total), *states], dtype=float)


def rates_among(*, per_event: bool) -> list[int]:
    """The figures that count every event, and not only the year's largest."""
    risks = [Total.INDIVIDUAL_RISK, Total.INDIVIDUAL_RISK_LOWER, Total.INDIVIDUAL_RISK_UPPER]
    return [Total.COLLAPSE_RATE, *(risks if per_event else [])]


def upper_limits(states: int, *, per_event: bool) -> Floats:
    """Return the largest possible value of each figure and then of each state: 1 for a probability."""
    limits = np.ones(len(TOTALS) + states)
    limits[[*rates_among(per_event=per_event), Total.INDIVIDUAL_RISK_UPPER]] = np.inf
    return limits


@dataclass(frozen=True, kw_only=True)
class RiskMetrics(Generic[T]):
    """All a year. `states` holds the probability of ending in each collapse state."""

    collapse_probability: T
    collapse_rate: T
    volume_loss: T
    individual_risk: T
    individual_risk_lower: T
    individual_risk_upper: T
    states: dict[str, T]


def metrics_by_name(figures: RiskMetrics[T]) -> dict[str, T]:
    return {name: getattr(figures, name) for name in TOTALS} | {f"states.{k}": v for k, v in figures.states.items()}


def metrics_from_values(values: list[T], states: list[str]) -> RiskMetrics[T]:
    """`values` in the order of TOTALS and then of the states."""
    totals = dict(zip(TOTALS, values, strict=False))
    return RiskMetrics(**totals, states=dict(zip(states, values[len(TOTALS) :], strict=True)))

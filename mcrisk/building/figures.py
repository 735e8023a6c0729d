"""The figures of one building's year, whichever way they are found."""

from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")

TOTALS = (
    "collapse_probability",
    "collapse_rate",
    "volume_loss",
    "individual_risk",
    "individual_risk_lower",
    "individual_risk_upper",
)


@dataclass(frozen=True, kw_only=True)
class RiskFigures(Generic[T]):
    """All a year. `states` holds the probability of ending in each collapse state."""

    collapse_probability: T
    collapse_rate: T
    volume_loss: T
    individual_risk: T
    individual_risk_lower: T
    individual_risk_upper: T
    states: dict[str, T]


def flattened(figures: RiskFigures[T]) -> dict[str, T]:
    return {name: getattr(figures, name) for name in TOTALS} | {f"states.{k}": v for k, v in figures.states.items()}


def from_values(values: list[T], states: list[str]) -> RiskFigures[T]:
    """`values` in the order of TOTALS and then of the states."""
    totals = dict(zip(TOTALS, values, strict=False))
    return RiskFigures(**totals, states=dict(zip(states, values[len(TOTALS) :], strict=True)))

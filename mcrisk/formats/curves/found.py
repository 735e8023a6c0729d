"""What the readers of hazard curves share: the scenario's keys, and a curve as a file has it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from mcrisk.core.errors import InputError
from mcrisk.core.model import Model, Number, Positive
from mcrisk.core.units import Unit

T = TypeVar("T")


class CurveFile(Model):
    """The keys of `[hazard.curve]` when it names a file."""

    file: str
    site: str | int | tuple[Number, Number] | None = None
    quantity: Literal["rates", "poes", "return_periods"] | None = None
    investigation_time: Positive | None = None
    unit: Unit | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    fit: str | None = None
    tail: str = "extend"


@dataclass(frozen=True)
class FoundCurve:
    """One curve of a file, with as much as the file says of it. Levels are in g."""

    levels: Sequence[float]
    values: Sequence[float] = field(repr=False)
    quantity: str | None = None
    investigation_time: float | None = None
    imt: str | None = None
    name: str | None = None
    position: tuple[float, float] | None = None
    statistic: str | None = None  # of a logic tree: mean, a quantile, or one branch


def agreed(key: str, in_file: T | None, stated: T | None, by: str = "the scenario") -> T | None:
    """Return the value that the file or the user gives, and refuse two that differ."""
    if None not in (in_file, stated) and in_file != stated:
        raise InputError(f"has {key} {in_file}, but {by} says {stated}; remove one of the two")
    return stated if in_file is None else in_file

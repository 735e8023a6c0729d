"""Recorded motions."""

from dataclasses import dataclass

from mcrisk.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Record:
    """One horizontal component in g, `step` seconds apart and linear between."""

    name: str
    step: float
    accelerations: Floats


@dataclass(frozen=True, eq=False)
class Spectra:
    """5%-damped, in g: a row for each name, and a column for each of the rising periods. NaN is missing."""

    names: list[str]
    periods: Floats
    levels: Floats

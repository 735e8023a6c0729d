"""Recorded motions."""

from dataclasses import dataclass

from mcrisk.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Record:
    """One horizontal component of an accelerogram in g, with values `step` seconds apart and linear between them."""

    name: str
    step: float
    accelerations: Floats


@dataclass(frozen=True, eq=False)
class Spectra:
    """Response spectra at 5% damping, in g.

    `levels` has a row for each name and a column for each of the rising periods. NaN marks a missing value.
    """

    names: list[str]
    periods: Floats
    levels: Floats

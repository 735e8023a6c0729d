"""The correlation between periods, and the rules of hysteresis, against their check values."""

from pathlib import Path

import numpy as np

from mcrisk.building.oscillator import Oscillator
from mcrisk.core.arrays import Floats
from mcrisk.formats.tables.table import read_table
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.validation.comparison import Comparison, compared


def period_correlations(path: Path) -> list[Comparison]:
    table = read_table(path.with_suffix(".csv"), ["rho"])
    first, second, expected = map(table.numbers, range(3))
    found = np.array([correlation(pair)[0, 1] for pair in zip(first, second, strict=True)])
    return [_worst(path, "correlation", expected, found, 1e-7)]


def hysteresis(path: Path, oscillators: dict[str, Oscillator]) -> list[Comparison]:
    from mcrisk.dynamics.kernel import forces_along

    table = read_table(path.with_suffix(".csv"), ["displacement"])
    names, moves, forces = np.array(table.texts(0)), table.numbers(1), table.numbers(2)
    return [
        _worst(path, f"{name}, force", forces[names == name], forces_along(each.spring, moves[names == name]), 1e-8)
        for name, each in oscillators.items()
    ]


def _worst(path: Path, label: str, expected: Floats, found: Floats, tolerance: float) -> Comparison:
    i = np.abs(found - expected).argmax()
    return compared(path.stem, f"{label}, worst of {len(found)}", float(expected[i]), float(found[i]), tolerance)

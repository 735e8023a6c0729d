"""The steps of magnitudes that were rounded on one scale, and then converted to another."""

import math

import numpy as np

from mcrisk.core.arrays import Floats

SLACK = 0.005  # converted magnitudes are usually written with two decimals
_MOST_VALUES = 400


def find_steps(magnitudes: Floats, written_step: float) -> tuple[float, float] | None:
    """Return the step and the offset of an even lattice that nearly all magnitudes lie on, if there is one.

    Only a lattice counts that is far coarser than the step in which they are written, and that chance would not give.
    """
    values, counts = np.unique(magnitudes.round(6), return_counts=True)
    finest = 2.5 * max(written_step, 2 * SLACK)
    if not 4 <= len(values) <= _MOST_VALUES:
        return None
    # Neighbouring trial steps move the farthest magnitude by a small part of the slack.
    steps = np.exp(np.arange(0, math.log(finest), -SLACK / (2 * np.ptp(values) + 1)))
    turns = values / steps[:, None]
    phases = np.angle(np.exp(2j * np.pi * turns) @ counts) / (2 * np.pi)
    distances = np.abs((turns - phases[:, None] + 0.5) % 1 - 0.5) * steps[:, None]
    near = distances < 1.6 * SLACK
    fitting = np.flatnonzero((near @ counts > 0.9 * len(magnitudes)) & (near.sum(axis=1) >= 4))
    if not len(fitting):
        return None
    alike = fitting[steps[fitting] > 0.9 * steps[fitting[0]]]
    best = alike[(np.minimum(distances[alike], 2 * SLACK) @ counts).argmin()]
    chance = max(1.3 * finest / 2.5 / steps[best], 0.3) ** (near[best] @ counts - 2) * len(steps)
    if chance > 1e-4:
        return None
    on_lattice = values[near[best]]
    return _refine(on_lattice, np.round(on_lattice / steps[best] - phases[best]))


def _refine(values: Floats, numbers: Floats) -> tuple[float, float]:
    """Return the step with the fewest decimals that explains the values, given each one's number on the lattice."""
    slope = float(np.polyfit(numbers, values, 1)[0])
    are_rounded = np.allclose(values, values.round(2), rtol=0, atol=1e-6)
    allowed = 2 * SLACK if are_rounded else SLACK / 5
    rounded = (round(slope, decimals) for decimals in (2, 3, 4))
    step = next((step for step in rounded if np.ptp(values - step * numbers) <= allowed + 1e-9), round(slope, 5))
    residuals = values - step * numbers
    return step, round(float(residuals.min() + residuals.max()) / 2 % step, 6)


def uneven_edge(magnitudes: Floats, completeness: float) -> float | None:
    """Return the lower edge of the first bin if the magnitudes fall on few, unevenly spaced values.

    A conversion that is not linear gives such values.
    """
    values, counts = np.unique(magnitudes[magnitudes >= completeness - 1e-7].round(6), return_counts=True)
    if len(values) < 5 or counts[:5].sum() < 20 or np.diff(values[:5]).min() < 5 * SLACK:
        return None
    return round(float(values[0] - np.diff(values[:3]).mean() / 2), 4)

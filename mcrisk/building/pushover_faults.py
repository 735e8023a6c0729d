"""Where a pushover curve may have diverged, and where its backbone does not follow it.

Curves start at the origin, and have rows of a displacement and a force.
"""

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats

_LEAST_STEPS = 5  # a curve with fewer steps before its plateau is taken to be typed by hand
_LONG_STEP, _LONG_TYPED_STEP = 3.0, 20.0  # times the longest step before it; times the displacement before it
_LONG_STEP_AFTER_PEAK = 10.0  # times the longest step up to the peak
_DECISIVE_STEP = 0.15  # of the displacement at its end
_SPIKE = 1.1  # times the largest force elsewhere
_LOCAL_MISFIT, _LARGE_DROP = 0.2, 0.15  # of the strength
_SHIFT = 0.05  # of the displacement: the backbone may drop this much earlier or later than the curve


def find_displacement_jump(curve: Floats, collapse: float) -> int | None:
    """Return the first row from which a step is far longer than those before it, and adds much to the capacity."""
    displacements = curve[:, 0].clip(max=collapse)
    steps = np.diff(displacements)
    rows = np.arange(1, len(steps))
    longest_before = np.maximum.accumulate(steps)[:-1]
    limits = np.where(rows >= _LEAST_STEPS, _LONG_STEP * longest_before, _LONG_TYPED_STEP * displacements[rows])
    if (peak := int(curve[:, 1].argmax())) >= _LEAST_STEPS:
        # A divergence may also grow over several steps, each not much longer than the one before.
        limits = np.minimum(limits, _LONG_STEP_AFTER_PEAK * steps[: peak + 1].max())
    long = steps[1:] > limits * (1 + 1e-9)
    jumps = rows[long & (steps[1:] > _DECISIVE_STEP * displacements[rows + 1]) & _after_yield(curve)[rows]]
    return int(jumps[0]) if jumps.size else None


def _after_yield(curve: Floats) -> NDArray[np.bool_]:
    """Return for each row whether the curve has softened by then. Long steps in the elastic range do no harm."""
    displacements, forces = curve[1:].T
    stiffnesses = forces / np.where(displacements > 0, displacements, np.inf)
    softened = stiffnesses < 0.9 * np.maximum.accumulate(stiffnesses)
    return np.append(False, softened | (np.maximum.accumulate(forces) >= 0.8 * forces.max()))


def find_force_spike(curve: Floats) -> int | None:
    """Return the row of the largest force, if it stands alone above the rest and the curve stiffens to reach it."""
    peak = int(curve[:, 1].argmax())
    if peak <= _LEAST_STEPS or curve[peak, 1] <= _SPIKE * np.delete(curve[:, 1], peak).max():
        return None
    (earlier_step, earlier_rise), (step, rise) = np.diff(curve[peak - 2 : peak + 1], axis=0)
    return peak if rise * earlier_step > 2 * earlier_rise * step else None


def find_local_misfit(curve: Floats, backbone: Floats) -> tuple[float, float, float] | None:
    """Return the displacement and both forces where the backbone misses the curve most, if it misses it badly.

    The backbone cannot fall before its cap, so a smaller difference counts where the curve does, as infills make it.
    """
    strength = curve[:, 1].max()
    displacements, forces = curve[curve[:, 0] <= backbone[-1, 0]].T
    nearby = np.interp(np.outer([1 - _SHIFT, 1, 1 + _SHIFT], displacements), *backbone.T)
    errors = np.abs(forces - forces.clip(nearby.min(axis=0), nearby.max(axis=0)))
    drops = (np.maximum.accumulate(forces) - forces) * (np.arange(len(forces)) < curve[:, 1].argmax())
    drops[displacements >= backbone[:3, 0].max()] = 0  # beyond the cap the backbone can follow a drop
    if drops.max() > _LARGE_DROP * strength:
        row = drops.argmax()
    elif errors.max() > _LOCAL_MISFIT * strength:
        row = errors.argmax()
    else:
        return None
    return float(displacements[row]), float(forces[row]), float(nearby[1, row])

"""From a pushover curve to the backbone of an oscillator."""

from collections.abc import Sequence

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.units import GRAVITY

# Shares of the strength, which is the largest force.
_ELASTIC, _AT_PEAK, _UNLOADED = 0.4, 0.98, 1e-3
_CORNER_TOLERANCE, _RESIDUAL_SAG, _LARGE_MISFIT = 0.01, 0.02, 0.2
_DROP_WIDTH = 1e-3  # of the displacement beyond the cap
_GRID_POINTS, _MOST_KNEES = 1000, 16


def of_one_mass(roof: Floats, shear: Floats, masses: Sequence[float], shape: Sequence[float]) -> Floats:
    """Rows in m and g, from m, kN and tonnes, with floors from the lowest up (Fajfar 2000, the N2 method)."""
    if len(masses) != len(shape):
        raise InputError(f"has {len(shape)} values for {len(masses)} masses", "mode_shape")
    if not shape[-1] or not ((mode := np.array(shape) / shape[-1]) >= 0).all() or mode.max() > 1:
        raise InputError(
            "must be a first mode, from the lowest floor up to the roof, where it is largest", "mode_shape"
        )
    participation = (masses @ mode) / (masses @ mode**2)
    return np.column_stack([roof, shear / (masses @ mode) / GRAVITY]) / float(participation)


def remove_gravity_offset(curve: Floats) -> tuple[Floats, float]:
    """Return the curve from the origin, and the displacement without lateral load that was subtracted from it.

    Gravity moves the roof before the push begins, and many programs write no row for that state. The first load steps
    are then extended back to zero force.
    """
    strength = curve[:, 1].max()
    first_loaded = int(np.argmax(curve[:, 1] > _UNLOADED * strength))
    loaded = curve[first_loaded:]
    offset = 0.0
    if first_loaded:
        unloaded = curve[:first_loaded]
        nearest_zero = np.flatnonzero(np.abs(unloaded[:, 1]) <= np.abs(unloaded[:, 1]).min() + 1e-6 * strength)[-1]
        offset = float(unloaded[nearest_zero, 0])
    if offset == 0:
        intercept = _elastic_intercept(loaded, strength)
        # After a row at the origin, a negative intercept means that the structure has cracked.
        offset = max(intercept, 0.0) if first_loaded else intercept
    return np.vstack([(0, 0), loaded - (offset, 0)]), offset


def _elastic_intercept(loaded: Floats, strength: float) -> float:
    """Return the displacement at zero force by the first load steps, or 0 if they show no offset."""
    displacements, forces = loaded[:3].T
    if len(loaded) < 3 or forces[1] <= forces[0] or displacements[1] <= displacements[0]:
        return 0.0
    flexibility = (displacements[1] - displacements[0]) / (forces[1] - forces[0])
    intercept = float(displacements[0] - flexibility * forces[0])
    if abs(intercept) < 0.01 * flexibility * _ELASTIC * strength:
        return 0.0
    # Softening moves the intercept to the left, so one to the right can only be an offset.
    if intercept > 0 or displacements[0] <= 0:
        return intercept
    if forces[0] >= _ELASTIC * strength or forces[2] <= forces[1]:
        return 0.0
    next_flexibility = (displacements[2] - displacements[1]) / (forces[2] - forces[1])
    shift_by_curvature = abs(next_flexibility - flexibility) / (forces[2] - forces[0]) * forces[0] * forces[1]
    return intercept if abs(intercept) > 2 * shift_by_curvature else 0.0


def fitted_backbone(curve: Floats) -> Floats:
    """Return the corners of the backbone: yield, the cap, any knees, and collapse, where the curve ends.

    The backbone has the curve's secant stiffness at 40% of its strength, and its area up to the cap. Beyond the cap
    it is one straight branch of equal area, unless the curve has residual strength or is far from straight.
    """
    if (np.diff(curve[:, 0]) < 0).any() or not curve[:, 1].any():
        raise InputError("must have a force, and displacements that rise from each point to the next")
    curve = _up_to_collapse(remove_gravity_offset(curve)[0])
    displacements, forces = curve.T
    if displacements[1] <= 0:
        raise InputError("has a force without a displacement; start it from no force and no displacement")
    strength = forces.max()
    first = int(np.argmax(forces >= _ELASTIC * strength))
    segment = slice(first - 1, first + 1)
    stiffness = _ELASTIC * strength / np.interp(_ELASTIC * strength, forces[segment], displacements[segment])
    if displacements[-1] < 1.05 * strength / stiffness:
        raise InputError(
            "ends before the building yields; push it on to its collapse, or remove a last step that diverged"
        )
    near_peak, f_near_peak = curve[np.argmax(forces >= _AT_PEAK * strength)]
    d_cap = float(np.clip(near_peak, 1.02 * strength / stiffness, 0.99 * displacements[-1]))
    f_cap = float(np.interp(d_cap, displacements, forces))
    if d_cap == near_peak:  # the curve may drop vertically there
        f_cap = float(f_near_peak)
    elif d_cap > near_peak:  # a brittle curve may already have dropped
        f_cap = max(f_cap, _AT_PEAK * strength)
    f_yield = (2 * _area(curve, 0, d_cap) - f_cap * d_cap) / (d_cap - f_cap / stiffness)
    f_yield = np.clip(f_yield, _ELASTIC * strength, strength)
    if d_cap > near_peak and near_peak <= 1.001 * strength / stiffness:  # it is elastic up to its peak
        f_yield = strength
    return np.array([(f_yield / stiffness, f_yield), (d_cap, f_cap), *_fit_beyond_cap(curve, d_cap, f_cap)])


def backbone_misfit(curve: Floats, backbone: Floats) -> float:
    """Return the root-mean-square difference between the forces of a curve and its backbone, over the strength."""
    displacements, forces = remove_gravity_offset(curve)[0].T
    grid = np.linspace(0, backbone[-1, 0], _GRID_POINTS)
    errors = np.interp(grid, backbone[:, 0], backbone[:, 1]) - np.interp(grid, displacements, forces)
    return float(np.sqrt(np.mean(errors**2)) / forces.max())


def _up_to_collapse(curve: Floats) -> Floats:
    """Return the curve up to its first complete loss of strength after the peak."""
    after_peak = np.arange(len(curve)) > curve[:, 1].argmax()
    exhausted = np.flatnonzero(after_peak & (curve[:, 1] == 0))
    return curve[: exhausted[0] + 1] if len(exhausted) else curve


def _area(curve: Floats, start: float, end: float) -> float:
    """Return the area under the curve between two displacements. The curve may drop vertically."""
    displacements, forces = curve.T
    lower, upper = displacements[:-1].clip(start, end), displacements[1:].clip(start, end)
    slopes = np.diff(forces) / np.where(np.diff(displacements) > 0, np.diff(displacements), np.inf)
    return float((upper - lower) @ (forces[:-1] + slopes * ((lower + upper) / 2 - displacements[:-1])))


def _fit_beyond_cap(curve: Floats, d_cap: float, f_cap: float) -> Floats:
    """Return the end of one straight branch with the curve's area; or the curve's corners, if that cannot follow it."""
    d_end, strength = float(curve[-1, 0]), float(curve[:, 1].max())
    after_any_drop = (d_cap, np.interp(d_cap, curve[:, 0], curve[:, 1]))
    beyond_cap = np.vstack([(d_cap, f_cap), after_any_drop, curve[curve[:, 0] > d_cap]])
    corners = _simplify(beyond_cap, _CORNER_TOLERANCE * strength)
    displacements, forces = corners.T
    f_end = min(2 * _area(curve, d_cap, d_end) / (d_end - d_cap) - f_cap, strength)
    misfit = np.abs(np.interp(displacements, [d_cap, d_end], [f_cap, f_end]) - forces).max()
    # A residual branch begins at a corner that sags below the line between its neighbours.
    shares = (displacements[1:-1] - displacements[:-2]) / (displacements[2:] - displacements[:-2])
    sags = forces[:-2] + shares * (forces[2:] - forces[:-2]) - forces[1:-1]
    if (sags > _RESIDUAL_SAG * strength).any() or misfit > _LARGE_MISFIT * strength or f_end < 0:
        return corners[1:]
    return np.array([(d_end, f_end)])


def _simplify(points: Floats, tolerance: float) -> Floats:
    """Return the corners that follow the points within the tolerance, adding the worst-fitted point each time."""
    displacements, forces = points.T
    # A vertical drop becomes a steep one, since a backbone has one force for each displacement.
    ramp = _DROP_WIDTH * np.ptp(displacements) * np.linspace(0, 1, len(points))
    displacements = np.maximum.accumulate(displacements - ramp) + ramp
    kept = [0, len(points) - 1]
    for _ in range(_MOST_KNEES):
        errors = np.abs(np.interp(displacements, displacements[kept], forces[kept]) - forces)
        if errors.max() <= tolerance:
            break
        kept = sorted([*kept, int(errors.argmax())])
    return np.column_stack([displacements[kept], forces[kept]])

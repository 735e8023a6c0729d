"""The compiled time stepping of an oscillator, under one record at many scales side by side.

Displacements and forces are over those at yield, so the elastic stiffness is 1.
"""

import math

import numba
import numpy as np

from mcrisk.building.oscillator import Spring
from mcrisk.core.arrays import Floats
from mcrisk.core.compiled import compiled
from mcrisk.hazard.ground_motion.records import Record

LANES = 32
# Where each lane's state lies, in one flat array so that loops over lanes vectorise. The last six are the farthest
# displacement, the force there, and the origin of reloading: each to the right and then to the left.
# _BEND is the force that the knees add to the backbone at the present displacement.
_U, _BEFORE, _F, _PEAK, _SCALE, _BEND, _FAR, _FAR_LEFT, _TOP, _TOP_LEFT, _ORIGIN, _ORIGIN_LEFT, _SIZE = range(
    0, 13 * LANES, LANES
)
_BOUNDED, _FLAG, _ROCKING, _PEAK_ORIENTED = range(4)
_FIRST_KNEE = 9  # where the knees start among the values that describe a spring
_RULES = {"flag": _FLAG, "rocking": _ROCKING, "peak-oriented": _PEAK_ORIENTED}


def peak_ductilities(spring: Spring, record: Record, scales: Floats, substeps: int) -> Floats:
    """The largest displacement over that at yield, for each factor on the record; infinite for a collapse."""
    kernel = compiled(
        _respond, "float64[::1](float64[::1], int64, float64[::1], float64, float64, int64, float64[::1])"
    )
    turn, peaks = 2 * math.pi / spring.period * record.step / substeps, []
    for start in range(0, len(scales), LANES):
        own = np.resize(scales[start : start + LANES], LANES) / spring.yield_level
        peaks.append(kernel(record.accelerations, substeps, own, turn, spring.damping, *_described(spring)))
    found = np.concatenate(peaks)[: len(scales)]
    return np.where(found < spring.collapse, found, np.inf)


def forces_along(spring: Spring, path: Floats) -> Floats:
    """Under imposed displacements."""
    return np.asarray(compiled(_follow, "float64[::1](float64[::1], int64, float64[::1])")(path, *_described(spring)))


def _described(spring: Spring) -> tuple[int, Floats]:
    """Return the rule and its values, which end with the displacement and the change of slope at each knee."""
    displacements, forces = np.transpose([(1, 1), spring.cap, *spring.knees, spring.end])
    slopes = np.diff(forces) / np.diff(displacements)
    values = [*spring.cap, *slopes[:2], *spring.pinch, spring.hardening, spring.flag_beta, spring.collapse]
    values += np.column_stack([displacements[2:-1], np.diff(slopes[1:])]).ravel().tolist()
    return _RULES.get(spring.hysteresis, _BOUNDED), np.array(values, dtype=float)


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _at_rest() -> Floats:
    state = np.zeros(_SIZE)
    state[_FAR:_ORIGIN] = 1
    return state


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _backbone(u: float, d_cap: float, f_cap: float, rising: float, falling: float, bend: float) -> float:
    yielded = 1 + rising * (u - 1) if u < d_cap else max(f_cap + falling * (u - d_cap) + bend, 0.0)
    return u if u < 1 else yielded


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _update_forces(s: Floats, rule: int, values: Floats) -> None:
    """After a move from _BEFORE to _U. A move to the left is the mirror of one to the right."""
    d_cap, f_cap, rising, falling = values[0], values[1], values[2], values[3]
    pinch_x, pinch_y, hardening, beta = values[4], values[5], values[6], values[7]
    for knee in range(_FIRST_KNEE, len(values), 2):
        d_knee, slope_change, carried = values[knee], values[knee + 1], 1.0 if knee > _FIRST_KNEE else 0.0
        for i in range(LANES):
            s[_BEND + i] = carried * s[_BEND + i] + slope_change * max(abs(s[_U + i]) - d_knee, 0.0)
    if rule == _BOUNDED:
        for i in range(LANES):
            u = s[_U + i]
            s[_F + i] = min(max(s[_F + i] + u - s[_BEFORE + i], hardening * (u + 1) - 1), hardening * (u - 1) + 1)
    elif rule == _FLAG:
        for i in range(LANES):
            u, side = abs(s[_U + i]), math.copysign(1.0, s[_U + i])
            elastic = side * (s[_F + i] + s[_U + i] - s[_BEFORE + i])
            lower = min(u, hardening * u + (1 - hardening) * (1 - beta))
            s[_F + i] = side * min(max(elastic, lower), min(u, hardening * (u - 1) + 1))
    elif rule == _ROCKING:
        for i in range(LANES):
            s[_F + i] = math.copysign(_backbone(abs(s[_U + i]), d_cap, f_cap, rising, falling, s[_BEND + i]), s[_U + i])
    else:
        for i in range(LANES):
            far_right, far_left, top_right, top_left = s[_FAR + i], s[_FAR_LEFT + i], s[_TOP + i], s[_TOP_LEFT + i]
            origin_right, origin_left, right = s[_ORIGIN + i], s[_ORIGIN_LEFT + i], s[_U + i] >= s[_BEFORE + i]
            side = 1.0 if right else -1.0
            u, before, force = side * s[_U + i], side * s[_BEFORE + i], side * s[_F + i]
            far, top = (far_right if right else far_left), (top_right if right else top_left)
            origin = before - force if force <= 0 else (origin_right if right else origin_left)
            pinch = origin + pinch_x * (far - (1 - pinch_y) * top - origin)
            start, end = (origin if u < pinch else pinch), (pinch if u < pinch else far)
            low, high = (0.0 if u < pinch else pinch_y * top), (pinch_y * top if u < pinch else top)
            reloading = low + (high - low) * (u - start) / (end - start) if u > origin else 0.0
            outer = _backbone(u, d_cap, f_cap, rising, falling, s[_BEND + i])
            s[_F + i] = side * (outer if u >= far else min(force + u - before, reloading))
            top, far = (outer if u >= far else top), max(far, u)
            s[_FAR + i], s[_FAR_LEFT + i] = (far if right else far_right), (far_left if right else far)
            s[_TOP + i], s[_TOP_LEFT + i] = (top if right else top_right), (top_left if right else top)
            s[_ORIGIN + i], s[_ORIGIN_LEFT + i] = (
                (origin if right else origin_right),
                (origin_left if right else origin),
            )


def _respond(
    ground: Floats, substeps: int, scales: Floats, turn: float, damping: float, rule: int, values: Floats
) -> Floats:
    """By central differences. `turn` is the step times the circular frequency."""
    s, inertia = _at_rest(), 1 / (1 + damping * turn)
    keep, push = (1 - damping * turn) * inertia, turn * turn * inertia
    s[_SCALE : _SCALE + LANES] = scales
    for sample in range(len(ground) - 1):
        now = ground[sample] if sample else 0.0
        rise = (ground[sample + 1] - now) / substeps
        for step in range(substeps):
            load = now + rise * step
            for i in range(LANES):
                u = s[_U + i]
                s[_U + i] = u + keep * (u - s[_BEFORE + i]) - push * (load * s[_SCALE + i] + s[_F + i])
                s[_BEFORE + i], s[_PEAK + i] = u, max(s[_PEAK + i], abs(s[_U + i]))
            _update_forces(s, rule, values)
        if sample % 256 == 0 and s[_PEAK : _PEAK + LANES].min() >= values[8]:
            break
    return np.copy(s[_PEAK : _PEAK + LANES])


def _follow(path: Floats, rule: int, values: Floats) -> Floats:
    s, forces = _at_rest(), np.empty(len(path))
    for step in range(len(path)):
        s[_BEFORE], s[_U] = s[_U], path[step]
        _update_forces(s, rule, values)
        forces[step] = s[_F]
    return forces

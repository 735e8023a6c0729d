"""FORM over the basic variables of a formula and the year's largest motion."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.building.resistance.resistance import BasicVariables
from mcrisk.core.arrays import FAR, Bools, Floats
from mcrisk.hazard.curves.rate_curve import RateCurve

# The standard α-values of ISO 2394 and EN 1990, as the Dutch background report on NPR 9998 quotes them.
LEADING_RESISTANCE, LEADING_LOAD, OF_OTHERS = 0.8, -0.7, 0.4

_STEP = 0.01  # standard deviations, for slopes; wider than the pieces of a tabulated hazard
_MOST_STEPS = 200
_SETTLED = 2e-3  # the distance of a design point from the limit state's normal through the origin, over β
_REACH = 8.0  # of a variable, in standard deviations
_DISTINCT = 0.3  # standard deviations between two design points
_MATTERS = 0.05  # the failure probability of a further design point, over that of the nearest


@dataclass(frozen=True)
class DesignValue:
    """`design_value` lies at the fractile Φ(-alpha β). `alpha` is positive where that lies below the median.

    A variable is a resistance if the capacity rises with it, and otherwise a load. `partial_factor` is the
    characteristic over the design value for a resistance, and the inverse for a load.
    """

    alpha: float
    standard_alpha: float
    characteristic_value: float
    design_value: float
    partial_factor: float | None


@dataclass(frozen=True)
class DesignPoint:
    beta: float
    alpha_s: float
    level: float
    variables: dict[str, DesignValue]


def load_score(rates: Floats) -> Floats:
    """Of the year's largest motion, at levels with these rates of exceedance."""
    return np.asarray(np.where(rates < 1, -ndtri(-np.expm1(-rates)), ndtri(np.exp(-rates))))


def design_points(curve: RateCurve, fragility: FormulaCurve) -> list[DesignPoint]:
    """Return the design points that matter, the nearest first. There are none if the nearest is not a proper one.

    The search runs from several starts, because each failure mode has a design point of its own.
    On the limit state the motion equals the capacity, so the basic variables alone are searched.
    """
    from scipy.optimize import least_squares

    if any(each.distribution == "discrete" for each in fragility.resistance.variables.values()):
        return []
    variables, steps = BasicVariables(fragility.resistance), np.eye(len(fragility.resistance.variables))

    def load(points: Floats) -> Floats:
        return np.clip(load_score(curve.rate(variables.ln_capacity(points) + fragility.ln_factor)), -FAR, FAR)

    def slope(point: Floats) -> Floats:
        return (load(point[:, None] + _STEP * steps) - load(point[:, None] - _STEP * steps)) / (2 * _STEP)

    def search(start: Floats) -> Floats:
        found = least_squares(
            lambda u: np.r_[u, load(u[:, None])], start, lambda u: np.vstack([steps, slope(u)]), max_nfev=_MOST_STEPS
        )
        return np.append(found.x, found.fun[-1])

    def proper_design_point(found: Floats) -> DesignPoint | None:
        point, size = found[:-1], float(np.linalg.norm(found))
        normal = np.r_[-slope(point), 1] / np.hypot(np.linalg.norm(slope(point)), 1)
        beta = float(np.copysign(size, found[-1]))
        is_settled = np.linalg.norm(found - beta * normal) <= _SETTLED * max(size, 1)
        if np.abs(point).max() > _REACH or size >= FAR - 1 or not is_settled:
            return None
        unit = found / beta if size > 0.1 else normal
        alphas = -variables.mixing @ unit[:-1]
        level = float(np.exp(variables.ln_capacity(point[:, None])[0] + fragility.ln_factor))
        return DesignPoint(beta, -float(unit[-1]), level, _design_values(variables, point, alphas, float(unit[-1])))

    weakest = -(variables.ln_capacity(steps) - variables.ln_capacity(-steps))
    starts = [far * weakest / (np.linalg.norm(weakest) or 1) for far in (0, 2.5, 5)]
    starts += [far * direction for far in (3, -3, 6, -6) for direction in variables.mixing]
    nearest, *others = sorted(map(search, starts), key=lambda found: float(found @ found))
    if (first := proper_design_point(nearest)) is None:
        return []
    points, places = [first], [nearest]
    for found in others:
        is_new = min(np.linalg.norm(found - place) for place in places) > _DISTINCT
        matters = log_ndtr(-np.linalg.norm(found)) >= log_ndtr(-abs(first.beta)) + np.log(_MATTERS)
        if is_new and matters and (further := proper_design_point(found)):
            points.append(further)
            places.append(found)
    return points


def _design_values(
    variables: BasicVariables, point: Floats, alphas: Floats, of_motion: float
) -> dict[str, DesignValue]:
    found, values = {}, variables.values(point)
    resists = _resists(variables, point)
    for i, (name, variable) in enumerate(variables.resistance.variables.items()):
        design = float(values[name])
        characteristic = float(variable.at_score(ndtri(variable.fractile)))
        leads = alphas[i] == alphas[resists].max() if resists[i] else alphas[i] == alphas[~resists].min() < -of_motion
        standard = (LEADING_RESISTANCE if resists[i] else LEADING_LOAD) * (1 if leads else OF_OTHERS)
        factor = (characteristic / design) ** (1 if resists[i] else -1) if min(design, characteristic) > 0 else None
        found[name] = DesignValue(float(alphas[i]), round(standard, 9), characteristic, design, factor)
    return found


def _resists(variables: BasicVariables, point: Floats) -> Bools:
    """Return whether the capacity rises with each variable while the others keep their values.

    With correlations, the sign of α does not tell that. A variable of another failure mode needs a wide step.
    """
    alone = np.linalg.inv(variables.mixing)
    near, far = (
        variables.ln_capacity(point[:, None] + step * alone) - variables.ln_capacity(point[:, None] - step * alone)
        for step in (_STEP, _REACH)
    )
    return np.asarray(np.where(np.abs(near) > 1e-12, near, far) >= 0)

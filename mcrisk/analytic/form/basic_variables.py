"""FORM over the basic variables of a formula and the largest ground motion of the year, Eqs. (6.5) to (6.8).

In this module, `u` holds the independent standard normal variates of the basic variables. A `point` of the limit state
is `u` followed by u_S, the variate of the ground motion that equals the capacity at `u`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.building.resistance.resistance import BasicVariables
from mcrisk.core.arrays import FAR, Bools, Floats
from mcrisk.hazard.curves.rate_curve import RateCurve

# The standard α-values of ISO 2394 and EN 1990, as the Dutch background report on NPR 9998 quotes them.
LEADING_RESISTANCE_ALPHA = 0.8
LEADING_LOAD_ALPHA = -0.7
NON_LEADING_ALPHA_FACTOR = 0.4  # the factor on those values for a variable that does not lead

_GRADIENT_STEP = 0.01  # standard deviations; this is wider than the segments of a tabulated hazard curve
_MAX_EVALUATIONS = 200
_TOLERANCE = 2e-3  # the distance of a design point from the limit state's normal through the origin, over β
_MAX_VARIATE = 8.0
_MIN_SEPARATION = 0.3  # standard deviations between two design points
_MIN_PROBABILITY_RATIO = 0.05  # the failure probability of a further design point, over that of the nearest


@dataclass(frozen=True)
class DesignValue:
    """The sensitivity factor, the design value and the partial factor of one basic variable, Eqs. (6.7) and (6.8).

    `design_value` lies at the fractile Φ(-alpha β), so `alpha` is positive where that value lies below the median.
    `standard_alpha` is the value that EN 1990 would assume.

    A variable is a resistance if the capacity rises with it, and otherwise a load. `partial_factor` is the
    characteristic value over the design value for a resistance, and the inverse for a load.
    """

    alpha: float
    standard_alpha: float
    characteristic_value: float
    design_value: float
    partial_factor: float | None


@dataclass(frozen=True)
class DesignPoint:
    """The design point of one failure mode.

    `beta` is its reliability index, `alpha_s` the sensitivity factor of the ground motion, and `level` the ground
    motion in g.
    """

    beta: float
    alpha_s: float
    level: float
    variables: dict[str, DesignValue]


def compute_load_variate(rates: Floats) -> Floats:
    """Return u_S of Eq. (6.1), at levels with these annual rates of exceedance. It is accurate in both tails."""
    return np.asarray(np.where(rates < 1, -ndtri(-np.expm1(-rates)), ndtri(np.exp(-rates))))


def find_design_points(curve: RateCurve, fragility: FormulaCurve) -> list[DesignPoint]:
    """Return the design points that matter, the nearest first. There are none if the nearest has not converged.

    The search runs from several starting points, because each failure mode has a design point of its own.
    """
    if any(variable.distribution == "discrete" for variable in fragility.resistance.variables.values()):
        return []
    limit_state = _LimitState(curve, fragility)
    candidates = map(limit_state.search_from, limit_state.choose_starts())
    nearest, *others = sorted(candidates, key=lambda point: float(point @ point))
    first = limit_state.to_design_point(nearest)
    if first is None:
        return []
    design_points = [first]
    accepted = [nearest]
    min_ln_probability = log_ndtr(-abs(first.beta)) + np.log(_MIN_PROBABILITY_RATIO)
    for point in others:
        is_new = min(np.linalg.norm(point - earlier) for earlier in accepted) > _MIN_SEPARATION
        matters = log_ndtr(-np.linalg.norm(point)) >= min_ln_probability
        further = limit_state.to_design_point(point) if is_new and matters else None
        if further is not None:
            design_points.append(further)
            accepted.append(point)
    return design_points


class _LimitState:
    """The surface in standard normal space on which the ground motion equals the capacity."""

    def __init__(self, curve: RateCurve, fragility: FormulaCurve) -> None:
        self._curve = curve
        self._ln_factor = fragility.ln_factor
        self._variables = BasicVariables(fragility.resistance)
        self._identity = np.eye(len(fragility.resistance.variables))

    def choose_starts(self) -> list[Floats]:
        """Return starting values of `u`: along the steepest fall of the capacity, and in each variable's tails."""
        variables = self._variables
        descent = -(variables.ln_capacity(self._identity) - variables.ln_capacity(-self._identity))
        along_descent = [distance * descent / (np.linalg.norm(descent) or 1) for distance in (0, 2.5, 5)]
        in_tails = [distance * direction for distance in (3, -3, 6, -6) for direction in variables.mixing]
        return along_descent + in_tails

    def search_from(self, start: Floats) -> Floats:
        """Return a point that is locally nearest to the origin. Eq. (6.6) is a least-squares problem in `u`."""
        from scipy.optimize import least_squares

        def point_at(u: Floats) -> Floats:
            return np.append(u, self._load_variate(u[:, None]))

        def jacobian(u: Floats) -> Floats:
            return np.vstack([self._identity, self._load_gradient(u)])

        solution = least_squares(point_at, start, jacobian, max_nfev=_MAX_EVALUATIONS)
        return np.append(solution.x, solution.fun[-1])

    def to_design_point(self, point: Floats) -> DesignPoint | None:
        """Return the design point at the end of a search, or None if the search has not converged.

        A design point lies on the normal to the limit state that passes through the origin.
        """
        u = point[:-1]
        distance = float(np.linalg.norm(point))
        beta = float(np.copysign(distance, point[-1]))  # Eq. (6.6)
        gradient = self._load_gradient(u)
        normal = np.r_[-gradient, 1] / np.hypot(np.linalg.norm(gradient), 1)
        is_on_normal = np.linalg.norm(point - beta * normal) <= _TOLERANCE * max(distance, 1)
        if np.abs(u).max() > _MAX_VARIATE or distance >= FAR - 1 or not is_on_normal:
            return None
        direction = point / beta if distance > 0.1 else normal  # close to the origin, the normal is more accurate
        alphas = -self._variables.mixing @ direction[:-1]  # Eq. (6.7)
        alpha_s = -float(direction[-1])
        level = float(np.exp(self._ln_capacity(u[:, None])[0]))
        return DesignPoint(beta, alpha_s, level, _compute_design_values(self._variables, u, alphas, alpha_s))

    def _ln_capacity(self, u: Floats) -> Floats:
        return self._variables.ln_capacity(u) + self._ln_factor

    def _load_variate(self, u: Floats) -> Floats:
        """Return u_S(R(u)) for each column of `u`."""
        return np.clip(compute_load_variate(self._curve.rate(self._ln_capacity(u))), -FAR, FAR)

    def _load_gradient(self, u: Floats) -> Floats:
        """Return the gradient of u_S(R(u)), by central differences."""
        steps = _GRADIENT_STEP * self._identity
        return (self._load_variate(u[:, None] + steps) - self._load_variate(u[:, None] - steps)) / (2 * _GRADIENT_STEP)


def _compute_design_values(
    variables: BasicVariables, u: Floats, alphas: Floats, alpha_s: float
) -> dict[str, DesignValue]:
    """Return the design value and the partial factor of each variable, Eq. (6.8)."""
    values = variables.values(u)
    is_resistance = _find_resistances(variables, u)
    design_values = {}
    for i, (name, variable) in enumerate(variables.resistance.variables.items()):
        design = float(values[name])
        characteristic = float(variable.at_score(ndtri(variable.fractile)))
        if is_resistance[i]:
            leading_alpha = LEADING_RESISTANCE_ALPHA
            leads = alphas[i] == alphas[is_resistance].max()
        else:  # the ground motion is a load too, and it usually leads
            leading_alpha = LEADING_LOAD_ALPHA
            leads = alphas[i] == alphas[~is_resistance].min() and alphas[i] < alpha_s
        standard_alpha = leading_alpha if leads else leading_alpha * NON_LEADING_ALPHA_FACTOR
        partial_factor = None
        if min(design, characteristic) > 0:
            partial_factor = (characteristic / design) ** (1 if is_resistance[i] else -1)
        design_values[name] = DesignValue(
            float(alphas[i]), round(standard_alpha, 9), characteristic, design, partial_factor
        )
    return design_values


def _find_resistances(variables: BasicVariables, u: Floats) -> Bools:
    """Return whether the capacity rises with each variable while the others keep their values.

    With correlations, the sign of α does not tell that. A variable of another failure mode needs a wide step.
    """
    single_changes = np.linalg.inv(variables.mixing)  # each column changes one variable alone

    def rise_over(step: float) -> Floats:
        steps = step * single_changes
        return variables.ln_capacity(u[:, None] + steps) - variables.ln_capacity(u[:, None] - steps)

    local_rise = rise_over(_GRADIENT_STEP)
    return np.asarray(np.where(np.abs(local_rise) > 1e-12, local_rise, rise_over(_MAX_VARIATE)) >= 0)

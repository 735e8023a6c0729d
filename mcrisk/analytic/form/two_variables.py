"""FORM on two variables, Eqs. (6.1) to (6.4): the largest ground motion of the year S, and the capacity R."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from mcrisk.analytic.form.basic_variables import DesignPoint, DesignValue, compute_load_variate, find_design_points
from mcrisk.building.fragility import Fragility
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.core.arrays import FAR, Floats
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Rows, Tables, field_values
from mcrisk.hazard.curves.rate_curve import RateCurve

_JUMP_WIDTH = 1e-9  # in ln(level); points this far to either side of a corner turn a jump into a straight segment


@dataclass(frozen=True)
class Form:
    """The result of the first-order reliability method. Every field is None if there is no design point.

    `beta` is the annual reliability index, and `probability` is Φ(-beta). The signs of the sensitivity factors follow
    EN 1990: alpha_r > 0 > alpha_s. The design point is the ground motion `level`, in g. It has this `return_period` on
    the hazard curve, in years, and is this `fractile` of the capacity.

    For a formula, the design point is found over the basic `variables`, and `alpha_r` is that of them all together.
    Further failure modes that matter have their `other_design_points`.
    """

    beta: float | None = None
    probability: float | None = None
    alpha_r: float | None = None
    alpha_s: float | None = None
    level: float | None = None
    return_period: float | None = None
    fractile: float | None = None
    variables: dict[str, DesignValue] | None = None
    other_design_points: list[DesignPoint] | None = None

    def _form_tables(self) -> Tables:
        """Return the tables of the design points, without those that are empty."""
        variables = [{"variable": name, **field_values(value)} for name, value in (self.variables or {}).items()]
        other_points = [
            {"design_point": number, "beta": point.beta, "level": point.level, "variable": name, **field_values(value)}
            for number, point in enumerate(self.other_design_points or (), start=2)
            for name, value in point.variables.items()
        ]
        details: dict[str, Rows] = {"variables": variables, "other_design_points": other_points}
        # A subclass may add fields, which do not belong in this table.
        summary = {field.name: getattr(self, field.name) for field in fields(Form) if field.name not in details}
        return {"form": [summary], **{name: rows for name, rows in details.items() if rows}}


def solve_form(curve: RateCurve, fragility: Fragility) -> Form:
    """Return the result of FORM for a hazard curve and a fragility curve.

    A formula is analysed over its basic variables. If that search fails, its capacity counts as one variable.
    """
    design_points = find_design_points(curve, fragility) if isinstance(fragility, FormulaCurve) else []
    if not design_points:
        return solve_two_variable_form(curve, fragility)
    nearest, *others = design_points
    return Form(
        beta=nearest.beta,
        probability=float(ndtr(-nearest.beta)),
        alpha_r=(1 - nearest.alpha_s**2) ** 0.5,  # Eq. (6.7)
        alpha_s=nearest.alpha_s,
        level=nearest.level,
        return_period=float(1 / curve.rate(np.log(nearest.level))),
        fractile=float(fragility.probability(np.log(nearest.level))),
        variables=nearest.variables,
        other_design_points=others or None,
    )


def trace_limit_state(curve: RateCurve, fragility: Fragility) -> tuple[Floats, Floats]:
    """Return values of ln(level), and the limit state S = R at them as rows of (u_S, u_R), Eq. (6.1)."""
    corners = np.concatenate([fragility.knots, curve.ln_levels[[0, -1]]])
    ln_levels = np.union1d(curve.ln_levels, np.concatenate([corners - _JUMP_WIDTH, corners + _JUMP_WIDTH]))
    u_s = compute_load_variate(curve.rate(ln_levels))
    points = np.column_stack([u_s, fragility.variate(ln_levels)])
    # Beyond both ends the hazard curve is flat, while the capacity runs on.
    points = np.vstack([[u_s[0], -FAR], points, [u_s[-1], FAR]])
    return np.concatenate([ln_levels[:1], ln_levels, ln_levels[-1:]]), np.clip(points, -FAR, FAR)


def solve_two_variable_form(curve: RateCurve, fragility: Fragility) -> Form:
    """Return the result of FORM with the capacity as one variable.

    The limit state is taken as straight between its points. Every segment is searched, so the design point is never
    just a local minimum.
    """
    ln_levels, points = trace_limit_state(curve, fragility)
    starts = points[:-1]
    segments = np.diff(points, axis=0)
    squared_lengths = np.maximum((segments**2).sum(axis=1), 1e-300)
    fractions = np.clip(-(starts * segments).sum(axis=1) / squared_lengths, 0, 1)
    nearest_points = starts + fractions[:, None] * segments
    best = int(np.argmin((nearest_points**2).sum(axis=1)))  # Eq. (6.2)
    u_s, u_r = nearest_points[best]
    beta = float(np.copysign(np.hypot(u_s, u_r), u_s - u_r))  # Eq. (6.3)
    if abs(beta) >= FAR - 1:  # failure is impossible or certain
        return Form()
    if abs(beta) > 1e-6:
        alpha_s = -u_s / beta  # Eq. (6.4)
        alpha_r = -u_r / beta
    else:  # the design point is the origin, so the direction is that of the normal to its segment
        step_s, step_r = segments[best] / np.hypot(*segments[best])
        alpha_s = -step_r
        alpha_r = step_s
    ln_level = ln_levels[best] + fractions[best] * (ln_levels[best + 1] - ln_levels[best])
    rate = -np.log1p(-ndtr(-u_s)) if u_s > 0 else -np.log(ndtr(u_s))  # the inverse of Eq. (6.1)
    return Form(
        beta=beta,
        probability=float(ndtr(-beta)),
        alpha_r=round(float(alpha_r), 9) + 0.0,  # adding 0.0 removes the sign of -0.0
        alpha_s=round(float(alpha_s), 9) + 0.0,
        level=float(np.exp(ln_level)),
        return_period=float(1 / rate),
        fractile=float(ndtr(u_r)),
    )


def list_form_notices(form: Form, fragility: Fragility) -> list[Notice]:
    """Return a notice if FORM has no design point, has several, or has not converged over a formula's variables."""
    if form.beta is None:
        text = "FORM has no answer: failure is impossible or certain, so there is no design point."
        return [Notice(text, NoticeKind.FINDING)]
    if form.other_design_points:
        betas = ", ".join(f"{point.beta:.3f}" for point in form.other_design_points)
        text = (
            f"The formula has several design points. Beside the one with β = {form.beta:.3f}, there are "
            f"others with β = {betas}. FORM's β describes the nearest alone, so it overstates the reliability. "
            "For each variable, use the largest of its partial factors at these design points."
        )
        return [Notice(text, NoticeKind.FINDING, "building.resistance")]
    if isinstance(fragility, FormulaCurve) and not form.variables:
        text = (
            "FORM does not converge over the basic variables, as can happen at a kink, a bound or a discrete variable. "
            "So there are no partial factors, and FORM takes the capacity as one variable. The risk does not come from "
            "FORM."
        )
        return [Notice(text, NoticeKind.ACCURACY, "building.resistance")]
    return []

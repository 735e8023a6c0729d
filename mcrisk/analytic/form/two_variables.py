"""FORM on two variables: the year's largest motion S and the capacity R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from mcrisk.analytic.form.basic_variables import DesignPoint, DesignValue, design_points, load_score
from mcrisk.building.fragility import Fragility
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.core.arrays import FAR, Floats
from mcrisk.hazard.curves.rate_curve import RateCurve

_JUMP = 1e-9  # points this far to either side of a knot turn a jump into a straight piece


@dataclass(frozen=True)
class Form:
    """Signs follow EN 1990: alpha_r > 0 > alpha_s. Every field is None where there is no design point.

    The design point is the motion `level` in g: its `return_period` in the hazard, its `fractile` in the capacity.
    For a formula it is found over the basic `variables`, and `alpha_r` is that of them all together.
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

    def _form_tables(self) -> dict[str, Any]:
        variables = [{"variable": name, **vars(each)} for name, each in (self.variables or {}).items()]
        others = [
            {"design_point": number, "beta": point.beta, "level": point.level, "variable": name, **vars(value)}
            for number, point in enumerate(self.other_design_points or (), 2)
            for name, value in point.variables.items()
        ]
        scalars = [name for name in vars(Form()) if name not in ("variables", "other_design_points")]
        tables = {"form": [{name: getattr(self, name) for name in scalars}]}
        tables |= {"variables": variables, "other_design_points": others}
        return {name: rows for name, rows in tables.items() if rows}


def limit_state(curve: RateCurve, fragility: Fragility) -> tuple[Floats, Floats]:
    """Levels, and the line S = R through them in standard normal space, as rows of (u_S, u_R)."""
    knots = np.concatenate([fragility.knots, curve.ln_levels[[0, -1]]])
    ln_levels = np.union1d(curve.ln_levels, np.concatenate([knots - _JUMP, knots + _JUMP]))
    u_s = load_score(curve.rate(ln_levels))
    line = np.column_stack([u_s, fragility.score(ln_levels)])
    # Beyond both ends the hazard is flat, while the capacity runs on.
    line = np.vstack([[u_s[0], -FAR], line, [u_s[-1], FAR]])
    return np.concatenate([ln_levels[:1], ln_levels, ln_levels[-1:]]), np.clip(line, -FAR, FAR)


def first_order(curve: RateCurve, fragility: Fragility) -> Form:
    """Where the search over a formula's variables fails, the capacity counts as one variable."""
    points = design_points(curve, fragility) if isinstance(fragility, FormulaCurve) else []
    if not points:
        return on_two_variables(curve, fragility)
    point, *others = points
    return Form(
        beta=point.beta,
        probability=float(ndtr(-point.beta)),
        alpha_r=(1 - point.alpha_s**2) ** 0.5,
        alpha_s=point.alpha_s,
        level=point.level,
        return_period=float(1 / curve.rate(np.log(point.level))),
        fractile=float(fragility.probability(np.log(point.level))),
        variables=point.variables,
        other_design_points=others or None,
    )


def form_notices(found: Form, fragility: Fragility) -> list[str]:
    if found.beta is None:
        return ["FORM has no answer: failure is impossible or certain, so there is no design point."]
    if found.other_design_points:
        betas = ", ".join(f"{point.beta:.3f}" for point in found.other_design_points)
        return [
            f"The formula has several design points. Beside the one with β = {found.beta:.3f}, there are "
            f"others with β = {betas}. FORM's β describes the nearest alone, so it overstates the reliability. "
            "For each variable, use the largest of its partial factors at these design points."
        ]
    if not isinstance(fragility, FormulaCurve) or found.variables:
        return []
    return [
        "FORM does not converge over the basic variables, as can happen at a kink, a bound or a discrete variable. So "
        "there are no partial factors, and FORM takes the capacity as one variable. The risk does not come from FORM."
    ]


def on_two_variables(curve: RateCurve, fragility: Fragility) -> Form:
    """The point of the limit state nearest to the origin, found over the whole line, so never a local minimum."""
    ln_levels, line = limit_state(curve, fragility)
    pieces = np.diff(line, axis=0)
    along = np.clip(-(line[:-1] * pieces).sum(axis=1) / np.maximum((pieces**2).sum(axis=1), 1e-300), 0, 1)
    nearest = line[:-1] + along[:, None] * pieces
    best = int(np.argmin((nearest**2).sum(axis=1)))
    u_s, u_r = nearest[best]
    beta = float(np.copysign(np.hypot(u_s, u_r), u_s - u_r))
    if abs(beta) >= FAR - 1:
        return Form()
    normal = np.array([u_s, -u_r]) / beta if abs(beta) > 1e-6 else pieces[best, ::-1] / np.hypot(*pieces[best])
    ln_level = ln_levels[best] + along[best] * (ln_levels[best + 1] - ln_levels[best])
    rate = -np.log1p(-ndtr(-u_s)) if u_s > 0 else -np.log(ndtr(u_s))
    return Form(
        beta=beta,
        probability=float(ndtr(-beta)),
        alpha_r=round(float(normal[1]), 9) + 0.0,
        alpha_s=-round(float(normal[0]), 9) + 0.0,
        level=float(np.exp(ln_level)),
        return_period=float(1 / rate),
        fractile=float(ndtr(u_r)),
    )

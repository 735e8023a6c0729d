"""The error that a formula's tabulated distribution gives to the risk.

Simulation and integration both use that table, so their agreement says nothing about it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcrisk.analytic.risk.risk_integral import failure_probability, failure_rate
from mcrisk.building.resistance.curve import FormulaCurve
from mcrisk.building.resistance.rare_values import favour_rare_values
from mcrisk.building.resistance.resistance import BasicVariables
from mcrisk.building.resistance.weak_points import fit_mixture
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.rate_curve import RateCurve

_SEED = 1000  # far from the seeds of the table
_BATCHES, _POINTS = 16, 2**11
_LIMIT = 4.0  # standard errors
_INTERPOLATION_ERROR = 5e-4  # relative, from the steps along the lines and between the levels of the table
_LARGEST_GAP = 0.1  # relative; a smaller gap between the two estimates counts as an error of the table


@dataclass(frozen=True)
class FormulaError:
    """`std_error` is relative. `direct_ratio` is the direct estimate of the failure probability over the table's."""

    std_error: float = 0.0
    direct_ratio: float = 1.0
    is_confirmed: bool = True


def largest_formula_error(hazard: RateCurve, formulas: Iterable[FormulaCurve], negligible: float) -> FormulaError:
    """Return the error of a formula that is not confirmed, or else the largest. It is zero without a formula."""
    errors = (_formula_error(hazard, formula, negligible) for formula in formulas)
    return max(errors, key=lambda error: (not error.is_confirmed, error.std_error), default=FormulaError())


@lru_cache(maxsize=16)
def _formula_error(hazard: RateCurve, formula: FormulaCurve, negligible: float) -> FormulaError:
    """Return the sampling error of the table, and check the table against the formula itself."""
    tabulated = failure_probability(hazard, formula)
    direct, direct_error = _direct_probability(hazard, formula)
    if max(tabulated, direct) < negligible:
        return FormulaError()
    figures = np.array([[failure_probability(hazard, each), failure_rate(hazard, each)] for each in formula.batches])
    spread = figures.std(axis=0, ddof=1) / np.maximum(figures.mean(axis=0), negligible)
    std_error = float(np.hypot(spread.max() / np.sqrt(len(figures)), _INTERPOLATION_ERROR))
    ratio = direct / max(tabulated, negligible)
    if abs(direct - tabulated) <= _LIMIT * np.hypot(std_error * tabulated, direct_error):
        return FormulaError(std_error, ratio)
    gap = min(abs(ratio - 1), _LARGEST_GAP)
    return FormulaError(float(np.hypot(std_error, gap)), ratio, is_confirmed=gap < _LARGEST_GAP)


def _direct_probability(hazard: RateCurve, formula: FormulaCurve) -> tuple[float, float]:
    """Return the annual failure probability and its standard error, by importance sampling of the basic variables."""

    def given_capacity(ln_capacity: Floats, *_: Floats) -> Floats:
        return np.asarray(-np.expm1(-hazard.rate(ln_capacity + formula.ln_factor)))

    variables = BasicVariables(formula.resistance)
    mixture = fit_mixture(variables, given_capacity, _SEED).with_origin(0.1)
    estimates = []
    for batch in range(_BATCHES):
        points = mixture.draw(_POINTS, 2 * _SEED + batch)
        moved, weights = favour_rare_values(variables, points)
        weights /= mixture.density_ratios(points).sum(axis=1)
        estimates.append(np.mean(weights * given_capacity(variables.ln_capacity(moved.T))))
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1) / np.sqrt(_BATCHES))

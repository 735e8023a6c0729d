"""The error that a formula's tabulated distribution gives to the risk.

Simulation and integration both use that table, so their agreement says nothing about it. The standard
error comes from the spread between the independent batches of the table. The table is also checked against a second
estimate, by importance sampling of the basic variables.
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
_BATCHES = 16
_POINTS = 2**11  # in each batch
_AGREEMENT_LIMIT = 4.0  # standard errors
_INTERPOLATION_ERROR = 5e-4  # relative, from the steps along the lines and between the levels of the table
_LARGEST_GAP = 0.1  # relative; a smaller gap between the two estimates counts as an error of the table


@dataclass(frozen=True)
class FormulaError:
    """The relative standard error that a formula's table gives to the risk, and the result of checking that table.

    `direct_ratio` is the failure probability from sampling the basic variables, divided by that from the table. The
    table is not confirmed if the two differ significantly, and by 10% or more.
    """

    std_error: float = 0.0
    direct_ratio: float = 1.0
    is_confirmed: bool = True


def find_largest_formula_error(hazard: RateCurve, formulas: Iterable[FormulaCurve], negligible: float) -> FormulaError:
    """Return the error of a formula that is not confirmed, or else the largest. It is zero without a formula.

    A formula whose failure probability is below `negligible` has no error.
    """
    errors = (_estimate_error(hazard, formula, negligible) for formula in formulas)
    return max(errors, key=lambda error: (not error.is_confirmed, error.std_error), default=FormulaError())


@lru_cache(maxsize=16)
def _estimate_error(hazard: RateCurve, formula: FormulaCurve, negligible: float) -> FormulaError:
    """Return the sampling error of the table, and check the table against the formula itself."""
    tabulated = failure_probability(hazard, formula)
    direct, direct_error = _sample_failure_probability(hazard, formula)
    if max(tabulated, direct) < negligible:
        return FormulaError()
    by_batch = np.array(
        [[failure_probability(hazard, batch), failure_rate(hazard, batch)] for batch in formula.batches]
    )
    relative_std = by_batch.std(axis=0, ddof=1) / np.maximum(by_batch.mean(axis=0), negligible)
    std_error = float(np.hypot(relative_std.max() / np.sqrt(len(by_batch)), _INTERPOLATION_ERROR))
    ratio = direct / max(tabulated, negligible)
    if abs(direct - tabulated) <= _AGREEMENT_LIMIT * np.hypot(std_error * tabulated, direct_error):
        return FormulaError(std_error, ratio)
    gap = min(abs(ratio - 1), _LARGEST_GAP)
    return FormulaError(float(np.hypot(std_error, gap)), ratio, is_confirmed=gap < _LARGEST_GAP)


def _sample_failure_probability(hazard: RateCurve, formula: FormulaCurve) -> tuple[float, float]:
    """Return the annual failure probability and its standard error, by importance sampling of the basic variables."""

    def failure_given_capacity(ln_capacity: Floats, *_: Floats) -> Floats:
        """Return the annual failure probability for each capacity, which Eq. (1.15) averages."""
        return np.asarray(-np.expm1(-hazard.rate(ln_capacity + formula.ln_factor)))

    variables = BasicVariables(formula.resistance)
    mixture = fit_mixture(variables, failure_given_capacity, _SEED).with_origin(0.1)
    estimates = []
    for batch in range(_BATCHES):
        points = mixture.draw(_POINTS, 2 * _SEED + batch)
        favoured_points, weights = favour_rare_values(variables, points)
        weights /= mixture.density_ratios(points).sum(axis=1)
        estimates.append(np.mean(weights * failure_given_capacity(variables.ln_capacity(favoured_points.T))))
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1) / np.sqrt(_BATCHES))

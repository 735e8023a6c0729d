"""The errors of a stock's integral that its simulation cannot show, or shows only roughly."""

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.risk.formula_error import FormulaError, largest_formula_error
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.structure import formula_curves
from mcrisk.core.notices import Reservation
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel

_ROUGH = 0.01  # a relative error from which it gets a notice


def formula_errors(model: StockModel, integral: StockIntegral) -> dict[str, FormulaError]:
    """Return the error of each typology that has a formula, at the site where it collapses most often."""
    errors = {}
    for part in model.parts:
        if formulas := formula_curves(part.structure):
            rows = model.inventory.row[part.options]
            site = model.site_of(int(rows[np.argmax(integral.by_row["collapse_rate"][rows])]))
            hazard = site_hazard(model.by_measure[part.imt], site).curve
            errors[part.typology] = largest_formula_error(hazard, formulas, NEGLIGIBLE)
    return errors


def accuracy_notices(model: StockModel, integral: StockIntegral) -> list[str]:
    """Return notices on errors that the intervals do not include."""
    notices: list[str] = []
    if integral.error > _ROUGH:
        summary = f"The integrated figures of single buildings may be off by {integral.error:.0%} or more."
        notices.append(
            Reservation(
                f"{summary} The truncated residual gives the hazard corners that the integral over many sites does "
                "not resolve. The most important rows were integrated finely; use 'mcrisk run' for any other.",
                summary,
            )
        )
    for typology, error in formula_errors(model, integral).items():
        if not error.is_confirmed:
            summary = f"The distribution of the formula's capacity of {typology} could not be confirmed."
            notices.append(
                Reservation(
                    f"{summary} Direct sampling of its variables gives {error.direct_ratio:.3g} times the failure "
                    "probability that the results rest on. Simplify the formula, or give the fragility as a table.",
                    summary,
                )
            )
        elif error.std_error > _ROUGH:
            notices.append(
                f"{typology}: the distribution of its formula gives its results a standard error of "
                f"{error.std_error:.1%}. The simulated 95% intervals do not include this error."
            )
    return notices

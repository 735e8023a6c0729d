"""The errors of a stock's integral that its simulation cannot show, or shows only roughly."""

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.risk.formula_error import FormulaError, find_largest_formula_error
from mcrisk.assessment.comparison import NEGLIGIBLE, least_integration_error
from mcrisk.building.structure import formula_curves
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel

_MIN_ERROR = 0.005  # the integral over many sites is coarser than that at one site
_NOTABLE_ERROR = 0.01  # a relative error from which it gets a notice


def nominal_integration_error(model: StockModel) -> float:
    """Return the relative error that the integral over many sites is allowed on a smooth hazard."""
    return max(2 * least_integration_error(model.hazard), _MIN_ERROR)


def estimate_formula_errors(model: StockModel, integral: StockIntegral) -> dict[str, FormulaError]:
    """Return the error of each typology whose capacity is a formula, at the site where it collapses most often."""
    errors = {}
    for part in model.parts:
        formulas = formula_curves(part.structure)
        if formulas:
            rows = model.inventory.row[part.options]
            site = model.site_of(int(rows[np.argmax(integral.collapse_rate[rows])]))
            hazard_curve = compute_site_hazard(model.hazard_by_imt[part.imt], site).curve
            errors[part.typology] = find_largest_formula_error(hazard_curve, formulas, NEGLIGIBLE)
    return errors


def accuracy_notices(model: StockModel, integral: StockIntegral) -> list[Notice]:
    """Return notices on errors that the intervals do not include."""
    notices: list[Notice] = []
    if integral.error > _NOTABLE_ERROR:
        summary = f"The integrated figures of single buildings may be off by {integral.error:.0%} or more."
        text = (
            f"{summary} The truncated residual gives the hazard corners that the integral over many sites does "
            "not resolve. The most important rows were integrated finely; use 'mcrisk run' for any other."
        )
        notices.append(Reservation(text, summary, kind=NoticeKind.ACCURACY, key="hazard.truncation"))
    for typology, error in estimate_formula_errors(model, integral).items():
        key = f"typologies.{typology}"
        if not error.is_confirmed:
            summary = f"The distribution of the formula's capacity of {typology} could not be confirmed."
            text = (
                f"{summary} Direct sampling of its variables gives {error.direct_ratio:.3g} times the failure "
                "probability that the results rest on. Simplify the formula, or give the fragility as a table."
            )
            notices.append(Reservation(text, summary, kind=NoticeKind.ACCURACY, key=key))
        elif error.std_error > _NOTABLE_ERROR:
            text = (
                f"{typology}: the distribution of its formula gives its results a standard error of "
                f"{error.std_error:.1%}. The simulated 95% intervals do not include this error."
            )
            notices.append(Notice(text, NoticeKind.ACCURACY, key))
    return notices

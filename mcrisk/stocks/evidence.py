"""How far the fragility curves of a stock, and the accuracy of its integral, support its verdicts."""

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.fragility_evidence import with_failure_above_last_level
from mcrisk.building.structure import structure_notices
from mcrisk.core.errors import counted
from mcrisk.core.notices import Reservation
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel


def typology_notices(model: StockModel) -> list[str]:
    """Return the notices on each typology's building, headed by its name."""
    notices: list[str] = []
    for part in model.parts:
        for notice in structure_notices(part.structure):
            text = f"{part.typology}: {notice}"
            if isinstance(notice, Reservation):
                text = Reservation(text, f"{part.typology}: {notice.summary}")
            notices.append(text)
        if part.structure.record_uncertainty is not None:
            summary = f"The fragility of {part.typology} is fitted to a limited number of records, but taken as exact."
            notices.append(Reservation(f"{summary} 'mcrisk run' gives the interval for one building.", summary))
    return notices


def held_curve_notices(model: StockModel, integral: StockIntegral, target: float) -> list[str]:
    """Return a reservation for each typology that may meet the target only because its curve ends early.

    The bound is integrated for the building with the highest risk among those that meet the target.
    """
    notices: list[str] = []
    risks = integral.by_row["individual_risk"]
    for part in model.parts:
        bounding = with_failure_above_last_level(part.structure)
        rows = model.inventory.row[part.options]
        rows = rows[risks[rows] <= target]
        if bounding.stages == part.structure.stages or not len(rows):
            continue
        row = int(rows[np.argmax(risks[rows])])
        hazard = site_hazard(model.by_measure[part.imt], model.site_of(row)).curve
        bound = integrate_risk(hazard, bounding).individual_risk
        if bound > target:
            summary = f"A fragility curve of {part.typology} ends early, so its buildings may not meet the target."
            detail = (
                f"With certain failure above its last level, the individual risk of {model.inventory.ids[row]} is "
                f"{bound:.3g} in place of {risks[row]:.3g}. Extend the curve until failure is nearly certain."
            )
            notices.append(Reservation(f"{summary} {detail}", summary))
    return notices


def close_row_notices(integral: StockIntegral, target: float, accuracy: float) -> list[str]:
    """Return a notice if some rows lie closer to the target than the relative `accuracy` of the integral."""
    risks = integral.by_row["individual_risk"]
    close = int((np.abs(risks - target) <= accuracy * risks).sum())
    if not close:
        return []
    return [
        f"For {counted(close, 'row')}, the individual risk is within {accuracy:.1%} of the target, which is the "
        "accuracy of the integral. That is too close to call, whatever the column 'meets_target' says."
    ]

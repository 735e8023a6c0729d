"""How far the fragility curves of a stock, and the accuracy of its integral, support its verdicts."""

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.fragility_evidence import with_failure_above_last_level
from mcrisk.building.structure import structure_notices
from mcrisk.core.errors import counted
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel


def typology_notices(model: StockModel) -> list[Notice]:
    """Return the notices on the building of each typology, headed by its name."""
    notices: list[Notice] = []
    for part in model.parts:
        notices += [_name_typology(notice, part.typology) for notice in structure_notices(part.structure)]
        if part.structure.record_uncertainty is not None:
            summary = f"The fragility of {part.typology} is fitted to a limited number of records, but taken as exact."
            text = f"{summary} 'mcrisk run' gives the interval for one building."
            notices.append(Reservation(text, summary, kind=NoticeKind.ASSUMPTION, key=f"typologies.{part.typology}"))
    return notices


def _name_typology(notice: Notice, typology: str) -> Notice:
    """Return a notice on [building] as one on this typology."""
    text = f"{typology}: {notice}"
    key = f"typologies.{typology}" + notice.key.removeprefix("building")
    if isinstance(notice, Reservation):
        return Reservation(text, f"{typology}: {notice.summary}", kind=notice.kind, key=key)
    return Notice(text, notice.kind, key)


def short_curve_notices(model: StockModel, integral: StockIntegral, target: float) -> list[Notice]:
    """Return a reservation for each typology that may meet the target only because its fragility curve ends early.

    The upper bound assumes certain failure above the last level of the curve. It is integrated for the building with
    the highest risk among those that meet the target.
    """
    notices: list[Notice] = []
    risks = integral.individual_risk
    for part in model.parts:
        bounding_structure = with_failure_above_last_level(part.structure)
        rows = model.inventory.row[part.options]
        rows = rows[risks[rows] <= target]
        if bounding_structure.stages == part.structure.stages or not len(rows):
            continue
        row = int(rows[np.argmax(risks[rows])])
        hazard_curve = compute_site_hazard(model.hazard_by_imt[part.imt], model.site_of(row)).curve
        upper_bound = integrate_risk(hazard_curve, bounding_structure).individual_risk
        if upper_bound > target:
            summary = f"A fragility curve of {part.typology} ends early, so its buildings may not meet the target."
            text = (
                f"{summary} With certain failure above its last level, the individual risk of "
                f"{model.inventory.ids[row]} is {upper_bound:.3g} in place of {risks[row]:.3g}. "
                "Extend the curve until failure is nearly certain."
            )
            notices.append(Reservation(text, summary, kind=NoticeKind.EXTRAPOLATION, key=f"typologies.{part.typology}"))
    return notices


def close_row_notices(integral: StockIntegral, target: float, accuracy: float) -> list[Notice]:
    """Return a notice if some rows lie closer to the target than the relative `accuracy` of the integral."""
    risks = integral.individual_risk
    close_rows = int((np.abs(risks - target) <= accuracy * risks).sum())
    if not close_rows:
        return []
    text = (
        f"For {counted(close_rows, 'row')}, the individual risk is within {accuracy:.1%} of the target, which is the "
        "accuracy of the integral. That is too close to call, whatever the column 'meets_target' says."
    )
    return [Notice(text, NoticeKind.ACCURACY, "target")]

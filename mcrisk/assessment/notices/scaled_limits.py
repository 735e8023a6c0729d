"""The limits of a fragility curve, where a command has scaled the curve to find or check a design."""

import numpy as np

from mcrisk.building.fragility import Limited
from mcrisk.building.structure import Structure
from mcrisk.core.notices import Notice, NoticeKind, Reservation

_LEAST_LN_FACTOR = 1e-3  # a curve that is scaled by less counts as unchanged


def check_scaled_limits(structure: Structure) -> list[Notice]:
    """Return a reservation for each curve whose limits are no longer those of the scenario.

    Limits that only a capacity factor has moved are as the user asked, and have a notice of their own.
    """
    notices: list[Notice] = []
    for curve, capacity_factor in structure.curves_with_factors:
        if not isinstance(curve, Limited) or abs(curve.ln_factor) < _LEAST_LN_FACTOR:
            continue
        if abs(curve.ln_factor - np.log(capacity_factor)) < _LEAST_LN_FACTOR:
            continue
        ln_limits = {"no_damage_limit": curve.no_damage, "min_level": curve.lowest, "max_level": curve.highest}
        limits = [f"{key} = {np.exp(ln_limit):.4g} g" for key, ln_limit in ln_limits.items() if np.isfinite(ln_limit)]
        if not limits:
            continue
        text = (
            f"The whole fragility curve is scaled by {np.exp(curve.ln_factor):.4g}, and so are its limits: "
            f"{', '.join(limits)}. The result does not hold for a building that has the new median but keeps the old "
            "limits."
        )
        summary = "The limits of the fragility curve are scaled with it."
        notices.append(Reservation(text, summary, kind=NoticeKind.ASSUMPTION, key="building"))
    return notices

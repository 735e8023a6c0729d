"""The limits of a fragility curve, where a command has scaled the curve to find or check a design."""

import numpy as np

from mcrisk.building.fragility import Limited
from mcrisk.building.structure import Structure
from mcrisk.core.notices import Reservation

_KEYS = ("no_damage_limit", "min_level", "max_level")
_UNCHANGED = 1e-3  # in ln(factor)


def check_scaled_limits(structure: Structure) -> list[str]:
    """Return a reservation for each curve whose limits are no longer those of the scenario."""
    notices: list[str] = []
    for curve in structure.given_curves:
        if not isinstance(curve, Limited) or abs(curve.ln_factor) < _UNCHANGED:
            continue
        limits = zip(_KEYS, (curve.no_damage, curve.lowest, curve.highest), strict=True)
        values = ", ".join(f"{key} = {np.exp(limit):.4g} g" for key, limit in limits if np.isfinite(limit))
        text = (
            f"The whole fragility curve is scaled by {np.exp(curve.ln_factor):.4g}, and so are its limits: {values}. "
            "The result does not hold for a building that has the new median but keeps the old limits."
        )
        notices += [Reservation(text, "The limits of the fragility curve are scaled with it.")] if values else []
    return notices

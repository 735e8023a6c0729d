"""Dost, van Eck and Haak (2004), Boll. Geofis. Teor. Appl. 45, 153-168: what its two versions share."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.lognormal.coefficients import LN10, LN_G_IN_M


def dost2004(size: FloatOrArray, r: Floats) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median PGA in g) and the total sigma. `size` is the magnitude term, in log10 of m/s²."""
    with np.errstate(divide="ignore"):
        return LN10 * (size - 0.00139 * r - 1.33 * np.log10(r)) - LN_G_IN_M, LN10 * 0.33

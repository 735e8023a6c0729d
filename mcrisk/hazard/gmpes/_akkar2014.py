"""Akkar, Sandikkaya and Bommer (2014), Bull. Earthq. Eng. 12, 359-387: the form that its distance measures share."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import CoefficientRow, coefficients

VALIDITY = Validity(magnitude=(4, 8), distance=200, depth=30, vs30=(150, 1200))


def akkar2014(
    table: str, imt: str, magnitude: Floats, r: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma. `r` is the distance in km that the table is for."""
    c = coefficients(table, imt)
    v = np.minimum(vs30, 1000) / 750
    site = c.b1 * np.log(v)
    if np.any(vs30 < 750):
        pga = np.exp(_on_rock(coefficients(table, "PGA"), magnitude, r, rake))
        site = site + (vs30 < 750) * c.b2 * np.log((pga + 2.5 * v**3.2) / ((pga + 2.5) * v**3.2))
    return _on_rock(c, magnitude, r, rake) + site, np.hypot(c.phi, c.tau)


def _on_rock(c: CoefficientRow, magnitude: Floats, r: Floats, rake: FloatOrArray) -> FloatOrArray:
    above_hinge = magnitude - 6.75
    size = c.a1 + np.where(above_hinge <= 0, c.a2, c.a7) * above_hinge + c.a3 * (8.5 - magnitude) ** 2
    path = (c.a4 + c.a5 * above_hinge) * 0.5 * np.log(r**2 + c.a6**2)
    ln_median: FloatOrArray = size + path + c.a8 * (np.abs(rake + 90) < 45) + c.a9 * (np.abs(rake - 90) < 45)
    return ln_median

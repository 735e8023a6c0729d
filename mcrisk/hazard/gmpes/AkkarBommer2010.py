"""Akkar and Bommer (2010), Seism. Res. Lett. 81, 195-206; up to 0.05 s, Bommer, Akkar and Drouet (2012).

Its table is in log10 of cm/s².
"""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import LN10, LN_G_IN_CM, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "AkkarBommer2010"


def ground_motion(
    *, imt: str, magnitude: Floats, rjb: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    c = coefficients(TABLE, imt)
    size = c.b1 + c.b2 * magnitude + c.b3 * magnitude**2
    path = (c.b4 + c.b5 * magnitude) * np.log10(np.hypot(rjb, c.b6))
    site = np.select([vs30 < 360, vs30 <= 750], [c.b7, c.b8])
    style = c.b9 * (np.abs(rake + 90) <= 45) + c.b10 * (np.abs(rake - 90) <= 45)
    return LN10 * (size + path + site + style) - LN_G_IN_CM, LN10 * c.sigma


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(5, 7.6), distance=100, distance_metric="rjb", depth=30),
    TABLE,
    takes_many_vs30=True,
)

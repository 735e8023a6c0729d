"""Bindi et al. (2014), Bull. Earthq. Eng. 12, 391-430: for Europe, with Joyner-Boore distance and
Vs30. Its table is in log10 of cm/s².
"""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._shared import by_style
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import LN10, LN_G_IN_CM, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "BindiEtAl2014Rjb"


def ground_motion(
    *, imt: str, magnitude: Floats, rjb: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    c = coefficients(TABLE, imt)
    over, r = magnitude - 6.75, np.sqrt(rjb**2 + c.h**2)
    size = c.e1 + over * np.where(over < 0, c.b1 + c.b2 * over, c.b3)
    path = (c.c1 + c.c2 * (magnitude - 5.5)) * np.log10(r) - c.c3 * (r - 1)
    style = by_style(rake, strike_slip=c.sofS, of_normal=c.sofN, of_reverse=c.sofR)
    return LN10 * (size + path + style + c.gamma * np.log10(vs30 / 800)) - LN_G_IN_CM, LN10 * c.sigma


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(4, 7.6), distance=300, distance_metric="rjb", depth=35),
    TABLE,
    takes_many_vs30=True,
)

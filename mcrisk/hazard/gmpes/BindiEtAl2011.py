"""Bindi et al. (2011), Bull. Earthq. Eng. 9, 1899-1920: for Italy. Its table is in log10 of cm/s²."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._shared import by_style
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import LN10, LN_G_IN_CM, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "BindiEtAl2011"


def ground_motion(
    *, imt: str, magnitude: Floats, rjb: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    c = coefficients(TABLE, imt)
    under, r = np.minimum(magnitude - 6.75, 0), np.sqrt(rjb**2 + c.h**2)
    path = (c.c1 + c.c2 * (magnitude - 5)) * np.log10(r) - c.c3 * (r - 1)
    site = np.select([vs30 < 180, vs30 < 360, vs30 < 800], [c.sD, c.sC, c.sB])  # the classes of Eurocode 8
    style = by_style(rake, strike_slip=c.f3, of_normal=c.f1, of_reverse=c.f2)
    return LN10 * (c.e1 + under * (c.b1 + c.b2 * under) + path + site + style) - LN_G_IN_CM, LN10 * c.sigma


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(4, 6.9), distance=200, distance_metric="rjb", depth=35),
    TABLE,
    takes_many_vs30=True,
)

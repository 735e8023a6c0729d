"""Atkinson (2015), Bull. Seism. Soc. Am. 105(2): small induced events, on rock. Its table is in log10 of cm/s²."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import LN10, LN_G_IN_CM, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "Atkinson2015"


def ground_motion(*, imt: str, magnitude: Floats, rhypo: Floats) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    c = coefficients(TABLE, imt)
    saturation = np.maximum(1, 10 ** (0.43 * magnitude - 1.72))
    r = np.sqrt(rhypo**2 + saturation**2)
    log_motion = c.c0 + c.c1 * magnitude + c.c2 * magnitude**2 + c.c3 * np.log10(r) + c.c4 * r
    return LN10 * log_motion - LN_G_IN_CM, LN10 * c.sigma


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(3, 6), distance=40, distance_metric="rhypo", vs30=(600, 1500)),
    TABLE,
    takes_many_vs30=True,
)

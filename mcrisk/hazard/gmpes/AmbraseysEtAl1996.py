"""Ambraseys, Simpson and Bommer (1996), Earthq. Eng. Struct. Dyn. 25, 371-400, as adapted for the Italian hazard map
(Montaldo et al. 2005). The larger horizontal component; its table is in log10 of g.
"""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import LN10, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "AmbraseysEtAl1996"


def ground_motion(
    *, imt: str, magnitude: Floats, distance: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    c = coefficients(TABLE, imt)
    large = magnitude >= 6
    surface_wave_magnitude = (magnitude - 1.938) / 0.673
    r = np.where(large, np.maximum(0, 0.8845 * distance - 3.5525), distance)
    style = np.where(np.abs(rake - 90) < 60, 1.13, np.where(np.abs(rake + 90) < 60, 0.88, 0.93))
    site = np.select([vs30 <= 360, vs30 <= 750], [c.cs, c.ca])
    log_motion = c.c1 + c.c2 * surface_wave_magnitude + c.c4 * np.log10(np.hypot(r, c.h)) + site
    return LN10 * log_motion + np.where(large, np.log(style), 0), LN10 * c.sigma


# Ms 4.0 to 7.9, as moment magnitudes.
GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(4.6, 7.25), distance=260, distance_metric="rjb", depth=30),
    TABLE,
    takes_many_vs30=True,
)

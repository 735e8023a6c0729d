"""Sadigh, Chang, Egan, Makdisi and Youngs (1997), Seism. Res. Lett. 68, 180-189: PGA on rock."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe


def ground_motion(*, magnitude: Floats, rrup: Floats, rake: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    ln_median = np.where(
        magnitude <= 6.5,
        -0.624 + magnitude - 2.1 * np.log(rrup + np.exp(1.29649 + 0.25 * magnitude)),
        -1.274 + 1.1 * magnitude - 2.1 * np.log(rrup + np.exp(-0.48451 + 0.524 * magnitude)),
    )
    reverse = np.abs(rake - 90) <= 45
    return ln_median + np.log(1.2) * reverse, np.where(magnitude <= 7.21, 1.39 - 0.14 * magnitude, 0.38)


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(4, 8), distance=100, distance_metric="rrup"),
    minimum_vs30=750,
    takes_many_vs30=True,
)

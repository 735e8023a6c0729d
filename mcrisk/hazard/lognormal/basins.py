"""The depths to rock that go with a Vs30 in California."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray


def usual_z1pt0(vs30: FloatOrArray) -> FloatOrArray:
    """Return the depth in m to a shear-wave velocity of 1.0 km/s for this Vs30 (Chiou and Youngs 2014)."""
    return np.exp(-7.15 / 4 * np.log((vs30**4 + 570.94**4) / (1360**4 + 570.94**4)))


def usual_z2pt5(vs30: FloatOrArray) -> FloatOrArray:
    """Return the depth in km to a shear-wave velocity of 2.5 km/s for this Vs30 (Campbell and Bozorgnia 2014)."""
    return np.exp(7.089 - 1.144 * np.log(vs30))

"""Dost, van Eck and Haak (2004), Boll. Geofis. Teor. Appl. 45, 153-168: PGA of Dutch events."""

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._dost2004 import dost2004
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe


def ground_motion(*, magnitude: Floats, rhypo: Floats) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    return dost2004(-1.41 + 0.57 * magnitude, rhypo)


GMPE = LognormalGmpe(
    ground_motion, Validity(magnitude=(1, 5), distance=25, distance_metric="rhypo"), takes_many_vs30=True
)

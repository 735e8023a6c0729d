"""Dost, van Eck and Haak (2004), with Bommer's quadratic magnitude term for larger events."""

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._dost2004 import dost2004
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TAU, PHI = 0.1476, 0.2952


def ground_motion(*, magnitude: Floats, rhypo: Floats) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    return dost2004(-1.609 + 0.614 * magnitude - 0.1116 * (magnitude - 4.5) ** 2, rhypo)


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(1, 5), distance=25, distance_metric="rhypo"),
    between_event_share=TAU**2 / (TAU**2 + PHI**2),
    takes_many_vs30=True,
)

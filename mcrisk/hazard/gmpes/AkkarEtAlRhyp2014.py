"""Akkar, Sandikkaya and Bommer (2014), Bull. Earthq. Eng. 12, 359-387, with hypocentral distance."""

from dataclasses import replace

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._akkar2014 import VALIDITY, akkar2014
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "AkkarEtAlRhyp2014"


def ground_motion(
    *, imt: str, magnitude: Floats, rhypo: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    return akkar2014(TABLE, imt, magnitude, rhypo, rake, vs30)


GMPE = LognormalGmpe(ground_motion, replace(VALIDITY, distance_metric="rhypo"), TABLE, takes_many_vs30=True)

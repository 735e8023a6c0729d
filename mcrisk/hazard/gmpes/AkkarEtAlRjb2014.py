"""Akkar, Sandikkaya and Bommer (2014), Bull. Earthq. Eng. 12, 359-387, with Joyner-Boore distance."""

from dataclasses import replace

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._akkar2014 import VALIDITY, akkar2014
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "AkkarEtAlRjb2014"


def ground_motion(
    *, imt: str, magnitude: Floats, rjb: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray]:
    """Return ln(median in g) and the total sigma."""
    return akkar2014(TABLE, imt, magnitude, rjb, rake, vs30)


GMPE = LognormalGmpe(ground_motion, replace(VALIDITY, distance_metric="rjb"), TABLE, takes_many_vs30=True)

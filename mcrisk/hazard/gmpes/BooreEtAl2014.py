"""Boore, Stewart, Seyhan and Atkinson (2014), Earthquake Spectra 30, 1057-1085: the global model.

As under this name in OpenQuake, it is without the optional basin term.
"""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.gmpes._shared import by_style, ramp
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import CoefficientRow, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "BooreEtAl2014"
ROCK = 760.0


def ground_motion(
    *, imt: str, magnitude: Floats, rjb: Floats, rake: FloatOrArray, vs30: FloatOrArray
) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return ln(median in g), the total sigma and the between-event tau."""
    c = coefficients(TABLE, imt)
    site = c.c * np.log(np.minimum(vs30, c.Vc) / ROCK)
    if np.any(vs30 < ROCK):
        pga = np.exp(_on_rock(coefficients(TABLE, "PGA"), magnitude, rjb, rake))
        bend = c.f4 * (np.exp(c.f5 * (np.minimum(vs30, ROCK) - 360)) - np.exp(c.f5 * (ROCK - 360)))
        site = site + bend * np.log1p(pga / 0.1)
    large = ramp(magnitude, 4.5, 5.5)
    far, soft = np.log(np.clip(rjb, c.R1, c.R2) / c.R1) / np.log(c.R2 / c.R1), ramp(np.log(vs30), *np.log([300, 225]))
    tau, phi = c.tau1 + (c.tau2 - c.tau1) * large, c.phi1 + (c.phi2 - c.phi1) * large + c.dphiR * far - c.dphiV * soft
    return _on_rock(c, magnitude, rjb, rake) + site, np.sqrt(tau**2 + phi**2), tau


def _on_rock(c: CoefficientRow, magnitude: Floats, rjb: Floats, rake: FloatOrArray) -> FloatOrArray:
    over, r = magnitude - c.Mh, np.sqrt(rjb**2 + c.h**2)
    size = np.where(over <= 0, c.e4 + c.e5 * over, c.e6) * over
    path = (c.c1 + c.c2 * (magnitude - 4.5)) * np.log(r) + c.c3 * (r - 1)
    ln_median: FloatOrArray = by_style(rake, strike_slip=c.e1, of_normal=c.e2, of_reverse=c.e3) + size + path
    return ln_median


# It is for crustal events, which Rjb alone cannot tell from deep ones.
GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(3, 8.5), distance=300, distance_metric="rjb", depth=35, vs30=(150, 1500)),
    TABLE,
    takes_many_vs30=True,
)

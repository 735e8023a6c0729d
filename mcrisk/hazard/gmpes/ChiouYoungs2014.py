"""Chiou and Youngs (2014), Earthquake Spectra 30, 1117-1153: for California, with average directivity."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.units import period_of
from mcrisk.hazard.gmpes._shared import ramp
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.basins import usual_z1pt0
from mcrisk.hazard.lognormal.coefficients import CoefficientRow, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "ChiouYoungs2014"
C2, C4, C4A, CRB, ROCK = 1.06, -2.1, -0.5, 50.0, 1130.0


def ground_motion(
    *,
    imt: str,
    magnitude: Floats,
    rake: FloatOrArray,
    dip: FloatOrArray,
    ztor: FloatOrArray,
    rrup: Floats,
    rjb: Floats,
    rx: Floats,
    vs30: FloatOrArray,
    vs30_measured: bool,
    z1pt0: float | None,
) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return ln(median in g), the total sigma and the between-event tau."""
    above = np.cos(np.radians(dip)) * (1 - np.sqrt(rjb**2 + ztor**2) / (rrup + 1)) * (rx >= 0)

    def on_soil(c: CoefficientRow) -> tuple[FloatOrArray, FloatOrArray]:
        hanging_wall = c.c9 * above * (c.c9a + (1 - c.c9a) * np.tanh(rx / c.c9b))
        return _amplified(
            c, _source(c, magnitude, rake, dip, ztor) + _path(c, magnitude, rrup) + hanging_wall, vs30, z1pt0
        )

    c = coefficients(TABLE, imt)
    ln_median, gain = on_soil(c)
    if 0 < (period_of(imt) or 0) <= 0.3:
        ln_median = np.maximum(ln_median, on_soil(coefficients(TABLE, "PGA"))[0])
    large = ramp(magnitude, 5, 6.5)
    tau = gain * (c.tau1 + (c.tau2 - c.tau1) * large)
    phi_squared = (c.sigma1 + (c.sigma2 - c.sigma1) * large) ** 2 * ((0.7 if vs30_measured else c.sigma3) + gain**2)
    return ln_median, np.sqrt(tau**2 + phi_squared), tau


def _source(
    c: CoefficientRow, magnitude: Floats, rake: FloatOrArray, dip: FloatOrArray, ztor: FloatOrArray
) -> FloatOrArray:
    reverse, normal, small = np.abs(rake - 90) <= 60, np.abs(rake + 90) <= 30, _sech(2 * (magnitude - 4.5))
    root = np.where(
        reverse, 2.704 - 1.226 * np.maximum(magnitude - 5.849, 0), 2.673 - 1.136 * np.maximum(magnitude - 4.97, 0)
    )
    style = (c.c1a + c.c1c * small) * reverse + (c.c1b + c.c1d * small) * normal
    place = (c.c7 + c.c7b * small) * (ztor - np.maximum(root, 0) ** 2) + c.c11b * small * np.cos(np.radians(dip)) ** 2
    size = C2 * (magnitude - 6) + (C2 - c.c3) / c.cn * np.log1p(np.exp(c.cn * (c.cm - magnitude)))
    source_term: FloatOrArray = c.c1 + style + place + size
    return source_term


def _path(c: CoefficientRow, magnitude: Floats, rrup: Floats) -> FloatOrArray:
    near = C4 * np.log(rrup + c.c5 / _sech(c.c6 * (magnitude - c.chm)))
    path_term: FloatOrArray = (
        near + (C4A - C4) * np.log(rrup**2 + CRB**2) / 2 + (c.cg1 + c.cg2 * _sech(magnitude - c.cg3)) * rrup
    )
    return path_term


def _amplified(
    c: CoefficientRow, ln_rock: FloatOrArray, vs30: FloatOrArray, z1pt0: float | None
) -> tuple[FloatOrArray, FloatOrArray]:
    """ln(motion) on the soil, and its slope against that on rock."""
    basin = -c.phi5 * np.expm1((usual_z1pt0(vs30) - z1pt0) / 300) if z1pt0 else 0.0
    bend, rock = (
        c.phi2 * (np.exp(c.phi3 * (np.minimum(vs30, ROCK) - 360)) - np.exp(c.phi3 * (ROCK - 360))),
        np.exp(ln_rock),
    )
    site = c.phi1 * np.minimum(np.log(vs30 / ROCK), 0) + bend * np.log1p(rock / c.phi4)
    return ln_rock + site + basin, 1 + bend * rock / (rock + c.phi4)


def _sech(excess: FloatOrArray) -> FloatOrArray:
    return 1 / np.cosh(np.maximum(excess, 0))


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(3.5, 8.5), distance=300, distance_metric="rrup", depth=35, vs30=(180, 1500)),
    TABLE,
    takes_many_vs30=True,
)

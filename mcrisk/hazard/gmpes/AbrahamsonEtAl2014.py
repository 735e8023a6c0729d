"""Abrahamson, Silva and Kamai (2014), Earthquake Spectra 30, 1025-1055: main shocks, in California.

The hanging-wall term tapers with Ry0; the paper also has a form in Rjb.
"""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.units import period_of
from mcrisk.hazard.gmpes._shared import normal, ramp
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.coefficients import CoefficientRow, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "AbrahamsonEtAl2014"
N, M2, ROCK, PHI_AMP = 1.5, 5.0, 1180.0, 0.4


def ground_motion(
    *,
    imt: str,
    magnitude: Floats,
    rake: FloatOrArray,
    dip: FloatOrArray,
    ztor: FloatOrArray,
    width: FloatOrArray,
    rrup: Floats,
    rx: Floats,
    ry0: Floats,
    vs30: FloatOrArray,
    vs30_measured: bool,
    z1pt0: float | None,
) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return ln(median in g), the total sigma and the between-event tau."""
    c = coefficients(TABLE, imt)
    source = _magnitude_and_distance(c, magnitude, rrup) + c.a12 * ramp(magnitude, 4, 5) * normal(rake)
    source = source + c.a15 * np.minimum(ztor / 20, 1) + c.a13 * _hanging_wall(magnitude, dip, ztor, width, rx, ry0)
    period = period_of(imt) or 0.0
    v1 = 800.0 if period >= 3 else 1500 * (max(period, 0.5) / 0.5) ** -0.35
    ratio, slope = np.minimum(vs30, v1) / c.vlin, 0.0
    site = (c.a10 + c.b * N) * np.log(ratio)
    if np.any(soft := vs30 < c.vlin):
        rock = np.exp(source + (c.a10 + c.b * N) * np.log(min(ROCK, v1) / c.vlin))
        site = np.where(soft, c.a10 * np.log(ratio) + c.b * np.log((rock + c.c * ratio**N) / (rock + c.c)), site)
        slope = soft * c.b * rock * (1 / (rock + c.c * (vs30 / c.vlin) ** N) - 1 / (rock + c.c))
    small, large = (c.s1m, c.s2m) if vs30_measured else (c.s1e, c.s2e)
    phi = small + (large - small) * ramp(magnitude, 4, 6)
    of_site = np.where(phi < PHI_AMP, 0.99 * phi, PHI_AMP)  # at long periods, all of phi is less than its own part
    tau = (c.s3 + (c.s4 - c.s3) * ramp(magnitude, 5, 7)) * (1 + slope)
    sigma = np.sqrt((phi**2 - of_site**2) * (1 + slope) ** 2 + of_site**2 + tau**2)
    return source + site + _soil_depth(c, vs30, z1pt0), sigma, tau


def _magnitude_and_distance(c: CoefficientRow, magnitude: Floats, rrup: Floats) -> FloatOrArray:
    m = np.maximum(magnitude, M2)
    size = c.a1 + np.where(m > c.m1, c.a5, c.a4) * (m - c.m1) + c.a8 * (8.5 - m) ** 2 + c.a6 * (magnitude - m)
    depth = 1 + (c.c4 - 1) * ramp(magnitude, 4, 5)
    return size + (c.a2 + c.a3 * (m - c.m1)) * np.log(rrup**2 + depth**2) / 2 + c.a17 * rrup


def _hanging_wall(
    magnitude: Floats, dip: FloatOrArray, ztor: FloatOrArray, width: FloatOrArray, rx: Floats, ry0: Floats
) -> FloatOrArray:
    over = magnitude - 6.5
    by_size = (1 + 0.2 * over - 0.8 * np.minimum(over, 0) ** 2) * (magnitude > 5.5)
    x = rx / np.maximum(width * np.cos(np.radians(dip)), 1e-9)
    across = np.where(x < 1, 0.25 + x * (1.5 - 0.75 * x), 1 - ramp(x, 1, 3)) * (rx > 0)
    along = 1 - ramp(ry0 - rx * np.tan(np.radians(20)), 0, 5)
    hanging_wall_term: FloatOrArray = (
        (90 - np.maximum(dip, 30)) / 45 * by_size * np.maximum(1 - ztor**2 / 100, 0) * across * along
    )
    return hanging_wall_term


def _soil_depth(c: CoefficientRow, vs30: FloatOrArray, z1pt0: float | None) -> FloatOrArray:
    """The slope passes linearly between the middles of the paper's classes of Vs30."""
    usual = ((vs30**4 + 610**4) / (1360**4 + 610**4)) ** (-7.67 / 4)
    slope = np.interp(vs30, [150, 250, 400, 700], [c.a43, c.a44, c.a45, c.a46])
    return 0.0 if z1pt0 is None else slope * np.log((z1pt0 + 10) / (usual + 10))


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(3, 8.5), distance=300, distance_metric="rrup", depth=35, vs30=(180, 1000)),
    TABLE,
    takes_many_vs30=True,
)

"""Campbell and Bozorgnia (2014), Earthquake Spectra 30, 1087-1115: for California."""

import numpy as np

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.units import period_of
from mcrisk.hazard.gmpes._shared import normal, ramp
from mcrisk.hazard.ground_motion.site_motion import Validity
from mcrisk.hazard.lognormal.basins import usual_z2pt5
from mcrisk.hazard.lognormal.coefficients import CoefficientRow, coefficients
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe

TABLE = "CampbellBozorgnia2014"
C, N, ROCK, PHI_AMP = 1.88, 1.18, 1100.0, 0.3


def ground_motion(
    *,
    imt: str,
    magnitude: Floats,
    rake: FloatOrArray,
    dip: FloatOrArray,
    ztor: FloatOrArray,
    width: FloatOrArray,
    depth: FloatOrArray,
    rrup: Floats,
    rjb: Floats,
    rx: Floats,
    vs30: FloatOrArray,
    z2pt5: float | None,
) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return ln(median in g), the total sigma and the between-event tau."""

    def without_site(c: CoefficientRow) -> FloatOrArray:
        path = (c.c5 + c.c6 * magnitude) * np.log(rrup**2 + c.c7**2) / 2 + c.c20 * np.maximum(rrup - 80, 0)
        hanging_wall = _across(c, magnitude, width * np.cos(np.radians(dip)), rx) * _taper(magnitude, dip, ztor, c.a2)
        above = np.where(rrup > 0, 1 - rjb / np.maximum(rrup, 1e-300), 1)
        ln_motion: FloatOrArray = _source(c, magnitude, rake, dip, depth) + path + c.c10 * hanging_wall * above
        return ln_motion

    c, of_pga = coefficients(TABLE, imt), coefficients(TABLE, "PGA")
    ln_pga = without_site(of_pga)
    rock = np.exp(ln_pga + _site(of_pga, ROCK, None, 0.0))
    ln_median = (ln_pga if imt == "PGA" else without_site(c)) + _site(c, vs30, z2pt5, rock)
    if 0 < (period_of(imt) or 0) < 0.25:
        ln_median = np.maximum(ln_median, ln_pga + _site(of_pga, vs30, z2pt5, rock))
    slope = c.k2 * rock * (1 / (rock + C * np.minimum(vs30 / c.k1, 1) ** N) - 1 / (rock + C))
    tau_squared, phi_squared = (
        own**2 + (slope * of_rock) ** 2 + 2 * slope * c.rho * own * of_rock
        for own, of_rock in zip(_scatter(c, magnitude), _scatter(of_pga, magnitude), strict=True)
    )
    return ln_median, np.sqrt(tau_squared + phi_squared + PHI_AMP**2), np.sqrt(tau_squared)


def _source(
    c: CoefficientRow, magnitude: Floats, rake: FloatOrArray, dip: FloatOrArray, depth: FloatOrArray
) -> FloatOrArray:
    bends = sum(slope * np.maximum(magnitude - at, 0) for slope, at in [(c.c2, 4.5), (c.c3, 5.5), (c.c4, 6.5)])
    hypocentre = np.clip(depth - 7, 0, 13) * (c.c17 + (c.c18 - c.c17) * ramp(magnitude, 5.5, 6.5))
    moderate = ramp(magnitude, 4.5, 5.5)
    source_term: FloatOrArray = (
        c.c0 + c.c1 * magnitude + bends + hypocentre + c.c9 * normal(rake) * moderate + c.c19 * (1 - moderate) * dip
    )
    return source_term


def _across(c: CoefficientRow, magnitude: Floats, breadth: FloatOrArray, rx: Floats) -> FloatOrArray:
    end = 62 * magnitude - 350 - breadth
    over, beyond = rx / np.maximum(breadth, 1e-9), (rx - breadth) / np.where(end == 0, 1e-9, end)
    far = np.maximum(1 + beyond * (c.h5 + c.h6 * beyond), 0)
    return np.where(rx < breadth, c.h1 + over * (c.h2 + c.h3 * over), far) * (rx >= 0)


def _taper(magnitude: Floats, dip: FloatOrArray, ztor: FloatOrArray, a2: float) -> FloatOrArray:
    by_size = ramp(magnitude, 5.5, 6.5) * (1 + a2 * (magnitude - 6.5))
    taper: FloatOrArray = by_size * (1 - 0.06 * ztor) * (ztor <= 16.66) * (90 - dip) / 45
    return taper


def _site(c: CoefficientRow, vs30: FloatOrArray, z2pt5: float | None, rock: FloatOrArray) -> FloatOrArray:
    ratio, z = vs30 / c.k1, usual_z2pt5(vs30) if z2pt5 is None else z2pt5
    basin = c.c14 * np.minimum(z - 1, 0) - c.c16 * c.k3 * np.exp(-0.75) * np.expm1(-0.25 * np.maximum(z - 3, 0))
    bent = N * np.log(ratio)
    if np.any(ratio < 1):
        bent = np.where(ratio < 1, np.log((rock + C * ratio**N) / (rock + C)), bent)
    site_term: FloatOrArray = c.c11 * np.log(ratio) + c.k2 * bent + basin
    return site_term


def _scatter(c: CoefficientRow, magnitude: Floats) -> tuple[FloatOrArray, FloatOrArray]:
    """Tau and phi, below the soil."""
    large = ramp(magnitude, 4.5, 5.5)
    return c.tau1 + (c.tau2 - c.tau1) * large, np.sqrt((c.phi1 + (c.phi2 - c.phi1) * large) ** 2 - PHI_AMP**2)


GMPE = LognormalGmpe(
    ground_motion,
    Validity(magnitude=(3.3, 8.5), distance=300, distance_metric="rrup", depth=35, vs30=(150, 1500)),
    TABLE,
    takes_many_vs30=True,
)

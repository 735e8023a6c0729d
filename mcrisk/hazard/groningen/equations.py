"""The V7 equations. Rock motion is in cm/s², and distances in km. Periods are an axis of the coefficients."""

import math
from collections.abc import Mapping

import numpy as np

from mcrisk.core.arrays import Bools, FloatOrArray, Floats

LN_G = math.log(981)  # the model's own rounding of g
TOP = 3.0  # the depth of every rupture's top and hypocentre
HINGES = (3.0, 7.0, 12.0, 25.0, np.inf)
STRIKE_MEAN, STRIKE_STD = np.radians(-30.0), np.radians(30.0)
LOG_LENGTH_STD = 0.19


def rupture_length(magnitude: FloatOrArray, score: FloatOrArray = 0.0) -> Floats:
    """Return the rupture length in km, at this standard normal variate of its logarithm."""
    hinge = np.log10(5500.0)
    log_length = (1.5 * magnitude + 9.1 - 6.1) / 3
    log_length = np.where(log_length > hinge, hinge + (log_length - hinge) * 3 / 2.5, log_length)
    return np.asarray(10 ** (log_length + LOG_LENGTH_STD * score - 3))


def rupture_distance(distance: FloatOrArray, angle: FloatOrArray, towards_site: FloatOrArray) -> Floats:
    """Return the rupture distance in km for this epicentral distance.

    `angle` lies between the strike and the line to the site. The rupture runs `towards_site` km that way.
    """
    along = np.maximum(0, distance * np.abs(np.cos(angle)) - towards_site)
    return np.asarray(np.sqrt((distance * np.sin(angle)) ** 2 + along**2 + TOP**2))


def ln_rock_median(c: Mapping[str, Floats], periods: Floats, magnitude: FloatOrArray, r: FloatOrArray) -> Floats:
    """Return ln(median motion in cm/s²) at the reference rock, for the rupture distance `r`."""
    x, z = magnitude - 4.75, magnitude - 3.875
    ln_median = c["m0"] + np.where(x < 0, c["m1"] * x + c["m2"] * x**2, c["m3"] * x + c["m4"] * x**2)
    linear_by_segment: list[bool | Bools] = [False, periods > 0.2, periods > 0.5, False]
    for i, always_linear in enumerate(linear_by_segment):
        curved = c[f"r{i}c"] * np.tanh(c[f"r{i}d"] * z)
        slope = c[f"r{i}a"] + np.where((z <= 0) | always_linear, c[f"r{i}b"] * z, curved)
        ln_median = ln_median + slope * np.log(np.clip(r, HINGES[i], HINGES[i + 1]) / HINGES[i])
    return np.asarray(ln_median)


def component_variance(periods: Floats, magnitude: FloatOrArray, r: FloatOrArray) -> Floats:
    """Return the variance that an arbitrary horizontal component adds to that of the geometric mean."""
    w = 5.6 - np.clip(magnitude, 3.6, 5.6)
    short, long = 0.026 + 1.03 * w * r**-2.22, 0.045 + 5.315 * w * r**-2.92
    return np.asarray(short + (long - short) * np.clip(np.log(periods / 0.1) / math.log(0.85 / 0.1), 0, 1))


def linear_amplification(c: Mapping[str, Floats], magnitude: FloatOrArray, r: FloatOrArray) -> Floats:
    """Return the term f1, which is the linear part of ln(amplification factor)."""
    ln_r = np.log(r)
    hinge = c["Ma"] + (c["Mb"] - c["Ma"]) * np.clip(np.log(r / 3) / math.log(20), 0, 1)
    low, high = np.minimum(magnitude, hinge), np.maximum(magnitude, hinge)
    linear = c["a0"] + c["a1"] * ln_r + (c["b0"] + c["b1"] * ln_r) * (low - hinge) + c["a3"] * (high - hinge)
    return np.asarray(linear + c["a2"] * (ln_r - np.log(c["Rref"])) ** 2 + c["b2"] * (low - c["Mref2"]) ** 2)


def ln_amplification(c: Mapping[str, Floats], f1: Floats, ln_rock: Floats) -> Floats:
    """Return ln(amplification factor): f1 plus the nonlinear term, kept within the zone's limits."""
    nonlinear = c["f2"] * np.log1p(np.exp(ln_rock - LN_G) / c["f3"])
    return np.asarray(np.clip(f1 + nonlinear, np.log(c["AFmin"]), np.log(c["AFmax"])))


def site_sigma(c: Mapping[str, Floats], ln_rock: Floats) -> Floats:
    """Return the site-to-site standard deviation phi_s2s, which depends on the rock motion."""
    along = np.clip((ln_rock - LN_G - np.log(c["xl"])) / np.log(c["xh"] / c["xl"]), 0, 1)
    return np.asarray(c["s1"] + (c["s2"] - c["s1"]) * along)


def ln_surface(
    c: Mapping[str, Floats], magnitude: FloatOrArray, r: FloatOrArray, ln_rock: Floats, site_score: FloatOrArray
) -> Floats:
    """Return ln(surface motion in cm/s²) for a site that is not on a dwelling mound."""
    ln_af = ln_amplification(c, linear_amplification(c, magnitude, r), ln_rock)
    return np.asarray(ln_rock + ln_af + site_score * site_sigma(c, ln_rock))


def mound_term(periods: Floats) -> Floats:
    """Return the term that a dwelling mound adds to ln(surface motion) at each period."""
    return np.asarray(np.interp(periods, [0.01, 0.1, 0.2, 0.5, 1.0], [0.2, 0.25, 0.35, 0.35, 0.1]))

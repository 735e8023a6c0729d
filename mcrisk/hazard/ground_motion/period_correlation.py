"""The correlation of residuals between periods: Baker and Jayaram (2008), Earthquake Spectra 24, 299-317."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from mcrisk.core.arrays import Floats

_SHORTEST = 0.01  # s; it stands for PGA


def correlation(periods: Sequence[float] | Floats) -> Floats:
    """Return the matrix of correlations between the residuals at these periods, which are in seconds."""
    seconds = np.maximum(periods, _SHORTEST)
    short = np.minimum.outer(seconds, seconds)
    long = np.maximum.outer(seconds, seconds)
    c1 = 1 - np.sin(0.366 * np.log(np.maximum(long, 0.109) / np.maximum(short, 0.109)))
    c2 = 1 - 0.105 * expit(100 * long - 5) * (long - short) / (long - 0.0099)
    c4 = c1 + (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / 0.109)) / 2
    return np.asarray(np.select([long < 0.109, short > 0.109, long < 0.2], [c2, c1, np.minimum(c2, c4)], c4))

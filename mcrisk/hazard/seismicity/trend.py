"""A rate of earthquakes that rises or falls exponentially, and their places, from a catalogue."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.hazard.seismicity.catalogue import LEAST_EVENTS

KERNEL_KM, RECENT_YEARS = 2.0, 10
_STEEPEST = 3.0  # a year


@dataclass(frozen=True)
class Trend:
    """An exponential trend of `rate` · exp(-`decline` (t - `start`)) events per year.

    `covariance` is that of ln(rate) and the decline.
    """

    start: int
    rate: float
    decline: float
    covariance: Floats

    def expected(self, first: float, end: float) -> float:
        """Return the expected number of events from the start of the year `first` to the start of the year `end`."""
        at_first = self.rate * math.exp(-self.decline * (first - self.start))
        return float(at_first * (end - first) * exprel(-self.decline * (end - first)))

    def std_error(self, first: float, end: float) -> float:
        """Return the standard error of the logarithm of the expected number of events from `first` to `end`."""
        slope = np.array([1, self.start - first - _moments(self.decline, end - first)[0]])
        return math.sqrt(slope @ self.covariance @ slope)


def fit_trend(times: Floats, start: int, end: int) -> Trend:
    """Return the maximum-likelihood trend of a Poisson process with events at these times.

    The events count from the start of the year `start` to the start of the year `end`.
    """
    from scipy.optimize import brentq

    ages, span = times[(times >= start) & (times < end)] - start, end - start
    if len(ages) < LEAST_EVENTS:
        raise InputError(
            f"has {len(ages)} events from {start} to {end - 1}, and a trend needs {LEAST_EVENTS}; "
            "choose years in which the catalogue is complete, with --start, --trend-from or --split"
        )
    if not _moments(_STEEPEST, span)[0] < ages.mean() < _moments(-_STEEPEST, span)[0]:
        raise InputError(f"has its events at one end of {start} to {end - 1}, which fits no trend; choose other years")
    decline = float(brentq(lambda g: _moments(g, span)[0] - ages.mean(), -_STEEPEST, _STEEPEST))
    mean, square = _moments(decline, span)
    information = len(ages) * np.array([[1, -mean], [-mean, square]])
    return Trend(start, len(ages) / float(span * exprel(-decline * span)), decline, np.linalg.inv(information))


def smooth_epicentres(epicentres: Floats, cells: Floats, areas: Floats) -> Floats:
    """Return each cell's share of the events, by a Gaussian kernel. Epicentres and cells are on the plane, in km."""
    density = np.zeros(len(cells))
    for point in epicentres:
        density += np.exp(-((cells - point) ** 2).sum(axis=1) / (2 * KERNEL_KM**2))
    return np.asarray(density * areas / (density @ areas))


def _moments(decline: float, span: float) -> tuple[float, float]:
    """The mean time of an event, and its mean square."""
    nodes, weights = np.polynomial.legendre.leggauss(100)
    times = (nodes + 1) * span / 2
    weights = weights * np.exp(-decline * (times - span * (decline < 0)))
    return float(weights @ times / weights.sum()), float(weights @ times**2 / weights.sum())

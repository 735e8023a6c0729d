"""A forecast that is fitted to the early years of a catalogue, held against the later ones."""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr, pdtrc

from mcrisk.core.arrays import Floats
from mcrisk.hazard.seismicity.trend import RECENT_YEARS, fit_trend, smooth_epicentres

_SIGNIFICANCE = 0.025  # on each side
_STEADY_YEARS = 5


@dataclass(frozen=True)
class BackTest:
    """This is the test of a forecast that is fitted to the end of the year `split`, on the years up to `end`.

    `predicted` and `observed` are numbers of events in those years. The number test gives Poisson's chances of at least
    and of at most the observed number (Zechar et al. 2010). `steady` is what the mean of the last five years would
    predict. `spatial_gain` is the geometric mean of the forecast's density at the later events, over that of an even
    spread.
    """

    split: int
    end: int
    rate: float
    decline: float
    decline_std_error: float
    predicted: float
    observed: int
    steady: float
    at_least: float
    at_most: float
    passes: bool
    spatial_gain: float | None


def back_test(
    times: Floats, places: Floats, cells: Floats, areas: Floats, trend_from: int, split: int, end: int
) -> BackTest:
    """`times` are decimal years; `places` and `cells` are points on the plane."""
    from scipy.spatial import KDTree

    trend, later = fit_trend(times, trend_from, split + 1), (times >= split + 1) & (times < end + 1)
    predicted, observed, age = trend.expected(split + 1, end + 1), int(later.sum()), split + 1 - times
    at_least, at_most = float(pdtrc(observed - 1, predicted)) if observed else 1.0, float(pdtr(observed, predicted))
    recent, gain = places[(age > 0) & (age <= RECENT_YEARS)], None
    if observed and len(recent):
        density = (smooth_epicentres(recent, cells, areas) / areas * areas.sum())[KDTree(cells).query(places[later])[1]]
        gain = float(np.exp(np.log(np.maximum(density, 1e-300)).mean()))
    years = min(_STEADY_YEARS, split + 1 - int(times.min()))
    steady = float(((age > 0) & (age <= years)).sum() / years * (end - split))
    fitted = trend.rate, trend.decline, float(trend.covariance[1, 1] ** 0.5)
    return BackTest(
        split,
        end,
        *fitted,
        predicted,
        observed,
        steady,
        at_least,
        at_most,
        min(at_least, at_most) > _SIGNIFICANCE,
        gain,
    )

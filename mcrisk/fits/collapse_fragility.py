"""The lognormal collapse fragility of a fit to records, with its confidence intervals."""

import math
from dataclasses import dataclass

import numpy as np

from mcrisk.building.lognormal_fit import MOST_DISPERSION, LognormalFit


@dataclass(frozen=True)
class CollapseFragility:
    """The median in g and the dispersion of the collapse capacity, with their 95% profile-likelihood intervals.

    `dispersion` and its interval include the modelling dispersion. If `allows_any_dispersion`, the records set no upper
    limit on the dispersion, and the intervals hold only if it is below MOST_DISPERSION.
    """

    median: float
    median_ci95: tuple[float, float]
    dispersion: float
    dispersion_ci95: tuple[float, float]
    allows_any_dispersion: bool


def summarise_fit(fit: LognormalFit, modelling_dispersion: float) -> CollapseFragility:
    """Return the fragility of a fit. The modelling dispersion adds to that between records as a root sum of squares."""
    ln_medians, record_dispersions = fit.contour(0.95)
    medians = np.exp(np.clip(ln_medians, -100, 100))
    dispersions = np.hypot(record_dispersions, modelling_dispersion)
    return CollapseFragility(
        median=math.exp(fit.ln_median),
        median_ci95=(float(medians.min()), float(medians.max())),
        dispersion=math.hypot(fit.dispersion, modelling_dispersion),
        dispersion_ci95=(float(dispersions.min()), float(dispersions.max())),
        allows_any_dispersion=bool(record_dispersions.max() > 0.99 * MOST_DISPERSION),
    )


def round_for_scenario(value: float) -> float:
    """Return a fitted value with the five digits that a printed `[building]` has."""
    return float(f"{value:.5g}")

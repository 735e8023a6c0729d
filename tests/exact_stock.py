"""The F-N curve and the totals of a small stock by quadrature, with none of mcrisk's own calculations.

One point source has a few magnitudes. The made-up GMPE depends on the magnitude alone. Each row stands at a place
of its own without spatial correlation, so the rows are independent given the between-event residual.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

import mcrisk

SIGMA, BETWEEN_SHARE = 0.7, 0.3
MAGNITUDES, RATES = np.array([2.0, 3.0, 4.0, 5.0]), np.array([3, 0.4, 0.05, 0.005])
STATES = [
    {"name": "partial", "volume_loss": 0.3, "share": 0.9, "p_death": 0.1},
    {"name": "total", "volume_loss": 1, "share": 0.1, "p_death": 0.5},
]


def gmpe(magnitude, **_):
    """Return the mean and the standard deviation of ln(PGA)."""
    return math.log(0.25) + 1.3 * (magnitude - 5), SIGMA


@dataclass(frozen=True)
class Row:
    """A row of the stock. `floor` is the probability of collapse in the faintest tremor."""

    median: float
    dispersion: float
    occupants: int
    presence: float = 1.0
    count: int = 1
    floor: float = 0.0

    @property
    def ln_lowest(self):
        return math.log(self.median) + self.dispersion * stats.norm.ppf(self.floor)

    def building(self):
        held = {"min_level": math.exp(self.ln_lowest)} if self.floor else {}
        return {"median": self.median, "dispersion": self.dispersion, "states": STATES, **held}

    def p_collapse(self, ln_motion):
        return np.maximum(stats.norm.cdf(ln_motion, math.log(self.median), self.dispersion), self.floor)


def scenario_of(rows, activity=1.0, **options):
    """Return the scenario of these rows, and write its file of buildings in the working directory."""
    table = pd.DataFrame([{key: getattr(row, key) for key in ("occupants", "presence", "count")} for row in rows])
    table = table.assign(lon=0.01 * table.index, lat=0.0, typology=[f"t{number}" for number in table.index])
    table.rename_axis("id").to_csv("b.csv")
    zone = {"name": "z", "point": [0, 0], "magnitudes": list(MAGNITUDES), "rates": list(activity * RATES), "depth": 5}
    stock = {"file": "b.csv", "vs30": 400, "spatial_correlation": "none", "between_event_share": BETWEEN_SHARE}
    typologies = {f"t{number}": row.building() for number, row in enumerate(rows)}
    hazard = {"imt": "PGA", "gmpe": gmpe, "zones": [zone]}
    return mcrisk.load({"hazard": hazard, "stock": stock | options, "typologies": typologies})


def exact_results(rows, activity=1.0):
    """Return the rate of N or more deaths for N = 0, 1, ..., and the expected collapses and deaths a year."""
    ln_motions, between = np.arange(-10, 6, 0.08), np.arange(-6, 9, 0.25)
    means = (gmpe(MAGNITUDES)[0][:, None] + SIGMA * BETWEEN_SHARE**0.5 * between).ravel()
    rates = activity * np.outer(RATES, 0.25 * stats.norm.pdf(between)).ravel()
    within = stats.norm.pdf(ln_motions, means[:, None], SIGMA * (1 - BETWEEN_SHARE) ** 0.5)
    within /= within.sum(axis=1, keepdims=True)
    size = sum(row.count * row.occupants for row in rows) + 1
    transforms = []  # of each row's deaths when its people are in, for each magnitude and between-event residual
    for row in rows:
        fatalities = sum(s["share"] * stats.binom.pmf(np.arange(size), row.occupants, s["p_death"]) for s in STATES)
        of_building = 1 + np.outer(row.p_collapse(ln_motions), np.fft.rfft(fatalities) - 1)
        transforms.append(within @ of_building**row.count)
    transform = 0
    for start, end in pairwise(sorted({0, *(row.presence for row in rows)})):
        present = [values for row, values in zip(rows, transforms, strict=True) if row.presence >= end]
        transform += (end - start) * rates @ (np.prod(present, axis=0) - 1)
    exceedance = np.cumsum(np.fft.irfft(transform, size)[::-1])[::-1]
    collapses = [row.count * rates @ within @ row.p_collapse(ln_motions) for row in rows]
    p_death = sum(state["share"] * state["p_death"] for state in STATES)
    deaths = p_death * sum(rate * row.occupants * row.presence for rate, row in zip(collapses, rows, strict=True))
    return exceedance, sum(collapses), deaths

"""Failure rates from stripes: equations 1 and 4 of Iervolino, Spillatura and Bazzurro (2017)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcrisk.analytic.risk_integral import MotionBins
from mcrisk.assessment.case import curve_of
from mcrisk.building.stripes import Counts, Responses, resampled
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.formats.text import note
from mcrisk.hazard.curve import points
from mcrisk.scenario.keys import vary
from mcrisk.scenario.scenario import Scenario
from mcrisk.simulation.estimate import Estimate

BOOTSTRAPS = 500
_LONGEST_RETURN_PERIOD = 1e5  # where the paper ends its hazard curves


@dataclass(frozen=True)
class FailureRates:
    """Errors are the bootstrap's, from having few records. The upper bound fails every motion above `top_level`."""

    rate: Estimate
    upper_bound: Estimate
    top_level: float


def failure_rates(
    scenario: Scenario,
    data: Counts | Responses,
    fragility: Callable[[Any, Floats], Floats],
    rng: np.random.Generator,
) -> FailureRates:
    """`fragility` takes the data, or a bootstrap copy of them, and gives the probability of failure at ln(levels)."""
    given = scenario.hazard.curve
    curve = curve_of(vary(scenario, {"hazard.curve.tail": "extend"}) if given else scenario)
    top = (
        math.log(points(given)[0][-1])
        if given
        else float(curve.ln_level(min(1 / _LONGEST_RETURN_PERIOD, curve.rates[0])))
    )
    if isinstance(data, Responses):  # nothing is known of the response above the last stripe
        top = min(top, math.log(data.levels[-1]))
    edges = np.union1d(curve.ln_levels, [*np.log(data.levels), top])
    bins = MotionBins.between(edges, curve.rate(edges))

    def both(sample: Any) -> tuple[float, float]:
        failures = fragility(sample, bins.ln_levels)
        return float(bins.rates @ failures), float(bins.rates @ np.where(bins.ln_levels > top, 1, failures))

    copies = []
    for _ in range(BOOTSTRAPS):
        try:
            copies.append(both(resampled(data, rng)))
        except InputError:
            continue
    if len(copies) < 0.99 * BOOTSTRAPS:
        note(f"{1 - len(copies) / BOOTSTRAPS:.0%} of the bootstrap copies fix no curve, so the interval is too narrow.")
    rate, bound = (
        Estimate(
            value, float(np.std(spread, ddof=1)), (float(np.quantile(spread, 0.025)), float(np.quantile(spread, 0.975)))
        )
        for value, spread in zip(both(data), np.transpose(copies), strict=True)
    )
    return FailureRates(rate, bound, math.exp(top))

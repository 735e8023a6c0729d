"""A check on the magnitudes within a forecast's bins, which simulation and integration share."""

from dataclasses import replace

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.risk.risk_integral import failure_rate
from mcrisk.building.fragility import Fragility
from mcrisk.core.notices import Reservation
from mcrisk.hazard.seismicity.forecast import Forecast
from mcrisk.hazard.seismicity.forecast_bins import STEP, WIDE
from mcrisk.scenario.scenario import Scenario, model_of, site_of, vary

_NEGLIGIBLE = 1e-12  # a year
_B_VALUES = (1.2, 0.8)
_B_VALUE_MATTERS, _POINTS_MATTER = 0.05, 0.01  # as shares of the rate


def magnitude_bin_cautions(scenario: Scenario, fragility: Fragility, figure: str, years: range | None) -> list[str]:
    """Return a reservation for each assumption within the bins that changes the rate at which this curve fails."""
    forecast = scenario.hazard.forecast
    if forecast is None:
        return []
    widest = np.ptp(forecast.bins, axis=1).max()
    if widest <= WIDE and scenario.hazard.truncation is None:
        return []

    def rate_on(changed: Forecast) -> float:
        model = model_of(vary(scenario, {"hazard.forecast": changed}), None, years)
        return failure_rate(site_hazard(model, site_of(scenario)).curve, fragility)

    notices: list[str] = []
    rate = rate_on(forecast)
    if rate > _NEGLIGIBLE and widest > WIDE:
        low, high = (rate_on(replace(forecast, b_value=b_value)) / rate - 1 for b_value in _B_VALUES)
        if max(abs(low), abs(high)) > _B_VALUE_MATTERS:
            text = (
                f"Within the forecast's magnitude bins, which are up to {widest:.3g} wide, b = 1 is assumed. With "
                f"b = {_B_VALUES[0]} or {_B_VALUES[1]}, {figure} changes by {low:+.0%} or {high:+.0%}. Give the "
                f"forecast in bins of {STEP}, up to its largest magnitude."
            )
            notices.append(Reservation(text, "The result depends on the b-value assumed in the forecast's wide bins."))
    # Only a truncated residual makes the motion so steep a function of magnitude that the points may be too few.
    if scenario.hazard.truncation is not None:
        finer = rate_on(replace(forecast, magnitude_step=STEP / 5))
        if abs(finer - rate) > max(_POINTS_MATTER * finer, _NEGLIGIBLE):
            text = (
                f"The forecast's bins have too few magnitudes for a residual that is so truncated: with more, {figure} "
                f"is {finer:.3g} in place of {rate:.3g}. Give the forecast in bins of {STEP / 5}."
            )
            notices.append(Reservation(text, "The forecast's magnitude bins are too coarse for this result."))
    return notices

"""Checks on the magnitudes that are assumed within the bins of a gridded forecast.

Simulation and integration share those magnitudes, so their agreement does not check them.
"""

from dataclasses import replace

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.risk.risk_integral import failure_rate
from mcrisk.building.fragility import Fragility
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.hazard.seismicity.forecast import Forecast
from mcrisk.hazard.seismicity.forecast_bins import STEP, WIDE
from mcrisk.scenario.scenario import Scenario, build_hazard_model, find_site, vary

_NEGLIGIBLE_RATE = 1e-12  # per year
_TRIAL_B_VALUES = (1.2, 0.8)
_NOTABLE_CHANGE_BY_B_VALUE = 0.05  # as a share of the rate
_NOTABLE_CHANGE_BY_STEP = 0.01  # as a share of the rate


def check_magnitude_bins(scenario: Scenario, fragility: Fragility, quantity: str, years: range | None) -> list[Notice]:
    """Return a reservation for each assumption within the bins that changes the failure rate of a fragility curve.

    `quantity` names that rate in the text, such as "the collapse rate".
    """
    forecast = scenario.hazard.forecast
    if forecast is None:
        return []
    widest_bin = np.ptp(forecast.bins, axis=1).max()
    is_truncated = scenario.hazard.truncation is not None
    if widest_bin <= WIDE and not is_truncated:
        return []

    def failure_rate_under(trial_forecast: Forecast) -> float:
        model = build_hazard_model(vary(scenario, {"hazard.forecast": trial_forecast}), None, years)
        return failure_rate(compute_site_hazard(model, find_site(scenario)).curve, fragility)

    notices: list[Notice] = []
    rate = failure_rate_under(forecast)
    if rate > _NEGLIGIBLE_RATE and widest_bin > WIDE:
        changes = [failure_rate_under(replace(forecast, b_value=b_value)) / rate - 1 for b_value in _TRIAL_B_VALUES]
        if max(map(abs, changes)) > _NOTABLE_CHANGE_BY_B_VALUE:
            text = (
                f"Within the forecast's magnitude bins, which are up to {widest_bin:.3g} wide, b = 1 is assumed. With "
                f"b = {_TRIAL_B_VALUES[0]} or {_TRIAL_B_VALUES[1]}, {quantity} changes by {changes[0]:+.0%} or "
                f"{changes[1]:+.0%}. Give the forecast in bins of {STEP}, up to its largest magnitude."
            )
            summary = "The result depends on the b-value assumed in the forecast's wide bins."
            notices.append(Reservation(text, summary, kind=NoticeKind.ASSUMPTION, key="hazard.forecast"))
    # Only a truncated residual makes the rate so steep a function of magnitude that the magnitudes may be too few.
    if is_truncated:
        finer_rate = failure_rate_under(replace(forecast, magnitude_step=STEP / 5))
        if abs(finer_rate - rate) > max(_NOTABLE_CHANGE_BY_STEP * finer_rate, _NEGLIGIBLE_RATE):
            text = (
                "The forecast's bins have too few magnitudes for a residual that is so truncated: with more, "
                f"{quantity} is {finer_rate:.3g} in place of {rate:.3g}. Give the forecast in bins of {STEP / 5}."
            )
            summary = "The forecast's magnitude bins are too coarse for this result."
            notices.append(Reservation(text, summary, kind=NoticeKind.ACCURACY, key="hazard.forecast"))
    return notices

"""The economic optimum under a hazard that changes from year to year."""

import math

import numpy as np
import pytest
from made_up_forecasts import write_tno
from pytest import approx
from support import CASES, on_curve, on_zone

import mcrisk

STATES = [{"name": "all", "volume_loss": 1, "share": 1, "p_death": 0.1}]
HOUSE = {"median": 1, "dispersion": 0.3, "states": STATES}
COSTS = {"per_g": 100, "collapse": 1e6, "life": 1e6, "occupants": 5}


def present_value(annual_losses, rate, lifetime):
    """By the midpoint rule, in steps of a hundredth of a year. The last year's loss is held."""
    times = np.arange(0.005, lifetime, 0.01)
    years = np.minimum(times.astype(int), len(annual_losses) - 1)
    return 0.01 * float(np.array(annual_losses)[years] @ np.exp(-rate * times))


def test_a_declining_activity_lowers_the_optimum():
    optimum = mcrisk.targets(mcrisk.load(CASES / "targets-activity/case.toml")).optimum.economic
    assert (optimum.median, optimum.total_cost) == approx((1.845, 25_702), rel=1e-3)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("activity", "years", "lifetime", "rate", "factors"),
    [
        ({"decline": 0.2}, 30, 30, 0.04, np.exp(-0.2 * np.arange(30))),
        ({"decline": 0.2}, 5, 30, 0.04, np.exp(-0.2 * np.arange(30))),
        ({"decline": -0.1}, 30, 7.5, 0, np.exp(0.1 * np.arange(8))),
        ({"decline": -1}, 3, 50, 0.1, np.exp(np.arange(3))),
        ({"years": [2026, 2028, 2029], "factors": [1, 6, 0.5]}, 4, 20, 0.03, [1, 1, 6, 0.5]),
    ],
)
def test_optimum_against_its_closed_form(activity, years, lifetime, rate, factors):
    """The cost is c m + A L k0 exp(k² σ² / 2) m^-k, where A is the present value of the activity."""
    changes = {"hazard.activity": activity, "period": {"start": 2026, "years": years}}
    costs = COSTS | {"discount_rate": rate, "lifetime": lifetime}
    found = mcrisk.targets(mcrisk.load(on_curve(HOUSE, costs=costs), changes), individual_risk=1e-3)
    loss_at_one_g = present_value(factors, rate, lifetime) * 1.5e6 * 1e-5 * math.exp((3 * 0.3) ** 2 / 2)
    assert found.optimum.economic.median == approx((3 * loss_at_one_g / 100) ** 0.25, rel=1e-3)
    assert any("Losses are summed over costs.lifetime" in notice for notice in found.notices)


def test_the_risk_limit_holds_in_the_worst_year_of_the_lifetime():
    changes = {"hazard.activity": {"years": [2026, 2040], "factors": [1, 5]}, "period.years": 2}
    found = mcrisk.targets(mcrisk.load(on_curve(HOUSE, costs=COSTS), changes), individual_risk=1e-9)
    risk_at_one_g = 5 * 0.1 * 1e-5 * math.exp((3 * 0.3) ** 2 / 2)
    assert found.optimum.chosen.median == approx((risk_at_one_g / 1e-9) ** (1 / 3), rel=1e-3)


@pytest.mark.medium
def test_a_forecast_that_ends_before_the_lifetime():
    forecast = write_tno(factors=(1, 4, 2), step=6000)
    scenario = on_zone(HOUSE, site=(6.747, 53.331), forecast=forecast)
    scenario = mcrisk.load(scenario, {"costs": COSTS | {"per_g": 1e5, "lifetime": 10}})
    found = mcrisk.targets(scenario, individual_risk=1e-3)
    optimum = found.optimum.economic
    by_year = mcrisk.integrate(mcrisk.load(scenario, {"building.median": optimum.median})).period.by_year
    losses = [1.5e6 * year.collapse_probability for year in by_year]
    assert optimum.expected_loss == approx(present_value(losses, 0.03, 10), rel=1e-3)
    assert any("not known after 2029" in notice for notice in found.notices)

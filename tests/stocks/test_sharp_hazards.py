"""A stock's integral where the risk is not linear in the activity, or the hazard has corners."""

import math

import numpy as np
import pandas as pd
import pytest
from exact_stock import RATES, Row, scenario_of
from pytest import approx
from scipy import stats
from support import CASES

import mcrisk
from mcrisk.core.notices import summarise_reservations
from mcrisk.core.run_context import SERIAL
from mcrisk.stocks.accuracy import accuracy_notices
from mcrisk.stocks.integral import integrate_stock
from mcrisk.stocks.model import build_stock_model
from mcrisk.stocks.years import integrate_worst_year


def test_a_risk_from_faint_tremors_hardly_falls_with_the_activity():
    """The risk is 0.14 × the floor × the probability of any earthquake in the year."""
    scenario = scenario_of([Row(300, 0.3, occupants=2, floor=1e-4)], activity=10)
    changes = {"hazard.activity": {"years": [2030, 2031, 2032], "factors": [1, 0.1, 0.01]}}
    scenario = mcrisk.load(scenario, changes)
    risks = 0.14 * 1e-4 * -np.expm1(-10 * RATES.sum() * np.array([1, 0.1, 0.01]))
    period = integrate_worst_year(scenario, build_stock_model(scenario), SERIAL).period
    assert [year.above_target for year in period.by_year] == (risks > 1e-5).tolist() == [True, True, False]
    assert period.meets_from == 2032


def truncated_stock(rows):
    columns = {"lon": 0.001 * np.arange(rows), "lat": 0.0, "typology": "a", "occupants": 3}
    pd.DataFrame(columns).rename_axis("id").to_csv("b.csv")
    zone = {"name": "z", "point": [0, 0], "rate": 1, "b": 1, "m_min": 4, "m_max": 6, "depth": 5}
    hazard = {"imt": "PGA", "gmpe": lambda magnitude, **_: (magnitude - 6.0, 0.5), "truncation": 0.1, "zones": [zone]}
    stock = {"file": "b.csv", "vs30": 400, "between_event_share": 0.3}
    typologies = {"a": {"median": math.exp(-0.02), "dispersion": 0.005}}
    return build_stock_model(mcrisk.load({"hazard": hazard, "stock": stock, "typologies": typologies}))


@pytest.mark.medium
def test_a_truncated_residual_and_a_steep_fragility():
    shares = (np.arange(400) + 0.5) / 400
    residuals, capacities = 0.5 * stats.truncnorm.ppf(shares, -0.1, 0.1), stats.norm.ppf(shares, -0.02, 0.005)
    least_magnitudes = np.minimum(6 + capacities - residuals[:, None], 6)
    exact = np.mean((10 ** (4 - least_magnitudes) - 0.01) / 0.99)
    model = truncated_stock(2)
    integral = integrate_stock(model, SERIAL)
    assert integral.collapse_rate == approx(exact, rel=0.005) and not accuracy_notices(model, integral)


def test_a_rough_integral_over_many_sites_is_reported():
    """Three rows are all refined. Of twelve, some are left as the integral over many sites gave them."""
    one = mcrisk.load(CASES / "integral-truncated-table/s.toml")
    for rows in (3, 12):
        place = {key: getattr(one.site, key) for key in ("lon", "lat", "vs30")}
        pd.DataFrame([place | {"typology": "a", "occupants": 3}] * rows).rename_axis("id").to_csv("b.csv")
        stock = {"file": "b.csv", "between_event_share": 0.3}
        model = build_stock_model(
            mcrisk.load({"hazard": one.hazard, "stock": stock, "typologies": {"a": one.building}})
        )
        integral = integrate_stock(model, SERIAL)
        assert integral.collapse_rate == approx(4.144e-6, rel=0.005 + 2 * integral.error)
        assert bool(summarise_reservations(accuracy_notices(model, integral))) == (rows == 12)

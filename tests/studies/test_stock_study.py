"""A study of a stock."""

from collections import OrderedDict

import numpy as np
import pytest
from scipy.stats import uniform

import mcrisk
from mcrisk.core.errors import InputError
from mcrisk.core.run_context import SERIAL
from mcrisk.scenario.scenario import vary
from mcrisk.stocks import kept_hazard
from mcrisk.stocks.integral import integrate_stock
from mcrisk.stocks.model import build_stock_model
from mcrisk.studies.stock_outputs import check_stock, integrate_stock_outputs, refuse_inputs_without_effect

ZONE = {"name": "z", "point": [6.7, 53.3], "rate": 2, "b": 1, "m_min": 3, "m_max": 5.5, "depth": 3, "rake": -90}
HAZARD = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [ZONE]}
ROWS = [(6.70, "weak", 3, 2), (6.75, "weak", 5, 4), (6.80, "strong", 7, 3), (6.95, "weak", 11, 1)]
TYPOLOGIES = {"weak": {"median": 1.5, "dispersion": 0.6}, "strong": {"median": 2.5, "dispersion": 0.5}}
UNIFORM = {"distribution": "uniform", "lower": 0.4, "upper": 0.8}


@pytest.fixture
def town(tmp_path):
    lines = [f"b{i},{lon},53.3,300,{name},{count},{people},1" for i, (lon, name, count, people) in enumerate(ROWS)]
    path = tmp_path / "town.csv"
    path.write_text("\n".join(["id,lon,lat,vs30,typology,count,occupants,presence", *lines]))

    def load(**sections):
        return mcrisk.load({"hazard": HAZARD, "stock": {"file": str(path)}, "typologies": TYPOLOGIES} | sections)

    return load


@pytest.mark.slow
@pytest.mark.parametrize("in_period", [False, True])
def test_the_outputs_are_the_integrals_of_the_stock_command(town, in_period):
    activity = {"years": [2030, 2031, 2032], "factors": [1, 3, 2]}
    period = {"period": {"start": 2030, "years": 3}, "hazard": HAZARD | {"activity": activity}}
    nominal = town(**period) if in_period else town()
    for changes in [{}, {"typologies.weak.median": 0.9}, {"hazard.zones.z.b": 0.8}]:
        varied = vary(nominal, changes)
        stock = mcrisk.stock(varied, precision=0.3)
        assert integrate_stock_outputs(varied, nominal) == [stock.expected_deaths.analytic, stock.above_target]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.4, 1.3, 6])
@pytest.mark.parametrize("in_period", [False, True])
def test_a_motion_factor_on_kept_rates_gives_the_integral_of_the_stock_command(town, factor, in_period):
    table = {"levels": [0.2, 0.8, 3], "probabilities": [0.01, 0.3, 1], "no_damage_limit": 0.3}
    period = {"period": {"start": 2030, "years": 2}, "hazard": HAZARD | {"activity": {"years": [2030], "factors": [3]}}}
    nominal = town(**period) if in_period else town(typologies=TYPOLOGIES | {"strong": table})
    varied = vary(nominal, {"hazard.motion_factor": factor})
    stock = mcrisk.stock(varied, precision=0.3)
    expected = [stock.expected_deaths.analytic, stock.above_target]
    assert integrate_stock_outputs(varied, nominal) == pytest.approx(expected, rel=5e-4)


@pytest.mark.slow
def test_a_v7_typology_takes_the_capacity_factor(v7_folder, tmp_path):
    single = mcrisk.load("groningen-v7", {"hazard.tables": str(v7_folder), "building.typology": "BRICK"})
    path = tmp_path / "one.csv"
    path.write_text(f"id,lon,lat,typology,occupants\na,{single.site.lon},{single.site.lat},tied,1")
    typologies = {"tied": {"typology": "BRICK", "capacity_factor": 2}}
    scenario = mcrisk.load({"hazard": single.hazard, "stock": {"file": str(path)}, "typologies": typologies})
    expected = mcrisk.integrate(vary(single, {"building.capacity_factor": 2})).collapse_rate
    assert integrate_stock(build_stock_model(scenario), SERIAL).collapse_rate == pytest.approx([expected], rel=0.02)
    scaled = vary(scenario, {"hazard.motion_factor": 1.4})
    deaths = integrate_stock(build_stock_model(scaled), SERIAL).totals["deaths"]
    assert integrate_stock_outputs(scaled, scenario)[0] == pytest.approx(deaths, rel=0.002)


def test_a_typology_is_designed_for_the_nominal_hazard(town):
    designed = {"weak": {"target_probability": 1e-4, "dispersion": 0.6}, "strong": TYPOLOGIES["strong"]}
    nominal = town(typologies=designed, site={"lon": 6.7, "lat": 53.3, "vs30": 300})
    doubled = vary(nominal, {"hazard.zones.z.rate": 4})
    deaths = integrate_stock_outputs(nominal, nominal)[0]
    assert integrate_stock_outputs(doubled, nominal)[0] == pytest.approx(2 * deaths)
    assert integrate_stock_outputs(doubled, doubled)[0] < 1.5 * deaths


def test_a_design_ignores_the_motion_factor(town):
    site = {"lon": 6.7, "lat": 53.3, "vs30": 300}
    designed = {name: {"target_probability": 1e-4, "dispersion": 0.6} for name in TYPOLOGIES}
    nominal = town(typologies=designed, site=site)
    stronger = vary(nominal, {"hazard.motion_factor": 1.5})
    assert integrate_stock_outputs(stronger, stronger) == integrate_stock_outputs(stronger, nominal)
    assert integrate_stock_outputs(stronger, stronger)[0] > 2 * integrate_stock_outputs(nominal, nominal)[0]


def test_the_hazard_is_kept_within_its_bound_on_memory(town, monkeypatch):
    calls = []
    integrate = kept_hazard.integrate_at_sites
    monkeypatch.setattr(kept_hazard, "integrate_at_sites", lambda *args: calls.append(1) or integrate(*args))
    monkeypatch.setattr(kept_hazard, "_kept", OrderedDict())
    monkeypatch.setattr(kept_hazard, "MAX_BYTES", 30_000)  # one hazard takes 18,688 bytes
    nominal = town()
    for changes in [{}, {"typologies.weak.median": 1.0}, {"hazard.motion_factor": 1.2}, {"hazard.zones.z.b": 0.9}, {}]:
        integrate_stock_outputs(vary(nominal, changes), nominal)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("stock.capacity_correlation", "only the group risk"),
        ("stock.presence", "when the list of buildings is read"),
        ("site.vs30", "their own sites"),
        ("building.dispersion", r"does not use \[building\]"),
        ("typologies.waek.dispersion", "weak"),
        ("typologies.spare.dispersion", "no building of the stock"),
        ("typologies.weak.states.CS1.volume_loss", "neither the expected deaths"),
    ],
)
def test_an_input_without_effect_is_refused(town, key, message):
    uncertain = {"x": UNIFORM | {"keys": ["typologies.strong.dispersion", key]}}
    scenario = town(uncertain=uncertain, typologies=TYPOLOGIES | {"spare": TYPOLOGIES["weak"]})
    with pytest.raises(InputError, match=f"uncertain.x.*{message}"):
        refuse_inputs_without_effect(scenario)


def test_a_reservation_on_a_typology_is_passed_on(town):
    doubtful = TYPOLOGIES | {"weak": TYPOLOGIES["weak"] | {"reservation": "The curve is a guess."}}
    scenario = town(typologies=doubtful, uncertain={"typologies.weak.dispersion": UNIFORM})
    notices = check_stock(scenario, scenario)
    assert any(getattr(notice, "summary", "") == "weak: The curve is a guess." for notice in notices)
    assert not any("[uncertain]" in notice for notice in notices)


@pytest.mark.slow
def test_a_study_of_a_stock_meets_the_sum_over_its_buildings(town):
    """The deaths are R (a p + b q), for a rate R from the tree and uniform probabilities of death p and q."""
    rates, weights = np.array([1.0, 4.0]), np.array([0.6, 0.4])
    lower, upper, target = 0.1, 0.9, 1e-5
    states = [{"name": "all", "share": 1, "volume_loss": 1, "p_death": 0.5}]
    typologies = {name: capacity | {"states": states} for name, capacity in TYPOLOGIES.items()}
    p_death = {"distribution": "uniform", "lower": lower, "upper": upper}
    scenario = town(
        target=target,
        typologies=typologies,
        uncertain={name: p_death | {"keys": [f"typologies.{name}.states.all.p_death"]} for name in typologies},
        logic_tree=[{"name": "rate", "keys": ["hazard.zones.z.rate"], "values": [1, 4], "weights": [0.6, 0.4]}],
    )
    result = mcrisk.study(scenario, jobs=1)

    # Each building by itself, with the integral for one site.
    slopes = dict.fromkeys(typologies, 0.0)
    above_target = 0.0
    for lon, name, count, people in ROWS:
        alone = {"hazard": HAZARD, "site": {"lon": lon, "lat": 53.3, "vs30": 300}, "building": typologies[name]}
        collapses = mcrisk.integrate(alone).collapse_rate / ZONE["rate"]
        slopes[name] += count * people * collapses
        above_target += count * weights @ uniform(lower, upper - lower).sf(target / (rates * collapses))
    assert 1 < above_target < sum(row[2] for row in ROWS) - 1

    slope = np.array(list(slopes.values()))
    mean_rate, mean_square_rate = weights @ rates, weights @ rates**2
    mean_sum, variances = slope.sum() * (lower + upper) / 2, slope**2 * (upper - lower) ** 2 / 12
    variance = mean_square_rate * (mean_sum**2 + variances.sum()) - (mean_rate * mean_sum) ** 2
    totals = dict(zip(typologies, mean_square_rate * variances / variance, strict=True))
    totals["logic_tree.rate"] = 1 - mean_rate**2 * variances.sum() / variance

    def near(expected, error):
        return pytest.approx(expected, abs=4 * error + 0.005 * expected)  # the integral over many sites has 0.5%

    deaths, above = result.expected_deaths, result.buildings_above_target
    assert deaths.mean == near(mean_rate * mean_sum, deaths.std_errors["mean"])
    assert deaths.std == near(variance**0.5, deaths.std_errors["std"])
    assert above.mean == near(above_target, above.std_errors["mean"])
    assert deaths.sobol_total == {name: near(index, deaths.sobol_total_errors[name]) for name, index in totals.items()}
    assert deaths.std_errors["mean"] < 0.02 * deaths.mean
    assert above.std_errors["mean"] < 0.02 * above.mean

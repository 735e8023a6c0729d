"""Studies with a logic tree, and with inputs that are shared, that multiply keys or that are correlated."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from support import CASES, on_curve, on_zone

import mcrisk
from mcrisk.core.notices import summarise_reservations
from mcrisk.scenario.scenario import vary

BUILDING = {"median": 1, "dispersion": 0.4}
TREE = CASES / "study-drops-logic-tree/s.toml"
STATES = CASES / "study-independent-states/s.toml"
UNIFORM = {"distribution": "uniform", "lower": 0.4, "upper": 0.8}
THREE = {name: UNIFORM | {"multiplies": ["building.median"]} for name in "abc"}


@pytest.mark.medium
def test_the_tree_is_an_input():
    found = mcrisk.study(TREE, jobs=1)
    risk = found.individual_risk
    assert risk.p_above_target == approx(0.3, abs=0.001) and not found.notices
    assert [risk.quantiles[q] for q in ("0.05", "0.5", "0.95")] == approx([2.53e-6, 7.70e-6, 2.46e-5], rel=0.003)
    assert risk.sobol_first["logic_tree.capacity"] == approx(0.98, abs=0.005)
    samples = found._tables()["samples"]
    assert np.mean(samples["logic_tree.capacity"] == "1.4") == approx(0.3, abs=0.001)
    row = {"logic_tree": [], "building.median": float(samples["logic_tree.capacity"][0])}
    row["building.states.CS1.p_death"] = samples["building.states.CS1.p_death"][0]
    assert samples["individual_risk"][0] == approx(mcrisk.integrate(vary(found.scenario, row)).individual_risk)
    assert found._swings["individual_risk"][1][:3] == ("logic_tree.capacity", "2.8", "1.4")


@pytest.mark.medium
def test_the_mean_tree_says_what_it_leaves_out():
    found = mcrisk.study(TREE, mean_tree=True, jobs=1)
    assert found.individual_risk.p_above_target == approx(0.706, abs=0.002)
    assert "logic tree is averaged" in summarise_reservations(found.notices)[0]


def test_inner_simulation_refuses_a_tree():
    with pytest.raises(mcrisk.InputError, match=r"inner: .*\(capacity\).*--mean-tree"):
        mcrisk.study(TREE, inner="simulation")


@pytest.mark.medium
@pytest.mark.parametrize(
    ("scenario", "key", "values"),
    [
        (lambda: on_zone(BUILDING, motion_factor=1.3), "hazard.gmpe", ["AkkarEtAlRhyp2014", "Atkinson2015"]),
        (
            lambda: on_curve(BUILDING),
            "hazard.curve",
            [{"levels": [0.01, 10], "rates": [1, rate]} for rate in (1e-7, 1e-9)],
        ),
    ],
)
def test_a_tree_alone_equals_its_paths_as_scenarios(scenario, key, values):
    tree = [
        {"name": "hazard", "keys": [key], "values": values, "weights": [0.3, 0.7]},
        {"name": "capacity", "keys": ["building.median"], "values": [0.8, 5, 1.2], "weights": [0.4, 0, 0.6]},
    ]
    found = mcrisk.study(vary(scenario(), {"logic_tree": tree}), jobs=1)
    paths = [vary(scenario(), {key: value, "building.median": median}) for value, median in product(values, [0.8, 1.2])]
    by_path = {
        "individual_risk": [mcrisk.integrate(path).individual_risk for path in paths],
        "alpha_r": [mcrisk.form(path).alpha_r for path in paths],
        "alpha_s": [mcrisk.form(path).alpha_s for path in paths],
    }
    weights = np.outer([0.3, 0.7], [0.4, 0.6]).ravel()
    for name, outputs in by_path.items():
        spread = getattr(found, name)
        for share, expected in ("0.05", min(outputs)), ("0.95", max(outputs)):
            assert spread.quantiles[share] == approx(expected, abs=3 * spread.quantile_errors[share])
        assert spread.mean == approx(weights @ outputs, abs=3 * spread.std_errors["mean"])
    deviations = np.array(by_path["individual_risk"]) - weights @ by_path["individual_risk"]
    first = [0.3, 0.7] @ (deviations.reshape(2, 2) @ [0.4, 0.6]) ** 2 / (weights @ deviations**2)
    assert found.individual_risk.sobol_first["logic_tree.hazard"] == approx(first, abs=0.002)
    assert found.method == "enumeration"


@pytest.mark.slow
def test_states_that_share_a_dispersion():
    shared = {"dispersion": UNIFORM | {"keys": [f"building.states.CS{i}.dispersion" for i in (1, 2, 3)]}}
    scenario = vary(mcrisk.load(STATES), {"uncertain": shared})
    found = mcrisk.study(scenario, jobs=1)
    assert found.individual_risk.p_above_target == approx(0.78, abs=0.01) and not found.notices
    # The risk rises with the dispersion, so it meets the target at the fractile that is not exceeded.
    at_target = dict.fromkeys(shared["dispersion"]["keys"], 0.8 - 0.4 * found.individual_risk.p_above_target)
    assert mcrisk.integrate(vary(scenario, at_target)).individual_risk == approx(1e-5, rel=0.005)


@pytest.mark.slow
def test_independent_states_get_a_notice_that_their_curves_cross():
    found = mcrisk.study(STATES, samples=128, jobs=1)
    assert found.individual_risk.p_above_target == approx(0.967, abs=0.002)
    assert any("collapse states cross in about" in notice for notice in found.notices)


@pytest.mark.medium
def test_inputs_that_set_and_multiply_one_key():
    def pair(low, high, **use):
        return {"distribution": "discrete", "values": [low, high], "weights": [0.5, 0.5], **use}

    uncertain = {
        "building.median": pair(1, 2),
        "a": pair(1, 1.5, multiplies=["building.median", "building.states.1.p_death"]),
        "b": pair(1, 1.1, multiplies=["building.capacity_factor"]),
    }
    found = mcrisk.study(on_curve(BUILDING, uncertain=uncertain, study={"quantiles": [0.01]}), jobs=1)
    strongest = vary(on_curve(BUILDING), {"building.median": 3.3, "building.states.CS1.p_death": 0.15})
    assert found.individual_risk.quantiles == {"0.01": approx(mcrisk.integrate(strongest).individual_risk)}


@pytest.mark.parametrize(
    ("uncertain", "correlations", "message"),
    [
        (
            {"building.states.CS1.p_death": UNIFORM, "a": UNIFORM | {"keys": ["building.states.1.p_death"]}},
            [],
            "uncertain.a: sets building.states.CS1.p_death, which the input .* sets too",
        ),
        ({"a": UNIFORM | {"multiplies": ["building.median"] * 2}}, [], "lists building.median twice"),
        ({"a": UNIFORM | {"multiplies": ["building.cov"]}}, [], "which has no value in the scenario"),
        ({"a": UNIFORM | {"multiplies": ["building.mdian"]}}, [], "is not a key .* did you mean 'median'"),
        ({"a": UNIFORM | {"keys": ["building.states.CS4.p_death"]}}, [], "is not a key .* unknown item 'CS4'"),
        ({"dispersion": UNIFORM}, [], "needs `keys` or `multiplies`"),
        ({"alpha_r": THREE["a"]}, [], "is the name of an output"),
        (THREE, [["a", "b", 0.9], ["b", "c", 0.9]], "not positive definite"),
        (THREE, [["a", "d", 0.5]], "unknown input 'd'"),
        (THREE, [["a", "a", 0.5]], "with itself"),
        (THREE, [["a", "b", 0.5], ["b", "a", 0.2]], "twice"),
    ],
)
def test_refused_before_the_run(uncertain, correlations, message):
    scenario = on_curve(BUILDING, uncertain=uncertain, study={"correlations": correlations})
    with pytest.raises(mcrisk.InputError, match=message):
        mcrisk.study(scenario, progress=lambda _: pytest.fail("it ran"))


@pytest.mark.slow
def test_the_tree_of_a_stock_equals_its_branches_as_scenarios(tmp_path):
    path = tmp_path / "town.csv"
    path.write_text("id,lon,lat,vs30,typology,count,occupants\na,0,0,300,house,3,2\nb,0.3,0,300,house,5,2\n")
    hazard = on_zone().hazard
    scenario = mcrisk.load({"hazard": hazard, "stock": {"file": str(path)}, "typologies": {"house": BUILDING}})
    gmpes = ["AkkarEtAlRhyp2014", "Atkinson2015"]
    tree = [{"name": "gmpe", "keys": ["hazard.gmpe"], "values": gmpes, "weights": [0.3, 0.7]}]
    found = mcrisk.study(vary(scenario, {"logic_tree": tree}), jobs=1)
    stocks = [mcrisk.stock(vary(scenario, {"hazard.gmpe": gmpe}), precision=0.2, jobs=1) for gmpe in gmpes]
    deaths = [stock.expected_deaths.analytic for stock in stocks]
    assert isinstance(found, mcrisk.StockStudy)
    assert [found.expected_deaths.quantiles[q] for q in ("0.05", "0.95")] == approx(sorted(deaths))
    assert found.expected_deaths.mean == approx(np.dot([0.3, 0.7], deaths))
    with pytest.raises(mcrisk.InputError, match=r"only the sets of .* not gmpe"):
        mcrisk.study(vary(scenario, {"hazard.gmpe": dict.fromkeys(gmpes, 0.5)}))

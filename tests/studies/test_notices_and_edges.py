"""The notices of a study, its errors at steps and in far tails, and its advice on impossible inputs."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import mcrisk
from mcrisk.core.notices import summarise_reservations
from mcrisk.report.standard_errors import with_error
from mcrisk.studies.estimates import OutputSample, estimate_spread

CURVE = {"curve": {"levels": [0.01, 1], "rates": [10, 1e-5]}}
ENDING_CURVE = {"curve": {"levels": [0.1, 1, 1.0001], "rates": [1e-2, 1e-5, 0]}}
BUILDING = {"median": 0.4, "dispersion": 0.4}
UNIFORM = {"distribution": "uniform", "lower": 0.4, "upper": 0.8}


def lognormal(median, dispersion):
    return {"distribution": "lognormal", "median": median, "dispersion": dispersion}


def study(uncertain, hazard=CURVE, building=BUILDING, **options):
    return mcrisk.study({"hazard": hazard, "building": building, "uncertain": uncertain}, jobs=1, **options)


@pytest.mark.medium
def test_the_notices_are_those_of_the_medians():
    (expected,) = mcrisk.run({"hazard": CURVE, "building": BUILDING | {"median": 3}}).notices
    assert study({"building.median": lognormal(3, 0.05)}).notices == (f"With every input at its median: {expected}",)


@pytest.mark.medium
def test_the_likely_extreme_of_a_building_input_gets_a_notice():
    (notice,) = study({"building.median": {"distribution": "uniform", "lower": 0.3, "upper": 0.6}}).notices
    assert notice.startswith("At building.median = 0.585: ") and "above the hazard curve's last level" in notice


def test_the_error_of_a_fractile_covers_a_step_beside_it():
    values = np.tile([164.0] * 4 + [252.0] * 4, (16, 1))  # the replicates agree, as stratified ones often do
    values[:3, 3] = 252
    sample = OutputSample(values, np.ones_like(values), np.zeros((16, 1)), np.zeros((16, 1)))
    spread = estimate_spread(sample, ["x"], [0.05, 0.5])
    assert spread.quantiles["0.5"] == 252 and 2 * spread.quantile_errors["0.5"] >= 252 - 164
    assert spread.quantile_errors["0.05"] == 0
    assert with_error(252, 117) == "252 ± 117"


@pytest.mark.medium
def test_the_trend_of_the_scatter_is_steady_between_two_equal_branches():
    tree = [{"name": "capacity", "keys": ["building.median"], "values": [0.3, 0.9], "weights": [0.5, 0.5]}]
    uncertain = {"building.capacity_factor": lognormal(1, 0.1)}
    found = mcrisk.study({"hazard": CURVE, "building": BUILDING, "logic_tree": tree, "uncertain": uncertain}, jobs=1)
    panel = mcrisk.figures(found)["scatter"].axes[0]
    (trend,) = (line.get_ydata() for line in panel.lines if line.get_label() == "Geometric mean")
    assert (np.diff(trend) < 0).all()


@pytest.mark.slow
def test_a_risk_from_a_far_tail_alone_is_found():
    building = {"median": 0.8, "dispersion": 0.5}
    scores = np.arange(-5.99, -3.7, 0.02)
    buildings = [building | {"no_damage_limit": float(2.6 * np.exp(0.25 * score))} for score in scores]
    risks = [mcrisk.integrate({"hazard": ENDING_CURVE, "building": each}).individual_risk for each in buildings]
    risk = study({"building.no_damage_limit": lognormal(2.6, 0.25)}, ENDING_CURVE, building).individual_risk
    assert risk.mean == approx(0.02 * norm.pdf(scores) @ risks, abs=3 * risk.std_errors["mean"])
    assert 0 < risk.std_errors["mean"] < risk.mean / 5


@pytest.mark.medium
def test_no_risk_in_any_sample_is_only_a_bound():
    found = study(
        {"building.no_damage_limit": lognormal(9, 0.1)}, ENDING_CURVE, {"median": 20, "dispersion": 0.5}, samples=128
    )
    assert found.individual_risk.mean == 0 and found.individual_risk.std_errors["mean"] is None
    assert "only a lower bound" in summarise_reservations(found.notices)[0]


@pytest.mark.medium
@pytest.mark.filterwarnings("error")
def test_an_expansion_of_almost_only_zeros_does_not_overflow():
    hazard = {"curve": {"levels": [0.1, 0.3, 0.31], "rates": [0.5, 0.05, 0]}}
    building = {"median": 0.5, "dispersion": 0.5, "no_damage_limit": 0.5}
    found = study({"building.capacity_factor": lognormal(1, 0.13)}, hazard, building, seed=2, samples=128)
    assert found.method == "sampling"


@pytest.mark.medium
def test_the_mean_of_the_paths_is_told_from_the_mean_hazard():
    curves = [{"levels": [0.1, 1], "rates": [rate, rate / 1000]} for rate in (1e-3, 1e-1)]
    tree = [{"name": "hazard", "keys": ["hazard.curve"], "values": curves, "weights": [0.9, 0.1]}]
    scenario = {"building": {"median": 1.315, "dispersion": 0.8}, "logic_tree": tree}
    with pytest.raises(mcrisk.InputError, match="--mean-tree removes the only others"):
        mcrisk.study(scenario, mean_tree=True)
    scenario["uncertain"] = {
        "building.median": {"distribution": "discrete", "values": [1.315, 1.31501], "weights": [0.5, 0.5]}
    }
    by_path, averaged = (mcrisk.study(scenario, mean_tree=flag, jobs=1) for flag in (False, True))
    for found in by_path, averaged:
        (notice,) = (notice for notice in found.notices if "paths' own" in notice)
        assert f"{averaged.individual_risk.mean:.3g} under the mean hazard" in notice
        assert notice.endswith(f"own risks is {by_path.individual_risk.mean:.3g}.")


@pytest.mark.parametrize(
    ("key", "building", "words"),
    [
        ("hazard.truncation", BUILDING, "does not apply to a hazard curve; remove it$"),
        ("building.states.CS1.share", BUILDING, "they must sum to 1$"),
        (
            "building.dispersion",
            {"states": [BUILDING | {"name": "total", "volume_loss": 1, "p_death": 0.4}]},
            r'`keys = \["building.states.total.dispersion"\]`$',
        ),
    ],
)
def test_narrowing_is_not_advised_where_the_median_is_impossible(key, building, words):
    with pytest.raises(mcrisk.InputError, match=f"^uncertain.{key}: .*{words}"):
        study({key: UNIFORM}, building=building)

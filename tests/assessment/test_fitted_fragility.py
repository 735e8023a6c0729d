"""A verdict on a fitted or tabulated fragility goes only as far as the data behind the curve."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from support import POWER_CURVE, cli, cli_json, on_curve

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.assessment.fragility_evidence import compute_record_interval
from mcrisk.core.notices import summarise_reservations
from mcrisk.formats.buildings.annotations import UNMATCHED_STRIPES
from mcrisk.formats.output.writers import toml_text
from mcrisk.report.views import page_of

P_DEATH = 0.9 * 0.1 + 0.09 * 0.3 + 0.01 * 0.5  # given collapse, with the default states
SCORES = ndtri((np.arange(20) + 0.5) / 20)
LEVELS = np.repeat([0.3, 0.6, 1.0, 1.5, 2.5, 4.0], 20)
CLOUD_LEVELS = np.geomspace(0.2, 3, 20)
ANALYSES = {
    "capacities": ({"Sa at collapse (g)": [2.2, 2.6, 3.0]}, None),
    "counts": ({"im (g)": [1, 2, 3], "n": 20, "collapses": [1, 8, 17]}, None),
    "stripes": ({"im (g)": LEVELS, "drift": 0.01 * LEVELS * np.exp(0.3 * np.tile(SCORES, 6))}, 0.015),
    "cloud": (
        {"im (g)": CLOUD_LEVELS, "drift": 0.01 * CLOUD_LEVELS * np.exp(0.3 * SCORES[np.arange(20) * 7 % 20])},
        0.015,
    ),
}


def written(columns, threshold=None):
    pd.DataFrame(columns).to_csv("s.csv", index=False)
    return {"file": "s.csv"} | ({"threshold": threshold} if threshold else {})


def run(building, target):
    return mcrisk.run(on_curve(building, target=target), jobs=1, precision=0.02)


@pytest.mark.medium
@pytest.mark.parametrize("kind", ANALYSES)
def test_no_firm_verdict_within_the_interval_from_the_records(kind):
    columns, threshold = ANALYSES[kind]
    building = written(columns, threshold)
    scenario = on_curve(building)
    fit = mcrisk.fit_stripes("s.csv", scenario, thresholds=threshold and {"limit": threshold})
    low, high = (P_DEATH * rate for rate in fit.curves[0].failure.rate.ci95)
    assert compute_record_interval(build_case(scenario)) == approx((low, high), rel=0.05)
    results = [run(building, target) for target in (0.9 * low, 1.1 * low, 0.9 * high, 1.1 * high)]
    assert [each.verdict for each in results] == ["does not meet", "too close to call", "too close to call", "meets"]
    assert all("limited number of records" in page_of(each).verdict for each in results)
    assert ["more records would help" in page_of(each).verdict for each in results] == [False, True, True, False]


def test_a_falling_object_with_its_own_curve_shifts_the_interval():
    building = written(*ANALYSES["counts"])
    chimney = {"name": "chimney", "p_death": 0.01, "median": 0.5, "dispersion": 0.3}
    own_risk = 0.01 * 1e-5 * 0.5**-3 * math.exp(9 * 0.3**2 / 2)
    alone = compute_record_interval(build_case(on_curve(building)))
    both = compute_record_interval(build_case(on_curve(building | {"falling_objects": [chimney]})))
    overlap = 0.01 * np.array(alone) / P_DEATH  # the chimney counts only while the building stands
    assert np.subtract(both, alone) == approx(own_risk - overlap, rel=0.01)


@pytest.mark.medium
def test_neither_the_resolved_scenario_nor_a_batch_makes_the_verdict_firm():
    columns = ANALYSES["counts"][0]
    pd.DataFrame(columns | {"n": 2000, "collapses": [100, 800, 1700]}).to_csv("many.csv", index=False)
    building = written(columns)
    target = 1.3 * mcrisk.integrate(on_curve(building)).individual_risk
    scenario = {"target": target, "hazard": {"curve": POWER_CURVE}, "building": building}
    Path("a.toml").write_text(toml_text(scenario | {"sweep": {"building.file": ["many.csv", "s.csv"]}}))
    cli("batch", "a.toml", "--out", "batch", "--jobs", 1)
    assert pd.read_csv("batch/results.csv").verdict.tolist() == ["meets", "too close to call"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcrisk.report.files.figures", lambda result: {})
        cli("run", "a.toml", "--out", "out", "--jobs", 1)
    assert cli_json("run", "out/resolved.toml", "--jobs", 1)["verdict"] == "inconclusive"


@pytest.mark.parametrize("kind", ANALYSES)
def test_a_reservation_in_the_table_allows_no_verdict(kind):
    columns, threshold = ANALYSES[kind]
    result = run(written(columns | {"reservation": "Made up."}, threshold), 0.1)
    assert result.verdict == "inconclusive" and "Made up." in summarise_reservations(result.notices)
    fit = mcrisk.fit_stripes("s.csv", thresholds=threshold and {"limit": threshold})
    assert 'reservation = "Made up."' in fit.curves[0].toml


@pytest.mark.parametrize(("stripe", "verdict"), [(0, "meets"), (1, "inconclusive"), (3, "inconclusive")])
def test_unmatched_records_count_from_the_last_stripe_without_collapse(stripe, verdict):
    marks = [UNMATCHED_STRIPES * (i == stripe) for i in range(4)]
    columns = {"im (g)": [0.2, 0.5, 1, 2], "n": 20, "collapses": [0, 0, 5, 15], "reservation": marks}
    assert run(written(columns), 0.1).verdict == verdict


def test_the_modelling_dispersion_of_a_table_is_added_or_reported():
    columns = ANALYSES["capacities"][0]
    building = written(columns | {"modelling_dispersion": 0.3})
    expected = math.hypot(np.log([2.2, 2.6, 3.0]).std(), 0.3)
    assert on_curve(building).building.dispersion == approx(expected, rel=1e-3)
    assert mcrisk.fit_stripes("s.csv").curves[0].dispersion == approx(expected, rel=1e-3)
    columns, threshold = ANALYSES["stripes"]
    assert "is not included" in page_of(run(written(columns | {"modelling_dispersion": 0.3}, threshold), 0.1)).verdict


CUT_LEVELS = np.linspace(0.1, 0.5, 9)
CUT = {"levels": CUT_LEVELS.tolist(), "probabilities": [0, *ndtr(np.log(CUT_LEVELS[1:] / 1.5) / 0.4).tolist()]}
CS = {"volume_loss": 1.0, "p_death": P_DEATH}


@pytest.mark.parametrize(
    "building",
    [
        CUT,
        {"median": 1.5, "dispersion": 0.4, "max_level": 0.5},
        {"states": [{"name": "all", **CS, **CUT}]},
        {"median": 100.0, "dispersion": 0.4, "falling_objects": [{"name": "wall", "p_death": P_DEATH, **CUT}]},
    ],
)
def test_a_curve_that_ends_early_cannot_meet_a_target_below_its_upper_bound(building):
    bound = P_DEATH * 1e-5 * 0.5**-3  # all but 1% comes from the motions above the last level
    result = run(building, 0.97 * bound)
    assert result.verdict == "inconclusive" and "ends at 0.5 g" in page_of(result).verdict
    assert [run(building, target).verdict for target in (1.03 * bound, 1e-9)] == ["meets", "does not meet"]


def test_stripes_without_their_collapsed_runs_give_no_verdict():
    runs = pd.DataFrame(ANALYSES["stripes"][0])
    target = 0.3 * mcrisk.integrate(on_curve(written(runs, 0.015))).individual_risk
    result = run(written(runs[runs.drift < 0.03].query("drift < 0.015 or `im (g)` == 4"), 0.05), target)
    assert result.verdict == "inconclusive" and "If the missing runs gave collapse" in page_of(result).verdict

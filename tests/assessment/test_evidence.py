"""A verdict follows the evidence: of both methods, of a formula's distribution, and of the input data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, cli, on_curve, on_zone

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.assessment.verdict import combine_verdicts
from mcrisk.building.ways import formula
from mcrisk.core.notices import summarise_reservations
from mcrisk.report.views import page_of
from mcrisk.simulation.estimate import Estimate

HOUSE = {"median": 2.6, "dispersion": 0.6}
OBJECTS = [{"name": "wall", "count": 2, "p_death": 0.02}, {"name": "chimney", "p_death": 0.01}]
STEEP_CURVE = {"levels": [0.1, 1, 10], "rates": [1e-1, 1e-4, 1e-7]}


@pytest.mark.parametrize(
    ("interval", "integrated", "error", "agrees", "verdict"),
    [
        ((0.5, 1.5), 0.9, 0.01, True, "meets"),
        ((0.5, 1.5), 1.1, 0.01, True, "does not meet"),
        ((0.5, 1.5), 0.9, 0.2, True, "too close to call"),
        ((0.5, 1.5), 0.999, 0, True, "too close to call"),
        ((0.997, 0.999), 0.999, 0, True, "meets"),
        ((0.9, 0.99), 1.01, 0, True, "too close to call"),
        ((0.4, 0.5), 0.9, 0, False, "meets"),
        ((0.4, 0.5), 1.1, 0, False, "inconclusive"),
        ((0.99, 1.01), 0.5, 0, False, "inconclusive"),
    ],
)
def test_the_joint_verdict_against_a_target_of_one(interval, integrated, error, agrees, verdict):
    risk = Estimate(np.mean(interval), 0.1, interval, integrated)
    meets_target = {"meets": True, "does not meet": False}.get(verdict)
    assert combine_verdicts(risk, 1, error, agrees=agrees) == (verdict, meets_target)


def test_the_page_says_when_the_integral_alone_decides():
    short, usual = mcrisk.run(on_curve(HOUSE), years=1e4), mcrisk.run(on_curve(HOUSE))
    assert short.verdict == usual.verdict == "meets"
    assert "the integral does" in page_of(short).verdict and "integral" not in page_of(usual).verdict


@pytest.mark.medium
def test_a_formula_s_table_that_misses_a_weakness_gives_no_verdict(monkeypatch):
    """The table is replaced by that of the same formula without its defect, which both methods then share."""
    scenario = mcrisk.load(CASES / "formula-rare-weakness/s.toml")
    true = build_case(scenario).structure.collapse
    scores = true.ln_levels / (0.11 * 7**0.5)
    wrong = replace(true, scores=scores, batch_scores=np.array([scores] * 8), ln_factor=1e-9)
    monkeypatch.setattr(formula, "curve_of", lambda _: wrong)
    result = mcrisk.run(scenario)
    assert result.agrees and result.individual_risk.ci95[1] < 1e-5
    assert (result.verdict, result.meets_target) == ("inconclusive", None)
    assert "could not be confirmed" in page_of(result).verdict and "gives 1.8" in " ".join(result.notices)


@pytest.mark.medium
def test_the_intervals_hold_the_error_of_a_formula_s_table():
    result = mcrisk.run(mcrisk.load(CASES / "formula-rare-weakness/s.toml"), precision=2e-4)
    assert result.individual_risk.std_error > 1e-3 * result.individual_risk.estimate
    assert result.individual_risk.ci95[0] < 1.314e-5 < result.individual_risk.ci95[1]


def test_falling_objects_that_are_strengthened_with_the_building_get_a_notice():
    following = mcrisk.integrate(on_curve(HOUSE | {"falling_objects": OBJECTS}, STEEP_CURVE))
    assert following.individual_risk < 4.7e-6 and "fragility curve: wall, chimney" in " ".join(following.notices)
    own = [each | {"median": 1.3, "dispersion": 0.6} for each in OBJECTS]
    weak = mcrisk.integrate(on_curve(HOUSE | {"falling_objects": own}, STEEP_CURVE))
    assert weak.individual_risk == approx(1.43e-5, rel=0.005) and "falling objects" not in " ".join(weak.notices)
    slight = mcrisk.integrate(on_curve(HOUSE | {"falling_objects": [{"name": "tile", "p_death": 1e-3}]}, STEEP_CURVE))
    assert "falling objects" not in " ".join(slight.notices)


def test_a_risk_counted_by_event_is_a_probability_over_a_period():
    """Every event is deadly here, so the annual risk is their rate, and the period's is the chance of at least one."""
    state = {"name": "all", "share": 1, "volume_loss": 1, "p_death": 1}
    curve = {"levels": [0.1, 1], "rates": [1, 1e-2]}
    case = build_case(on_curve({"median": 1, "dispersion": 0, "states": [state]}, curve, period={"years": 200}))
    by_event = replace(case, structure=replace(case.structure, per_event=True))
    assert by_event.integrate().individual_risk == approx(1e-2)
    assert by_event.over_period().integrate().individual_risk == approx(1 - np.exp(-2))


@pytest.mark.medium
@pytest.mark.parametrize("name", ["groningen", "fault", "forecast", "formula", "national", "rintc"])
def test_a_copy_of_illustrative_data_says_so_beside_the_verdict(name):
    cli("init", name)
    Path(f"{name}.toml").rename("mine.toml")
    result = mcrisk.run(mcrisk.load("mine.toml", {"target": 0.5}), precision=0.1)
    assert result.verdict == "meets" and "for illustration only" in page_of(result).verdict
    assert page_of(result).tone != "good"


def test_published_and_own_hazards_are_not_called_illustrative(flagship):
    own_zone = {"name": "z", "point": [6.7, 53.3], "rate": 1, "b": 1, "m_min": 4, "m_max": 5, "depth": 3}
    for scenario in mcrisk.load("knmi2015"), mcrisk.load(flagship, {"hazard.zones": [own_zone]}):
        assert not summarise_reservations(mcrisk.integrate(scenario).notices)


def test_a_fit_to_made_up_data_says_so():
    cli("init", "forecast")
    Path("declining.csv").rename("events.csv")
    assert "for illustration only" in cli("fit", "forecast", "events.csv", "--outline", "outline.csv").stdout


def test_a_built_in_gmpe_without_a_site_term_says_so():
    for gmpe, is_told in ("DostEtAl2004", True), ("AkkarEtAlRhyp2014", False):
        assert ("has no site term" in " ".join(mcrisk.integrate(on_zone(HOUSE, gmpe=gmpe)).notices)) == is_told


@pytest.mark.medium
def test_a_negligible_risk_is_called_so_and_raises_no_alarm(v7_folder):
    changes = {"hazard.tables": str(v7_folder), "building": {"median": 300, "dispersion": 0.2}}
    result = mcrisk.run(mcrisk.load("groningen-v7", changes), jobs=1)
    assert result.collapse_rate.analytic < 1e-18 and result.samples < 10**5
    assert (result.agrees, result.verdict) == (True, "meets") and "negligible" in page_of(result).verdict

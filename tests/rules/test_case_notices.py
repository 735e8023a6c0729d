"""What a rule over sites says about the cases that do not govern, and how it labels its results."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import ndtr
from support import cli, on_curve

import mcrisk
from mcrisk.formats.curves.reader import openquake_csv
from mcrisk.report.plots import rules as plots

QUICK = {"precision": 0.2, "jobs": 1}
LEVELS = np.geomspace(0.02, 0.6, 12)
SITES = {"name": ["low", "high"], "lon": [0, 1], "lat": [0, 0]}
BRICK = {"median": 1, "dispersion": 0.4}


def rate(level, design_motion, slope):
    return (level / design_motion) ** -slope / 2475


def on_two_curves(classes=None, **curve):
    """The design motion of the second site, 0.7 g, lies above the last level."""
    files = [
        openquake_csv(LEVELS.tolist(), rate(LEVELS, motion, slope).tolist(), "PGA", (lon, 0)).splitlines()
        for lon, (motion, slope) in enumerate([(0.06, 2), (0.7, 2.5)])
    ]
    Path("curves.csv").write_text("\n".join([*files[0], files[1][2]]), "utf-8")
    return {"hazard": {"curve": {"file": "curves.csv", **curve}}, "typologies": classes or {"brick": BRICK}}


def test_the_risk_from_beyond_a_curve_is_given_for_a_case_that_does_not_govern():
    found = mcrisk.calibrate(on_two_curves(), solve="return-period", sites=SITES, objective="worst", **QUICK)
    row = found.cases[1]

    def density(level):
        return ndtr(np.log(level / row["median"]) / 0.4) * rate(level, 0.7, 2.5) / level

    inside, above = quad(density, 0.02, 0.6)[0], quad(density, 0.6, np.inf)[0]
    assert found.governing["site"] == "low"
    assert row["share_beyond_curve"] == approx(above / (inside + above), abs=1e-3)
    [notice] = [notice for notice in found.notices if "share_beyond_curve" in notice]
    assert "brick at site high (98%)" in notice


def test_every_class_has_the_notices_about_its_building():
    classes = {"brick": BRICK, "timber": {"median": 1.5, "dispersion": 0.6, "no_damage_limit": 0.5}}
    found = mcrisk.check_rule(on_curve(None, typologies=classes), dispersions=[0.6], **QUICK)
    assert found.governing["class"] == "brick"
    [notice] = [notice for notice in found.notices if "no_damage_limit" in notice]
    assert notice.startswith("For timber at site 1: ")


@pytest.mark.parametrize("limit", [0.5, 0.5017, 0.5034])
def test_a_no_damage_limit_counts_wherever_it_lies_in_a_step(limit):
    building = {"median": 1, "dispersion": 0.6, "no_damage_limit": limit}
    scenario = on_curve(None, typologies={"a": building}, rule={"fractile": 0.3})
    found = mcrisk.check_rule(scenario, dispersions=[0.6], **QUICK)
    assert found.cases[0]["individual_risk"] == approx(found.delivered.individual_risk.analytic, rel=2.5e-3)


@pytest.mark.slow
def test_a_return_period_at_the_end_of_a_truncated_curve_is_found():
    zone = {"name": "field", "point": [6.75, 53.3], "rate": 0.05, "b": 1, "m_min": 4, "m_max": 6, "depth": 5}
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "truncation": 0, "motion_factor": 1.3, "zones": [zone]}
    building = {"median": 0.9, "dispersion": 0.3, "capacity_factor": 1.1}
    scenario = {"site": {"lon": 6.75, "lat": 53.33, "vs30": 180}, "hazard": hazard, "building": building}
    alone = mcrisk.calibrate(scenario, solve="return-period", **QUICK)
    for vs30 in ([180], [180, 800]):
        sites = {"lon": [6.75] * len(vs30), "lat": [53.33] * len(vs30), "vs30": vs30}
        found = mcrisk.calibrate(scenario, solve="return-period", sites=sites, objective="worst", **QUICK)
        assert (found.value, found.cases[0]["own_return_period"]) == approx((alone.value, alone.value), rel=1e-4)
        assert not any("no value gives" in notice for notice in found.notices)
        assert any("too sharply" in notice for notice in found.notices)


def test_inputs_that_are_not_used_or_are_doubtful_get_a_notice():
    def notices(scenario, sites):
        return mcrisk.check_rule(scenario, sites=sites, dispersions=[0.6], **QUICK).notices

    assert not any(notice.key in ("hazard.curve.site", "sites") for notice in notices(on_two_curves(), SITES))
    doubtful = notices(on_two_curves(site=[0, 0]), SITES | {"name": ["a", "a"]})
    assert any(notice.key == "hazard.curve.site" for notice in doubtful)
    assert any("the same name: 'a'" in notice for notice in doubtful)
    replaced = notices(on_curve(BRICK | {"capacity_factor": 2}, rule={"preset": "npr9998-2015"}), None)
    assert any("NPR 9998:2015 replaces" in notice and "capacity_factor" in notice for notice in replaced)


def test_a_curve_that_ends_too_early_is_refused_with_its_site():
    with pytest.raises(
        mcrisk.InputError, match=r"^rule: for brick at site high, the hazard curve ends .* higher levels"
    ):
        mcrisk.check_rule(on_two_curves(tail="collapse"), sites=SITES)


@pytest.mark.slow
def test_the_maps_and_the_objective_say_what_they_show():
    scenario = on_two_curves({"brick": BRICK, "frame": {"median": 1, "dispersion": 0.7}})
    found = mcrisk.calibrate(scenario, solve="fractile", sites=SITES, objective="worst", **QUICK)
    risks = np.reshape([case["individual_risk"] for case in found.cases], (2, 2))
    assert [site["worst_individual_risk"] for site in found.sites] == approx(risks.max(axis=1))
    assert any("risk_targeted_level" in notice and "as it stands, 5%" in notice for notice in found.notices)
    figures = plots.calibration(found)
    bar = figures["map_individual_risk"].axes[1]
    assert "mean over the classes" in bar.get_ylabel() and "calibrated rule" in bar.get_ylabel()
    assert bar.lines[0].get_ydata()[0] == 1e-5 < bar.get_ylim()[1]
    solution = figures["objective"].axes[0].lines[1].get_label().removeprefix("Solution, ")
    assert float(solution.removesuffix("%")) == approx(100 * found.value, rel=1e-3)
    Path("s.toml").write_text(
        'hazard.curve.file = "curves.csv"\n[typologies]\nbrick = {median = 1, dispersion = 0.4}\n'
        "frame = {median = 1, dispersion = 0.7}",
        "utf-8",
    )
    printed = cli("calibrate", "s.toml", "--solve", "fractile", "--objective", "worst", "--precision", 0.2).stdout
    assert printed.count(solution) >= 4

"""A GMPE that the user writes as a function: what it must return, and that no cache or worker holds an old version."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mcrisk
from mcrisk import Building, Hazard, Scenario, Site, Zone

WEAK, STRONG = -5.5, -4.5  # the constant term of the GMPE
RISK = {WEAK: 2.06e-5, STRONG: 2.49e-4}
ZONE = Zone(name="z", point=(6.8, 53.3), rate=5, b=1, m_min=1.5, m_max=5, depth=3)


def make_scenario(gmpe, median=1, **sections):
    hazard = Hazard(imt="PGA", gmpe=gmpe, zones=[ZONE])
    building = Building(median=median, dispersion=0.6)
    return Scenario(site=Site(lon=6.75, lat=53.33, vs30=200), hazard=hazard, building=building, **sections)


def make_gmpe(constant, sigmas=(0.7,)):
    def gmpe(*, magnitude, rhypo):
        return constant + 1.3 * magnitude - 1.4 * np.log(rhypo), *sigmas

    return gmpe


def integrated_risks(batch):
    return batch.to_frame().individual_risk_analytic.tolist()


@pytest.mark.parametrize(
    "gmpe",
    [make_gmpe(WEAK, (0.35, 0.6)), make_gmpe(WEAK, (0.7, 0.35, 0.6)), lambda magnitude, rhypo: magnitude / rhypo],
)
def test_anything_but_a_median_and_a_total_sigma_is_refused(gmpe):
    for function in (mcrisk.integrate, mcrisk.simulate):
        with pytest.raises(mcrisk.InputError, match=r"must return two values.*total sigma"):
            function(make_scenario(gmpe))


def test_the_total_sigma_gives_the_right_risk():
    scenario = make_scenario(make_gmpe(WEAK, [np.hypot(0.35, 0.6)]), median=1.6)
    assert mcrisk.integrate(scenario).individual_risk == approx(4.84e-6, rel=3e-3)


@pytest.mark.parametrize("in_tree", [False, True])
def test_a_changed_constant_changes_the_next_result(in_tree):
    settings = {}

    def gmpe(*, magnitude, rhypo):
        return make_gmpe(settings["constant"])(magnitude=magnitude, rhypo=rhypo)

    tree = [mcrisk.Alternatives(name="model", keys=["hazard.gmpe"], values=[gmpe], weights=[1])]
    scenario = make_scenario("Atkinson2015", logic_tree=tree) if in_tree else make_scenario(gmpe)
    for settings["constant"], risk in RISK.items():
        assert mcrisk.integrate(scenario).individual_risk == approx(risk, rel=3e-3)


def test_a_batch_does_not_reuse_the_result_of_another_function():
    first, second = (
        mcrisk.batch(make_scenario(make_gmpe(constant)), "out", precision=0.1, jobs=1) for constant in RISK
    )
    assert (first.computed, second.computed, second.reused) == (1, 1, 0)
    assert integrated_risks(second) == approx([RISK[STRONG]], rel=3e-3)
    assert "cannot tell whether a GMPE written by the user has changed" in second.notices[-1]


def test_functions_of_one_name_are_different_cases_of_a_batch():
    weak, strong = map(make_gmpe, RISK)
    cases = [{"hazard.gmpe": gmpe} for gmpe in (weak, strong, weak)]
    batch = mcrisk.batch(make_scenario(weak), "out", cases=cases, precision=0.1, jobs=1)
    assert integrated_risks(batch) == approx([RISK[WEAK], RISK[STRONG], RISK[WEAK]], rel=3e-3)
    assert batch.to_frame().key.nunique() == 2


def test_a_function_is_not_taken_for_the_built_in_model_of_its_name():
    namesake = make_gmpe(STRONG)
    namesake.__name__ = "Atkinson2015"
    for gmpe in ("Atkinson2015", namesake, "Atkinson2015"):
        scenario = make_scenario(gmpe)
        batch = mcrisk.batch(scenario, "out", precision=0.1, jobs=1)
        assert integrated_risks(batch) == approx([mcrisk.integrate(scenario).individual_risk])


def test_a_mix_of_functions_of_one_name_is_recorded_whole():
    result = mcrisk.run(make_scenario({make_gmpe(WEAK): 0.75, make_gmpe(STRONG): 0.25}), precision=0.1, branches=True)
    assert result.to_dict()["scenario"]["hazard"]["gmpe"] == {"gmpe": 0.75, "gmpe (2)": 0.25}
    by_branch = {row.branch: row.individual_risk for row in result.branches}
    assert by_branch == approx({"gmpe": RISK[WEAK], "gmpe (2)": RISK[STRONG]}, rel=5e-3)


@pytest.mark.slow
def test_a_worker_process_does_not_use_its_own_copy_of_a_module(monkeypatch, caplog):
    Path("my_models.py").write_text(
        f"import numpy as np\nCONSTANT = {WEAK}\n"
        "def gmpe(magnitude, rhypo):\n    return CONSTANT + 1.3 * magnitude - 1.4 * np.log(rhypo), 0.7\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    importlib.import_module("joblib.externals.loky").get_reusable_executor().shutdown()  # new workers get that path
    module = importlib.import_module("my_models")
    for module.CONSTANT, risk in RISK.items():
        assert not caplog.text
        batch = mcrisk.batch(make_scenario(module.gmpe), "out", precision=0.1, jobs=2)
        assert integrated_risks(batch) == approx([risk], rel=3e-3)
    assert "its tasks are computed here" in caplog.text
    del sys.modules["my_models"]

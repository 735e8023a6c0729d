"""GMPEs from the real hazardlib. These tests are skipped where OpenQuake is not installed."""

import hashlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr
from support import POINT_ZONE, cli, on_zone

import mcrisk
from mcrisk.core.notices import summarise_reservations
from mcrisk.hazard.openquake import hazardlib

pytestmark = pytest.mark.skipif(not hazardlib.is_installed(), reason="OpenQuake is not installed")

BUILDING = {"median": 0.5, "dispersion": 0.5}
TABLE_GMPE = '[GMPETable]\ngmpe_table = "table.hdf5"\n'
TABLE_SCENARIO = f"""site = {{ lon = 10.3, lat = 45.05, vs30 = 400 }}
building = {{ median = 0.5, dispersion = 0.5 }}
[hazard]
imt = "PGA"
gmpe = {json.dumps(TABLE_GMPE)}
zones = [{{ name = "z", point = [10.1, 45.05], magnitudes = [5.5, 6.5], rates = [0.01, 0.001], depth = 10 }}]
"""
TABLE_RISK = {1: 2.59e-5, 3: 2.83e-4}  # for each factor on the table's motions


def write_table(folder, factor):
    """Write a made-up table of ground motions and a scenario that names it, and return the scenario's path."""
    Path(folder).mkdir(exist_ok=True)
    magnitudes, distances = np.arange(4.0, 8.1, 0.5), np.geomspace(1, 500, 20)[:, None, None]
    with h5py.File(Path(folder, "table.hdf5"), "w") as file:
        file["Mw"], file["Distances"] = magnitudes, np.tile(distances, (1, 1, len(magnitudes)))
        file["Distances"].attrs["metric"] = "rhypo"
        file["IMLs/PGA"] = factor * np.exp(-4 + 0.9 * magnitudes - 1.1 * np.log(distances + 5))
        file["Total/PGA"] = np.full(file["Distances"].shape, 0.6)
    Path(folder, "s.toml").write_text(TABLE_SCENARIO)
    return f"{folder}/s.toml"


def notices_of(gmpe, vs30=800, **options):
    return mcrisk.integrate(on_zone(BUILDING, vs30=vs30, gmpe=gmpe, **options)).notices


@pytest.mark.parametrize("name", ["AkkarEtAlRhyp2014", "BooreEtAl2014", "ChiouYoungs2014"])
def test_a_model_gives_the_risk_of_its_built_in_twin(name):
    zone = POINT_ZONE | {"scaling": "WC1994"}
    twins = (on_zone(BUILDING, zone, vs30=400, gmpe=gmpe, imt="SA(0.5)") for gmpe in (f"[{name}]", name))
    from_hazardlib, built_in = (mcrisk.integrate(scenario).collapse_rate for scenario in twins)
    assert from_hazardlib == approx(built_in, rel=5e-3)


def test_a_table_gives_the_closed_form():
    result = mcrisk.integrate(write_table("a", 1))
    ln_medians = -4 + 0.9 * np.array([5.5, 6.5]) - 1.1 * np.log(np.hypot(15.712, 10) + 5)
    expected = ndtr((ln_medians - np.log(0.5)) / np.hypot(0.6, 0.5)) @ [0.01, 0.001]
    assert result.collapse_rate == approx(expected, rel=0.06)  # the table is interpolated between its distances
    (line,) = result.read
    assert line.checksums == [("table.hdf5", hashlib.sha256(Path("a/table.hdf5").read_bytes()).hexdigest())]


def test_a_batch_notices_a_changed_table():
    rows = []
    for folder, factor, computed in [("a", 1, 1), ("b", 1, 0), ("a", 3, 1), ("a", 3, 0)]:
        batch = mcrisk.batch(write_table(folder, factor), "out", precision=0.1, jobs=1)
        rows.append(batch.to_frame().iloc[0])
        assert batch.computed == computed
        assert rows[-1].individual_risk_analytic == approx(TABLE_RISK[factor], rel=3e-3)
    assert len({(row.key, row.seed) for row in rows}) == 1


def test_tables_of_one_name_in_two_folders(monkeypatch, tmp_path):
    scenarios = [write_table(f"times{factor}", factor) for factor in TABLE_RISK]
    rows = mcrisk.batch(scenarios, "out", precision=0.1, jobs=1).to_frame()
    assert rows.individual_risk_analytic.tolist() == approx(list(TABLE_RISK.values()), rel=3e-3)
    loaded = mcrisk.load(scenarios[0])
    for factor, risk in TABLE_RISK.items():
        monkeypatch.chdir(tmp_path / f"times{factor}")
        hazard = mcrisk.Hazard(**dict(loaded.hazard) | {"gmpe": TABLE_GMPE})
        for scenario in ("s.toml", mcrisk.Scenario(site=loaded.site, hazard=hazard, building=loaded.building)):
            assert mcrisk.integrate(scenario).individual_risk == approx(risk, rel=3e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"hazard.gmpe": {TABLE_GMPE: 1.0}},
        {"hazard.gmpe": '[ModifiableGMPE]\ngmpe.GMPETable.gmpe_table = "table.hdf5"'},
        {"logic_tree": [{"name": "model", "keys": ["hazard.gmpe"], "values": [TABLE_GMPE], "weights": [1]}]},
    ],
)
def test_a_table_that_is_rewritten_is_read_again(changes):
    for factor in (1, 3, 1):
        scenario = mcrisk.load(write_table("a", factor), changes)
        assert mcrisk.integrate(scenario).individual_risk == approx(TABLE_RISK[factor], rel=3e-3)


def test_a_mix_of_two_tables_of_one_name():
    mix = {}
    for factor in TABLE_RISK:
        write_table(f"times{factor}", factor)
        mix[TABLE_GMPE.replace("table.hdf5", Path(f"times{factor}/table.hdf5").absolute().as_posix())] = 0.5
    scenario = mcrisk.load(write_table(".", 100), {"hazard.gmpe": mix})
    assert mcrisk.integrate(scenario).individual_risk == approx(sum(TABLE_RISK.values()) / 2, rel=3e-3)


def test_the_resolved_scenario_finds_the_table():
    cli("run", write_table("a", 3), "--precision", 0.1, "--out", "out")
    assert mcrisk.integrate("out/resolved.toml").individual_risk == approx(TABLE_RISK[3], rel=3e-3)


def test_a_batch_notices_another_hazardlib(monkeypatch):
    scenario = on_zone(BUILDING, gmpe="ZhaoEtAl2006Asc")
    assert [mcrisk.batch(scenario, "out", precision=0.1, jobs=1).computed for _ in range(2)] == [1, 0]
    monkeypatch.setattr(hazardlib, "digest_installation", lambda: "another")
    assert mcrisk.batch(scenario, "out", precision=0.1, jobs=1).computed == 1


def test_a_class_that_the_user_redefines_is_used_as_it_is_now():
    from openquake.hazardlib.gsim.akkar_2014 import AkkarEtAlRhyp2014

    for factor in (1, 2):

        class ScaledAkkar(AkkarEtAlRhyp2014):
            shift = np.log(factor)

            def compute(self, ctx: np.recarray, imts, mean, sig, tau, phi):
                super().compute(ctx, imts, mean, sig, tau, phi)
                mean += self.shift

        rows = mcrisk.batch(on_zone(BUILDING, gmpe="ScaledAkkar"), "out", precision=0.1, jobs=1).to_frame()
        weaker = on_zone(BUILDING | {"median": 0.5 / factor})
        assert rows.collapse_rate_analytic[0] == approx(mcrisk.integrate(weaker).collapse_rate, rel=5e-3)


@pytest.mark.parametrize(
    ("gmpe", "message"),
    [
        ("StewartEtAl2016VH", "ratio of vertical to horizontal"),
        ("StewartEtAl2016", "predicts vertical ground motion"),
        ("GarciaEtAl2005SSlabVert", "predicts vertical ground motion"),
        ("[ModifiableGMPE]\ngmpe.StewartEtAl2016 = {}", "predicts vertical ground motion"),
        ({"AkkarEtAlRhyp2014": 0.5, "GulerceEtAl2017": 0.5}, "predicts vertical ground motion"),
    ],
)
def test_a_model_of_vertical_motion_is_refused(gmpe, message):
    with pytest.raises(mcrisk.InputError, match=message):
        on_zone(BUILDING, gmpe=gmpe, imt="SA(0.3)")


def test_a_model_for_rock_is_not_used_on_soil_in_silence():
    on_soil, on_rock, on_hard_rock = (notices_of("DrouetAlpes2015Rjb", vs30) for vs30 in (200, 800, 2000))
    assert "for a Vs30 of 800 m/s. The site's Vs30 of 200 m/s is not used" in on_soil[0]
    assert "hazard may be too low" in summarise_reservations(on_soil)[0]
    assert not any("Vs30" in notice for notice in on_rock)
    assert "2000 m/s is not used" in on_hard_rock[0] and not summarise_reservations(on_hard_rock)
    assert summarise_reservations(notices_of("ToroEtAl2002", 200))  # which does not state its site class


@pytest.mark.parametrize(
    ("gmpe", "rake", "notice"),
    [
        ("AmbraseysEtAl2005", 0, "the larger of the two horizontal components"),
        ("AkkarEtAl2013", 0, "deprecated in favour of AkkarEtAlRjb2014"),
        ("SharmaEtAl2009", -90, "Normal faulting not supported"),
    ],
)
def test_the_warnings_of_hazardlib_become_notices(gmpe, rake, notice):
    for _ in range(2):  # hazardlib itself warns only once
        found = notices_of(gmpe, zone=POINT_ZONE | {"rake": rake}, imt="SA(0.2)")
        assert any(notice in text for text in found)


def test_every_unverified_or_experimental_model_has_a_notice():
    from openquake.hazardlib.gsim import get_available_gsims

    from mcrisk.hazard.openquake.declarations import describe_status

    classes = [model for model in get_available_gsims().values() if isinstance(model, type)]
    flagged = [model for model in classes if model.non_verified or model.experimental]
    assert len(flagged) > 50
    assert all(model.__name__ in describe_status(object.__new__(model))[0] for model in flagged)

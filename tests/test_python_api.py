"""What a pandas or SciPy user tries first."""

import hashlib
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import SAMPLES, cli

import mcrisk
from mcrisk.formats.package_data import bundled_folder
from mcrisk.report import progress
from mcrisk.scenario.scenario import Scenario

BUNDLED = bundled_folder()
NASTY = "<script>alert(1)</script> $x^{"


def frame(path):
    return pd.read_csv(path, comment="#")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("groningen", {"building.median": 2, "hazard.zones.north.m_max": 5.5}),
        ("town", {"stock.capacity_correlation": 0.3, "typologies.school.median": 3}),
        ("forecast", {"period.years": 3, "hazard.imt": "PGA"}),
        ("national", {"building.median": 1, "hazard.maximum_distance": 90}),
        ("pushover", {"building.oscillator.damping": 0.1}),
    ],
)
def test_a_loaded_scenario_takes_changes(name, changes):
    again, direct = mcrisk.load(mcrisk.load(name), changes), mcrisk.load(name, changes)
    assert (again.model_dump(mode="json"), again._read) == (direct.model_dump(mode="json"), direct._read)


def test_a_loaded_curve_does_not_follow_a_new_measure():
    scenario = mcrisk.load({"hazard": {"imt": "PGA", "curve": {"file": str(SAMPLES / "curve-plain.csv")}}})
    with pytest.raises(mcrisk.InputError, match="load it from its source"):
        mcrisk.load(scenario, {"hazard.imt": "SA(3)"})


def test_a_name_will_do_for_a_scenario(flagship):
    result = mcrisk.run("groningen")
    assert isinstance(result, mcrisk.Assessment) and result.to_dict() == mcrisk.run(flagship).to_dict()
    assert f"{result.individual_risk:.2e}" == "1.54e-05"
    assert float(result.individual_risk) == result.individual_risk.estimate
    assert pickle.loads(pickle.dumps(mcrisk.run)) is mcrisk.run


def test_a_batch_of_a_scenario_and_a_dataframe(flagship):
    cases = pd.DataFrame({"building.median": [2.0, np.nan]}, index=pd.Index(["set", "kept"], name="name"))
    found = mcrisk.batch(flagship, out="out", cases=cases).to_frame()
    assert found["median"].tolist() == approx([2, 2.1713], rel=1e-4)


@pytest.mark.slow
def test_dataframes_give_what_their_files_do():
    def both(function, path):
        return [function(each) for each in (frame(path), str(path))]

    def integrated(changes):
        return lambda table: mcrisk.integrate(mcrisk.load("knmi2013", changes(table))).individual_risk

    for first, second in [
        both(lambda table: mcrisk.fit_stripes(table).curves, SAMPLES / "stripes.csv"),
        both(lambda table: mcrisk.fit_stripes(table, thresholds={"d": 0.005}).curves, BUNDLED / "rintc-stripes.csv"),
        both(lambda table: mcrisk.fit_catalogue(table, "catalogue", completeness=1.5).zones, BUNDLED / "catalogue.csv"),
        both(lambda table: mcrisk.fit_forecast(table, frame(BUNDLED / "outline.csv")).rate, BUNDLED / "declining.csv"),
        both(lambda table: mcrisk.hazard_map("groningen", table).return_levels.tolist(), SAMPLES / "buildings.csv"),
        both(
            lambda table: mcrisk.calibrate("groningen", solve="return-period", sites=table).value,
            SAMPLES / "buildings.csv",
        ),
        both(
            integrated(lambda table: {"hazard.imt": "PGA", "hazard.curve": {"file": table}}),
            SAMPLES / "curve-plain.csv",
        ),
        both(
            lambda table: mcrisk.stock(mcrisk.load("town", {"stock.file": table}), precision=0.2).fn,
            BUNDLED / "town.csv",
        ),
    ]:
        assert first == second


def test_a_dataframe_in_doubt_is_named():
    with pytest.raises(mcrisk.InputError, match=r"DataFrame \w+: line 3"):
        mcrisk.hazard_map("groningen", pd.DataFrame({"lon": [6.7, np.nan], "lat": [53.3, 53.3]}))


@pytest.mark.slow
def test_each_section_has_its_class():
    town = mcrisk.load("town")
    stock = mcrisk.Stock(file=frame(BUNDLED / "town.csv").assign(colour="red"))
    sections = {
        "period": mcrisk.Period(years=2),
        "rule": mcrisk.Rule(return_period=2475),
        "logic_tree": [mcrisk.Alternatives(name="b", keys=["hazard.zones.1.b"], values=[0.8, 1], weights=[0.5, 0.5])],
        "uncertain": {"hazard.zones.1.rate": mcrisk.Distribution(distribution="uniform", lower=1, upper=2)},
        "map": mcrisk.Map(places=[("Here", 6.7, 53.3)]),
    }
    result = mcrisk.stock(
        Scenario(hazard=town.hazard, typologies=town.typologies, stock=stock, **sections), precision=0.2
    )
    assert result.buildings == 314 and any("colour" in notice for notice in result.notices)
    assert [path.name for path in mcrisk.init("town", "copy")] == ["town.toml", "town.csv"]


@pytest.mark.medium
@pytest.mark.parametrize("function", ["run", "simulate", "integrate", "form", "hazard_curve"])
def test_a_result_shows_its_verdict_and_notices_first(function):
    result = getattr(mcrisk, function)(mcrisk.load("groningen", {"building.states.CS1.name": NASTY}))
    html = result._repr_html_()
    assert len(repr(result)) < 700 and result.notices[0] in repr(result)
    assert html.index("font-weight") < html.index("outside the range") < html.index("<table")
    assert "<script" not in html


def test_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_AFTER", -1)
    mcrisk.run("groningen", progress=False)
    assert not capsys.readouterr().err
    mcrisk.run("groningen", progress=True)
    assert "run   0%" in capsys.readouterr().err


@pytest.mark.medium
def test_a_map_shows_where_it_is():
    places = pd.DataFrame({"name": [NASTY, "Far"], "lon": [6.7, 9], "lat": [53.3, 50]})
    scenario = mcrisk.load("groningen", {"map": {"outline": str(BUNDLED / "outline.csv"), "places": places}})
    lon, lat = np.meshgrid(np.linspace(6.5, 7, 9), np.linspace(53.1, 53.5, 9))
    figure = mcrisk.figures(mcrisk.hazard_map(scenario, lon, lat))["map_475"]
    figure.draw_without_rendering()
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert [text.get_text() for text in figure.legends[0].texts] == ["Zones", "Site", "Outline"]
    assert {"5 km", "0.3", NASTY.replace("$", r"\$")} <= {*texts} and "Far" not in texts
    assert figure.get_label().startswith("SA(0.5) at 475 years: at most 0.4")


@pytest.mark.slow
def test_a_report_has_its_checksums_and_assumptions():
    cli("run", "national", "--out", "out")
    text = Path("out/report.html").read_text("utf-8")
    for name in ("job.ini", "faults.xml"):
        assert f"{hashlib.sha256((BUNDLED / 'made-up-job' / name).read_bytes()).hexdigest()}  {name}" in text
    assert "mean over the logic tree" in text and "as in NPR 9998" in text

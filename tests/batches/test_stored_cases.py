"""What a stored case keeps, and when it may stand in for a new calculation."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up_forecasts import write_tno
from pytest import approx
from support import POWER_CURVE

import mcrisk
from mcrisk.assessment.comparison import INCONCLUSIVE
from mcrisk.batches import batch as batch_module
from mcrisk.core.notices import Reservation, summarise_reservations
from mcrisk.core.version import _can_change_results
from mcrisk.hazard.seismicity import forecast_branches
from mcrisk.report.views import page_of
from mcrisk.scenario.dependencies import refresh_dependencies

BASE = {"hazard": {"curve": POWER_CURVE}, "building": {"median": 1, "dispersion": 0.5}}


def test_reservations_and_an_inconclusive_verdict_reach_the_table_and_the_report(monkeypatch):
    assess = batch_module.assess

    def assess_with_doubt(case, plan):
        result = assess(case, plan)
        if result.median < 2:
            return result
        reservation = Reservation("The records are made up, so the fragility is too.", "The records are made up.")
        return replace(result, verdict=INCONCLUSIVE, meets_target=None, notices=(*result.notices, reservation))

    monkeypatch.setattr(batch_module, "assess", assess_with_doubt)
    for reused in (0, 2):
        batch = mcrisk.batch(BASE | {"sweep": {"building.median": [0.3, 3]}}, "out")
        rows = batch.to_frame()
        assert (batch.reused, batch.verdicts) == (reused, {"does not meet": 1, INCONCLUSIVE: 1})
        assert rows.reservations.dropna().to_dict() == {1: "The records are made up."}
        assert "so the fragility" in rows.notices[1]
        assert summarise_reservations(batch.notices) == ["In 1 case: The records are made up."]
    assert page_of(batch).verdict.endswith("inconclusive: 1. In 1 case: The records are made up.")
    (figure,) = mcrisk.figures(batch).values()
    assert {"Does not meet", "Inconclusive"} <= set(figure.axes[0].get_legend_handles_labels()[1])


def test_a_reused_case_has_the_notices_of_the_files_that_were_read_this_time():
    table = "# Café\nPGA (g),annual rate\n0.1,0.01\n1,1e-5\n"
    for encoding, reused in [("cp1252", 0), ("utf-8", 1), ("cp1252", 1)]:
        Path("c.csv").write_text(table, encoding)
        batch = mcrisk.batch(BASE | {"hazard": {"curve": {"file": "c.csv"}}}, "out")
        assert batch.reused == reused
        assert str(batch.to_frame().notices[0]).count("is not UTF-8") == (encoding != "utf-8")


def test_the_program_includes_every_reader_and_the_data_of_plug_ins():
    assert all(_can_change_results(Path(name)) for name in ("formats/scenarios/reader.py", "hazard/gmpes/Mine.npz"))
    assert not any(_can_change_results(Path(name)) for name in ("scenarios/town.csv", "hazard/__pycache__/site.pyc"))


def load_forecast(edit=lambda counts: counts):
    """Write a forecast with two equally likely values of the maximum magnitude, and load a scenario on it."""
    forecast = write_tno(m_max=(4.5, 6.0), step=6000, edit=edit) | {"weights": {"mmax": [0.5, 0.5]}}
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "forecast": forecast}
    return mcrisk.load(BASE | {"site": {"lon": 6.75, "lat": 53.33, "vs30": 300}, "hazard": hazard})


def swap_branches(counts):
    return np.flip(counts, axis=2)


def branch_rates(scenario):
    return [row.collapse_rate for row in mcrisk.run(scenario, precision=0.2, branches=True, jobs=1).branches]


@pytest.mark.medium
def test_a_loaded_forecast_keeps_its_branches_without_its_file():
    scenario = load_forecast()
    low, high = branch_rates(scenario)
    assert low < high / 2
    assert branch_rates(load_forecast(swap_branches)) == approx([high, low])  # although its mean is the same
    Path("ssm.h5").unlink()
    assert branch_rates(pickle.loads(pickle.dumps(scenario))) == approx([low, high])
    assert mcrisk.batch(scenario, "out", precision=0.2, jobs=1).failed == 0


def test_a_large_forecast_is_read_only_from_the_same_file(monkeypatch):
    monkeypatch.setattr(forecast_branches, "MAX_RATES_IN_MEMORY", 0)
    scenario = load_forecast()
    worker_sees_file = refresh_dependencies(scenario).make_precondition("call")
    assert worker_sees_file()
    load_forecast(swap_branches)
    assert not worker_sees_file()
    with pytest.raises(mcrisk.InputError, match=r"ssm\.h5: has changed or moved"):
        branch_rates(scenario)

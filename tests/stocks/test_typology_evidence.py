"""A stock's verdicts claim no more than its fragility curves and its integral support."""

from pathlib import Path

import pytest
from support import POINT_ZONE

import mcrisk
from mcrisk.report.views import page_of

STRONG = {"median": 8, "dispersion": 0.4}


def assess(typology, **more):
    Path("b.csv").write_text("id,lon,lat,typology,occupants\nhouse,0,0,a,2\n")
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}
    keys = {"hazard": hazard, "stock": {"file": "b.csv", "vs30": 400}, "typologies": {"a": typology}, **more}
    return mcrisk.stock(mcrisk.load(keys), years=100, jobs=1)


@pytest.mark.medium
def test_a_typology_with_a_reservation_gives_no_group_verdict():
    assert assess(STRONG).group_verdict == "meets"
    result = assess(STRONG | {"reservation": "It is only a guess."})
    assert (result.group_verdict, result.meets_group_criterion) == ("inconclusive", None)
    assert "a: It is only a guess." in page_of(result).verdict


@pytest.mark.medium
def test_a_curve_that_ends_early_is_named_beside_the_verdict():
    short = assess({"levels": [0.1, 0.3], "probabilities": [0, 1e-4]})
    assert short.above_target == 0 and "ends early" in page_of(short).verdict
    assert "ends early" not in page_of(assess({"levels": [0.1, 5, 30], "probabilities": [0, 1e-4, 0.9]})).verdict


def test_a_curve_from_few_records_is_named_beside_the_verdict():
    Path("ida.csv").write_text("record,capacity (g)\na,5\nb,7\nc,9\nd,6\n")
    assert "limited number of records" in page_of(assess({"file": "ida.csv"})).verdict


@pytest.mark.medium
def test_a_row_within_the_accuracy_of_the_integral_is_too_close_to_call():
    risk = float(assess(STRONG).to_frame().individual_risk[0])
    assert "For 1 row, the individual risk is within" in " ".join(assess(STRONG, target=1.002 * risk).notices)
    assert "too close" not in " ".join(assess(STRONG, target=1.1 * risk).notices)

"""Label columns of the cases and of the sites."""

import csv
from pathlib import Path

import pandas as pd
import pytest
from support import POINT_ZONE, POWER_CURVE

import mcrisk
from mcrisk.formats.cases import read_cases
from mcrisk.formats.sites import read_site_rows

BASE = {"hazard": {"curve": POWER_CURVE}, "building": {"median": 1, "dispersion": 0.5}}
MISTAKES = ["dispersion", "dispersoin", "buidling.median", "building_median", "Building Medain", "Median (g)"]
MISTAKES += ["buildingmedian", "buidling dispersion", "building_design_return_period", "hazard_motion_factor"]
MISTAKES += ["vs03", "V_S30", "mean Vs30", "site vs30", "z1pt0", "traget", "typolgy", "Return period", "seed", "no."]
LABELS = ["address", "municipality", "postcode", "building_id", "year", "State", "weight", "Notes.", "label_median"]


def run_batch(scenario=BASE, **options):
    return mcrisk.batch(scenario, "out", precision=0.1, jobs=1, **options)


def test_labels_are_copied_and_change_nothing():
    plain = run_batch(cases=[{"building.median": 2}]).to_frame()
    Path("cases.csv").write_text("building.median,number,remarks\n2,007,=1+1\n2,1.50,NA\n2,,\n")
    result = run_batch(cases="cases.csv")
    rows = result.to_frame()
    assert (result.reused, set(rows.key), set(rows.seed)) == (3, {plain.key[0]}, {plain.seed[0]})
    assert (rows.number.tolist(), rows.remarks.tolist()) == (["007", "1.50", ""], ["=1+1", "NA", ""])
    first = next(csv.DictReader(Path(result.results).read_text().splitlines()))
    assert (first["number"], first["remarks"]) == ("007", "'=1+1")
    assert result.labels == ["number", "remarks"] and result.keys == ["building.median"]
    assert any("labels" in notice and "'number', 'remarks'" in notice for notice in result.notices)


def test_labels_in_mappings():
    assert run_batch(cases=[{"address": "01"}, {}]).to_frame().address.tolist() == ["01", ""]
    with pytest.raises(mcrisk.InputError, match=r"looks like the key building\.dispersion"):
        run_batch(cases=[{"dispersoin": 0.4}])


def test_labels_do_not_replace_other_columns():
    scenario = BASE | {"hazard": {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}}
    cases = pd.DataFrame([{"name": "a", "case": "A1", "building.median": 9, "verdict": "old", "remarks": "of case"}])
    sites = pd.DataFrame([{"name": "s", "id": "01", "lon": 0, "lat": 0, "vs30": 800, "remarks": "of site", "key": "k"}])
    row = run_batch(scenario, cases=cases, sites=sites).to_frame().iloc[0]
    expected = {"case": 1, "name": "a", "site": "s", "verdict": "meets", "cases.case": "A1", "cases.verdict": "old"}
    expected |= {"id": "01", "remarks": "of case", "sites.remarks": "of site", "sites.key": "k"}
    assert row[list(expected)].to_dict() == expected


@pytest.mark.parametrize(("reader", "inputs"), [(read_cases, "target,hazard.imt"), (read_site_rows, "lon,lat")])
def test_a_misspelt_key_is_no_label(reader, inputs):
    path = Path("table.csv")
    for heading in MISTAKES:
        path.write_text(f"{inputs},{heading}\n1,1,300\n")
        with pytest.raises(mcrisk.InputError, match=r"looks like|has a dot"):
            reader(path)
    path.write_text(f"{inputs},{','.join(LABELS)}\n1,1{',01' * len(LABELS)}\n")
    assert reader(path)[0].labels == dict.fromkeys(LABELS, "01")


def test_a_label_does_not_decide_the_decimal_mark():
    Path("cases.csv").write_text('building.median,house\n1.250,"1,5"\n')
    assert read_cases(Path("cases.csv")) == [{"building.median": 1.25}]

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import DATA, needs_data

import mcrisk
from mcrisk.dynamics.response_spectra import spectral_level
from mcrisk.formats.records.accelerograms import read_record
from mcrisk.formats.records.labels import Stated
from mcrisk.formats.records.library import read_library

VALUES = np.sin(np.arange(20)).round(3) / 4
ONE = "".join(f"{x}\n" for x in VALUES)
TWO = "".join(f"{i / 100},{x}\n" for i, x in enumerate(VALUES))
AT2 = "PEER\nMade up, 90\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 20, DT= .0100 SEC\n" + "".join(
    f"{x:13.6E}" + "\n" * (i % 5 == 4) for i, x in enumerate(VALUES)
)
ESM = (
    "EVENT_NAME: x\nSAMPLING_INTERVAL_S: 0.01\nNDATA: 20\nSTREAM: HNE\nUNITS: cm/s^2\nDATA_TYPE: ACCELERATION\nUSER5:\n"
)
ESM += "".join(f"{x * 980.665}\n" for x in VALUES)


def library(unit=None, **files):
    Path("lib").mkdir()
    for name, text in files.items():
        Path("lib", name.replace("_", ".")).write_text(text)
    return read_library(Path("lib"), unit)


@pytest.mark.parametrize(
    ("files", "unit"),
    [
        ({"a_AT2": AT2, "b_AT2": AT2.replace("90", "UP").replace("2.1", "2.2"), "README_txt": "Hello"}, None),
        ({"a_AT2": AT2.replace("NPTS= 20, DT= .0100 SEC", "20  .0100  NPTS, DT").replace("\n", "\r\n")}, "m/s2"),
        ({"a_ASC": ESM}, None),
        ({"a_csv": TWO}, "g"),
        ({"a_csv": "time (s);acc (g)\n" + TWO.replace(",", ";").replace(".", ",")}, None),
        ({"a_txt": ONE, "index_csv": "file,dt\na.txt,0.01\n"}, "g"),
        ({"a_txt": ONE.replace(".", ","), "index_csv": "file,dt (ms),unit\na.txt,10,g\n"}, None),
    ],
)
def test_every_layout_gives_the_same_record(files, unit):
    (record,) = library(unit, **files)
    assert (record.name, record.step) == ("a", approx(0.01))
    assert record.accelerations == approx(VALUES)


@pytest.mark.parametrize(
    ("files", "unit", "cause"),
    [
        ({"a_csv": TWO}, None, "does not state its unit"),
        ({"a_csv": TWO}, "furlongs", "has the unit"),
        ({"a_txt": ONE}, "g", "does not state its time step"),
        ({"a_AT2": AT2[:-14]}, None, "cut short"),
        ({"a_ASC": ESM.replace("NDATA: 20", "NDATA: 30")}, None, "cut short"),
        ({"a_txt": ONE, "index_csv": "file,dt,npts\na.txt,0.01,21\n"}, "g", "cut short"),
        ({"a_AT2": AT2, "index_csv": "file,dt\na.AT2,0.02\n"}, None, "another step"),
        ({"a_AT2": AT2.replace("ACCELERATION", "VELOCITY")}, None, "only velocities: a"),
        ({"a_ASC": ESM.replace("ACCELERATION", "ACCELERATION RESPONSE SPECTRUM")}, None, "only spectra: a"),
        ({"a_csv": TWO.replace("-", "")}, "g", "Is it a spectrum"),
        ({"a_csv": TWO.replace("0.05,", "0.059,")}, "g", "evenly spaced"),
        ({"a_csv": TWO.replace("\n", ",1\n")}, "g", "3 columns"),
        ({"a_ASC": ESM.replace("cm/s^2", "g")}, None, "check its unit"),
        ({"index_csv": "file,dt\na.txt,0.01\n"}, "g", "no such file"),
        ({}, None, "must hold from 1"),
    ],
)
def test_a_record_in_doubt(files, unit, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        library(unit, **files)


@pytest.mark.parametrize(
    "text",
    [
        "record,PGA (g),SA(0.2) (g),SA(1) (g)\na,0.1,0.2,0.05\n",
        "Record Sequence Number;PGA (g);T0.200S;T1.000S\n1;0.1;0.2;0.05\n",
        "event_id;U_pga;U_T0_200;U_T1_000\ne;-98.0665;196.133;49.03325\n",
    ],
)
def test_flatfiles(text):
    Path("flat.csv").write_text(text)
    found = read_library(Path("flat.csv"), None)
    assert (found.periods, found.levels[0]) == (approx([0, 0.2, 1]), approx([0.1, 0.2, 0.05]))


@needs_data
def test_records_that_others_wrote():
    folder = DATA / "dynamics"
    for row in pd.read_csv(folder / "checks/formats.csv").to_numpy():
        record = read_record(folder / "formats" / row[0], "", Stated(), 1.0)
        found = len(record.accelerations), record.step, *(spectral_level(record, period) for period in (0, 0.2, 1))
        assert found == approx(tuple(row[1:]), rel=1e-3)
    with pytest.raises(mcrisk.InputError, match="spectra"):
        read_record(next(folder.glob("formats/*.SA.ASC")), "", Stated(), 1.0)


@pytest.mark.medium
@needs_data
@pytest.mark.parametrize(
    ("file", "rows", "first"),
    [
        ("flatfiles/esm_spectra.csv", 2033, 0.58212),
        ("flatfiles/balkans_flatfile.csv.gz", 2 * 1607, 90.4465 / 980.665),
        ("formats/esm_flatfile_2018_head.csv", 60, None),
        ("formats/ngawest2_flatfile_sample.csv.gz", None, None),
    ],
)
def test_flatfiles_that_others_wrote(file, rows, first):
    found = read_library(DATA / "dynamics" / file, None)
    at_half = found.levels[:, found.periods.tolist().index(0.5)]
    assert len(set(found.names)) == (rows or len(at_half))
    assert at_half[0] == approx(first) if first else 1e-5 < np.nanmedian(at_half) < 1

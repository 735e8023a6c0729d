"""Accelerograms as archives and users write them: each is read rightly, left out with a notice, or refused."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, on_zone

import mcrisk
from mcrisk.core.units import GRAVITY
from mcrisk.formats.records.library import read_library
from mcrisk.formats.records.times import fit_time_step
from mcrisk.formats.text import collecting

VALUES = np.loadtxt(CASES / "short-records/h1.csv", delimiter=",", skiprows=1)[:, 1]
OTHER = np.loadtxt(CASES / "short-records/h2.csv", delimiter=",", skiprows=1)[:, 1]
TIMES = np.arange(500) / 100
INDEX = {"index.csv": "file,dt,unit\na.txt,0.01,g\n"}


def columns(header, *series, separator=","):
    return header + "".join(separator.join(f"{x:.7g}" for x in row) + "\n" for row in zip(*series, strict=True))


def wrapped(values, width, form="{:10.5f}"):
    return "".join("".join(map(form.format, values[i : i + width])) + "\n" for i in range(0, len(values), width))


def at2(component="090", wording="ACCELERATION TIME SERIES IN UNITS OF G", values=VALUES):
    header = f"PEER\nMade up, 1/2/2003, Old Mill, {component}\n{wording}\nNPTS= {len(values)}, DT= .0100 SEC\n"
    return header + wrapped(values, 5, "{:15.6E}")


def esm(data_type, stream="HNE", values=VALUES):
    keys = f"SAMPLING_INTERVAL_S: 0.01\nNDATA: 500\nSTREAM: {stream}\nUNITS: cm/s^2\nDATA_TYPE: {data_type}\nUSER5:\n"
    return columns(keys, values * 100 * GRAVITY)


def read(files, unit="g"):
    Path("lib").mkdir()
    for name, content in files.items():
        Path("lib", name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with collecting() as remarks:
        return read_library(Path("lib"), unit), " ".join(remarks.notices)


@pytest.mark.medium
@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": columns("time,acceleration\ns,m/s2\n", TIMES, VALUES * GRAVITY)},
        {"a.csv": columns("time_ms,acc_cm/s2\n", TIMES * 1000, VALUES * 100 * GRAVITY)},
        {"a.csv": columns("t,Acceleration in m/s2\n", TIMES, VALUES * GRAVITY)},
        {"a.csv": columns("time,acc (in/s2)\n", TIMES, VALUES * GRAVITY / 0.0254)},
        {"a.txt": columns("# Units: gal\n# time acc\n", TIMES, VALUES * 100 * GRAVITY, separator=" ")},
        {"a.txt": columns("Units: m/s2\ndt = 0.01\n", VALUES * GRAVITY)},
        {"a.csv": columns("Time [s],Velocity [m/s],Acceleration [g]\n", TIMES, OTHER, VALUES)},
        {"a.csv": columns("time,EW (g),UD (g)\n", TIMES, VALUES, OTHER)},
        {"a.csv": columns("acceleration,time\nm/s2,s\n", VALUES * GRAVITY, TIMES)},
        {"a.csv": columns(",time,acc (g)\n", np.arange(500), TIMES, VALUES)},
        {"a.csv": "time,acc,remarks\ns,m/s2\n" + columns("", TIMES, VALUES * GRAVITY).replace("\n", ",checked\n", 3)},
        {"a.txt": wrapped(VALUES, 8), **INDEX},
        {"a.txt": wrapped(VALUES, 4), **INDEX},
        {"a.txt": columns("500\n0.01\n", VALUES), **INDEX},
        {"a.txt": columns("0.01\n", VALUES), **INDEX},
        {"a.txt": columns("0.01\n500\n", VALUES)},
        {"a.txt": "500 0.01\n" + wrapped(VALUES, 5)},
        {"a.txt": columns("500\n", TIMES, VALUES, separator=" ")},
        {"a.AT2": at2(wording="ACCELERATION IN G")},
        {"a.AT2": at2(wording="The units are (g)") + "*** End Data ***\n"},
        {"a.AT2": at2(wording="ACCELERATION IN CM/SEC/SEC", values=VALUES * 100 * GRAVITY)},
        {"Site_V.AT2": at2("N (CWB)")},
        {"EC8_spectrum_1.txt": columns("", TIMES, VALUES)},
        {"a.AT2": at2(wording="SPECTRALLY MATCHED ACCELERATION IN UNITS OF G")},
        {"a.asc": esm("Acceleration")},
    ],
)
def test_a_layout_gives_the_same_record_whatever_unit_is_assumed(files):
    (record,), notices = read(files)
    assert (record.step, notices) == (approx(0.01), "")
    assert record.accelerations == approx(VALUES, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "text", "content"),
    [
        *(("b.AT2", at2(label, values=OTHER), "Vertical") for label in ("HNZ", "HHZ", "UP (A STATION 12)", "V (CWB)")),
        ("b_UP.AT2", at2("1/2/2003", values=OTHER), "Vertical"),
        ("b.asc", esm("ACCELERATION", "HGZ", OTHER), "Vertical"),
        ("b.csv", columns("time (s),vertical acceleration (g)\n", TIMES, OTHER), "Vertical"),
        ("b.csv", columns("time,acc_z (g)\n", TIMES, OTHER), "Vertical"),
        ("b.csv", columns("time,acc_z_g\n", TIMES, OTHER), "Vertical"),
        ("b.csv", columns("time,acceleration (UD)\n", TIMES, OTHER), "Vertical"),
        ("b.csv", columns("Component: U-D\ntime,acceleration\n", TIMES, OTHER), "Vertical"),
        *((name, columns("", TIMES, OTHER), "Vertical") for name in ("ELC-UP.txt", "NL.G140..HGZ.2018.csv", "b.UD")),
        ("b.csv", columns("time,velocity\n", TIMES, OTHER), "Velocities"),
        ("b.csv", columns("time,value\ns,cm/s\n", TIMES, OTHER), "Velocities"),
        ("b.csv", columns("Velocity time series\n", TIMES, OTHER), "Velocities"),
        ("b_vel.csv", columns("", TIMES, OTHER), "Velocities"),
        ("b.AT2", at2(wording="VELOCITY TIME SERIES IN UNITS OF CM/S", values=OTHER), "Velocities"),
        ("b.csv", columns("time,Displacement (cm)\n", TIMES, OTHER), "Displacements"),
        ("b.asc", esm("ACCELERATION RESPONSE SPECTRUM", values=OTHER), "Spectra"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_horizontal_acceleration_is_left_out_with_a_notice(name, text, content):
    (record,), notices = read({"a.AT2": at2(), name: text})
    assert record.name == "a"
    assert notices.startswith(content) and f"were left out: {Path(name).stem}" in notices


def test_the_columns_of_an_index_are_used_or_reported():
    index = "file,dt,unit,scale,component,polarity\na.txt,0.01,g,2.5,H1,1\nb.txt,0.01,g,1,vertical,1\n"
    files = {"a.txt": columns("", VALUES), "b.txt": columns("", OTHER), "c.txt": columns("", -OTHER)}
    (record,), notices = read(files | {"index.csv": index + "c.txt,0.01,cm/s,1,H2,1\n"})
    assert record.accelerations == approx(VALUES)
    for expected in ("'scale' was not used", "polarity", "components were left out: b", "Velocities were left out: c"):
        assert expected in notices


def test_a_subfolder_is_reported():
    read({"a.AT2": at2()})
    Path("lib/more").mkdir()
    with collecting() as remarks:
        read_library(Path("lib"), None)
    assert "subfolders more were not read" in remarks.notices[0]


@pytest.mark.parametrize(("folder", "count", "median"), [("with-verticals", 6, 1.334), ("with-velocities", 4, 1.360)])
def test_the_fragility_is_that_of_the_horizontal_accelerograms_alone(folder, count, median):
    oscillator = {"period": 0.3, "yield_level": 0.2, "cap_ductility": 3, "cap_ratio": 1.1, "zero_ductility": 8}
    scenario = on_zone({"oscillator": oscillator}, imt="SA(0.3)")
    result = mcrisk.analyse(scenario, CASES / "record-libraries" / folder, ida=True, unit="g", jobs=1)
    assert (len(result.records), result.median) == (count, approx(median, abs=1e-3))


@pytest.mark.parametrize("form", ["{:.5g}", "{:.2f}", "{:.4e}"])
@pytest.mark.parametrize(("start", "step", "count"), [(99, 0.005, 500), (0, 0.005, 24_000), (0, 1 / 256, 30_000)])
def test_rounded_times_give_their_step(form, start, step, count):
    found, uneven = fit_time_step(np.array([float(form.format(start + step * i)) for i in range(count)]))
    assert found == approx(step, rel=1e-4) and not uneven.any()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": columns("", np.delete(TIMES, 250), VALUES[1:])}, "evenly spaced"),
        ({"a.csv": columns("", np.r_[TIMES[:250], 2.5 + 1.2 * TIMES[:250]], VALUES)}, "evenly spaced"),
        ({"a.txt": columns("600\n0.01\n", VALUES), **INDEX}, "cut short"),
        ({"a.txt": columns("600\n", VALUES), **INDEX}, "number of samples"),
        ({"a.txt": columns("", VALUES, OTHER, -VALUES, separator=" "), **INDEX}, "3 columns without headings"),
        ({"a.csv": columns("time,NS,EW,UD\n", TIMES, VALUES, OTHER, OTHER)}, "a file of its own"),
        ({"a.csv": columns("time,acc (g)\ns,m/s2\n", TIMES, VALUES)}, "row below it says m/s2"),
        ({"a.txt": columns("", VALUES), "index.csv": "file,dt,component\na.txt,0.01,second\n"}, "no known component"),
        ({"a.AT2": at2().replace("500", "1500000", 1)}, "limit of 1,000,000 samples"),
        ({"a.EW": "Origin Time       2003/01/02 03:04:00\nLat.    35.000\n"}, "K-NET.*Convert it.*ObsPy"),
        ({"a.smc": "2 CORRECTED ACCELEROGRAM\n*\n"}, "SMC.*Convert it"),
        ({"a.v2c": "Corrected acceleration    (Format v01.20 with 13 text lines)\n"}, "COSMOS"),
        ({"a.V2": "CORRECTED ACCELEROGRAM   12345-A1234-03002.01   CHAN  1:  90 DEG\n"}, "CSMIP V1, V2"),
        ({"a.V2A": "Corrected accelerogram 20030102_030405_MADE GNS Science\n"}, "GeoNet"),
        ({"a.mseed": b"000001D MADE   HNENL\x07\xd3\x00\x02" + bytes(100)}, "miniSEED"),
        ({"a.sac": bytes(304) + struct.pack("<i", 6) + bytes(400)}, "SAC"),
    ],
)
def test_a_record_that_cannot_be_read_rightly_is_refused(files, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        read(files)


def test_a_latin_1_file_name_becomes_text():
    (record,), _ = read({os.fsdecode("Düzce.AT2".encode("latin-1")): at2()})
    assert record.name == "Düzce"

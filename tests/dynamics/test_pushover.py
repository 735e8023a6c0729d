"""Pushover curves as analysis programs write them, and the backbones that are fitted to them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import CASES, on_curve

import mcrisk
from mcrisk.building.oscillator import Oscillator
from mcrisk.core.run_context import SERIAL
from mcrisk.core.units import GRAVITY
from mcrisk.dynamics.kernel import forces_along
from mcrisk.dynamics.response_spectra import spectral_level
from mcrisk.dynamics.responses import collapses_under
from mcrisk.formats.records.library import read_library

HEADER = "roof displacement (mm),base shear (kN)"
CURVE = np.array([(0, 0), (2, 80), (4, 150), (8, 200), (16, 210), (24, 190), (32, 150)], dtype=float)
FINE = np.column_stack([np.arange(65) / 2, np.interp(np.arange(65) / 2, *CURVE.T)])
PLATEAU = [(0, 0), (0.006, 0.3), (0.012, 0.08), (0.15, 0.07)]
ONE_FLOOR = {"masses": [80], "mode_shape": [1]}


@pytest.fixture(scope="module")
def records():
    return read_library(CASES / "short-records", None)


@pytest.fixture
def ops():
    try:
        return pytest.importorskip("openseespy.opensees")
    except RuntimeError:
        pytest.skip("OpenSees needs its folder openseespylinux/lib on LD_LIBRARY_PATH")


def table(curve, header=HEADER, row="{0:.9g},{1:.9g}"):
    return "\n".join([header, *(row.format(*point, step) for step, point in enumerate(curve))])


def load(text, **keys):
    Path("curve.csv").write_text(text, "utf-8")
    return on_curve({"oscillator": {"pushover": "curve.csv", **ONE_FLOOR, **keys}})


def backbone(text, **keys):
    return load(text, **keys).building.oscillator.spring.backbone


def median_capacity(spring, records):
    return math.exp(np.mean([math.log(x.level) for x in collapses_under(spring, records, 0.3, SERIAL)]))


def test_a_residual_branch_lasts_to_the_end_of_the_curve(records):
    """OpenSees's Hysteretic material on the curve as given has a median capacity of 7.38 g."""
    spring = Oscillator(pushover=PLATEAU).spring
    assert spring.backbone[-2:] == approx(np.array(PLATEAU[-2:]), rel=1e-3)
    assert median_capacity(spring, records) == approx(7.38, rel=0.005)


def _hysteretic_material(ops):
    ops.wipe()
    corners = [value for displacement, level in PLATEAU[1:] for value in (level * GRAVITY, displacement)]
    ops.uniaxialMaterial("Hysteretic", 1, *corners, *(-value for value in corners), 1, 1, 0, 0)


def test_cycles_on_the_residual_branch_against_opensees(ops):
    _hysteretic_material(ops)
    ops.testUniaxialMaterial(1)
    path = np.interp(np.linspace(0, 8, 8001), np.arange(9), [0, 0.009, -0.02, 0.05, 0.03, 0.08, -0.1, 0.14, -0.14])
    expected = []
    for displacement in path.tolist():
        ops.setStrain(displacement)
        expected.append(ops.getStress() / GRAVITY)
    spring = Oscillator(pushover=PLATEAU).spring
    assert forces_along(spring, path / spring.yield_displacement) * spring.yield_level == approx(expected, abs=3e-4)


def test_collapse_on_the_residual_branch_against_opensees(ops, records):
    def peak_displacement(record, scale):
        _hysteretic_material(ops)
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(1, 0.0)
        ops.node(2, 0.0, "-mass", 1.0)
        ops.fix(1, 1)
        ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
        ops.rayleigh(2 * 0.05 * math.sqrt(0.3 * GRAVITY / 0.006), 0, 0, 0)
        ops.timeSeries("Path", 1, "-dt", record.step, "-values", *record.accelerations, "-factor", scale * GRAVITY)
        ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
        ops.test("NormDispIncr", 1e-12, 50)
        ops.analysis("Transient", "-noWarnings")
        peak = 0.0
        for _ in range(10 * len(record.accelerations)):
            assert ops.analyze(1, record.step / 10) == 0
            peak = max(peak, abs(ops.nodeDisp(2, 1)))
        return peak

    collapses = collapses_under(Oscillator(pushover=PLATEAU).spring, records, 0.3, SERIAL)
    for record, collapse in zip(records, collapses, strict=True):
        scale = collapse.level / spectral_level(record, 0.3)
        assert peak_displacement(record, 0.99 * scale) < 0.15 < peak_displacement(record, 1.01 * scale)


def test_any_backbone_follows_a_curve_with_residual_strength_to_its_end():
    rng = np.random.default_rng(0)
    for _ in range(40):
        cap = rng.choice([1, rng.uniform(1.5, 5)])
        knee = cap + rng.choice([0, rng.uniform(0.1, 4)])
        residual, end = rng.uniform(0.05, 0.8), knee + rng.uniform(3, 25)
        curve = np.array([(0, 0), (1, 1), (cap, 1), (knee, residual), (end, residual * rng.uniform(0.7, 1.1))])
        curve *= (0.005, 0.3)
        fitted = Oscillator(pushover=curve.tolist()).spring.backbone
        assert fitted[-1, 0] == approx(curve[-1, 0])
        grid = np.linspace(0, curve[-1, 0], 500)
        grid = grid[np.abs(grid / curve[3, 0] - 1) > 0.04]  # a vertical drop becomes a steep one
        assert np.interp(grid, *fitted.T) == approx(np.interp(grid, *curve.T), abs=0.02 * 0.3)


def test_a_gravity_offset_is_found_without_a_row_for_it(records):
    scenario = load(table(FINE[1:] + np.array([1.5, 0])))
    spring = scenario.building.oscillator.spring
    assert (spring.period, median_capacity(spring, records)) == approx((0.282, 1.821), rel=1e-3)
    assert "the displacement is 1.5 mm" in scenario._notices[0]


@pytest.mark.parametrize("offset", [1.5, -0.3, -1.5])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("start", ["load step", "unloaded", "gravity steps"])
def test_every_gravity_offset_gives_the_same_backbone(offset, direction, start):
    gravity = [(0, 0), (offset / 2, 0), (offset, 0)]
    leading = {"load step": [], "unloaded": gravity[-1:], "gravity steps": gravity}[start]
    assert backbone(table([*leading, *(FINE[1:] * direction + (offset, 0))])) == approx(backbone(table(FINE)))


def test_a_curve_given_as_pairs_loses_its_offset_too():
    curve = FINE * (1e-3, 1e-3)
    shifted = Oscillator(pushover=(curve[1:] + np.array([0.002, 0])).tolist())
    assert shifted.spring.backbone == approx(Oscillator(pushover=curve.tolist()).spring.backbone)


@pytest.mark.parametrize("curve", [CURVE, [(0, 0), (4, 150), (8, 160), (12, 170), (30, 215)]])
def test_softening_is_not_taken_for_an_offset(curve):
    assert backbone(table(curve[1:])) == approx(backbone(table(curve)))


def test_a_step_back_is_a_loss_of_strength():
    scenario = load(table([*CURVE[:5], (15.99, 204), (15.98, 199), *CURVE[5:]]))
    spring = scenario.building.oscillator.spring
    assert spring.period == approx(0.282, abs=5e-4)
    assert spring.backbone == approx(backbone(table([*CURVE[:5], (16, 199), *CURVE[5:]])), rel=1e-3)
    assert "steps back on lines 7, 8" in scenario._notices[0]


@pytest.mark.parametrize(
    ("header", "row", "factors"),
    [
        ("Displacement,Base shear\nmm,kN", "{0},{1}", (1, 1)),
        ("Displacement_mm,BaseForce_kN", "{0},{1}", (1, 1)),
        ("Step,Monitored Displ,Base Force\n,mm,kN", "{2},{0},{1}", (1, 1)),
        ("d [cm],V [daN]", "{0},{1}", (0.1, 100)),
        ("Roof displacement (in),Base shear (kip)", "{0},{1}", (1 / 25.4, 0.2248089)),
        ("Spostamento [cm];Taglio alla base [daN]", "{0};{1}", (0.1, 100)),
        (
            "TABLE:  Pushover Capacity Curve\nLoadCase,Step,Displacement,BaseForce,AtoB,BtoIO,BeyondE,Total\n"
            "Text,Unitless,m,Tonf,Unitless,Unitless,Unitless,Unitless",
            "PUSH,{2},{0},{1},8,0,0,8",
            (-1e-3, 1 / GRAVITY),
        ),
    ],
)
def test_every_heading_gives_the_same_backbone(header, row, factors):
    scenario = load(table(CURVE * factors, header, row))
    assert scenario.building.oscillator.spring.backbone == approx(backbone(table(CURVE)), rel=1e-6)
    assert not scenario._notices


def test_the_capacity_of_the_plain_curve(records):
    spring = load(table(CURVE)).building.oscillator.spring
    assert (spring.period, median_capacity(spring, records)) == approx((0.282, 1.726), rel=1e-3)


def test_sheet_and_decimal_say_how_the_file_is_read():
    expected = backbone(table(CURVE))
    with_commas = table(CURVE[1:], HEADER.replace(",", ";"), "{0:.3f};{1:.3f}").replace(".", ",")
    assert backbone(with_commas, decimal=",") == approx(expected)
    with pd.ExcelWriter("book.xlsx") as book:
        for name, curve in {"Push Y": CURVE / 2, "Push X": CURVE}.items():
            pd.DataFrame(curve, columns=HEADER.split(",")).to_excel(book, sheet_name=name, index=False)
    assert backbone("", pushover="book.xlsx", sheet="Push X") == approx(expected)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (table(CURVE), {"masses": [80_000]}, "Check the masses"),
        (table(CURVE * (0.1, 1)), {"masses": [80_000]}, "Check the masses"),
        (table(CURVE * (1, 1000)), {}, "Check the masses"),
        (table(CURVE, "0 0", "{1} {0}"), {}, "OpenSees recorder"),
        (table(CURVE, "Roof drift (%),Base shear (kN)"), {}, "Multiply it by the height"),
        (table([*CURVE, *CURVE * 1.1]), {}, "line 9: the displacement falls"),
        (table([*CURVE, *CURVE * 3]), {}, "line 9: the displacement falls"),
        (table(CURVE, "LoadCase," + HEADER, "X,{0},{1}") + "\nY,40,100", {}, "load cases X, Y"),
        (table(CURVE, "d_mm (m),V (kN)"), {}, "two units"),
        (table(CURVE, HEADER + "\nm,kN"), {}, "the row below it says m"),
        (table(CURVE * (1, 0)), {}, "holds no push"),
    ],
)
def test_a_curve_that_cannot_be_read_rightly_is_refused(text, keys, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        load(text, **keys)

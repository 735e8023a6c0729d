import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal
from support import DATA, needs_data, on_curve

import mcrisk
from mcrisk.building.oscillator import Oscillator
from mcrisk.core.parallel import Workers
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.dynamics.kernel import forces_along, peak_ductilities
from mcrisk.dynamics.response_spectra import spectral_level
from mcrisk.dynamics.responses import collapses_under, peaks_under
from mcrisk.formats.records.library import read_library
from mcrisk.hazard.ground_motion.records import Record

FOLDER = DATA / "dynamics"
NOISE = Record("noise", 0.01, np.r_[0, np.random.default_rng(0).normal(0, 0.1, 600)])
SOFTENING = {"period": 0.5, "yield_level": 0.25, "cap_ductility": 4, "cap_ratio": 1.15, "zero_ductility": 10}
_NAMES = {"model": "hysteresis", "yield_g": "yield_level", "mu_cap": "cap_ductility", "mu_zero": "zero_ductility"}


@pytest.fixture(scope="module")
def far_field():
    return {record.name: record for record in read_library(FOLDER / "records/p695", "g")}


def checks(name):
    return pd.read_csv(FOLDER / f"checks/{name}.csv")


def spring_of(name):
    keys = checks("oscillators").set_index("oscillator").rename(columns=_NAMES).loc[name].dropna().to_dict()
    return Oscillator(**{"yield_level": 1} | {key: value for key, value in keys.items() if value}).spring


@pytest.mark.parametrize("period", [0.05, 0.3, 2])
def test_spectra_and_elastic_peaks_against_scipy(period):
    times, omega = np.linspace(0, 6, 12_001), 2 * math.pi / period
    ground = np.interp(times, np.arange(601) * 0.01, NOISE.accelerations)
    expected = np.abs(signal.lsim(([omega**2], [1, 0.1 * omega, omega**2]), ground, times)[1]).max()
    spring = Oscillator(hysteresis="elastic", period=period, yield_level=1).spring
    assert spectral_level(NOISE, period) == approx(expected, rel=1e-3)
    assert peak_ductilities(spring, NOISE, np.array([2.0]), 40) == approx(2 * expected, rel=2e-3)


def test_a_plastic_spring_under_a_held_load():
    """By the balance of work and energy, a load of p times the strength gives a ductility of 1 / (2 (1 - p))."""
    spring = Oscillator(hysteresis="epp", period=1, damping=0, yield_level=1).spring
    found = peak_ductilities(spring, Record("step", 1e-3, np.ones(5000)), np.array([0.6, 0.75, 0.9]), 1)
    assert found == approx([1.25, 2, 5], rel=1e-3)


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=8), st.floats(0.2, 1), st.floats(0.1, 1))
@pytest.mark.slow
def test_hysteresis_is_odd_stays_within_its_strength_and_makes_no_energy(turns, pinch_x, pinch_y):
    path = np.interp(np.linspace(0, len(turns), 4000), np.arange(len(turns) + 1), [0, *turns])
    spring = Oscillator(**SOFTENING, pinch_x=pinch_x, pinch_y=pinch_y).spring
    forces = forces_along(spring, path)
    assert np.abs(forces).max() <= 1.15 + 1e-9
    assert np.trapezoid(forces, path) >= -1e-3
    assert forces_along(spring, -path) == approx(-forces, abs=0.05)


@pytest.mark.medium
@needs_data
def test_hysteresis_against_opensees():
    for name, rows in checks("hysteresis").groupby("oscillator"):
        assert forces_along(spring_of(name), rows.u_over_d1.to_numpy(copy=True)) == approx(
            rows.f_over_f1.to_numpy(), abs=1e-8
        )


@needs_data
def test_spectra_of_the_far_field_set(far_field):
    rows = checks("spectra")
    found = [spectral_level(far_field[row.record], row.period) for row in rows.itertuples()]
    assert found == approx(rows.psa_g.tolist(), rel=2e-3)


@needs_data
def test_peaks_against_opensees(far_field):
    for name, rows in checks("peaks").query("sensitive == 0").groupby("oscillator"):
        for record, own in rows.groupby("record"):
            (found,) = peaks_under(spring_of(name), {far_field[record]: own.scale.tolist()}, SERIAL).values()
            assert found == approx(own.peak_m.to_numpy(), rel=0.01), (name, record)


@pytest.mark.medium
@needs_data
@pytest.mark.parametrize("name", ["peak_02", "peak_05", "peak_10", "pinch_05", "rock_04"])
def test_collapse_levels(far_field, name):
    rows, spring = checks("ida").query("oscillator == @name"), spring_of(name)
    found = collapses_under(spring, [far_field[record] for record in rows.record], spring.period, RunContext(Workers()))
    errors = np.log([each.level for each in found] / rows.sa_collapse_g)
    assert errors.mean() == approx(0, abs=0.01)
    assert sum(each.resurrects for each in found) == approx(rows.resurrects.sum(), abs=4)


def pushed(text, **keys):
    Path("curve.csv").write_text(text)
    return on_curve({"oscillator": {"pushover": "curve.csv", **keys}}).building.oscillator.spring


def test_a_pushover_curve_becomes_one_mass():
    """Here m* = 50 t and Γ = 1.25."""
    text = "Roof displacement (mm);Base shear (kN)\n0;0\n-5;122,583125\n-20;150\n-50;75\n"
    spring = pushed(text, masses=[40, 30], mode_shape=[1, 2])
    assert spring.period == approx(2 * math.pi * math.sqrt(50 * 0.005 / 122.583125))
    assert spring.backbone[1:].ravel() == approx([0.004, 0.2, 0.016, 0.2447, 0.04, 0.1224], rel=1e-3)


@given(st.floats(0.002, 0.01), st.floats(0, 0.95))
def test_a_backbone_keeps_the_area_of_a_smooth_curve(bend, loss):
    """But for 1% at most, as its last leg starts at 98% of the strength and may not end above that strength."""
    moves = np.linspace(0, 0.06, 200)
    levels = 0.3 * np.tanh(moves / bend) * (1 - loss * (moves / 0.06) ** 3)
    backbone = Oscillator(pushover=np.column_stack([moves, levels]).tolist()).spring.backbone
    assert np.trapezoid(backbone[:, 1], backbone[:, 0]) == approx(np.trapezoid(levels, moves), rel=0.01)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("d,V (kN)\n0,0\n1,1\n2,1\n", {}, "needs its unit"),
        ("d (cm),V (kN)\n0,0\n1,99\n4,99\n", {}, "masses in tonnes"),
        ("d (cm),V (kN)\n0,0\n1,9\n4,9\n", {"masses": [5e4], "mode_shape": [1]}, "check its units"),
        ("d (cm),V (kN)\n0,0\n1,99\n4,99\n", {"masses": [9, 9], "mode_shape": [1, 0.5]}, "lowest floor up"),
        ("Sd (cm),Sa (g)\n0,0\n1,0.2\n4,0.2\n", {"masses": [9]}, "one mass already"),
        ("Sd (cm),Sa (g)\n0,0\n2,0.2\n1,0.1\n", {}, "one direction"),
        ("Sd (cm),Sa (g)\n0,0\n1,0.1\n2,0.2\n", {}, "before the building yields"),
        ("Sd (cm),Sa (g)\n0,0\n1,0.2\n4,0.2\n", {"period": 1}, "does not apply to a pushover"),
    ],
)
def test_a_pushover_curve_in_doubt(text, keys, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        pushed(text, **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"cap_ratio": None}, "is missing"), ({"zero_ductility": 3}, "above cap"), ({"flag_beta": 0.5}, "does not apply")],
)
def test_an_oscillator_that_cannot_be(keys, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        Oscillator(**SOFTENING | keys)

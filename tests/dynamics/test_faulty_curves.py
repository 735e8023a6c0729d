"""Pushover curves that diverge, run backwards, or have a shape that the backbone cannot follow."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, on_curve

import mcrisk
from mcrisk.building.oscillator import Oscillator
from mcrisk.dynamics.reservations import check_divergence, check_pushover
from mcrisk.report.views import page_of

# In mm and thousandths of g.
DISPLACEMENTS = [0, 5, 10, 15, 20, 30, 40, 60, 80, 100, 120, 140, 160]
CURVE = np.column_stack([DISPLACEMENTS, [0, 140, 280, 420, 520, 620, 660, 690, 700, 680, 620, 540, 450]])
INFILLS = [(0, 0), (3, 400), (6, 600), (10, 550), (15, 350), (40, 600), (80, 700), (120, 690), (160, 650)]


def oscillator(curve, **keys):
    return Oscillator(pushover=(np.array(curve) / 1000).tolist(), **keys)


def load(curve):
    Path("curve.csv").write_text("Sd (mm),Sa (g)\n" + "".join(f"{d},{a / 1000}\n" for d, a in curve))
    return on_curve({"oscillator": {"pushover": "curve.csv"}})


@pytest.mark.parametrize(
    ("curve", "jump"),
    [
        ([*CURVE, (5000, 440)], "displacement jumps from 0.16 to 5 m"),
        ([*CURVE, (400, 440)], "from 0.16 to 0.4 m"),
        ([*CURVE, (900, 0)], "from 0.16 to 0.9 m"),
        ([*CURVE, (400, 440), (420, 430), (440, 420)], "from 0.16 to 0.4 m"),
        ([*CURVE, (210, 440), (340, 440), (700, 440), (1700, 440)], "from 0.34 to 0.7 m"),
        ([*CURVE[:8], (900, 720)], "from 0.06 to 0.9 m"),
        ([(0, 0), (20, 600), (100, 600), (5000, 590)], "from 0.1 to 5 m"),
        ([*CURVE, (162, 1000)], "force jumps from 0.45 to 1 g"),
    ],
)
def test_a_diverged_step_is_named(curve, jump):
    (reservation,) = check_divergence(oscillator(curve))
    assert jump in reservation.summary


def test_a_diverged_step_leaves_no_verdict_and_stays_with_the_fragility():
    building = {"oscillator": {"pushover": (np.array([*CURVE, (400, 440)]) / 1000).tolist()}}
    scenario = mcrisk.load("groningen", {"building": building})
    result = mcrisk.analyse(scenario, CASES / "short-records", ida=True, jobs=1)
    assert "may have diverged" in page_of(result).verdict
    assert "may have diverged" in result.toml


def test_a_step_beyond_the_collapse_ductility_does_not_count():
    assert not check_divergence(oscillator([*CURVE, (5000, 440)], collapse_ductility=5))


@pytest.mark.parametrize(
    "curve",
    [
        CURVE,
        [(0, 0), (10, 300), (150, 300)],
        [(0, 0), (6, 300), (12, 80), (150, 70)],
        [(0, 0), (10, 300), (20, 320), (20, 100), (200, 100)],
        [*CURVE, (161, 0), (5000, 0)],
        [(d, 700 * np.tanh(d / 20)) for d in [0, *2.0 ** np.arange(9)]],
        [(d, 700 * np.tanh(d / 20)) for d in np.linspace(0, 200, 400)],
    ],
)
def test_sound_curves_get_no_notice(curve):
    assert not check_divergence(oscillator(curve)) + check_pushover(oscillator(curve))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curve", [CURVE, CURVE[1:], np.array([*CURVE, (170, 0)]), CURVE + np.array([3, 0])])
def test_rows_in_reverse_give_the_same_backbone(curve, sign):
    scenario = load(sign * curve[::-1])
    assert scenario.building.oscillator.spring.backbone == approx(load(curve).building.oscillator.spring.backbone)
    assert "read in reverse" in scenario._notices[0]


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        ([*-CURVE[:0:-1], *CURVE * 0.6], "give a push in one direction"),
        (CURVE - np.array([200, 0]), "list the rows from the start"),
        ([*CURVE[:4], (20, 520), (2, 530), *CURVE[5:]][::-1], "line 10: the displacement falls"),
    ],
)
def test_rows_in_a_doubtful_order_are_refused(curve, cause):
    with pytest.raises(mcrisk.InputError, match=cause):
        load(curve)


@pytest.mark.parametrize("points", [None, 161])
def test_a_drop_before_the_cap_is_located(points):
    grid = np.linspace(0, 160, points) if points else np.array(INFILLS)[:, 0]
    (reservation,) = check_pushover(oscillator(np.column_stack([grid, np.interp(grid, *np.transpose(INFILLS))])))
    assert "At 0.015 m for one mass, the pushover curve has 0.35 g" in reservation
    assert "poorly near 0.015 m" in reservation.summary

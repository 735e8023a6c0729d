"""Catalogues whose magnitudes were rounded on one scale and converted to another, and catalogues that are joined."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES, cli

import mcrisk
from mcrisk.fits.catalogue import bins_of
from mcrisk.hazard.seismicity.catalogue import detect_rounding, fit_b_value

FOLDER = CASES / "converted-magnitudes"


def local_magnitudes(rng, events):
    """From 2.0, with b = 1, and rounded to 0.1."""
    return (1.95 + rng.exponential(1 / np.log(10), events)).round(1)


def test_steps_of_a_conversion():
    (zone,) = mcrisk.fit_catalogue(FOLDER / "c.csv", mcrisk.load(FOLDER / "s.toml"), completeness=2.12).zones
    assert (zone.b, zone.m_min, zone.events) == (approx(1.362, abs=5e-4), approx(2.0915), 120)


@pytest.mark.parametrize(
    ("slope", "decimals"), [(0.67, 2), (0.667, 3), (0.85, 2), (0.906, 2), (1.15, 2), (1.5, 2), (0.754, 6)]
)
def test_a_conversion_divides_b_by_its_slope(slope, decimals):
    local = local_magnitudes(np.random.default_rng(0), 300)
    converted = (slope * local + 0.653).round(decimals)
    width, m_min = bins_of(converted, converted.min(), None)
    found, _ = fit_b_value(np.floor((converted - m_min) / width + 1e-4), width, 10)
    assert found == approx(np.log10(1 + 0.1 / (local.mean() - 2)) / 0.1 / slope, rel=4e-3)
    assert m_min == approx(slope * 1.95 + 0.653, abs=3e-3)


def test_a_conversion_that_is_not_linear():
    def convert(local):
        return 0.0376 * local**2 + 0.646 * local + 0.53

    converted = convert(local_magnitudes(np.random.default_rng(1), 500)).round(2)
    assert bins_of(converted, converted.min(), None)[1] == approx(convert(1.95), abs=0.008)


@pytest.mark.parametrize("events", [10, 20, 100])
def test_chance_gives_no_steps(events):
    rng = np.random.default_rng(events)
    assert not any(detect_rounding((2 + rng.exponential(0.4, events)).round(2)).slack for _ in range(10))


@pytest.mark.medium
def test_each_catalogue_is_credited_with_its_own_events():
    cli("init", "forecast")
    header, *rows = (line for line in Path("declining.csv").read_text().splitlines() if not line.startswith("#"))
    Path("late.csv").write_text("\n".join([header, *rows[-40:]]))
    Path("early.csv").write_text("\n".join([header, *rows[:-40]]))
    found = mcrisk.fit_forecast(["late.csv", "early.csv"], "outline.csv")
    counts = {name: int(count) for name, count in re.findall(r"(\w+)\.csv: (\d+) events", " ".join(found.read))}
    assert 30 < counts["late"] <= 40 and counts["late"] + counts["early"] == found.events

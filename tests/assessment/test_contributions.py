"""The collapse states and falling objects that make up the individual risk."""

import csv
from pathlib import Path

import pytest
from pytest import approx
from support import cli

HOUSE = """
hazard.curve = { levels = [0.1, 1], rates = [1e-2, 1e-5] }
[building]
median = 2
dispersion = 0.5
falling_objects = [{ name = "=chimney", median = 1, dispersion = 0.5, p_death = 0.02, count = 2 }]
"""


@pytest.mark.medium
def test_the_causes_are_in_the_terminal_and_in_a_table():
    """With a slope of 3, the chimneys fail eight times as often as the building."""
    Path("s.toml").write_text(HOUSE)
    shown = cli("run", "s.toml", "--precision", 0.05, "--out", "out").stdout.split("What makes up")[1]
    per_collapse = [0.9 * 0.1, 0.09 * 0.3, 0.01 * 0.5, 8 * 2 * 0.02]
    rows = list(csv.DictReader(Path("out/contributions.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["share"]) for row in rows] == approx([x / sum(per_collapse) for x in per_collapse], rel=2e-3)
    assert not rows[-1]["cause"].startswith("=")
    assert shown.index("=chimney") < shown.index("CS1") and "72.4%" in shown and "upper bound" in shown

"""Outlines beyond the RD grid, the encodings of shapefiles, and the periods that an exposure model declares."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CASES

import mcrisk
from mcrisk.formats.outline import outline_rings
from mcrisk.formats.zones.code_pages import encoding_of
from mcrisk.hazard.geometry import lonlat_to_rd


def test_an_outline_may_leave_the_rd_grid():
    folder = CASES / "outline-beyond-rd"
    (ring,) = mcrisk.load(folder / "house.toml").map.outline
    x, y = lonlat_to_rd(*np.transpose(ring))
    assert (x.max(), y.max()) == approx((340_000, 640_000), abs=2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("6,53 7,53 7,54", "not RD coordinates"), ("590000,240000 600000,240000 600000,250000", "swapped")],
)
def test_other_coordinates_are_still_refused(rows, message):
    Path("o.csv").write_text("\n".join(["x,y", *rows.split()]))
    with pytest.raises(mcrisk.InputError, match=message):
        outline_rings(Path("o.csv"))


@pytest.mark.medium
@pytest.mark.parametrize("cpg", ["88591", "ANSI 1252", "", "System"])
def test_a_shapefile_with_esris_name_for_its_encoding(cpg):
    shutil.copytree(CASES / "shapefile-cpg", ".", dirs_exist_ok=True)
    Path("z.cpg").write_text("UTF-8")
    expected = mcrisk.load("s.toml").hazard.zones[0]
    Path("z.cpg").write_text(cpg)
    found = mcrisk.load("s.toml")
    assert (found.hazard.zones[0].total_rate, found.hazard.zones[0].polygon) == (expected.total_rate, expected.polygon)
    assert any("unknown encoding" in notice for notice in found._notices) == (cpg == "System")


@pytest.mark.parametrize(
    ("cpg", "encoding"),
    [
        ("88592", "iso8859-2"),
        ("ISO 885915", "iso8859-15"),
        ("28591", "iso8859-1"),
        ("OEM 850", "cp850"),
        ("65001", "utf-8"),
        ("\ufeffUTF-8\r\n", "utf-8"),
    ],
)
def test_names_of_encodings(cpg, encoding):
    assert encoding_of(cpg.encode()) == encoding


@pytest.mark.medium
@pytest.mark.parametrize(("period", "people"), [(None, 40), ("average", 40), ("day", 6)])
def test_only_the_declared_period_counts_by_default(period, people):
    scenario = mcrisk.load(
        CASES / "exposure-declared-period/s.toml", {"stock.occupancy_period": period} if period else {}
    )
    inventory = scenario.stock.inventory
    assert inventory.count @ inventory.people_inside == approx(people)
    if period is None:
        assert mcrisk.stock(scenario, jobs=1, precision=0.2).expected_deaths.analytic == approx(1.890e-3, rel=2e-3)

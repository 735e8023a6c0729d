"""Records whose baseline was not corrected."""

from pathlib import Path

import numpy as np
import pytest
from support import CASES

from mcrisk.core.notices import summarise_reservations
from mcrisk.formats.records.baseline import check_baselines
from mcrisk.formats.records.library import read_library
from mcrisk.formats.text import collecting
from mcrisk.hazard.ground_motion.records import Record


@pytest.fixture(scope="module")
def records():
    return read_library(CASES / "short-records", None)


def test_a_library_names_the_record_with_an_offset(records):
    Path("library").mkdir()
    for name, record, offset in [("sound", records[0], 0), ("shifted", records[1], 0.05)]:
        values = 0.3 * record.accelerations / np.abs(record.accelerations).max() + offset
        np.savetxt(f"library/{name}.txt", values, header="dt = 0.01\nUnits: g")
    with collecting() as remarks:
        read_library(Path("library"), None)
    assert "baseline of 1 record" in summarise_reservations(remarks.notices)[0]
    assert "up to 0.05 g" in remarks.notices[0]
    assert "from zero: shifted." in remarks.notices[0]


@pytest.mark.parametrize(
    "baseline",
    [lambda time: -0.02, lambda time: 0.1 * (2 * time - 1), lambda time: 0.05 * (time > 0.4)],
    ids=["offset", "drift without a mean", "tilt"],
)
def test_every_kind_of_baseline_error_is_found(records, baseline):
    for record in records:
        values = record.accelerations / np.abs(record.accelerations).max()
        assert check_baselines([Record("x", record.step, values + baseline(np.linspace(0, 1, len(values))))])


@pytest.mark.parametrize("share", [1, 0.5, 0.3])
def test_sound_records_pass_even_if_cut_short(records, share):
    cut = (Record(x.name, x.step, x.accelerations[: int(share * len(x.accelerations))]) for x in records)
    assert not check_baselines(cut)

"""The bundled made-up records, recognised by their waveforms under any name, unit or scale."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.formats.package_data import bundled_folder
from mcrisk.hazard.ground_motion.records import Record

_SAME_WAVEFORM = 0.999  # the least correlation, which allows for rounding


def count_made_up(records: Iterable[Record]) -> int:
    """Return how many of these records are copies of a bundled made-up one."""
    bundled = _bundled_waveforms()
    candidates = (record.accelerations for record in records if len(record.accelerations) == bundled.shape[1])
    return sum(bool(np.abs(bundled @ each).max() > _SAME_WAVEFORM * np.linalg.norm(each)) for each in candidates)


@cache
def _bundled_waveforms() -> Floats:
    """Return a row of unit length for each bundled record."""
    files = sorted((bundled_folder() / "made-up-records").glob("*.txt"))
    waveforms = np.array([file.read_text("utf-8").split() for file in files], dtype=float)
    return np.asarray(waveforms / np.linalg.norm(waveforms, axis=1, keepdims=True))

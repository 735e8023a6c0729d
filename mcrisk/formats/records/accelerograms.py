"""One accelerogram from a file in any of the layouts, checked against what is stated about it."""

import math
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.formats.records.archives import parse_values, read_at2, read_esm
from mcrisk.formats.records.foreign import refuse_foreign_format
from mcrisk.formats.records.labels import ACCELERATION, Stated, find_component, find_quantity
from mcrisk.formats.records.plain import LONGEST_STEP, read_plain
from mcrisk.formats.signatures import kind_of
from mcrisk.formats.text import decode, read_bytes
from mcrisk.hazard.ground_motion.records import Record

MOST_SAMPLES, LONGEST = 1_000_000, 3600.0
_SHORTEST_STEP, _STRONGEST = 1e-4, 10.0  # s; g
_OUTLIER = 3.0  # a first value that is so many times the peak of the rest is no sample
_PLURALS = {"velocity": "velocities", "displacement": "displacements", "spectrum": "spectra"}


class NoHorizontalAccelerationError(InputError):
    """A sound file that holds something else. `problem` names that in the plural, such as 'velocities'."""


def read_record(path: Path, name: str, listed: Stated, unit: float | None) -> Record:
    """Return a horizontal accelerogram. `listed` is from the index, and `unit` is for a record that states none."""
    with located(file=str(path)):
        values, own = _read_values(path, listed)
        _refuse_other_content(path, own, listed)
        for key in ("step", "unit"):
            if (a := getattr(own, key)) and (b := getattr(listed, key)) and not math.isclose(a, b, rel_tol=1e-3):
                raise InputError(f"states another {key} than the index does")
        _check_values(values, own, listed)
        if (step := own.step or listed.step) is None:
            raise InputError("does not state its time step; give it as dt in the folder's index.csv")
        if not _SHORTEST_STEP <= step <= LONGEST_STEP or step * len(values) > LONGEST:
            raise InputError(
                f"has steps of {step:g} s; they must be {_SHORTEST_STEP:g} to {LONGEST_STEP:g} s, for an hour at most"
            )
        if (factor := own.unit or listed.unit or unit) is None:
            raise InputError("does not state its unit; give --unit, or a column unit in the folder's index.csv")
        if not (peak := np.abs(values).max() * factor) <= _STRONGEST:
            raise InputError(f"would have a peak of {peak:.3g} g; check its unit")
    return Record(name, step, values * factor)


def _read_values(path: Path, listed: Stated) -> tuple[Floats, Stated]:
    data = read_bytes(path)
    refuse_foreign_format(data)
    text = "" if kind_of(data) else decode(data, path)
    _check_length(text.count("\n") - 100)  # some lines are the header
    if (headed := read_at2(text) or read_esm(text)) is None:
        return read_plain(path, text, listed)
    body, own = headed
    _check_length(own.samples or 0)
    return parse_values(body), own


def _check_length(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(f"has more than the limit of {MOST_SAMPLES:,} samples")


def _refuse_other_content(path: Path, own: Stated, listed: Stated) -> None:
    """The name of the file counts only where neither the file nor the index says what it holds."""
    in_name = find_quantity(path.name)
    if own.unit or in_name == "spectrum":  # A record may be named for the spectrum that it matches.
        in_name = ACCELERATION
    for quantity in {own.quantity, listed.quantity} - {None} or {in_name}:
        if quantity in _PLURALS:
            raise NoHorizontalAccelerationError(_PLURALS[quantity], file=str(path))
    in_name = find_component(path.stem) or find_component(path.suffix)
    if "vertical" in ({own.component, listed.component} - {None} or {in_name}):
        raise NoHorizontalAccelerationError("vertical components", file=str(path))


def _check_values(values: Floats, own: Stated, listed: Stated) -> None:
    _check_length(len(values))
    for samples in {own.samples, listed.samples} - {None, len(values)}:
        raise InputError(f"has {len(values):,} samples, and should have {samples:,}; is it cut short?")
    if len(values) < 10 or not values.min() < 0 < values.max():
        raise InputError(
            "is no accelerogram, for it never changes sign or is too short. Is it a spectrum, or is its baseline off?"
        )
    for first in values[:2].tolist():
        whole_among_fractions = first >= 100 and first.is_integer() and np.mean(values % 1 == 0) < 0.5
        if whole_among_fractions or (first >= 10 and first > _OUTLIER * np.abs(values[2:]).max()):
            raise InputError(
                f"starts with {first:g}, which looks like a number of samples, but has {len(values):,} values. "
                "Is it cut short? If not, remove the lines above the first sample"
            )

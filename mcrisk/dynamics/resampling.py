"""Finer time steps for records that are too coarse for a short period."""

import math
from collections.abc import Iterable, Sequence

from mcrisk.core.errors import counted
from mcrisk.formats.records.accelerograms import MOST_SAMPLES
from mcrisk.formats.text import note
from mcrisk.hazard.ground_motion.records import Record

LEAST_STEPS = 10  # in a period; straight lines between samples then lose 3% of a wave's amplitude
_REFINED_STEPS, _LARGEST_FACTOR = 40, 16


def refine_coarse_records(records: Sequence[Record], periods: Iterable[float]) -> list[Record]:
    """Return the records, with band-limited interpolation where a period spans fewer than ten time steps."""
    shortest = min(filter(None, periods), default=math.inf)  # a period of 0 is the PGA, which is read as recorded
    coarse = sum(is_coarse(record, shortest) for record in records)
    if coarse:
        note(
            f"The period of {shortest:.3g} s spans fewer than ten time steps in {counted(coarse, 'record')}, where "
            "straight lines between samples would understate the response. Those were resampled by band-limited "
            "interpolation, which cannot restore motion that their time step has lost."
        )
    return [_refine(record, shortest) if is_coarse(record, shortest) else record for record in records]


def is_coarse(record: Record, period: float) -> bool:
    """Return whether the period spans fewer than ten of the record's time steps."""
    return period < 0.999 * LEAST_STEPS * record.step


def _refine(record: Record, period: float) -> Record:
    from scipy.fft import irfft, rfft

    samples = len(record.accelerations)
    factor = min(math.ceil(_REFINED_STEPS * record.step / period), _LARGEST_FACTOR, MOST_SAMPLES // samples)
    padded = 2 * samples + 1  # Zeros keep the end from wrapping round, and an odd length has no Nyquist term.
    refined = factor * irfft(rfft(record.accelerations, padded), factor * padded)
    return Record(record.name, record.step / factor, refined[: factor * (samples - 1) + 1].copy())

"""Response spectra, by the exact recurrence for a motion that is linear between samples (Nigam and Jennings 1969)."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.compiled import compiled
from mcrisk.core.errors import InputError, counted
from mcrisk.core.run_context import RunContext
from mcrisk.formats.text import note
from mcrisk.hazard.ground_motion.records import Record, Spectra

_LOOKS, _MOST_LOOKS = 100, 50  # for the peak: in a period, and between two samples


def spectral_level(record: Record, period: float, damping: float = 0.05) -> float:
    """The pseudo-acceleration in g. At a period of 0 that is the PGA."""
    if not period:
        return float(np.abs(record.accelerations).max())
    looks, frequency = min(math.ceil(_LOOKS * record.step / period), _MOST_LOOKS), 2 * math.pi / period
    # The displacement is the imaginary part of z over the damped frequency, where z' = pole · z + ground.
    pole, step = frequency * complex(-damping, math.sqrt(1 - damping**2)), record.step / looks
    decay = cmath.exp(pole * step)
    of_start, of_rise = (decay - 1) / pole, (decay - 1 - pole * step) / (pole**2 * step)
    kernel = compiled(_largest, "float64(float64[::1], int64, complex128, complex128, complex128)")
    return float(kernel(record.accelerations, looks, decay, of_start, of_rise) / pole.imag * frequency**2)


def _largest(ground: Floats, looks: int, decay: complex, of_start: complex, of_rise: complex) -> float:
    z, peak = 0j, 0.0
    for sample in range(len(ground) - 1):
        rise = (ground[sample + 1] - ground[sample]) / looks
        for look in range(looks):
            z = decay * z + (of_start * (ground[sample] + rise * look) + of_rise * rise)
            peak = max(peak, abs(z.imag))
    return peak


def spectra_of(library: list[Record] | Spectra, periods: Sequence[float], context: RunContext) -> Spectra:
    """A table's own are interpolated in logarithms, and its records that lack a period are left out."""
    if not isinstance(library, Spectra):
        rows = context.map(lambda record: [spectral_level(record, period) for period in periods], library)
        return Spectra([record.name for record in library], np.array(periods), np.array(list(rows)))
    known, columns = library.periods, []
    for period in periods:
        after = int(np.searchsorted(known, period - 1e-9))
        if after < len(known) and abs(known[after] - period) < 1e-6:
            columns.append(library.levels[:, after])
        elif 0 < after < len(known) and known[after - 1]:
            share = math.log(period / known[after - 1]) / math.log(known[after] / known[after - 1])
            columns.append(library.levels[:, after - 1] ** (1 - share) * library.levels[:, after] ** share)
        else:
            raise InputError(f"has no spectra at {period:g} s; choose other periods", "library")
    whole = np.isfinite(levels := np.column_stack(columns)).all(axis=1)
    if not whole.all():
        note(f"Left out for lack of some period: {counted(int((~whole).sum()), 'spectrum', 'spectra')}.")
    return Spectra([library.names[i] for i in np.flatnonzero(whole)], np.array(periods), levels[whole])

"""Accelerograms whose baseline was not corrected."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial import Polynomial

from mcrisk.core.errors import counted, listing
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.hazard.ground_motion.records import Record

_NEGLIGIBLE = 0.002  # of the PGA
_DOMINANT_DRIFT = 0.75  # of the range of the velocity about its drift; processed records stay far below this
_MOST_POINTS = 500


def check_baselines(records: Iterable[Record]) -> list[Reservation]:
    """Return a reservation that names the records with an offset or a drift in their baseline."""
    errors = {record.name: error for record in records if (error := _baseline_error(record))}
    if not errors:
        return []
    count = counted(len(errors), "record")
    return [
        Reservation(
            f"The baseline is off by up to {max(errors.values()):.2g} g in {count}, so that the ground velocity drifts "
            f"away from zero: {listing(errors)}. That acts as a steady lateral load, and biases the collapse capacity "
            "and the spectra. The records were used as they are. Correct their baselines, or use processed records.",
            f"The baseline of {count} is not corrected, which biases the result.",
            kind=NoticeKind.INPUT,
            key="library",
        )
    ]


def _baseline_error(record: Record) -> float:
    """Return the largest value in g of the straight baseline, or 0 if the ground motion itself could explain it.

    An offset makes the velocity grow in a line, and a drift or a tilt of the instrument roughly in a parabola. The
    velocity of a record that is merely cut short does not end at zero either, but stays within its own range.
    """
    stride = max(len(record.accelerations) // _MOST_POINTS, 1)
    velocities = np.cumsum(record.accelerations)[::stride]
    samples = stride * np.arange(len(velocities))
    parabola = Polynomial.fit(samples, velocities, 2)
    drift = parabola(samples)
    error = float(np.abs(parabola.deriv()(samples)).max())
    dominates = np.ptp(drift) > _DOMINANT_DRIFT * np.ptp(velocities - drift)
    return error if dominates and error > _NEGLIGIBLE * np.abs(record.accelerations).max() else 0.0

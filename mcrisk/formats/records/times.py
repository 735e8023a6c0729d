"""The time step of a record, from a column of times that may have been rounded."""

import numpy as np

from mcrisk.core.arrays import Bools, Floats

_LEAST_ROUNDED_STEPS = 5  # Rounding makes many steps uneven, and a lost or repeated row only one.


def fit_time_step(times: Floats) -> tuple[float, Bools]:
    """Return the time step, and for each time whether it departs from an even spacing."""
    steps, counts = np.diff(times), np.arange(len(times))
    uneven = np.r_[False, np.abs(steps - np.median(steps)) > 0.25 * np.median(steps)]
    step = float(steps.mean())
    if not uneven.any():
        drift = np.abs(times - times[0] - step * counts)
        return step, drift > step + 1e-3 * np.ptp(times)
    resolution = _printed_resolution(times)
    step, start = np.polyfit(counts, times, 1, w=1 / resolution).tolist()
    explained = (np.abs(times - start - step * counts) <= 0.5 * resolution + 0.2 * step).all()
    systematic = uneven.sum() >= _LEAST_ROUNDED_STEPS or resolution[uneven].min() > 1.5 * step
    return step, np.zeros_like(uneven) if explained and systematic else uneven


def _printed_resolution(times: Floats) -> Floats:
    """Return the unit of each time's last digit, for a fixed number of decimals or of significant digits."""

    def coarsest(units: Floats) -> Floats:
        for _ in range(12):
            if np.allclose(times / units, np.round(times / units), rtol=0, atol=1e-4):
                break
            units = units / 10
        return units

    leading_digits = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-6)))
    return np.asarray(np.maximum(coarsest(np.ones_like(times)), coarsest(leading_digits)))

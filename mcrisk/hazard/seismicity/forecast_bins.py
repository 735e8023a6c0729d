"""The magnitudes that stand for the bins of a gridded forecast, in simulation and in integration alike."""

from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.arrays import Floats, runs, sums_by
from mcrisk.hazard.magnitudes import MagnitudeBins

if TYPE_CHECKING:
    from scipy.sparse import csr_array

STEP = 0.1  # the widest range of magnitudes that two Gauss points stand for
WIDE = 0.25  # in a wider bin, the assumed b-value may matter
_MOST_POINTS = 600


def magnitude_points(bins: Floats, b_value: float, step: float) -> "tuple[Floats, csr_array]":
    """Return magnitudes, and each bin's shares of them as a sparse matrix of shape (bins, magnitudes).

    `bins` has rows of a lower and an upper magnitude. Each is cut into equal pieces no wider than `step`, and its
    events follow the Gutenberg-Richter law with this b-value. Each piece gets two Gauss points.
    """
    from scipy.sparse import csr_array

    lower, upper = bins.T
    counts = np.maximum(np.ceil((upper - lower) / step - 1e-3), 1).astype(int)
    owner, number = runs(counts)
    width = ((upper - lower) / counts)[owner]
    starts = lower[owner] + number * width
    ends = np.where(number + 1 == counts[owner], upper[owner], starts + width)
    weights = 10 ** (-b_value * number * width)
    pieces = MagnitudeBins(starts, ends, weights / sums_by(owner, weights)[owner], np.full(len(owner), b_value))
    magnitudes, shares = pieces.quadrature()
    rows, columns = np.repeat(owner, len(magnitudes) // len(owner)), np.arange(len(magnitudes))
    if len(magnitudes) > _MOST_POINTS * STEP / step:
        # Very many narrow bins share a lattice, in a way that keeps the mean magnitude of each.
        spacing = step / 10
        below, beyond = np.divmod((magnitudes - lower[0]) / spacing, 1)
        rows, columns = np.tile(rows, 2), np.r_[below, below + 1].astype(int)
        shares = np.r_[shares * (1 - beyond), shares * beyond]
        magnitudes = lower[0] + spacing * np.arange(columns.max() + 1)
    return magnitudes, csr_array((shares, (rows, columns)), shape=(len(bins), len(magnitudes)))

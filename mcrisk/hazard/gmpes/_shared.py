"""Terms that several models have in common."""

import numpy as np

from mcrisk.core.arrays import Bools, FloatOrArray


def ramp(value: FloatOrArray, start: float, end: float) -> FloatOrArray:
    """Return 0 up to `start`, 1 from `end` on, and a linear transition between them."""
    return np.clip((value - start) / (end - start), 0, 1)


def reverse(rake: FloatOrArray) -> Bools:
    """Return whether the rake is that of reverse faulting."""
    return np.abs(rake - 90) < 60


def normal(rake: FloatOrArray) -> Bools:
    """Return whether the rake is that of normal faulting."""
    return np.abs(rake + 90) < 60


def by_style(rake: FloatOrArray, *, strike_slip: float, of_normal: float, of_reverse: float) -> FloatOrArray:
    """Return the coefficient for the style of faulting that the rake gives."""
    return np.where(reverse(rake), of_reverse, np.where(normal(rake), of_normal, strike_slip))

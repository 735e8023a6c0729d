"""Rounding to the safe side, for values that a reader may copy into a design or a code."""

import math

from mcrisk.report.page import fixed, number

_NOISE = 1e-9  # relative; a value this close to a round one is taken to be that one


def round_up(value: float, digits: int = 4) -> float:
    """Round a positive value up to so many significant digits, but never more coarsely than to a whole number."""
    if not 0 < value < math.inf:
        return value
    step = _last_digit(value, digits)
    return math.ceil(value * (1 - _NOISE) / step) * step


def at_least(value: float | None, digits: int = 4) -> str:
    """Format a required value, such as a capacity or a return period, rounded up."""
    return number(None if value is None else round_up(value, digits), digits)


def at_most(value: float | None, digits: int = 4) -> str:
    """Format a permitted value, such as a probability of collapse, rounded down."""
    if value is None or not 0 < value < math.inf:
        return number(value, digits)
    step = _last_digit(value, digits)
    return number(math.floor(value * (1 + _NOISE) / step) * step, digits)


def fixed_at_least(value: float | None, decimals: int = 2) -> str:
    """Format a required value, such as a reliability index, rounded up to so many decimals."""
    if value is None or not math.isfinite(value):
        return fixed(value, decimals)
    scale = 10**decimals
    return fixed(math.ceil((value - abs(value) * _NOISE) * scale) / scale, decimals)


def _last_digit(value: float, digits: int) -> float:
    return 10.0 ** min(math.floor(math.log10(value)) + 1 - digits, 0)

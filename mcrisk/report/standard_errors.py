"""A value with its standard error, written with no more digits than that error supports."""

import math

from mcrisk.report.page import brief, number

_MOST_DIGITS = 4
_NOISE = 1e-9  # relative; an error this close to a round one is taken to be that one


def with_error(value: float | None, error: float | None) -> str:
    """Format a value of any size, such as 1.23e-5 ± 4e-7 or 0.881 ± 0.002."""
    if value is None or not math.isfinite(value):
        return "–"
    if error is None or not math.isfinite(error):
        return f"{number(value, 2)} ± ?"
    if error == 0:
        return f"{brief(value)} ± 0"
    size = max(abs(value), error)
    place = max(_place_of_error(error), _exponent(size) + 1 - _MOST_DIGITS)
    if size < 1000:  # a count of 252 must not read as 300, above a higher fractile
        place = min(place, 0)
    value, error = _round_to_place(value, error, place)
    if 0.01 <= size < 1e9:
        decimals = max(-place, 0)
        return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"
    return f"{_scientific(value, place)} ± {_scientific(error, place)}"


def share_with_error(share: float | None, error: float | None, *, as_percent: bool = False) -> str:
    """Format a share or a probability to at most three decimals, such as 0.98 ± 0.02 or 30.1% ± 0.4%."""
    if share is None or not math.isfinite(share):
        return "–"
    scale, unit, finest_place = (100, "%", -1) if as_percent else (1, "", -3)
    if error is None or not math.isfinite(error):
        return f"{scale * share:.{-finest_place - 1}f}{unit} ± ?"
    place = min(max(_place_of_error(scale * error), finest_place), 0) if error else finest_place
    value, error = _round_to_place(scale * share, scale * error, place)
    return f"{value:.{-place}f}{unit} ± {error:.{-place}f}{unit}"


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)) + _NOISE)


def _place_of_error(error: float) -> int:
    """Return the power of ten of an error that has been rounded up to one digit."""
    _, rounded = _round_to_place(0, error, _exponent(error))
    return _exponent(rounded)


def _round_to_place(value: float, error: float, place: int) -> tuple[float, float]:
    """Return the value rounded to this power of ten, and the error rounded up to it."""
    step = 10.0 ** max(place, -300)
    return round(value / step) * step, math.ceil(error / step * (1 - _NOISE)) * step


def _scientific(value: float, place: int) -> str:
    if value == 0:
        return "0"
    exponent = _exponent(value)
    return f"{value / 10.0**exponent:.{max(exponent - place, 0)}f}e{exponent}"

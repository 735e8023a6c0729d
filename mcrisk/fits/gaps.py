"""Whether a catalogue's events fill its time window as the fitted rate says they should."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats
from mcrisk.core.notices import NoticeKind, Reservation

Days = NDArray[np.datetime64]

_IMPLAUSIBLE = 1e-4  # a probability; it is small because aftershocks make real catalogues less even than Poisson's
_EMPTY_SHARE, _UNEVEN_SHARE = 0.05, 0.25  # of the expected events


def check_coverage(
    days: Days,
    window: tuple[np.datetime64, np.datetime64],
    subject: str,
    options: str,
    cumulative: Callable[[Days], Floats] = lambda days: days.astype(float),
) -> list[Reservation]:
    """Return a reservation if the counted events leave an implausible gap, or are spread very unevenly.

    `window` has the first and the last day. `cumulative` is proportional to the expected number of events before each
    day, plus any constant; by default the rate is steady. `options` names the flags that set the window.
    """
    days, count = np.sort(days), len(days)
    first, end = window[0], window[1] + 1
    at_first, at_end = cumulative(np.array([first, end]))
    # Stretch i lies before event i, and the last one follows the last event.
    ends = np.append(days, end)
    starts = np.minimum(np.append(first, days + _date_resolution(days)), ends)
    lower, upper = ((cumulative(edges) - at_first) / (at_end - at_first) for edges in (starts, ends))
    shares = (upper - lower).clip(0, 1)
    # Given their number, Poisson events are independent, and any of count + 1 stretches could have been the long one.
    empty = (count + 1) * (1 - shares) ** count < _IMPLAUSIBLE
    advice = f"Choose years in which the catalogue is complete, with {options}."
    if shares[empty].sum() > _EMPTY_SHARE:
        longest = int(shares.argmax())
        summary = f"{subject} has no counted events from {starts[longest]} to {ends[longest] - 1}"
        others = f" Other such stretches: {empty.sum() - 1}." if empty.sum() > 1 else ""
        text = (
            f"{summary}, where the fitted rate expects {count * shares[longest]:,.0f}.{others} The whole window, "
            f"{first} to {window[1]}, counts as observed, so missing years or one historical event bias the rate."
        )
        return [
            Reservation(
                f"{text} {advice}",
                f"{summary}, so the rate is in doubt: set the window with {options}.",
                kind=NoticeKind.INPUT,
                key="start",
            )
        ]
    # Kolmogorov's test finds an early part that is incomplete without being empty.
    observed = np.arange(count + 1) / count
    distances = np.maximum(upper - observed, observed - lower)
    worst = int(distances.argmax())
    if distances[worst] > max(_UNEVEN_SHARE, math.sqrt(math.log(2 / _IMPLAUSIBLE) / (2 * count))):
        too_few = upper[worst] - observed[worst] == distances[worst]
        day, expected = (ends[worst], upper[worst]) if too_few else (starts[worst], lower[worst])
        text = (
            f"{subject} has {observed[worst]:.0%} of its counted events before {day}, where the fitted rate expects "
            f"{expected:.0%}. Part of the window is incomplete, or the activity has changed. {advice}"
        )
        return [
            Reservation(
                text,
                f"{subject} does not follow the fitted rate in time: check {options}.",
                kind=NoticeKind.INPUT,
                key="start",
            )
        ]
    return []


def _date_resolution(days: Days) -> np.timedelta64:
    """Return the time that one date stands for: some catalogues give only the year or the month."""
    distinct = np.unique(days)
    for unit, length in (("Y", 366), ("M", 31)):
        if len(distinct) > 2 and np.ptp((distinct - distinct.astype(f"datetime64[{unit}]")).astype(int)) <= 1:
            return np.timedelta64(length, "D")
    return np.timedelta64(1, "D")

"""An oscillator's responses to records, in a step that has converged."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mcrisk.building.oscillator import Spring
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.notices import NoticeKind
from mcrisk.core.run_context import RunContext
from mcrisk.dynamics.kernel import LANES, peak_ductilities
from mcrisk.dynamics.response_spectra import spectral_level
from mcrisk.formats.text import note
from mcrisk.hazard.ground_motion.records import Record

T = TypeVar("T")

_FIRST_STEPS, _MOST_HALVINGS = 100, 4  # in a period
_SETTLED = 0.005  # the change in a record's result, on halving the step
_RISE, _FURTHER = 1.02, 21  # from each level to the next; so many levels make a factor of 1.5
_MOST_LEVELS = 16 * LANES


@dataclass(frozen=True)
class Collapse:
    """This is the lowest `level` of the hazard's intensity measure at which one record gives collapse, in g.

    With `resurrects`, the building survives it again at some level up to 1.5 times as high.
    """

    name: str
    level: float
    resurrects: bool


def peaks_under(spring: Spring, scales: dict[Record, list[float]], context: RunContext) -> dict[Record, Floats]:
    """In m, for each record at each of its factors; infinite for a collapse."""

    def peaks(record: Record) -> tuple[Floats, bool]:
        found, settled = _converged(
            spring, record, lambda n: peak_ductilities(spring, record, np.array(scales[record]), n)
        )
        return found * spring.yield_displacement, settled

    return dict(zip(scales, _over(list(scales), peaks, context), strict=True))


def collapses_under(spring: Spring, records: Sequence[Record], period: float, context: RunContext) -> list[Collapse]:
    """Incremental analysis (Vamvatsikos and Cornell 2002). Bisection could miss the first collapse, so levels rise."""

    def collapse(record: Record) -> tuple[Collapse, bool]:
        scales = (
            spring.yield_level
            / spectral_level(record, spring.period, spring.damping)
            * _RISE ** np.arange(_MOST_LEVELS)
        )
        above: list[bool] = []

        def lowest(substeps: int) -> Floats:
            fell: list[bool] = []
            while True not in fell[:-_FURTHER] and len(fell) < len(scales):
                fell += np.isinf(peak_ductilities(spring, record, scales[len(fell) :][:LANES], substeps)).tolist()
            if True not in fell:
                raise InputError(f"does not collapse under {record.name} at any level", "building.oscillator")
            above[:] = fell[fell.index(True) :][:_FURTHER]
            finer = scales[fell.index(True)] * np.linspace(1 / _RISE, 1, LANES + 1)[1:]
            return np.array([finer[np.isinf(peak_ductilities(spring, record, finer, substeps)).argmax()]])

        (scale,), settled = _converged(spring, record, lowest)
        return Collapse(record.name, float(scale) * spectral_level(record, period), not all(above)), settled

    return _over(records, collapse, context)


def _converged(spring: Spring, record: Record, results: Callable[[int], Floats]) -> tuple[Floats, bool]:
    """The step is halved until that changes nothing, or it is plain that it never will."""
    substeps = math.ceil(_FIRST_STEPS * record.step / spring.period - 1e-9)
    found = results(substeps)
    for halvings in range(1, _MOST_HALVINGS + 1):
        before, found = found, results(substeps * 2**halvings)
        if np.allclose(before, found, rtol=_SETTLED, atol=0):
            return found, True
    return found, False


def _over(records: Sequence[Record], work: Callable[[Record], tuple[T, bool]], context: RunContext) -> list[T]:
    results, erratic = [], 0
    for result, settled in context.map(work, records):
        results.append(result)
        erratic += not settled
        context.report(len(results) / len(records))
    if erratic:
        note(
            f"Under {erratic} of {len(records)} records the response is erratic: no time step settles it to 0.5%.",
            NoticeKind.ACCURACY,
            "building.oscillator",
        )
    return results

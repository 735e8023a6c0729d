"""Quick draws from a fixed discrete distribution, by a guide table (Chen and Asau 1974, AIIE Trans. 6, 163-166)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mcrisk.core.arrays import Floats, Ints

_SLOTS_PER_OUTCOME = 8  # so that at most one draw in eight has to search
_MAX_SLOTS = 2**20


@dataclass(frozen=True)
class GuideTable:
    """The inverse of a discrete cumulative distribution, whose total need not be 1.

    Outcome i has the interval from `cumulative[i - 1]` to `cumulative[i]`, and the first interval starts at 0. The
    whole range is divided into equal slots. `guide` holds the first outcome whose interval reaches into each slot.
    """

    cumulative: Floats
    guide: Ints
    slots_per_unit: float

    @classmethod
    def of(cls, cumulative: Floats) -> Self:
        """Return the table for these cumulative sums of the outcomes' weights."""
        slots = min(_SLOTS_PER_OUTCOME * len(cumulative), _MAX_SLOTS)
        slots_per_unit = slots / max(float(cumulative[-1]), 1e-290)
        slot_after_end = (cumulative[:-1] * slots_per_unit).astype(np.intp) + 1
        guide = np.cumsum(np.bincount(slot_after_end, minlength=slots + 2), dtype=np.int32)
        return cls(cumulative, guide, slots_per_unit)

    def find_outcomes(self, positions: Floats) -> Ints:
        """Return the first outcome whose cumulative sum exceeds each position, or else the last outcome."""
        outcome = self.guide.take((positions * self.slots_per_unit).astype(np.intp), mode="clip").astype(np.intp)
        needs_search = np.flatnonzero(self.cumulative.take(outcome) <= positions)
        outcome[needs_search] = np.searchsorted(self.cumulative[:-1], positions[needs_search], side="right")
        return outcome

"""Quick draws from a fixed discrete distribution, by a guide table (Chen and Asau 1974, AIIE Trans. 6, 163-166)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mcrisk.core.arrays import Floats, Ints

_SLOTS_PER_STEP = 8  # so that at most one draw in eight has to search
_MOST_SLOTS = 2**20


@dataclass(frozen=True)
class Ladder:
    """Steps laid end to end from 0. `guide` has, for each of some even slots, the first step that reaches into it."""

    ends: Floats
    guide: Ints
    scale: float  # slots in one unit

    @classmethod
    def of(cls, ends: Floats) -> Self:
        slots = min(_SLOTS_PER_STEP * len(ends), _MOST_SLOTS)
        scale = slots / max(float(ends[-1]), 1e-290)
        passed = np.bincount((ends[:-1] * scale).astype(np.intp) + 1, minlength=slots + 2)
        return cls(ends, np.cumsum(passed, dtype=np.int32), scale)

    def step_at(self, heights: Floats) -> Ints:
        """The first step that ends above each height, or else the last."""
        step = self.guide.take((heights * self.scale).astype(np.intp), mode="clip").astype(np.intp)
        further = np.flatnonzero(self.ends.take(step) <= heights)
        step[further] = np.searchsorted(self.ends[:-1], heights[further], side="right")
        return step

"""What passes between the steps from motion to losses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.ground_motion.site_motion import LnMotions


@dataclass(frozen=True)
class Draws:
    """What the typologies of one batch of events share."""

    ln_motions: LnMotions
    time: Floats  # of day, as a fraction: all who are present for more than this share of the time are in
    salt: np.typing.NDArray[np.uint64]
    cohort_sizes: Ints  # (events, cohorts)
    rng: np.random.Generator


class Damage(NamedTuple):
    """Groups of `buildings` of one row that fare alike in one event. State -1 stands, but may have lost objects."""

    event: Ints
    row: Ints
    buildings: Ints
    state: Ints
    p_inside: Floats  # the chance of death of each person inside

    @classmethod
    def of_all(cls, parts: list["Damage"]) -> "Damage":
        """Without the groups to which nothing happened."""
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        hurt = np.flatnonzero((whole.state >= 0) | (whole.p_inside > 0))
        return cls._make(column[hurt] for column in whole)

"""The division of a stock's result between independent samples, so that rare and crowded buildings get their own.

Each group of crowded buildings is a stratum, and the other rows form the general stratum. The samples add up without
bias, because each counts a separate part of the result:

- In the expected deaths, a sample counts only the rows of its stratum.
- In the F-N curve, a sample counts only the earthquakes of its stratum, each with the fatalities of all rows. An
  earthquake belongs to a group if the groups together have at least half of its fatalities, and that group has the
  most. Every other earthquake belongs to the general stratum.
"""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints

GENERAL = 0  # the number of the general stratum
FIRST_GROUP = 1


@dataclass(frozen=True, eq=False)
class Stratum:
    """The part of the result that the sample of this `number` counts."""

    stratum_of_row: Ints
    number: int = GENERAL

    @property
    def strata_count(self) -> int:
        return int(self.stratum_of_row.max()) + 1

    @property
    def rows(self) -> Bools:
        """Whether each row belongs to this stratum."""
        return np.asarray(self.stratum_of_row == self.number)

    def contains(self, fatalities: Floats) -> Bools:
        """Return whether each earthquake belongs to this stratum, from fatalities of the shape (strata, events)."""
        by_group = fatalities[FIRST_GROUP:]
        groups_have_half = by_group.sum(axis=0) >= fatalities[GENERAL]
        if self.number == GENERAL:
            return np.asarray(~groups_have_half)
        deadliest_group = FIRST_GROUP + by_group.argmax(axis=0)
        return np.asarray(groups_have_half & (deadliest_group == self.number))

    def max_deaths(self, max_by_row: Floats) -> float:
        """Return the most deaths that an earthquake of this stratum can have, from the most in each row."""
        in_general = max_by_row[self.stratum_of_row == GENERAL].sum()
        in_groups = max_by_row[self.stratum_of_row != GENERAL].sum()
        if self.number == GENERAL:
            return float(in_general + min(in_general, in_groups))
        # No other group has more deaths than this one, and the general rows have no more than the groups together.
        in_groups = min(in_groups, (self.strata_count - 1) * max_by_row[self.rows].sum())
        return float(in_groups + min(in_groups, in_general))

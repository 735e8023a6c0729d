"""The data that pass between the steps from ground motion to losses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.ground_motion.site_motion import LnMotions

STANDING = -1  # the state of a building that has not collapsed


@dataclass(frozen=True)
class EarthquakeBatch:
    """The random variables of some earthquakes that all typologies share."""

    ln_motions: LnMotions  # (events, site groups) for each intensity measure
    time_of_day: Floats  # τ, from 0 to 1; the occupants of a row are inside if τ is below its `presence`
    typology_seeds: NDArray[np.uint64]  # one for each event; it decides the typology of every single building
    option_counts: Ints  # (events, counted options): how many buildings of a large row have each typology
    rng: np.random.Generator


class Damage(NamedTuple):
    """A table of damage. Each entry stands for some `buildings` of one `row` that have one outcome in one `event`.

    `state` is the collapse state, or `STANDING`. A building that stands may still have lost falling objects.
    """

    event: Ints
    row: Ints
    buildings: Ints
    state: Ints
    p_death_inside: Floats  # of each person inside

    @classmethod
    def concatenate(cls, tables: list["Damage"]) -> "Damage":
        """Return the entries of all the tables."""
        return cls._make(np.concatenate(columns) for columns in zip(*tables, strict=True))

    def without_undamaged(self) -> "Damage":
        """Return the entries in which a building collapsed or a person can die."""
        damaged = np.flatnonzero((self.state != STANDING) | (self.p_death_inside > 0))
        return Damage._make(column[damaged] for column in self)

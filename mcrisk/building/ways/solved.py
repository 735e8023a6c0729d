"""A lognormal capacity whose median the hazard sets: by a target, or by a design rule."""

import math

from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.building.requirement import Requirement
from mcrisk.building.ways import Solve, Way
from mcrisk.building.ways.lognormal import LognormalKeys, check_spread, given_dispersion


class SolvedKeys(Requirement, LognormalKeys):
    """A requirement on the capacity, with the dispersion of its lognormal curve."""


def _fragility(keys: SolvedKeys, solve: Solve) -> Fragility:
    dispersion = given_dispersion(keys)
    return Lognormal(math.log(solve(keys, Lognormal(0.0, dispersion))), dispersion)


WAYS = [Way(key, SolvedKeys, _fragility, check_spread, on_hazard=True) for key in ("target_probability", "design")]

"""A capacity as the user gives it, in any of the ways."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

from mcrisk.building.fragility import Fragility, Limited
from mcrisk.building.ways import Level, Solve, Way
from mcrisk.core.arrays import log
from mcrisk.core.errors import InputError
from mcrisk.core.plugins import offered, with_keys_of

WAYS: dict[str, Way["Capacity"]] = {way.key: way for way in offered("mcrisk.building.ways", "WAYS", Way)}
_LIMITS = ("no_damage_limit", "min_level", "max_level")

if TYPE_CHECKING:  # which cannot follow `offered`
    from mcrisk.building.ways.formula import FormulaKeys
    from mcrisk.building.ways.oscillator import OscillatorKeys
    from mcrisk.building.ways.solved import SolvedKeys
    from mcrisk.building.ways.table import TableKeys

    class _Keys(SolvedKeys, TableKeys, FormulaKeys, OscillatorKeys): ...

else:
    _Keys = with_keys_of(way.keys for way in WAYS.values())


class Capacity(_Keys):
    """In g, in one of WAYS: such as a `median` with a `dispersion`, or `levels` with their `probabilities`."""

    no_damage_limit: Level | None = None
    min_level: Level | None = None
    max_level: Level | None = None

    @model_validator(mode="after")
    def _check_capacity(self) -> Self:
        if not (given := capacity_keys(self)):
            return self
        way = way_of(self)
        for key in (key for key in given if key not in way.keys.model_fields and key not in _LIMITS):
            raise InputError(f"does not apply to a capacity given by '{way.key}'; remove it", key)
        way.check(self)
        for key in self.given(*_LIMITS) if way.on_hazard else ():
            raise InputError(f"does not apply to a capacity that the hazard sets, as '{way.key}' does; remove it", key)
        if self.max_level is not None and self.max_level <= max(self.min_level or 0, self.no_damage_limit or 0):
            raise InputError("must be above min_level and no_damage_limit", "max_level")
        return self


def capacity_keys(capacity: Capacity) -> list[str]:
    return capacity.given(*Capacity.model_fields)


def way_of(capacity: Capacity) -> Way[Capacity]:
    return WAYS[capacity.one_of(*WAYS)]


def fragility_of(capacity: Capacity, solve: Solve) -> Fragility:
    curve = way_of(capacity).fragility(capacity, solve)
    if not capacity.given(*_LIMITS):
        return curve
    limits = log([capacity.no_damage_limit or 0, capacity.min_level or 0, capacity.max_level or np.inf])
    return Limited(curve, *limits.tolist())

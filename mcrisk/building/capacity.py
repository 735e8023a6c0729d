"""The ways in which a user can give a capacity."""

import math
from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mcrisk.building.fragility import Fragility, Limited, Lognormal, Tabulated
from mcrisk.core.arrays import log
from mcrisk.core.errors import InputError
from mcrisk.core.model import Model, NonNegative, Number, OpenProbability, Probability

WAYS = ("median", "mean", "target_probability", "design", "levels")
_SPREADS = ("dispersion", "cov")
_LIMITS = ("no_damage_limit", "min_level", "max_level")

Level = Annotated[Number, Field(gt=0, le=1e4)]
Dispersion = Annotated[Number, Field(ge=0, le=5)]
ReturnPeriod = Annotated[Number, Field(gt=0, le=1e12)]
Factor = Annotated[Number, Field(ge=1e-3, le=1e3)]


def dispersion_of(cov: float) -> float:
    return math.sqrt(math.log1p(cov**2))


class Design(Model):
    """The capacity's `fractile` equals `resistance_factor` times the motion with this `return_period`."""

    return_period: ReturnPeriod
    fractile: OpenProbability = 0.05
    resistance_factor: Factor = 1.0


class Capacity(Model):
    """In g: lognormal, by one of WAYS with `dispersion` or `cov`; or a table of `levels` and `probabilities`."""

    median: Level | None = None
    mean: Level | None = None
    target_probability: OpenProbability | None = None
    design: Design | None = None
    dispersion: Dispersion | None = None
    cov: Annotated[Number, Field(ge=0, le=1e3)] | None = None
    levels: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=10_000)] | None = None
    probabilities: tuple[Probability, ...] | None = None
    no_damage_limit: Level | None = None
    min_level: Level | None = None
    max_level: Level | None = None

    @model_validator(mode="after")
    def _check_capacity(self) -> Self:
        if not capacity_keys(self):
            return self
        if self.one_of(*WAYS) == "levels":
            self._check_table(self.levels or (), self.probabilities or ())
        else:
            self.one_of(*_SPREADS)
            for key in self.given("probabilities"):
                raise InputError("goes with 'levels'; remove it", key)
        if self.given("design", "target_probability"):
            for key in self.given(*_LIMITS):
                raise InputError("needs a capacity given by median, mean or levels; remove it", key)
        if self.max_level is not None and self.max_level <= max(self.min_level or 0, self.no_damage_limit or 0):
            raise InputError("must be above min_level and no_damage_limit", "max_level")
        return self

    def _check_table(self, levels: tuple[float, ...], probabilities: tuple[float, ...]) -> None:
        for key in self.given(*_SPREADS):
            raise InputError("does not apply to a table of levels and probabilities; remove it", key)
        if len(probabilities) != len(levels):
            raise InputError(f"has {len(probabilities)} values for {len(levels)} levels; match them", "probabilities")
        if (np.diff(levels) <= 0).any():
            raise InputError("must rise from each to the next", "levels")
        for level in np.array(levels[1:])[np.diff(probabilities) < 0]:
            raise InputError(f"falls at level {level:g}; a fragility must never fall", "probabilities")


def capacity_keys(capacity: Capacity) -> list[str]:
    return capacity.given(*Capacity.model_fields)


def fragility_of(capacity: Capacity, solve: Callable[[Capacity, Fragility], float]) -> Fragility:
    """`solve` finds the median where the hazard sets it; it is given the curve with a median of 1 g."""
    curve: Fragility
    if capacity.levels is not None:
        levels, probabilities, limit = capacity.levels, capacity.probabilities or (), capacity.no_damage_limit
        if limit is not None and limit < levels[0]:
            levels, probabilities = (limit, *levels), (0.0, *probabilities)
        curve = Tabulated(levels, probabilities)
    else:
        dispersion = dispersion_of(capacity.cov) if capacity.cov is not None else capacity.dispersion or 0.0
        if capacity.mean is not None:
            median = capacity.mean * math.exp(-(dispersion**2) / 2)
        else:
            median = capacity.median or solve(capacity, Lognormal(0.0, dispersion))
        curve = Lognormal(math.log(median), dispersion)
    if not capacity.given(*_LIMITS):
        return curve
    limits = log([capacity.no_damage_limit or 0, capacity.min_level or 0, capacity.max_level or np.inf])
    return Limited(curve, *limits.tolist())

"""A building as one mass on a hysteretic spring."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mcrisk.building.pushover import fitted_backbone
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.core.model import Items, Model, NonNegative, Number, Probability
from mcrisk.core.units import GRAVITY

SHORTEST, LONGEST = 0.02, 20.0  # s
_WEAKEST, _STRONGEST = 0.005, 20.0  # g; a mistake of a factor of 1000 puts any real building outside these

_SOFTENING = ("cap_ductility", "cap_ratio", "zero_ductility")
# Each rule, with the keys that it needs and those that it may have.
_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "elastic": ((), ()),
    "epp": ((), ()),
    "bilinear": (("hardening",), ()),
    "flag": (("flag_beta",), ("hardening",)),
    "rocking": (_SOFTENING, ()),
    "peak-oriented": (_SOFTENING, ("pinch_x", "pinch_y")),
}
_Rule = Literal["elastic", "epp", "bilinear", "flag", "rocking", "peak-oriented"]
_Ductility = Annotated[Number, Field(gt=1, le=1000)]


def _full_name(rule: object) -> object:
    return "peak-oriented" if rule == "peak" else rule


@dataclass(frozen=True)
class Spring:
    """Displacements and forces are over those at yield.

    The backbone runs from (1, 1) through `cap` to `end`. `knees` are any corners between those two, such as the
    start of a residual branch.
    """

    hysteresis: str
    period: float
    damping: float
    yield_level: float
    collapse: float = math.inf
    cap: tuple[float, float] = (2.0, 1.0)
    end: tuple[float, float] = (3.0, 1.0)
    hardening: float = 0.0
    flag_beta: float = 0.0
    pinch: tuple[float, float] = (1.0, 1.0)
    knees: tuple[tuple[float, float], ...] = ()

    @property
    def yield_displacement(self) -> float:
        """In m."""
        return self.yield_level * GRAVITY * (self.period / (2 * math.pi)) ** 2

    @property
    def backbone(self) -> Floats:
        """Rows of a displacement in m and an acceleration in g, up to collapse."""
        softens, slope = self.hysteresis in ("rocking", "peak-oriented"), self.hardening
        far = [self.cap, *self.knees, self.end] if softens else [(self.collapse, 1 + slope * (self.collapse - 1))]
        corners, forces = np.transpose([(0, 0), (1, 1), *far])
        ductilities = np.r_[corners[corners < self.collapse], self.collapse]
        points = np.column_stack([ductilities, np.interp(ductilities, corners, forces)])
        return np.asarray(points * [self.yield_displacement, self.yield_level])


class Oscillator(Model):
    """By its `period`, `yield_level` in g and the keys of its rule; or by a `pushover` curve in m and g."""

    period: Annotated[Number, Field(ge=SHORTEST, le=LONGEST)] | None = None
    damping: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    yield_level: Annotated[Number, Field(ge=1e-3, le=100)] | None = None
    hysteresis: Annotated[_Rule, BeforeValidator(_full_name)] = "peak-oriented"
    cap_ductility: _Ductility | None = None
    cap_ratio: Annotated[Number, Field(gt=0)] | None = None
    zero_ductility: _Ductility | None = None
    collapse_ductility: _Ductility | None = None
    hardening: Annotated[Number, Field(ge=0, lt=1)] | None = None
    flag_beta: Probability | None = None
    pinch_x: Annotated[Number, Field(gt=0, le=1)] | None = None
    pinch_y: Probability | None = None
    pushover: Annotated[Items[tuple[NonNegative, NonNegative]], Field(min_length=2, max_length=100_000)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = _KEYS[self.hysteresis]
        if self.pushover and needed != _SOFTENING:
            raise InputError("must be peak-oriented or rocking, to follow a pushover curve", "hysteresis")
        needed = () if self.pushover else ("period", "yield_level", *needed)
        for key in (key for key in needed if getattr(self, key) is None):
            raise InputError(f"is missing; {self.hysteresis} hysteresis needs {', '.join(needed)}", key)
        always = ("damping", "hysteresis", "pushover", "collapse_ductility")
        for key in self.given(*(key for key in type(self).model_fields if key not in (*needed, *optional, *always))):
            rival = "a pushover curve" if self.pushover else f"{self.hysteresis} hysteresis"
            raise InputError(f"does not apply to {rival}; remove it", key)
        spring = self.spring
        if spring.cap[1] > spring.cap[0] * (1 + 1e-9):
            raise InputError("must be at most cap_ductility, or the spring would stiffen as it yields", "cap_ratio")
        if spring.end[0] <= spring.cap[0]:
            raise InputError("must be above cap_ductility", "zero_ductility")
        credible = SHORTEST <= spring.period <= LONGEST and _WEAKEST <= spring.yield_level <= _STRONGEST
        if self.pushover and not credible:
            raise InputError(
                f"gives a period of {spring.period:.3g} s and a yield strength of {spring.yield_level:.3g} g, which "
                "no building has. Check the masses, which are in tonnes, and check its units",
                "pushover",
            )
        return self

    @property
    def spring(self) -> Spring:
        spring = Spring(
            self.hysteresis,
            self.period or 0.0,
            self.damping,
            self.yield_level or 0.0,
            collapse=self.collapse_ductility or math.inf,
            hardening=self.hardening or float(self.hysteresis == "elastic"),
            flag_beta=self.flag_beta or 0.0,
            pinch=(self.pinch_x or 1.0, 1.0 if self.pinch_y is None else self.pinch_y),
        )
        if self.pushover:
            with located(key="pushover"):
                first, cap, *knees, end = fitted_backbone(np.array(self.pushover))
            spring = replace(
                spring,
                period=2 * math.pi * math.sqrt(first[0] / first[1] / GRAVITY),
                yield_level=float(first[1]),
                cap=tuple((cap / first).tolist()),
                end=tuple((end / first).tolist()),
                knees=tuple(tuple((knee / first).tolist()) for knee in knees),
            )
        elif self.zero_ductility:
            assert self.cap_ductility is not None and self.cap_ratio is not None
            spring = replace(spring, cap=(self.cap_ductility, self.cap_ratio), end=(self.zero_ductility, 0.0))
        else:
            return spring
        return replace(spring, collapse=min(spring.collapse, spring.end[0]))

"""The sections `[rule]` and `[costs]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mcrisk.building.requirement import Factor, ReturnPeriod
from mcrisk.core.errors import InputError
from mcrisk.core.model import Flag, Frozen, Model, NonNegative, Number, OpenProbability, Positive

ConsequenceClass = Literal["CC1B", "CC2", "CC3"]


class Rule(Model):
    """A semi-probabilistic rule. Keys that are given override those of the preset. `weights` are of the classes."""

    preset: Literal["npr9998-2020", "npr9998-2015"] | None = None
    consequence_class: ConsequenceClass | None = None
    existing: Flag | None = None
    return_period: ReturnPeriod | None = None
    local_return_period: ReturnPeriod | None = None
    fractile: OpenProbability | None = None
    resistance_factor: Factor | None = None
    alpha_s: Annotated[Number, Field(ge=-1, lt=0)] | None = None
    reference_period: Positive | None = None
    weights: Annotated[dict[str, NonNegative], Frozen] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.weights is not None and not any(self.weights.values()):
            raise InputError("must give some class a weight above 0", "weights")
        if self.preset != "npr9998-2015":
            for key in self.given("consequence_class", "existing"):
                raise InputError('goes with preset = "npr9998-2015" alone', key)
        return self


class Costs(Model):
    """In any one currency. Building costs `fixed` + `per_g` · median^`exponent`, the median in g."""

    per_g: Positive
    collapse: NonNegative
    fixed: NonNegative = 0.0
    exponent: Annotated[Number, Field(gt=0, le=5)] = 1.0
    life: NonNegative = 0.0
    occupants: NonNegative = 0.0
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.03
    lifetime: Positive = 50.0

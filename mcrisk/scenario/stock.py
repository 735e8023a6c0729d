"""The section `[stock]`, and the list of buildings that it names."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, InstanceOf, PrivateAttr, model_validator

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.core.model import Model, Number, Positive, Probability
from mcrisk.core.notices import Notice
from mcrisk.hazard.site import Vs30


@dataclass(frozen=True, eq=False)
class Inventory:
    """Rows of `count` like buildings at one place. People are counted for each building; vs30 is NaN if not given.

    `occupants` are there for the share `presence` of the time, and `others` for the rest of it.
    A row has one typology or, with `probability`, several that it may be: these are its options.
    """

    ids: tuple[str, ...]
    lines: tuple[str, ...]  # where each row stands in its file
    lon: Floats
    lat: Floats
    vs30: Floats
    mound: Bools
    count: Floats
    occupants: Floats
    presence: Floats
    others: Floats
    outside: Floats  # people near the building, on average
    typologies: tuple[str, ...]
    row: Ints  # from here by option, in the order of the rows
    typology: Ints
    probability: Floats

    @cached_property
    def unnamed(self) -> "Inventory":
        """For sending to workers, who need the numbers alone."""
        return replace(self, ids=(), lines=())

    @cached_property
    def people_inside(self) -> Floats:
        """On average over the day."""
        return self.presence * self.occupants + (1 - self.presence) * self.others

    @cached_property
    def largest_crowds(self) -> Floats:
        """The most people that are ever inside one building of each row."""
        return np.maximum(self.occupants, self.others)

    @cached_property
    def most_deaths(self) -> Floats:
        """The most people that one earthquake can kill in each row."""
        return np.asarray(np.ceil(self.count) * (np.ceil(self.largest_crowds) + np.ceil(self.outside)))


class StockOptions(Model):
    """The keys of `[stock]`."""

    file: str
    fragility: str | None = None
    limit_state: str | None = None
    vs30: Vs30 | None = None
    presence: Probability | None = None
    occupancy_period: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    spatial_correlation: Literal["exponential", "none", "full"] = "exponential"
    correlation_range: Annotated[Number, Field(ge=0.1, le=1000)] | None = None
    capacity_correlation: Probability = 0.0
    between_event_share: Probability | None = None
    criterion_a: Positive = 0.01
    criterion_alpha: Positive = 2.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.correlation_range is not None and self.spatial_correlation != "exponential":
            raise InputError('goes with spatial_correlation = "exponential" alone; remove it', "correlation_range")
        if self.limit_state is not None and self.fragility is None:
            raise InputError("goes with 'fragility' alone; remove it", "limit_state")
        return self


class Stock(StockOptions):
    inventory: Annotated[InstanceOf[Inventory], Field(exclude=True, repr=False)]
    _read: tuple[str, ...] = PrivateAttr(default=())
    _notices: tuple[Notice, ...] = PrivateAttr(default=())

"""A building as the user describes it."""

from typing import Annotated, Self, TypedDict

from pydantic import Field, model_validator

from mcrisk.building.capacity import WAYS, Capacity, capacity_keys
from mcrisk.building.record_uncertainty import RecordUncertainty
from mcrisk.building.requirement import Factor
from mcrisk.core.errors import InputError
from mcrisk.core.model import Items, Name, Probability, check_unique, check_weights
from mcrisk.core.units import Imt

MAX_STATES = 20
MAX_OBJECTS = 50
_TYPOLOGY_KEYS = ("typology", "imt", "capacity_factor")


class _StateKeys(TypedDict):
    name: str
    volume_loss: float
    share: float
    p_death: float


# The collapse states of NPR 9998: name, volume loss, share of the global collapses, P(death | state).
NPR_STATES: tuple[_StateKeys, ...] = tuple(
    {"name": name, "volume_loss": volume_loss, "share": share, "p_death": p_death}
    for name, volume_loss, share, p_death in [("CS1", 0.2, 0.9, 0.1), ("CS2", 0.5, 0.09, 0.3), ("CS3", 1.0, 0.01, 0.5)]
)


class CollapseState(Capacity):
    """A state of global collapse, with its `share` of the collapses or a capacity of its own."""

    name: Name
    volume_loss: Probability
    p_death: Probability
    share: Probability | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_capacity_factor(cls, data: object) -> object:
        if isinstance(data, dict) and "capacity_factor" in data:
            raise InputError(
                "does not apply to one collapse state; give it to the building, where it multiplies the curves of all "
                "states, or change this state's own curve",
                "capacity_factor",
            )
        return data

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if (self.share is None) != bool(capacity_keys(self)):
            raise InputError("give either a share, or a median and dispersion of its own")
        return self


class FallingObject(Capacity):
    """`count` like parts that fail each on its own. Without a capacity they have the building's curve.

    `capacity_factor` multiplies their capacity. The building's own `capacity_factor` never applies to them.
    """

    name: Name
    p_death: Probability
    count: Annotated[int, Field(strict=True, ge=0, le=MAX_OBJECTS)] = 1
    capacity_factor: Factor | None = None


class Building(Capacity):
    """A capacity with `states` by shares; or `states` with curves of their own, mildest first; or a `typology`.

    `capacity_factor` multiplies the capacity of every collapse state, after any design. It leaves the falling objects
    and a typology's chimney as they are.
    `reservation` says why the capacity supports no verdict. A dynamic analysis writes it.
    `record_uncertainty` is no key of a scenario file: the reader sets it for a capacity that it fits to analyses.
    """

    states: Annotated[Items[CollapseState], Field(min_length=1, max_length=MAX_STATES)] | None = None
    falling_objects: Items[FallingObject] = ()
    correlation: Probability = 0.0
    capacity_factor: Factor | None = None
    typology: Name | None = None
    imt: Imt | None = None
    reservation: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    record_uncertainty: RecordUncertainty | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _typology_or_states(cls, data: object) -> object:
        if isinstance(data, dict) and data.get("typology") is not None:
            for key in (key for key in data if key in cls.model_fields and key not in _TYPOLOGY_KEYS and data[key]):
                raise InputError("does not go with a typology, which brings its own curves; remove it", key)
        if isinstance(data, dict) and data.get("states") is None and data.get("typology") is None:
            return {**data, "states": NPR_STATES}
        return data

    @model_validator(mode="after")
    def _check_building(self) -> Self:
        if self.typology is not None:
            return self
        states = self.states or ()
        check_unique([state.name for state in states] + [part.name for part in self.falling_objects], "")
        shares = [state.share for state in states if state.share is not None]
        if shares and len(shares) < len(states):
            raise InputError("give every state a share, or every state a curve of its own", "states")
        if shares:
            check_weights(shares, "states", "shares")
            self.one_of(*WAYS)
        else:
            for key in capacity_keys(self):
                raise InputError("does not apply when every state has a curve of its own; remove it", key)
            losses = [state.volume_loss for state in states]
            if losses != sorted(losses):
                raise InputError("list them from the mildest to the worst, by volume_loss", "states")
        if sum(part.count for part in self.falling_objects) > MAX_OBJECTS:
            raise InputError(f"the limit is {MAX_OBJECTS} in all", "falling_objects")
        return self

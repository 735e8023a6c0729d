"""The ways in which a user can give a capacity. Each module here lists its own in `WAYS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from pydantic import Field

from mcrisk.building.fragility import Fragility
from mcrisk.building.requirement import Requirement
from mcrisk.core.model import Model, Number

Level = Annotated[Number, Field(gt=0, le=1e4)]

Keys = TypeVar("Keys", bound=Model)

Solve = Callable[[Requirement, Fragility], float]
"""Returns the median that meets a requirement on the design action, from the curve at a median of 1 g."""


@dataclass(frozen=True)
class Way(Generic[Keys]):
    """A capacity is given this way if it has `key`. `keys` declares that and its companions, all as optional.

    `check` raises InputError for keys that make no curve. With `on_hazard`, the fragility needs its `Solve`.
    """

    key: str
    keys: type[Keys]
    fragility: Callable[[Keys, Solve], Fragility]
    check: Callable[[Keys], object] = lambda keys: None
    on_hazard: bool = False

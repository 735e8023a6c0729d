"""Where earthquakes come from. Each module here lists its kinds of source in `SOURCE_KINDS`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from pydantic import Field

from mcrisk.core.model import Model
from mcrisk.hazard.rupture_set import RuptureSet

MAX_SOURCES = 20_000  # of one kind

S = TypeVar("S", bound=Model)


@dataclass(frozen=True)
class SourceKind(Generic[S]):
    """A kind of source, which a scenario lists under `[[hazard.KEY]]`.

    Each item is of the class `source`, which has a `name`. The function `ruptures` returns an item's rupture sets.
    """

    key: str
    source: type[S]
    ruptures: Callable[[S], Iterable[RuptureSet]]

    @property
    def keys(self) -> type[Model]:
        """A model with the one key that this kind adds to `[hazard]`."""
        items = Annotated[tuple[self.source, ...], Field(min_length=1, max_length=MAX_SOURCES)]  # type: ignore[name-defined]
        namespace = {"__module__": __name__, "__annotations__": {self.key: items | None}, self.key: None}
        return type(self.key, (Model,), namespace)

"""The parts of hazardlib's objects that mcrisk uses. hazardlib itself declares no types."""

from collections.abc import Collection
from typing import Protocol, Self

from mcrisk.core.arrays import FloatOrArray, Floats, Ints


class HazardlibModel(Protocol):
    """A GMPE of hazardlib, which declares the inputs that it needs."""

    REQUIRES_DISTANCES: Collection[str]
    REQUIRES_RUPTURE_PARAMETERS: Collection[str]


class Context(Protocol):
    """A record array with a row for each pair of a rupture and a site, and a column for each input."""

    mag: Floats

    def __len__(self) -> int: ...

    def __getitem__(self, rows: Ints) -> Self: ...

    def __setitem__(self, column: str, values: FloatOrArray) -> None: ...

    def copy(self) -> Self:
        """Return a copy of the rows."""


class ContextMaker(HazardlibModel, Protocol):
    """The object through which hazardlib evaluates its GMPEs."""

    REQUIRES_SITES_PARAMETERS: Collection[str]

    def new_ctx(self, size: int) -> Context:
        """Return an empty context with so many rows."""

    def get_mean_stds(self, contexts: list[Context], split_by_mag: bool = True) -> Floats:
        """Return ln(median), sigma, tau and phi, in an array of shape (4, GMPEs, intensity measures, rows)."""

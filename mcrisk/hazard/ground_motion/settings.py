"""The settings of a hazard that a ground-motion model may read."""

from collections.abc import Iterator
from typing import Protocol


class JobSettings(Protocol):
    """The settings of an OpenQuake job that a ground-motion model may read."""

    @property
    def minimum_distance(self) -> float:
        """The minimum distance in km, to which shorter source-to-site distances are raised."""


class GmpeSettings(Protocol):
    """The settings of a hazard that a ground-motion model may read. `Hazard` has all of them."""

    @property
    def imt(self) -> str | None:
        """The intensity measure."""

    @property
    def truncation(self) -> float | None:
        """The truncation of the residual in standard deviations, or None if it is not truncated."""

    @property
    def component(self) -> str | None:
        """The horizontal component of the motion, for a model that offers a choice."""

    @property
    def tables(self) -> object:
        """The tables of a model that has this among its `own_keys`. Only that model knows their type."""

    @property
    def branches(self) -> object:
        """The branches at which such a model's own logic tree is held. Only that model knows their type."""

    @property
    def job(self) -> JobSettings | None:
        """The OpenQuake job that gives the hazard, if there is one."""

    def _hypocentral_depths(self) -> Iterator[float]:
        """Yield the depths in km that the hazard's own sources give their earthquakes."""

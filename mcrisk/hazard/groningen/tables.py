"""The published V7 tables, once read, and the logic tree over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import Field

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.model import Model

NAME = "GroningenV7"
PERIODS = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
OUTSIDE = -1
WHERE_TO_GET = (
    "Name the folder that holds the V7 tables. They are published with TNO's model chain: see "
    "https://github.com/TNO/SHRA-Groningen-hazard-risk-models and doi 10.5281/zenodo.10245813"
)

# The weights of the median hold up to M 3.6, and pass linearly into MEDIAN_WEIGHTS_FROM_M5.
WEIGHTS = {
    "median": (0.2, 0.3, 0.3, 0.2),
    "tau": (0.2, 0.6, 0.2),
    "phi_ss": (0.5, 0.5),
    "site": (0.2, 0.6, 0.2),
    "fragility": (0.17, 0.66, 0.17),
    "fatality": (0.25, 0.5, 0.25),
}
MEDIAN_WEIGHTS_FROM_M5 = (0.1, 0.2, 0.3, 0.4)
SITE_SCORES = np.array([-1.645, 0.0, 1.645])

_Branch = Annotated[int, Field(strict=True, ge=1)]


class Branches(Model):
    """Branch sets held at one branch, counted from 1 at the lowest. The others are averaged."""

    median: Annotated[_Branch, Field(le=4)] | None = None
    tau: Annotated[_Branch, Field(le=3)] | None = None
    phi_ss: Annotated[_Branch, Field(le=2)] | None = None
    site: Annotated[_Branch, Field(le=3)] | None = None
    fragility: Annotated[_Branch, Field(le=3)] | None = None
    fatality: Annotated[_Branch, Field(le=3)] | None = None


def weights(branches: Branches | None, branch_set: str, magnitude: Any = 0.0) -> Floats:
    """The weight of each branch, along the last axis."""
    held, fixed = getattr(branches, branch_set, None), np.array(WEIGHTS[branch_set])
    if held is not None:
        return np.asarray(np.eye(len(fixed))[held - 1])
    if branch_set != "median":
        return fixed
    along = np.clip((np.asarray(magnitude)[..., None] - 3.6) / 1.4, 0, 1)
    return np.asarray(fixed + along * (np.array(MEDIAN_WEIGHTS_FROM_M5) - fixed))


@dataclass(frozen=True, eq=False)
class GroningenTables:
    """Arrays have the ten periods along their last axis. Typologies hold their lower, middle and upper branch."""

    folder: str
    digest: str
    medians: dict[str, Floats]  # coefficient: (median branch, period)
    tau: Floats
    phi_ss: Floats
    correlation: Floats
    amplification: dict[int, dict[str, Floats]]  # site zone: coefficient: (period,)
    zonation: tuple[tuple[int, Any], ...]  # site zone, and its shape in RD coordinates
    typologies: dict[str, dict[str, Floats]]  # name: column: (branch,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GroningenTables) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"GroningenTables({self.folder!r})"

    def site_zones(self, x: Floats, y: Floats) -> Ints:
        """The site zone at each RD position, or OUTSIDE."""
        site, shape = self._index.query(shapely.points(x, y), predicate="intersects")
        zones = np.full(len(x), OUTSIDE)
        zones[site] = np.array([zone for zone, _ in self.zonation])[shape]
        return zones

    def site_problem(self, zone: int) -> str | None:
        if zone == OUTSIDE:
            return "outside the V7 site zonation of the Groningen field"
        return None if zone in self.amplification else f"in site zone {zone}, a lake, which has no V7 site response"

    @cached_property
    def _index(self) -> Any:
        return shapely.STRtree([shape for _, shape in self.zonation])

"""The published V7 tables, once read."""

from dataclasses import dataclass

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, Ints

NAME = "GroningenV7"
PERIODS = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
OUTSIDE = -1
WHERE_TO_GET = (
    "Name the folder that holds the V7 tables. They are published with TNO's model chain: see "
    "https://github.com/TNO/SHRA-Groningen-hazard-risk-models and doi 10.5281/zenodo.10245813"
)


@dataclass(frozen=True, eq=False)
class GroningenTables:
    """The published tables of the Groningen model V7.

    Arrays have the ten periods along their last axis. Typologies hold their lower, middle and upper branch.
    """

    folder: str
    digest: str
    medians: dict[str, Floats]  # coefficient: (median branch, period)
    tau: Floats
    phi_ss: Floats
    correlation: Floats
    amplification: dict[int, dict[str, Floats]]  # site zone: coefficient: (period,)
    zonation: tuple[tuple[int, shapely.Geometry], ...]  # site zone, and its shape in RD coordinates
    typologies: dict[str, dict[str, Floats]]  # name: column: (branch,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GroningenTables) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"GroningenTables({self.folder!r})"

    def site_zones(self, x: Floats, y: Floats) -> Ints:
        """Return the site zone at each RD position, or OUTSIDE."""
        # The shapes go to the query, which prepares them; the other way round takes ten times as long.
        shapes = [shape for _, shape in self.zonation]
        shape, site = shapely.STRtree(shapely.points(x, y)).query(shapes, predicate="intersects")
        zones = np.full(len(x), OUTSIDE)
        zones[site] = np.array([zone for zone, _ in self.zonation])[shape]
        return zones

    def site_problem(self, zone: int) -> str | None:
        """Return why V7 has no site response in this zone, or None if it has one."""
        if zone == OUTSIDE:
            return "outside the V7 site zonation of the Groningen field"
        return None if zone in self.amplification else f"in site zone {zone}, a lake, which has no V7 site response"

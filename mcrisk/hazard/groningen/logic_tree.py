"""The V7 logic tree (Bommer et al. 2021; Crowley and Pinho 2020)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.model import Model

SITE_SCORES = np.array([-1.645, 0.0, 1.645])  # of the site response on its three branches

_Branch = Annotated[int, Field(strict=True, ge=1)]


class Branches(Model):
    """The branch sets of V7 that are held at one branch, counted from 1 at the lowest. The others are averaged."""

    median: Annotated[_Branch, Field(le=4)] | None = None
    tau: Annotated[_Branch, Field(le=3)] | None = None
    phi_ss: Annotated[_Branch, Field(le=2)] | None = None
    site: Annotated[_Branch, Field(le=3)] | None = None
    fragility: Annotated[_Branch, Field(le=3)] | None = None
    fatality: Annotated[_Branch, Field(le=3)] | None = None


class _ByMagnitude(BranchSet[int]):
    """The weights hold for small earthquakes, and pass linearly into those for large ones."""

    small, large, weights_of_large = 3.6, 5.0, (0.1, 0.2, 0.3, 0.4)

    def weights_at(self, magnitude: FloatOrArray = 0.0) -> Floats:
        along = np.clip((np.asarray(magnitude)[..., None] - self.small) / (self.large - self.small), 0, 1)
        return np.asarray(self.weights + along * np.subtract(self.weights_of_large, self.weights))


OF_MOTION: list[BranchSet[int]] = [
    _ByMagnitude("hazard.branches.median", (1, 2, 3, 4), (0.2, 0.3, 0.3, 0.2)),
    BranchSet("hazard.branches.tau", (1, 2, 3), (0.2, 0.6, 0.2)),
    BranchSet("hazard.branches.phi_ss", (1, 2), (0.5, 0.5)),
    BranchSet("hazard.branches.site", (1, 2, 3), (0.2, 0.6, 0.2)),
]
OF_TYPOLOGIES: list[BranchSet[int]] = [
    BranchSet("hazard.branches.fragility", (1, 2, 3), (0.17, 0.66, 0.17)),
    BranchSet("hazard.branches.fatality", (1, 2, 3), (0.25, 0.5, 0.25)),
]
_BY_NAME = {each.name: each for each in (*OF_MOTION, *OF_TYPOLOGIES)}


def branch_set(branches: Branches | None, name: str) -> BranchSet[int]:
    """Return the branch set of this name, with all its weight on one branch if the scenario holds it there."""
    return _BY_NAME[name].held(getattr(branches, name, None))

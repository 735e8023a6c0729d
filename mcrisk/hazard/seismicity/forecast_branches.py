"""The rates of a forecast on each path of its logic tree, tied to the content that its file had when it was read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from mcrisk.core.arrays import Floats
from mcrisk.core.digests import digest_file
from mcrisk.core.errors import InputError
from mcrisk.core.logic_tree import OnBranch
from mcrisk.hazard.seismicity.forecast import Forecast

MAX_RATES_IN_MEMORY = 4_000_000  # they are sent to a worker with each task

_RatesOnPaths = list[OnBranch[Floats]]


@dataclass(frozen=True)
class BranchRates:
    """A function that returns the rates of one time step on each path, from `steps` in memory or else from the file."""

    path: Path
    digest: str | None
    read_step: Callable[[int], _RatesOnPaths] = field(compare=False, repr=False)
    steps: tuple[_RatesOnPaths, ...] = field(default=(), compare=False, repr=False)

    def __call__(self, step: int) -> _RatesOnPaths:
        if self.steps:
            return self.steps[step]
        if digest_file(self.path) != self.digest:
            problem = "has changed or moved since the scenario was loaded; load the scenario again"
            raise InputError(problem, file=str(self.path))
        return self.read_step(step)


def tie_to_content(forecast: Forecast, path: Path) -> Forecast:
    """Return the forecast with branches that cannot come from another version of its file than its mean does."""
    return forecast if forecast.on_branches is None else _tie(forecast, path.absolute(), digest_file(path))


@lru_cache(maxsize=1)
def _tie(forecast: Forecast, path: Path, digest: str | None) -> Forecast:
    assert forecast.on_branches is not None
    branches = BranchRates(path, digest, forecast.on_branches)
    path_count = math.prod(len(branch_set.values) for branch_set in forecast.tree)
    if forecast.rates.size * path_count <= MAX_RATES_IN_MEMORY:
        branches = replace(branches, steps=tuple(map(branches, range(len(forecast.rates)))))
    return replace(forecast, on_branches=branches)

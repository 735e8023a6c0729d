"""What the readers of forecasts share: the scenario's keys, and a forecast as its file has it."""

from collections.abc import Callable
from dataclasses import dataclass

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.core.model import Model, Name, Positive, Probability
from mcrisk.hazard.seismicity.forecast import Grid
from mcrisk.hazard.sources.source import Depth, Rake

MAX_CELLS, MAX_RATES = 200_000, 40_000_000  # the second counts cells, bins and years together


class ForecastFile(Model):
    """The keys of `hazard.forecast`."""

    file: str
    years: Positive | None = None
    depth: Depth | None = None
    rake: Rake | None = None
    region: Name | None = None
    weights: dict[str, tuple[Probability, ...]] | None = None


@dataclass(frozen=True)
class FoundForecast:
    """As the fields of `Forecast`."""

    grid: Grid
    bins: Floats
    rates: Floats
    years: range | None = None
    tree: tuple[BranchSet[object], ...] = ()
    on_branches: Callable[[int], list[OnBranch[Floats]]] | None = None


def check_size(cells: int, bins: int, years: int = 1) -> None:
    if cells > MAX_CELLS or cells * bins * years > MAX_RATES:
        raise InputError(
            f"has {cells:,} cells, {bins:,} magnitudes and {years:,} years; the limits are {MAX_CELLS:,} cells, and "
            f"{MAX_RATES:,} for the product of the three"
        )

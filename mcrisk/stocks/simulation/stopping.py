"""The stopping rule of a stock: Eq. (2.21), applied to the expected deaths."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, relative_error
from mcrisk.simulation.replicates import MIN_BLOCKS, replicate
from mcrisk.stocks.totals import COLLAPSES, DEATHS

Block = TypeVar("Block")

_ROUNDING_MARGIN = 1.001


def governing_error(totals: Mapping[str, Estimate]) -> float:
    """Return the relative standard error of the expected deaths, or of the collapses if no death was sampled."""
    return relative_error(totals[DEATHS if totals[DEATHS].estimate else COLLAPSES])


def misses_precision(error: float, precision: float) -> bool:
    """Return whether a relative standard error exceeds the requested precision by more than rounding."""
    return error > precision * _ROUNDING_MARGIN


def sample_to_precision(
    draw_block: Callable[[int], Block],
    estimate_totals: Callable[[list[Block]], Mapping[str, Estimate]],
    precision: float | None,
    max_blocks: int,
    context: RunContext,
) -> list[Block]:
    """Draw blocks until the `governing_error` is at most `precision`, or until there are `max_blocks`.

    Without a precision, exactly `max_blocks` are drawn.
    """

    def error_ratio(blocks: list[Block]) -> float:
        """Return ξ of Eq. (2.21)."""
        return 0.0 if precision is None else governing_error(estimate_totals(blocks)) / precision

    first_blocks = MIN_BLOCKS if precision else max_blocks
    return replicate(draw_block, error_ratio, max_blocks, context, first_blocks)

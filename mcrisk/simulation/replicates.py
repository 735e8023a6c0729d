"""Independent blocks of samples, added until an estimate is precise enough."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from mcrisk.core.run_context import RunContext

Row = TypeVar("Row")
LEAST_BLOCKS = 32  # enough for their spread to give a steady standard error
_OVERSHOOT = 1.3  # of the blocks that the error so far asks for
_MOST_GROWTH = 16  # in one step, since an early error is itself rough
_FIRST_ROUND = 0.2  # its share of the progress, since more rounds may follow
_BLIND_GROWTH = 4  # where no failure was seen; and there it ends


def replicate(
    block: Callable[[int], Row],
    shortfall: Callable[[list[Row]], float],
    most: int,
    context: RunContext,
    least: int = LEAST_BLOCKS,
) -> list[Row]:
    """One row for each block. `shortfall` takes the rows so far, and gives their error over the error allowed."""
    return replicate_in_groups(partial(_each, block), 1, shortfall, most, context, least)


def _each(block: Callable[[int], Row], numbers: range) -> list[Row]:
    return list(map(block, numbers))


def replicate_in_groups(
    blocks: Callable[[range], list[Row]],
    together: int,
    shortfall: Callable[[list[Row]], float],
    most: int,
    context: RunContext,
    least: int = LEAST_BLOCKS,
    alone: int = 0,
) -> list[Row]:
    """The same, where small blocks are quicker to compute so many at a time, and up to `alone` groups on one core."""
    rows: list[Row] = []
    wanted = least
    while True:
        groups = [range(i, min(i + together, wanted)) for i in range(len(rows), wanted, together)]
        for group in (context if len(groups) > alone or context.workers.scheduler else context.serial()).map(
            blocks, groups
        ):
            rows += group
            context.report(len(rows) / wanted * (_FIRST_ROUND if wanted == least else 1))
        ratio = shortfall(rows)
        # With no failure seen, stop early: the proposal was aimed at them, so there are next to none.
        if ratio <= 1 or len(rows) >= (most if ratio < math.inf else min(most, _BLIND_GROWTH * LEAST_BLOCKS)):
            return rows
        # Aim past the mark in one step; creeping up on it would stop on errors that are low by chance.
        wanted = min(
            math.ceil(len(rows) * min(_OVERSHOOT * ratio**2, _MOST_GROWTH if ratio < math.inf else _BLIND_GROWTH)), most
        )

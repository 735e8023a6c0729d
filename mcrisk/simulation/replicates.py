"""The stopping rule of Eq. (2.21): independent blocks of samples are added until an estimate is precise enough."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from mcrisk.core.run_context import RunContext

BlockResult = TypeVar("BlockResult")

MIN_BLOCKS = 32  # enough for their spread to give a steady standard error
_OVERSHOOT = 1.3  # times the number of blocks that the error so far asks for
_MAX_GROWTH = 16  # in one round, because an early standard error is itself rough
_GROWTH_WITHOUT_FAILURE = 4
# The sampling density is directed at the failures. If so many blocks hold none, there are next to none.
_MAX_BLOCKS_WITHOUT_FAILURE = _GROWTH_WITHOUT_FAILURE * MIN_BLOCKS
_FIRST_ROUND_PROGRESS = 0.2  # the first round's share of the progress bar, because more rounds may follow


def replicate(
    block: Callable[[int], BlockResult],
    error_ratio_of: Callable[[list[BlockResult]], float],
    max_blocks: int,
    context: RunContext,
    min_blocks: int = MIN_BLOCKS,
) -> list[BlockResult]:
    """Return the results of blocks 0, 1, 2, ..., of which there are from `min_blocks` to `max_blocks`.

    `error_ratio_of` takes the results so far and returns ξ of Eq. (2.21): their error over the error that is allowed.
    It returns infinity if they hold no failure.
    """
    return replicate_in_batches(
        partial(_simulate_each, block), error_ratio_of, context, max_blocks=max_blocks, min_blocks=min_blocks
    )


def _simulate_each(simulate_block: Callable[[int], BlockResult], blocks: range) -> list[BlockResult]:
    return [simulate_block(number) for number in blocks]


def replicate_in_batches(
    simulate_blocks: Callable[[range], list[BlockResult]],
    error_ratio_of: Callable[[list[BlockResult]], float],
    context: RunContext,
    *,
    max_blocks: int,
    min_blocks: int = MIN_BLOCKS,
    blocks_per_batch: int = 1,
    max_serial_batches: int = 0,
) -> list[BlockResult]:
    """Return the results of blocks as `replicate` does, for small blocks that are quicker to compute in batches.

    A round of no more than `max_serial_batches` batches stays on one core, unless the workers are a cluster.
    """
    results: list[BlockResult] = []
    wanted = min_blocks
    while True:
        starts = range(len(results), wanted, blocks_per_batch)
        batches = [range(start, min(start + blocks_per_batch, wanted)) for start in starts]
        in_parallel = len(batches) > max_serial_batches or context.workers.scheduler
        round_context = context if in_parallel else context.serial()
        progress_share = _FIRST_ROUND_PROGRESS if wanted == min_blocks else 1
        for batch_results in round_context.map(simulate_blocks, batches):
            results += batch_results
            context.report(len(results) / wanted * progress_share)

        error_ratio = error_ratio_of(results)
        has_failure = error_ratio < math.inf
        block_limit = max_blocks if has_failure else min(max_blocks, _MAX_BLOCKS_WITHOUT_FAILURE)
        if error_ratio <= 1 or len(results) >= block_limit:
            return results
        # Go beyond the required size in one step. Many small steps would stop at an error that is low by chance.
        growth = min(_OVERSHOOT * error_ratio**2, _MAX_GROWTH if has_failure else _GROWTH_WITHOUT_FAILURE)
        wanted = min(math.ceil(len(results) * growth), max_blocks)

"""The four kinds of sample of a stock, and when each of them stops.

`replicate` adds blocks by Eq. (2.21). Each function here gives it ξ, the ratio of the error to the allowed error.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, relative_error
from mcrisk.simulation.replicates import MIN_BLOCKS, replicate
from mcrisk.stocks.simulation.blocks import BlockSampler, SampleSums
from mcrisk.stocks.simulation.compound_poisson import MANY_EVENTS, compound_poisson_interval
from mcrisk.stocks.simulation.earthquakes import StockEarthquakeSampler
from mcrisk.stocks.simulation.estimators import StockSample, estimate_direct, estimate_weighted
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.simulation.stopping import sample_to_precision
from mcrisk.stocks.totals import ADDED_LOSSES, DEATHS

STREAMS_PER_STRATUM = 2  # one for its first sample, and one for its tail sample or its pilot sample

_MAX_EVENTS = 2 * 10**8
_MAX_EVENTS_WITH_FLOOR = 4 * 10**6  # a precision may be out of reach where weak earthquakes cause failures
_FIRST_CROWD_BLOCKS = 8
_OVERSHOOT_MARGIN = 1.5  # `replicate` takes more blocks than ξ asks for
_DIRECT_BATCHES_IN_BLOCK = 16  # an earthquake at its natural frequency takes little time
_TAIL_EFFORT = 4  # a tail sample may take so many times the earthquakes of the general sample,
_TAIL_BATCHES = 256  # or so many batches if that is more
_TRIPLING_RATIO = 1.5  # the ξ at which Eq. (2.21) about triples the sample


def sample_weighted(blocks: BlockSampler, precision: float, context: RunContext) -> StockSample:
    """Return an importance sample in which the expected deaths have this relative standard error.

    If no death is sampled, the precision applies to the expected collapses.
    """
    block_sums = sample_to_precision(
        blocks.draw_sums,
        lambda block_sums: estimate_weighted(blocks, block_sums).totals,
        precision,
        _max_blocks(blocks),
        context.in_processes(blocks.worth_processes),
    )
    return estimate_weighted(blocks, block_sums)


def sample_crowded_group(
    blocks: BlockSampler,
    deciding_deaths: int,
    rate_precision: float,
    allowed_deaths_error: float,
    general_events: int,
    context: RunContext,
) -> StockSample:
    """Return an importance sample for a group of crowded buildings.

    Sampling stops when the group's expected deaths have the standard error `allowed_deaths_error`, and its F-N curve
    has the relative standard error `rate_precision` at N = `deciding_deaths`. The second condition alone takes no
    more earthquakes than the general sample, which has `general_events`.
    """
    max_blocks_for_rate = max(general_events // blocks.block_size, MIN_BLOCKS)

    def error_ratio(block_sums: list[SampleSums]) -> float:
        sample = estimate_weighted(blocks, block_sums)
        deaths_ratio = (sample.totals[DEATHS].std_error or 0) / allowed_deaths_error
        (rate,) = sample.fn.estimates(np.array([deciding_deaths]))
        rate_ratio = relative_error(rate) / rate_precision
        # The error falls with the square root of the number of blocks.
        affordable_ratio = math.sqrt(max_blocks_for_rate / len(block_sums) / _OVERSHOOT_MARGIN)
        return max(min(rate_ratio, affordable_ratio), deaths_ratio)

    context = context.in_processes(blocks.worth_processes).without_progress()
    block_sums = replicate(blocks.draw_sums, error_ratio, _max_blocks(blocks), context, _FIRST_CROWD_BLOCKS)
    return estimate_weighted(blocks, block_sums)


def sample_tail(
    blocks: BlockSampler,
    target_rates: Floats,
    is_enough: Callable[[FnCurve], bool],
    general_events: int,
    context: RunContext,
) -> StockSample:
    """Return a second, independent sample that is directed at earthquakes with about these annual rates.

    It grows until its F-N curve `is_enough`. Its limit depends on the size of the general sample, `general_events`.
    """
    density = blocks.earthquakes.importance_density.directed_at_rates(target_rates)
    tail_blocks = _on_second_stream(blocks, blocks.earthquakes.with_density(density))

    def error_ratio(block_sums: list[SampleSums]) -> float:
        return 0.0 if is_enough(estimate_weighted(tail_blocks, block_sums).fn) else _TRIPLING_RATIO

    max_events = max(_TAIL_EFFORT * general_events, _TAIL_BATCHES * tail_blocks.motion_batch_size)
    context = context.in_processes(blocks.worth_processes)
    block_sums = replicate(tail_blocks.draw_sums, error_ratio, max_events // tail_blocks.block_size, context)
    return estimate_weighted(tail_blocks, block_sums)


def sample_stock_years(blocks: BlockSampler, years: int, precision: float | None, context: RunContext) -> StockSample:
    """Return a direct sample of so many years, or of fewer if these reach the precision.

    Each block is an equal span of time with a Poisson number of earthquakes.
    """
    expected_events = years * blocks.earthquakes.total_rate
    events_in_block = _DIRECT_BATCHES_IN_BLOCK * blocks.motion_batch_size
    block_count = max(MIN_BLOCKS, math.ceil(expected_events / events_in_block))
    poisson_blocks = replace(blocks, expected_events=expected_events / block_count)

    def estimate(block_sums: list[SampleSums]) -> StockSample:
        return estimate_direct(blocks, block_sums, years * len(block_sums) / block_count)

    block_sums = sample_to_precision(
        poisson_blocks.draw_sums,
        lambda block_sums: estimate(block_sums).totals,
        precision,
        block_count,
        context.in_processes(blocks.worth_processes),
    )
    return estimate(block_sums)


def with_compound_poisson_intervals(
    sample: StockSample,
    blocks: BlockSampler,
    make_weighted_sampler: Callable[[], StockEarthquakeSampler],
    context: RunContext,
) -> StockSample:
    """Return a direct sample with better intervals for the totals that rest on few earthquakes.

    A few years cannot show how large the loss in one earthquake can be. A small importance sample, the pilot, supplies
    that distribution. The estimates and their standard errors stay as they are.
    """
    # The effective number of earthquakes is 1 / (relative error)².
    rough_totals = {name for name, total in sample.totals.items() if relative_error(total) ** -2 <= MANY_EVENTS}
    if not rough_totals:
        return sample

    pilot = _on_second_stream(blocks, make_weighted_sampler())
    batches = [batch for block in context.map(pilot.draw_outcomes, range(MIN_BLOCKS)) for batch in block]
    weights = np.concatenate([batch.weights for batch in batches])
    outcomes = np.hstack([batch.outcomes for batch in batches])
    direct_estimates = [*sample.totals.values(), *sample.states.values()]
    estimates = [
        _with_compound_interval(estimate, sample.years or 1, losses, weights)
        for estimate, losses in zip(direct_estimates, outcomes, strict=True)
    ]
    corrected = StockSample.of(blocks, sample.events, sample.years, estimates, sample.fn)
    if rough_totals <= {metric.name for metric in ADDED_LOSSES}:
        # An added metric must not change the intervals of the standard totals.
        return replace(sample, totals=sample.totals | {name: corrected.totals[name] for name in rough_totals})
    return corrected


def _with_compound_interval(estimate: Estimate, years: int, losses: Floats, weights: Floats) -> Estimate:
    has_loss = losses > 0
    if not has_loss.any():
        return estimate
    interval = compound_poisson_interval(estimate.estimate * years, losses[has_loss], weights[has_loss])
    if interval is None:
        return estimate
    low, high = interval
    return replace(estimate, ci95=(low / years, high / years))


def _on_second_stream(blocks: BlockSampler, earthquakes: StockEarthquakeSampler) -> BlockSampler:
    """Return blocks of other earthquakes, with random numbers that are independent of those of the first sample."""
    return replace(
        blocks, earthquakes=earthquakes, streams=replace(blocks.streams, stream_number=blocks.streams.stream_number + 1)
    )


def _max_blocks(blocks: BlockSampler) -> int:
    return (_MAX_EVENTS_WITH_FLOOR if blocks.floor_failure else _MAX_EVENTS) // blocks.block_size

"""The estimators of a stock's totals and of its F-N curve, from the sums over the sampled earthquakes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.simulation.estimate import Estimate, estimate_from_sums, estimate_from_weighted_sums
from mcrisk.stocks.simulation.blocks import BlockSampler, SampleSums
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.simulation.time_of_day import MAX_TIME_WEIGHT
from mcrisk.stocks.totals import DEATHS, TOTALS, unit_outcomes
from mcrisk.stocks.typologies import state_names

_INTERVALS_PER_YEAR = 10**6  # so many that no interval has two earthquakes


@dataclass(frozen=True)
class StockSample:
    """The estimates from one sample. All are per year."""

    events: int
    years: int | None  # None for importance sampling
    totals: dict[str, Estimate]  # each of `TOTALS`
    states: dict[str, Estimate]  # the collapses that end in each state
    fn: FnCurve

    @classmethod
    def of(
        cls, blocks: BlockSampler, events: int, years: int | None, estimates: list[Estimate], fn: FnCurve
    ) -> "StockSample":
        """Return the sample with these estimates, which are in the order of the rows of `SampleSums`."""
        totals = dict(zip(TOTALS, estimates[: len(TOTALS)], strict=True))
        states = dict(zip(state_names(blocks.parts), estimates[len(TOTALS) :], strict=True))
        return cls(events, years, totals, states, fn)


def estimate_weighted(blocks: BlockSampler, block_sums: list[SampleSums], *, sparse: bool = False) -> StockSample:
    """Return the estimates from n independent earthquakes with the importance weights w_i.

    For the outcomes Y_i, `estimate_from_weighted_sums` computes Eqs. (4.7) and (4.8):

        Ŷ = Σ w_i Y_i / n,   SE² = (Σ (w_i Y_i)² / n − Ŷ²) / n

    The upper limit allows for a large contribution H that the sample may lack. Usually n·H is the largest w_i Y_i. If a
    total was never seen, n·H is one outcome with the largest possible weight. The same bound applies to a `sparse`
    sample, which rests on so few earthquakes that it cannot tell what weight another might have.

    The upper limit of a total allows for H / 2, and that of the F-N curve for a whole H. Where a fragility curve starts
    above zero, the contribution of one failure in a weak earthquake is also added to SE, in quadrature.
    """
    sample = SampleSums.merge(block_sums)
    n = sample.events
    max_time_weight = MAX_TIME_WEIGHT if blocks.busy_times else 1
    weight_bound = blocks.earthquakes.importance_density.mixture.largest_weight * max_time_weight  # Eq. (2.6)
    units = unit_outcomes(blocks.parts)

    fn = FnCurve(sample.fatalities.scaled(1 / n), n, weight_bound / n)
    if blocks.stratum:
        fn = replace(fn, max_deaths=blocks.stratum.max_deaths(blocks.inventory.most_deaths))

    floor_contributions = np.zeros(len(units))  # w·Y of one failure in a weak earthquake
    if blocks.floor_failure:
        # About half of the earthquakes then have their natural frequencies, which fixes this weight.
        floor_weight = 2 * blocks.earthquakes.total_rate * max_time_weight
        floor_contributions += floor_weight * units
        floor_contributions[TOTALS.index(DEATHS)] *= blocks.floor_failure.expected_deaths
        fn = replace(fn, floor_weight=floor_weight / n, floor_deaths=blocks.floor_failure.max_deaths)

    estimates = []
    for row, unit in enumerate(units.tolist()):
        largest = float(sample.maxima[row])  # n·H
        if sparse or not largest:
            largest = max(largest, weight_bound * unit)
        of_floor = float(floor_contributions[row])
        estimate = estimate_from_weighted_sums(
            float(sample.sums[row]), float(sample.squares[row]), max(largest, of_floor), n
        )
        if of_floor and estimate.std_error is not None:
            # An error that allows for such a failure also keeps the sampling going until they would have shown.
            estimate = replace(estimate, std_error=math.hypot(estimate.std_error, of_floor / n))
        estimates.append(estimate)
    return StockSample.of(blocks, n, None, estimates, fn)


def estimate_direct(blocks: BlockSampler, block_sums: list[SampleSums], years: float) -> StockSample:
    """Return the estimates from all the earthquakes of so many years, which have no weights.

    `estimate_from_sums` computes Eqs. (3.9) to (3.11). Its independent draws are short intervals of time. The outcome
    of an interval is expressed per year: it is that of its earthquake, if any, divided by the length of the interval.
    """
    sample = SampleSums.merge(block_sums)
    intervals = round(years * _INTERVALS_PER_YEAR)
    rows = np.column_stack([sample.sums, sample.squares, unit_outcomes(blocks.parts)]).tolist()
    estimates = [
        estimate_from_sums(
            total * _INTERVALS_PER_YEAR, squares * _INTERVALS_PER_YEAR**2, intervals, unit * _INTERVALS_PER_YEAR
        )
        for total, squares, unit in rows
    ]
    fn = FnCurve(sample.fatalities.scaled(1 / years), sample_size=np.inf, weight_bound=1 / years)
    return StockSample.of(blocks, sample.events, round(years), estimates, fn)

"""The plan of a stock's samples, and how their results are combined.

1. The general sample is directed at the whole stock. It gives the collapses and the losses of every row.
2. Each critical group of crowded buildings gets a sample of its own. `simulation.strata` divides the expected deaths
   and the F-N curve between the samples, and Eq. (4.14) divides the precision.
3. If the group verdict is still in doubt, a second sample of a stratum replaces the tail of its F-N curve.
4. Two results also use the integral. `group_risk` clips the F-N curve and its interval to integrated bounds. A stratum
in
   which no death was sampled gets an upper limit of at most twice its integrated deaths.

A direct simulation has the general sample alone. `mcrisk.stocks.simulation` outlines how one sample is drawn.
"""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.core.arrays import sums_by
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, add_estimates, tighten_upper_limit
from mcrisk.simulation.streams import Streams
from mcrisk.stocks.crowded_buildings import CrowdedRows
from mcrisk.stocks.group_risk import Criterion, GroupRisk
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.simulation.blocks import BlockSampler
from mcrisk.stocks.simulation.earthquakes import StockEarthquakeSampler
from mcrisk.stocks.simulation.estimators import StockSample
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.simulation.fragility_floor import find_floor_failure
from mcrisk.stocks.simulation.losses import make_loss_samplers
from mcrisk.stocks.simulation.sampler import (
    STREAMS_PER_STRATUM,
    sample_crowded_group,
    sample_stock_years,
    sample_tail,
    sample_weighted,
    with_compound_poisson_intervals,
)
from mcrisk.stocks.simulation.site_groups import SiteGroups
from mcrisk.stocks.simulation.strata import FIRST_GROUP, GENERAL, Stratum
from mcrisk.stocks.simulation.time_of_day import BusyTimes
from mcrisk.stocks.totals import DEATHS

DEFAULT_PRECISION = 0.02
_RATE_PRECISION_FACTOR = 2.5  # the precision of a crowded group's F-N curve, over that of the expected deaths
_ROUGHEST_RATE_PRECISION = 0.1  # which still leaves enough earthquakes for an interval


@dataclass(frozen=True)
class StockSamples:
    """The independent samples of a stock. Each list has one item for each stratum, the general one first."""

    block_samplers: list[BlockSampler]
    samples: list[StockSample]
    integrated_deaths: list[float]

    @property
    def general(self) -> StockSample:
        return self.samples[GENERAL]

    @property
    def site_groups(self) -> SiteGroups:
        return self.block_samplers[GENERAL].earthquakes.site_groups

    @property
    def events(self) -> int:
        return sum(sample.events for sample in self.samples)

    @property
    def totals(self) -> dict[str, Estimate]:
        """The totals of the general sample, with the expected deaths and their variances added over all samples."""
        if len(self.samples) == 1:
            return self.general.totals
        # A stratum that showed no deaths must not blur the sum with the wide upper limit of its sample.
        deaths = [
            tighten_upper_limit(sample.totals[DEATHS], Estimate(integrated, None, (0, 2 * integrated)))
            for sample, integrated in zip(self.samples, self.integrated_deaths, strict=True)
        ]
        return self.general.totals | {DEATHS: reduce(add_estimates, deaths)}

    def assess_group_risk(self, criterion: Criterion, context: RunContext) -> tuple[GroupRisk, int]:
        """Return the group risk, and the number of earthquakes in the tail samples that it needed."""
        group_risk = GroupRisk(criterion, tuple(sample.fn for sample in self.samples))
        tail_events = 0
        if self.general.years:  # a direct simulation has no tail samples
            return group_risk, tail_events
        for stratum, blocks in enumerate(self.block_samplers):
            if group_risk.needs_tail_sample(stratum):
                is_enough = partial(_resolves_doubt, group_risk, stratum)
                tail = sample_tail(
                    blocks, group_risk.choose_tail_rates(stratum), is_enough, self.general.events, context
                )
                group_risk = group_risk.with_tail(stratum, tail.fn)
                tail_events += tail.events
        return group_risk, tail_events


def _resolves_doubt(group_risk: GroupRisk, stratum: int, tail: FnCurve) -> bool:
    return not group_risk.with_tail(stratum, tail).needs_tail_sample(stratum)


def sample_stock(
    model: StockModel,
    integral: StockIntegral,
    criterion: Criterion,
    groups: list[CrowdedRows],
    plan: SamplingPlan,
    context: RunContext,
) -> StockSamples:
    """Return the general sample, and one for each of the `groups` unless the plan is a direct simulation.

    Here the integral tells only where to direct the sampling and when to stop, so it cannot bias the samples.
    """
    earthquakes = StockEarthquakeSampler.of(model, importance_sampling=plan.years is None)
    blocks = BlockSampler(earthquakes, make_loss_samplers(model, earthquakes.site_groups), Streams(plan.seed))
    if plan.years is None:
        return _sample_strata(model, integral, criterion, groups, blocks, plan.precision or DEFAULT_PRECISION, context)
    sample = sample_stock_years(blocks, plan.years, plan.precision, context)
    make_weighted_sampler = partial(StockEarthquakeSampler.of, model, importance_sampling=True)
    sample = with_compound_poisson_intervals(sample, blocks, make_weighted_sampler, context)
    return StockSamples([blocks], [sample], [integral.totals[DEATHS]])


def _sample_strata(
    model: StockModel,
    integral: StockIntegral,
    criterion: Criterion,
    groups: list[CrowdedRows],
    whole_stock: BlockSampler,
    precision: float,
    context: RunContext,
) -> StockSamples:
    """Return an importance sample of each stratum, so that the expected deaths of all have this precision."""
    inventory = model.inventory
    stratum_of_row = np.full(len(inventory.count), GENERAL)
    for number, group in enumerate(groups, FIRST_GROUP):
        stratum_of_row[group.rows] = number

    # Eq. (4.14): a stratum with a small share of the deaths may be less precise.
    stratum_deaths = sums_by(stratum_of_row, integral.expected_deaths)
    inverse_shares = np.ones(len(stratum_deaths))
    np.divide(stratum_deaths.sum(), stratum_deaths, out=inverse_shares, where=stratum_deaths > 0)
    precisions = precision * np.sqrt(inverse_shares)

    def make_blocks(number: int, earthquakes: StockEarthquakeSampler) -> BlockSampler:
        stratum = Stratum(stratum_of_row, number)
        floor_failure = find_floor_failure(
            model.parts, inventory, stratum, earthquakes.total_rate, integral.collapse_rate, integral.expected_deaths
        )
        if floor_failure:
            earthquakes = earthquakes.with_density(earthquakes.importance_density.with_weak_motions())
        return BlockSampler(
            earthquakes,
            whole_stock.loss_samplers,
            replace(whole_stock.streams, stream_number=STREAMS_PER_STRATUM * number),
            stratum=stratum if groups else None,
            busy_times=BusyTimes.of(inventory, stratum.rows),
            floor_failure=floor_failure,
        )

    earthquakes = whole_stock.earthquakes
    deaths_by_row = np.where(stratum_of_row == GENERAL, integral.expected_deaths, 0)
    deaths_by_site = sums_by(earthquakes.site_groups.group_of_row, deaths_by_row)
    density = earthquakes.importance_density.without_minor_sites(deaths_by_site)
    general_blocks = make_blocks(GENERAL, earthquakes.with_density(density))
    general = sample_weighted(general_blocks, float(precisions[GENERAL]), context)

    block_samplers = [general_blocks]
    samples = [general]
    for number, group in enumerate(groups, FIRST_GROUP):
        deaths_by_row = np.where(stratum_of_row == number, integral.expected_deaths, 0)
        blocks = make_blocks(number, earthquakes.focused_on(deaths_by_row / deaths_by_row.max(), group.part))
        ratios_to_limit = group.sum_fn_curves(criterion.deaths) / criterion.allowed_rates(criterion.deaths)
        sample = sample_crowded_group(
            blocks,
            deciding_deaths=int(criterion.deaths[np.argmax(ratios_to_limit)]),
            rate_precision=min(_RATE_PRECISION_FACTOR * precision, _ROUGHEST_RATE_PRECISION),
            allowed_deaths_error=float(precisions[number] * stratum_deaths[number]),
            general_events=general.events,
            context=context,
        )
        block_samplers.append(blocks)
        samples.append(sample)
    return StockSamples(block_samplers, samples, stratum_deaths.tolist())

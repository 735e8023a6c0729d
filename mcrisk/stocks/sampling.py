"""The samples of a stock: a general one, one for each critical group of crowded buildings, and their tails."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from mcrisk.assessment.sampling import Plan
from mcrisk.core.run_context import RunContext
from mcrisk.simulation.estimate import Estimate, added, at_most
from mcrisk.stocks.crowded_buildings import OwnCurves
from mcrisk.stocks.group_risk import Criterion, GroupRisk
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.simulation.earthquakes import StockEvents
from mcrisk.stocks.simulation.fn_curve import FnCurve
from mcrisk.stocks.simulation.fragility_floor import floor_failure
from mcrisk.stocks.simulation.losses import Losses
from mcrisk.stocks.simulation.sampler import StockSample, StockSampler
from mcrisk.stocks.simulation.strata import GENERAL, BusyTimes, Stratum
from mcrisk.stocks.totals import (
    DEATHS,
)

DEFAULT_PRECISION = 0.02
_RATE_PRECISION = 2.5  # times that of the expected deaths: the precision of a crowded group's deciding rate
_ROUGHEST_RATE = 0.1  # that precision at its worst, which still leaves enough events for an interval


@dataclass(frozen=True)
class StockSamples:
    """One sampler and its sample for each stratum, the general one first, and the strata's `integrated_deaths`."""

    samplers: list[StockSampler]
    samples: list[StockSample]
    integrated_deaths: list[float]

    @property
    def events(self) -> int:
        return sum(sample.events for sample in self.samples)

    @property
    def totals(self) -> dict[str, Estimate]:
        """The totals of the general sample, with the expected deaths of all the samples."""
        totals = dict(self.samples[GENERAL].totals)
        if len(self.samples) > 1:
            # A stratum that showed no deaths must not blur the sum with the wide bound of its sample.
            deaths = [
                at_most(sample.totals[DEATHS], Estimate(integrated, None, (0, 2 * integrated)))
                for sample, integrated in zip(self.samples, self.integrated_deaths, strict=True)
            ]
            totals[DEATHS] = reduce(added, deaths)
        return totals

    def group_risk(self, criterion: Criterion) -> tuple[GroupRisk, int]:
        """Return the group risk, and the number of further events that were aimed at the N left in doubt."""
        group, more_events = GroupRisk(criterion, tuple(sample.fn for sample in self.samples)), 0
        if self.samples[GENERAL].years:
            return group, more_events
        for stratum, sampler in enumerate(self.samplers):
            if group.leaves_doubt(stratum):
                enough = partial(_is_enough, group, stratum)
                tail = sampler.tail(self.samples[GENERAL], group.rates_in_doubt(stratum), enough)
                group, more_events = group.continued(stratum, tail.fn), more_events + tail.events
        return group, more_events


def _is_enough(group: GroupRisk, stratum: int, tail: FnCurve) -> bool:
    return not group.continued(stratum, tail).leaves_doubt(stratum)


def events_over(model: StockModel, *, tilt: bool) -> StockEvents:
    inventory = model.inventory
    people = inventory.count * (inventory.people_inside + inventory.outside)
    weights = people if people.any() else inventory.count
    return StockEvents(
        model.hazard,
        model.sites,
        weights,
        model.parts,
        model.correlations,
        tilt=tilt,
        at_other_periods=model.at_other_periods,
        people_by_option=weights[inventory.row] * inventory.probability,
    )


def losses_in(model: StockModel, events: StockEvents) -> list[Losses]:
    return [
        Losses(part, model.inventory.unnamed, events.site_groups.of_row, model.correlations.capacity)
        for part in model.parts
    ]


def sample_stock(
    model: StockModel,
    integral: StockIntegral,
    criterion: Criterion,
    groups: list[OwnCurves],
    plan: Plan,
    context: RunContext,
) -> StockSamples:
    """Sample a stock. The integral tells only where to aim and when to stop, so it cannot bias the samples."""
    inventory, events = model.inventory, events_over(model, tilt=plan.years is None)
    general = StockSampler(events, losses_in(model, events), plan.seed, context)
    if plan.years is not None:
        natural = general.natural(plan.years, plan.precision)
        natural = general.with_rare_events(natural, partial(events_over, model, tilt=True))
        return StockSamples([general], [natural], [integral.totals["deaths"]])
    group_of_row = np.full(len(inventory.count), GENERAL)
    for number, group in enumerate(groups, GENERAL + 1):
        group_of_row[group.rows] = number

    def for_stratum(number: int, aimed: StockEvents) -> StockSampler:
        stratum = Stratum(group_of_row, number)
        busy_times = BusyTimes.of(inventory, stratum.rows)
        floor = floor_failure(model.parts, inventory, stratum, float(aimed.cumulative[-1]), integral.by_row)
        aimed = aimed.with_faint_tremors() if floor else aimed
        return replace(general, events=aimed, stratum=stratum if groups else None, busy_times=busy_times, floor=floor)

    precision = plan.precision or DEFAULT_PRECISION
    general_deaths = np.where(group_of_row == GENERAL, integral.by_row["expected_deaths"], 0)
    samplers = [for_stratum(GENERAL, events.watching(general_deaths))]
    # A stratum with a small share of the deaths may be less precise, and the sum still has the precision asked for.
    deaths = np.bincount(group_of_row, integral.by_row["expected_deaths"])
    precisions = precision * np.sqrt(np.divide(deaths.sum(), deaths, np.ones(len(deaths)), where=deaths > 0))
    samples = [samplers[GENERAL].weighted(float(precisions[GENERAL]))]
    for number, group in enumerate(groups, GENERAL + 1):
        deaths_by_row = np.where(group_of_row == number, integral.by_row["expected_deaths"], 0)
        sampler = for_stratum(number, events.focused_on(deaths_by_row / deaths_by_row.max(), group.part))
        deciding = criterion.deaths[np.argmax(group.total(criterion.deaths) / criterion.limits(criterion.deaths))]
        deaths_error = float(precisions[number] * deaths[number])
        rate_precision = min(_RATE_PRECISION * precision, _ROUGHEST_RATE)
        samplers.append(sampler)
        samples.append(sampler.of_crowd(int(deciding), rate_precision, deaths_error, samples[GENERAL]))
    return StockSamples(samplers, samples, deaths.tolist())

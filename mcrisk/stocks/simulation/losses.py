"""From ground motion to the collapses, losses and deaths of one typology."""

from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.direct import capacities
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.simulation.counted_buildings import CountedBuildings
from mcrisk.stocks.simulation.damage import STANDING, Damage, EarthquakeBatch
from mcrisk.stocks.simulation.single_buildings import SingleBuildings
from mcrisk.stocks.simulation.site_groups import SiteGroups
from mcrisk.stocks.simulation.strata import GENERAL, Stratum
from mcrisk.stocks.totals import COLLAPSES, DEATHS, LOSS_METRICS
from mcrisk.stocks.typologies import TypologyPart


class TypologyLosses(NamedTuple):
    """The outcomes of one typology in each earthquake of a batch.

    Deaths appear twice. In `totals` they are the expected number given the damage, with the occupancy averaged over
    the day, which reduces the variance of Eq. (4.7). The `fatalities` are drawn, as the F-N curve of Eq. (4.9) needs.
    """

    totals: dict[str, Floats]  # (events,) for each of `TOTALS`; the deaths are those in the rows of the stratum
    state_collapses: Floats  # (states, events)
    fatalities: Floats  # (strata, events): in the rows of each stratum


class LossSampler:
    """Draws the losses in the buildings that may have one typology."""

    def __init__(self, part: TypologyPart, inventory: Inventory, site_group_of_row: Ints, correlation: float) -> None:
        self.part = part
        self.inventory = inventory
        self.typology_correlation = correlation  # ρ_T of Eq. (4.3)
        single = SingleBuildings(part, inventory, site_group_of_row, correlation)
        counted = CountedBuildings(part, inventory, site_group_of_row, correlation)
        self.damage_samplers = [sampler for sampler in (single, counted) if len(sampler.site_groups)]
        self.loss_by_state = {metric.name: metric.consequences(part.structure) for metric in LOSS_METRICS}

    @property
    def cost(self) -> int:
        """About how many numbers one earthquake takes."""
        return sum(sampler.cost for sampler in self.damage_samplers)

    def draw(self, batch: EarthquakeBatch, stratum: Stratum | None = None) -> TypologyLosses:
        """Return the outcomes in each earthquake. Without a `stratum`, all rows form one."""
        inventory = self.inventory
        events = len(batch.time_of_day)
        damage = self._draw_damage(batch)
        event, row, buildings, state, p_death_inside = damage
        p_death_outside = np.where(state == STANDING, 0, self.part.p_death_outside[state])
        fatalities = self._draw_fatalities(batch, damage, p_death_outside)
        expected_deaths = buildings * (
            inventory.people_inside[row] * p_death_inside + inventory.outside[row] * p_death_outside
        )
        collapses = buildings * ((state != STANDING) & self.part.is_main)

        def sum_by_event(values: Floats | Ints) -> Floats:
            return np.bincount(event, values, events).astype(float)

        def sum_by_stratum_and_event(values: Floats | Ints) -> Floats:
            if stratum is None:
                return sum_by_event(values)[None]
            sums = np.bincount(stratum.stratum_of_row[row] * events + event, values, stratum.strata_count * events)
            return sums.reshape(-1, events).astype(float)

        totals = {name: sum_by_event(collapses * losses[state]) for name, losses in self.loss_by_state.items()}
        totals[COLLAPSES] = sum_by_event(collapses)
        totals[DEATHS] = sum_by_stratum_and_event(expected_deaths)[stratum.number if stratum else GENERAL]
        states = range(len(self.part.structure.states))
        state_collapses = np.array([sum_by_event(collapses * (state == number)) for number in states])
        return TypologyLosses(totals, state_collapses, sum_by_stratum_and_event(fatalities))

    def _draw_damage(self, batch: EarthquakeBatch) -> Damage:
        # U_typology of Eq. (4.3) has the correlation of Eq. (1.12), as U_building has. Their sum therefore keeps it.
        ranks = batch.rng.random(len(batch.time_of_day))
        typology_terms = np.sqrt(self.typology_correlation) * capacities.draw_variates(
            self.part.structure, ranks, batch.rng
        )
        tables = [sampler.draw(batch, typology_terms) for sampler in self.damage_samplers]
        return Damage.concatenate(tables).without_undamaged()

    def _draw_fatalities(self, batch: EarthquakeBatch, damage: Damage, p_death_outside: Floats) -> Ints:
        """Return the number of deaths in each entry of the damage. It is binomial, for the people who are present."""
        inventory = self.inventory
        rng = batch.rng
        row = damage.row
        occupants_are_in = batch.time_of_day[damage.event] < inventory.presence[row]
        people_inside = np.where(occupants_are_in, inventory.occupants[row], inventory.others[row])
        fatalities = rng.binomial(_draw_whole_people(damage.buildings, people_inside, rng), damage.p_death_inside)
        if p_death_outside.any():
            people_outside = _draw_whole_people(damage.buildings, inventory.outside[row], rng)
            fatalities += rng.binomial(people_outside, p_death_outside)
        return fatalities


def make_loss_samplers(model: StockModel, site_groups: SiteGroups) -> list[LossSampler]:
    """Return a sampler for each typology part of the stock."""
    inventory = model.inventory.unnamed
    return [LossSampler(part, inventory, site_groups.group_of_row, model.correlations.capacity) for part in model.parts]


def _draw_whole_people(buildings: Ints, people_per_building: Floats, rng: np.random.Generator) -> Ints:
    """Return the people in so many buildings. A fraction of a person is the probability of one more in a building."""
    return np.asarray(buildings * people_per_building.astype(int) + rng.binomial(buildings, people_per_building % 1))

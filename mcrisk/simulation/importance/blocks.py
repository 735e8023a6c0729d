"""One block of the importance sampler: its weighted earthquakes, Eq. (2.8), and its estimates Y_b, Eq. (2.15)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcrisk.building.metrics import Deaths
from mcrisk.building.risk_metrics import METRICS
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.simulation.earthquakes.population import EarthquakePopulation
from mcrisk.simulation.importance.adaptive_density import AdaptiveDensity
from mcrisk.simulation.importance.consequences import (
    draw_capacity_variates,
    estimate_deaths_by_objects,
    estimate_last_stage_reached,
)
from mcrisk.simulation.importance.density import DENSITY_DIMENSIONS, ImportanceDensity
from mcrisk.simulation.importance.largest_motion import jackknife_correction, probability_of_being_largest
from mcrisk.simulation.streams import Streams

_POINTS_PER_BATCH = 2**14  # so many stay in the processor's cache
_POINTS_PER_BATCH_OF_MANY_SOURCES = 2**16  # each fault takes some time in every batch


class WeightedEarthquakes(NamedTuple):
    """Sampled earthquakes. Each array has a row for each of them, with one Sobol' set after another."""

    ln_motion: Floats
    rates: Floats  # the annual rate that each earthquake represents within its own set
    earthquake_uniforms: Floats  # the numbers that gave the earthquake, after the adaptive density has moved them
    capacity_uniforms: Floats  # further uniform numbers: for the building, and then for each falling object


@dataclass(frozen=True)
class EarthquakeSampler:
    """Draws weighted earthquakes, in independently scrambled Sobol' sets of `set_size` points."""

    population: EarthquakePopulation
    density: ImportanceDensity
    streams: Streams
    set_size: int
    adaptive_density: AdaptiveDensity = field(default_factory=AdaptiveDensity)

    @property
    def blocks_per_batch(self) -> int:
        """The number of blocks that are computed together, because small arrays waste time."""
        if self.population.has_many_separate_sources:
            return max(_POINTS_PER_BATCH_OF_MANY_SOURCES // self.set_size, 1)
        return max(_POINTS_PER_BATCH // self.set_size, 1)

    def draw(self, sets: range, capacity_count: int = 0) -> WeightedEarthquakes:
        """Return the earthquakes of the sets with these numbers, each with uniform numbers for so many capacities."""
        dimensions = DENSITY_DIMENSIONS + self.population.dimensions + capacity_count
        uniforms = self.streams.sobol(sets, self.set_size, dimensions)
        # Sobol' points are most even in their first dimensions. The order is therefore: the cell and the residual,
        # the building's capacity, the earthquake's other variables, and the capacities of the falling objects.
        capacity_columns = []
        if capacity_count:
            first_object_column = DENSITY_DIMENSIONS + 1 + self.population.dimensions
            capacity_columns = [DENSITY_DIMENSIONS, *range(first_object_column, dimensions)]
        earthquake_uniforms = np.delete(uniforms.T, capacity_columns, axis=0).T

        adaptive_weight: FloatOrArray = 1.0  # Eq. (2.7)
        if not self.adaptive_density.is_uniform:
            by_set = np.split(earthquake_uniforms, len(sets))
            adaptive_weight = np.concatenate([self.adaptive_density.transform_in_place(points) for points in by_set])

        cell, epsilon, weight = self.density.draw(earthquake_uniforms)
        ln_motion = self.population.draw(cell, epsilon, earthquake_uniforms[:, DENSITY_DIMENSIONS:]).ln_motion
        rates = weight * (adaptive_weight / self.set_size)  # Eq. (2.8)
        return WeightedEarthquakes(ln_motion, rates, earthquake_uniforms, uniforms.T[capacity_columns].T)


@dataclass(frozen=True)
class HazardBlocks:
    """Estimates the hazard curve λ(x) at some levels. A block is one Sobol' set."""

    sampler: EarthquakeSampler
    ln_levels: Floats

    def __call__(self, blocks: range) -> list[Floats]:
        """Return the annual rates of exceedance from each block, which are the sums of r_i · 1[X_i > x]."""
        earthquakes = self.sampler.draw(blocks)
        ln_motion = earthquakes.ln_motion.reshape(len(blocks), -1)
        rates = earthquakes.rates.reshape(len(blocks), -1)
        by_level = [(rates * (ln_motion > ln_level)).sum(axis=1) for ln_level in self.ln_levels]
        return list(np.transpose(by_level))


class BlockSample(NamedTuple):
    """The earthquakes of several blocks. The first two arrays have the shape (blocks, earthquakes in a block)."""

    ln_motion: Floats
    rates: Floats  # r_i of Eq. (2.8)
    capacity_uniforms: Floats  # shape (all earthquakes, capacities)


@dataclass(frozen=True)
class RiskBlocks:
    """Estimates the risk metrics of a building. A block is one Sobol' set, or two for the jackknife of Eq. (2.10)."""

    sampler: EarthquakeSampler
    structure: Structure
    uses_jackknife: bool

    @property
    def sets_per_block(self) -> int:
        return 2 if self.uses_jackknife else 1

    @property
    def block_size(self) -> int:
        """The number n of earthquakes in a block."""
        return self.sets_per_block * self.sampler.set_size

    def draw(self, blocks: range, capacity_count: int = 0) -> BlockSample:
        """Return the earthquakes of the blocks with these numbers."""
        sets = range(self.sets_per_block * blocks.start, self.sets_per_block * blocks.stop)
        earthquakes = self.sampler.draw(sets, capacity_count)
        return BlockSample(
            ln_motion=earthquakes.ln_motion.reshape(len(blocks), -1),
            rates=earthquakes.rates.reshape(len(blocks), -1) / self.sets_per_block,
            capacity_uniforms=earthquakes.capacity_uniforms,
        )

    def __call__(self, blocks: range) -> list[Floats]:
        """Return Y_b of Eq. (2.15) for each block: the metrics of `METRICS`, and then each state's probability."""
        structure = self.structure
        sample = self.draw(blocks, capacity_count=1 + len(structure.objects))

        # An earthquake counts with r_i in a rate, and with A_i in an annual probability.
        p_largest = probability_of_being_largest(sample.ln_motion, sample.rates)
        if self.uses_jackknife:
            p_largest += jackknife_correction(sample.ln_motion, sample.rates, p_largest)
        p_largest = p_largest.ravel()
        rates = sample.rates.ravel()

        # The consequences h_i of each earthquake.
        ln_motion = sample.ln_motion.ravel()
        variates = draw_capacity_variates(sample.capacity_uniforms, structure.correlation)
        last_stage_reached = estimate_last_stage_reached(structure, ln_motion, variates[0])
        death_while_standing, summed_over_objects = estimate_deaths_by_objects(structure, ln_motion, variates)
        deaths_by_objects = {
            Deaths.BY_ANY_CAUSE: death_while_standing,  # Eq. (1.21)
            Deaths.SUMMED_OVER_CAUSES: summed_over_objects,  # Eq. (1.22)
        }

        def sum_by_block(values: Floats) -> Floats:
            return np.asarray(values.reshape(*values.shape[:-1], len(blocks), -1).sum(axis=-1))

        def sum_by_state(earthquake_weights: Floats) -> Floats:
            """Return Σ_k s_kj Σ_i I_k · weight_i for each state j and block b, as in Eq. (1.11)."""
            by_curve = sum_by_block(last_stage_reached * earthquake_weights)
            return np.asarray(np.einsum("kj,kb->jb", structure.shares, by_curve))

        state_probabilities = sum_by_state(p_largest)
        state_rates = sum_by_state(rates)

        metric_values = []
        for metric in METRICS:
            is_rate = metric.counts_every_event(structure)
            by_state = state_rates if is_rate else state_probabilities
            value = (by_state * metric.consequences(structure)[:, None]).sum(axis=0)
            if metric.deaths in deaths_by_objects:
                value = value + sum_by_block(deaths_by_objects[metric.deaths] * (rates if is_rate else p_largest))
            metric_values.append(value)
        return list(np.array([*metric_values, *state_probabilities], dtype=float).T)

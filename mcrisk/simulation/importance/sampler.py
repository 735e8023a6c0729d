"""Importance sampling of the risk metrics and of the hazard curve: section 2 of docs/method.md.

1. Build a density of earthquakes that favours the failures, Eqs. (2.1) to (2.3): `density.py`. For some models, pilot
   samples adapt it further, Eq. (2.7): `pilots.py` and `adaptive_density.py`.
2. Draw a block of n earthquakes from scrambled Sobol' points. Each has a weight, Eqs. (2.4) to (2.6): `density.py`.
   It represents the annual rate r_i = weight / n, Eq. (2.8): `blocks.py`.
3. Compute the probability A_i that it gives the largest ground motion of the year, Eqs. (2.9) and (2.10):
   `largest_motion.py`.
4. Draw capacities that favour failure, and estimate its consequences h_i, Eqs. (2.11) to (2.14): `consequences.py`.
5. Sum A_i · h_i for an annual probability, or r_i · h_i for a rate, Eq. (2.15): `blocks.py`.
6. Take the mean and the standard error over independent blocks, Eqs. (2.16) to (2.20): `../estimate.py`. Add blocks
   until the precision is reached, Eq. (2.21): `../replicates.py`.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import METRICS, metrics_from_values, row_of, upper_limits
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.simulation.earthquakes.population import EarthquakePopulation
from mcrisk.simulation.estimate import Estimate, SampledRisk, estimate_from_blocks, relative_error, tighten_upper_limit
from mcrisk.simulation.importance.blocks import EarthquakeSampler, HazardBlocks, RiskBlocks
from mcrisk.simulation.importance.density import CellGroups, build_importance_density
from mcrisk.simulation.importance.largest_motion import RoughHazard
from mcrisk.simulation.importance.pilots import adapt_density, enlarge_blocks
from mcrisk.simulation.replicates import replicate_in_batches
from mcrisk.simulation.streams import Streams

_MAX_SAMPLES = 2**29
# The error of Sobol' points falls about as 1 / n. With n = 4 / precision, the first round of blocks usually suffices.
_BLOCK_SIZE_TIMES_PRECISION = 4
_LOG2_BLOCK_SIZES = (9, 14)  # smaller blocks waste time between them, and larger ones leave the processor's cache
_MAX_SERIAL_SAMPLES = 2**17  # for fewer samples, threads lose more time than they gain

# Both are fractions of the precision.
_ALLOWED_BIAS = 0.05  # a smaller bias from the year's largest ground motion is not corrected
_ALLOWED_CORRECTION = 0.5  # the bias that remains is a small part of the correction

_HAZARD_BLOCK_SIZE = 4096
_LN_TARGET_SPACING = 0.3  # about half a sigma; one target serves all the levels within it

_TRACE_POINTS = 12
_FIRST_TRACE_BLOCKS = 4
_RISK_ROW = row_of(INDIVIDUAL_RISK)
_COLLAPSE_ROW = row_of(COLLAPSE_PROBABILITY)


def sample_risk(
    population: EarthquakePopulation,
    structure: Structure,
    streams: Streams,
    precision: float,
    error_of: Callable[[Estimate], float] = relative_error,
    context: RunContext = SERIAL,
) -> SampledRisk:
    """Return the risk metrics of a building, estimated by importance sampling.

    Sampling stops when `error_of` the individual risk is at most `precision`. If nobody can die, the collapse
    probability takes the place of the individual risk.
    """
    blocks = _plan_risk_blocks(population, structure, streams, precision)
    sampler = blocks.sampler
    block_size = blocks.block_size
    largest_weight = sampler.density.largest_weight * sampler.adaptive_density.largest_weight
    upper_bounds = upper_limits(structure)
    controlling_row = _RISK_ROW if _can_kill(structure) else _COLLAPSE_ROW

    def estimate_row(block_results: list[Floats], row: int) -> Estimate:
        block_values = np.array([result[row] for result in block_results])
        return estimate_from_blocks(block_values, block_size, largest_weight, float(upper_bounds[row]))

    def error_ratio_of(block_results: list[Floats]) -> float:
        return error_of(estimate_row(block_results, controlling_row)) / precision

    results = replicate_in_batches(
        blocks,
        error_ratio_of,
        context,
        max_blocks=_MAX_SAMPLES // block_size,
        blocks_per_batch=sampler.blocks_per_batch,
        max_serial_batches=_MAX_SERIAL_SAMPLES // (block_size * sampler.blocks_per_batch),
    )

    estimates = [estimate_row(results, row) for row in range(len(upper_bounds))]
    metrics = estimates[: len(METRICS)]
    states = [tighten_upper_limit(state, metrics[_COLLAPSE_ROW]) for state in estimates[len(METRICS) :]]
    trace_counts = np.unique(np.geomspace(_FIRST_TRACE_BLOCKS, len(results), _TRACE_POINTS).round().astype(int))
    trace = {count * block_size: estimate_row(results[:count], _RISK_ROW) for count in trace_counts.tolist()}
    return SampledRisk(metrics_from_values(metrics + states, [state.name for state in structure.states]), trace)


def _plan_risk_blocks(
    population: EarthquakePopulation, structure: Structure, streams: Streams, precision: float
) -> RiskBlocks:
    """Return the blocks for a building: their density, their size, and whether they need the jackknife."""
    log2_size = np.ceil(np.log2(_BLOCK_SIZE_TIMES_PRECISION / precision))
    block_size = 2 ** int(np.clip(log2_size, *_LOG2_BLOCK_SIZES))
    rough_hazard = _estimate_rough_hazard(population)
    controls_bias = rough_hazard.needs_bias_control(structure.curves, block_size, _ALLOWED_BIAS * precision)

    targets = structure.curves
    set_size = block_size
    if controls_bias:
        targets = targets + rough_hazard.build_extra_targets(structure.curves)
        set_size = block_size // 2
    density = build_importance_density(_group_cells(population), population.residual, targets)
    sampler = EarthquakeSampler(population, density, streams, set_size)
    if population.has_further_variables:
        sampler = adapt_density(sampler, targets)

    blocks = RiskBlocks(sampler, structure, uses_jackknife=controls_bias)
    return enlarge_blocks(blocks, _ALLOWED_CORRECTION * precision) if controls_bias else blocks


def _can_kill(structure: Structure) -> bool:
    """Return whether a collapse or a falling object can cause a death."""
    by_collapse = bool((structure.shares @ structure.p_death).any())
    return by_collapse or any(falling_object.p_death for falling_object in structure.falling_objects)


def sample_hazard_curve(
    population: EarthquakePopulation, levels: Floats, streams: Streams, precision: float, context: RunContext
) -> list[Estimate]:
    """Return the annual rate of exceedance of each intensity measure level, in g: Eq. (1.6) by importance sampling.

    Sampling stops when every level that was exceeded has the precision, or at 100 / √precision blocks.
    """
    ln_levels = np.log(levels)
    density = build_importance_density(_group_cells(population), population.residual, _choose_level_targets(ln_levels))
    sampler = EarthquakeSampler(population, density, streams, _HAZARD_BLOCK_SIZE)

    def estimate_rates(block_results: list[Floats]) -> list[Estimate]:
        by_level = np.transpose(block_results)
        return [estimate_from_blocks(values, _HAZARD_BLOCK_SIZE, density.largest_weight) for values in by_level]

    def error_ratio_of(block_results: list[Floats]) -> float:
        errors = [relative_error(rate) for rate in estimate_rates(block_results) if rate.estimate]
        return max(errors, default=0) / precision

    results = replicate_in_batches(
        HazardBlocks(sampler, ln_levels),
        error_ratio_of,
        context,
        max_blocks=int(100 / precision**0.5),
        blocks_per_batch=sampler.blocks_per_batch,
    )
    return estimate_rates(results)


def _choose_level_targets(ln_levels: Floats) -> list[Fragility]:
    """Return step functions as target curves: at one level of each cluster of close levels, and at the highest."""
    _, first_of_cluster = np.unique(ln_levels // _LN_TARGET_SPACING, return_index=True)
    ln_targets = [*ln_levels[first_of_cluster], ln_levels.max()]
    return list(dict.fromkeys(Lognormal(float(ln_level), 0.0) for ln_level in ln_targets))


@lru_cache(maxsize=4)
def _group_cells(population: EarthquakePopulation) -> CellGroups:
    """Return the groups of cells that the importance-sampling density treats alike."""
    return CellGroups.of(population.rates, population.typical_motion)


@lru_cache(maxsize=4)
def _estimate_rough_hazard(population: EarthquakePopulation) -> RoughHazard:
    """Return the hazard curve that follows from the typical ground motions. It only guides the sampling."""
    return RoughHazard.of(_group_cells(population), population.residual)

"""Pilot samples, which adapt the density and the block size. They have their own streams, and enter no estimate."""

from dataclasses import replace

import numpy as np

from mcrisk.building.fragility import Fragility
from mcrisk.simulation.importance.blocks import EarthquakeSampler, RiskBlocks
from mcrisk.simulation.importance.density import DENSITY_DIMENSIONS
from mcrisk.simulation.importance.largest_motion import jackknife_correction, probability_of_being_largest

_PILOT_PART = 100  # added to the streams' part, to stay far from the streams of a building's separate parts
_PILOT_SET_SIZE = 2048

# Each use of the pilot's streams has its own numbers. The first two also limit the number of rounds.
_SETS_FOR_ADAPTIVE_DENSITY = range(5)
_SETS_FOR_SHIFTS = range(5, 10)
_BLOCKS_FOR_BLOCK_SIZE = range(100, 104)

_SHIFT_TOLERANCE = 0.1  # the relative change of the shifts at which they have settled
_SUFFICIENT_EFFICIENCY = 1 / 3  # the effective sample size, as a share of the points, at which adapting stops
_MAX_SET_SIZE = 2**17


def adapt_density(sampler: EarthquakeSampler, targets: list[Fragility]) -> EarthquakeSampler:
    """Return the sampler adapted to a ground-motion model that has further random variables besides the residual.

    The mixture of Eq. (2.2) knows only the residual. Pilot samples first rescale its shifts, and then fit the adaptive
    density of Eq. (2.7).
    """
    pilot = _make_pilot(sampler, _PILOT_SET_SIZE)
    pilot = _rescale_shifts(pilot, targets)
    pilot = _fit_adaptive_density(pilot, targets)
    return replace(sampler, density=pilot.density, adaptive_density=pilot.adaptive_density)


def enlarge_blocks(blocks: RiskBlocks, allowed_correction: float) -> RiskBlocks:
    """Return the blocks doubled in size until the relative jackknife correction is small enough for every curve."""
    set_size = blocks.sampler.set_size
    while set_size < _MAX_SET_SIZE:
        pilot = replace(blocks, sampler=_make_pilot(blocks.sampler, set_size))
        ln_motion, rates, _ = pilot.draw(_BLOCKS_FOR_BLOCK_SIZE)
        fragilities = np.array([curve.probability(ln_motion.ravel()) for curve in blocks.structure.curves])
        p_largest = probability_of_being_largest(ln_motion, rates)
        corrections = fragilities @ jackknife_correction(ln_motion, rates, p_largest).ravel()
        if (corrections <= allowed_correction * fragilities @ p_largest.ravel()).all():
            break
        set_size *= 2
    return replace(blocks, sampler=replace(blocks.sampler, set_size=set_size))


def _make_pilot(sampler: EarthquakeSampler, set_size: int) -> EarthquakeSampler:
    pilot_streams = replace(sampler.streams, stream_number=sampler.streams.stream_number + _PILOT_PART)
    return replace(sampler, streams=pilot_streams, set_size=set_size)


def _rescale_shifts(pilot: EarthquakeSampler, targets: list[Fragility]) -> EarthquakeSampler:
    """Return the pilot with the shifts Δ_kg scaled to the residuals at which its samples fail."""
    population = pilot.population
    density = pilot.density
    dimensions = DENSITY_DIMENSIONS + population.dimensions
    for number in _SETS_FOR_SHIFTS:
        uniforms = pilot.streams.sobol(range(number, number + 1), pilot.set_size, dimensions)
        cell, epsilon, weight = density.draw(uniforms)
        ln_motion = population.draw(cell, epsilon, uniforms[:, DENSITY_DIMENSIONS:]).ln_motion
        failure_rates = [weight * target.probability(ln_motion) for target in targets]
        previous_shifts = density.shifts
        density = density.rescale_shifts(cell, epsilon, failure_rates)
        if np.allclose(density.shifts, previous_shifts, rtol=_SHIFT_TOLERANCE):
            break
    return replace(pilot, density=density)


def _fit_adaptive_density(pilot: EarthquakeSampler, targets: list[Fragility]) -> EarthquakeSampler:
    """Return the pilot with an adaptive density that follows the failures. Every target counts equally."""
    for number in _SETS_FOR_ADAPTIVE_DENSITY:
        earthquakes = pilot.draw(range(number, number + 1))
        failure_rates = [earthquakes.rates * target.probability(earthquakes.ln_motion) for target in targets]
        contributions = np.sum([rates / (rates.sum() or 1) for rates in failure_rates], axis=0)
        refitted = pilot.adaptive_density.refit(earthquakes.earthquake_uniforms, contributions)
        pilot = replace(pilot, adaptive_density=refitted)
        # The effective sample size is (Σ c)² / Σ c², where the denominator can be 0.
        if contributions.sum() ** 2 > (contributions**2).sum() * pilot.set_size * _SUFFICIENT_EFFICIENCY:
            break
    return pilot

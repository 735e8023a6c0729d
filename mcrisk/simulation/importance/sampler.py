"""Importance sampling on scrambled Sobol' points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.building.metrics import Deaths, Metric
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRICS,
    metrics_from_values,
    row_of,
    upper_limits,
)
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FAR, Floats
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.simulation.earthquakes.population import Pool
from mcrisk.simulation.estimate import Estimate, Sampled, at_most, from_replicates, relative_error
from mcrisk.simulation.importance.adaptive_density import Warp
from mcrisk.simulation.importance.density import PROPOSAL_DIMENSIONS, Proposal, aim
from mcrisk.simulation.importance.largest_motion import bias_correction, largest_of_year
from mcrisk.simulation.replicates import replicate_in_groups
from mcrisk.simulation.streams import Streams

_MOST_SAMPLES = 2**29
_POINTS_PER_PRECISION = (
    4  # in a block; the error of Sobol' points falls about as 1 / points, so the first blocks suffice
)
_LOG2_POINTS = (9, 14)  # fewer waste time between blocks, and more leave the processor's cache
_WORTH_THREADS = 2**17  # points; for fewer, threads lose more time than they gain
_RATE_POINTS = 4096
_AT_ONCE, _AT_ONCE_ON_FAULTS = 2**14, 2**16  # points: the first stay in the processor's cache
_NEAR_LEVELS = 0.3  # in ln(level): about half a sigma, within which one aim serves all
_PILOT_POINTS = 2048
_PILOT_ROUNDS = 5
_PILOT_PART = 100  # far from the streams of a building's parts
_PILOT_EFFICIENCY = 1 / 3  # the share of effective points at which a pilot is good enough
_ALLOWED_BIAS = 0.05  # of the precision: a smaller bias of the year's largest motion is not corrected
_ALLOWED_CORRECTION = 0.5  # of the precision; the bias that remains is a small part of the correction
_MOST_POINTS = 2**17  # in a block that has been enlarged
_PILOT_BLOCKS = range(100, 104)
_RISK = row_of(INDIVIDUAL_RISK)


def sample_risk(
    pool: Pool,
    structure: Structure,
    streams: Streams,
    precision: float,
    error_of: Callable[[Estimate], float] = relative_error,
    context: RunContext = SERIAL,
) -> Sampled:
    """Sampling stops when `error_of` the individual risk is `precision`."""
    points = 2 ** int(np.clip(np.ceil(np.log2(_POINTS_PER_PRECISION / precision)), *_LOG2_POINTS))
    block = _aimed_block(pool, structure, streams, points, precision)
    points = block.size
    largest_weight = block.proposal.largest_weight * block.warp.largest_weight
    # Where nobody can die, the collapse probability has to set the precision.
    deadly = (structure.shares @ structure.p_death).any() or any(
        falling.p_death for falling in structure.falling_objects
    )
    ceilings = upper_limits(structure)

    def estimate(rows: list[Floats], column: int) -> Estimate:
        values = np.array([row[column] for row in rows])
        return from_replicates(values, points, largest_weight, float(ceilings[column]))

    rows = replicate_in_groups(
        block,
        block.together,
        lambda rows: error_of(estimate(rows, _RISK if deadly else row_of(COLLAPSE_PROBABILITY))) / precision,
        _MOST_SAMPLES // points,
        context,
        alone=_WORTH_THREADS // (points * block.together),
    )
    values = [estimate(rows, column) for column in range(len(ceilings))]
    values[len(METRICS) :] = [at_most(state, values[row_of(COLLAPSE_PROBABILITY)]) for state in values[len(METRICS) :]]
    counts = np.unique(np.geomspace(4, len(rows), 12).round().astype(int)).tolist()
    trace = {count * points: estimate(rows[:count], _RISK) for count in counts}
    return Sampled(metrics_from_values(values, [state.name for state in structure.states]), trace)


def _aimed_block(pool: Pool, structure: Structure, streams: Streams, points: int, precision: float) -> "_RiskBlock":
    is_frequent = pool.rough_hazard.is_frequent(structure.curves, points, _ALLOWED_BIAS * precision)
    targets = structure.curves + (pool.rough_hazard.targets(structure.curves) if is_frequent else [])
    proposal = aim(pool.kinds, pool.residual, targets)
    points_per_set = points // 2 if is_frequent else points
    block = _RiskBlock(pool, proposal, streams, points_per_set, Warp(), structure, targets, is_frequent)
    block = block.tuned() if pool.has_further_variables else block
    return block.enlarged(_ALLOWED_CORRECTION * precision) if is_frequent else block


def sample_rates(pool: Pool, levels: Floats, streams: Streams, precision: float, context: RunContext) -> list[Estimate]:
    """Rates of exceedance. Sampling stops when every level that was reached has the precision."""
    points, ln_levels = _RATE_POINTS, np.log(levels)
    targets: list[Fragility] = [
        Lognormal(float(x), 0.0) for x in ln_levels[np.unique(ln_levels // _NEAR_LEVELS, True)[1]]
    ]
    proposal = aim(pool.kinds, pool.residual, list(dict.fromkeys([*targets, Lognormal(ln_levels.max(), 0)])))

    def estimates(rows: list[Floats]) -> list[Estimate]:
        return [from_replicates(column, points, proposal.largest_weight) for column in np.transpose(rows)]

    def shortfall(rows: list[Floats]) -> float:
        return max((relative_error(rate) for rate in estimates(rows) if rate.estimate), default=0) / precision

    block = _RateBlock(pool, proposal, streams, points, Warp(), ln_levels)
    return estimates(replicate_in_groups(block, block.together, shortfall, int(100 / precision**0.5), context))


@dataclass(frozen=True)
class _Block:
    pool: Pool
    proposal: Proposal
    streams: Streams
    points: int
    warp: Warp

    @property
    def together(self) -> int:
        return max((_AT_ONCE_ON_FAULTS if self.pool.has_many_faults else _AT_ONCE) // self.points, 1)

    def events(self, blocks: range, spare: int) -> tuple[Floats, Floats, Floats, Floats]:
        """ln(motion), the rate that each event stands for, the event's uniform numbers, and `spare` further ones."""
        dimensions = PROPOSAL_DIMENSIONS + spare + self.pool.dimensions
        uniforms = self.streams.sobol(blocks, self.points, dimensions)
        # Sobol' points are at their best in the first dimensions, so the building's capacity gets the next.
        others = (
            [PROPOSAL_DIMENSIONS, *range(PROPOSAL_DIMENSIONS + 1 + self.pool.dimensions, uniforms.shape[1])]
            if spare
            else []
        )
        own = np.delete(uniforms.T, others, axis=0).T
        stretch = np.concatenate(list(map(self.warp.apply, np.split(own, len(blocks))))) if self.warp.chances else 1.0
        cell, epsilon, weights = self.proposal.draw(own)
        ln_motion = self.pool.draw(cell, epsilon, own[:, PROPOSAL_DIMENSIONS:]).ln_motion
        return ln_motion, weights * (stretch / self.points), own, uniforms.T[others].T


@dataclass(frozen=True)
class _RateBlock(_Block):
    ln_levels: Floats

    def __call__(self, blocks: range) -> list[Floats]:
        ln_motion, rates = (part.reshape(len(blocks), -1) for part in self.events(blocks, 0)[:2])
        return list(np.transpose([(rates * (ln_motion > level)).sum(axis=1) for level in self.ln_levels]))


@dataclass(frozen=True)
class _RiskBlock(_Block):
    """A `paired` block holds two independent sets of points, from which it removes its bias."""

    structure: Structure
    targets: list[Fragility]
    paired: bool

    @property
    def size(self) -> int:
        return 2 * self.points if self.paired else self.points

    def __call__(self, blocks: range) -> list[Floats]:
        structure = self.structure
        ln_motion, rates, uniforms = self._weighted_events(blocks, 1 + len(structure.objects))
        annual = largest_of_year(ln_motion, rates)
        if self.paired:
            annual += bias_correction(ln_motion, rates, annual)
        ln_motion, rates, annual = ln_motion.ravel(), rates.ravel(), annual.ravel()
        scores = correlated(ndtri(uniforms.T), structure.correlation)
        stages = _stages(structure, ln_motion, scores[0])
        first_to_kill, any_to_kill = _objects(structure, ln_motion, scores)

        def summed(values: Floats) -> Floats:
            return np.asarray(values.reshape(*values.shape[:-1], len(blocks), -1).sum(axis=-1))

        def of_states(weights: Floats) -> Floats:
            return np.asarray(np.einsum("gs,gb->sb", structure.shares, summed(stages * weights)))

        by_objects = {Deaths.BY_ANY_CAUSE: first_to_kill, Deaths.SUMMED_OVER_CAUSES: any_to_kill}
        state_probabilities, state_rates = of_states(annual), of_states(rates)

        def estimate(metric: Metric) -> Floats:
            every_event = metric.counts_every_event(structure)
            by_state = state_rates if every_event else state_probabilities
            value = (by_state * metric.consequences(structure)[:, None]).sum(axis=0)
            if metric.deaths in by_objects:
                value = value + summed(by_objects[metric.deaths] * (rates if every_event else annual))
            return np.asarray(value)

        return list(np.array([*map(estimate, METRICS), *state_probabilities], dtype=float).T)

    def _weighted_events(self, blocks: range, spare: int) -> tuple[Floats, Floats, Floats]:
        """Return ln(motion) and the rate of each event, with a row for each block, and `spare` uniform numbers."""
        sets = self.size // self.points
        ln_motion, rates, _, uniforms = self.events(range(sets * blocks.start, sets * blocks.stop), spare)
        return ln_motion.reshape(len(blocks), -1), rates.reshape(len(blocks), -1) / sets, uniforms

    def enlarged(self, allowed: float) -> "_RiskBlock":
        """Return this block with enough points for its relative bias correction to be at most `allowed`."""
        pilot = replace(self, streams=replace(self.streams, part=self.streams.part + _PILOT_PART))
        while pilot.points < _MOST_POINTS:
            ln_motion, rates, _ = pilot._weighted_events(_PILOT_BLOCKS, 0)
            failures = np.array([curve.probability(ln_motion.ravel()) for curve in self.structure.curves])
            annual = largest_of_year(ln_motion, rates)
            corrections = failures @ bias_correction(ln_motion, rates, annual).ravel()
            if (corrections <= allowed * failures @ annual.ravel()).all():
                break
            pilot = replace(pilot, points=2 * pilot.points)
        return replace(self, points=pilot.points)

    def tuned(self) -> "_RiskBlock":
        """The proposal knows only the main residual, so a model with further variables is aimed by pilot samples.

        They first move the residual's shift, and then stretch the other variables.
        They have streams of their own, and are no part of the estimate.
        """
        pilot = replace(self, streams=replace(self.streams, part=self.streams.part + _PILOT_PART), points=_PILOT_POINTS)
        for number in range(_PILOT_ROUNDS, 2 * _PILOT_ROUNDS):
            uniforms = pilot.streams.sobol(
                range(number, number + 1), pilot.points, PROPOSAL_DIMENSIONS + self.pool.dimensions
            )
            cell, epsilon, rates = pilot.proposal.draw(uniforms)
            ln_motion = self.pool.draw(cell, epsilon, uniforms[:, PROPOSAL_DIMENSIONS:]).ln_motion
            failures = [rates * curve.probability(ln_motion) for curve in self.targets]
            before, pilot = pilot.proposal, replace(pilot, proposal=pilot.proposal.recentred(cell, epsilon, failures))
            if np.allclose(pilot.proposal.shifts, before.shifts, rtol=0.1):
                break
        for number in range(_PILOT_ROUNDS):
            ln_motion, rates, uniforms, _ = pilot.events(range(number, number + 1), 0)
            failures = [rates * curve.probability(ln_motion) for curve in self.targets]
            contributions = np.sum([part / (part.sum() or 1) for part in failures], axis=0)
            pilot = replace(pilot, warp=pilot.warp.refitted(uniforms, contributions))
            if contributions.sum() ** 2 > (contributions**2).sum() * pilot.points * _PILOT_EFFICIENCY:
                break
        return replace(self, proposal=pilot.proposal, warp=pilot.warp)


def correlated(scores: Floats, correlation: float) -> Floats:
    """Independent normal rows made equicorrelated, by Cholesky's factor. The first row stays as it is."""
    if correlation == 0:
        return scores
    rho = min(correlation, 1 - 1e-12)
    return np.asarray(np.einsum("ij,jn->in", np.linalg.cholesky(rho + (1 - rho) * np.eye(len(scores))), scores))


def _tilt(curve: Fragility, ln_motion: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """A shift of the capacity's score that makes half the draws fail, and the weight that undoes it."""
    shift = np.clip(curve.score(ln_motion), -FAR / 2, 0)
    return shift, np.exp(-shift * (scores + shift / 2))


def _stages(structure: Structure, ln_motion: Floats, scores: Floats) -> Floats:
    """Weighted indicators that each stage is the last one passed."""
    rows = []
    for i, curve in enumerate(structure.thresholds):
        shift, weight = _tilt(curve, ln_motion, scores)
        ends_here = ln_motion >= curve.ln_capacity(scores + shift)
        for worse in structure.thresholds[i + 1 : i + 2]:
            ends_here &= ln_motion < worse.ln_capacity(scores + shift)
        rows.append(weight * ends_here)
    return np.array(rows)


def _objects(structure: Structure, ln_motion: Floats, scores: Floats) -> tuple[Any, Any]:
    """The chance that an object kills while the building stands, and the sum of all the objects' chances."""
    first_to_kill = any_to_kill = np.zeros_like(ln_motion)
    for j, (falling, curve) in enumerate(structure.objects):
        shift, weight = _tilt(curve, ln_motion, scores[j + 1])
        kills = weight * falling.p_death * (ln_motion >= curve.ln_capacity(scores[j + 1] + shift))
        others = scores[: j + 1] + structure.correlation * shift
        alive = 1.0 * (ln_motion < structure.collapse.ln_capacity(others[0]))
        for (earlier, earlier_curve), score in zip(structure.objects, others[1:], strict=False):
            alive *= 1 - earlier.p_death * (ln_motion >= earlier_curve.ln_capacity(score))
        first_to_kill, any_to_kill = first_to_kill + kills * alive, any_to_kill + kills
    return first_to_kill, any_to_kill

"""Year after year at natural frequencies, with no weights."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcrisk.building.metrics import Deaths, Metric
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRICS,
    metrics_from_values,
    row_of,
)
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.simulation.direct import capacities
from mcrisk.simulation.direct.thinning import HALF, Thinning, open_uniforms
from mcrisk.simulation.earthquakes.population import Events, Pool
from mcrisk.simulation.estimate import Estimate, Sampled, from_sums, relative_error
from mcrisk.simulation.streams import Streams

_MOST_YEARS_IN_BLOCK = 2**24
_EVENTS_IN_BLOCK = 60_000  # with this, memory does not depend on the years or on how weak the building is
_WORTH_COMPILING = 10**7  # years; NumPy screens fewer before Numba has loaded
_LEAST_DEATHS = 100  # before their standard error is trusted to stop the run
_TRACE_STEP = 1.3  # the ratio of years between two points of the trace
_FRACTILES_PER_EVENT = 8  # so many capacities take about the memory of one event
_RISK = row_of(INDIVIDUAL_RISK)

Columns = dict[str, Any]


def sample_years(
    pool: Pool,
    structure: Structure,
    streams: Streams,
    years: int,
    precision: float | None = None,
    context: RunContext = SERIAL,
    on_collapses: Callable[[Columns], None] | None = None,
    *,
    thin: bool = True,
) -> Sampled:
    """Simulate `years`, or fewer if the individual risk has the `precision` by then."""
    thinning = Thinning.of(pool, structure, thin=thin)
    block = _Block.of(thinning, structure, streams, years, on_collapses is not None)
    # The most that a first failure could add to each metric, and to each state.
    units = [float(metric.consequences(structure).max()) if metric.loss else 1.0 for metric in METRICS]
    units += [1.0] * len(structure.states)
    sums, squares, done, share = np.zeros(len(units)), np.zeros(len(units)), 0, 0.0
    trace: dict[int, Estimate] = {}
    if block.compiled:
        from mcrisk.simulation.direct import kernel

        kernel.screen_years()  # once, before the threads start
    for number, ((block_sums, block_squares), collapses) in enumerate(
        context.map(block, range(math.ceil(years / block.size)))
    ):
        sums, squares, done = sums + block_sums, squares + block_squares, min((number + 1) * block.size, years)
        if on_collapses:
            on_collapses(collapses)
        risk = from_sums(float(sums[_RISK]), float(squares[_RISK]), done)
        if done > _TRACE_STEP * max(trace, default=0):
            trace[done] = risk
        if precision and sums[_RISK] >= _LEAST_DEATHS:
            share = (precision / max(relative_error(risk), 1e-30)) ** 2
        context.report(min(max(share, done / years), 1))
        if share >= 1:
            break
    values = [
        from_sums(total, square, done, unit)
        for total, square, unit in zip(sums.tolist(), squares.tolist(), units, strict=True)
    ]
    return Sampled(
        metrics_from_values(values, [state.name for state in structure.states]), trace | {done: values[_RISK]}
    )


@dataclass(frozen=True)
class _Block:
    thinning: Thinning
    structure: Structure
    streams: Streams
    years: int
    size: int
    limit: int
    longest_waits: Ints  # for each rank, both by their upper halves
    expected: int
    keep_collapses: bool

    @classmethod
    def of(cls, thinning: Thinning, structure: Structure, streams: Streams, years: int, keep: bool) -> "_Block":
        """A year can see a failure only if its wait is short enough for its rank.

        The screens keep those with rank · wait ≤ `limit`, which is quick to test and includes them all.
        """
        fractiles = capacities.fractile_count(structure)
        ranks = np.arange(2**HALF)
        rates = thinning.most_rates(structure, capacities.lowest_score(structure, ranks / len(ranks)))
        waits = np.minimum(-np.expm1(-rates) * len(ranks), ranks[-1]).astype(int)
        limit = int((ranks * waits).max())
        kept = float(np.minimum((limit // np.maximum(ranks, 1e-6) + 1) / len(ranks), 1).mean())
        work = max(kept, float(rates.mean())) * max(1, fractiles / _FRACTILES_PER_EVENT)
        size = int(np.clip(_EVENTS_IN_BLOCK / work, 1, _MOST_YEARS_IN_BLOCK))
        return cls(thinning, structure, streams, years, size, limit, waits, int(min(size, years) * kept), keep)

    @property
    def compiled(self) -> bool:
        return self.years > _WORTH_COMPILING

    def __call__(self, number: int) -> tuple[Floats, Columns]:
        """The sums of each figure's yearly values and of their squares, and the years of collapse."""
        rng = self.streams.generator(number)
        year, rank, wait = self._screen(rng, min(self.size, self.years - number * self.size))
        stages, objects = capacities.at_scores(self.structure, capacities.draw_scores(self.structure, rank, rng))
        classes = self.thinning.class_of(np.vstack([stages[:1], objects]).min(axis=0))
        # In a Poisson process, what is left of the year after the first event is a Poisson process again.
        left = self.thinning.rates[classes] + np.log1p(-wait)
        shaken = np.flatnonzero(left > 0)
        counts = 1 + rng.poisson(left[shaken])
        owner = np.repeat(shaken, counts)
        events = self.thinning.draw(classes[owner], rng)
        state, killed, by_objects = self._outcomes(events.ln_motion, stages[:, owner], objects[:, owner], rng)
        starts = np.cumsum(counts) - counts
        largest = _largest(events.ln_motion, starts, counts)
        values = self._yearly(state, killed, by_objects, starts, largest)
        sums = np.array([values.sum(axis=1), (values**2).sum(axis=1)])
        if not self.keep_collapses:
            return sums, {}
        fell = largest[state[largest] >= 0]
        columns = _collapse_columns(events, fell, stages[0, owner[fell]], state[fell], self.structure)
        died = values[_RISK, state[largest] >= 0] > 0
        return sums, {"year": 1 + number * self.size + year[owner[fell]], **columns, "death": died.astype(int)}

    def _screen(self, rng: np.random.Generator, years: int) -> tuple[Ints, Floats, Floats]:
        """The years that could see a failure, with their 32-bit words filled out to full uniform numbers."""
        found = self._by_kernel(rng, years) if self.compiled else self._by_numpy(rng, years)
        found = found[found[:, 2] >> HALF <= self.longest_waits[found[:, 1] >> HALF]]
        filled = (found[:, 1:].T + open_uniforms(rng, (2, len(found)))) / 2**32
        rank, wait = np.minimum(filled, capacities.BELOW_ONE)
        return found[:, 0], rank, wait

    def _by_numpy(self, rng: np.random.Generator, years: int) -> Ints:
        rank, wait = rng.integers(2**32, size=(2, years), dtype=np.uint32)
        year = np.flatnonzero((rank >> HALF) * (wait >> HALF) <= self.limit)
        return np.column_stack([year, rank[year], wait[year]])

    def _by_kernel(self, rng: np.random.Generator, years: int) -> Ints:
        from mcrisk.simulation.direct import kernel

        state = rng.integers(2**32, size=4 * kernel.LANES, dtype=np.uint32)
        room, kept = self.expected + 1000, -1
        while kept < 0:
            room *= 2
            found = np.empty((room, 3), np.int64)
            kept = kernel.screen_years()(state.copy(), years, self.limit, found)
        return found[:kept]

    def _outcomes(
        self, ln_motion: Floats, stages: Floats, objects: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Ints]:
        """For each event: the state (-1 if the building stands), death by collapse, and how many objects would kill."""
        structure = self.structure
        state = capacities.draw_states(structure, ln_motion, stages, rng)
        killed = (state >= 0) & (rng.random(len(state)) < structure.p_death[state])
        deadly = rng.random(objects.shape) < np.array([falling.p_death for falling, _ in structure.objects])[:, None]
        return state, killed.astype(int), ((ln_motion >= objects) & deadly).sum(axis=0)

    def _yearly(self, state: Ints, killed: Ints, by_objects: Ints, starts: Ints, largest: Ints) -> Floats:
        """A row for each figure and each state, and a column for each year that had an event."""
        structure, final = self.structure, state[largest]

        deaths = {
            Deaths.BY_COLLAPSE: killed,
            Deaths.BY_ANY_CAUSE: np.where(state >= 0, killed, by_objects > 0),
            Deaths.SUMMED_OVER_CAUSES: killed + by_objects,
        }

        def in_year(metric: Metric) -> Floats:
            if metric.deaths is None:
                by_event = np.where(state >= 0, metric.consequences(structure)[state], 0.0)
            else:
                by_event = deaths[metric.deaths].astype(float)
            return np.add.reduceat(by_event, starts) if metric.counts_every_event(structure) else by_event[largest]

        in_state = final == np.arange(len(structure.states))[:, None]
        return np.array([*map(in_year, METRICS), *in_state], dtype=float)


def _largest(ln_motion: Floats, starts: Ints, counts: Ints) -> Ints:
    """The position of each year's largest event."""
    at_peak = np.flatnonzero(ln_motion == np.repeat(np.maximum.reduceat(ln_motion, starts), counts))
    return at_peak[np.searchsorted(at_peak, starts)]


def _collapse_columns(events: Events, fell: Ints, ln_capacity: Floats, state: Ints, structure: Structure) -> Columns:
    return {
        "zone": events.rupture_set[fell],
        "magnitude": events.magnitude[fell],
        "distance": events.distance[fell],
        "epsilon": events.epsilon[fell],
        "motion": np.exp(events.ln_motion[fell]),
        "capacity": np.exp(ln_capacity),
        "state": np.array([state.name for state in structure.states])[state],
        "volume_loss": structure.volume_loss[state],
    }

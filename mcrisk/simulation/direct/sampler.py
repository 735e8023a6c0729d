"""Direct simulation of independent years, at natural frequencies and without weights: section 3 of docs/method.md.

1. Draw two uniform numbers for each year: its rank, which bounds all its capacities from below, and the wait for its
   first candidate earthquake. Discard the years that cannot have a candidate, Eqs. (3.7) and (3.8): `screening.py` and
   `kernel.py`.
2. Draw the capacities of each remaining year, given its rank, Eqs. (3.1) and (3.2): `capacities.py`.
3. Look up the rate of the candidates, which are the earthquakes that could reach the weakest of those capacities,
   Eqs. (3.3) to (3.5): `thinning.py`.
4. Draw the number of candidates, Eq. (3.6): `YearBlocks` below. Draw their ground motions: `thinning.py`.
5. Draw the collapse states and the deaths, and reduce them to the outcome of the year: `outcomes.py`.
6. Take the mean over all the years, in which those without a candidate count as 0, Eqs. (3.9) to (3.11):
   `../estimate.py`. Stop after the requested years, or by Eq. (3.12): `sample_years` below.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import NDArray

from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import METRICS, metrics_from_values, row_of
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.simulation.direct import capacities, screening
from mcrisk.simulation.direct.outcomes import compute_yearly_values, draw_outcomes, find_largest_of_year
from mcrisk.simulation.direct.thinning import Thinning
from mcrisk.simulation.earthquakes.population import EarthquakePopulation
from mcrisk.simulation.estimate import Estimate, SampledRisk, estimate_from_sums, relative_error
from mcrisk.simulation.streams import Streams

_MAX_YEARS_IN_BLOCK = 2**24
_EARTHQUAKES_IN_BLOCK = 60_000  # with this, the memory does not depend on the years or on how weak the building is
_VARIATES_PER_EARTHQUAKE = 8  # so many capacities take about the memory of one earthquake
_MAX_YEARS_WITHOUT_KERNEL = 10**7  # NumPy screens so many years before Numba has loaded
_MIN_DEATHS = 100  # the standard error from fewer deaths is too uncertain to stop the run
_TRACE_STEP = 1.3  # the ratio of the years at two successive points of the trace
_RISK_ROW = row_of(INDIVIDUAL_RISK)


class CollapseColumns(TypedDict):
    """A table of the years with a collapse. Each row describes the largest ground motion of its year."""

    year: Ints  # counted from 1
    zone: Ints  # the position of the rupture set in the hazard, or -1 for a hazard curve
    magnitude: Floats
    distance: Floats  # epicentral, in km
    epsilon: Floats
    motion: Floats  # in g
    capacity: Floats  # against global collapse, in g
    state: NDArray[np.str_]
    volume_loss: Floats
    death: Ints  # 1 if the person dies in that year


def sample_years(
    population: EarthquakePopulation,
    structure: Structure,
    streams: Streams,
    years: int,
    precision: float | None = None,
    context: RunContext = SERIAL,
    on_collapses: Callable[[CollapseColumns], None] | None = None,
    *,
    thin: bool = True,
) -> SampledRisk:
    """Return the risk metrics of a building from so many years, or from fewer if they give the `precision`.

    The precision is the relative standard error of the individual risk. `on_collapses` is called with the collapses
    of each block in turn. With `thin` off, every earthquake is drawn, which serves to test the thinning.
    """
    thinning = Thinning.of(population, structure, thin=thin)
    simulate_block = YearBlocks.of(thinning, structure, streams, years, keep=on_collapses is not None)
    if simulate_block.uses_kernel:
        from mcrisk.simulation.direct import kernel

        kernel.compile_screening()  # compile it once, before the threads start

    row_count = len(METRICS) + len(structure.states)
    sums = np.zeros(row_count)
    squares = np.zeros(row_count)
    years_done = 0
    share_of_needed_years = 0.0
    trace: dict[int, Estimate] = {}
    for block in context.map(simulate_block, range(math.ceil(years / simulate_block.size))):
        sums += block.sums
        squares += block.squares
        years_done = min(years_done + simulate_block.size, years)
        if on_collapses and block.collapses is not None:
            on_collapses(block.collapses)
        risk = estimate_from_sums(float(sums[_RISK_ROW]), float(squares[_RISK_ROW]), years_done)
        if years_done > _TRACE_STEP * max(trace, default=0):
            trace[years_done] = risk
        # Eq. (3.12). The variance is inversely proportional to the number of years.
        if precision and sums[_RISK_ROW] >= _MIN_DEATHS:
            share_of_needed_years = (precision / max(relative_error(risk), 1e-30)) ** 2
        context.report(min(max(share_of_needed_years, years_done / years), 1))
        if share_of_needed_years >= 1:
            break

    estimates = [
        estimate_from_sums(float(sums[row]), float(squares[row]), years_done, largest_outcome)
        for row, largest_outcome in enumerate(_list_largest_outcomes(structure))
    ]
    trace[years_done] = estimates[_RISK_ROW]
    return SampledRisk(metrics_from_values(estimates, [state.name for state in structure.states]), trace)


def _list_largest_outcomes(structure: Structure) -> list[float]:
    """Return the most that a first failure could add to each metric, and then to each state."""
    of_metrics = [float(metric.consequences(structure).max()) if metric.loss else 1.0 for metric in METRICS]
    of_states = [1.0 for _ in structure.states]
    return of_metrics + of_states


class _BlockResult(NamedTuple):
    """The sums of Y_y and of its square over the years of a block, for each metric and then each state."""

    sums: Floats
    squares: Floats
    collapses: CollapseColumns | None


@dataclass(frozen=True)
class YearBlocks:
    """Simulates the block of years with a given number. The last block can be shorter than the others."""

    thinning: Thinning
    structure: Structure
    streams: Streams
    total_years: int
    size: int  # the years in a block
    product_limit: int  # on i_1 · i_2, in the first test of Eq. (3.7)
    longest_waits: Ints  # M(i), in the second test
    expected_kept_years: int  # the years of a block that are expected to pass the first test
    keeps_collapses: bool

    @classmethod
    def of(cls, thinning: Thinning, structure: Structure, streams: Streams, years: int, keep: bool) -> Self:
        """Return blocks of a size that fits the memory. With `keep`, each block also lists its collapses."""
        limits = screening.compute_screening_limits(thinning, structure)
        memory_per_row = max(1, capacities.count_independent_variates(structure) / _VARIATES_PER_EARTHQUAKE)
        memory_per_year = max(limits.kept_share, limits.candidates_per_year) * memory_per_row
        size = int(np.clip(_EARTHQUAKES_IN_BLOCK / memory_per_year, 1, _MAX_YEARS_IN_BLOCK))
        return cls(
            thinning=thinning,
            structure=structure,
            streams=streams,
            total_years=years,
            size=size,
            product_limit=limits.product_limit,
            longest_waits=limits.longest_waits,
            expected_kept_years=int(min(size, years) * limits.kept_share),
            keeps_collapses=keep,
        )

    @property
    def uses_kernel(self) -> bool:
        return self.total_years > _MAX_YEARS_WITHOUT_KERNEL

    def __call__(self, number: int) -> _BlockResult:
        """Return the result of one block, by steps 1 to 5 of the module's outline."""
        structure = self.structure
        rng = self.streams.generator(number)
        years_before = number * self.size

        # Steps 1 and 2. The capacities have a column for each kept year.
        kept = self._screen(rng, min(self.size, self.total_years - years_before))
        variates = capacities.draw_variates(structure, kept.rank, rng)
        ln_building_capacities, ln_object_capacities = capacities.compute_ln_capacities(structure, variates)
        ln_collapse_capacity = ln_building_capacities[0]

        # Step 3.
        ln_weakest_capacity = np.vstack([ln_collapse_capacity, ln_object_capacities]).min(axis=0)
        cutoff = self.thinning.find_cutoffs(ln_weakest_capacity)

        # Step 4, Eq. (3.6). The first candidate comes after −ln(1 − u_2) / Λ years. If that is within the year, the
        # rest of the year is again a Poisson process, in which Λ + ln(1 − u_2) candidates are expected.
        expected_after_first = self.thinning.candidate_rates[cutoff] + np.log1p(-kept.wait_uniform)
        years_with_candidates = np.flatnonzero(expected_after_first > 0)
        counts = 1 + rng.poisson(expected_after_first[years_with_candidates])
        year_of_candidate = np.repeat(years_with_candidates, counts)  # a position among the kept years
        candidates = self.thinning.draw_candidates(cutoff[year_of_candidate], rng)

        # Step 5. All the earthquakes of a year meet the same capacities.
        outcomes = draw_outcomes(
            structure,
            candidates.ln_motion,
            ln_building_capacities[:, year_of_candidate],
            ln_object_capacities[:, year_of_candidate],
            rng,
        )
        year_starts = np.cumsum(counts) - counts
        largest = find_largest_of_year(candidates.ln_motion, year_starts, counts)
        yearly_values = compute_yearly_values(structure, outcomes, year_starts, largest)

        collapses = None
        if self.keeps_collapses:
            has_collapse = outcomes.state[largest] >= 0
            cause = largest[has_collapse]
            collapse_year = year_of_candidate[cause]
            state = outcomes.state[cause]
            collapses = CollapseColumns(
                year=1 + years_before + kept.year[collapse_year],
                zone=candidates.rupture_set[cause],
                magnitude=candidates.magnitude[cause],
                distance=candidates.distance[cause],
                epsilon=candidates.epsilon[cause],
                motion=np.exp(candidates.ln_motion[cause]),
                capacity=np.exp(ln_collapse_capacity[collapse_year]),
                state=np.array([collapse_state.name for collapse_state in structure.states])[state],
                volume_loss=structure.volume_loss[state],
                death=(yearly_values[_RISK_ROW, has_collapse] > 0).astype(int),
            )
        return _BlockResult(yearly_values.sum(axis=1), (yearly_values**2).sum(axis=1), collapses)

    def _screen(self, rng: np.random.Generator, years: int) -> screening.KeptYears:
        """Draw so many years, and return those that pass both tests of Eq. (3.7)."""
        if self.uses_kernel:
            rows = screening.apply_first_test_in_kernel(rng, years, self.product_limit, self.expected_kept_years)
        else:
            rows = screening.apply_first_test_in_numpy(rng, years, self.product_limit)
        return screening.apply_second_test(rows, self.longest_waits, rng)

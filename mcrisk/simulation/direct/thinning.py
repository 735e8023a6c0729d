"""Exact thinning: only the earthquakes that could reach the year's weakest capacity are drawn. Eqs. (3.3) to (3.5).

Each year gets a cutoff level y: the highest tabulated level that does not exceed its weakest capacity. In each cell, an
earthquake can reach that cutoff only if its residual exceeds a threshold. These earthquakes are the candidates. They
form a Poisson process of their own (Lewis and Shedler 1979), and the other earthquakes cause no failure in that year.

The thinning is exact if the bound on each cell's ground motion holds. That bound comes from a few probe ruptures with a
wide margin, and is not proved. Every drawn candidate is checked against it, but a cell without candidates is not.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import FloatOrArray, Floats, Ints
from mcrisk.core.errors import McriskError
from mcrisk.simulation.earthquakes.cells import MotionBound
from mcrisk.simulation.earthquakes.population import EarthquakePopulation, SampledEarthquakes
from mcrisk.simulation.guide_table import GuideTable

_CUTOFF_COUNT = 48  # each cutoff costs a pass over the cells, and more of them would spare few earthquakes
_VARIATE_RANGE = np.array([-6.0, 2.0])  # the cutoffs span the weakest capacities at these standard normal variates
_LN_CUTOFF_RANGE = (-14, 8)  # limits that span for a capacity that is 0 or infinite


@dataclass(frozen=True)
class Thinning:
    """The candidates for each cutoff. Cutoff 0 is the level 0, for which every earthquake is a candidate."""

    population: EarthquakePopulation
    ln_cutoffs: Floats  # ln y, ascending from -inf
    candidate_rates: Floats  # Λ(y) of Eq. (3.5) for each cutoff, per year
    cell_table: GuideTable  # for cutoff i, the cells divide the interval from i to i + 1 by their rates of candidates

    @classmethod
    def of(cls, population: EarthquakePopulation, structure: Structure, *, thin: bool = True) -> Self:
        """Return the thinning for a building. With `thin` off there is only cutoff 0, so no earthquake is left out."""
        ln_cutoffs = np.array([-np.inf])
        if thin:
            lowest, highest = np.clip(_weakest_ln_capacity(structure, _VARIATE_RANGE), *_LN_CUTOFF_RANGE)
            ln_cutoffs = np.r_[ln_cutoffs, np.unique(np.linspace(lowest, highest, _CUTOFF_COUNT))]

        # Eq. (3.5), with its partial sums over the cells: shape (cutoffs, cells).
        bound = population.motion_bound
        cumulative = np.array(
            [np.cumsum(population.rates * _candidate_share(population, bound, ln_cutoff)) for ln_cutoff in ln_cutoffs]
        )
        candidate_rates = cumulative[:, -1].copy()

        # One table serves all the cutoffs. The array is large, so it is changed in place.
        cumulative /= np.where(candidate_rates, candidate_rates, 1)[:, None]
        cumulative += np.arange(len(ln_cutoffs))[:, None]
        return cls(population, ln_cutoffs, candidate_rates, GuideTable.of(cumulative.ravel()))

    def find_cutoffs(self, ln_capacity: Floats) -> Ints:
        """Return the number of the highest cutoff that does not exceed each capacity."""
        return np.searchsorted(self.ln_cutoffs, ln_capacity, side="right") - 1

    def bound_candidate_rates(self, structure: Structure, lowest_variates: Floats) -> Floats:
        """Return the largest Λ(y) that a year can have if none of its variates U_o lies below the given one."""
        return self.candidate_rates[self.find_cutoffs(_weakest_ln_capacity(structure, lowest_variates))]

    def draw_candidates(self, cutoff: Ints, rng: np.random.Generator) -> SampledEarthquakes:
        """Return one candidate for each given number of a cutoff, with its ground motion from the exact GMPE."""
        population = self.population
        uniforms = draw_open_uniforms(rng, (len(cutoff), 2 + population.dimensions))

        # A cell is drawn in proportion to its term of Eq. (3.5). The margin keeps rounding from the next cutoff.
        position: Floats = np.add(cutoff, np.minimum(uniforms[:, 0], 1 - 1e-14))
        cell = self.cell_table.find_outcomes(position) - cutoff * len(population.rates)

        # The residual follows its distribution above the threshold, so Q(ε) is uniform between 0 and Q(e_c(y)).
        bound = population.motion_bound.select(cell)
        survival = uniforms[:, 1] * _candidate_share(population, bound, self.ln_cutoffs[cutoff])
        epsilon = population.residual.inverse_survival(survival)
        candidates = population.draw(cell, epsilon, uniforms[:, 2:])

        # The thinning is exact only if Eq. (3.3) holds.
        ln_motion_bound = bound.ln_median + np.maximum(bound.sigma_low * epsilon, bound.sigma_high * epsilon)
        if (candidates.ln_motion > ln_motion_bound + 1e-9).any():
            raise McriskError("the GMPE has a peak too narrow for the direct sampler's table; use method 'importance'")
        return candidates


def draw_open_uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Return uniform numbers that are never exactly 0 or 1."""
    return np.maximum(rng.random(shape), 2.0**-54)


def _weakest_ln_capacity(structure: Structure, variates: Floats) -> Floats:
    """Return the smallest ln(capacity) of the building and its objects, if they all have the given variate."""
    return np.asarray(np.min([curve.ln_capacity(variates) for curve in structure.curves], axis=0))


def _candidate_share(population: EarthquakePopulation, bound: MotionBound, ln_cutoff: FloatOrArray) -> Floats:
    """Return Q(e_c(y)): the share of the earthquakes of each cell whose residual could lift them to the cutoff."""
    gap = ln_cutoff - bound.ln_median
    threshold = gap / np.where(gap > 0, bound.sigma_high, bound.sigma_low)  # Eq. (3.4)
    return population.residual.survival(threshold)

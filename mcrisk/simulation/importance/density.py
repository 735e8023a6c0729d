"""The importance-sampling density of the cell and the residual, and the weight that corrects for it.

The density is a mixture that favours the earthquakes in which a list of target curves fail: Eqs. (2.1) to (2.6).
It is built from rough ground motions. The weights are exact for whatever density results, so an error in those
ground motions costs efficiency but causes no bias.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import Floats, Ints, distinct_pairs, midpoints, sums_by
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.guide_table import GuideTable

DENSITY_DIMENSIONS = 2  # the uniform numbers that one draw takes: for the cell, and for the residual

# The mixture of Eq. (2.2).
DEFENSIVE_SHARE = 0.03  # of the samples, drawn at their natural frequencies; this bounds every weight
_WIDE_SHARE = 0.12  # of the samples, drawn between the natural frequencies and the failures, to cover the flanks
_WIDE_EXPONENT = 0.7  # 0 would give the natural frequencies, and 1 the main component

# The component for residuals just below the truncation, Eq. (2.3).
_TAIL_SHARE = 0.4  # of the samples, if all the failures need such a residual
_MIN_TAIL_FAILURES = 0.5  # the component is used if more than this share of the failures needs such a residual
_MIN_TAIL_SURVIVAL = 1e-8  # the smallest Q(ε) that it draws

_RESCALING_RANGE = (0.5, 1.5)  # of the factor by which one pilot sample scales a shift, because its mean is noisy

# Cells form a group if their ln(median) and their ln(sigma) agree to one part in so many.
_MEDIAN_STEPS = 50
_SIGMA_STEPS = 20
_INFINITE_LN_MEDIAN = 50  # stands for the infinite ground motion above the end of a hazard curve

# The bins over which Eq. (2.1) is summed. Failures come from the upper tail of the residual.
_RESIDUAL_RANGE = (-4, 12)
_RESIDUAL_BINS = 64


@dataclass(frozen=True)
class CellGroups:
    """Groups of cells with a similar median and sigma. The density treats all the cells of a group alike."""

    ln_medians: Floats
    sigmas: Floats
    rates: Floats  # per year
    group_of_cell: Ints
    _sorted_cells: Ints  # in order of their groups
    _cell_table: GuideTable  # the sorted cells of group g divide the interval from g to g + 1 by their rates

    @classmethod
    def of(cls, rates: Floats, typical: tuple[Floats, Floats]) -> Self:
        """Return the groups of cells that have these annual rates, and this typical ln(median) and sigma."""
        ln_median, sigma = typical
        median_step = np.ceil(np.clip(ln_median, -_INFINITE_LN_MEDIAN, _INFINITE_LN_MEDIAN) * _MEDIAN_STEPS)
        sigma_step = np.ceil(np.log(sigma) * _SIGMA_STEPS)
        group_median_steps, group_sigma_steps, group = distinct_pairs(median_step, sigma_step)
        group_rates = sums_by(group, rates)
        share_of_group = rates / group_rates[group]
        sorted_cells = np.argsort(group, kind="stable")
        return cls(
            ln_medians=group_median_steps / _MEDIAN_STEPS,
            sigmas=np.exp(group_sigma_steps / _SIGMA_STEPS),
            rates=group_rates,
            group_of_cell=group,
            _sorted_cells=sorted_cells,
            _cell_table=GuideTable.of(np.cumsum(share_of_group[sorted_cells])),
        )

    def draw_cells(self, group: Ints, uniform: Floats) -> Ints:
        """Return a cell of each given group, drawn in proportion to its rate."""
        # The margin is far above the rounding error of the sums, so the cell cannot belong to the next group.
        position = group + uniform.clip(1e-8, 1 - 1e-8)
        return self._sorted_cells.take(self._cell_table.find_outcomes(position))


class WeightedDraws(NamedTuple):
    """Draws from the density. The mean of weight · f(cell, ε) estimates the sum of f over a year's earthquakes."""

    cell: Ints
    epsilon: Floats
    weight: Floats  # w of Eq. (2.6), per year


@dataclass(frozen=True)
class ImportanceDensity:
    """The importance-sampling density: a defensive mixture (Hesterberg 1995).

    Component k and group g are drawn with the probability `probabilities[k, g]`. The cell is then drawn in proportion
    to its rate, and the residual from a normal distribution with the mean `shifts[k, g]`, truncated at ±κ. Component 0
    is the defensive one. It is followed by the main and the wide component of each target in turn.

    A shifted residual seldom falls just below the truncation. A last component, the tail component, therefore draws
    group g with the probability `tail_probabilities[g]`, and a residual for which Q(ε) is log-uniform.

    With Q the survival function of ε, the density of the whole mixture over the natural density of ε is, Eq. (2.4),

        q_g(ε) = Σ_k a_kg · Z(0) / Z(Δ_kg) · exp(Δ_kg ε − Δ_kg² / 2) + c_g · 1[Q(ε) ≥ 1e-8] / (Q(ε) · ln 1e8)

    Here Z(Δ) = Φ(κ − Δ) − Φ(−κ − Δ). An earthquake of a group with the annual rate ν_g has the weight w = ν_g / q_g(ε).
    """

    groups: CellGroups
    residual: Residual
    probabilities: Floats  # a_kg: shape (components, groups); they sum to 1 together with the tail probabilities
    shifts: Floats  # Δ_kg
    tail_probabilities: Floats  # c_g
    choice_table: GuideTable  # of the probabilities row by row, followed by the tail probabilities if there are any

    @property
    def largest_weight(self) -> float:
        """The bound on the weights in Eq. (2.6), per year."""
        return float(self.groups.rates.sum()) / DEFENSIVE_SHARE

    def draw(self, uniforms: Floats) -> WeightedDraws:
        """Return a cell, a residual and a weight for each row of uniform numbers, from its first two columns."""
        # One number makes the choice of a component and a group, which is a flat index into `probabilities`.
        group_count = len(self.groups.rates)
        position = uniforms[:, 0] * self.choice_table.cumulative[-1]
        choice = self.choice_table.find_outcomes(position)
        group = choice - choice // group_count * group_count  # the remainder, which is slower by the % operator

        # The position within the chosen interval is again uniformly distributed, and it chooses the cell.
        remainder = (self.choice_table.cumulative.take(choice) - position) / self._choice_probabilities.take(choice)
        cell = self.groups.draw_cells(group, remainder)

        if self.residual.truncation == 0:  # the residual is always 0, and q_g is Σ_k a_kg
            group_weights = self.groups.rates / self.probabilities.sum(axis=0)
            return WeightedDraws(cell, np.zeros(len(cell)), group_weights[group])
        epsilon = self._draw_residuals(choice, uniforms[:, 1])
        weight = self.groups.rates.take(group) / self._density_ratio(group, epsilon)  # Eq. (2.6)
        return WeightedDraws(cell, epsilon, weight)

    def _draw_residuals(self, choice: Ints, uniform: Floats) -> Floats:
        """Return a residual for each choice of a component and a group, by inverting its distribution function."""
        # A choice of the tail component lies beyond these tables. It is clipped here, and its residual replaced below.
        shift = self.shifts.take(choice, mode="clip")
        epsilon: Floats
        if self.residual.truncation == np.inf:
            epsilon = shift + ndtri(uniform)
        else:
            mass_below, mass_inside = (masses.take(choice, mode="clip") for masses in self._truncated_masses)
            epsilon = shift + ndtri(mass_below + uniform * mass_inside)
        if self.tail_probabilities.any():
            is_tail = choice >= self.probabilities.size
            epsilon[is_tail] = self.residual.inverse_survival(_MIN_TAIL_SURVIVAL ** uniform[is_tail])
        return epsilon

    def _density_ratio(self, group: Ints, epsilon: Floats) -> Floats:
        """Return q_g(ε) of Eq. (2.4): the density of the whole mixture, divided by the natural density of ε."""
        ratio: Floats = self._ratios_at_zero[0].take(group)  # the defensive component has no shift
        if self.tail_probabilities.any():
            survival = np.maximum(self.residual.survival(epsilon), _MIN_TAIL_SURVIVAL / 2)  # never divide by 0
            in_range = survival >= _MIN_TAIL_SURVIVAL
            ratio += self.tail_probabilities.take(group) * in_range / (survival * -np.log(_MIN_TAIL_SURVIVAL))
        for ratios_at_zero, shifts in zip(self._ratios_at_zero[1:], self.shifts[1:], strict=True):
            ratio += ratios_at_zero.take(group) * np.exp(shifts.take(group) * epsilon)
        return ratio

    @cached_property
    def _ratios_at_zero(self) -> Floats:
        """The terms of the sum in Eq. (2.4) at ε = 0, which are a_kg · Z(0) / Z(Δ_kg) · exp(−Δ_kg² / 2)."""
        _, mass_inside = self._truncated_masses
        unshifted_mass = mass_inside[0]
        return np.asarray(self.probabilities * unshifted_mass / mass_inside * np.exp(-(self.shifts**2) / 2))

    @cached_property
    def _truncated_masses(self) -> tuple[Floats, Floats]:
        """The probabilities that a shifted normal variate lies below −κ, and within ±κ. The latter is Eq. (2.5)."""
        mass_below = ndtr(-self.residual.truncation - self.shifts)
        mass_inside = ndtr(self.residual.truncation - self.shifts) - mass_below
        return mass_below, mass_inside

    @cached_property
    def _choice_probabilities(self) -> Floats:
        return np.vstack([self.probabilities, self.tail_probabilities])

    def rescale_shifts(self, cell: Ints, epsilon: Floats, failure_rates: Sequence[Floats]) -> Self:
        """Return the density with each target's shifts scaled to the mean residual of a pilot sample's failures.

        For each target, `failure_rates` holds the weight of each pilot earthquake times its probability of failure.
        """
        shifts = self.shifts.copy()
        group = self.groups.group_of_cell[cell]
        shifts_by_target = shifts[1:].reshape(len(failure_rates), 2, -1)  # a view, with the main and the wide shifts
        for target_shifts, rates in zip(shifts_by_target, failure_rates, strict=True):
            predicted = rates @ target_shifts[0, group]
            if predicted > 0:
                observed = rates @ epsilon
                target_shifts *= np.clip(observed / predicted, *_RESCALING_RANGE)
        return replace(self, shifts=shifts)


def build_importance_density(groups: CellGroups, residual: Residual, targets: list[Fragility]) -> ImportanceDensity:
    """Return the mixture of Eqs. (2.2) and (2.3). A target curve that is listed twice gets twice the samples."""
    rates = groups.rates
    probabilities = [DEFENSIVE_SHARE * rates / rates.sum()]
    shifts = [np.zeros_like(rates)]
    tail_probabilities = np.zeros_like(rates)

    target_counts = Counter(targets)
    failures_by_target = approximate_failures(groups, residual, target_counts)
    for count, (p_failure, mean_residual) in zip(target_counts.values(), failures_by_target, strict=True):
        target_tail = _TAIL_SHARE * _share_failures_near_truncation(rates, residual, p_failure, mean_residual)  # c_tg
        tail_probabilities += target_tail * count / len(targets)
        main_share = 1 - DEFENSIVE_SHARE - _WIDE_SHARE - target_tail.sum()
        for share, exponent in [(main_share, 1.0), (_WIDE_SHARE, _WIDE_EXPONENT)]:
            importance = rates * p_failure**exponent
            if not importance.sum() > 1e-200:  # the target never fails, so there is nothing to favour
                importance = rates
            probabilities.append(share * count / len(targets) * importance / importance.sum())
            shifts.append(mean_residual * exponent)

    choices = [*probabilities, tail_probabilities] if tail_probabilities.any() else probabilities
    choice_table = GuideTable.of(np.cumsum(choices))
    return ImportanceDensity(
        groups, residual, np.array(probabilities), np.array(shifts), tail_probabilities, choice_table
    )


def _share_failures_near_truncation(
    rates: Floats, residual: Residual, p_failure: Floats, mean_residual: Floats
) -> Floats:
    """Return the share of a target's failures that are in each group and need a residual close to the truncation.

    This is c_tg / 0.4 of Eq. (2.3). All the shares are 0 if their sum is too small to need the tail component.
    """
    if not 0 < residual.truncation < np.inf:
        return np.zeros_like(rates)
    failure_rates = rates * p_failure
    # The share that the truncation removes from the normal distribution above the failures' mean residual.
    removed_share = ndtr(-residual.truncation) / ndtr(-mean_residual)
    shares: Floats = failure_rates * removed_share / max(failure_rates.sum(), 1e-300)
    return shares if shares.sum() > _MIN_TAIL_FAILURES else np.zeros_like(rates)


class ResidualBins(NamedTuple):
    """Bins of the residual, with the rough ground motion that each gives in each group of cells."""

    edges: Floats
    probabilities: Floats
    ln_motions: Floats  # shape (groups, bins)


def bin_residual(groups: CellGroups, residual: Residual) -> ResidualBins:
    """Return the bins of the residual. A residual that is always 0 has one bin."""
    truncation = residual.truncation
    lowest, highest = np.clip(_RESIDUAL_RANGE, -truncation, truncation)
    edges = np.linspace(lowest, highest, _RESIDUAL_BINS + 1 if truncation else 2)
    probabilities = -np.diff(residual.survival(edges)) if truncation else np.ones(1)
    ln_medians = np.where(groups.ln_medians < _INFINITE_LN_MEDIAN, groups.ln_medians, np.inf)
    # Each bin counts at its upper edge, so that no cell that can cause a failure is missed.
    return ResidualBins(edges, probabilities, ln_medians[:, None] + np.outer(groups.sigmas, edges[1:]))


def approximate_failures(
    groups: CellGroups, residual: Residual, targets: Iterable[Fragility]
) -> Iterator[tuple[Floats, Floats]]:
    """Yield π_tg and δ_tg of Eq. (2.1) for each target: by group, its probability of failure and the mean residual."""
    bins = bin_residual(groups, residual)
    for target in targets:
        p_failure_and_bin = target.probability(bins.ln_motions) * bins.probabilities
        p_failure = p_failure_and_bin.sum(axis=1)
        mean_residual = p_failure_and_bin @ midpoints(bins.edges) / np.maximum(p_failure, 1e-300)
        yield p_failure, np.maximum(mean_residual, 0)

"""Where the importance sampler looks: cells and residuals tilted towards the failures of a set of curves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import Floats, Ints, distinct_pairs, midpoints, sums_by
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.guide_table import Ladder

DEFENSIVE = 0.03  # the share of samples drawn at natural frequencies, which bounds every weight
_WIDE = 0.12  # the share aimed between the natural frequencies and the failures, for the flanks
_HALFWAY = 0.7  # the power of the chance of failure by which those are aimed: 0 would be natural, and 1 at the failures
_AT_CUT = 0.4  # the share aimed just below the truncation of the residual, where all the failures lie there
_NEAR_CUT = 0.5  # the share of the failures close to the truncation, from which that aim is used
_THINNEST = 1e-8  # the least chance of exceeding a residual that is drawn there
PROPOSAL_DIMENSIONS = 2  # uniform numbers: for the cell, and for the residual
_RECENTRING = (0.5, 1.5)  # the most that one pilot may scale a shift, since its own mean is noisy

# Cells are alike to the aim if their ln(median) and their ln(sigma) agree to one part in so many.
_MEDIAN_STEPS, _SIGMA_STEPS = 50, 20
_UNBOUNDED = 50  # ln(median) that stands for the unbounded motion at the end of a hazard curve
_RESIDUAL_RANGE, _RESIDUAL_BINS = (-4, 12), 64  # failures come from the upper tail


@dataclass(frozen=True)
class Kinds:
    """Cells with like motion. Any aim leaves the estimates unbiased, so a rough one will do, and each kind has one."""

    ln_medians: Floats
    sigmas: Floats
    rates: Floats
    of_cell: Ints
    _cells: Ints  # in order of their kind
    _ladder: Ladder  # each of those ends at its kind's number, plus the summed share of that kind

    @classmethod
    def of(cls, rates: Floats, typical: tuple[Floats, Floats]) -> "Kinds":
        ln_median, sigma = typical
        top = np.ceil(np.clip(ln_median, -_UNBOUNDED, _UNBOUNDED) * _MEDIAN_STEPS)
        tops, spreads, kind = distinct_pairs(top, np.ceil(np.log(sigma) * _SIGMA_STEPS))
        totals, cells = sums_by(kind, rates), np.argsort(kind, kind="stable")
        ladder = Ladder.of(np.cumsum((rates / totals[kind])[cells]))
        return cls(tops / _MEDIAN_STEPS, np.exp(spreads / _SIGMA_STEPS), totals, kind, cells, ladder)

    def cell_of(self, kind: Ints, uniform: Floats) -> Ints:
        # The margin is far above the rounding error of the sums.
        return self._cells.take(self._ladder.step_at(kind + uniform.clip(1e-8, 1 - 1e-8)))


@dataclass(frozen=True)
class Proposal:
    """A defensive mixture (Hesterberg 1995).

    Component k draws a kind of cell from `chances[k]`, one of that kind by its rate, and a residual shifted by
    `shifts[k]` of that kind. A shift cannot reach the last sliver below a truncation. So a last component draws a
    kind from `at_cut`, and a residual whose probability of being exceeded is log-uniform.
    """

    kinds: Kinds
    residual: Residual
    chances: Floats  # (components, kinds), summing to 1 together with `at_cut`
    shifts: Floats
    at_cut: Floats  # (kinds,)
    ladder: Ladder  # of the chances, and then of `at_cut`

    @property
    def largest_weight(self) -> float:
        return float(self.kinds.rates.sum()) / DEFENSIVE

    def draw(self, uniforms: Floats) -> tuple[Ints, Floats, Floats]:
        """From two uniform numbers: cells, residuals, and weights whose mean over a set of events is its rate."""
        heights, cut = uniforms[:, 0] * self.ladder.ends[-1], self.residual.truncation
        picked = self.ladder.step_at(heights)
        kind = picked - picked // len(self.kinds.rates) * len(self.kinds.rates)
        left_over = (self.ladder.ends.take(picked) - heights) / self._all_chances.take(picked)
        cell, shift = self.kinds.cell_of(kind, left_over), self.shifts.take(picked, mode="clip")
        if cut == 0:
            return cell, np.zeros(len(cell)), (self.kinds.rates / self.chances.sum(axis=0))[kind]
        if cut == np.inf:
            epsilon = shift + ndtri(uniforms[:, 1])
        else:
            below, inside = (part.take(picked, mode="clip") for part in self._within_cut)
            epsilon = shift + ndtri(below + uniforms[:, 1] * inside)
        density: Floats = self._densities[0].take(kind)  # the defensive component has no shift
        if self.at_cut.any():
            is_at_cut = picked >= self.chances.size
            epsilon[is_at_cut] = self.residual.inverse_survival(_THINNEST ** uniforms[is_at_cut, 1])
            survival = np.maximum(self.residual.survival(epsilon), _THINNEST / 2)
            density += self.at_cut.take(kind) * (survival >= _THINNEST) / (survival * -np.log(_THINNEST))
        for at_zero, shifts in zip(self._densities[1:], self.shifts[1:], strict=True):
            density += at_zero.take(kind) * np.exp(shifts.take(kind) * epsilon)
        return cell, epsilon, self.kinds.rates.take(kind) / density

    @cached_property
    def _all_chances(self) -> Floats:
        return np.vstack([self.chances, self.at_cut])

    @cached_property
    def _within_cut(self) -> tuple[Floats, Floats]:
        """The chance that a shifted residual lies below the truncation's range, and within it."""
        below = ndtr(-self.residual.truncation - self.shifts)
        return below, ndtr(self.residual.truncation - self.shifts) - below

    @cached_property
    def _densities(self) -> Floats:
        """Of each component and kind at a residual of 0, over the natural density of that residual."""
        inside = self._within_cut[1]
        return np.asarray(self.chances * inside[0] / inside * np.exp(-(self.shifts**2) / 2))

    def recentred(self, cell: Ints, epsilon: Floats, failures: Sequence[Floats]) -> "Proposal":
        """With the shifts for each target scaled to the residuals at which a pilot sample found its failures."""
        shifts = self.shifts.copy()
        for own, weights in zip(shifts[1:].reshape(len(failures), 2, -1), failures, strict=True):
            if (aimed := weights @ own[0, self.kinds.of_cell[cell]]) > 0:
                own *= np.clip(weights @ epsilon / aimed, *_RECENTRING)
        return replace(self, shifts=shifts)


def aim(kinds: Kinds, residual: Residual, targets: list[Fragility]) -> Proposal:
    """A target that is given twice gets twice the samples."""
    rates = kinds.rates
    chances, repeats = [DEFENSIVE * rates / rates.sum()], Counter(targets)
    shifts = [np.zeros_like(rates)]
    at_cut = np.zeros_like(rates)
    for times, (chance, shift) in zip(repeats.values(), rough_failures(kinds, residual, repeats), strict=True):
        own_at_cut = _AT_CUT * _aim_at_cut(rates, residual, chance, shift)
        at_cut += own_at_cut * times / len(targets)
        for share, power in [(1 - DEFENSIVE - _WIDE - own_at_cut.sum(), 1.0), (_WIDE, _HALFWAY)]:
            aimed = rates * chance**power
            aimed = aimed if aimed.sum() > 1e-200 else rates
            chances.append(share * times / len(targets) * aimed / aimed.sum())
            shifts.append(shift * power)
    ladder = Ladder.of(np.cumsum([*chances, at_cut] if at_cut.any() else chances))
    return Proposal(kinds, residual, np.array(chances), np.array(shifts), at_cut, ladder)


def _aim_at_cut(rates: Floats, residual: Residual, chance: Floats, shift: Floats) -> Floats:
    """Return the share of a target's failures in each kind of cell that need a residual close to its truncation."""
    if not 0 < residual.truncation < np.inf:
        return np.zeros_like(rates)
    failures = rates * chance
    removed_share = ndtr(-residual.truncation) / ndtr(-shift)  # of the normal distribution above the failures' mean
    shares = failures * removed_share / max(failures.sum(), 1e-300)
    return np.asarray(shares * (shares.sum() > _NEAR_CUT))


def residual_bins(kinds: Kinds, residual: Residual) -> tuple[Floats, Floats, Floats]:
    """Return the edges and probabilities of the residual's bins, and ln(motion) by kind of cell and bin."""
    cut = residual.truncation
    lowest, highest = np.clip(_RESIDUAL_RANGE, -cut, cut)
    edges = np.linspace(lowest, highest, _RESIDUAL_BINS + 1 if cut else 2)
    masses = -np.diff(residual.survival(edges)) if cut else np.ones(1)
    ln_medians = np.where(kinds.ln_medians < _UNBOUNDED, kinds.ln_medians, np.inf)
    # Each bin of the residual counts at its upper end, so that no cell that can fail is passed over.
    return edges, masses, ln_medians[:, None] + np.outer(kinds.sigmas, edges[1:])


def rough_failures(kinds: Kinds, residual: Residual, targets: Iterable[Fragility]) -> Iterator[tuple[Floats, Floats]]:
    """For each target: its chance of failure in each kind of cell, and the mean residual at those failures."""
    edges, masses, ln_levels = residual_bins(kinds, residual)
    for target in targets:
        failures = target.probability(ln_levels) * masses
        chance = failures.sum(axis=1)
        yield chance, np.maximum(failures @ midpoints(edges) / np.maximum(chance, 1e-300), 0)

"""The distribution of a formula's capacity, by line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004).

Parallel lines run through standard normal space in the direction in which the capacity changes most. On each line, the
probability of lying below a level follows from where it crosses that level. The lines are placed by importance
sampling, so that they also find rare ways of failing in other directions.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.building.fragility import Fragility
from mcrisk.building.resistance.rare_values import favour_rare_values
from mcrisk.building.resistance.resistance import NO_CAPACITY, BasicVariables, Resistance
from mcrisk.building.resistance.weak_points import NormalMixture, fit_mixture
from mcrisk.core.arrays import FAR, FloatOrArray, Floats, Ints, runs
from mcrisk.core.errors import InputError

MOST_WITHOUT_CAPACITY = 1e-6

_BATCHES = 8
_HAZARD_SLOPES = np.array([2.0, 3.0, 5.0])  # of typical hazard curves, on logarithmic axes
_RATE_AT_MEDIAN = 1e-6  # of those curves, a year
# Lines in a batch, and the relative standard error of the failure probability under those curves that ends the
# search. More lines take much longer, so they are used only for a larger error.
_LINES = {128: 0.003, 512: 0.005, 2048: 0.012, 8192: 0.0}
_FEWEST_LINES = min(_LINES)
_RAREST = 1e-12  # a probability; the lines are not aimed at capacities that are rarer still
_NATURAL_LINES = 0.4
_LEAST_SHIFT = 0.5  # standard deviations; a smaller shift is mostly the noise of the fit
_FEW_DISCRETE = 3  # variables; every combination of their rare values comes up often enough without a shift
_ALONG = np.linspace(-8, 8, 161)
_LEVELS = 300
_STEP = 1e-9  # in ln(level): the width of a jump
_CAPACITY_RANGE = (1e-4, 1e4)  # g, of the median


@dataclass(frozen=True)
class FormulaCurve(Fragility):
    """`without_capacity` is the probability of a negative or undefined result, which counts as failure.

    `batch_scores` has a row of `scores` for each independent batch of lines.
    """

    resistance: Resistance
    ln_levels: Floats = field(compare=False)
    scores: Floats = field(compare=False)
    without_capacity: float = field(compare=False)
    batch_scores: Floats = field(compare=False)
    ln_factor: float = 0.0

    def variate(self, ln_level: FloatOrArray) -> Floats:
        inside = np.interp(ln_level - self.ln_factor, self.ln_levels, self.scores, right=np.inf)
        return np.where(inside <= -FAR, -np.inf, inside)

    def ln_capacity(self, score: FloatOrArray) -> Floats:
        above = np.clip(np.searchsorted(self.scores, score), 1, len(self.scores) - 1)
        low, high = self.scores[above - 1], self.scores[above]
        along = np.clip((score - low) / np.maximum(high - low, 1e-300), 0, 1)
        inside = self.ln_levels[above - 1] + along * (self.ln_levels[above] - self.ln_levels[above - 1])
        return (
            np.where(score < self.scores[0], NO_CAPACITY, inside + self.ln_factor)
            if self.without_capacity
            else inside + self.ln_factor
        )

    @property
    def knots(self) -> Floats:
        steep = np.abs(np.diff(self.scores)) > 5 * np.diff(self.ln_levels)
        return np.asarray(self.ln_levels[np.r_[steep, False] | np.r_[False, steep]] + self.ln_factor)

    @property
    def batches(self) -> list["FormulaCurve"]:
        """The curve from each batch of lines alone. Their spread gives the error of anything computed from it."""
        return [replace(self, scores=scores) for scores in self.batch_scores]

    def scaled(self, factor: float) -> Fragility:
        return replace(self, ln_factor=self.ln_factor + float(np.log(factor)))


@lru_cache(maxsize=64)
def curve_of(resistance: Resistance) -> FormulaCurve:
    variables = BasicVariables(resistance)
    direction = _direction(variables)
    mixture = _across_lines(fit_mixture(variables, _rarity, seed=_BATCHES), direction, variables)
    for lines, enough in _LINES.items():
        batches = [_on_lines(variables, direction, mixture, lines, seed) for seed in range(_BATCHES)]
        ln_levels = _levels(np.vstack([values[:_FEWEST_LINES] for values, _ in batches]), batches)
        shares = np.array([_share_below(*batch, ln_levels) for batch in batches])
        below = shares.mean(axis=0)
        if _typical_error(ln_levels, shares) <= enough:
            break
    if (without := float(below[0])) > MOST_WITHOUT_CAPACITY:
        raise InputError(
            f"is negative, zero or undefined with a probability of about {without:.1g}; the limit is "
            f"{MOST_WITHOUT_CAPACITY:g}. Give its variables distributions that keep it positive, such as lognormal",
            "formula",
        )
    scores = np.maximum.accumulate(np.clip(ndtri(np.clip([below, *shares], 0, 1)), -FAR, FAR), axis=1)[:, 1:]
    curve = FormulaCurve(resistance, ln_levels[1:], scores[0], without, scores[1:])
    if not _CAPACITY_RANGE[0] <= curve.median <= _CAPACITY_RANGE[1]:
        raise InputError(f"has a median of {curve.median:.3g}; it must give the capacity in g", "formula")
    return curve


def _typical_error(ln_levels: Floats, shares: Floats) -> float:
    """Return the largest relative standard error of the failure probability under some typical hazard curves.

    `shares` has a row for each batch, with the probability that the capacity lies below each level.
    """
    ln_median = ln_levels[np.argmax(shares.mean(axis=0) >= 0.5)]
    exceeded = np.exp(np.minimum(np.log(_RATE_AT_MEDIAN) - np.outer(ln_levels - ln_median, _HAZARD_SLOPES), 0))
    failures = np.diff(shares, axis=1, prepend=0) @ exceeded
    return float((failures.std(axis=0, ddof=1) / failures.mean(axis=0)).max() / len(shares) ** 0.5)


def _rarity(ln_capacity: Floats, weights: Floats) -> Floats:
    """Return 1 / P(a capacity this low), which gives each decade of the lower tail the same number of lines."""
    order = np.argsort(ln_capacity)
    position = np.searchsorted(ln_capacity[order], ln_capacity, side="right") - 1
    return np.asarray(1 / (np.cumsum(weights[order])[position] + _RAREST))


def _across_lines(mixture: NormalMixture, direction: Floats, variables: BasicVariables) -> NormalMixture:
    """Return the mixture on the plane at right angles to the lines, with some lines at their natural frequencies."""
    centres = mixture.centres - np.outer(mixture.centres @ direction, direction)
    if len(variables.discrete_rows) <= _FEW_DISCRETE:
        discrete = variables.mixing[variables.discrete_rows]
        centres -= centres @ np.linalg.pinv(discrete) @ discrete
    centres[np.linalg.norm(centres, axis=1) < _LEAST_SHIFT] = 0
    return NormalMixture(centres, mixture.shares).with_origin(_NATURAL_LINES)


def _on_lines(
    variables: BasicVariables, direction: Floats, mixture: NormalMixture, lines: int, seed: int
) -> tuple[Floats, Floats]:
    """ln(capacity) along each line, and the weights of the lines."""
    if variables.count == 1 and direction.any():
        return variables.ln_capacity(direction[:, None, None] * _ALONG), np.ones(1)
    points = mixture.draw(lines, seed)
    offsets = points - np.outer(points @ direction, direction)
    moved, weights = favour_rare_values(variables, offsets)
    weights /= mixture.density_ratios(offsets).sum(axis=1)
    starts = np.split(moved.T, lines // _FEWEST_LINES, axis=1)
    values = [variables.ln_capacity(part[..., None] + direction[:, None, None] * _ALONG) for part in starts]
    return np.vstack(values), weights / weights.sum()


def _direction(variables: BasicVariables) -> Floats:
    """Of the steepest fall from a weak building's point, found in wide steps that pass over kinks."""
    steps, point, slope = np.eye(variables.count), np.zeros(variables.count), np.zeros(variables.count)
    for _ in range(3):
        up, down = (variables.ln_capacity(point[:, None] + side * steps) for side in (1, -1))
        if np.any(found := up - down) and min(up.min(), down.min()) > NO_CAPACITY:
            slope = slope + found / np.linalg.norm(found)
            point = -2 * slope / (np.linalg.norm(slope) or 1)
    # A line must not move a discrete variable, whose jumps would be smeared.
    held = variables.mixing[variables.discrete_rows]
    slope = slope if slope.any() else np.ones(variables.count)
    slope = slope - np.linalg.pinv(held) @ held @ slope
    return np.asarray(slope / np.linalg.norm(slope) if np.linalg.norm(slope) > 1e-9 else 0 * slope)


def _levels(values: Floats, batches: list[tuple[Floats, Floats]]) -> Floats:
    """About evenly spaced in the score, with one to either side of a value that has a probability of its own."""
    good = np.sort(values[values > NO_CAPACITY]) if (values > NO_CAPACITY).any() else np.zeros(1)
    chosen = good[np.linspace(0, len(good) - 1, _LEVELS).astype(int)]
    repeated = chosen[np.searchsorted(good, chosen + _STEP / 2) - np.searchsorted(good, chosen - _STEP / 2) > 1]
    least = min(every[every > NO_CAPACITY].min(initial=good[0]) for every, _ in batches)
    ends = [NO_CAPACITY + _STEP, least - _STEP, max(good[-1], *(every.max() for every, _ in batches)) + _STEP]
    even = np.linspace(good[0], good[-1], _LEVELS)
    if len(good) < values.size:  # it passes through every small value on its way to nothing
        even = np.r_[least - np.arange(1, 60) / 4, even]
    return np.unique(
        np.concatenate([np.setdiff1d(np.r_[chosen, even], repeated), repeated - _STEP, repeated + _STEP, ends])
    )


def _share_below(values: Floats, weights: Floats, ln_levels: Floats) -> Floats:
    passed = np.searchsorted(ln_levels, values, side="right")
    first, last = np.minimum(passed[:, :-1], passed[:, 1:]).ravel(), np.maximum(passed[:, :-1], passed[:, 1:]).ravel()
    piece, number = runs(last - first)
    (line, step), level = np.divmod(piece, len(_ALONG) - 1), first[piece] + number
    start, rise = values[line, step], values[line, step + 1] - values[line, step]
    part = (ln_levels[level] - start) / rise
    # Where the capacity falls to nothing, it is linear itself, and not in its logarithm.
    falls = np.flatnonzero(np.minimum(start, start + rise) <= NO_CAPACITY + _STEP)
    part[falls] = _crossing_near_zero(values, line[falls], step[falls], ln_levels[level[falls]])
    crossing = _ALONG[step] + part * (_ALONG[1] - _ALONG[0])
    # Counted from the nearer end of a line, so that small probabilities keep their digits.
    tail = np.sign(rise) * np.where(crossing < 0, 1, -1) * ndtr(-np.abs(crossing))
    in_the_middle = np.cumsum(np.bincount(passed[:, len(_ALONG) // 2], weights, len(ln_levels) + 1))[:-1]
    return np.asarray(in_the_middle + np.bincount(level, weights[line] * tail, len(ln_levels)))


def _crossing_near_zero(values: Floats, line: Ints, step: Ints, ln_levels: Floats) -> Floats:
    """Return how far along a step a line crosses a level, where one end of the step has no capacity.

    The zero is found by extrapolating from the two nearest points that have a capacity.
    """
    rises = values[line, step + 1] > values[line, step]
    ln_nearest = values[line, step + rises]
    ln_next = values[line, np.clip(np.where(rises, step + 2, step - 1), 0, len(_ALONG) - 1)]
    share_with_capacity = 1 / np.maximum(np.expm1(ln_next - ln_nearest), 1)
    from_nearest = share_with_capacity * -np.expm1(np.minimum(ln_levels - ln_nearest, 0))
    return np.asarray(np.where(rises, 1 - from_nearest, from_nearest))

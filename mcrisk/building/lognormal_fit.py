"""A lognormal capacity by maximum likelihood, with the curves that the data leave plausible."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, stdtrit

from mcrisk.core.arrays import FAR, Floats, log
from mcrisk.core.errors import InputError

MOST_DISPERSION = 5.0
_EXACT = 1e-4  # in ln(level): a capacity that is known is taken to lie within this of its value
_DIRECTIONS = 90  # so that no limit falls short by more than about 0.1% of its distance


@dataclass(frozen=True, eq=False)
class Capacities:
    """So many `records` have a capacity between `lower` and `upper`, in g; these may be 0 and infinite, or equal.

    A record of a stripe tells only on which side of the stripe's level it lies.
    """

    lower: Floats
    upper: Floats
    records: Floats

    @property
    def bracketed(self) -> int:
        """The records whose capacity is bounded on both sides."""
        return int(self.records[(self.lower > 0) & (self.upper < np.inf)].sum())


@dataclass(frozen=True, eq=False)
class LognormalFit:
    """The normal score of failure is a line in ln(level) - `centre`, in which the likelihood has one maximum."""

    data: Capacities
    centre: float
    line: Floats  # intercept and slope
    information: Floats

    @property
    def ln_median(self) -> float:
        return float(self.centre - self.line[0] / self.line[1])

    @property
    def dispersion(self) -> float:
        return float(1 / self.line[1])

    def contour(self, confidence: float) -> tuple[Floats, Floats]:
        """ln(median) and dispersion along the edge of a likelihood-ratio region.

        The least and the most of any figure along it are that figure's profile-likelihood interval.
        """
        # For measured capacities this limit makes the median's interval Student's. It tends to Wilks's chi-squared.
        size = max(self.data.bracketed, 3) if self.data.bracketed else self.data.records.sum()
        drop = size / 2 * np.log1p(stdtrit(size - 1, (1 + confidence) / 2) ** 2 / (size - 1))
        angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
        steps = np.linalg.cholesky(np.linalg.inv(self.information)) @ [np.cos(angles), np.sin(angles)]
        ends, floor = _ends(self.data, self.centre), _log_likelihood(self.data, self.centre, self.line[:, None]) - drop
        inside, outside = np.zeros(_DIRECTIONS), np.full(_DIRECTIONS, 100.0)
        for _ in range(30):
            middle = (inside + outside) / 2
            lines = self.line[:, None] + middle * steps
            flat = lines[1] < 1 / MOST_DISPERSION
            plausible = ~flat & (self.data.records @ _ln_chances(ends, np.where(flat, 1, lines)) > floor)
            inside, outside = np.where(plausible, middle, inside), np.where(plausible, outside, middle)
        intercept, slope = self.line[:, None] + inside * steps
        return self.centre - intercept / slope, 1 / slope


def fit_lognormal(data: Capacities) -> LognormalFit:
    _check(data)
    levels = np.r_[data.lower[data.lower > 0], data.upper[data.upper < np.inf]]
    centre, line = float(np.log(levels).mean()), np.array([0, 1 / max(np.log(levels).std(), 0.01)])
    # The log-likelihood is concave, so Newton's method finds the one maximum, if its steps are kept uphill.
    for _ in range(200):
        gradient, information = _derivatives(data, centre, line)
        step, now = np.linalg.solve(information, gradient), _log_likelihood(data, centre, line[:, None])
        while line[1] + step[1] <= 0 or _log_likelihood(data, centre, (line + step)[:, None]) < now - 1e-9:
            step /= 2
        line = line + step
        if np.abs(step).max() < 1e-9:
            break
    if line[1] < 1 / MOST_DISPERSION:
        raise InputError("collapses hardly become more frequent at higher levels: the dispersion would be above 5")
    return LognormalFit(data, centre, line, information)


def _check(data: Capacities) -> None:
    """Refuse data whose likelihood has no maximum."""
    failed, stood = data.upper < np.inf, data.lower > 0
    if not failed.any():
        raise InputError("no record gave collapse, so no curve can be fitted; add stripes at higher levels")
    if not stood.any():
        raise InputError("every record gave collapse, so no curve can be fitted; add stripes at lower levels")
    if data.lower.max() <= data.upper.min():
        raise InputError(
            f"the data are a clean step (no collapse below {data.upper.min():g} g, no survivor above "
            f"{data.lower.max():g} g), which fixes no dispersion; add stripes until two of them have both outcomes"
        )
    at_collapse = np.average(np.log(data.upper[failed]), weights=data.records[failed])
    if not data.bracketed and at_collapse <= np.average(np.log(data.lower[stood]), weights=data.records[stood]) + 1e-9:
        raise InputError("collapses do not become more frequent at higher levels; check the columns")


def _ends(data: Capacities, centre: float) -> Floats:
    return np.asarray(log([data.lower, data.upper]) - centre + np.outer([-_EXACT, _EXACT], data.lower == data.upper))


def _ln_chances(ends: Floats, lines: Floats | Sequence[float]) -> Floats:
    """Of lying between each pair of ends, for each line: shape (pairs, lines)."""
    low, high = lines[0] + lines[1] * ends[..., None]
    low, high = np.where(low > 0, (-high, -low), (low, high))  # in the lower tail nothing cancels
    return np.asarray(log_ndtr(high) + log(-np.expm1(log_ndtr(low) - log_ndtr(high))))


def _log_likelihood(data: Capacities, centre: float, lines: Floats) -> Floats:
    return np.asarray(data.records @ _ln_chances(_ends(data, centre), lines))


def _derivatives(data: Capacities, centre: float, line: Floats) -> tuple[Floats, Floats]:
    """The gradient of the log-likelihood, and minus its second derivatives."""
    ends = _ends(data, centre)
    bounded, ln_chances = np.isfinite(ends), _ln_chances(ends, line[:, None])[:, 0]
    design = np.stack([np.ones_like(ends), np.where(bounded, ends, 0)], axis=-1)
    scores = np.where(bounded, design @ line, FAR)
    pulls = np.exp(-(scores**2) / 2 - np.log(2 * np.pi) / 2 - np.where(bounded, ln_chances, 0)) * bounded * [[-1], [1]]
    each = np.einsum("en,enp->np", pulls, design)
    bends = np.einsum("en,enp,enq->pq", data.records * pulls * scores, design, design)
    return data.records @ each, bends + each.T * data.records @ each

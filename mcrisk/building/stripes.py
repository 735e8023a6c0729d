"""Fragility from multi-stripe analyses."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, chdtri, ndtr, ndtri

from mcrisk.building.lognormal_fit import Capacities
from mcrisk.core.arrays import Floats

_COPIES = 2000
_SHRUNK = 0.8  # of the records of a lower stripe
_FADING = 0.03  # from each stripe to the one below it


@dataclass(frozen=True, eq=False)
class Counts:
    """At rising levels in g: how many records were run, and how many gave collapse.

    Where all levels have the same records, they are no independent trials, and `incremental` has what each tells.
    """

    levels: Floats
    records: Floats
    collapses: Floats
    incremental: Capacities | None = None

    @property
    def shrinks(self) -> bool:
        """Whether some stripe has far fewer records than a lower one."""
        return bool((self.records <= _SHRUNK * np.maximum.accumulate(self.records)).any())

    @property
    def capacities(self) -> Capacities:
        records, none = np.r_[self.collapses, self.records - self.collapses], np.zeros(len(self.levels))
        lower, upper = np.r_[none, self.levels][records > 0], np.r_[self.levels, none + np.inf][records > 0]
        return self.incremental or Capacities(lower, upper, records[records > 0])


@dataclass(frozen=True, eq=False)
class Responses:
    """At rising levels in g: each record's response, infinite where it gave collapse."""

    levels: Floats
    responses: tuple[Floats, ...]
    incremental: Capacities | None = None

    @property
    def counts(self) -> Counts:
        records, collapses = np.transpose([(len(stripe), np.isinf(stripe).sum()) for stripe in self.responses])
        return Counts(self.levels, records, collapses, self.incremental)


def exceedance(stripe: Floats, threshold: float) -> float:
    """Equation 2 of Iervolino, Spillatura and Bazzurro (2017): a lognormal response, plus the share of collapses."""
    logs = np.log(stripe[np.isfinite(stripe)])
    collapsed = 1 - len(logs) / len(stripe)
    if len(logs) < 2 or not np.ptp(logs):  # no spread to fit: count instead
        return float(np.mean(stripe > threshold))
    return float(ndtr((logs.mean() - np.log(threshold)) / logs.std(ddof=1)) * (1 - collapsed) + collapsed)


def stripe_probabilities(responses: Responses, threshold: float) -> Floats:
    return np.array([exceedance(stripe, threshold) for stripe in responses.responses])


def probability_limits(data: Responses, threshold: float, rng: np.random.Generator, confidence: float) -> Floats:
    """Of each of `stripe_probabilities`, the lower and the upper confidence limit: shape (2, stripes).

    The lognormal response has its exact pivots, and the share of collapses Jeffreys's distribution, except that a
    stripe without any may truly have none.
    """
    collapses, (u, v, w) = data.counts.collapses, rng.random((3, _COPIES))
    # Far below the first collapse, half a collapse in each stripe would outweigh all that was seen.
    first = np.argmax(np.r_[collapses, 1] > 0)
    priors = 0.5 * _FADING ** np.clip(first - 1.0 - np.arange(len(data.levels)), 0, 5)
    limits, tail = [], (1 - confidence) / 2
    for stripe, prior in zip(data.responses, priors, strict=True):
        logs = np.log(stripe[np.isfinite(stripe)])
        counted, fitted = np.sum(stripe > threshold), np.zeros(_COPIES)
        if len(logs) > 1 and np.ptp(logs):
            spread = logs.std(ddof=1) * np.sqrt((len(logs) - 1) / chdtri(len(logs) - 1, v))
            fitted = ndtr((logs.mean() - np.log(threshold)) / spread + ndtri(w) / np.sqrt(len(logs)))
            counted = np.isinf(stripe).sum()
        share = betaincinv(counted + prior, len(stripe) - counted + 0.5, u)
        draws = fitted * (1 - share) + share
        limits.append([np.quantile(draws if counted else fitted, tail), np.quantile(draws, 1 - tail)])
    return np.transpose(limits)


def limits_of_sum(terms: Floats, limits: Floats, *, together: bool) -> Floats:
    """Return the confidence limits of a sum from those of its terms (Zou, Huang and Zhang 2009).

    The terms are skewed like small counts, so their errors downwards are combined as square roots.
    """
    lower, upper, total = np.minimum(limits[0], terms), np.maximum(limits[1], terms), terms.sum()
    if together:
        return np.array([lower.sum(), upper.sum()])
    fall = np.linalg.norm(terms - np.sqrt(terms * lower)) / (total or 1)
    return np.array([total * (1 - fall) ** 2, total + np.linalg.norm(upper - terms)])

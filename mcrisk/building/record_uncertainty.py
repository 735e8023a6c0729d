"""The uncertainty of a fragility curve that is fitted to a limited number of records."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from mcrisk.building.cloud import Cloud, CloudCurves, draw_curves, fit_cloud
from mcrisk.building.lognormal_fit import LognormalFit
from mcrisk.building.stripes import Responses, limits_of_sum, probability_limits, stripe_probabilities
from mcrisk.core.arrays import Floats

_CONFIDENCE = 0.95
_MERGED_LEVELS = 4


class RecordUncertainty(ABC):
    """The results of the analyses behind a fitted curve. Two are equal if their results are."""

    @abstractmethod
    def failure_interval(self, ln_levels: Floats, weights: Floats) -> tuple[float, float, float]:
        """Return the lower 95% limit, the estimate and the upper limit of a weighted sum of failure probabilities."""

    def with_missing_runs(self) -> "RecordUncertainty | None":
        """Return the results with a collapse for each run that seems to be left out, or None if none does."""
        return None

    @abstractmethod
    def _results(self) -> list[Floats]: ...

    @cached_property
    def digest(self) -> str:
        # Rounding keeps the digest the same for one table in another unit or file format.
        text = ";".join(" ".join(f"{value:.6g}" for value in values.tolist()) for values in self._results())
        return hashlib.sha256(text.encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RecordUncertainty) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True, eq=False)
class LognormalUncertainty(RecordUncertainty):
    """A lognormal fit to collapses, which has a profile-likelihood interval."""

    fit: LognormalFit
    modelling_dispersion: float = 0.0

    @cached_property
    def _contour(self) -> tuple[Floats, Floats]:
        return self.fit.contour(_CONFIDENCE)

    def failure_interval(self, ln_levels: Floats, weights: Floats) -> tuple[float, float, float]:
        ln_medians = np.r_[self.fit.ln_median, self._contour[0]]
        dispersions = np.hypot(np.r_[self.fit.dispersion, self._contour[1]], self.modelling_dispersion)
        failures = ndtr((ln_levels - ln_medians[:, None]) / dispersions[:, None]) @ weights
        return float(failures.min()), float(failures[0]), float(failures.max())

    def _results(self) -> list[Floats]:
        return [self.fit.data.lower, self.fit.data.upper, self.fit.data.records]


@dataclass(frozen=True, eq=False)
class StripeUncertainty(RecordUncertainty):
    """The probabilities of exceeding a threshold at the stripes, each with its own confidence limits."""

    stripes: Responses
    threshold: float

    @cached_property
    def _limits(self) -> Floats:
        return probability_limits(self.stripes, self.threshold, np.random.default_rng(0), _CONFIDENCE)

    def failure_interval(self, ln_levels: Floats, weights: Floats) -> tuple[float, float, float]:
        levels, motions = self.stripes.levels, np.exp(np.minimum(ln_levels, 50))
        by_stripe = np.array([np.interp(motions, levels, one, left=0) @ weights for one in np.eye(len(levels))])
        terms = by_stripe * stripe_probabilities(self.stripes, self.threshold)
        low, high = limits_of_sum(terms, by_stripe * self._limits, together=bool(self.stripes.incremental))
        return float(low), float(terms.sum()), float(high)

    def with_missing_runs(self) -> RecordUncertainty | None:
        counts = self.stripes.counts
        if counts.collapses.any() or not counts.shrinks:
            return None
        missing = np.maximum.accumulate(counts.records) - counts.records
        pairs = zip(self.stripes.responses, missing, strict=True)
        completed = tuple(np.r_[stripe, np.full(int(runs), np.inf)] for stripe, runs in pairs)
        return StripeUncertainty(Responses(self.stripes.levels, completed), self.threshold)

    def _results(self) -> list[Floats]:
        return [self.stripes.levels, *self.stripes.responses]


@dataclass(frozen=True, eq=False)
class CloudUncertainty(RecordUncertainty):
    """A regression on a cloud, whose interval comes from the quantiles of drawn curves."""

    cloud: Cloud
    threshold: float

    @cached_property
    def _curves(self) -> tuple[CloudCurves, CloudCurves]:
        return fit_cloud(self.cloud, self.threshold), draw_curves(self.cloud, self.threshold)

    def failure_interval(self, ln_levels: Floats, weights: Floats) -> tuple[float, float, float]:
        # The curves are smooth, so neighbouring levels are merged at their centre of weight to save time.
        starts = np.arange(0, len(weights), _MERGED_LEVELS)
        merged = np.add.reduceat(weights, starts)
        centres = np.add.reduceat(weights * np.minimum(ln_levels, 50), starts) / np.maximum(merged, 1e-300)
        best, drawn = (curves.probabilities(centres) @ merged for curves in self._curves)
        low, high = np.quantile(drawn, [(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2])
        return float(min(low, best[0])), float(best[0]), float(max(high, best[0]))

    def _results(self) -> list[Floats]:
        return [np.sort(self.cloud.levels), np.sort(self.cloud.responses)]

"""Fragility from multi-stripe analyses."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Counts:
    """At rising levels in g: how many records were run, and how many gave collapse."""

    levels: Floats
    records: Floats
    collapses: Floats


@dataclass(frozen=True, eq=False)
class Responses:
    """At rising levels in g: each record's response, infinite where it gave collapse."""

    levels: Floats
    responses: tuple[Floats, ...]

    @property
    def counts(self) -> Counts:
        records, collapses = np.transpose([(len(stripe), np.isinf(stripe).sum()) for stripe in self.responses])
        return Counts(self.levels, records, collapses)


def check_counts(counts: Counts) -> None:
    """Refuse data whose likelihood has no maximum."""
    failed, stood = counts.levels[counts.collapses > 0], counts.levels[counts.collapses < counts.records]
    if not len(failed):
        raise InputError("no record gave collapse, so no curve can be fitted; add stripes at higher levels")
    if not len(stood):
        raise InputError("every record gave collapse, so no curve can be fitted; add stripes at lower levels")
    if stood.max() <= failed.min():
        raise InputError(
            f"the data are a clean step (no collapse below {failed.min():g} g, no survivor above {stood.max():g} g), "
            "which fixes no dispersion; add stripes until two of them have both outcomes"
        )
    x = np.log(counts.levels)
    if np.average(x, weights=counts.collapses) <= np.average(x, weights=counts.records) + 1e-9:
        raise InputError("collapses do not become more frequent at higher levels; check the columns")


def fit_lognormal(counts: Counts) -> tuple[float, float, Floats]:
    """ln(median) and dispersion by maximum likelihood, and the covariance of ln(median) and ln(dispersion)."""
    check_counts(counts)
    centre = np.log(counts.levels).mean()
    design = np.column_stack([np.ones(len(counts.levels)), np.log(counts.levels) - centre])
    survivors, line = counts.records - counts.collapses, np.zeros(2)
    # A probit regression: its log-likelihood is concave, so Newton's method finds the one maximum.
    for _ in range(200):
        z = design @ line
        fall, stand = (np.exp(-(z**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(sign * z)) for sign in (1, -1))
        curvature = counts.collapses * fall * (fall + z) + survivors * stand * (stand - z)
        information = design.T * curvature @ design
        step = np.linalg.solve(information, design.T @ (counts.collapses * fall - survivors * stand))
        line += step
        if np.abs(step).max() < 1e-10:
            break
    intercept, slope = line
    if slope < 0.2:
        raise InputError("collapses hardly become more frequent at higher levels: the dispersion would be above 5")
    jacobian = np.array([[-1 / slope, intercept / slope**2], [0, -1 / slope]])
    return float(centre - intercept / slope), float(1 / slope), jacobian @ np.linalg.inv(information) @ jacobian.T


def exceedance(stripe: Floats, threshold: float) -> float:
    """Equation 2 of Iervolino, Spillatura and Bazzurro (2017): a lognormal response, plus the share of collapses."""
    logs = np.log(stripe[np.isfinite(stripe)])
    collapsed = 1 - len(logs) / len(stripe)
    if len(logs) < 2 or not np.ptp(logs):  # no spread to fit: count instead
        return float(np.mean(stripe > threshold))
    return float(ndtr((logs.mean() - np.log(threshold)) / logs.std(ddof=1)) * (1 - collapsed) + collapsed)


def stripe_probabilities(responses: Responses, threshold: float) -> Floats:
    return np.array([exceedance(stripe, threshold) for stripe in responses.responses])


def resampled(data: Counts | Responses, rng: np.random.Generator) -> Counts | Responses:
    """A bootstrap copy: each stripe's records drawn again, with replacement."""
    if isinstance(data, Counts):
        return Counts(
            data.levels, data.records, 1.0 * rng.binomial(data.records.astype(int), data.collapses / data.records)
        )
    return Responses(data.levels, tuple(rng.choice(stripe, len(stripe)) for stripe in data.responses))

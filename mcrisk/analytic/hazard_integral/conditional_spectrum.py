"""The spectrum, given the motion at one period: over all ruptures and GMPEs (Lin et al. 2013, BSSA 103, 1103-1116)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import alike, rated_nodes
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.units import period_of
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import Ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import motions_at
from mcrisk.hazard.source_hazard import SourceHazard


@dataclass(frozen=True)
class ConditionalSpectrum:
    """Given that the hazard's own measure is at `level`, in g. `dispersion` and `covariance` are of the logarithm."""

    return_period: float
    level: float
    periods: list[float]
    median: list[float]
    dispersion: list[float]
    covariance: list[list[float]]


def conditional_spectra(
    model: SourceHazard, others: Sequence[SourceHazard], site: Site, levels: dict[float, float]
) -> list[ConditionalSpectrum]:
    """`others` are the model at each period, and `levels` are by return period."""
    given, *periods = (period_of(each.hazard.imt or "") or 0.0 for each in (model, *others))
    matrix, ln_levels = correlation([given, *periods]), np.log(list(levels.values()))
    rho, count = matrix[0, 1:, None], len(periods)
    left = matrix[1:, 1:] - rho * rho.T
    totals, firsts, seconds = (np.zeros((len(levels), *[count] * order)) for order in range(3))
    for ruptures, rates, own, at_periods in _parts(model, others, site):
        median, sigma = own.typical(ruptures)
        medians, sigmas = np.stack([motion.typical(ruptures) for motion in at_periods], axis=1)
        for i, ln_level in enumerate(ln_levels):
            epsilon = (ln_level - median) / sigma
            weights = rates * np.exp(-(epsilon**2) / 2) / sigma * (np.abs(epsilon) <= own.residual.truncation)
            means = medians + rho * sigmas * epsilon - ln_level
            totals[i] += weights.sum()
            firsts[i] += means @ weights
            seconds[i] += (means * weights) @ means.T + (sigmas * weights) @ sigmas.T * left
    spectra = []
    for (years, level), total, first, second in zip(levels.items(), totals, firsts, seconds, strict=True):
        if not total:
            raise InputError(f"no earthquake gives the {years:g}-year motion within the cut residual", "return_periods")
        covariance = second / total - np.outer(first, first) / total**2
        median, spread = np.exp(first / total + math.log(level)), np.sqrt(np.diag(covariance).round(12).clip(0))
        spectra.append(
            ConditionalSpectrum(years, level, periods, median.tolist(), spread.tolist(), covariance.tolist())
        )
    return spectra


def _parts(
    model: SourceHazard, others: Sequence[SourceHazard], site: Site
) -> Iterator[tuple[Ruptures, Floats, GroundMotion, list[GroundMotion]]]:
    """Ruptures with their rates under one GMPE; its motion in the model's measure, and at each period."""
    motions = motions_at(model, site)
    for motion in (motion for motion in motions if not isinstance(motion, LognormalMotion)):
        raise InputError(f"a conditional spectrum needs lognormal motion, which {motion.name} does not give", "hazard")
    by_period = [dict(zip(other.uses, motions_at(other, site), strict=True)) for other in others]
    if any(set(model.uses) - own.keys() for own in by_period):
        raise InputError("a conditional spectrum needs the same GMPEs at every period", "hazard")
    for (resolution, sectors), numbers in alike(motions, fine=False).items():
        for region, weights in model.weights.items():
            sets = (each for each in model.ruptures if each.region == region)
            for ruptures, rates in rated_nodes(sets, site, resolution, sectors, flat=True):
                rates, ruptures = np.broadcast_to(rates, ruptures.shape).ravel(), ruptures.flat()
                for i in (i for i in numbers if weights[i]):
                    yield ruptures, weights[i] * rates, motions[i], [own[model.uses[i]] for own in by_period]

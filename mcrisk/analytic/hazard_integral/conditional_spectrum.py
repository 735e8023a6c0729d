"""The conditional spectrum, over all ruptures and GMPEs (Lin et al. 2013, BSSA 103, 1103-1116).

The hazard's own intensity measure is known to equal the level x. For one rupture and GMPE, its residual is then
ε = (ln x − μ) / σ by Eq. (1.4), and the logarithms of the spectrum at the periods i and j are jointly normal:

    mean_i = μ_i + ρ_i σ_i ε,   covariance_ij = σ_i σ_j (ρ_ij − ρ_i ρ_j)

Here ρ_i is the correlation between period i and the hazard's own measure. The conditional spectrum is the mixture of
these distributions. The weight of a rupture is its annual rate times the density of ln x, which is φ(ε) / σ within the
truncation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcrisk.analytic.hazard_integral.node_loop import group_by_region, iterate_nodes, place_rated_nodes
from mcrisk.analytic.quadrature.motion_methods import choose_method
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError
from mcrisk.core.units import period_of
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard


@dataclass(frozen=True)
class ConditionalSpectrum:
    """The distribution of the spectrum, given that the hazard's own intensity measure equals `level`.

    `level` and `median` are in g, `periods` in s, and `return_period` in years. `dispersion` and `covariance` are those
    of the natural logarithm.
    """

    return_period: float
    level: float
    periods: list[float]
    median: list[float]
    dispersion: list[float]
    covariance: list[list[float]]


def compute_conditional_spectra(
    model: SourceHazard, others: Sequence[SourceHazard], site: Site, levels: dict[float, float]
) -> list[ConditionalSpectrum]:
    """Return a conditional spectrum for each of the `levels`, which are in g and are keyed by their return period.

    `others` holds the same hazard as `model`, at each period of the spectrum.
    """
    conditioning_period, *periods = (period_of(hazard.hazard.imt or "") or 0.0 for hazard in (model, *others))
    mixture = _Mixture(correlation([conditioning_period, *periods]), np.log(list(levels.values())))
    motions = build_site_motions(model, site)
    for motion in motions:
        if not choose_method(motion).uses_moments:
            problem = f"a conditional spectrum needs lognormal motion, which {motion.name} does not give"
            raise InputError(problem, "hazard")
    spectral_motions = _match_gmpes(model, others, site)
    for batch in iterate_nodes(model, motions, group_by_region(model), partial(place_rated_nodes, site), fine=False):
        rates = np.broadcast_to(batch.nodes.rates, batch.nodes.ruptures.shape).ravel()
        ruptures = batch.nodes.ruptures.flatten()
        for gmpe, weight in batch.gmpe_weights.items():
            mixture.add(ruptures, weight * rates, motions[gmpe], spectral_motions[gmpe])

    spectra = []
    for i, (return_period, level) in enumerate(levels.items()):
        total_weight = mixture.total_weights[i]
        if not total_weight:
            problem = f"no earthquake gives the {return_period:g}-year motion within the cut residual"
            raise InputError(problem, "return_periods")
        first_moment = mixture.first_moments[i]
        covariance = mixture.second_moments[i] / total_weight - np.outer(first_moment, first_moment) / total_weight**2
        median = np.exp(first_moment / total_weight + math.log(level))
        # At the conditioning period the variance is 0, apart from rounding errors.
        dispersion = np.sqrt(np.diag(covariance).round(12).clip(0))
        spectra.append(
            ConditionalSpectrum(
                return_period, level, periods, median.tolist(), dispersion.tolist(), covariance.tolist()
            )
        )
    return spectra


def _match_gmpes(model: SourceHazard, others: Sequence[SourceHazard], site: Site) -> list[list[GroundMotion]]:
    """Return, for each GMPE of the model, its ground motion at each period."""
    by_period = [dict(zip(other.gmpe_keys, build_site_motions(other, site), strict=True)) for other in others]
    if any(set(model.gmpe_keys) - motions.keys() for motions in by_period):
        raise InputError("a conditional spectrum needs the same GMPEs at every period", "hazard")
    return [[motions[gmpe] for motions in by_period] for gmpe in model.gmpe_keys]


class _Mixture:
    """The weighted sums of the moments of ln(spectrum / level) over the ruptures, for each conditioning level."""

    def __init__(self, correlations: Floats, ln_levels: Floats) -> None:
        """The first row and column of `correlations` belong to the conditioning period."""
        period_count = len(correlations) - 1
        self._ln_levels = ln_levels
        self._rho = correlations[0, 1:, None]
        self._residual_covariance = correlations[1:, 1:] - self._rho * self._rho.T
        self.total_weights = np.zeros(len(ln_levels))
        self.first_moments = np.zeros((len(ln_levels), period_count))
        self.second_moments = np.zeros((len(ln_levels), period_count, period_count))

    def add(
        self, ruptures: Ruptures, rates: Floats, conditioning: GroundMotion, spectral: Sequence[GroundMotion]
    ) -> None:
        """Add ruptures with these annual rates, under one GMPE at the conditioning period and at each other period."""
        ln_median, sigma = conditioning.ln_median_and_sigma(ruptures)
        ln_medians, sigmas = np.stack([motion.ln_median_and_sigma(ruptures) for motion in spectral], axis=1)
        for i, ln_level in enumerate(self._ln_levels):
            epsilon = (ln_level - ln_median) / sigma
            is_possible = np.abs(epsilon) <= conditioning.residual.truncation
            weights = rates * np.exp(-(epsilon**2) / 2) / sigma * is_possible
            means = ln_medians + self._rho * sigmas * epsilon - ln_level  # (periods, ruptures)
            covariance_sum = (sigmas * weights) @ sigmas.T * self._residual_covariance
            self.total_weights[i] += weights.sum()
            self.first_moments[i] += means @ weights
            self.second_moments[i] += (means * weights) @ means.T + covariance_sum

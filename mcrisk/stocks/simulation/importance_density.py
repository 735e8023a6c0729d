"""The importance-sampling density of a stock: Eq. (4.4), with the mixture of Eq. (2.2).

The density acts on the cell of the earthquake, and on one standard normal combination of its residuals:

    ε* = a_B · ε_B + a_W · ε_W,p*

Here p* is the site nearest to the rupture. The density is directed at lognormal target curves that resemble the
buildings. The choices in this module affect only the efficiency, because the weights correct for any of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.core.arrays import Floats, Ints, log
from mcrisk.hazard.ground_motion.site_motion import Residual
from mcrisk.simulation.importance.density import (
    CellGroups,
    ImportanceDensity,
    approximate_failures,
    build_importance_density,
)
from mcrisk.stocks.typologies import TypologyPart

# Steps in ln(median) from a typical building to the target curves.
_STEPS_FOR_TOTALS = (-0.4, 0.0, 0.6)
_STEPS_FOR_CROWDS = (0.0, 0.5)  # from each curve of a crowded building
_STEPS_FOR_TAIL = tuple(np.arange(-2, 8, 0.2).tolist())  # the candidates for the tail of the F-N curve

_ALWAYS_FAILS = Lognormal(-100.0, 1.0)  # as a target, it draws earthquakes at their natural frequencies
_MINOR_SHARE = 0.1  # of the expected deaths; the sites that together have less are never p*
_LOW_VARIATE = -2.5  # most collapses have a capacity variate between these two
_HIGH_VARIATE = -1.0
_HAZARD_SLOPE = 2.5  # hazard curves fall with about this power of the ground motion, which weighs the typologies


@dataclass(frozen=True, eq=False)
class CombinedResidual:
    """The combined residual ε*, which importance sampling shifts, and its rough effect on the ground motion.

        ε* = a_B · ε_B + a_W · ε_W(p*),   (a_B, a_W) ∝ (√γ, χ · √(1 − γ)),   a_B² + a_W² = 1

    This is Eq. (4.4). p* is the site nearest to the rupture, γ is the between-event share of the variance, and χ is
    the mean correlation of the within-event residuals over the stock.
    """

    coefficients: Floats  # a_B and a_W
    site_penalties: Floats | None  # km: infinite for a site that is never p*, and else 0. None if any site can be.
    cell_groups: CellGroups  # the groups of Eq. (2.2), with the part of their sigma that ε* explains
    remaining_sigma: float  # the part that it does not explain, which widens the target curves

    @classmethod
    def of(
        cls,
        cell_rates: Floats,
        ln_medians: Floats,
        sigmas: Floats,
        between_share: float,
        mean_correlation: float,
        site_weights: Floats,
    ) -> "CombinedResidual":
        """Return Eq. (4.4) for γ = `between_share` and χ = `mean_correlation`. Only a site with weight can be p*.

        `ln_medians` and `sigmas` describe the typical ground motion of each cell at the stock.
        """
        # The small term keeps the coefficients defined if γ and χ are both 0.
        loadings = np.sqrt([between_share + 1e-9, 1 - between_share]) * [1, mean_correlation]
        explained = float(np.hypot(*loadings))  # as a share of sigma
        has_weight = site_weights > 0
        return cls(
            coefficients=loadings / explained,
            site_penalties=None if has_weight.all() else np.where(has_weight, 0, np.inf),
            cell_groups=CellGroups.of(cell_rates, (ln_medians, sigmas * explained)),
            remaining_sigma=float(sigmas.mean() * np.sqrt(max(1 - explained**2, 0))),
        )

    def find_nearest_sites(self, distances: Floats) -> Ints:
        """Return p* for each earthquake, from distances of the shape (events, sites)."""
        if self.site_penalties is not None:
            distances = distances + self.site_penalties
        return np.asarray(distances.argmin(axis=1))


@dataclass(frozen=True, eq=False)
class StockDensity:
    """The density of the cell and of ε*. Its `mixture` draws both, and gives the first factor of Eq. (4.6)."""

    residual: CombinedResidual
    typical_building: Lognormal
    targets: Sequence[Fragility]
    mixture: ImportanceDensity
    covers_weak_motions: bool = False  # whether about half of the earthquakes keep their natural frequencies

    @classmethod
    def for_stock(
        cls, residual: CombinedResidual, parts: list[TypologyPart], people_by_option: Floats
    ) -> "StockDensity":
        """Return a density that is directed at the collapses and the deaths of the whole stock."""
        typical = _typical_building(parts, np.ones(len(people_by_option)), residual.remaining_sigma)
        targets = _shift_median(typical, _STEPS_FOR_TOTALS)
        # The deaths may come from other buildings than most collapses do, such as flats among weak barns.
        deadliest = _typical_building(parts, people_by_option, residual.remaining_sigma)
        if deadliest.ln_median > typical.ln_median + _STEPS_FOR_TOTALS[-1] / 2:
            typical = deadliest
            targets += _shift_median(deadliest, _STEPS_FOR_TOTALS)
        return cls(residual, typical, targets, _build_mixture(residual, targets))

    @classmethod
    def for_typology(cls, residual: CombinedResidual, part: TypologyPart) -> "StockDensity":
        """Return a density that is directed at each fragility curve of one typology."""
        curves = [_fit_lognormal([curve], [1.0], residual.remaining_sigma) for curve in part.structure.curves]
        targets = [target for curve in curves for target in _shift_median(curve, _STEPS_FOR_CROWDS)]
        return cls(residual, curves[0], targets, _build_mixture(residual, targets))

    def directed_at_rates(self, rates: Floats) -> "StockDensity":
        """Return a density that is directed at the ground motions that occur at about these annual rates."""
        candidates = _shift_median(self.typical_building, _STEPS_FOR_TAIL)
        groups = self.residual.cell_groups
        failures = approximate_failures(groups, Residual(), candidates)
        ln_failure_rates = log([groups.rates @ probabilities for probabilities, _ in failures])
        targets = [candidates[int(np.abs(ln_failure_rates - ln_rate).argmin())] for ln_rate in log(rates)]
        return replace(self, targets=targets, mixture=_build_mixture(self.residual, targets, self.covers_weak_motions))

    def with_weak_motions(self) -> "StockDensity":
        """Return a density that draws about half of the earthquakes at their natural frequencies."""
        mixture = _build_mixture(self.residual, self.targets, covers_weak_motions=True)
        return replace(self, mixture=mixture, covers_weak_motions=True)

    def without_minor_sites(self, deaths_by_site: Floats) -> "StockDensity":
        """Return a density in which the sites with the fewest expected deaths are never p*."""
        rising = np.argsort(deaths_by_site)
        minor_sites = rising[np.cumsum(deaths_by_site[rising]) < _MINOR_SHARE * deaths_by_site.sum()]
        if not len(minor_sites):
            return self
        penalties = np.zeros(len(deaths_by_site))
        penalties[minor_sites] = np.inf
        return replace(self, residual=replace(self.residual, site_penalties=penalties))


def _build_mixture(
    residual: CombinedResidual, targets: Sequence[Fragility], covers_weak_motions: bool = False
) -> ImportanceDensity:
    """Return the mixture of Eq. (2.2). ε* is not truncated, because Eq. (4.1) truncates the residual of each site."""
    natural_targets = [_ALWAYS_FAILS] * len(targets) if covers_weak_motions else []
    return build_importance_density(residual.cell_groups, Residual(), [*targets, *natural_targets])


def _shift_median(curve: Lognormal, ln_steps: Sequence[float]) -> list[Fragility]:
    return [replace(curve, ln_median=curve.ln_median + step) for step in ln_steps]


def _typical_building(parts: list[TypologyPart], option_weights: Floats, added_sigma: float) -> Lognormal:
    """Return a curve that resembles the weaker buildings, and those whose options have the most weight."""
    curves: list[Fragility] = []
    weights: list[float] = []
    for part in parts:
        if part.is_main:
            curves += part.structure.curves
            weights += [float(option_weights[part.options].sum())] * len(part.structure.curves)
    return _fit_lognormal(curves, weights, added_sigma)


def _fit_lognormal(curves: list[Fragility], weights: list[float], added_sigma: float) -> Lognormal:
    """Return the lognormal curve through the mean lower tail of weighted curves, widened by `added_sigma`."""
    variates = np.array([_LOW_VARIATE, _HIGH_VARIATE])
    ln_low, ln_high = np.clip([curve.ln_capacity(variates) for curve in curves], -8, 6).T
    collapse_weights = np.array(weights) * np.exp(-_HAZARD_SLOPE * (ln_low - ln_low.min()))
    dispersion = np.average(ln_high - ln_low, weights=collapse_weights) / (_HIGH_VARIATE - _LOW_VARIATE)
    ln_median = np.average(ln_high, weights=collapse_weights) - _HIGH_VARIATE * dispersion
    return Lognormal(float(ln_median), float(np.hypot(dispersion, added_sigma)))

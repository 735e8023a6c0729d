"""Earthquakes and their ground-motion fields over a stock: Eqs. (4.1), (4.2) and (4.5)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mcrisk.core.arrays import Floats, Ints, pick, sums_by
from mcrisk.core.errors import InputError
from mcrisk.core.units import period_of
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.ground_motion.site_motion import GroundMotionField, LnMotions, MotionComponent, list_strata
from mcrisk.hazard.lognormal.shaking import SpectralField
from mcrisk.hazard.sites import Sites
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.direct.thinning import draw_open_uniforms
from mcrisk.simulation.earthquakes.population import SourcePopulation
from mcrisk.simulation.earthquakes.source_cells import NO_MOTION, SourceCells
from mcrisk.simulation.importance.density import DENSITY_DIMENSIONS
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.simulation.fields import ResidualField, make_field
from mcrisk.stocks.simulation.importance_density import CombinedResidual, StockDensity
from mcrisk.stocks.simulation.site_groups import SiteGroups
from mcrisk.stocks.simulation.weight_clusters import StockObservers, WeightClusters
from mcrisk.stocks.typologies import TypologyPart

_FINITE_RUPTURE_COST = 8  # a finite rupture takes so many times more numbers for each site than a point


@dataclass(frozen=True, eq=False)
class StockEarthquakeSampler:
    """Draws earthquakes, each with its weight and with the ground motion at every site group.

    Without a `density`, the earthquakes have their natural frequencies and the weight 1.
    """

    hazard: SourceHazard
    sites: Sites
    correlation_range: float  # km
    site_groups: SiteGroups
    field: ResidualField
    shakings: list[GroundMotionField]  # the GMPE at all site groups, for each branch of the cells
    cells: SourceCells
    cumulative_rates: Floats  # over the cells, per year
    density: StockDensity | None = None

    @classmethod
    def of(cls, model: StockModel, *, importance_sampling: bool) -> "StockEarthquakeSampler":
        """Return the sampler for a whole stock. It is directed at the people or, without any, at the buildings."""
        inventory = model.inventory
        people = inventory.count * (inventory.people_inside + inventory.outside)
        row_weights = people if people.any() else inventory.count
        range_km = model.correlations.range_km
        site_groups = SiteGroups.of(model.sites, row_weights, range_km)
        field = make_field(site_groups.points, range_km)
        shakings = _build_shakings(model, site_groups)
        cells, weight_clusters = _divide_into_cells(
            model.hazard, model.sites, site_groups, row_weights, importance_sampling
        )
        sampler = cls(model.hazard, model.sites, range_km, site_groups, field, shakings, cells, np.cumsum(cells.rates))
        if not importance_sampling:
            return sampler
        residual = sampler._combine_residuals(weight_clusters, row_weights)
        option_weights = row_weights[inventory.row] * inventory.probability
        return sampler.with_density(StockDensity.for_stock(residual, model.parts, option_weights))

    def focused_on(self, row_weights: Floats, part: TypologyPart) -> "StockEarthquakeSampler":
        """Return a sampler that is directed at the failures of one typology, in the rows that have a weight."""
        cells, weight_clusters = _divide_into_cells(self.hazard, self.sites, self.site_groups, row_weights, True)
        sampler = replace(self, cells=cells, cumulative_rates=np.cumsum(cells.rates))
        residual = sampler._combine_residuals(weight_clusters, row_weights)
        return sampler.with_density(StockDensity.for_typology(residual, part))

    def with_density(self, density: StockDensity) -> "StockEarthquakeSampler":
        """Return a sampler of the same cells with another importance-sampling density."""
        return replace(self, density=density)

    @property
    def importance_density(self) -> StockDensity:
        """The density of a sampler that is known to have one."""
        assert self.density is not None
        return self.density

    @property
    def total_rate(self) -> float:
        """The rate of all earthquakes, per year."""
        return float(self.cumulative_rates[-1])

    @property
    def cost(self) -> int:
        """About how many numbers one earthquake takes."""
        site_cost = len(self.site_groups.points) * (_FINITE_RUPTURE_COST if self.hazard.finite else 1)
        periods = max(len(shaking.channel_correlation) for shaking in self.shakings)
        return max(self.field.size, site_cost) * periods

    def draw(self, count: int, batch_size: int, rng: np.random.Generator) -> tuple[Floats, LnMotions]:
        """Return the weights of `count` earthquakes, and their ln(ground motion) of shape (events, site groups).

        With a density, the weight is the first factor of Eq. (4.6). The ground motions of at most `batch_size`
        earthquakes are computed at once. Both results are in the order of the GMPE branches.
        """
        uniforms = draw_open_uniforms(rng, (count, DENSITY_DIMENSIONS + self.cells.dimensions))
        weights: Floats
        if self.density is None:
            cell = pick(self.cumulative_rates, uniforms[:, 0])
            combined_residual = ndtri(uniforms[:, 1])  # not used without a density
            weights = np.ones(count)
        else:
            cell, combined_residual, weights = self.density.mixture.draw(uniforms)

        branch = self.cells.branch[cell]
        batches = []
        for number in np.unique(branch):
            on_branch = np.flatnonzero(branch == number)
            for events in np.array_split(on_branch, math.ceil(len(on_branch) / batch_size)):
                rupture_uniforms = uniforms[events, DENSITY_DIMENSIONS:]
                shaking = self.shakings[number]
                batches.append(
                    self._draw_motions(shaking, cell[events], combined_residual[events], rupture_uniforms, rng)
                )
        return weights[np.argsort(branch, kind="stable")], _concatenate_motions(batches)

    def _draw_motions(
        self,
        shaking: GroundMotionField,
        cell: Ints,
        combined_residual: Floats,
        uniforms: Floats,
        rng: np.random.Generator,
    ) -> LnMotions:
        """Return ln(ground motion) for one rupture in each `cell`, given its ε* if there is a density."""
        ruptures, in_reach = self.cells.draw_ruptures(cell, uniforms)
        count = len(cell)
        periods = len(shaking.channel_correlation)

        # The residuals from their natural distribution: ε_B is (events, periods, 1), and ε_W (events, periods, sites).
        period_factor = np.linalg.cholesky(shaking.channel_correlation).astype(np.float32)
        between = period_factor @ rng.standard_normal((count, periods, 1), np.float32)
        within = self.field.draw(count * periods, rng).reshape(count, periods, -1)
        if periods > 1:
            within = period_factor @ within

        if self.density is not None:
            # Eq. (4.5). Conditioning on ε*, as in kriging, is exact and so needs no further weight. With one period:
            #   d = ε* − ε*_0,   ε_B += a_B · d,   ε_W(p) += a_W · C(p, p*) · d
            # Here ε*_0 is the value that the natural residuals give, and C is the correlation between two sites.
            residual = self.density.residual
            nearest = residual.find_nearest_sites(ruptures.extent.rrup if ruptures.extent else ruptures.distance)
            # With several periods, ε* combines the standardised sums over the periods.
            std_of_sum = np.sqrt(shaking.channel_correlation.sum())
            between_sum = between[..., 0].sum(axis=1)
            within_sum = within[np.arange(count), :, nearest].sum(axis=1)
            first_drawn = residual.coefficients @ [between_sum, within_sum] / std_of_sum  # ε*_0
            correlation_with_sum = shaking.channel_correlation.sum(axis=0) / std_of_sum
            shift = np.outer(combined_residual - first_drawn, correlation_with_sum)[..., None].astype(np.float32)
            a_between, a_within = residual.coefficients.tolist()
            between = between + a_between * shift
            within = within + a_within * shift * self.field.correlation_with(nearest)[:, None]

        ln_motions = shaking.ln_motions(ruptures, between, within, rng)  # Eqs. (4.1) and (1.4)
        if in_reach.all():
            return ln_motions
        # A rupture does not shake the sites beyond the maximum distance.
        return {imt: np.where(in_reach, values, np.float32(NO_MOTION)) for imt, values in ln_motions.items()}

    def _combine_residuals(self, weight_clusters: WeightClusters, row_weights: Floats) -> CombinedResidual:
        """Return ε* of Eq. (4.4) for the rows that have a weight."""
        branches = _typical_branches(self.hazard, self.sites, row_weights)
        ln_medians, sigmas = SourcePopulation(self.cells, [branch.motion for branch in branches]).typical_motion
        site_weights = sums_by(self.site_groups.group_of_row, row_weights)
        between_share = float(np.mean([shaking.between_share for shaking in self.shakings]))
        mean_correlation = weight_clusters.mean_correlation(self.correlation_range, int((site_weights > 0).sum()))
        return CombinedResidual.of(self.cells.rates, ln_medians, sigmas, between_share, mean_correlation, site_weights)


def _divide_into_cells(
    hazard: SourceHazard, sites: Sites, site_groups: SiteGroups, row_weights: Floats, importance_sampling: bool
) -> tuple[SourceCells, WeightClusters]:
    """Return the cells of the earthquakes, which are finest near the most weight, and the map of that weight."""
    weight_clusters = WeightClusters.of(site_groups.points, sums_by(site_groups.group_of_row, row_weights))
    observers = StockObservers(site_groups, weight_clusters, importance_sampling)
    cells = SourceCells.of(hazard, _typical_branches(hazard, sites, row_weights), observers)
    if not len(cells.rates):
        raise InputError("every source lies beyond the maximum distance from every building", "stock")
    return cells, weight_clusters


def _typical_branches(hazard: SourceHazard, sites: Sites, row_weights: Floats) -> list[MotionComponent]:
    """Return the branches of the GMPEs on the site conditions that carry the most weight."""
    commonest = int(np.bincount(sites.condition_index, row_weights).argmax())
    return list_strata(hazard.build_ground_motions(sites.conditions[commonest]))


def _build_shakings(model: StockModel, site_groups: SiteGroups) -> list[GroundMotionField]:
    """Return the ground-motion model at all site groups for each branch, in every intensity measure that is needed."""

    def in_one_measure(hazard: SourceHazard) -> list[GroundMotionField]:
        by_conditions = [list_strata(hazard.build_ground_motions(conditions)) for conditions in model.sites.conditions]
        shakings = []
        for branch in zip(*by_conditions, strict=True):
            motions = [stratum.motion for stratum in branch]
            between_share = model.correlations.between_shares[motions[0].name]
            shakings.append(motions[0].build_field(motions, site_groups.site_conditions, between_share))
        return shakings

    main_shakings = in_one_measure(model.hazard)
    other_hazards = model.hazards_at_other_periods
    if not other_hazards:
        return main_shakings
    other_shakings = [in_one_measure(hazard) for hazard in other_hazards.values()]
    period_correlation = _correlate_periods([model.hazard.hazard.imt or "", *other_hazards])
    imts = [None, *other_hazards]
    return [
        SpectralField(dict(zip(imts, by_imt, strict=True)), period_correlation, by_imt[0].between_share)
        for by_imt in zip(main_shakings, *other_shakings, strict=True)
    ]


def _correlate_periods(imts: list[str]) -> Floats:
    """Return the correlation matrix of the residuals in these intensity measures.

    Periods that nearly coincide would leave the matrix singular, so its eigenvalues get a lower limit.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlation([period_of(imt) or 0 for imt in imts]))
    covariance = eigenvectors * eigenvalues.clip(1e-6) @ eigenvectors.T
    variances = np.diag(covariance)
    return np.asarray(covariance / np.sqrt(np.outer(variances, variances)))


def _concatenate_motions(batches: list[LnMotions]) -> LnMotions:
    if len(batches) == 1:
        return batches[0]
    # A mix of GMPEs cannot use their built-in typologies, so only the measures that all of them give are needed.
    imts = [imt for imt in batches[0] if all(imt in batch for batch in batches)]
    return {imt: np.concatenate([batch[imt] for batch in batches]) for imt in imts}

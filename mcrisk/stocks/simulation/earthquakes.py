"""Earthquakes over a whole stock: weighted ones aimed at the losses, or all of them at natural frequencies."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mcrisk.building.fragility import Fragility, Lognormal
from mcrisk.core.arrays import Floats, Ints, log, pick, sums_by
from mcrisk.core.errors import InputError
from mcrisk.core.units import period_of
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.ground_motion.site_motion import LnMotions, Residual, Shaking, stratified
from mcrisk.hazard.lognormal.shaking import SpectralShaking
from mcrisk.hazard.sites import Sites
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.direct.thinning import open_uniforms
from mcrisk.simulation.earthquakes.population import RupturePool
from mcrisk.simulation.earthquakes.source_cells import NO_MOTION, Earthquakes
from mcrisk.simulation.importance.density import PROPOSAL_DIMENSIONS, Kinds, Proposal, aim, rough_failures
from mcrisk.stocks.model import Correlations
from mcrisk.stocks.simulation.exposure import Exposure, StockObservers
from mcrisk.stocks.simulation.fields import field_over
from mcrisk.stocks.simulation.site_groups import SiteGroups
from mcrisk.stocks.typologies import TypologyPart

# Steps in ln(median) from a typical building: the aims for the totals, and those that a later aim chooses from.
_FIRST_AIMS = np.array([-0.4, 0, 0.6])
_FOCUSED_AIMS = (0.0, 0.5)  # from each curve of a crowded building
_ALWAYS_FAILS = Lognormal(-100.0, 1.0)  # aiming at it draws events at their natural frequencies
_MINOR_SHARE = 0.1  # of the expected deaths; the sites that together have less are not aimed at
_LADDER = np.arange(-2, 8, 0.2)
_WEAK, _STRONGER = -2.5, -1.0  # scores of a capacity between which most collapses lie
_FINITE_COST = 8  # a finite rupture has so many more numbers for each site
_HAZARD_SLOPE = 2.5  # rates of motion fall about as this power of the level, and so weigh the typologies


class StockEvents:
    """The tilted residual mixes the between-event one with the within-event one at the site nearest the event."""

    def __init__(
        self,
        model: SourceHazard,
        sites: Sites,
        weights: Floats,
        parts: list[TypologyPart],
        correlations: Correlations,
        *,
        tilt: bool,
        at_other_periods: dict[str, SourceHazard],
        people_by_option: Floats,
    ) -> None:
        self.site_groups = site_groups = SiteGroups.of(sites, weights, correlations.range_km)
        self.field = field_over(site_groups.points, correlations.range_km)
        self.shakings = _shakings(model, sites, site_groups, correlations.between_shares)
        if at_other_periods:
            others = [
                _shakings(each, sites, site_groups, correlations.between_shares) for each in at_other_periods.values()
            ]
            matrix = _between_periods([model.hazard.imt or "", *at_other_periods])
            self.shakings = [
                SpectralShaking(dict(zip([None, *at_other_periods], own, strict=True)), matrix, own[0].between_share)
                for own in zip(self.shakings, *others, strict=True)
            ]
        self._model, self._sites, self._range_km, self.finite = model, sites, correlations.range_km, model.finite
        self.proposal: Proposal | None = None
        self._unwatched: Floats | None = None
        self._seeks_faint_tremors = False
        exposure, ln_median, sigma = self._lay_out_cells(weights, tilt=tilt)
        if tilt:
            untilted_sigma = self._choose_direction(exposure, ln_median, sigma, weights)
            self.target = _typical_building(parts, untilted_sigma)
            targets = self._stronger(_FIRST_AIMS)
            # The deaths may come from other buildings than most collapses do, such as flats among weak barns.
            deadliest = _typical_building(parts, untilted_sigma, people_by_option)
            if deadliest.ln_median > self.target.ln_median + _FIRST_AIMS[-1] / 2:
                self.target = deadliest
                targets += self._stronger(_FIRST_AIMS)
            self._aim_at(targets)

    def _lay_out_cells(self, weights: Floats, *, tilt: bool) -> tuple[Exposure, Floats, Floats]:
        """Divide the earthquakes into cells, finest near the rows with the most weight.

        Return that exposure, and for tilted events the typical ln(median) and sigma of each cell's motion.
        """
        model, sites, site_groups = self._model, self._sites, self.site_groups
        exposure = Exposure.of(site_groups.points, sums_by(site_groups.of_row, weights))
        strata = stratified(model.motions_on(sites.grounds[int(np.bincount(sites.ground, weights).argmax())]))
        self.cells = Earthquakes.of(model, strata, StockObservers(site_groups, exposure, tilt))
        if not len(self.cells.rates):
            raise InputError("every source lies beyond the maximum distance from every building", "stock")
        self.cumulative = np.cumsum(self.cells.rates)
        if not tilt:
            return exposure, np.empty(0), np.empty(0)
        ln_median, sigma = RupturePool(self.cells, [stratum.motion for stratum in strata]).typical
        return exposure, ln_median, sigma

    def _choose_direction(self, exposure: Exposure, ln_median: Floats, sigma: Floats, weights: Floats) -> float:
        """Set the mix of the two residuals that is tilted, and return the sigma that it leaves untilted.

        The within-event residual is tilted only at sites that have a weight.
        """
        watched = sums_by(self.site_groups.of_row, weights) > 0
        self._unwatched = None if watched.all() else np.where(watched, 0, np.inf)
        share = float(np.mean([shaking.between_share for shaking in self.shakings]))
        mix = np.sqrt([share + 1e-9, 1 - share]) * [1, exposure.coherence(self._range_km, int(watched.sum()))]
        tilted = float(np.hypot(*mix))
        self.mix = mix / tilted
        self.kinds = Kinds.of(self.cells.rates, (ln_median, sigma * tilted))
        return float(sigma.mean() * np.sqrt(max(1 - tilted**2, 0)))

    def focused_on(self, weights: Floats, part: TypologyPart) -> "StockEvents":
        """Return the same events, aimed at the failures of one typology in the rows that have a weight."""
        focused = copy(self)
        exposure, ln_median, sigma = focused._lay_out_cells(weights, tilt=True)
        untilted_sigma = focused._choose_direction(exposure, ln_median, sigma, weights)
        like_curves = [_lognormal_like([(curve, 1.0)], untilted_sigma) for curve in part.structure.curves]
        targets = [replace(curve, ln_median=curve.ln_median + step) for curve in like_curves for step in _FOCUSED_AIMS]
        focused.target = like_curves[0]
        focused._aim_at(targets)
        return focused

    def aimed_at(self, rates: Floats) -> "StockEvents":
        """The same events, weighted towards the motions that come at about these annual rates."""
        ladder, aimed = self._stronger(_LADDER), copy(self)
        ln_rates = log([self.kinds.rates @ chance for chance, _ in rough_failures(self.kinds, Residual(), ladder)])
        targets = [ladder[int(np.abs(ln_rates - ln_rate).argmin())] for ln_rate in log(rates)]
        aimed._aim_at(targets)
        return aimed

    def watching(self, deaths: Floats) -> "StockEvents":
        """Return the same events, with the within-event residual tilted only where these rows' `deaths` matter."""
        by_site = sums_by(self.site_groups.of_row, deaths)
        rising = np.argsort(by_site)
        minor = rising[np.cumsum(by_site[rising]) < _MINOR_SHARE * by_site.sum()]
        if not len(minor):
            return self
        watching = copy(self)
        watching._unwatched = np.zeros(len(by_site))
        watching._unwatched[minor] = np.inf
        return watching

    def with_faint_tremors(self) -> "StockEvents":
        """Return the same events, with about half of them drawn at their natural frequencies."""
        widened = copy(self)
        widened._seeks_faint_tremors = True
        widened._aim_at(self._targets)
        return widened

    @property
    def faint_tremor_weight(self) -> float:
        """The weight of a faint tremor, where they are sought."""
        return 2 * float(self.cumulative[-1])

    def _aim_at(self, targets: Sequence[Fragility]) -> None:
        self._targets = list(targets)
        natural = [_ALWAYS_FAILS] * len(targets) if self._seeks_faint_tremors else []
        self.proposal = aim(self.kinds, Residual(), [*targets, *natural])

    def _stronger(self, steps: Floats) -> list[Fragility]:
        return [replace(self.target, ln_median=self.target.ln_median + step) for step in steps.tolist()]

    @property
    def cost(self) -> int:
        """About how many numbers one event takes."""
        sites = len(self.site_groups.points) * (_FINITE_COST if self.finite else 1)
        return max(self.field.size, sites) * max(len(s.correlation) for s in self.shakings)

    def draw(self, count: int, at_once: int, rng: np.random.Generator) -> tuple[Floats, LnMotions]:
        """The weight of each event (1 at natural frequencies), and ln(motion) at each site group for each measure.

        The motions of so many events are worked out `at_once`.
        """
        uniforms = open_uniforms(rng, (count, PROPOSAL_DIMENSIONS + self.cells.dimensions))
        weights: Floats
        if self.proposal is None:
            cell, main, weights = pick(self.cumulative, uniforms[:, 0]), ndtri(uniforms[:, 1]), np.ones(count)
        else:
            cell, main, weights = self.proposal.draw(uniforms)
        branch = self.cells.branch[cell]
        order = np.argsort(branch, kind="stable")
        by_branch = []
        for number in np.unique(branch):
            events = np.flatnonzero(branch == number)
            for own in np.array_split(events, math.ceil(len(events) / at_once)):
                further = uniforms[own, PROPOSAL_DIMENSIONS:]
                by_branch.append(self._shake(self.shakings[number], cell[own], main[own], further, rng))
        # A mix of models has no typologies of theirs, so only the measures that all give are asked for.
        measures = [imt for imt in by_branch[0] if all(imt in each for each in by_branch)]
        joined = {imt: np.concatenate([each[imt] for each in by_branch]) for imt in measures} if by_branch[1:] else None
        return weights[order], joined or by_branch[0]

    def _shake(
        self, shaking: Shaking, cell: Ints, main: Floats, uniforms: Floats, rng: np.random.Generator
    ) -> LnMotions:
        ruptures, reached = self.cells.seen(cell, uniforms)
        distances = ruptures.extent.rrup if ruptures.extent else ruptures.distance
        count, channels = len(cell), len(shaking.correlation)
        factor = np.linalg.cholesky(shaking.correlation).astype(np.float32)
        between = factor @ rng.standard_normal((count, channels, 1), np.float32)
        within = self.field.draw(count * channels, rng).reshape(count, channels, -1)
        within = factor @ within if channels > 1 else within
        if self.proposal is not None:
            # Condition both residuals on the tilted one, as kriging does.
            nearest = (distances if self._unwatched is None else distances + self._unwatched).argmin(axis=1)
            norm = np.sqrt(shaking.correlation.sum())
            drawn = self.mix @ [between[..., 0].sum(axis=1), within[np.arange(count), :, nearest].sum(axis=1)] / norm
            change = np.outer(main - drawn, shaking.correlation.sum(axis=0) / norm)[..., None].astype(np.float32)
            between = between + float(self.mix[0]) * change
            within = within + float(self.mix[1]) * change * self.field.correlation_with(nearest)[:, None]
        found = shaking.ln_motions(ruptures, between, within, rng)
        return (
            found if reached.all() else {imt: np.where(reached, x, np.float32(NO_MOTION)) for imt, x in found.items()}
        )


def _shakings(
    model: SourceHazard, sites: Sites, site_groups: SiteGroups, between_shares: dict[str, float]
) -> list[Shaking]:
    by_ground = [stratified(model.motions_on(ground)) for ground in sites.grounds]
    return [
        motion.shaking([models[branch][0] for models in by_ground], site_groups.ground, between_shares[motion.name])
        for branch, (motion, _, _) in enumerate(by_ground[0])
    ]


def _between_periods(imts: list[str]) -> Floats:
    """Periods that nearly coincide would leave the matrix singular."""
    values, vectors = np.linalg.eigh(correlation([period_of(imt) or 0 for imt in imts]))
    matrix = vectors * values.clip(1e-6) @ vectors.T
    return np.asarray(matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))))


def _typical_building(parts: list[TypologyPart], untilted_sigma: float, by_option: Floats | None = None) -> Lognormal:
    """Return a curve like the weaker and the commoner buildings. Each option counts once, or by its given weight."""
    curves = [
        (curve, float(len(part.options) if by_option is None else by_option[part.options].sum()))
        for part in parts
        if part.collapses
        for curve in part.structure.curves
    ]
    return _lognormal_like(curves, untilted_sigma)


def _lognormal_like(curves: list[tuple[Fragility, float]], untilted_sigma: float) -> Lognormal:
    """Return the lognormal curve that stands for the weak ends of these weighted curves."""
    lows, highs = np.clip([curve.ln_capacity(np.array([_WEAK, _STRONGER])) for curve, _ in curves], -8, 6).T
    weights = np.array([count for _, count in curves]) * np.exp(-_HAZARD_SLOPE * (lows - lows.min()))
    dispersion = np.average(highs - lows, weights=weights) / (_STRONGER - _WEAK)
    ln_median = np.average(highs, weights=weights) - _STRONGER * dispersion
    return Lognormal(float(ln_median), float(np.hypot(dispersion, untilted_sigma)))

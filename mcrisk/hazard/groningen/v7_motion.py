"""V7 surface motion at one site, behind the interface that every ground-motion model has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.groningen import equations
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.event_draws import LENGTH, PERIOD, POSITION, STRIKE, draw_branches
from mcrisk.hazard.groningen.logic_tree import SITE_SCORES, Branches, branch_set
from mcrisk.hazard.groningen.shaking import GroningenField
from mcrisk.hazard.groningen.tables import NAME
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, GroundMotionField, Motions, Residual, Validity
from mcrisk.hazard.rupture_arrays import Ruptures


@dataclass(frozen=True)
class GroningenMotion(GroundMotion):
    """The V7 surface motion at one site.

    The logic tree is drawn anew for each event, which gives the mean of the branches' rates, as in Eq. (1.23).
    """

    model: Coefficients
    site_zone: int
    mound: bool
    ln_factor: float = 0.0  # added to ln(surface motion)

    name = NAME
    validity = Validity(magnitude=(1.5, 6.5), distance=70, distance_metric="rrup")  # what TNO's chain tabulates
    residual = Residual()
    azimuth_count = 9  # four harmonics; with strikes that scatter by 30° the fifth is 1e-6 of the mean
    magnitude_breakpoints = (
        1.5,
        2.7,
        3.875,
        4.75,
        5.6,
        6.5,
        7.3,
    )  # the hinges of its equations, its range, and none far apart

    @property
    def uniform_count(self) -> int:
        return PERIOD + len(self.model.columns)

    def scaled(self, factor: float) -> Self:
        return replace(self, ln_factor=self.ln_factor + float(np.log(factor)))

    def strata(self) -> Motions:
        """Return a stratum for each branch of the site response, which moves the risk by orders of magnitude."""
        held = dict(self.model.branches or Branches())
        return tuple(
            (replace(self, model=replace(self.model, branches=Branches(**held | {"site": branch}))), weight)
            for branch, weight in branch_set(self.model.branches, "site")
        )

    def draw(self, ruptures: Ruptures, epsilon: Floats, uniforms: Floats) -> Floats:
        """Return ln(surface motion in g), drawing the branches, the rupture and the residual of each period."""
        site, median, tau, phi_ss = draw_branches(self.model.branches, ruptures.magnitude, uniforms)
        strike = equations.STRIKE_MEAN + equations.STRIKE_STD * ndtri(uniforms[:, STRIKE])
        extent = equations.rupture_length(ruptures.magnitude, ndtri(uniforms[:, LENGTH])) * uniforms[:, POSITION]
        r = equations.rupture_distance(ruptures.distance, ruptures.azimuth - strike, extent)
        # From here the periods run down, and the events across.
        model, magnitude = self.model, ruptures.magnitude
        variance = (model.tau**2).T.take(tau, axis=1) + (model.phi_ss**2).T.take(phi_ss, axis=1)
        sigma = np.sqrt(variance + model.component_variance(magnitude, r, axis=-2))
        spread, direction = (part.T for part in model.main_direction(sigma.T))
        scores = np.linalg.cholesky(model.correlation) @ ndtri(uniforms.T[PERIOD : PERIOD + len(model.columns)])
        # Condition the correlated residuals on the main one.
        ln_rock = sigma * (scores + direction * (epsilon - (sigma * scores).mean(axis=0) / spread))
        for branch in np.unique(median):
            own = np.flatnonzero(median == branch)
            ln_rock[:, own] += model.ln_rock_median(branch, magnitude[own], r[own], axis=-2)
        c = {name: values[:, None] for name, values in model.amplification(self.site_zone).items()}
        surface = equations.ln_surface(c, magnitude, r, ln_rock, SITE_SCORES[site])
        return np.asarray(surface.mean(axis=0) + self._ln_offset - equations.LN_G)

    def ln_median_and_sigma(self, ruptures: Ruptures) -> tuple[Floats, Floats]:
        # The tail belongs to the upper branches, so aim at those, and take the slope of the site response there.
        magnitude, r = self._hypocentral(ruptures)
        sigma = (self.model.rock_sigma(1, 1, magnitude, r) + self.model.rock_sigma(2, 1, magnitude, r)) / 2
        step = sigma * self.model.main_direction(sigma)[1]
        ln_median = self.model.ln_rock_median(2, magnitude, np.maximum(r - equations.rupture_length(magnitude) / 4, 3))
        low, high = (self._surface(magnitude, r, ln_median + score * step, self._top_site_score) for score in (0, 2.5))
        return low, np.maximum((high - low) / 2.5, 0.3)

    def upper_bound(self, ruptures: Ruptures) -> tuple[Floats, Floats, Floats]:
        model, c = self.model, self.model.amplification(self.site_zone)
        magnitude, r = self._hypocentral(ruptures)
        # A rupture may come as near as TOP, and the median is piecewise linear in ln(distance) up to there.
        corners = [r, *(np.minimum(r, hinge) for hinge in equations.HINGES[:-1])]
        medians = [model.ln_rock_median(b, magnitude, at).mean(axis=-1) for b in range(4) for at in corners]
        site = np.log(c["AFmax"]) + np.maximum(self._top_site_score * c["s1"], self._top_site_score * c["s2"])
        sigmas = [model.rock_sigma(t, p, magnitude, at) for t in range(3) for p in range(2) for at in corners[:2]]
        spreads = np.array([model.main_direction(sigma)[0][..., 0] for sigma in sigmas])
        top = np.max(medians, axis=0) + site.mean() + self._ln_offset - equations.LN_G
        return top, spreads.min(axis=0), spreads.max(axis=0)

    def exceedance(self, ruptures: Ruptures, ln_levels: Floats) -> Floats:
        from mcrisk.hazard.groningen import quadrature

        return quadrature.exceedance(self.model, self.site_zone, ruptures, ln_levels - self._ln_offset)

    def exceedance_rates(self, ruptures: Ruptures, rates: Floats, ln_levels: Floats) -> Floats:
        from mcrisk.hazard.groningen import quadrature

        return quadrature.exceedance_rates(self.model, self.site_zone, ruptures, rates, ln_levels - self._ln_offset)

    def build_field(self, on_grounds: Sequence[Self], ground: Ints, between_share: float) -> GroundMotionField:
        zones, mound = np.array([(motion.site_zone, motion.mound) for motion in on_grounds])[ground].T
        return GroningenField(self.model, zones, mound.astype(bool), self.ln_factor)

    @property
    def _top_site_score(self) -> float:
        return float(SITE_SCORES[branch_set(self.model.branches, "site").weights_at() > 0].max())

    @property
    def _ln_offset(self) -> float:
        """The term of a dwelling mound, and that of the factor on every motion."""
        return float(equations.mound_term(self.model.periods).mean()) * self.mound + self.ln_factor

    def _surface(self, magnitude: Floats, r: Floats, ln_rock: Floats, site_score: Floats | float) -> Floats:
        surface = equations.ln_surface(self.model.amplification(self.site_zone), magnitude, r, ln_rock, site_score)
        return np.asarray(surface.mean(axis=-1) + self._ln_offset - equations.LN_G)

    @staticmethod
    def _hypocentral(ruptures: Ruptures) -> tuple[Floats, Floats]:
        magnitude, distance = np.broadcast_arrays(ruptures.magnitude, ruptures.distance)
        return magnitude[..., None], np.hypot(distance, equations.TOP)[..., None]

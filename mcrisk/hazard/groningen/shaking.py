"""V7 motion at many sites in one earthquake."""

import numpy as np
from scipy.special import ndtri

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.hazard.groningen import equations
from mcrisk.hazard.groningen.coefficients import Coefficients
from mcrisk.hazard.groningen.event_draws import LENGTH, PERIOD, POSITION, STRIKE, draw_branches
from mcrisk.hazard.groningen.logic_tree import SITE_SCORES
from mcrisk.hazard.groningen.tables import PERIODS
from mcrisk.hazard.ground_motion.site_motion import GroundMotionField, LnMotions
from mcrisk.hazard.rupture_arrays import Ruptures

BETWEEN_SHARE = 0.3  # a typical value, which only aims the sampler


class GroningenField(GroundMotionField):
    """The V7 motion at many sites, in the hazard's intensity measure and in PGA for the chimneys.

    One rupture and one branch of the logic tree hold for all the sites.
    """

    between_share = BETWEEN_SHARE

    def __init__(self, model: Coefficients, site_zones: Ints, mound: Bools, ln_factor: float = 0.0) -> None:
        self.model = Coefficients(model.tables, "SaAvg", model.branches, model.geometric_mean, np.float32)
        self.average = (np.bincount(model.columns, minlength=len(PERIODS)) / len(model.columns)).astype(np.float32)
        self.channel_correlation = model.tables.correlation
        zones, which = np.unique(site_zones, return_inverse=True)
        tables = [model.tables.amplification[zone] for zone in zones.tolist()]
        self.site = {
            name: np.array([table[name] for table in tables], np.float32).T.take(which, axis=1) for name in tables[0]
        }
        mound_terms = np.outer(equations.mound_term(np.array(PERIODS)), mound)
        self.offset = (mound_terms - equations.LN_G + ln_factor).astype(np.float32)

    def ln_motions(self, ruptures: Ruptures, between: Floats, within: Floats, rng: np.random.Generator) -> LnMotions:
        model, uniforms = self.model, np.maximum(rng.random((len(between), PERIOD)), 1e-16)
        site, median, tau, phi_ss = draw_branches(model.branches, ruptures.magnitude[:, 0], uniforms)
        # Single precision halves the time, and is right to about 1e-6.
        strike, length, position = np.array(
            [
                equations.STRIKE_MEAN + equations.STRIKE_STD * ndtri(uniforms[:, [STRIKE]]),
                equations.rupture_length(ruptures.magnitude, ndtri(uniforms[:, [LENGTH]])),
                uniforms[:, [POSITION]],
            ],
            np.float32,
        )
        angle = ruptures.azimuth - strike
        extent = length * np.where(np.cos(angle) > 0, position, 1 - position)
        # From here the axes are (events, periods, sites).
        r = equations.rupture_distance(ruptures.distance, angle, extent)[:, None].astype(np.float32)
        magnitude, site_score = np.array([ruptures.magnitude[:, 0], SITE_SCORES[site]], np.float32)[..., None, None]
        sigma = model.rock_sigma(tau, phi_ss, magnitude, r, axis=-2)
        share = (model.tau[tau] ** 2).sum(axis=1)[:, None, None] / np.einsum("eps,eps->es", sigma, sigma)[:, None]
        ln_rock = model.ln_rock_median(median, magnitude, r, axis=-2)
        ln_rock += sigma * (np.sqrt(share) * between + np.sqrt(1 - share) * within)
        surface = equations.ln_surface(self.site, magnitude, r, ln_rock, site_score) + self.offset
        return {None: self.average @ surface, "PGA": surface[:, 0].copy()}

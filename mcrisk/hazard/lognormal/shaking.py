"""Lognormal motion at many sites in one earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import Floats
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, GroundMotionField, LnMotions
from mcrisk.hazard.rupture_arrays import Ruptures

_TABLE_DENSITY = 32  # points for each √km: 0.1 km apart at 3 km


@dataclass(frozen=True)
class LognormalField(GroundMotionField):
    """The lognormal motion at many sites. `motions` pairs each distinct motion with the sites that have it."""

    motions: list[tuple[GroundMotion, slice]]
    between_share: float
    by_distance: bool = True  # whether sites with one model differ in their distance alone

    @property
    def channel_correlation(self) -> Floats:  # type: ignore[override]
        return np.ones((1, 1))

    def ln_motions(self, ruptures: Ruptures, between: Floats, within: Floats, rng: np.random.Generator) -> LnMotions:
        """Return ln X by Eq. (1.4), with a residual that combines the between-event and within-event parts."""
        epsilon = (self.between_share**0.5 * between + (1 - self.between_share) ** 0.5 * within)[:, 0]
        residual = self.motions[0][0].residual
        if residual.truncation < np.inf:
            # Take the truncated normal variate at the same fractile, so that each site has the law of one building.
            epsilon = residual.inverse_survival(ndtr(-epsilon.astype(float)))
        ln_motion = np.empty(ruptures.distance.shape, np.float32)
        for motion, sites in self.motions:
            at_sites = ruptures.map_arrays(partial(_at_sites, sites))
            use_table = self.by_distance and not at_sites.extent
            ln_median, sigma = _along_distance(motion, at_sites) if use_table else motion.ln_median_and_sigma(at_sites)
            ln_motion[:, sites] = ln_median + sigma * epsilon[:, sites]
        return {None: ln_motion}


def _at_sites(sites: slice, values: Floats) -> Floats:
    return values[:, sites] if np.ndim(values) and values.shape[1] > 1 else values


def _along_distance(motion: GroundMotion, ruptures: Ruptures) -> Sequence[Floats]:
    """Return ln(median) and sigma at every site, from a table for each event if that has fewer points than sites."""
    position = np.sqrt(ruptures.distance) * _TABLE_DENSITY
    size = int(position.max(initial=0)) + 2
    if 2 * size > position.shape[1]:
        return motion.ln_median_and_sigma(ruptures)
    below = position.astype(np.intp)
    position -= np.floor(position)
    below += np.arange(len(below))[:, None] * size

    def looked_up(table: Floats) -> Floats:
        if not np.ptp(table, axis=1).any():
            return table[:, :1].astype(np.float32)
        values = table.astype(np.float32).ravel()
        return np.asarray(values.take(below) + position * np.diff(values).take(below))

    # The first point stays off a distance of 0, where some models are infinite.
    distances = np.maximum(np.arange(size) / _TABLE_DENSITY, 0.01) ** 2
    return [
        looked_up(table) for table in motion.ln_median_and_sigma(ruptures._replace(distance=distances, azimuth=0.0))
    ]


@dataclass(frozen=True)
class SpectralField(GroundMotionField):
    """The motion at many sites and several periods. Both residuals are correlated between periods as the total is."""

    by_measure: dict[str | None, GroundMotionField]
    channel_correlation: Floats
    between_share: float

    def ln_motions(self, ruptures: Ruptures, between: Floats, within: Floats, rng: np.random.Generator) -> LnMotions:
        return {
            imt: shaking.ln_motions(ruptures, between[:, [i]], within[:, [i]], rng)[None]
            for i, (imt, shaking) in enumerate(self.by_measure.items())
        }

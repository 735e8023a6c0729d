"""Where the stock's importance sampler looks. None of this can bias a result; it only saves samples."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, pick, sums_by
from mcrisk.hazard import geometry
from mcrisk.hazard.geometry import radius_of
from mcrisk.stocks.simulation.fields import correlation_at
from mcrisk.stocks.simulation.site_groups import SiteGroups

_NEAR = 4.0  # km; losses fall off with about the fourth power of the distance beyond it
_SIDE = 30  # clusters across the stock
_LANDMARKS = 16
_FAR_AWAY = 1e6  # km; events at natural frequencies need no fine mesh


@dataclass(frozen=True)
class Exposure:
    """The stock's weight, gathered into a few hundred clusters."""

    points: Floats
    weights: Floats

    @classmethod
    def of(cls, points: Floats, weights: Floats) -> "Exposure":
        points, weights = points[weights > 0], weights[weights > 0]
        cell = max(float(np.ptp(points, axis=0).max()) / _SIDE, 0.05)
        cluster = np.unique(np.floor(points / cell), axis=0, return_inverse=True)[1]
        totals = sums_by(cluster, weights)
        return cls(np.column_stack([np.bincount(cluster, weights * axis) / totals for axis in points.T]), totals)

    def remoteness(self, epicentres: Floats) -> Floats:
        """The distance at which the stock's densest spot alone would be as exposed."""
        return np.asarray(
            _NEAR * np.sqrt(np.maximum((self._exposed(self.points).max() / self._exposed(epicentres)) ** 0.5 - 1, 0))
        )

    def coherence(self, range_km: float, sites: int) -> float:
        """How well the within-event residual at an epicentre stands for that of the buildings around it."""
        distances = radius_of(self.points[:, None] - self.points)
        correlation = correlation_at(distances, range_km) * (1 if range_km else len(self.points) / sites)
        pairs = np.outer(self.weights, self.weights) * _falloff(distances)
        return float((pairs * correlation).sum() / pairs.sum())

    def _exposed(self, epicentres: Floats) -> Floats:
        batches = np.array_split(epicentres, len(epicentres) // 500 + 1)
        return np.concatenate([_falloff(radius_of(batch[:, None] - self.points)) @ self.weights for batch in batches])


@dataclass(frozen=True)
class StockObservers:
    """The stock, as the cells of earthquakes see it."""

    groups: SiteGroups
    exposure: Exposure
    aimed: bool

    @property
    def centre(self) -> tuple[float, float]:
        return self.groups.centre

    @property
    def radius(self) -> float:
        return float(geometry.to_distance(radius_of(self.groups.points).max()))

    @property
    def places(self) -> Floats:
        return geometry.unit_vectors(*geometry.unproject(self.groups.points, *self.centre))

    @property
    def landmarks(self) -> Floats:
        """Clusters at even steps of the summed weight."""
        chosen = np.unique(pick(np.cumsum(self.exposure.weights), (np.arange(_LANDMARKS) + 0.5) / _LANDMARKS))
        return geometry.unit_vectors(*geometry.unproject(self.exposure.points[chosen], *self.centre))

    def remoteness(self, epicentres: Floats) -> Floats:
        return self.exposure.remoteness(epicentres) if self.aimed else np.full(len(epicentres), _FAR_AWAY)

    def distances(self, epicentres: Floats) -> Floats:
        return self.groups.distances(epicentres)

    def azimuths(self, epicentres: Floats) -> Floats:
        return self.groups.azimuths(epicentres)


def _falloff(distance: Floats) -> Floats:
    return np.asarray(1 / np.square(1 + np.square(distance / _NEAR)))

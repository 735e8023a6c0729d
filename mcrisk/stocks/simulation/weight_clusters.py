"""A rough map of the stock, which directs the importance sampler. It affects the efficiency, and causes no bias."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, pick, sums_by
from mcrisk.hazard import geometry
from mcrisk.hazard.geometry import plane_radius
from mcrisk.stocks.simulation.fields import spatial_correlation
from mcrisk.stocks.simulation.site_groups import SiteGroups

_NEAR_DISTANCE = 4.0  # km; beyond it, losses fall off with about the fourth power of the distance
_CLUSTERS_ACROSS = 30
_MIN_CLUSTER_SIDE = 0.05  # km
_EPICENTRES_AT_ONCE = 500
_LANDMARKS = 16
_FAR_AWAY = 1e6  # km; earthquakes at their natural frequencies need no fine cells


@dataclass(frozen=True)
class WeightClusters:
    """The weight of the stock, such as its people, gathered into a few hundred clusters."""

    points: Floats  # (clusters, 2), in km
    weights: Floats

    @classmethod
    def of(cls, points: Floats, weights: Floats) -> "WeightClusters":
        """Return the clusters of weighted points: one for each square of a coarse grid, at its centre of weight."""
        points = points[weights > 0]
        weights = weights[weights > 0]
        side = max(float(np.ptp(points, axis=0).max()) / _CLUSTERS_ACROSS, _MIN_CLUSTER_SIDE)
        _, cluster = np.unique(np.floor(points / side), axis=0, return_inverse=True)
        cluster_weights = sums_by(cluster, weights)
        centres = np.column_stack([np.bincount(cluster, weights * axis) / cluster_weights for axis in points.T])
        return cls(centres, cluster_weights)

    def equivalent_distance(self, epicentres: Floats) -> Floats:
        """Return one distance in km from each epicentre to the whole stock.

        It is the distance at which the stock's densest spot alone would have the same rough loss.
        """
        loss_ratio = self._rough_loss(self.points).max() / self._rough_loss(epicentres)
        return np.asarray(_NEAR_DISTANCE * np.sqrt(np.maximum(loss_ratio**0.5 - 1, 0)))

    def mean_correlation(self, range_km: float, site_count: int) -> float:
        """Return χ of Eq. (4.4): how well the within-event residual at one site represents the sites around it."""
        distances = plane_radius(self.points[:, None] - self.points)
        correlation = spatial_correlation(distances, range_km)
        if not range_km:  # a site is then correlated only with itself, and not with the rest of its cluster
            correlation = correlation * (len(self.points) / site_count)
        pair_weights = np.outer(self.weights, self.weights) * _attenuation(distances)
        return float((pair_weights * correlation).sum() / pair_weights.sum())

    def _rough_loss(self, epicentres: Floats) -> Floats:
        batches = np.array_split(epicentres, len(epicentres) // _EPICENTRES_AT_ONCE + 1)
        losses = [_attenuation(plane_radius(batch[:, None] - self.points)) @ self.weights for batch in batches]
        return np.concatenate(losses)


@dataclass(frozen=True)
class StockObservers:
    """The stock in the form that the division of the earthquakes into cells needs: see the protocol `Observers`."""

    site_groups: SiteGroups
    weight_clusters: WeightClusters
    importance_sampling: bool

    @property
    def centre(self) -> tuple[float, float]:
        return self.site_groups.centre

    @property
    def radius(self) -> float:
        """The distance in km from the centre to the farthest site."""
        return float(geometry.radius_to_distance(plane_radius(self.site_groups.points).max()))

    @property
    def places(self) -> Floats:
        """The unit vector of each site group."""
        return geometry.unit_vectors(*geometry.unproject(self.site_groups.points, *self.centre))

    @property
    def landmarks(self) -> Floats:
        """The unit vectors of a few clusters that represent the stock, at even steps of the cumulative weight."""
        shares = (np.arange(_LANDMARKS) + 0.5) / _LANDMARKS
        clusters = np.unique(pick(np.cumsum(self.weight_clusters.weights), shares))
        return geometry.unit_vectors(*geometry.unproject(self.weight_clusters.points[clusters], *self.centre))

    def remoteness(self, epicentres: Floats) -> Floats:
        """Return the distance in km that sets the size of the cells at each epicentre."""
        if self.importance_sampling:
            return self.weight_clusters.equivalent_distance(epicentres)
        return np.full(len(epicentres), _FAR_AWAY)

    def distances(self, epicentres: Floats) -> Floats:
        """Return the distance in km from each epicentre to each site group."""
        return self.site_groups.distances(epicentres)

    def azimuths(self, epicentres: Floats) -> Floats:
        """Return the direction from each epicentre to each site group."""
        return self.site_groups.azimuths(epicentres)


def _attenuation(distance: Floats) -> Floats:
    """Return the rough loss at a distance in km, relative to the loss at the epicentre."""
    return np.asarray(1 / np.square(1 + np.square(distance / _NEAR_DISTANCE)))

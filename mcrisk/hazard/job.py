"""What an OpenQuake job holds, once its files have been read."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.logic_tree import BranchSet, OnBranch
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.gmpe import Gmpe
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet

if TYPE_CHECKING:
    from scipy.spatial import KDTree

DEFAULT = "default"  # in a table by region, the regions that it does not name


@dataclass(frozen=True, eq=False)
class SiteModel:
    """The site model of a job, which has the site `terms` at each of its `points`.

    The points are rows of (lon, lat). Without points, one set of terms holds everywhere.
    """

    points: Floats
    terms: tuple[dict[str, float], ...]

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """Return for each site the index of the nearest point in `terms`, and the distance to it in km."""
        if not len(self.points):
            return np.zeros(len(lon), int), np.zeros(len(lon))
        chord, index = self._index.query(geometry.unit_vectors(lon, lat))
        return index, geometry.radius_to_distance(geometry.EARTH_RADIUS * chord)

    def is_between_points(self, lon: Floats, lat: Floats) -> Bools:
        """Return for each site whether its two nearest points are equally near, and differ in their terms."""
        between = np.zeros(len(lon), bool)
        if len(self.points) > 1:
            chords, nearest = self._index.query(geometry.unit_vectors(lon, lat), k=2)
            for site in np.flatnonzero(geometry.EARTH_RADIUS * (chords[:, 1] - chords[:, 0]) < 1e-3):
                between[site] = self.terms[nearest[site, 0]] != self.terms[nearest[site, 1]]
        return between

    @cached_property
    def _index(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(geometry.unit_vectors(*self.points.T))


@dataclass(frozen=True)
class Job:
    """The content of an OpenQuake job. Two jobs are equal if their files are.

    `gmpes` has a branch set for each region and intensity measure, where None stands for every measure.
    """

    digest: str
    file: str = field(compare=False)
    title: str | None = field(compare=False)
    ruptures: tuple[OnBranch[RuptureSet], ...] = field(compare=False, repr=False)
    tree: tuple[BranchSet[object], ...] = field(compare=False, repr=False)  # of the sources
    gmpes: dict[str, dict[str | None, BranchSet[Gmpe]]] = field(compare=False, repr=False)
    levels: dict[str, tuple[float, ...]] = field(compare=False, repr=False)
    sites: Floats = field(compare=False, repr=False)
    site_model: SiteModel = field(compare=False, repr=False)
    truncation: float | None = field(compare=False, repr=False)
    limits: dict[str, DistanceLimit] = field(compare=False, repr=False)
    magnitudes: dict[str, tuple[float, float]] = field(compare=False, repr=False)  # the range that counts
    minimum_distance: float = field(compare=False, repr=False)
    return_periods: tuple[float, ...] = field(default=(), compare=False, repr=False)  # of its `poes`


def describe_first_site(job: Job) -> Notice:
    """Return the notice that only the first of a job's sites is assessed."""
    lon, lat = job.sites[0]
    which = f"The job has {len(job.sites):,} sites, and this is its first, at {lon:g}, {lat:g}"
    return Notice(f"{which}. For another, set site.lon and site.lat.", NoticeKind.ASSUMPTION, "site")

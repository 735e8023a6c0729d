"""The hazard from point ruptures at many sites. The exceedance by ring is found once; a site only weighs the rings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from mcrisk.analytic.hazard_integral.binned_medians import Table
from mcrisk.analytic.quadrature.grids import condensed, on_rings, separated
from mcrisk.analytic.quadrature.nodes import within_limit
from mcrisk.analytic.quadrature.resolution import resolution_for
from mcrisk.analytic.quadrature.rings import Rings
from mcrisk.core.arrays import Bools, Floats
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import Ruptures, RuptureSet
from mcrisk.hazard.seismicity.forecast import GridRuptures

_BATCH = 500  # sites at once, which bounds the memory
_POINT_LIKE = 0.06  # a source's width over its distance: two rings, whose middles would misplace it


@dataclass
class PointRates:
    """Of all events, and of those outside the motion's range: shape (2, sites, levels).

    No epicentre lies farther from a site than `span`, so that like sources share their rings.
    """

    motion: GroundMotion
    ln_levels: Floats
    span: float
    _last: Any = None, None  # the sets that were last asked for, and their exceedances

    @cached_property
    def rings(self) -> Rings:
        return Rings.spanning(0, self.span, resolution_for(self.motion, fine=False).ring_step, self.motion.sectors)

    def of(self, each: RuptureSet, lon: Floats, lat: Floats) -> Iterator[tuple[slice, Floats]]:
        """For some of the sites at a time."""
        batches = [np.s_[start : start + _BATCH] for start in range(0, len(lon), _BATCH)]
        if isinstance(each, GridRuptures):
            magnitudes, rates = condensed(each.forecast.points[0], each.rates, self.motion.bends)
            by_cell, by_size = separated(rates)
            tables = np.concatenate([self._by_ring(each, magnitudes, row) for row in by_size], axis=1)
            shares = (
                np.array(
                    [
                        on_rings(each, self.rings, x, y, by_cell).T.ravel()
                        for x, y in zip(lon[own], lat[own], strict=True)
                    ]
                )
                for own in batches
            )
        else:
            tables = self._by_ring(each, *self._quadrature(each))
            shares = (_shares(self.rings, each.seen_from(lon[own], lat[own])) for own in batches)
        return ((own, part @ tables) for own, part in zip(batches, shares, strict=True))

    def site_by_site(self, each: RuptureSet, lon: Floats, lat: Floats, vs30: Floats | None, table: Table) -> Floats:
        """For sites too few to share the rings' exceedance, or each with its own `vs30`."""
        motion, rings, (magnitudes, rates) = self.motion, self.rings, self._quadrature(each)
        assert isinstance(motion, LognormalMotion)
        shares = _shares(rings, each.seen_from(lon, lat))
        site, ring = np.nonzero(shares)
        motion, found = motion if vs30 is None else motion.on(vs30[site]), []
        for depth, rake, share, *_ in each.mechanisms:
            ruptures = Ruptures(magnitudes[:, None], rings.distances[ring], depth, rake)
            weights = within_limit(each, ruptures, 0, share * np.outer(rates, shares[site, ring]), rings.widths[ring])
            group = site + len(lon) * motion.validity.excludes(ruptures)
            ln_median, sigma = map(np.ravel, motion.typical(ruptures))
            found.append(table.summed(ln_median, sigma, weights.shares.ravel(), group.ravel(), 2 * len(lon)))
        inside, outside = np.sum(found, axis=0).reshape(2, len(lon), -1)
        return np.array([inside + outside, outside])

    def _quadrature(self, each: RuptureSet) -> tuple[Floats, Floats]:
        return each.magnitudes.quadrature(resolution_for(self.motion, fine=False).magnitude_step)

    def _by_ring(self, each: RuptureSet, magnitudes: Floats, rates: Floats) -> Floats:
        """With the epicentres of the rings in place of sites."""
        if (key := (magnitudes.tobytes(), each.mechanisms, each.limit)) != self._last[0]:
            self._last = key, self._exceedances(each, magnitudes)
        tables = (
            (rates * np.stack([np.ones_like(outside.T), outside.T], axis=1)).astype(part.dtype) @ part.swapaxes(0, 1)
            for part, outside in self._last[1]
        )
        return np.asarray(sum(tables), float).swapaxes(0, 1)

    def _exceedances(self, each: RuptureSet, magnitudes: Floats) -> list[tuple[Floats, Bools]]:
        """With where they lie outside the motion's range. Mechanisms that leave it together are summed."""
        rings, by_range = self.rings, dict[bytes, tuple[Floats, Bools]]()
        for depth, rake, share, *_ in each.mechanisms:
            ruptures = Ruptures(magnitudes[:, None], rings.distances, depth, rake, rings.azimuths)
            outside, part = self.motion.validity.excludes(ruptures), self.motion.exceedance(ruptures, self.ln_levels)
            part *= share * each.limit.share_within(ruptures, rings.widths)[..., None] if each.limit else share
            key = outside.tobytes()
            by_range[key] = (by_range[key][0] + part if key in by_range else part), outside
        return list(by_range.values())


def _shares(rings: Rings, vertices: Floats) -> Floats:
    """Where a source looks small from a site, it counts at its centroid."""
    small = np.ptp(vertices, axis=1).max(axis=-1) < _POINT_LIKE * geometry.radius_of(vertices[:, 0])
    if vertices.shape[1] == 1 or not small.any():
        return rings.shares(vertices)
    shares = np.empty((len(vertices), len(rings.distances)))
    shares[small] = rings.shares(shapely.get_coordinates(shapely.centroid(shapely.polygons(vertices[small])))[:, None])
    if not small.all():
        shares[~small] = rings.shares(vertices[~small])
    return shares

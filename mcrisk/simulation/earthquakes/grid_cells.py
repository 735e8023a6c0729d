"""The cells of a gridded forecast: each magnitude, in each band of like distance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard import geometry
from mcrisk.hazard.ruptures import RuptureSet
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.simulation.earthquakes.cells import Observers, narrow_sets
from mcrisk.simulation.earthquakes.mesh import band_of
from mcrisk.simulation.earthquakes.zone_cells import PointEvents


@dataclass(frozen=True)
class GridCells(PointEvents):
    """Cell i draws from the squares in `ladder` that lie from i to i + 1, each as wide as its share."""

    ladder: Floats
    square: Ints
    centres: Floats
    sides: Floats
    reach: Floats  # (cells, 2): the nearest and the farthest, on the plane

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> "GridCells":
        sets = narrow_sets(sets, GridRuptures)
        columns, ladders, squares, places, cells, first = [], [], [], [], 0, 0
        for kind, (number, each) in enumerate(sets.items()):
            centres = each.centres_from(*observers.centre)
            distance, radius = observers.remoteness(centres), geometry.radius_of(each.sides) / 2
            order = np.argsort(distance, kind="stable")
            band = np.unique(band_of(distance[order]), return_inverse=True)[1]
            starts = np.flatnonzero(np.diff(band, prepend=-1))
            reach = (
                np.minimum.reduceat((distance - radius)[order], starts).clip(0),
                np.maximum.reduceat((distance + radius)[order], starts),
            )
            size, position = np.nonzero(rates := each.rates[order].T)
            pairs, cell = np.unique(size * len(starts) + band[position], return_inverse=True)
            totals = np.bincount(cell, rates[size, position])
            ladders.append(cells + np.cumsum(rates[size, position] / totals[cell]))
            squares.append(first + order[position])
            magnitudes, own_band = each.forecast.points[0][pairs // len(starts)], pairs % len(starts)
            same = np.ones(len(pairs), int)
            columns.append([totals, number * same, magnitudes, kind * same, np.transpose(reach)[own_band]])
            places.append([centres, each.sides])
            cells, first = cells + len(pairs), first + len(centres)
        rates, rupture_set, magnitudes, kinds, reaches = map(np.concatenate, zip(*columns, strict=True))
        depth, rake = np.transpose([each.mechanisms[0][:2] for each in sets.values()])
        common = observers, rates, rupture_set, magnitudes, magnitudes, np.ones(len(rates)), kinds, depth, rake
        centres, sides = map(np.concatenate, zip(*places, strict=True))
        return cls(*common, np.concatenate(ladders), np.concatenate(squares), centres, sides, reaches)

    def epicentres(self, cell: Ints, uniforms: Floats) -> Floats:
        square = self.square[np.searchsorted(self.ladder, cell + uniforms[:, 1].clip(1e-7, 1 - 1e-7))]
        return np.asarray(self.centres[square] + self.sides[square] * (uniforms[:, 2:4] - 0.5))

    def distances(self, cell: Ints, fractions: list[float]) -> Floats:
        nearest, farthest = self.reach[cell].T
        return geometry.to_distance(nearest[:, None] + np.outer(farthest - nearest, fractions))

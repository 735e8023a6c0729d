"""The cells of faults: for each magnitude bin, boxes of the two uniform numbers that place a rupture."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.finite.fault_ruptures import FaultRuptures
from mcrisk.hazard.ruptures import Ruptures, RuptureSet, joined
from mcrisk.simulation.earthquakes.cells import MAGNITUDE_STEP, Cells, Observers, narrow_sets, select_nearest_site

_BOX_SIZE = 0.4  # of the distance
_NEAR = 4.0  # km


@dataclass(frozen=True)
class FaultCells(Cells):
    faults: Mapping[int, tuple[FaultRuptures, SurfaceView]]
    corner: Floats  # (cells, 2): along the strike, and down the dip
    sides: Floats
    nearest: Ruptures  # (cells, 4): at the box's corners, from the nearest landmark

    dimensions = 3

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> "FaultCells":
        sets = narrow_sets(sets, FaultRuptures)
        columns, probes = [], []
        for number, each in sets.items():
            bins, view = each.magnitudes.bins(MAGNITUDE_STEP), SurfaceView(each.surface, observers.landmarks)
            size, corner, sides = _boxes(each, view, bins.lower, np.flatnonzero(bins.rates))
            magnitudes = bins.lower[size], bins.upper[size], bins.b[size]
            columns.append(
                [bins.rates[size] * sides.prod(axis=1), np.full(len(size), number), *magnitudes, corner, sides]
            )
            places = (corner[:, None] + sides[:, None] * [[0, 0], [0, 1], [1, 0], [1, 1]]).reshape(-1, 2)
            seen = select_nearest_site(each.seen(view, np.repeat(bins.upper[size], 4), *places.T))
            probes.append(seen.each(lambda values: values.reshape(-1, 4)))
        *common, corner, sides = map(np.concatenate, zip(*columns, strict=True))
        faults = {number: (each, SurfaceView(each.surface, observers.places)) for number, each in sets.items()}
        rates, rupture_set, lower, upper, b = common
        return cls(observers, rates, rupture_set, lower, upper, b, faults, corner, sides, joined(probes))

    @property
    def separate_sources(self) -> int:
        return len(self.faults)

    def seen(self, cell: Ints, uniforms: Floats, *, directions: bool) -> Ruptures:
        order = np.argsort(self.rupture_set[cell], kind="stable")
        cell, uniforms = cell[order], uniforms[order]
        magnitude, places = self.magnitudes(cell, uniforms), self.corner[cell] + self.sides[cell] * uniforms[:, 1:3]
        parts, (numbers, starts) = [], np.unique(self.rupture_set[cell], return_index=True)
        for number, own in zip(numbers.tolist(), np.split(np.arange(len(cell)), starts[1:]), strict=True):
            each, view = self.faults[number]
            parts.append(each.seen(view, magnitude[own], *places[own].T))
        return joined(parts).each(itemgetter(np.argsort(order)))

    def probes(self, cell: Ints) -> Ruptures:
        return self.nearest.each(itemgetter(cell))


def _boxes(each: FaultRuptures, view: SurfaceView, magnitudes: Floats, size: Ints) -> tuple[Ints, Floats, Floats]:
    """Each is halved across its longer side, until that is short beside its distance."""
    play = np.column_stack(each.play(magnitudes))
    corner, sides, done = np.zeros((len(size), 2)), np.ones((len(size), 2)), []
    while len(size):
        middle = each.seen(view, magnitudes[size], *(corner + sides / 2).T).quantity("rrup").min(axis=1)
        lengths = sides * play[size]
        large = lengths.max(axis=1) > _BOX_SIZE * np.hypot(middle, _NEAR)
        done.append((size[~large], corner[~large], sides[~large]))
        half = sides[large] / 2 * np.eye(2)[lengths[large].argmax(axis=1)]
        size, sides = np.tile(size[large], 2), np.tile(sides[large] - half, (2, 1))
        corner = np.vstack([corner[large], corner[large] + half])
    size, corner, sides = map(np.concatenate, zip(*done, strict=True))
    return size, corner, sides

"""The cells of faults.

Two uniform numbers place a rupture on its fault: one along the strike, and one down the dip. For each magnitude bin,
their unit square is divided into boxes. A cell is one box, and its rate is the bin's rate times the box's area.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.magnitudes import MagnitudeBins
from mcrisk.hazard.rupture_arrays import Ruptures, concatenate_ruptures
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.simulation.earthquakes.cells import (
    MAGNITUDE_STEP,
    Cells,
    Observers,
    narrow_sets,
    select_nearest_site,
    split_by_rupture_set,
)

_BOX_SIZE = 0.4  # how far a rupture can move within its box, as a fraction of its distance
_NEAR_DISTANCE = 4.0  # km; nearer than this, the boxes hardly shrink any further
_UNIT_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


@dataclass(frozen=True, kw_only=True)
class FaultCells(Cells):
    """The boxes of all the faults. `faults` and `site_views` are keyed by the position of the rupture set."""

    faults: Mapping[int, FaultRuptures]
    site_views: Mapping[int, SurfaceView]
    box_origin: Floats  # shape (cells, 2): along the strike, and down the dip
    box_sides: Floats
    corner_ruptures: Ruptures  # shape (cells, 4): the largest magnitude at each corner, from the nearest landmark

    dimensions = 3  # the magnitude, and two for the position

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> Self:
        faults = narrow_sets(sets, FaultRuptures)
        by_fault = [_divide_fault(fault, observers) for fault in faults.values()]
        return cls(
            observers=observers,
            rates=np.concatenate([cells.rates for cells in by_fault]),
            rupture_set=np.repeat(list(faults), [len(cells.rates) for cells in by_fault]),
            lower_magnitude=np.concatenate([cells.lower_magnitude for cells in by_fault]),
            upper_magnitude=np.concatenate([cells.upper_magnitude for cells in by_fault]),
            b_value=np.concatenate([cells.b_value for cells in by_fault]),
            faults=faults,
            site_views={number: SurfaceView(fault.surface, observers.places) for number, fault in faults.items()},
            box_origin=np.concatenate([cells.boxes.origin for cells in by_fault]),
            box_sides=np.concatenate([cells.boxes.sides for cells in by_fault]),
            corner_ruptures=concatenate_ruptures([cells.corner_ruptures for cells in by_fault]),
        )

    @property
    def separate_sources(self) -> int:
        return len(self.faults)

    def draw_ruptures(self, cell: Ints, uniforms: Floats, *, needs_azimuths: bool) -> Ruptures:
        magnitude = self.draw_magnitudes(cell, uniforms)
        placement = self.box_origin[cell] + self.box_sides[cell] * uniforms[:, 1:3]
        groups, original_order = split_by_rupture_set(self.rupture_set[cell])
        by_fault = []
        for number, on_fault in groups.items():
            along_strike, down_dip = placement[on_fault].T
            view = self.site_views[number]
            by_fault.append(self.faults[number].measure_from_sites(view, magnitude[on_fault], along_strike, down_dip))
        return concatenate_ruptures(by_fault).map_arrays(itemgetter(original_order))

    def probe_ruptures(self, cell: Ints) -> Ruptures:
        return self.corner_ruptures.map_arrays(itemgetter(cell))


class _Boxes(NamedTuple):
    """Boxes in the unit square. The origin and the sides have the shape (boxes, 2)."""

    magnitude_bin: Ints
    origin: Floats
    sides: Floats


class _CellsOfFault(NamedTuple):
    """What one fault adds to the fields of `FaultCells`."""

    rates: Floats
    lower_magnitude: Floats
    upper_magnitude: Floats
    b_value: Floats
    boxes: _Boxes
    corner_ruptures: Ruptures


def _divide_fault(fault: FaultRuptures, observers: Observers) -> _CellsOfFault:
    """Return the cells of one fault."""
    bins = fault.magnitudes.bins(MAGNITUDE_STEP)
    landmark_view = SurfaceView(fault.surface, observers.landmarks)
    boxes = _split_boxes(fault, landmark_view, bins)
    upper_magnitude = bins.upper[boxes.magnitude_bin]
    corners = boxes.origin[:, None] + boxes.sides[:, None] * _UNIT_CORNERS
    along_strike, down_dip = corners.reshape(-1, 2).T
    at_corners = fault.measure_from_sites(landmark_view, np.repeat(upper_magnitude, 4), along_strike, down_dip)
    return _CellsOfFault(
        rates=bins.rates[boxes.magnitude_bin] * boxes.sides.prod(axis=1),
        lower_magnitude=bins.lower[boxes.magnitude_bin],
        upper_magnitude=upper_magnitude,
        b_value=bins.b[boxes.magnitude_bin],
        boxes=boxes,
        corner_ruptures=select_nearest_site(at_corners).map_arrays(lambda values: values.reshape(-1, 4)),
    )


def _split_boxes(fault: FaultRuptures, view: SurfaceView, bins: MagnitudeBins) -> _Boxes:
    """Return boxes that cover the unit square once for each magnitude bin that has a rate.

    Each box is halved across its longer side, until that side is short compared with the distance of its ruptures.
    """
    km_per_unit = np.column_stack(fault.floating_range(bins.lower))  # how far the smallest rupture of each bin can move
    magnitude_bin: Ints = np.flatnonzero(bins.rates)
    origin: Floats = np.zeros((len(magnitude_bin), 2))
    sides: Floats = np.ones((len(magnitude_bin), 2))
    finished = []
    while len(magnitude_bin):
        along_strike, down_dip = (origin + sides / 2).T
        distance = (
            fault.measure_from_sites(view, bins.lower[magnitude_bin], along_strike, down_dip)
            .quantity("rrup")
            .min(axis=1)
        )
        sides_km = sides * km_per_unit[magnitude_bin]
        too_large = sides_km.max(axis=1) > _BOX_SIZE * np.hypot(distance, _NEAR_DISTANCE)
        finished.append(_Boxes(magnitude_bin[~too_large], origin[~too_large], sides[~too_large]))

        longer_axis = np.eye(2)[sides_km[too_large].argmax(axis=1)]
        half_side = sides[too_large] / 2 * longer_axis
        magnitude_bin = np.tile(magnitude_bin[too_large], 2)
        origin = np.vstack([origin[too_large], origin[too_large] + half_side])
        sides = np.tile(sides[too_large] - half_side, (2, 1))
    return _Boxes(
        magnitude_bin=np.concatenate([boxes.magnitude_bin for boxes in finished]),
        origin=np.concatenate([boxes.origin for boxes in finished]),
        sides=np.concatenate([boxes.sides for boxes in finished]),
    )

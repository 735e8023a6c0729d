"""A made-up rupture geometry: horizontal circular cracks, each of a fixed place and size."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.model import Model, Name, Number, Positive
from mcrisk.hazard.geometry import great_circle
from mcrisk.hazard.magnitudes import ListedMagnitudes
from mcrisk.hazard.rupture_arrays import Extent, Mechanism, Ruptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.sources import SourceKind

DEPTH = 4.0  # km
KM_PER_DEGREE = 111.2


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackRuptures(RuptureList):
    centres: np.ndarray  # rows of (lon, lat)
    radii: np.ndarray  # km

    def measure(self, numbers, lon, lat):
        centres, radii = self.centres[numbers], self.radii[numbers, None]
        distance = great_circle(centres[:, :1], centres[:, 1:], lon, lat)
        rjb = np.maximum(distance - radii, 0)
        zeros = np.zeros_like(distance)
        extent = Extent(np.hypot(rjb, DEPTH), rjb, zeros, zeros, zeros + DEPTH, zeros, zeros + 2 * radii, zeros)
        return Ruptures(self.rupture_magnitudes[numbers, None] + zeros, distance, zeros + DEPTH, zeros, zeros, extent)


class Cracks(Model):
    name: Name
    rows: tuple[tuple[Number, Number, Positive, Number, Positive], ...]  # lon, lat, radius, magnitude, rate


def ruptures(source):
    lon, lat, radii, magnitudes, rates = np.transpose(source.rows)
    distinct, position = np.unique(magnitudes, return_inverse=True)
    totals = np.bincount(position, rates)
    margin = radii.max() / KM_PER_DEGREE / np.cos(np.radians(np.abs(lat).max()))
    west, east, south, north = lon.min() - margin, lon.max() + margin, lat.min() - margin, lat.max() + margin
    cracks = CrackRuptures(
        source.name,
        np.array([[west, south], [east, south], [east, north], [west, north]]),
        ListedMagnitudes(tuple(distinct.tolist()), tuple(totals.tolist())),
        (Mechanism(DEPTH, 0.0, 1.0),),
        rupture_magnitudes=magnitudes,
        shares=rates / totals[position],
        centres=np.column_stack([lon, lat]),
        radii=radii,
    )
    return [cracks]


SOURCE_KINDS = [SourceKind("cracks", Cracks, ruptures)]

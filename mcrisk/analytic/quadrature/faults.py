"""The quadrature of a fault.

A rupture floats on its fault. Its position is given by two uniform numbers, one along the strike and one down the dip.
For each magnitude, that unit square is cut into columns and rows of blocks, which are small where the distance to the
site changes quickly. Each block has two nodes, at its mean plus and minus one standard deviation, as in Gauss's rule.
Neighbouring blocks use opposite diagonals, so that the errors of the cross term cancel.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.quadrature.nodes import NodeLayout, Nodes, Quadrature, apply_distance_limit, split_sites
from mcrisk.analytic.quadrature.resolution import NEAR_RUPTURE, Resolution
from mcrisk.core.arrays import Floats, Ints, midpoints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.finite.surface import in_space, norm

_PROFILE = np.linspace(0, 1, 129)  # the positions along a fault at which its distance is measured
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_MAX_NODES = 400_000
_BAND_WIDTH = 0.4  # in ln(distance); the sites in one band share their nodes
_MIN_TRAVEL = 1e-3  # km; a rupture that can move less than this needs only one position


@dataclass(frozen=True)
class FaultQuadrature(Quadrature):
    """Nodes over the magnitudes of a fault and the positions of its ruptures."""

    rupture_set: FaultRuptures

    def _place_nodes(self, magnitudes: Floats, lon: float, lat: float, layout: NodeLayout) -> Iterator[Nodes]:
        return _place_ruptures(self.rupture_set, magnitudes, np.array([lon]), np.array([lat]), layout.resolution)

    def nodes_at_sites(
        self, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
    ) -> Iterator[tuple[Ints, Iterator[Nodes]]]:
        fault = self.rupture_set
        all_sites = np.arange(len(lon))
        places = geometry.unit_vectors(lon, lat)
        distances = np.concatenate(
            [SurfaceView(fault.surface, places[sites]).by_column().min(axis=0) for sites in split_sites(all_sites)]
        )
        bands = np.arcsinh(distances / 4) // _BAND_WIDTH
        for band in np.unique(bands):
            for sites in split_sites(all_sites[bands == band]):
                yield sites, _place_ruptures(fault, magnitudes, lon[sites], lat[sites], resolution)


def _place_ruptures(
    fault: FaultRuptures, magnitudes: Floats, lon: Floats, lat: Floats, resolution: Resolution
) -> Iterator[Nodes]:
    """Yield nodes of shape (ruptures, sites), which are as fine as the nearest site needs."""
    view = SurfaceView(fault.surface, geometry.unit_vectors(lon, lat))
    nearest = float(view.by_column().min())
    if fault.limit is not None and nearest > max(fault.limit.distances):
        return
    column_density, row_density = _compute_block_densities(fault, view, magnitudes, nearest)
    column_counts, row_counts = _count_blocks(column_density.mean(axis=1), row_density, 1.5 * resolution.block_step)
    magnitude_index, block = runs(column_counts * row_counts)
    columns = column_counts[magnitude_index]
    rows = row_counts[magnitude_index]
    row, column = np.divmod(block, columns)

    # The columns take equal parts of the density's integral. For magnitude i, that integral runs from i to i + 1.
    cumulative = np.r_[0, np.cumsum(column_density / column_density.sum(axis=1, keepdims=True))]
    positions = np.linspace(0, len(magnitudes), len(cumulative))
    start = np.interp(magnitude_index + column / columns, cumulative, positions) - magnitude_index
    end = np.interp(magnitude_index + (column + 1) / columns, cumulative, positions) - magnitude_index

    # The offsets of the two nodes from the centre of their block are fractions of the block's sides.
    sides = np.array([[-1], [1]])
    if resolution.smooth:
        along_offset = sides / 12**0.5
        down_offset = sides / 12**0.5 * (-1) ** (magnitude_index + row + column)
    else:
        # A step in the integrand is found best by nodes that never line up.
        along_offset = sides * ((row + magnitude_index + 0.5) * _GOLDEN_RATIO % 1) / 2
        down_offset = sides * ((column + magnitude_index + 0.5) * _GOLDEN_RATIO % 1) / 2
    along_strike = (start + end) / 2 + along_offset * (end - start)
    down_dip = (row + 0.5 + down_offset) / rows

    magnitude_index = np.tile(magnitude_index, 2)
    shares = np.tile((end - start) / rows / 2, 2)
    ruptures = fault.measure_from_sites(view, magnitudes[magnitude_index], along_strike.ravel(), down_dip.ravel())
    yield Nodes(ruptures, magnitude_index[:, None], apply_distance_limit(fault, ruptures, shares[:, None]))


def _compute_block_densities(
    fault: FaultRuptures, view: SurfaceView, magnitudes: Floats, nearest: float
) -> tuple[Floats, Floats]:
    """Return how quickly ln(distance) may change with the position along the strike, and with that down the dip.

    Each is the distance that a rupture can move, divided by its distance from the sites. The shapes are (magnitudes,
    positions) and (magnitudes,).
    """
    along_travel, down_travel = fault.floating_range(magnitudes)
    farthest = nearest + along_travel.max() + down_travel.max()
    is_cut = fault.limit is not None and farthest > min(fault.limit.distances)
    # A distant fault still needs some blocks, and more of them if the maximum distance cuts through it.
    min_column_density = (4 if is_cut else 0.7) * (along_travel[:, None] > _MIN_TRAVEL)
    min_row_density = 0.2 * (down_travel > _MIN_TRAVEL)
    distances = _estimate_distances(fault, view, magnitudes, nearest)
    column_density = along_travel[:, None] / np.hypot(distances, NEAR_RUPTURE)
    row_density = down_travel / np.hypot(min(nearest, 60), NEAR_RUPTURE)
    return np.maximum(column_density, min_column_density) + 1e-9, np.maximum(row_density, min_row_density) + 1e-9


def _count_blocks(column_density: Floats, row_density: Floats, step: float) -> tuple[Ints, Ints]:
    """Return the numbers of columns and of rows for each magnitude. The step grows if there would be too many nodes."""
    node_count = 2 * (np.ceil(column_density / step) * np.ceil(row_density / step)).sum()
    step *= max(1, (node_count / _MAX_NODES) ** 0.5)
    return np.ceil(column_density / step).astype(int), np.ceil(row_density / step).astype(int)


def _estimate_distances(fault: FaultRuptures, view: SurfaceView, magnitudes: Floats, nearest: float) -> Floats:
    """Return about how near to a site the ends or the middle of a rupture come, in km.

    The shape is (magnitudes, positions along the strike). One position is enough for a distant fault.
    """
    fault_length = fault.surface.lengths.max()
    if nearest > fault_length:
        return np.full((len(magnitudes), 1), nearest)
    positions = midpoints(_PROFILE[::2])
    points = in_space(fault.surface.at(*np.meshgrid(_PROFILE, _PROFILE[::32])))
    profile = norm(points[:, :, None] - view.sites).min(axis=(0, 2))
    profile = np.maximum(profile - fault_length / len(positions), nearest)
    count = len(magnitudes) * len(positions)
    spans = fault.floating.spans(np.repeat(magnitudes, len(positions)), np.resize(positions, count), np.zeros(count))
    ends_and_middle = [spans.s0, spans.s1, (spans.s0 + spans.s1) / 2]
    return np.asarray(np.interp(ends_and_middle, _PROFILE, profile).min(axis=0).reshape(len(magnitudes), -1))

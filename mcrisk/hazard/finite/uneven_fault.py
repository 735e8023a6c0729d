"""Where ruptures lie on a fault between edges, whose width varies along the strike (a complex fault).

Published models of such faults are computed on a mesh, and every cell from which a rupture can start has the same rate.
A column of cells in which the rupture has no room to move still has starts, so the mesh spacing decides how much of the
rate goes to the fault's narrow parts. The columns are weighted here as on that mesh, but positions are continuous.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcrisk.core.arrays import Floats, midpoints
from mcrisk.hazard.finite.distances import Spans
from mcrisk.hazard.finite.floating import Floating
from mcrisk.hazard.finite.scaling import rupture_area
from mcrisk.hazard.finite.surface import Surface, position

USUAL_MESH_SPACING = 5.0  # km; OpenQuake's default

_COLUMNS = np.linspace(0, 1, 97)  # fractions of the stretch of the fault in which a rupture can start
_ROWS = np.linspace(0, 1, 33)  # fractions of the fault's width
_MAGNITUDE_STEP = 0.01  # within which ruptures share their starts
_HALVINGS = 24
# Counted on OpenQuake's meshes: a column in which the rupture can move down by n cells has n + 1.5 starts on average,
# and a column in which it does not fit has two.
_EXTRA_STARTS, _FEWEST_STARTS = 1.5, 2.0
_TRANSITION = 0.1  # magnitude units, over which `stops_at_far_end` sets in


class _Starts(NamedTuple):
    """How the starts of one magnitude are spread over the fault."""

    cumulative_shares: Floats  # of the rate, up to each of the columns
    deepest: Floats  # in each column, the fraction of the width down to which a rupture can start
    cumulative_rows: Floats  # the weights of the rows, summed down to each


@dataclass(frozen=True)
class OnUnevenFault(Floating):
    """The rule that places ruptures on a fault whose width varies along the strike.

    From its start a rupture takes its length along the strike, and then goes down until it has its area.

    Where the fault is too narrow for that, the rupture takes the whole width and grows along the strike.

    With `stops_at_far_end`, a magnitude that does not fit at the last end of the edges starts at the top edge alone,
    and equally often in every column. OpenQuake does this, so it is part of what a job means.
    """

    a: float
    b: float
    aspect_ratio: float
    surface: Surface
    mesh_spacing: float = USUAL_MESH_SPACING
    stops_at_far_end: bool = False

    def spans(self, magnitude: Floats, along: Floats, down: Floats) -> Spans:
        area = rupture_area(self.a, self.b, magnitude)
        column, t0 = np.zeros(len(area)), np.zeros(len(area))
        steps, step_index = np.unique(np.round(magnitude / _MAGNITUDE_STEP), return_inverse=True)
        for index, step in enumerate(steps.tolist()):
            chosen, starts = step_index == index, self._starts(step)
            column[chosen] = np.interp(along[chosen], starts.cumulative_shares, _COLUMNS)
            deepest = np.interp(column[chosen], _COLUMNS, starts.deepest)
            column_weight = np.interp(deepest, _ROWS, starts.cumulative_rows)
            t0[chosen] = np.interp(down[chosen] * column_weight, starts.cumulative_rows, _ROWS)
        s0 = column * self._last_start(area, t0)
        s1 = np.clip(self._end_at_full_width(area, s0), s0 + self._length(area, t0), 1)
        return Spans(s0, s1, t0, self._bottom(s0, s1, t0, area))

    def _starts(self, step: float) -> _Starts:
        if step not in self._known_starts:
            self._known_starts[step] = self._count_starts(
                np.array(rupture_area(self.a, self.b, step * _MAGNITUDE_STEP))
            )
        return self._known_starts[step]

    def _count_starts(self, area: Floats) -> _Starts:
        t0, column = np.meshgrid(_ROWS, _COLUMNS, indexing="ij")
        s0 = column * self._last_start(area, t0)
        room = self._area(s0, s0 + self._length(area, t0), t0, np.ones_like(t0)) / area
        deepest = _first_zero(room - 1)
        mesh_rows = max(float(np.diff(self.surface.along) @ self.surface.widths) / self.mesh_spacing, 1)
        counts = np.maximum(deepest * mesh_rows + _EXTRA_STARTS, _FEWEST_STARTS)
        cumulative_rows = np.r_[0, np.cumsum(midpoints(self._row_weight(area, _ROWS)))]
        reach = np.maximum(deepest, 1e-9)
        counts *= np.interp(reach, _ROWS, cumulative_rows) / reach  # the mean weight of the column's rows
        shares = counts / midpoints(counts).sum()
        if self.stops_at_far_end:
            # The length grows with the root of the area, so the room falls by half as many decades as the area rises.
            spare_magnitude = 2 * np.log10(max(room[0, -1], 1e-30)) / (self.b or 1)
            floats = np.clip(0.5 + spare_magnitude / _TRANSITION, 0, 1)
            shares = floats * shares + (1 - floats) / (len(_COLUMNS) - 1)
            deepest *= floats
        return _Starts(np.r_[0, np.cumsum(midpoints(shares))], deepest, cumulative_rows)

    def _length(self, area: Floats, t0: Floats) -> Floats:
        """Return the rupture's usual length, as a fraction of the fault's length at the depth of its start."""
        row_length = np.interp(t0, self.surface.down, self.surface.lengths)
        return np.asarray(np.minimum(np.sqrt(area * self.aspect_ratio) / row_length, 1))

    def _last_start(self, area: Floats, t0: Floats) -> Floats:
        """Return the last start along the strike that leaves room for both the rupture's length and its area."""
        area_behind = self._summed[-1]
        by_area = np.interp(area_behind[-1] - area, area_behind, self.surface.along)
        return np.asarray(np.minimum(1 - self._length(area, t0), by_area))

    def _row_weight(self, area: Floats, t0: Floats) -> Floats:
        """Return a number in proportion to the starts in a row. A rupture as long as the fault still has one."""
        return np.asarray(self._last_start(area, t0) + self.mesh_spacing / self.surface.lengths.mean())

    def _end_at_full_width(self, area: Floats, s0: Floats) -> Floats:
        ends, area_behind = self.surface.along, self._summed[-1]
        return np.asarray(np.interp(np.interp(s0, ends, area_behind) + area, area_behind, ends))

    def _bottom(self, s0: Floats, s1: Floats, t0: Floats, area: Floats) -> Floats:
        low, high = t0, np.ones_like(t0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            enough = self._area(s0, s1, t0, middle) >= area
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def _area(self, s0: Floats, s1: Floats, t0: Floats, t1: Floats) -> Floats:
        total, summed = np.zeros_like(s0), self._summed
        for along, (column, a) in [(-1, position(self.surface.along, s0)), (1, position(self.surface.along, s1))]:
            for down, (row, b) in [(-1, position(self.surface.down, t0)), (1, position(self.surface.down, t1))]:
                upper, lower = ((1 - a) * summed[i, column] + a * summed[i, column + 1] for i in (row, row + 1))
                total += along * down * (upper + b * (lower - upper))
        return total

    @cached_property
    def _summed(self) -> Floats:
        return np.pad(self.surface.areas.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    @cached_property
    def _known_starts(self) -> dict[float, _Starts]:
        return {}


def _first_zero(spare: Floats) -> Floats:
    """Return, for each column, the fraction of the width at which `spare` first falls below zero."""
    below, columns = np.maximum((spare < 0).argmax(axis=0), 1), np.arange(spare.shape[1])
    before, after = spare[below - 1, columns], spare[below, columns]
    within = np.clip(before / np.maximum(before - after, 1e-30), 0, 1)
    return np.asarray((below - 1 + within) / (len(_ROWS) - 1))

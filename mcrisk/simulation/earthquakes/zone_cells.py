"""The cells of zones: one for each set of ruptures, kind of mechanism, magnitude bin and band of the mesh."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcrisk.core.arrays import Floats, Ints, runs
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.rectangles import Growth, Rectangles
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.ruptures import Ruptures, RuptureSet, outlines_from
from mcrisk.simulation.earthquakes.cells import MAGNITUDE_STEP, Cells, Observers
from mcrisk.simulation.earthquakes.mesh import NEAR, Mesh, mesh_of

# Where in a cell its strongest motion is looked for, as fractions of its magnitudes and of its distances.
_BIN_ENDS, _NEAR_SIDE = [0.001, 0.999], [0.1]
_NEAREST = 0.02  # km
_HEADROOM = 0.01  # in ln(level), above the bound that the table shows


@dataclass(frozen=True)
class _Located(Cells):
    kind: Ints  # a row of the mechanisms' table

    @abstractmethod
    def epicentres(self, cell: Ints, uniforms: Floats) -> Floats: ...

    @abstractmethod
    def distances(self, cell: Ints, fractions: list[float]) -> Floats:
        """At these fractions of the way from each cell's nearest epicentre to its farthest."""


@dataclass(frozen=True, kw_only=True)
class ZoneCells(_Located):
    mesh: Mesh
    band: Ints

    @classmethod
    def choose_class(cls, rupture_set: RuptureSet) -> type[Cells]:
        return RectangleCells if rupture_set.finite else PointCells

    def epicentres(self, cell: Ints, uniforms: Floats) -> Floats:
        return self.mesh.points(self.band[cell], uniforms[:, 1:4])

    def distances(self, cell: Ints, fractions: list[float]) -> Floats:
        nearest, farthest = self.mesh.nearest[self.band[cell]], self.mesh.farthest[self.band[cell]]
        return geometry.to_distance(nearest[:, None] + np.outer(farthest - nearest, fractions))


@dataclass(frozen=True)
class PointEvents(_Located):
    depth: Floats
    rake: Floats

    def seen(self, cell: Ints, uniforms: Floats, *, directions: bool) -> Ruptures:
        epicentres, kind = self.epicentres(cell, uniforms), self.kind[cell, None]
        azimuths = self.observers.azimuths(epicentres) if directions else 0.0
        magnitude, distances = self.magnitudes(cell, uniforms)[:, None], self.observers.distances(epicentres)
        return Ruptures(magnitude, distances, self.depth[kind], self.rake[kind], azimuths)

    def probes(self, cell: Ints) -> Ruptures:
        return self._grid(cell, _BIN_ENDS, _NEAR_SIDE)

    def ceiling(self, motion: GroundMotion, cell: Ints) -> tuple[Floats, ...]:
        """A tight one, since these are the many small events."""
        along = [1e-9, 0.5, 1 - 1e-9]
        top, low, high = motion.ceiling(self._grid(cell, along, along))

        def margin(values: Floats) -> Floats:
            """What a peak or a step between the table's points could add."""
            return np.asarray(sum(np.abs(np.diff(values, n=2, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)))

        return (
            top.max(axis=(1, 2)) + margin(top) + _HEADROOM,
            np.maximum(low.min(axis=(1, 2)) - margin(low), 1e-6),
            high.max(axis=(1, 2)) + margin(high),
        )

    def _grid(self, cell: Ints, up: list[float], out: list[float]) -> Ruptures:
        """At fractions of each cell's magnitudes and distances: shape (cells, len(up), len(out))."""
        magnitude = self.lower[cell, None] + np.outer(self.upper[cell] - self.lower[cell], up)
        kind = self.kind[cell, None, None]
        return Ruptures(magnitude[..., None], self.distances(cell, out)[:, None], self.depth[kind], self.rake[kind])


@dataclass(frozen=True)
class PointCells(ZoneCells, PointEvents):
    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> "PointCells":
        depth, rake = np.transpose([kind[:2] for each in sets.values() for kind in each.kinds])
        return cls(**_fields(sets, observers), depth=depth, rake=rake)


@dataclass(frozen=True)
class RectangleCells(ZoneCells):
    """Each event draws its strike: row i of `strikes` holds from `strike_ends[i - 1]`, and kind k has k to k + 1."""

    growth: Growth
    strikes: Floats  # radians; NaN for any
    strike_ends: Floats

    dimensions = 5

    @classmethod
    def of(cls, sets: Mapping[int, RuptureSet], observers: Observers) -> "RectangleCells":
        growth = [each.sizing.growth(kind) for each in sets.values() if each.sizing for kind in each.kinds]
        kinds = [mechanisms for each in sets.values() for mechanisms in each.kinds.values()]
        strikes = np.radians(np.array([m.strike for mechanisms in kinds for m in mechanisms], dtype=float))
        summed = [np.cumsum([m.share for m in mechanisms]) for mechanisms in kinds]
        ends = np.concatenate([i + shares / shares[-1] for i, shares in enumerate(summed)])
        return cls(
            **_fields(sets, observers), growth=Growth._make(np.transpose(growth)), strikes=strikes, strike_ends=ends
        )

    def seen(self, cell: Ints, uniforms: Floats, *, directions: bool) -> Ruptures:
        epicentres, drawn = self.epicentres(cell, uniforms), self.kind[cell] + uniforms[:, 4].clip(1e-9, 1 - 1e-9)
        row = np.searchsorted(self.strike_ends, drawn)
        starts = np.r_[0, self.strike_ends]
        any_strike = 2 * np.pi * (drawn - starts[row]) / (starts[row + 1] - starts[row])
        strike = np.where(np.isnan(self.strikes[row]), any_strike, self.strikes[row])
        away = geometry.to_distance(geometry.radius_of(epicentres))
        strike = (strike - geometry.convergence(away, np.arctan2(*epicentres.T), self.observers.centre[1]))[:, None]
        rectangles = self._rectangles(cell, self.magnitudes(cell, uniforms))
        return rectangles.seen(
            self.observers.distances(epicentres), self.observers.azimuths(epicentres) - strike, strike
        )

    def probes(self, cell: Ints) -> Ruptures:
        """Seen past its top corner and its bottom one, and from the hanging wall."""
        rectangles = self._rectangles(cell, self.upper[cell])
        along, top, bottom = rectangles.corners
        angles = np.hstack([np.arctan2(top, along), np.arctan2(bottom, along), np.full_like(along, np.pi / 2)])
        return rectangles.seen(self.distances(cell, _NEAR_SIDE), angles)

    def _rectangles(self, cell: Ints, magnitude: Floats) -> Rectangles:
        return Growth._make(column[self.kind[cell, None]] for column in self.growth).at(magnitude[:, None])


def _fields(sets: Mapping[int, RuptureSet], observers: Observers) -> dict[str, Any]:
    shallowest = min(kind.depth for each in sets.values() for kind in each.kinds)
    # Under one site, the motion of a shallow event keeps rising as it comes nearer.
    near = NEAR if observers.radius else float(np.clip(3 * shallowest, _NEAREST, NEAR))
    mesh = mesh_of(outlines_from(list(sets.values()), *observers.centre), observers.remoteness, near)
    ends, shares, closest = (
        np.searchsorted(mesh.rupture_set, np.arange(len(sets) + 1)),
        mesh.shares.copy(),
        mesh.closest,
    )
    for each, first, end in zip(sets.values(), ends[:-1], ends[1:], strict=True):
        if each.limit is not None:
            shares[first:end] *= each.limit.may_reach(closest[first:end] - each.overhang - observers.radius)
    weights = [[sum(m.share for m in mechanisms) for mechanisms in each.kinds.values()] for each in sets.values()]
    by_set = [each.magnitudes.bins(MAGNITUDE_STEP) for each in sets.values()]
    bins = {name: np.concatenate([getattr(own, name) for own in by_set]) for name in ("lower", "upper", "b", "rates")}
    counts = np.array([list(map(len, weights)), [len(own.rates) for own in by_set], np.diff(ends)])
    owner, kind, size, band = _combinations(counts)
    rates = np.concatenate(weights)[kind] * bins.pop("rates")[size] * shares[band]
    columns = {"rates": rates, "rupture_set": np.array(list(sets))[owner], "band": band, "kind": kind}
    columns |= {name: values[size] for name, values in bins.items()}
    return {"observers": observers, "mesh": mesh} | {name: values[rates > 0] for name, values in columns.items()}


def _combinations(counts: Ints) -> list[Ints]:
    """Each column has an owner's number of items along each axis. For every combination within an owner: that owner,
    and the item on each axis, numbered on from one owner to the next.
    """
    owner, number = runs(counts.prod(axis=0))
    items = []
    for count in counts[::-1]:
        number, item = np.divmod(number, count[owner])
        items.append(item + (np.cumsum(count) - count)[owner])
    return [owner, *items[::-1]]

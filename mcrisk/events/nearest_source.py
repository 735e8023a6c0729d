"""The source that lies nearest to an earthquake, on each branch of the logic tree, and the ruptures that it has."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcrisk.analytic.quadrature.rings import find_distance_range
from mcrisk.core.logic_tree import Path
from mcrisk.hazard import geometry
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.rectangles import RuptureScaling
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.hazard.source_hazard import SourceHazard, list_magnitude_variants

ASSUMED_SCALING = "WC1994"  # for a characteristic fault, which has no relation of its own
_SAME_DISTANCE = 1e-3  # km


class NearestSource(NamedTuple):
    """A source as one variant of the logic tree shapes it, with the weight of the branches on which it is nearest."""

    name: str
    region: str | None
    mechanisms: tuple[Mechanism, ...]
    sizing: RuptureScaling | None
    largest_magnitude: float
    weight: float
    characteristic: bool = False


class _Candidate(NamedTuple):
    """One variant of a source, which exists on the branches of `path`."""

    ruptures: RuptureSet
    path: Path
    largest_magnitude: float


def find_nearest_sources(model: SourceHazard, lon: float, lat: float) -> list[NearestSource]:
    """Return the variants of sources that are nearest on some branch. Their weights sum to 1."""
    candidates = _rank_candidates(model, lon, lat)
    branch_weights = {branch_set.name: branch_set.weights for branch_set in model.tree}
    weights: dict[int, float] = defaultdict(float)
    for index, weight in _first_on_each_branch(candidates, branch_weights):
        weights[index] += weight
    total = sum(weights.values())  # below 1 if some branch has no earthquakes at all
    return [_describe(model, candidates[index], weight / total, lon, lat) for index, weight in weights.items()]


def _rank_candidates(model: SourceHazard, lon: float, lat: float) -> list[_Candidate]:
    """Return the variants of all sources, the nearest first. At equal distances, larger earthquakes come first."""
    ranked = []
    for ruptures in model.ruptures:
        distance = round(find_distance_range(ruptures.project_outline(lon, lat))[0] / _SAME_DISTANCE)
        for magnitudes, path, _ in list_magnitude_variants(ruptures):
            bins = magnitudes.bins(1)
            if bins.rates.any() or isinstance(ruptures, GridRuptures):  # a forecast may have rates in later years
                largest = float(bins.upper.max(initial=-np.inf))
                rank = distance, -largest, -bins.rates.sum(), ruptures.source
                ranked.append((rank, _Candidate(ruptures, path, largest)))
    return [candidate for _, candidate in sorted(ranked, key=lambda pair: pair[0])]


def _first_on_each_branch(
    candidates: list[_Candidate], branch_weights: dict[str, tuple[float, ...]]
) -> Iterator[tuple[int, float]]:
    """Yield the index of the first candidate that exists on each part of the tree, with the weight of that part.

    The tree is split only by the sets on which the nearest candidates depend, so a large tree is never enumerated.
    """
    # Each part has the branches chosen so far, their joint weight, and the first candidate that is not yet ruled out.
    parts: list[tuple[dict[str, int], float, int]] = [({}, 1.0, 0)]
    while parts:
        chosen, weight, start = parts.pop()
        for index in range(start, len(candidates)):
            path = candidates[index].path
            if any(chosen.get(name, branch) != branch for name, branch in path):
                continue
            undecided = [name for name, _ in path if name in branch_weights and name not in chosen]
            if undecided:
                branches = enumerate(branch_weights[undecided[0]])
                parts += [(chosen | {undecided[0]: i}, weight * share, index) for i, share in branches if share]
            else:
                yield index, weight
            break


def _describe(model: SourceHazard, candidate: _Candidate, weight: float, lon: float, lat: float) -> NearestSource:
    """Return the properties that a source gives to an earthquake with its epicentre at (lon, lat)."""
    ruptures = candidate.ruptures
    source = NearestSource(
        ruptures.source, ruptures.region, ruptures.mechanisms, ruptures.sizing, candidate.largest_magnitude, weight
    )
    if isinstance(ruptures, GridRuptures):
        return source._replace(mechanisms=_forecast_mechanisms(model, lon, lat))
    if isinstance(ruptures, FaultRuptures):
        depths = ruptures.surface.corners[..., 3]
        layer = float(depths.min()), float(depths.max())
        sizing = RuptureScaling(ruptures.scaling or ASSUMED_SCALING, ruptures.aspect_ratio, *layer)
        mechanisms = (_fault_mechanism(ruptures, lon, lat),)
        return source._replace(mechanisms=mechanisms, sizing=sizing, characteristic=ruptures.scaling is None)
    return source


def _fault_mechanism(fault: FaultRuptures, lon: float, lat: float) -> Mechanism:
    """Return the mean plane of a fault. It dips to the right of its strike, which is a bearing at the epicentre."""
    surface = fault.surface
    start, end, below = (surface.at(*place)[:3] for place in np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]))
    along = end - start
    to_the_right = np.cross(along, start)  # `start` points upwards, from the centre of the earth
    if to_the_right @ (below - start) < -1:  # the fault dips to the left; the margin leaves a vertical one as it is
        along = -along
    north, east = geometry.north_and_east(geometry.unit_vectors(lon, lat))
    strike = float(np.degrees(np.arctan2(along @ east, along @ north)) % 360)
    return fault.mechanisms[0]._replace(strike=strike, dip=min(max(float(surface.dips.mean()), 1), 90))


def _forecast_mechanisms(model: SourceHazard, lon: float, lat: float) -> tuple[Mechanism, ...]:
    """Return the depths of the forecast's nearest cells, weighted by their rates."""
    layers = [ruptures for ruptures in model.ruptures if isinstance(ruptures, GridRuptures)]
    distances = [geometry.plane_radius(layer.centres_from(lon, lat)) for layer in layers]
    least_distance = min(map(np.min, distances))
    nearest = [cell_distances <= least_distance + _SAME_DISTANCE for cell_distances in distances]
    rates = np.array([layer.rates[cells].sum() for layer, cells in zip(layers, nearest, strict=True)])
    weights = rates if rates.any() else np.array([cells.sum() for cells in nearest])
    shares = (weights / weights.sum()).tolist()
    return tuple(layer.mechanisms[0]._replace(share=share) for layer, share in zip(layers, shares, strict=True))

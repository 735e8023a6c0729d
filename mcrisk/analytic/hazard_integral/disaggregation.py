"""Which earthquakes cause a failure: its rate split by zone, magnitude, distance and epsilon."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mcrisk.analytic.hazard_integral.binned_medians import Table
from mcrisk.analytic.hazard_integral.one_site import alike
from mcrisk.analytic.quadrature.nodes import nodes_of
from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.ruptures import DISTANCE_NAMES, Ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import motions_at
from mcrisk.hazard.source_hazard import SourceHazard

MAGNITUDE_BIN = 0.5
_LEAST_MAGNITUDE, _MAGNITUDE_BINS = -2, 25  # all that a source may have
DISTANCE_EDGES = np.array([0, 2.5, 5, 10, 15, 20, 30, 50, 100, 200, np.inf])
EPSILON_EDGES = np.array([-np.inf, -1, 0, 1, 2, 3, 4, np.inf])
_WORTH_A_TABLE = 100_000  # ruptures times levels


@dataclass(frozen=True)
class Share:
    """A bin from `lower` up to `upper`, and its share of the rate."""

    lower: float
    upper: float
    share: float


@dataclass(frozen=True)
class Disaggregation:
    """Epsilon is the residual of the failing event itself; `level` is None for collapse.

    `distance_kind` is "rupture" where any rupture has a size, and else "epicentral".
    """

    level: float | None
    rate: float
    mean_magnitude: float
    mean_distance: float
    zones: dict[str, float]
    magnitudes: list[Share]
    distances: list[Share]
    epsilons: list[Share]
    _cells: list[dict[str, float | str]]
    distance_kind: str


def disaggregate(model: SourceHazard, site: Site, cause: Fragility | float) -> Disaggregation | None:
    """Of the rate at which a level is exceeded, or a capacity; None where that rate is 0."""
    ln_levels, weights = _capacities(cause) if isinstance(cause, Fragility) else (np.log([cause]), np.ones(1))
    shape = _MAGNITUDE_BINS, len(DISTANCE_EDGES) - 1, len(EPSILON_EDGES) - 1
    by_source = {each.source: np.zeros(shape) for each in model.ruptures}
    moments, motions, kind = np.zeros(2), motions_at(model, site), "rrup" if model.finite else "distance"
    failures = _Failures(motions[0].residual, ln_levels, weights)
    for (resolution, sectors), numbers in alike(motions, fine=False).items():
        for each in model.ruptures:
            sizes, rates = each.magnitudes.quadrature(resolution.step_for(each))
            used = [(motions[i], weight) for i in numbers if (weight := model.weights[each.region][i])]
            for nodes in nodes_of(each, sizes, *site.position, resolution, sectors, DISTANCE_EDGES) if used else ():
                nodes = nodes.flat() if isinstance(used[0][0], LognormalMotion) else nodes
                if not nodes.size.size:
                    continue
                failing = sum(weight * failures.of(motion, nodes.ruptures) for motion, weight in used)
                failing = failing * (rates[nodes.size] * nodes.shares)[..., None]
                magnitude, distance = nodes.ruptures.magnitude, nodes.ruptures.quantity(kind)
                cell = _magnitude_bin(magnitude), np.searchsorted(DISTANCE_EDGES, distance, side="right") - 1
                np.add.at(by_source[each.source], cell, failing)
                moments += [(failing.sum(axis=-1) * values).sum() for values in (magnitude, distance)]
    joint = np.sum(list(by_source.values()), axis=0)
    if not (total := float(joint.sum())):
        return None
    edges = [_LEAST_MAGNITUDE + MAGNITUDE_BIN * np.arange(len(joint) + 1), DISTANCE_EDGES, EPSILON_EDGES]
    magnitudes, distances, epsilons = (
        _shares(edges[axis], np.einsum(joint, [0, 1, 2], [axis]) / total) for axis in range(3)
    )
    cells = [
        {"zone": name}
        | {
            f"{axis}_{side}": float(edges[i][index[i] + end])
            for i, axis in enumerate(["magnitude", "distance", "epsilon"])
            for end, side in enumerate(["lower", "upper"])
        }
        | {"rate": float(rates[tuple(index)]), "share": float(rates[tuple(index)] / total)}
        for name, rates in by_source.items()
        for index in np.argwhere(rates > 1e-9 * total)
    ]
    zones = {name: float(rates.sum() / total) for name, rates in by_source.items()}
    level = None if isinstance(cause, Fragility) else cause
    return Disaggregation(
        level,
        total,
        float(moments[0] / total),
        float(moments[1] / total),
        zones,
        magnitudes,
        distances,
        epsilons,
        cells,
        DISTANCE_NAMES["rrup" if model.finite else "distance"],
    )


class _Failures:
    """The chance that a rupture fails the capacity, for each bin of epsilon."""

    def __init__(self, residual: Residual, ln_levels: Floats, weights: Floats) -> None:
        self.above, self.ln_levels, self.weights = residual.survival(EPSILON_EDGES - 1e-9), ln_levels, weights
        self.table = Table(
            lambda medians, sigma: self._split(residual.survival((ln_levels - medians[:, None]) / sigma))
        )

    def of(self, motion: GroundMotion, ruptures: Ruptures) -> Floats:
        count = ruptures.shape[0]
        if not isinstance(motion, LognormalMotion) or count * len(self.ln_levels) < _WORTH_A_TABLE:
            return self._split(motion.exceedance(ruptures, self.ln_levels))
        return self.table.at(*motion.typical(ruptures))

    def _split(self, exceeded: Floats) -> Floats:
        # An event fails with an epsilon above an edge as often as the rarer of the two happens.
        return -np.diff(np.stack([np.minimum(exceeded, edge) @ self.weights for edge in self.above], axis=-1))


def _magnitude_bin(magnitude: Floats) -> Ints:
    return np.asarray(np.floor((magnitude - _LEAST_MAGNITUDE) / MAGNITUDE_BIN + 1e-9).astype(int))


def _capacities(fragility: Fragility) -> tuple[Floats, Floats]:
    """Quadrature points of ln(capacity)."""
    scores = midpoints(np.linspace(-9, 4, 131))
    weights = np.exp(-(scores**2) / 2)
    return np.clip(fragility.ln_capacity(scores), -30, 30), weights / weights.sum() * ndtr(4)


def _shares(edges: Floats, shares: Floats) -> list[Share]:
    first, last = np.flatnonzero(shares > 0)[[0, -1]]
    return [Share(float(edges[i]), float(edges[i + 1]), float(shares[i])) for i in range(first, last + 1)]

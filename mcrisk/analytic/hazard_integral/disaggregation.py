"""Disaggregation: the rate of exceedance or of collapse, split by source, magnitude, distance and epsilon.

Each term of Eq. (1.6) is added to the bin of its rupture. For collapse, the terms are also averaged over the capacity,
as in Eq. (1.16). A fixed level is treated as a capacity with one value.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from mcrisk.analytic.hazard_integral.binned_medians import MomentTable
from mcrisk.analytic.hazard_integral.node_loop import RatedRuptures, iterate_nodes
from mcrisk.analytic.quadrature.geometries import find_quadrature
from mcrisk.analytic.quadrature.motion_methods import choose_method
from mcrisk.analytic.quadrature.nodes import NodeLayout, Quadrature
from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import Floats, Ints, midpoints
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual
from mcrisk.hazard.rupture_arrays import DISTANCE_NAMES, Distance, Ruptures
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard

_MAGNITUDE_BIN_WIDTH = 0.5
_MAGNITUDE_EDGES = -2 + _MAGNITUDE_BIN_WIDTH * np.arange(26)  # they cover every magnitude that a source may have
_DISTANCE_EDGES = np.array([0, 2.5, 5, 10, 15, 20, 30, 50, 100, 200, np.inf])  # km
_EPSILON_EDGES = np.array([-np.inf, -1, 0, 1, 2, 3, 4, np.inf])
_EDGES = {"magnitude": _MAGNITUDE_EDGES, "distance": _DISTANCE_EDGES, "epsilon": _EPSILON_EDGES}
_MIN_PAIRS_FOR_TABLE = 100_000  # of a rupture and a capacity
_MIN_LISTED_SHARE = 1e-9


@dataclass(frozen=True)
class Share:
    """A bin from `lower` up to `upper`, and its share of the rate."""

    lower: float
    upper: float
    share: float


@dataclass(frozen=True)
class Disaggregation:
    """The shares of an annual `rate` by source, magnitude, distance and epsilon.

    The rate is that of exceeding `level`, in g, or that of collapse if `level` is None. Epsilon is the residual of the
    earthquake that causes the exceedance or the collapse. Distances are in km. `distance_kind` is "rupture" if any
    rupture has a size, and otherwise "epicentral".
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
    """Return the disaggregation of the rate of exceeding a capacity or a level in g, or None if that rate is 0."""

    def place_nodes(group: Sequence[Quadrature], layout: NodeLayout) -> Iterator[RatedRuptures]:
        (quadrature,) = group
        magnitudes, magnitude_rates = layout.resolution.magnitude_nodes(quadrature.rupture_set)
        layout = replace(layout, ring_breaks=tuple(_DISTANCE_EDGES))
        for nodes in quadrature.nodes_at_site(magnitudes, *site.position, layout):
            if layout.any_shape:
                nodes = nodes.flatten()
            if nodes.magnitude_index.size:
                yield RatedRuptures(nodes.ruptures, magnitude_rates[nodes.magnitude_index] * nodes.shares)

    motions = build_site_motions(model, site)
    failure = _FailureByEpsilon(motions[0].residual, *_discretise_capacity(cause))
    distance_kind: Distance = "rrup" if model.finite else "distance"
    shape = [len(edges) - 1 for edges in _EDGES.values()]
    rates_by_source = {rupture_set.source: np.zeros(shape) for rupture_set in model.ruptures}
    magnitude_sum = 0.0
    distance_sum = 0.0
    groups = [[find_quadrature(rupture_set)] for rupture_set in model.ruptures]
    for batch in iterate_nodes(model, motions, groups, place_nodes, fine=False):
        ruptures, node_rates = batch.nodes
        probabilities = sum(
            weight * failure.compute_probabilities(motions[gmpe], ruptures)
            for gmpe, weight in batch.gmpe_weights.items()
        )
        failure_rates = probabilities * node_rates[..., None]  # the last axis runs over the bins of epsilon
        distance = ruptures.quantity(distance_kind)
        bins = _find_magnitude_bin(ruptures.magnitude), np.searchsorted(_DISTANCE_EDGES, distance, side="right") - 1
        np.add.at(rates_by_source[batch.group[0].rupture_set.source], bins, failure_rates)
        magnitude_sum += (failure_rates.sum(axis=-1) * ruptures.magnitude).sum()
        distance_sum += (failure_rates.sum(axis=-1) * distance).sum()

    joint_rates = np.sum(list(rates_by_source.values()), axis=0)
    total_rate = float(joint_rates.sum())
    if not total_rate:
        return None
    return Disaggregation(
        level=None if isinstance(cause, Fragility) else cause,
        rate=total_rate,
        mean_magnitude=float(magnitude_sum / total_rate),
        mean_distance=float(distance_sum / total_rate),
        zones={source: float(rates.sum() / total_rate) for source, rates in rates_by_source.items()},
        magnitudes=_list_shares(_MAGNITUDE_EDGES, np.einsum("mde->m", joint_rates) / total_rate),
        distances=_list_shares(_DISTANCE_EDGES, np.einsum("mde->d", joint_rates) / total_rate),
        epsilons=_list_shares(_EPSILON_EDGES, np.einsum("mde->e", joint_rates) / total_rate),
        _cells=_list_joint_bins(rates_by_source, total_rate),
        distance_kind=DISTANCE_NAMES[distance_kind],
    )


class _FailureByEpsilon:
    """The probability that the ground motion exceeds the capacity and that its residual lies in each bin of epsilon."""

    def __init__(self, residual: Residual, ln_capacities: Floats, capacity_weights: Floats) -> None:
        self._residual = residual
        self._ln_capacities = ln_capacities
        self._capacity_weights = capacity_weights
        # A residual that lies exactly on an edge belongs to the bin above it.
        self._edge_probabilities = residual.survival(_EPSILON_EDGES - 1e-9)
        self._table = MomentTable(self._compute_from_moments)

    def compute_probabilities(self, motion: GroundMotion, ruptures: Ruptures) -> Floats:
        """Return the probabilities for each rupture, with the bins of epsilon as a further axis."""
        is_worth_table = ruptures.shape[0] * len(self._ln_capacities) >= _MIN_PAIRS_FOR_TABLE
        if is_worth_table and choose_method(motion).uses_moments:
            return self._table.interpolate(*motion.ln_median_and_sigma(ruptures))
        return self._split_by_epsilon(motion.exceedance(ruptures, self._ln_capacities))

    def _compute_from_moments(self, ln_medians: Floats, sigma: float) -> Floats:
        return self._split_by_epsilon(self._residual.survival((self._ln_capacities - ln_medians[:, None]) / sigma))

    def _split_by_epsilon(self, exceedance: Floats) -> Floats:
        """Return the probabilities by bin, from the probability of exceeding each capacity along the last axis."""
        # Failure and an epsilon above an edge are both upper tails of the residual. Both occur if the rarer one does.
        above_edges = [np.minimum(exceedance, edge) @ self._capacity_weights for edge in self._edge_probabilities]
        return -np.diff(np.stack(above_edges, axis=-1))


def _discretise_capacity(cause: Fragility | float) -> tuple[Floats, Floats]:
    """Return quadrature points of ln(capacity) and their weights, by the midpoint rule over U of Eq. (1.8)."""
    if not isinstance(cause, Fragility):
        return np.log([cause]), np.ones(1)
    variates = midpoints(np.linspace(-9, 4, 131))
    density = np.exp(-(variates**2) / 2)
    return np.clip(cause.ln_capacity(variates), -30, 30), density / density.sum() * ndtr(4)


def _find_magnitude_bin(magnitude: Floats) -> Ints:
    return np.asarray(np.floor((magnitude - _MAGNITUDE_EDGES[0]) / _MAGNITUDE_BIN_WIDTH + 1e-9).astype(int))


def _list_shares(edges: Floats, shares: Floats) -> list[Share]:
    """Return the bins from the first to the last that has a share."""
    first, last = np.flatnonzero(shares > 0)[[0, -1]]
    return [Share(float(edges[i]), float(edges[i + 1]), float(shares[i])) for i in range(first, last + 1)]


def _list_joint_bins(rates_by_source: Mapping[str, Floats], total_rate: float) -> list[dict[str, float | str]]:
    """Return a table row for each bin of source, magnitude, distance and epsilon whose share is not negligible."""
    rows = []
    for source, rates in rates_by_source.items():
        for indices in np.argwhere(rates > _MIN_LISTED_SHARE * total_rate):
            row: dict[str, float | str] = {"zone": source}
            for (quantity, edges), index in zip(_EDGES.items(), indices, strict=True):
                row[f"{quantity}_lower"] = float(edges[index])
                row[f"{quantity}_upper"] = float(edges[index + 1])
            rate = float(rates[tuple(indices)])
            rows.append(row | {"rate": rate, "share": rate / total_rate})
    return rows

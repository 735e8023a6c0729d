"""An adaptive density of the uniform numbers behind each earthquake, Eq. (2.7).

Each axis of the unit cube gets a piecewise constant density, which is high where a pilot sample found its failures.
This is the VEGAS algorithm of Lepage (1978), with fixed bins.
"""

from dataclasses import dataclass, field

import numpy as np

from mcrisk.core.arrays import Floats, Ints

# The bins are narrow at the ends, because a failure can need a far tail, such as a rupture that reaches the site.
_BIN_EDGES = np.array([0, 0.001, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.999, 1])
_BIN_WIDTHS = np.diff(_BIN_EDGES)
_NATURAL_SHARE = 0.15  # no bin gets less than this share of its natural probability
_UNIFORM_SHARE = 1 / 8  # of the points stay uniform; without them, the weights of the axes could multiply to any size
_SIGNIFICANT_CHI_SQUARED = 35.0  # with 13 degrees of freedom; an axis below it stays uniform


@dataclass(frozen=True)
class AdaptiveDensity:
    """The probability of each bin, for each axis that has been adapted. The other axes stay uniform."""

    bin_probabilities: dict[int, Floats] = field(default_factory=dict)

    @property
    def is_uniform(self) -> bool:
        return not self.bin_probabilities

    @property
    def largest_weight(self) -> float:
        """The bound on the weights in Eq. (2.7)."""
        return 1.0 if self.is_uniform else 1 / _UNIFORM_SHARE

    def transform_in_place(self, points: Floats) -> Floats:
        """Move one set of uniform points so that they follow this density, and return their weights, Eq. (2.7).

        The first eighth of the points stay where they are. Every point is weighted by the mixture of both parts.
        """
        moved = points[round(_UNIFORM_SHARE * len(points)) :]  # a view
        density = np.ones(len(points))
        for axis, probabilities in self.bin_probabilities.items():
            cumulative = np.r_[0, np.cumsum(probabilities)]
            moved[:, axis] = np.interp(moved[:, axis], cumulative, _BIN_EDGES).clip(1e-15, 1 - 1e-15)
            density *= (probabilities / _BIN_WIDTHS)[_find_bins(points[:, axis])]
        return 1 / (_UNIFORM_SHARE + (1 - _UNIFORM_SHARE) * density)

    def refit(self, points: Floats, contributions: Floats) -> "AdaptiveDensity":
        """Return the density fitted to a pilot sample: its transformed points, and what each adds to the estimate."""
        if not contributions.any():
            return self
        shares = contributions / contributions.sum()
        inverse_effective_size = (shares**2).sum()
        bin_probabilities = dict(self.bin_probabilities)
        for axis, coordinates in enumerate(points.T):
            bin_shares = np.bincount(_find_bins(coordinates), shares, len(_BIN_WIDTHS))
            chi_squared = ((bin_shares - _BIN_WIDTHS) ** 2 / _BIN_WIDTHS).sum() / inverse_effective_size
            if axis in bin_probabilities or chi_squared > _SIGNIFICANT_CHI_SQUARED:
                bin_probabilities[axis] = _NATURAL_SHARE * _BIN_WIDTHS + (1 - _NATURAL_SHARE) * bin_shares
        return AdaptiveDensity(bin_probabilities)


def _find_bins(coordinates: Floats) -> Ints:
    return np.searchsorted(_BIN_EDGES[1:-1], coordinates)

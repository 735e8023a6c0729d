"""A stretch of the unit cube, axis by axis, towards where a pilot sample found its failures (Lepage's VEGAS, 1978)."""

from dataclasses import dataclass, field

import numpy as np

from mcrisk.core.arrays import Floats

# Narrow at the ends, since a failure can need a far tail, such as a rupture long enough to reach the site.
_EDGES = np.array([0, 0.001, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.999, 1])
_WIDTHS = np.diff(_EDGES)
_FLOOR = 0.15  # no bin gets less than this share of its natural chance
_UNSTRETCHED = 1 / 8  # of the points; without them the weights of the axes could multiply to any size
_SIGNIFICANT = 35.0  # chi-squared with 13 degrees of freedom; an axis below it is left alone


@dataclass(frozen=True)
class Warp:
    """For each stretched axis, the chance of each of its bins."""

    chances: dict[int, Floats] = field(default_factory=dict)

    @property
    def largest_weight(self) -> float:
        return 1 / _UNSTRETCHED if self.chances else 1.0

    def apply(self, uniforms: Floats) -> Floats:
        """Stretches the points in place, and returns the weights that undo it."""
        density, stretched = np.ones(len(uniforms)), uniforms[round(_UNSTRETCHED * len(uniforms)) :]
        for axis, chances in self.chances.items():
            stretched[:, axis] = np.interp(stretched[:, axis], np.r_[0, np.cumsum(chances)], _EDGES).clip(
                1e-15, 1 - 1e-15
            )
            density *= (chances / _WIDTHS)[_bin(uniforms[:, axis])]
        return 1 / (_UNSTRETCHED + (1 - _UNSTRETCHED) * density)

    def refitted(self, uniforms: Floats, contributions: Floats) -> "Warp":
        """From stretched points, and what each added to the figure."""
        if not contributions.any():
            return self
        shares, chances = contributions / contributions.sum(), dict(self.chances)
        for axis, column in enumerate(uniforms.T):
            found = np.bincount(_bin(column), shares, len(_WIDTHS))
            if axis in chances or ((found - _WIDTHS) ** 2 / _WIDTHS).sum() / (shares**2).sum() > _SIGNIFICANT:
                chances[axis] = _FLOOR * _WIDTHS + (1 - _FLOOR) * found
        return Warp(chances)


def _bin(uniforms: Floats) -> np.typing.NDArray[np.intp]:
    return np.searchsorted(_EDGES[1:-1], uniforms)

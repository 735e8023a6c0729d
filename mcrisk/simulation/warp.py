"""A stretch of the unit cube, axis by axis, towards where a pilot sample found its failures (Lepage's VEGAS, 1978)."""

from dataclasses import dataclass, field

import numpy as np

from mcrisk.core.arrays import Floats

_BINS = 10
_FLOOR = 0.15  # no bin gets less than this share of its natural chance
_SIGNIFICANT = 25.0  # chi-squared with nine degrees of freedom; an axis below it is left alone


@dataclass(frozen=True)
class Warp:
    """For each stretched axis, the chance of each of its equal bins."""

    chances: dict[int, Floats] = field(default_factory=dict)

    @property
    def largest_weight(self) -> float:
        return float(np.prod([1 / (_BINS * chances.min()) for chances in self.chances.values()]))

    def apply(self, uniforms: Floats) -> Floats:
        """Stretches the points in place, and returns the weights that undo it."""
        weights = np.ones(len(uniforms))
        for axis, chances in self.chances.items():
            stretched = np.interp(uniforms[:, axis], np.r_[0, np.cumsum(chances)], np.linspace(0, 1, _BINS + 1))
            uniforms[:, axis] = np.clip(stretched, 1e-15, 1 - 1e-15)
            weights /= _BINS * chances[_bin(uniforms[:, axis])]
        return weights

    def refitted(self, uniforms: Floats, contributions: Floats) -> "Warp":
        """From stretched points, and what each added to the figure."""
        if not contributions.any():
            return self
        shares, chances = contributions / contributions.sum(), dict(self.chances)
        for axis, column in enumerate(uniforms.T):
            found = np.bincount(_bin(column), shares, _BINS)
            if axis in chances or _BINS * ((found - 1 / _BINS) ** 2).sum() / (shares**2).sum() > _SIGNIFICANT:
                chances[axis] = _FLOOR / _BINS + (1 - _FLOOR) * found
        return Warp(chances)


def _bin(uniforms: Floats) -> np.typing.NDArray[np.intp]:
    return (uniforms * _BINS).astype(np.intp)

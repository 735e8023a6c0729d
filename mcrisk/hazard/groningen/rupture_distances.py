"""The distribution of V7's rupture distance, over the strike, the length and the position of the rupture.

At an angle θ between the strike and the line to the site, a rupture comes within x of the site if d sin θ ≤ x and it
runs at least d cos θ - √(x² - d² sin² θ) towards it. That chance has a closed form, which leaves one integral, over θ.
"""

import numpy as np
from scipy.special import ndtr

from mcrisk.core.arrays import Floats, midpoints
from mcrisk.hazard.groningen import equations

STEP = 0.025  # in ln(rupture distance); far in the tail a rate changes by half over one step
FARTHEST = 1000.0  # km

# x / d, set closer towards 0, where motion is strongest, and towards 1, where the ruptures of small events end.
_FRACTIONS = np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
_ANGLE_POINTS = 8
_LN_REACHES = np.linspace(-14, 4, 901)  # in median lengths


def ln_distances(count: int) -> Floats:
    """Return ln(rupture distance in km) at the first `count` points of the grid."""
    return np.asarray(np.log(equations.TOP) + np.arange(count) * STEP)


def distance_shares(magnitudes: Floats, distances: Floats, azimuths: Floats) -> Floats:
    """Return the share of ruptures at each of `ln_distances`: shape (magnitudes, epicentres, distances)."""
    epicentral, ring = np.unique(distances, return_inverse=True)
    directions, sector = np.unique(azimuths, return_inverse=True)
    angles, angle_weights, needed = _angles()
    density = angle_weights[..., None] * _angle_density(angles[..., None], directions)
    ln_needed = np.log(np.maximum(needed[:, None] * epicentral[:, None], 1e-12))
    on_grid, reaching = _on_grid(epicentral), _chance_of_reaching(_LN_REACHES)
    shares = np.empty((len(magnitudes), len(distances), on_grid.shape[-1]), np.float32)
    for row, length in zip(shares, equations.rupture_length(magnitudes), strict=True):
        within = np.interp(ln_needed - np.log(length), _LN_REACHES, reaching) @ density
        between = np.diff(within, axis=0, prepend=0, append=1)  # (fractions, rings, sectors)
        row[:] = (between.transpose(1, 2, 0) @ on_grid)[ring, sector]
    return shares


def _angles() -> tuple[Floats, Floats, Floats]:
    """For each inner fraction: quadrature points of θ, their weights, and the run towards the site that is needed."""
    nodes, weights = np.polynomial.legendre.leggauss(_ANGLE_POINTS)
    # With sin θ = fraction · sin φ the integrand has no corner.
    phi, fraction = (nodes + 1) * np.pi / 4, _FRACTIONS[1:-1, None]
    angles = np.arcsin(fraction * np.sin(phi))
    needed = np.cos(angles) - fraction * np.cos(phi)
    return angles, weights * np.pi / 4 * fraction * np.cos(phi) / np.cos(angles), needed


def _angle_density(angle: Floats, azimuth: Floats) -> Floats:
    """Of θ from 0 to 90°: the strike's normal density, folded."""
    offset = (azimuth - equations.STRIKE_MEAN + np.pi / 2) % np.pi - np.pi / 2
    scores = [(side * angle + turn - offset) / equations.STRIKE_STD for side in (1, -1) for turn in (-np.pi, 0, np.pi)]
    return np.asarray(np.exp(-np.square(scores) / 2).sum(axis=0) / (equations.STRIKE_STD * np.sqrt(2 * np.pi)))


def _chance_of_reaching(ln_reach: Floats) -> Floats:
    """That a uniform fraction of a lognormal length, whose median is 1, exceeds this."""
    sigma = equations.LOG_LENGTH_STD * np.log(10)
    return np.asarray(ndtr(-ln_reach / sigma) - np.exp(ln_reach + sigma**2 / 2) * ndtr(-ln_reach / sigma - sigma))


def _on_grid(epicentral: Floats) -> Floats:
    """The weights of cubic interpolation from the grid to the middle of each step: (rings, steps, distances)."""
    r = np.minimum(np.hypot(np.outer(epicentral, midpoints(_FRACTIONS)), equations.TOP), FARTHEST)
    position = np.log(r / equations.TOP) / STEP
    first = np.maximum(position.astype(int) - 1, 0)[..., None]
    offsets = position[..., None] - first - np.arange(4)
    lagrange = np.stack([np.delete(offsets, i, -1).prod(axis=-1) for i in range(4)], axis=-1) / [-6, 2, -2, 6]
    on_grid = np.zeros((*position.shape, first.max() + 4))
    np.put_along_axis(on_grid, first + np.arange(4), lagrange, -1)
    return on_grid

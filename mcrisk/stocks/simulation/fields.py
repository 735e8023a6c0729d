"""Random fields of within-event residuals over a stock: standard normal, with the correlation of Eq. (4.2)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.geometry import plane_radius

MAX_EXACT_SITES = 1500  # beyond these, a grid is quicker than the Cholesky factor
_MAX_GRID_SIDE = 1024  # cells, which bounds the memory


def spatial_correlation(distance: Floats, range_km: float) -> Floats:
    """Return the correlation of the within-event residuals at two sites that are `distance` km apart: Eq. (4.2).

    A range of 0 stands for no correlation, and an infinite range for full correlation.
    """
    if not range_km:
        return np.asarray(distance == 0, dtype=float)
    return np.asarray(np.exp(-3 * distance / range_km), dtype=float)


def choose_grid_step(points: Floats, range_km: float) -> float:
    """Return the side of a grid cell in km. It exceeds a 25th of the range only if the stock is too wide for that."""
    wanted_step = min(range_km / 25, 0.5)
    stock_width = float(np.ptp(points, axis=0).max())
    return max(wanted_step, stock_width / _MAX_GRID_SIDE)


def draw_normal_pairs(count: int, rng: np.random.Generator) -> Floats:
    """Return independent standard normal variates of shape (2, count), by the method of Box and Muller (1958).

    This takes a third of the time of NumPy's own method. The variates are in single precision, and reach to 6.7.
    """
    # Each 64-bit integer supplies two uniform 32-bit integers.
    radius, angle = (
        rng.integers(2**64, size=count, dtype=np.uint64).view(np.uint32).reshape(2, count).astype(np.float32)
    )
    radius = np.sqrt(-2 * np.log((radius + 0.5) * 2.0**-32))
    angle *= 2 * np.pi * 2.0**-32
    pairs = np.empty((2, count), np.float32)
    np.cos(angle, out=pairs[0])
    np.sin(angle, out=pairs[1])
    pairs *= radius
    return pairs


def _draw_normals(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    count = rows * columns
    return draw_normal_pairs((count + 1) // 2, rng).ravel()[:count].reshape(rows, columns)


class ResidualField(ABC):
    """A sampler of the within-event residuals ε_W at a fixed set of sites."""

    size: int  # the number of variates that one field takes

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return independent fields: shape (count, sites)."""

    @abstractmethod
    def correlation_with(self, sites: Ints) -> Floats:
        """Return the correlation, as drawn, between each of these sites and all sites: shape (len(sites), sites)."""


def make_field(points: Floats, range_km: float) -> ResidualField:
    """Return the quickest sampler for sites at these points, which are in km on a plane."""
    if range_km in (0, np.inf):
        return _IndependentOrSharedField(len(points), is_shared=range_km > 0)
    if len(points) <= MAX_EXACT_SITES:
        return _CholeskyField(points, range_km)
    return _GridField(points, range_km)


@dataclass
class _IndependentOrSharedField(ResidualField):
    """Either each site has an independent residual, or all sites share one."""

    size: int
    is_shared: bool

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        residuals = _draw_normals(count, 1 if self.is_shared else self.size, rng)
        return np.broadcast_to(residuals, (count, self.size))

    def correlation_with(self, sites: Ints) -> Floats:
        return np.asarray((sites[:, None] == np.arange(self.size)) | self.is_shared, np.float32)


class _CholeskyField(ResidualField):
    """The exact field: independent variates times the Cholesky factor of the correlation matrix."""

    def __init__(self, points: Floats, range_km: float) -> None:
        self.size = len(points)
        self.correlation = spatial_correlation(plane_radius(points[:, None] - points), range_km)
        # The small diagonal term keeps the matrix positive definite where sites coincide.
        self.factor = np.linalg.cholesky(self.correlation + 1e-9 * np.eye(self.size)).T.astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.asarray(_draw_normals(count, self.size, rng) @ self.factor)

    def correlation_with(self, sites: Ints) -> Floats:
        return self.correlation[sites].astype(np.float32)


class _GridField(ResidualField):
    """A field on a grid, by circulant embedding (Dietrich and Newsam 1997). Each site takes the value of its cell."""

    def __init__(self, points: Floats, range_km: float) -> None:
        from scipy import fft

        step = choose_grid_step(points, range_km)
        self.cells = np.floor(points / step).astype(int)
        self.cells -= self.cells.min(axis=0)
        # The grid wraps around, so it is padded until opposite edges are nearly independent.
        padding = min(2 * range_km / step, 4 * _MAX_GRID_SIDE)
        shape = [fft.next_fast_len(int(last_cell + padding) + 2) for last_cell in self.cells.max(axis=0)]
        east_lags, north_lags = (np.minimum(np.arange(n), n - np.arange(n)) * step for n in shape)
        # Negative eigenvalues are dropped, and the others are scaled so that the variance is 1 again.
        spectrum = fft.fft2(spatial_correlation(np.hypot(east_lags[:, None], north_lags), range_km)).real
        spectrum = np.maximum(spectrum, 0)
        spectrum /= spectrum.sum()
        self.size = spectrum.size // 2
        self.amplitude = np.sqrt(spectrum).astype(np.float32)
        self.correlation_by_lag = fft.fft2(spectrum).real.astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        from scipy import fft

        # The real and the imaginary part of one transform are two independent fields.
        noise = np.empty(((count + 1) // 2, *self.amplitude.shape), np.complex64)
        noise.real, noise.imag = draw_normal_pairs(noise.size, rng).reshape(2, *noise.shape) * self.amplitude
        east, north = self.cells.T
        used_columns = north.max() + 1
        # The second transform leaves out the padding, and `take` is quicker than two indices.
        fields = fft.fft(fft.fft(noise, overwrite_x=True)[..., :used_columns], axis=1)
        fields = fields.reshape(len(noise), -1).take(east * used_columns + north, axis=1)
        return np.concatenate([fields.real, fields.imag])[:count]

    def correlation_with(self, sites: Ints) -> Floats:
        east_lags, north_lags = (np.abs(axis - axis[sites, None]) for axis in self.cells.T)
        return np.asarray(self.correlation_by_lag.take(east_lags * self.correlation_by_lag.shape[1] + north_lags))

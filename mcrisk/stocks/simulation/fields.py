"""Within-event residuals over a stock: standard normal, and correlated as exp(-3 h / range)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.geometry import radius_of

MOST_EXACT_SITES = 1500  # beyond these, a grid is quicker than the Cholesky factor
_MOST_GRID_SIDE = 1024  # cells, which bounds the memory


def correlation_at(distance: Floats, range_km: float) -> Floats:
    """A range of 0 stands for no correlation, and an infinite one for full."""
    return np.asarray(np.exp(-3 * distance / range_km) if range_km else distance == 0, dtype=float)


def grid_step(points: Floats, range_km: float) -> float:
    """In km. Wider than a 25th of the range only where the stock is too large for that."""
    return max(min(range_km / 25, 0.5), float(np.ptp(points, axis=0).max()) / _MOST_GRID_SIDE)


def normal_pairs(count: int, rng: np.random.Generator) -> Floats:
    """Two rows of standard normal numbers, by Box and Muller (1958): a third of the time of NumPy's own.

    They are in single precision, and reach to 6.7.
    """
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


def _normal(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    return normal_pairs((rows * columns + 1) // 2, rng).ravel()[: rows * columns].reshape(rows, columns)


class Field(ABC):
    size: int  # numbers drawn for one field

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent fields: shape (count, sites)."""

    @abstractmethod
    def correlation_with(self, sites: Ints) -> Floats:
        """As drawn, between each of these sites and all: shape (len(sites), sites)."""


def field_over(points: Floats, range_km: float) -> Field:
    if range_km in (0, np.inf):
        return _Uniform(len(points), shared=range_km > 0)
    return _Exact(points, range_km) if len(points) <= MOST_EXACT_SITES else _Grid(points, range_km)


@dataclass
class _Uniform(Field):
    """No correlation, or full."""

    size: int
    shared: bool

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        values = _normal(count, 1 if self.shared else self.size, rng)
        return np.broadcast_to(values, (count, self.size))

    def correlation_with(self, sites: Ints) -> Floats:
        return np.asarray((sites[:, None] == np.arange(self.size)) | self.shared, np.float32)


class _Exact(Field):
    def __init__(self, points: Floats, range_km: float) -> None:
        self.size, self.matrix = len(points), correlation_at(radius_of(points[:, None] - points), range_km)
        self.factor = np.linalg.cholesky(self.matrix + 1e-9 * np.eye(self.size)).T.astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.asarray(_normal(count, self.size, rng) @ self.factor)

    def correlation_with(self, sites: Ints) -> Floats:
        return self.matrix[sites].astype(np.float32)


class _Grid(Field):
    """Circulant embedding (Dietrich and Newsam 1997). Each site takes the value of its cell."""

    def __init__(self, points: Floats, range_km: float) -> None:
        from scipy import fft

        step = grid_step(points, range_km)
        self.cells = np.floor(points / step).astype(int)
        self.cells -= self.cells.min(axis=0)
        # The grid wraps around, so it is padded until opposite edges are all but independent.
        shape = [
            fft.next_fast_len(int(n + min(2 * range_km / step, 4 * _MOST_GRID_SIDE)) + 2)
            for n in self.cells.max(axis=0)
        ]
        east, north = (np.minimum(np.arange(n), n - np.arange(n)) * step for n in shape)
        spectrum = np.maximum(fft.fft2(correlation_at(np.hypot(east[:, None], north), range_km)).real, 0)
        spectrum /= spectrum.sum()
        self.size, self.amplitude = spectrum.size // 2, np.sqrt(spectrum).astype(np.float32)
        self.correlation = fft.fft2(spectrum).real.astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        from scipy import fft

        noise = np.empty(((count + 1) // 2, *self.amplitude.shape), np.complex64)
        noise.real, noise.imag = normal_pairs(noise.size, rng).reshape(2, *noise.shape) * self.amplitude
        (east, north), used = self.cells.T, self.cells[:, 1].max() + 1
        # The second transform leaves out the padding, and `take` is quicker than two indices.
        fields = fft.fft(fft.fft(noise, overwrite_x=True)[..., :used], axis=1)
        fields = fields.reshape(len(noise), -1).take(east * used + north, axis=1)
        return np.concatenate([fields.real, fields.imag])[:count]

    def correlation_with(self, sites: Ints) -> Floats:
        east, north = (np.abs(axis - axis[sites, None]) for axis in self.cells.T)
        return np.asarray(self.correlation.take(east * self.correlation.shape[1] + north))

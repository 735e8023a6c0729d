"""Random streams. Each depends only on the seed and the number of its block, never on the worker that computes it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError

DEFAULT_SEED = 9998
DEFAULT_PRECISION = 0.005
_SOBOL_BITS = 30  # the binary digits of each coordinate
_TABULATED_BASIS = 14  # sobol.csv holds the direction numbers for up to 2^14 points


@dataclass(frozen=True)
class Streams:
    """An independent random stream for each block. `stream_number` keeps the simulations of one run apart."""

    seed: int
    stream_number: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or not 0 <= self.seed < 2**64:
            raise InputError(f"must be a whole number from 0 to 2^64 - 1, got {self.seed!r}", "seed")

    def generator(self, block: int) -> np.random.Generator:
        """Return a new generator of pseudo-random numbers, at the start of this block's stream."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.stream_number, block)))

    def sobol(self, blocks: range, points: int, dimensions: int) -> Floats:
        """Return an independently scrambled Sobol' set for each block in turn: shape (blocks · points, dimensions).

        `points` is a power of two. Every point is uniformly distributed, and lies strictly inside the unit cube.
        Each column is contiguous in memory.

        The scrambling is that of Matoušek (1998), as in SciPy: the binary digits of each coordinate are multiplied by
        a random triangular matrix, and a random digital shift is added, both modulo 2. SciPy's own code would take
        longer than all the rest of a block.
        """
        basis_digits = _sobol_basis(points, dimensions)
        basis_size = len(basis_digits)

        # Each column of a matrix is held in one integer: a 1 on the diagonal, and random bits below it.
        diagonal = 1 << (_SOBOL_BITS - 1 - np.arange(basis_size))
        upper_bounds = np.r_[np.tile(diagonal, dimensions), np.full(dimensions, 2**_SOBOL_BITS)]
        random_bits = np.array([self.generator(block).integers(upper_bounds) for block in blocks])
        matrices = diagonal | random_bits[:, :-dimensions].reshape(len(blocks), dimensions, -1)
        digital_shifts = random_bits[:, -dimensions:].astype(np.int32).T

        # The scrambling is linear, so only the basis needs it. The new shape is (basis, dimensions, blocks).
        basis = np.bitwise_xor.reduce(basis_digits[:, None] * matrices, axis=-1).astype(np.int32).transpose(0, 2, 1)

        # Each point is the exclusive-or of one point from the first half of the basis, and one from the second half.
        from_first_half = _xor_subsets(basis[: basis_size // 2]) ^ digital_shifts[..., None]
        from_second_half = _xor_subsets(basis[basis_size // 2 :])
        coordinates = from_second_half[..., None] ^ from_first_half[..., None, :]
        uniforms = coordinates.reshape(dimensions, -1) + 0.5
        uniforms *= 2.0**-_SOBOL_BITS
        return uniforms.T


def _xor_subsets(vectors: Ints) -> Ints:
    """Return the exclusive-or of every subset of the first axis, along a new last axis."""
    subsets = np.zeros((2 ** len(vectors), *vectors.shape[1:]), vectors.dtype)
    for k, vector in enumerate(vectors):
        subsets[2**k : 2 ** (k + 1)] = subsets[: 2**k] ^ vector
    return np.ascontiguousarray(np.moveaxis(subsets, 0, -1))


@cache
def _sobol_basis(points: int, dimensions: int) -> Ints:
    """Return the binary digits of the points whose exclusive-ors make up a set: shape (basis, dimensions, digits).

    Basis point k is its direction number divided by 2^(k + 1).
    """
    powers = np.arange(points.bit_length() - 1)
    table = np.loadtxt(Path(__file__).with_name("sobol.csv"), int, delimiter=",").T
    direction_numbers = table[powers[:_TABULATED_BASIS], :dimensions]
    if direction_numbers.shape != (len(powers), dimensions):
        from scipy.stats import qmc  # the table spares most runs this import, which would double their time

        basis_points = qmc.Sobol(dimensions, scramble=False).random(points)[2**powers]
        direction_numbers = (basis_points * 2 ** (powers[:, None] + 1)).astype(int)
    bit_positions = powers[:, None, None] - powers
    digits = (direction_numbers[..., None] >> bit_positions.clip(0)) & 1
    return np.asarray(np.where(bit_positions >= 0, digits, 0))


def derive_seeds(seed: int, count: int, *, part: int) -> list[int]:
    """Return independent seeds for whole simulations within a run."""
    return list(np.random.SeedSequence([seed, part]).generate_state(count, np.uint64).tolist())


def check_precision(precision: float) -> None:
    """Raise an InputError unless the precision is a relative standard error that a sampler can reach."""
    if not 1e-5 <= precision < 1:
        raise InputError(
            f"must be a relative error from 1e-5 to below 1, such as 0.005; got {precision:g}", "precision"
        )

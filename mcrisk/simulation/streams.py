"""Random streams. Each depends on the seed and its block's number alone, never on who computes it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError

DEFAULT_SEED = 9998
DEFAULT_PRECISION = 0.005
_BITS = 30


@dataclass(frozen=True)
class Streams:
    """`part` keeps apart the independent simulations of one run."""

    seed: int
    part: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or not 0 <= self.seed < 2**64:
            raise InputError(f"must be a whole number from 0 to 2^64 - 1, got {self.seed!r}", "seed")

    def generator(self, block: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.part, block)))

    def sobol(self, blocks: range, points: int, dimensions: int) -> Floats:
        """An independently scrambled Sobol' set for each block in turn, strictly inside the unit cube.

        `points` is a power of two. Each dimension is one column, which is contiguous in memory.
        The scrambling is Matoušek's (1998), a random triangular matrix and a digital shift, as in SciPy.
        SciPy's own takes longer than all the rest of a block.
        """
        digits = _sobol_basis(points, dimensions)
        diagonal = 1 << (_BITS - 1 - np.arange(len(digits)))
        bounds = np.r_[np.tile(diagonal, dimensions), np.full(dimensions, 2**_BITS)]
        drawn = np.array([self.generator(block).integers(bounds) for block in blocks])
        matrices = diagonal | drawn[:, :-dimensions].reshape(len(blocks), dimensions, -1)
        vectors = np.bitwise_xor.reduce(digits[:, None] * matrices, axis=-1).astype(np.int32).transpose(0, 2, 1)
        # Each point is the exclusive-or of one made from the first half of the basis, and one from the second.
        low = _span(vectors[: len(vectors) // 2]) ^ drawn[:, -dimensions:].astype(np.int32).T[..., None]
        words = _span(vectors[len(vectors) // 2 :])[..., None] ^ low[..., None, :]
        uniforms = words.reshape(dimensions, -1) + 0.5
        uniforms *= 2.0**-_BITS
        return uniforms.T


def _span(vectors: Ints) -> Ints:
    """The exclusive-or of each subset of the first axis, along a new last one."""
    words = np.zeros((2 ** len(vectors), *vectors.shape[1:]), vectors.dtype)
    for k, vector in enumerate(vectors):
        words[2**k : 2 ** (k + 1)] = words[: 2**k] ^ vector
    return np.ascontiguousarray(np.moveaxis(words, 0, -1))


@cache
def _sobol_basis(points: int, dimensions: int) -> Ints:
    """The binary digits of the points whose exclusive-ors make up the set: shape (basis, dimensions, digits)."""
    powers = np.arange(points.bit_length() - 1)
    whole = np.loadtxt(Path(__file__).with_name("sobol.csv"), int, delimiter=",").T[powers[:14], :dimensions]
    if whole.shape != (len(powers), dimensions):  # the table spares most runs this import, which doubles their time
        from scipy.stats import qmc

        whole = (qmc.Sobol(dimensions, scramble=False).random(points)[2**powers].T * 2 ** (powers + 1)).T.astype(int)
    places = powers[:, None, None] - powers
    return np.asarray(np.where(places >= 0, whole[..., None] >> places.clip(0) & 1, 0))


def derived_seeds(seed: int, count: int, *, part: int) -> list[int]:
    """For whole simulations within a run."""
    return list(np.random.SeedSequence([seed, part]).generate_state(count, np.uint64).tolist())


def check_precision(precision: float) -> None:
    if not 1e-5 <= precision < 1:
        raise InputError(
            f"must be a relative error from 1e-5 to below 1, such as 0.005; got {precision:g}", "precision"
        )

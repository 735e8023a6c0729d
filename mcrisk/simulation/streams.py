"""Random streams. Each depends on the seed and its block's number alone, never on who computes it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError

DEFAULT_SEED = 9998
DEFAULT_PRECISION = 0.005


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

    def sobol(self, block: int, points: int, dimensions: int) -> Floats:
        """An independently scrambled Sobol' set, strictly inside the unit cube."""
        # A study uses the same small sets at each of its points.
        return (_small_sobol if points <= 1024 else _sobol)(self, block, points, dimensions)


def _sobol(streams: Streams, block: int, points: int, dimensions: int) -> Floats:
    from scipy.stats import qmc

    uniforms = np.asarray(qmc.Sobol(dimensions, bits=30, rng=streams.generator(block)).random(points) + 2.0**-31)
    uniforms.flags.writeable = False
    return uniforms


_small_sobol = lru_cache(maxsize=64)(_sobol)


def check_precision(precision: float) -> None:
    if not 1e-5 <= precision < 1:
        raise InputError(
            f"must be a relative error from 1e-5 to below 1, such as 0.005; got {precision:g}", "precision"
        )

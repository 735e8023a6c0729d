import numpy as np
import pytest

from mcrisk.simulation.guide_table import Ladder


@pytest.mark.parametrize("seed", range(20))
def test_the_guide_finds_the_step_that_a_search_finds(seed):
    """With steps of no height, steps many orders of magnitude apart, and heights at their very ends."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 3000)
    ends = np.cumsum(np.r_[np.exp(rng.normal(0, seed, count)) * (rng.random(count) < 0.8), 1e-3])
    heights = np.r_[0, ends, np.nextafter(ends, 0), rng.random(5000) * ends[-1], 1.001 * ends[-1]]
    assert (Ladder.of(ends).step_at(heights) == np.searchsorted(ends[:-1], heights, side="right")).all()

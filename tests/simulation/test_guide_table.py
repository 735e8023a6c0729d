import numpy as np
import pytest

from mcrisk.simulation.guide_table import GuideTable


@pytest.mark.parametrize("seed", range(20))
def test_the_guide_finds_the_outcome_that_a_search_finds(seed):
    """With weights of 0, weights many orders of magnitude apart, and positions at the very ends of the intervals."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 3000)
    cumulative = np.cumsum(np.r_[np.exp(rng.normal(0, seed, count)) * (rng.random(count) < 0.8), 1e-3])
    positions = np.r_[
        0, cumulative, np.nextafter(cumulative, 0), rng.random(5000) * cumulative[-1], 1.001 * cumulative[-1]
    ]
    assert (
        GuideTable.of(cumulative).find_outcomes(positions) == np.searchsorted(cumulative[:-1], positions, side="right")
    ).all()

import numpy as np
from scipy import stats

from mcrisk.stocks.simulation.fields import draw_normal_pairs


def test_pairs_are_independent_and_normal_into_the_tails():
    pairs = draw_normal_pairs(2_000_001, np.random.default_rng(0)).astype(float)
    for values in (*pairs, pairs.sum(axis=0) / 2**0.5, (pairs[0, 1:] + pairs[1, :-1]) / 2**0.5):
        assert stats.kstest(values[:200_000], "norm").pvalue > 1e-3
        for score in (2, 3, 4):
            expected = 2 * len(values) * stats.norm.sf(score)
            assert abs(np.count_nonzero(np.abs(values) > score) - expected) < 4 * expected**0.5

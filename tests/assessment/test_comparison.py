from mcrisk.assessment.comparison import NEGLIGIBLE, check_agreement
from mcrisk.simulation.estimate import Estimate


def estimate(simulated, integrated):
    return Estimate(simulated, simulated / 100, (0.98 * simulated, 1.02 * simulated), integrated)


def test_the_two_methods_may_differ_only_where_both_are_negligible():
    assert not check_agreement({"rate": estimate(NEGLIGIBLE / 100, NEGLIGIBLE / 2)}, {"rate": 0})
    assert check_agreement({"rate": estimate(NEGLIGIBLE / 100, NEGLIGIBLE * 2)}, {"rate": 0})
    assert check_agreement({"rate": estimate(NEGLIGIBLE * 2, NEGLIGIBLE / 100)}, {"rate": 0})

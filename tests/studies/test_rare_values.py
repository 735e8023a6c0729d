from support import on_curve

import mcrisk
from mcrisk.core.notices import summarise_reservations


def test_a_value_that_the_samples_may_miss_is_named_beside_the_result():
    for weight, is_told in (1e-5, True), (0.2, False):
        median = {"distribution": "discrete", "values": [0.02, 1], "weights": [weight, 1 - weight]}
        scenario = on_curve({"median": 1, "dispersion": 0.4}, uncertain={"building.median": median})
        reservations = summarise_reservations(mcrisk.study(scenario, samples=128, jobs=1).notices)
        assert ("A rare value of building.median" in " ".join(reservations)) == is_told

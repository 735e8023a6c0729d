import pickle
from dataclasses import replace

from support import on_curve

import mcrisk
from mcrisk.core.notices import Reservation
from mcrisk.report.views import page_of


def test_a_reservation_stands_beside_the_verdict_and_is_plain_text_in_json():
    result = mcrisk.run(on_curve({"median": 3, "dispersion": 0.4}))
    assert page_of(result).tone == "good"
    reservation = pickle.loads(pickle.dumps(Reservation("The long reason.", "The short reason.")))
    reserved = replace(result, notices=("Another notice.", reservation))
    assert page_of(reserved).verdict == f"{page_of(result).verdict} The short reason."
    assert page_of(reserved).tone == "unsure"
    assert reserved.to_dict()["notices"] == ["Another notice.", "The long reason."]

"""The share of the work that is reported as done."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcrisk
from mcrisk.core.run_context import RisingProgress


def assert_rises_to_one(shares):
    assert shares == sorted(shares) and shares[0] >= 0 and shares.index(1) == len(shares) - 1


@given(st.lists(st.floats(0, 1)))
def test_any_reports_become_a_rising_share(reported):
    shown = []
    with RisingProgress(shown.append) as progress:
        for share in reported:
            progress(share)
    assert_rises_to_one(shown)


@pytest.mark.medium
@pytest.mark.parametrize("changes", [{}, {"period.years": 10}])
def test_a_run_of_several_rounds_reaches_the_end_once(changes):
    shown = []
    mcrisk.run(mcrisk.load("groningen", changes), precision=0.001, jobs=1, progress=shown.append)
    assert_rises_to_one(shown)

"""An exception from the progress function cancels a calculation."""

import threading
import time

import pytest

import mcrisk


class Cancelled(Exception):
    pass


class Canceller:
    """A progress function that raises once the share has passed `after`."""

    def __init__(self, after=-1.0):
        self.after = after
        self.raised_at = []

    def __call__(self, share):
        if share > self.after:
            self.raised_at.append(time.monotonic())
            raise Cancelled


# The first two would take hours.
CALCULATIONS = {
    "direct simulation": lambda **options: mcrisk.run("groningen", years=1e13, **options),
    "stock": lambda **options: mcrisk.stock("town", years=1e12, **options),
    "importance sampling": lambda **options: mcrisk.simulate("groningen", precision=0.001, **options),
    "hazard curve": lambda **options: mcrisk.hazard_curve("groningen", precision=0.002, **options),
    "study": lambda **options: mcrisk.study("uncertainty", **options),
    "records": lambda **options: mcrisk.records("pushover.toml", "made-up-records", **options),
    "stripes": lambda **options: mcrisk.analyse("pushover.toml", "made-up-records", **options),
}


@pytest.mark.medium
@pytest.mark.parametrize("name", CALCULATIONS)
def test_a_cancelled_calculation_ends_promptly_and_leaves_no_thread(name):
    mcrisk.init("pushover")
    threads_before = set(threading.enumerate())
    canceller = Canceller()
    # The traceback is kept, as in a notebook, so the garbage collector cannot be what stops the workers.
    with pytest.raises(Cancelled) as caught:
        CALCULATIONS[name](jobs=2, progress=canceller)
    (raised_at,) = canceller.raised_at
    assert time.monotonic() - raised_at < 5
    for thread in set(threading.enumerate()) - threads_before:
        thread.join(5)
        assert not thread.is_alive()
    assert caught.traceback


@pytest.mark.medium
@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_cancelled_batch_keeps_its_finished_cases(jobs):
    cases = [{"building.dispersion": 0.3 + 0.05 * step} for step in range(8)]
    with pytest.raises(Cancelled):
        mcrisk.batch("knmi2013", "out", cases=cases, jobs=jobs, progress=Canceller(after=0.3))
    resumed = mcrisk.batch("knmi2013", "out", cases=cases, jobs=1)
    assert (resumed.reused, resumed.computed, resumed.failed) == (3, 5, 0)
    assert resumed.to_frame().equals(mcrisk.batch("knmi2013", "whole", cases=cases, jobs=1).to_frame())

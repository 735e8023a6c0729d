"""The workers, the progress and the cancellation of a calculation."""

import time
from pathlib import Path

import pytest
from pytest import approx

from mcrisk.core.parallel import Workers
from mcrisk.core.run_context import SERIAL, RisingProgress, RunContext, stopping_workers


def test_steps_fill_their_own_part_of_the_bar():
    shown = []
    context = RunContext(progress=RisingProgress(shown.append))
    context.step(0, 2).report(0.5)
    context.step(1, 2).step(1, 4).report(0)
    context.step(1, 2).step(1, 4).report(1)
    assert shown == approx([0.25, 0.625, 0.75])


def test_work_without_progress_repeats_the_share_so_that_it_can_be_cancelled():
    shown = []
    context = RunContext(progress=RisingProgress(shown.append))
    context.report(0.4)
    context.without_progress().step(1, 2).report(0.9)
    assert shown == [0.4, 0.4]


def test_the_bar_does_not_reach_its_end_after_an_error():
    shown = []
    with pytest.raises(KeyError), RisingProgress(shown.append) as progress:
        RunContext(progress=progress).report(0.5)
        raise KeyError
    assert shown == [0.5]


def test_other_workers_keep_the_progress():
    context = RunContext(Workers(3), RisingProgress(print)).step(1, 2)
    assert context.serial() == RunContext(Workers(1), context.progress, context.span)
    assert context.in_processes() == RunContext(Workers(3, processes=True), context.progress, context.span)
    assert context.in_processes(worthwhile=False) == context


@pytest.mark.parametrize("context", [SERIAL, RunContext(Workers(2))])
def test_results_come_in_order(context):
    context.report(0.5)  # there is nobody to tell
    assert list(context.map(abs, range(0, -50, -1))) == list(range(50))


@pytest.mark.medium
@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_no_task_starts_after_a_cancellation(processes):
    def leave_mark(path):
        path.touch()
        time.sleep(0.1)

    paths = [Path(f"{number}.mark").absolute() for number in range(200)]
    with pytest.raises(KeyError), stopping_workers():
        results = RunContext(Workers(2, processes=processes)).map(leave_mark, paths)
        next(results)
        raise KeyError
    time.sleep(0.2)
    started = sum(path.exists() for path in paths)
    time.sleep(0.5)
    assert sum(path.exists() for path in paths) == started < len(paths)

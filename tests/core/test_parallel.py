import os
import time
from concurrent.futures import CancelledError

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mcrisk.core.errors import InputError
from mcrisk.core.parallel import Workers, requiring


def test_threads_keep_the_order_and_do_not_run_far_ahead():
    started = []

    def work(number):
        started.append(number)
        time.sleep(0.002 * (number % 3))
        return number

    for taken, result in enumerate(Workers(2).map(work, range(100))):
        assert result == taken and len(started) <= taken + 40


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(Workers(2).map(lambda number: 1 / number, [2, 1, 0, 1]))


@pytest.mark.medium
def test_processes_get_each_large_function_and_not_the_one_before():
    for size in (100_000, 100_001, 3):
        table = np.arange(float(size))
        found = list(Workers(2).in_processes().map(lambda i, table=table: (table[-i], os.getpid()), [1, 2, 3]))
        assert [value for value, _ in found] == [size - 1, size - 2, size - 3]
        assert os.getpid() not in [process for _, process in found]


def test_a_large_function_runs_where_there_is_one_core(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    table = np.arange(100_000.0)
    assert list(Workers().in_processes().map(lambda i: table[i], [5, 7])) == [5, 7]


def test_calls_that_overlap_restore_the_threads_of_blas():
    with threadpool_limits(2):
        first, second = (Workers(1).map(abs, [1, 2]) for _ in range(2))
        next(first), next(second)
        list(first)
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        list(second)
        assert {pool["num_threads"] for pool in threadpool_info()} == {2}


def test_a_second_call_does_not_resize_the_processes_of_the_first():
    first = Workers(2).in_processes().map(lambda _: os.getpid(), range(3))
    assert next(first) != os.getpid()
    assert list(Workers(3).in_processes().map(lambda _: os.getpid(), range(2))) == [os.getpid()] * 2
    assert os.getpid() not in list(first)


def test_a_task_whose_precondition_fails_is_computed_by_the_caller():
    with requiring(lambda number: lambda: number != 1):
        results = list(Workers(2).in_processes().map(lambda number: (number, os.getpid()), range(3)))
    assert [(number, process == os.getpid()) for number, process in results] == [(0, False), (1, True), (2, False)]


@pytest.mark.medium
def test_the_error_of_a_task_on_dask_reaches_the_caller_as_it_is():
    distributed = pytest.importorskip("distributed")

    def fail(kind):
        raise kind("from the task")

    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **addresses) as cluster:
        for kind in (TimeoutError, FileNotFoundError, ConnectionError, CancelledError, InputError):
            with pytest.raises(kind, match="from the task"):
                list(Workers(scheduler=cluster.scheduler_address).map(fail, [kind]))

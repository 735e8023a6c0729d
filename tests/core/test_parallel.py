import os
import time

import numpy as np
import pytest

from mcrisk.core.parallel import Workers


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

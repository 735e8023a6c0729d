import pytest
from hypothesis import HealthCheck, settings
from made_up_v7 import write_tables

import mcrisk

pytest.register_assert_rewrite("support")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def flagship():
    return mcrisk.load("groningen")


@pytest.fixture(scope="session")
def v7_folder(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("v7"))

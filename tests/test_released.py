"""What a release stored must open in every later one. Its folder under `released` is never changed.

There, figures.json has commands, each with the integrated or fitted values that the release itself gave.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import ROOT, cli_json

RELEASES = sorted((ROOT / "tests/released").iterdir())
COMMANDS = [
    pytest.param(release, command, figures, id=f"{release.name} {command}")
    for release in RELEASES
    for command, figures in json.loads((release / "figures.json").read_text()).items()
]


def figure(document, key):
    for part in key.split("."):
        document = document[int(part) - 1 if isinstance(document, list) else part]
    return document


@pytest.mark.medium
@pytest.mark.parametrize(("release", "command", "figures"), COMMANDS)
def test_scenarios_give_what_they_gave(release, command, figures):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    found = cli_json(*command.split())
    assert figures and found["format"] == 1
    assert {key: figure(found, key) for key in figures} == approx(figures, rel=1e-3, abs=0)


@pytest.mark.medium
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_batch_folder_opens(release):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    resumed = cli_json("batch", "sweep.toml", "--out", "batch", "--jobs", 1)
    assert resumed["reused"] == 0 and "another version of mcrisk computed the stored result" in resumed["notices"][-1]
    was, now = (pd.read_csv(folder / "batch/results.csv") for folder in (release, Path()))
    assert set(was) <= set(now) and was[["key", "seed"]].equals(now[["key", "seed"]])
    assert (abs(now.individual_risk - was.individual_risk) < 6 * was.individual_risk_std_error).all()
    assert {path.stem for path in Path("batch/cases").iterdir()} == set(was.key)

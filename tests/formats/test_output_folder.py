"""An output folder holds one whole run, whatever happens while it is written."""

import errno
import itertools
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import POWER_CURVE, cli

import mcrisk
from mcrisk.formats.output import folder as folder_module
from mcrisk.formats.output.folder import OutputFolder

OUT = Path("out")
FIRST = dict.fromkeys(["result.json", "a.txt", "b.txt", "only-first.txt"], "first")
SECOND = dict.fromkeys(["result.json", "a.txt", "b.txt", "only-second.txt"], "second")
USERS_FILE = {"notes.txt": "mine"}
RENAMES = len(FIRST) + len(SECOND) + 2  # each file leaves or arrives, and the manifest is written before and after


def write(files, command="records"):
    OutputFolder(OUT, command).write(files)


def visible_files():
    return {path.name: path.read_text() for path in OUT.iterdir() if not path.name.startswith(".")}


def before_rename(patch, action):
    """Call `action` with the number of each rename, just before it happens."""
    numbers, replace = itertools.count(), Path.replace
    patch.setattr(Path, "replace", lambda source, target: action(next(numbers)) or replace(source, target))


@pytest.fixture(autouse=True)
def _first_run(_in_empty_folder):
    write(FIRST)
    (OUT / "notes.txt").write_text("mine")


@pytest.mark.medium
@pytest.mark.parametrize("failing", range(RENAMES - 1))
def test_a_failed_write_changes_nothing_and_says_so(failing, monkeypatch):
    def fail(number):
        if number == failing:
            raise OSError(errno.EACCES, "Permission denied")

    before_rename(monkeypatch, fail)
    with pytest.raises(mcrisk.McriskError, match=r"Permission denied\. No result file in the folder was changed"):
        write(SECOND)
    assert visible_files() == FIRST | USERS_FILE and not list(OUT.glob(".mcrisk-stage-*"))
    write(SECOND)
    assert visible_files() == SECOND | USERS_FILE


def test_ctrl_c_while_files_are_staged_leaves_the_earlier_run(monkeypatch):
    monkeypatch.setattr(folder_module, "flush_to_disk", lambda _: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write(SECOND)
    signal.signal(signal.SIGINT, handler)
    assert visible_files() == FIRST | USERS_FILE and not list(OUT.glob(".mcrisk-stage-*"))


def test_ctrl_c_while_files_move_waits_until_all_have_moved(monkeypatch):
    before_rename(monkeypatch, lambda number: number == 3 and signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write(SECOND)
    signal.signal(signal.SIGINT, handler)
    assert visible_files() == SECOND | USERS_FILE


def test_a_crash_at_any_moment_would_not_mix_two_runs(monkeypatch):
    moments = []
    before_rename(monkeypatch, lambda _: moments.append(visible_files()))
    write(SECOND)
    assert len(moments) == RENAMES
    for files in moments:
        assert not {"first", "second"} <= set(files.values())
        assert "result.json" not in files or files in (FIRST | USERS_FILE, SECOND | USERS_FILE)


def test_the_stage_of_a_killed_run_is_cleared_and_that_of_a_running_one_is_not():
    for name in (".mcrisk-stage-killed.lock", ".mcrisk-stage-killed-new-0.tmp"):
        (OUT / name).touch()
    with OutputFolder(OUT, "records") as running:
        with running.open("a.txt") as file:
            file.write(b"running")
        write(SECOND)
        assert visible_files() == SECOND | USERS_FILE
        running.write({"result.json": "running"})
    assert visible_files() == {"a.txt": "running", "result.json": "running"} | USERS_FILE
    assert not list(OUT.glob(".mcrisk-stage-*"))


def test_runs_at_once_leave_one_of_them_whole():
    runs = [{f"{number}.txt": f"run {run}" for number in range(run, run + 20)} for run in range(4)]
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(write, runs))
    assert visible_files() in [files | USERS_FILE for files in runs]


def test_a_file_that_the_user_has_edited_is_not_removed():
    (OUT / "only-first.txt").write_text("edited")
    write(SECOND)
    assert visible_files() == SECOND | USERS_FILE | {"only-first.txt": "edited"}


@pytest.mark.medium
def test_the_files_of_another_command_are_named():
    message = cli("targets", "--out", OUT).stderr
    assert "are from 'records', not from this run: a.txt, b.txt, only-first.txt." in message


@pytest.mark.medium
def test_a_batch_does_not_leave_the_report_of_an_earlier_one():
    assert "not from this run" not in cli("batch", "groningen", "--precision", 0.1, "--out", "b").stderr
    mcrisk.batch({"hazard": {"curve": POWER_CURVE}, "building": {"median": 1, "dispersion": 0.5}}, "b")
    assert {path.name for path in Path("b").glob("[!.]*")} == {"batch.json", "cases", "results.csv"}

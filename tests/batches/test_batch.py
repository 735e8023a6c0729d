"""Batches: resuming, crashes, clusters and full disks."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from made_up_forecasts import write_tno
from pytest import approx
from support import MCRISK, POWER_CURVE, SAMPLES, cli, cli_json

import mcrisk
from mcrisk.batches import store
from mcrisk.batches.store import open_store

BASE = {"hazard": {"curve": POWER_CURVE}, "building": {"median": 1, "dispersion": 0.5}}
SWEEP = f"""[hazard.curve]
levels = [0.1, 1]
rates = [1e-2, 1e-5]
[building]
median = 1
dispersion = 0.5
[sweep]
"building.median" = {[round(1 + i / 20, 2) for i in range(20)]}
"building.dispersion" = [0.4, 0.5]
"""
SLOW_AND_IMPATIENT = """import time, mcrisk.cli.job, mcrisk.core.cluster
mcrisk.core.cluster.PATIENCE, mcrisk.core.cluster.ANSWER_TIME = 2, 5
mcrisk.cli.job.Job.progress = lambda *_: time.sleep(0.2)
mcrisk.cli.main()
"""


def medians(values, out="out", **options):
    return mcrisk.batch(BASE | {"sweep": {"building.median": values}}, out, jobs=1, **options)


def stored(folder):
    return list(Path(folder).glob("cases/*.json"))


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def undisturbed():
    Path("s.toml").write_text(SWEEP)
    mcrisk.batch("s.toml", "calm", jobs=1)
    return Path("calm/results.csv").read_bytes()


def test_rows_follow_the_cases_and_equal_single_runs():
    rows = medians([2, 1, 2]).to_frame()
    assert rows["building.median"].tolist() == [2, 1, 2] and rows.seed[0] == rows.seed[2] != rows.seed[1]
    alone = mcrisk.run(mcrisk.load(BASE), seed=int(rows.seed[1]))
    expected = alone.individual_risk.estimate, alone.states["CS2"].std_error
    assert (rows.individual_risk[1], rows["states.CS2_std_error"][1]) == approx(expected, rel=1e-9, abs=0)


@pytest.mark.medium
def test_only_what_changed_is_recomputed(monkeypatch):
    first = medians([1, 2]).to_frame()
    again = medians([3, 2, 1])
    assert (again.computed, again.reused) == (1, 2)
    assert again.to_frame().individual_risk.tolist()[1:] == first.individual_risk.tolist()[::-1]
    assert medians([1], "elsewhere").to_frame().individual_risk[0] == first.individual_risk[0]
    assert [medians([1], **options).computed for options in ({}, {"seed": 1}, {"precision": 0.01})] == [0, 1, 1]
    Path(f"out/cases/{first.key[0]}.json").write_text('{"key": ')
    assert medians([1, 2]).computed == 1
    monkeypatch.setattr(store, "program_digest", lambda: "another")
    assert medians([1, 2]).computed == 2


def test_a_changed_data_file_is_a_changed_case():
    for rate, computed in [(1e-5, 1), (1e-5, 0), (2e-5, 1)]:
        Path("c.csv").write_text(f"PGA (g),annual rate\n0.1,0.01\n1,{rate}\n")
        assert mcrisk.batch(BASE | {"hazard": {"curve": {"file": "c.csv"}}}, "out").computed == computed


def test_files_and_a_table_of_cases():
    rows = mcrisk.batch(
        ["groningen", "knmi2013"], "out", cases=SAMPLES / "cases.csv", precision=0.02, jobs=1
    ).to_frame()
    assert rows[["scenario", "name"]].to_numpy().tolist() == [
        [s, n] for s in ("groningen", "knmi2013") for n in ("één", "twee")
    ]
    expected = mcrisk.integrate(mcrisk.load("groningen", {"building.design.return_period": 1000}))
    assert rows.individual_risk_analytic[1] == approx(expected.individual_risk)


@pytest.mark.medium
def test_failing_cases_are_recorded_and_the_rest_go_on():
    Path("broken.toml").write_text("[")
    found = cli_json(
        "batch",
        "groningen",
        "broken.toml",
        "--set",
        "sweep.building.design.return_period=[-1, 0.001, 475]",
        "--out",
        "out",
        status=1,
    )
    rows = pd.read_csv("out/results.csv")
    assert (found["failed"], rows.individual_risk.notna().tolist()) == (3, [False, False, True, False])
    assert "greater than 0" in rows.error[0] and "no motion" in rows.error[1] and "TOML" in rows.error[3]


def test_a_batch_with_no_possible_case_is_bad_input():
    assert (
        "did you mean"
        in cli("batch", "groningen", "--set", "sweep.building.dispersoin=[1]", "--out", "out", status=2).stderr
    )
    assert not Path("out").exists()


def test_cases_that_vary_a_section_that_is_not_assessed_are_refused():
    with pytest.raises(mcrisk.InputError, match=r"rule\.return_period: cannot be varied.*building\.design"):
        mcrisk.batch(BASE, "out", cases=[{"rule.return_period": 2475}, {"rule.return_period": 475}])


def test_one_batch_at_a_time():
    medians([1])
    with open_store(Path("out")), pytest.raises(mcrisk.InputError, match="another batch"):
        medians([2])


@pytest.mark.parametrize(
    ("name", "content"), [("results.csv", "mine"), ("batch.json", "mine"), ("batch.json", '{"mcrisk_batch_format": 2}')]
)
def test_foreign_folders_are_left_alone(name, content):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    with pytest.raises(mcrisk.InputError, match=r"left alone|upgrade"):
        medians([1])
    assert Path("out", name).read_text() == content


def test_stored_format():
    key = medians([1]).to_frame().key[0]
    record = json.loads(Path(f"out/cases/{key}.json").read_text())
    assert json.loads(Path("out/batch.json").read_text()) == {"mcrisk_batch_format": 1}
    assert (list(record), record["result"]["median"]) == (["format", "key", "program", "error", "result"], 1)


@pytest.mark.slow
def test_killed_and_resumed(undisturbed):
    with subprocess.Popen(
        [*MCRISK, "batch", "s.toml", "--out", "out", "--jobs", "2"], stderr=subprocess.DEVNULL
    ) as process:
        wait_until(lambda: len(stored("out")) >= 5, process)
        process.kill()
    resumed = mcrisk.batch("s.toml", "out", jobs=1)
    assert resumed.reused >= 5 and resumed.computed > 0
    assert Path("out/results.csv").read_bytes() == undisturbed


def test_full_disk():
    """A limit on the size of files makes a write fail halfway, as a full disk does."""
    medians([1, 2])
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        for values in ([1, 2, 3], [2, 1]):
            with pytest.raises(mcrisk.McriskError, match="cannot be written"):
                medians(values)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()} == before


@pytest.fixture
def cluster():
    """A scheduler and two workers on this machine, in a folder that holds none of the inputs."""
    distributed = pytest.importorskip("distributed")
    Path("away").mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "s.json"]
            process = stack.enter_context(
                subprocess.Popen(command, cwd="away", stderr=subprocess.DEVNULL, env=os.environ)
            )
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_until(lambda: Path("away/s.json").exists() and Path("away/s.json").read_text().endswith("}"), scheduler)
        address = json.loads(Path("away/s.json").read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


@pytest.mark.slow
def test_dask_cluster_that_loses_a_worker(undisturbed, cluster):
    address, worker = cluster.address, cluster.workers[0]
    mcrisk.batch("s.toml", "out", scheduler=address, progress=lambda share: share > 0.25 and worker.kill())
    assert worker.wait() == -signal.SIGKILL
    assert Path("out/results.csv").read_bytes() == undisturbed
    for command, name, options in [
        (mcrisk.run, "groningen", {"years": 4e7}),
        (mcrisk.study, "uncertainty", {}),
        (mcrisk.stock, "town", {"precision": 0.1}),
        (mcrisk.event, "town", {"magnitude": 4.5, "at": (6.72, 53.35), "precision": 0.1}),
        (mcrisk.hazard_map, "fault", {"lon": [13.3, 13.4], "lat": [42.3, 42.4]}),
        (mcrisk.calibrate, "region", {"solve": "return-period", "sites": {"lon": [6.7, 6.8], "lat": [53.3, 53.3]}}),
    ]:
        scenario = mcrisk.load(name)
        assert command(scenario, scheduler=address, **options).to_dict() == command(scenario, **options).to_dict()
    options = {"command": "calibrate", "sites": pd.DataFrame({"lon": [6.7, 6.8], "lat": 53.3}), "precision": 0.1}
    on_cluster = mcrisk.batch("region", "there", scheduler=address, **options)
    assert not on_cluster.failed and on_cluster.to_frame().equals(mcrisk.batch("region", "here", **options).to_frame())
    forecast = write_tno(m_max=(4.5, 6.0), step=6000) | {"weights": {"mmax": [0.5, 0.5]}}
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "forecast": forecast}
    scenario = mcrisk.load(BASE | {"site": {"lon": 6.75, "lat": 53.33, "vs30": 300}, "hazard": hazard})
    Path("ssm.h5").unlink()
    assert mcrisk.batch(scenario, "forecast", precision=0.2, scheduler=address).failed == 0


@pytest.mark.parametrize(
    ("lost", "blow", "said"),
    [
        ("workers", signal.SIGKILL, ["has no workers. Waiting 2 s for one.", "had no workers for 2 s"]),
        ("scheduler", signal.SIGKILL, ["no longer answers"]),
        ("scheduler", signal.SIGSTOP, ["no longer answers"]),
    ],
)
@pytest.mark.slow
def test_a_cluster_that_fails_says_so(lost, blow, said, undisturbed, cluster):
    command = [
        sys.executable,
        "-c",
        SLOW_AND_IMPATIENT,
        "batch",
        "s.toml",
        "--out",
        "out",
        "--scheduler",
        cluster.address,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: stored("out"), process)
        for victim in cluster.workers if lost == "workers" else [cluster.scheduler]:
            victim.send_signal(blow)
        try:
            lines = process.communicate(timeout=100)[1].splitlines()
        finally:
            process.kill()
    assert process.returncode == 1 and all(part in line for part, line in zip(said, lines, strict=True))
    assert f"{(kept := len(stored('out')))} of 40 cases are kept" in lines[-1]
    assert mcrisk.batch("s.toml", "out", jobs=1).reused == kept
    assert Path("out/results.csv").read_bytes() == undisturbed

"""Many cases, stored as they finish, so that the same call resumes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from mcrisk.assessment.case import case_of
from mcrisk.assessment.period import OF_PERIOD
from mcrisk.assessment.risk import assess
from mcrisk.assessment.sampling import Plan
from mcrisk.batches.cases import BatchCase, Cases, identity
from mcrisk.batches.store import Store, open_store
from mcrisk.building.figures import TOTALS
from mcrisk.core.errors import InputError, McriskError, WorkersLostError, counted
from mcrisk.core.parallel import SERIAL, Progress, Workers
from mcrisk.core.result import Result, plain
from mcrisk.formats.cases import read_cases
from mcrisk.formats.output.folder import OutputFolder
from mcrisk.formats.output.writers import csv_text
from mcrisk.formats.scenarios.reader import Source
from mcrisk.formats.text import collecting
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, timeline_in, unused_sections
from mcrisk.simulation.estimate import Estimate, estimate_columns
from mcrisk.simulation.streams import DEFAULT_SEED

RESULTS = "results.csv"
_FORM = ("beta", "alpha_r", "alpha_s", "return_period", "fractile")
_FAILURES_LISTED = 100
_LINES_SHOWN = 10  # of what the cases' files held; each stored case has its own
_WORTH_PROCESSES = 30  # cases at the default precision


@dataclass(frozen=True, kw_only=True)
class Batch(Result):
    """`failures` holds the first messages by case number; all are in the file `results`, which `to_frame()` reads."""

    seed: int
    method: str
    precision: float | None
    years: int | None
    results: str
    keys: list[str]
    cases: int
    computed: int
    reused: int
    failed: int
    failures: dict[int, str]
    verdicts: dict[str, int]

    def _tables(self) -> dict[str, Any]:
        import pandas as pd

        return {"results": pd.read_csv(self.results)}


def batch(
    scenarios: Source | Sequence[Source],
    out: str | os.PathLike[str],
    *,
    cases: str | os.PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    changes: Mapping[str, Any] | None = None,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Batch:
    """`run` for each scenario (as `load` takes them), each of `cases` (a table, or dicts of changes) and each sweep.

    A failing case is recorded and the rest go on. `changes` apply to every case.
    """
    plan, workers = Plan.of(method, precision, years, seed), Workers(jobs, scheduler)
    with collecting() as remarks:
        rows = read_cases(Path(cases), sheet=sheet, decimal=decimal) if isinstance(cases, str | os.PathLike) else cases
    sources = [scenarios] if isinstance(scenarios, str | os.PathLike | Mapping | Scenario) else scenarios
    todo = Cases(sources, [{}] if rows is None else rows, changes or {})
    survey = _Survey(todo, plan)
    folder = OutputFolder(Path(out), "batch", [RESULTS])
    with open_store(folder.path) as store:
        pending = {key for key in survey.keys if isinstance(key, str) and not (store.read(key) or {}).get("result")}
        computed = sum(key in pending for key in survey.keys)
        cheap = len(pending) < _WORTH_PROCESSES and jobs is None and plan == Plan(seed=seed) and not scheduler
        tasks, total = _tasks(todo, survey, pending, plan), len(pending)
        finished = (SERIAL if cheap or not total else workers.in_processes()).map(_assess, tasks, ordered=False)
        done = 0
        try:
            for done, (key, result, error) in enumerate(finished, 1):
                store.write(key, result, error)
                if progress:
                    progress(done / total)
        except WorkersLostError as lost:
            raise McriskError(f"{lost}. {done} of {total} cases are kept, and the same command resumes") from None
        summary = _write_results(folder, todo, survey, store)
    notices = [*remarks.notices, *survey.unused]
    if summary.noticed:
        notices.append(
            f"{counted(summary.noticed, 'case')} with notices in {RESULTS}. The first: {summary.first_notices}"
        )
    if summary.disagreements:
        notices.append(
            f"In {summary.disagreements} cases SIMULATION AND INTEGRATION DISAGREE: see the column 'agrees'."
        )
    return Batch(
        **asdict(plan),
        results=str(folder.path / RESULTS),
        keys=list(survey.varied),
        cases=len(survey.keys),
        computed=computed,
        reused=sum(isinstance(key, str) for key in survey.keys) - computed,
        failed=summary.failed,
        failures=summary.failures,
        verdicts=summary.verdicts,
        read=(*remarks.read, *islice(survey.read, _LINES_SHOWN)),
        notices=tuple(notices),
    )


class _Survey:
    """One pass over the cases: each one's key, or why it cannot be built; and the columns that they need."""

    def __init__(self, cases: Cases, plan: Plan) -> None:
        self.keys: list[str | InputError] = []
        self.varied: dict[str, None] = {}
        self.states: dict[str, None] = {}
        self.read: dict[str, None] = {}
        self.unused: dict[str, None] = {}
        self.has_periods = False
        for case in cases:
            self.varied |= dict.fromkeys(key for key in case.varied if key != "name")
            try:
                scenario = case.scenario()
            except InputError as error:
                self.keys.append(InputError(*error.args))  # without its traceback, which holds the whole case
                continue
            self.keys.append(identity(scenario, asdict(plan))[0])
            self.has_periods |= timeline_in(scenario) is not None
            self.read |= dict.fromkeys(scenario._read)
            self.unused |= dict.fromkeys(unused_sections(scenario, *ONE_BUILDING))
            states = scenario.building and scenario.building.states
            self.states |= dict.fromkeys([state.name for state in states] if states else ["CS1", "CS2", "CS3"])
        if all(isinstance(key, InputError) for key in self.keys):
            raise InputError(*self.keys[0].args)  # type: ignore[union-attr]


def _tasks(cases: Cases, survey: _Survey, pending: set[str], plan: Plan) -> Iterator[tuple[str, Scenario, Plan]]:
    for case, key in zip(cases, survey.keys, strict=True):
        if key in pending:
            pending.remove(key)  # equal cases are computed once
            scenario = case.scenario()
            now, seed = identity(scenario, asdict(plan))
            if now != key:
                raise McriskError(f"a file that {case.label} names changed during the batch; run it again")
            yield now, scenario, replace(plan, seed=seed)


def _assess(task: tuple[str, Scenario, Plan]) -> tuple[str, dict[str, Any] | None, str | None]:
    key, scenario, plan = task
    try:
        return key, assess(case_of(scenario), plan).to_dict(), None
    except Exception as error:  # whatever goes wrong in one case, the others go on
        return key, None, str(error) if isinstance(error, McriskError) else f"{type(error).__name__}: {error}"


@dataclass
class _Summary:
    failures: dict[int, str]
    verdicts: dict[str, int]
    failed: int = 0
    disagreements: int = 0
    noticed: int = 0
    first_notices: str = ""

    def count(self, row: dict[str, Any]) -> dict[str, Any]:
        if row["error"]:
            self.failed += 1
            self.failures |= {row["case"]: row["error"]} if self.failed <= _FAILURES_LISTED else {}
        else:
            self.verdicts[row["verdict"]] = self.verdicts.get(row["verdict"], 0) + 1
            self.disagreements += not row["agrees"]
            self.noticed, self.first_notices = self.noticed + bool(row["notices"]), self.first_notices or row["notices"]
        return row


def _write_results(folder: OutputFolder, cases: Cases, survey: _Survey, store: Store) -> _Summary:
    figures = [*TOTALS, *(f"states.{name}" for name in survey.states)]
    figures += [f"period.{name}" for name in OF_PERIOD if survey.has_periods]
    header = ["case", "scenario", "name", *survey.varied, "error", "verdict", "meets_target", "median"]
    header += [column for name in figures for column in estimate_columns(Estimate(0, 0, (0, 0)), name)]
    header += [
        *(f"form.{name}" for name in _FORM),
        *["period.meets_from"] * survey.has_periods,
        "agrees",
        "seed",
        "notices",
        "key",
    ]
    summary = _Summary({}, {})
    rows = (
        summary.count(_row(i, case, key, store))
        for i, (case, key) in enumerate(zip(cases, survey.keys, strict=True), 1)
    )
    with folder.open(RESULTS) as file:
        file.write(csv_text([], header).encode())
        while part := list(islice(rows, 200)):
            file.write(csv_text(part, header, with_header=False).encode())
    return summary


def _row(number: int, case: BatchCase, key: str | InputError, store: Store) -> dict[str, Any]:
    name = None if isinstance(case.document, InputError) else case.fixed.get("name", case.document.keys.get("name"))
    row = {"case": number, "scenario": case.label, "name": name, **plain(case.varied)}
    record: dict[str, Any] | None = store.read(key) if isinstance(key, str) else {"error": str(key), "result": None}
    if record is None:
        raise McriskError(f"the stored case {key} went missing during the batch; run it again")
    if (result := record["result"]) is None:
        return row | {"error": record["error"]}
    row |= {column: result[column] for column in ("verdict", "meets_target", "median", "agrees", "seed")}
    for figure, value in (
        {k: result[k] for k in TOTALS} | {f"states.{k}": v for k, v in result["states"].items()}
    ).items():
        row |= estimate_columns(Estimate(**value), figure)
    if period := result.get("period"):
        row["period.meets_from"] = period["meets_from"]
        for name in OF_PERIOD:
            row |= estimate_columns(Estimate(**period[name]), f"period.{name}")
    return (
        row
        | {f"form.{k}": result["form"][k] for k in _FORM}
        | {"error": None, "notices": " ".join(result["notices"]), "key": key}
    )

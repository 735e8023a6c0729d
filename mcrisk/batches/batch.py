"""Many cases, stored as they finish, so that the same call resumes."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from mcrisk.assessment.case import build_case
from mcrisk.assessment.risk import assess
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.batches.cases import Cases
from mcrisk.batches.columns import choose_columns
from mcrisk.batches.commands import RULE, RUN, Command
from mcrisk.batches.identity import find_dependencies, identity
from mcrisk.batches.results import RESULTS, write_results
from mcrisk.batches.store import Store, StoredCase, explain_outdated, open_store
from mcrisk.batches.survey import Survey, SurveyedCase
from mcrisk.core.digests import digest_file
from mcrisk.core.errors import McriskError, WorkersLostError, counted
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.parallel import Precondition, Workers, requiring
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.formats.cases import CaseRow, case_from_mapping, read_cases
from mcrisk.formats.output.folder import OutputFolder
from mcrisk.formats.output.writers import original_text
from mcrisk.formats.scenarios.reader import Source
from mcrisk.formats.sites import read_site_rows
from mcrisk.formats.text import collecting, concerning
from mcrisk.rules.calibration import calibrate
from mcrisk.rules.check import check_rule
from mcrisk.scenario.dependencies import Dependencies
from mcrisk.scenario.scenario import Scenario
from mcrisk.simulation.streams import DEFAULT_SEED

_LINES_SHOWN = 10  # of what the cases' files held; each stored case has its own
_WORTH_PROCESSES = 30  # cases at the default precision
_REPORT_COMMAND = "mcrisk batch"  # marks the report of the command line, which describes one table of results


@dataclass(frozen=True, kw_only=True)
class Batch(Result):
    """This result summarises a batch of cases, whose results are in a CSV file.

    `results` is the path of that file, which has a row for each case and which `to_frame()` reads. `keys` are the
    scenario keys that vary. Of the `cases`, so many were `computed`, `reused` from an earlier run, or `failed`.
    `failures` holds the first error messages by case number, and `verdicts` counts the cases by verdict. `method`,
    `precision` (relative) and `years` (simulated) say how each case was sampled.

    `command` is what was run for each case, and `solve`, `measure` and `target` are the options of "calibrate".
    `labels` are the columns of the results that were copied, as text, from the tables of cases and of sites.
    """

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
    command: str = RUN
    solve: str | None = None
    measure: str | None = None
    target: float | None = None
    labels: list[str] = field(default_factory=list)
    _dimensions: list[str] = field(default_factory=list)  # "site" and "typology", where the results have them
    _results_digest: str | None = None

    def _tables(self) -> Tables:
        import pandas as pd

        columns = {original_text(str(heading)): column for heading, column in pd.read_csv(self.results).items()}
        text_headings = {*self._dimensions, *self.labels}
        if positions := [position for position, heading in enumerate(columns) if heading in text_headings]:
            texts = pd.read_csv(self.results, usecols=positions, dtype=str, keep_default_na=False)
            columns |= {original_text(str(heading)): column.map(original_text) for heading, column in texts.items()}
        return {"results": columns}


def batch(
    scenarios: Source | Sequence[Source],
    out: str | os.PathLike[str],
    *,
    cases: str | os.PathLike[str] | Sequence[Mapping[str, object]] | None = None,
    sites: str | os.PathLike[str] | None = None,
    typologies: bool = False,
    changes: Mapping[str, object] | None = None,
    command: Command,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    sheet: str | None = None,
    decimal: str | None = None,
    context: RunContext = SERIAL,
) -> Batch:
    """Run the command for each scenario, each of `cases`, each combination of a sweep, each site and each typology.

    A failing case is recorded and the rest go on. `changes` apply to every case.
    """
    plan = SamplingPlan.from_options(method, precision, years, seed)
    command.check_plan(plan)
    with collecting() as remarks:
        with concerning("cases"):
            rows = _read_rows(cases, sheet, decimal)
        with concerning("sites"):
            site_rows = [] if sites is None else read_site_rows(Path(sites), sheet=sheet, decimal=decimal)
    sources = [scenarios] if isinstance(scenarios, str | os.PathLike | Mapping | Scenario) else scenarios
    todo = Cases(sources, rows, changes or {}, site_rows, command, typologies=typologies)
    survey = Survey(todo, plan)
    columns = choose_columns(todo, survey)
    with OutputFolder(Path(out), "batch", [RESULTS]) as folder, open_store(folder.path) as store:
        pending, outdated = _find_pending(survey, store)
        is_cheap = len(pending) < _WORTH_PROCESSES and context.workers == Workers() and plan == SamplingPlan(seed=seed)
        context = context.serial() if is_cheap or not pending else context.in_processes()
        _compute(_make_tasks(todo, survey, pending, plan), len(pending), survey.call, store, context)
        with folder.open(RESULTS) as file:
            summary = write_results(file, todo, survey, columns, store)
        folder.write({}, supersedes=[_REPORT_COMMAND])
        results_digest = digest_file(folder.path / RESULTS)
    computed = sum(case.key in pending for case in survey.valid_cases)
    on_outdated = [
        Notice(f"{counted(count, 'stored case')} had to be computed again: {why}.", NoticeKind.FINDING, "out")
        for why, count in outdated.items()
    ]
    return Batch(
        method=plan.method,
        precision=plan.precision,
        years=plan.years,
        seed=plan.seed,
        results=str(folder.path / RESULTS),
        keys=list(survey.varied),
        cases=len(survey.cases),
        computed=computed,
        reused=len(survey.valid_cases) - computed,
        failed=summary.failed,
        failures=summary.failures,
        verdicts=dict(summary.verdicts),
        command=command.name,
        solve=command.solve,
        measure=command.measure,
        target=command.target,
        labels=columns.labels,
        _dimensions=columns.dimensions,
        read=(*remarks.read, *islice(survey.read, _LINES_SHOWN)),
        notices=(*remarks.notices, *columns.list_notices(), *survey.unused, *summary.list_notices(), *on_outdated),
        _results_digest=results_digest,
    )


def _read_rows(
    cases: str | os.PathLike[str] | Sequence[Mapping[str, object]] | None, sheet: str | None, decimal: str | None
) -> list[CaseRow]:
    if isinstance(cases, str | os.PathLike):
        return read_cases(Path(cases), sheet=sheet, decimal=decimal)
    return [case_from_mapping(row) for row in ([{}] if cases is None else cases)]


@contextmanager
def holding_results(result: Batch) -> Iterator[None]:
    """Keep other batches out of the folder while a report is made from its table of results."""
    table = Path(result.results)
    with open_store(table.parent):
        if digest_file(table) != result._results_digest:
            raise McriskError(f"{table}: another batch has replaced it; run this one again, or name another folder")
        yield


def _find_pending(survey: Survey, store: Store) -> tuple[set[str], Counter[str]]:
    """Return the keys of the cases to compute, and how many stored results are outdated for each reason."""
    pending, outdated = set[str](), Counter[str]()
    for case in survey.valid_cases:
        stored = store.read(case.key)
        if stored is None or stored.result is None:
            pending.add(case.key)
        elif reason := explain_outdated(stored, case.depends_on):
            pending.add(case.key)
            outdated[reason] += 1
    return pending, outdated


@dataclass(frozen=True)
class _Task:
    case: SurveyedCase
    scenario: Scenario
    command: Command
    plan: SamplingPlan
    dependencies: Dependencies


def _make_tasks(cases: Cases, survey: Survey, pending: set[str], plan: SamplingPlan) -> Iterator[_Task]:
    remaining = set(pending)
    for case, surveyed in zip(cases, survey.cases, strict=True):
        if isinstance(surveyed, SurveyedCase) and surveyed.key in remaining:
            remaining.remove(surveyed.key)  # equal cases are computed once
            scenario = case.narrow(case.load(), cases.command)
            input_key, seed = identity(scenario, plan, cases.command)
            dependencies = find_dependencies(scenario, cases.command, same_user_code=True)
            if input_key != surveyed.input_key or dependencies.describe(survey.call) != surveyed.depends_on:
                raise McriskError(f"a file that {case.label} names changed during the batch; run it again")
            yield _Task(surveyed, scenario, cases.command, replace(plan, seed=seed), dependencies)


def _compute(tasks: Iterator[_Task], total: int, call: str, store: Store, context: RunContext) -> None:
    """Store each case as it finishes."""

    def precondition_of(task: object) -> Precondition | None:
        assert isinstance(task, _Task)
        return task.dependencies.make_precondition(call)

    done = 0
    outcomes = context.map(_compute_case, tasks, ordered=False)
    try:
        with requiring(precondition_of), closing(outcomes):
            for done, outcome in enumerate(outcomes, 1):
                store.write(outcome)
                context.report(done / total)
    except WorkersLostError as lost:
        raise McriskError(f"{lost}. {done} of {total} cases are kept, and the same command resumes") from None


def _compute_case(task: _Task) -> StoredCase:
    try:
        outcome = _run_command(task.command, task.scenario, task.plan)
        result = outcome.to_dict()
    except Exception as error:  # whatever goes wrong in one case, the others go on
        message = str(error) if isinstance(error, McriskError) else f"{type(error).__name__}: {error}"
        return StoredCase(task.case.key, None, message)
    reservations = {str(notice): notice.summary for notice in outcome.notices if isinstance(notice, Reservation)}
    return StoredCase(task.case.key, result, None, task.case.depends_on, reservations, task.scenario._notices)


def _run_command(command: Command, scenario: Scenario, plan: SamplingPlan) -> Result:
    if command.name == RUN:
        return assess(build_case(scenario), plan)
    if command.name == RULE:
        return check_rule(scenario, precision=plan.precision, seed=plan.seed)
    assert command.solve is not None and command.measure is not None
    return calibrate(
        scenario,
        solve=command.solve,
        measure=command.measure,
        target=command.target,
        precision=plan.precision,
        seed=plan.seed,
    )

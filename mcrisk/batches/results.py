"""The table of a batch's results, written from its stored cases."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import IO

from mcrisk.assessment.comparison import DISAGREEMENT
from mcrisk.assessment.period import PERIOD_METRICS
from mcrisk.batches.cases import BatchCase, Cases
from mcrisk.batches.columns import FORM_COLUMNS, Columns
from mcrisk.batches.commands import Command
from mcrisk.batches.store import Store, StoredCase
from mcrisk.batches.survey import Survey, SurveyedCase
from mcrisk.building.risk_metrics import METRIC_NAMED
from mcrisk.core.errors import InputError, McriskError, counted
from mcrisk.core.notices import Notice, NoticeKind, Reservation, summarise_reservations
from mcrisk.core.result import plain
from mcrisk.formats.output.writers import csv_text
from mcrisk.simulation.estimate import Estimate, estimate_columns

RESULTS = "results.csv"
_FAILURES_LISTED = 100
_RESERVATIONS_LISTED = 3
_ROWS_AT_ONCE = 200


@dataclass
class Summary:
    """Counts over the rows. `reservations` has the number of cases to which each summary of a reservation applies."""

    failures: dict[int, str] = field(default_factory=dict)
    verdicts: Counter[str] = field(default_factory=Counter)
    reservations: Counter[str] = field(default_factory=Counter)
    first_reservations: dict[str, Reservation] = field(default_factory=dict)  # by summary, for their kind and key
    failed: int = 0
    disagreements: int = 0
    noticed: int = 0
    first_notices: str = ""

    def add_failure(self, number: int, error: str) -> None:
        self.failed += 1
        if self.failed <= _FAILURES_LISTED:
            self.failures[number] = error

    def add_result(self, result: Mapping[str, object], notices: list[Notice]) -> None:
        self.verdicts[str(result["verdict"])] += 1
        self.reservations.update(summarise_reservations(notices))
        for notice in notices:
            if isinstance(notice, Reservation):
                self.first_reservations.setdefault(notice.summary, notice)
        self.disagreements += not result["agrees"]
        self.noticed += bool(notices)
        self.first_notices = self.first_notices or " ".join(notices)

    def list_notices(self) -> list[Notice]:
        """Return the notices of the whole batch."""
        notices = []
        if self.noticed:
            text = f"{counted(self.noticed, 'case')} with notices in {RESULTS}. The first: {self.first_notices}"
            notices.append(Notice(text, NoticeKind.FINDING))
        if self.disagreements:
            text = f"In {self.disagreements} cases {DISAGREEMENT}: see the column 'agrees'."
            notices.append(Notice(text, NoticeKind.DISAGREEMENT))
        for summary, count in self.reservations.most_common(_RESERVATIONS_LISTED):
            first = self.first_reservations[summary]
            notices.append(Reservation(f"In {counted(count, 'case')}: {summary}", kind=first.kind, key=first.key))
        if len(self.reservations) > _RESERVATIONS_LISTED:
            text = f"Further reservations are in the column 'reservations' of {RESULTS}."
            notices.append(Reservation(text, kind=NoticeKind.FINDING))
        return notices


def write_results(file: IO[bytes], cases: Cases, survey: Survey, columns: Columns, store: Store) -> Summary:
    """Write a row for each case, and return the counts over them."""
    summary = Summary()
    rows = (
        _input_cells(number, case, surveyed, cases, columns)
        | _outcome_cells(number, surveyed, cases.command, store, summary)
        for number, (case, surveyed) in enumerate(zip(cases, survey.cases, strict=True), 1)
    )
    file.write(csv_text([], columns.header).encode())
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        file.write(csv_text(part, columns.header, with_header=False).encode())
    return summary


def _input_cells(
    number: int, case: BatchCase, surveyed: SurveyedCase | InputError, cases: Cases, columns: Columns
) -> dict[str, object]:
    """Return the cells that say which case a row is for."""
    cells: dict[str, object] = {"case": number, "scenario": case.label, "name": case.name, **plain(case.varied)}
    if case.typology is not None:
        cells["typology"] = case.typology
    cells |= {columns.case_labels[heading]: text for heading, text in case.labels.items()}
    if case.site_index is not None:
        site = cases.sites[case.site_index]
        vs30 = surveyed.vs30 if isinstance(surveyed, SurveyedCase) else site.vs30
        cells |= {"site": site.name, "lon": site.lon, "lat": site.lat, "vs30": vs30}
        cells |= {columns.site_labels[heading]: text for heading, text in site.labels.items()}
    return cells


def _outcome_cells(
    number: int, surveyed: SurveyedCase | InputError, command: Command, store: Store, summary: Summary
) -> dict[str, object]:
    """Return the cells with the result or the error of a case, and add it to the summary."""
    if isinstance(surveyed, InputError):
        summary.add_failure(number, str(surveyed))
        return {"error": str(surveyed)}
    stored = store.read(surveyed.key)
    if stored is None:
        raise McriskError(f"the stored case {surveyed.key} went missing during the batch; run it again")
    if stored.result is None:
        summary.add_failure(number, str(stored.error))
        return {"error": stored.error}
    notices = _restore_notices(stored, surveyed.input_notices)
    reservations = summarise_reservations(notices)
    assessment = command.find_assessment(stored.result)
    summary.add_result(assessment, notices)
    cells = _result_columns(assessment)
    cells |= {heading: stored.result[key] for heading, key in command.columns.items()}
    return cells | {"notices": " ".join(notices), "key": stored.key, "reservations": " ".join(reservations)}


def _restore_notices(stored: StoredCase, input_notices: tuple[Notice, ...]) -> list[Notice]:
    """Return the notices of a case. Those about its files are today's, as other files may hold the same inputs."""
    assert stored.result is not None
    texts = stored.result["notices"]
    assert isinstance(texts, list)
    of_calculation = [_restore_notice(text, stored) for text in texts if text not in stored.input_notices]
    return [*input_notices, *of_calculation]


def _restore_notice(text: str, stored: StoredCase) -> Notice:
    """Return a stored notice. The store keeps no kind or key, so only a disagreement and a reservation are known."""
    is_reservation = text in stored.reservations
    if DISAGREEMENT in text:
        kind = NoticeKind.DISAGREEMENT
    else:
        kind = NoticeKind.ACCURACY if is_reservation else NoticeKind.FINDING
    return Reservation(text, stored.reservations[text], kind) if is_reservation else Notice(text, kind)


def _result_columns(result: Mapping[str, object]) -> dict[str, object]:
    """Return the cells of a case's row, from the JSON document of its assessment."""
    states, period, form = result["states"], result.get("period"), result["form"]
    assert isinstance(states, dict) and isinstance(form, dict)
    columns = {name: result[name] for name in ("verdict", "meets_target", "median", "agrees", "seed")}
    estimates = {name: result[name] for name in METRIC_NAMED if name in result}  # an older case may lack one
    estimates |= {f"states.{name}": value for name, value in states.items()}
    if isinstance(period, dict):
        columns["period.meets_from"] = period["meets_from"]
        estimates |= {f"period.{name}": period[name] for name in PERIOD_METRICS}
    for name, value in estimates.items():
        assert isinstance(value, dict)
        columns |= estimate_columns(Estimate(**value), name)
    return columns | {f"form.{name}": form[name] for name in FORM_COLUMNS}

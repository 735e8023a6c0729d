"""The table of a batch's results, written from its stored cases."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any

from mcrisk.assessment.period import OF_PERIOD
from mcrisk.batches.cases import BatchCase, Cases
from mcrisk.batches.store import Store, StoredCase
from mcrisk.batches.survey import Survey, SurveyedCase
from mcrisk.building.risk_metrics import (
    METRIC_NAMED,
)
from mcrisk.core.errors import InputError, McriskError, counted
from mcrisk.core.notices import Reservation, summarise_reservations
from mcrisk.core.result import plain
from mcrisk.formats.output.writers import csv_text
from mcrisk.simulation.estimate import Estimate, estimate_columns

RESULTS = "results.csv"
_FORM = ("beta", "alpha_r", "alpha_s", "return_period", "fractile")
_FAILURES_LISTED = 100
_RESERVATIONS_LISTED = 3
_ROWS_AT_ONCE = 200


@dataclass
class Summary:
    """Counts over the rows. `reservations` has the number of cases to which each summary of a reservation applies."""

    failures: dict[int, str] = field(default_factory=dict)
    verdicts: Counter[str] = field(default_factory=Counter)
    reservations: Counter[str] = field(default_factory=Counter)
    failed: int = 0
    disagreements: int = 0
    noticed: int = 0
    first_notices: str = ""

    def add(self, row: dict[str, Any], reservations: list[str]) -> None:
        if row["error"] is not None:
            self.failed += 1
            if self.failed <= _FAILURES_LISTED:
                self.failures[row["case"]] = row["error"]
            return
        self.verdicts[row["verdict"]] += 1
        self.reservations.update(reservations)
        self.disagreements += not row["agrees"]
        self.noticed += bool(row["notices"])
        self.first_notices = self.first_notices or row["notices"]

    def list_notices(self) -> list[str]:
        notices = []
        if self.noticed:
            notices.append(
                f"{counted(self.noticed, 'case')} with notices in {RESULTS}. The first: {self.first_notices}"
            )
        if self.disagreements:
            notices.append(
                f"In {self.disagreements} cases SIMULATION AND INTEGRATION DISAGREE: see the column 'agrees'."
            )
        for summary, count in self.reservations.most_common(_RESERVATIONS_LISTED):
            notices.append(Reservation(f"In {counted(count, 'case')}: {summary}"))
        if len(self.reservations) > _RESERVATIONS_LISTED:
            notices.append(Reservation(f"Further reservations are in the column 'reservations' of {RESULTS}."))
        return notices


def write_results(file: IO[bytes], cases: Cases, survey: Survey, store: Store) -> Summary:
    """Write a row for each case, and return the counts over them."""
    figures = [*METRIC_NAMED, *(f"states.{name}" for name in survey.states)]
    figures += [f"period.{name}" for name in OF_PERIOD if survey.has_periods]
    header = ["case", "scenario", "name", *survey.varied, "error", "verdict", "meets_target", "median"]
    header += [column for name in figures for column in estimate_columns(Estimate(0, 0, (0, 0)), name)]
    header += [f"form.{name}" for name in _FORM]
    header += ["period.meets_from"] if survey.has_periods else []
    header += ["agrees", "seed", "notices", "key", "reservations"]
    summary = Summary()
    numbered = enumerate(zip(cases, survey.cases, strict=True), 1)
    rows = (_make_row(number, case, surveyed, store, summary) for number, (case, surveyed) in numbered)
    file.write(csv_text([], header).encode())
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        file.write(csv_text(part, header, with_header=False).encode())
    return summary


def _make_row(
    number: int, case: BatchCase, surveyed: SurveyedCase | InputError, store: Store, summary: Summary
) -> dict[str, Any]:
    name = None if isinstance(case.document, InputError) else case.fixed.get("name", case.document.keys.get("name"))
    row = {"case": number, "scenario": case.label, "name": name, **plain(case.varied)}
    reservations: list[str] = []
    if isinstance(surveyed, InputError):
        row["error"] = str(surveyed)
    elif (stored := store.read(surveyed.key)) is None:
        raise McriskError(f"the stored case {surveyed.key} went missing during the batch; run it again")
    elif stored.result is None:
        row["error"] = stored.error
    else:
        notices = _restore_notices(stored, surveyed.input_notices)
        reservations = summarise_reservations(notices)
        row |= _result_columns(stored.result)
        row |= {"error": None, "notices": " ".join(notices), "key": stored.key, "reservations": " ".join(reservations)}
    summary.add(row, reservations)
    return row


def _restore_notices(stored: StoredCase, input_notices: tuple[str, ...]) -> list[str]:
    """Return the notices of a case. Those about its files are today's, as other files may hold the same inputs."""
    assert stored.result is not None
    of_calculation = [
        Reservation(notice, stored.reservations[notice]) if notice in stored.reservations else notice
        for notice in stored.result["notices"]
        if notice not in stored.input_notices
    ]
    return [*input_notices, *of_calculation]


def _result_columns(result: dict[str, Any]) -> dict[str, Any]:
    columns = {name: result[name] for name in ("verdict", "meets_target", "median", "agrees", "seed")}
    estimates = {name: result[name] for name in METRIC_NAMED if name in result}  # an older case may lack one
    estimates |= {f"states.{name}": value for name, value in result["states"].items()}
    if period := result.get("period"):
        columns["period.meets_from"] = period["meets_from"]
        estimates |= {f"period.{name}": period[name] for name in OF_PERIOD}
    for name, value in estimates.items():
        columns |= estimate_columns(Estimate(**value), name)
    return columns | {f"form.{name}": result["form"][name] for name in _FORM}

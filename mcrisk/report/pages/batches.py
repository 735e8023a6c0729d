"""The page of a batch."""

from __future__ import annotations

import csv
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from mcrisk.report.page import Page, Table, number

if TYPE_CHECKING:
    from mcrisk.batches.batch import Batch


_CASES_SHOWN = 30


def batch(result: Batch) -> Page:
    with Path(result.results).open(encoding="utf-8", newline="") as file:
        first = list(islice(csv.DictReader(file), _CASES_SHOWN))
    keys = result.keys[:3] or ["scenario"]
    figures = ("collapse_probability", "individual_risk")
    rows = [
        [
            row["case"],
            *(row[key] for key in keys),
            *(number(float(row[k] or "nan"), 3) for k in figures),
            (row["verdict"] or "FAILED") + (", with a reservation" if row.get("reservations") else ""),
        ]
        for row in first
    ]
    shown = f"The first {len(rows)} cases. All" if len(rows) < result.cases else "More columns"
    header = ["Case", *(key.removeprefix("building.") for key in keys), "P(collapse)", "Indiv. risk", "Verdict"]
    tables = [
        Table(
            "Cases", header, rows, f"{shown} are in {result.results}, and each case's inputs in cases/.", 1 + len(keys)
        )
    ]
    if result.failed:
        failures = [[str(case), message] for case, message in islice(result.failures.items(), _CASES_SHOWN)]
        tables.append(Table("Failed cases", ["Case", "Message"], failures, text_columns=2))
    verdicts = "; ".join(f"{verdict}: {count:,}" for verdict, count in sorted(result.verdicts.items()))
    verdict = (
        f"{result.cases:,} cases: {result.computed:,} computed, {result.reused:,} reused, {result.failed:,} failed."
    )
    return Page(
        "Batch",
        f"{verdict} Against the target, {verdicts}." if verdicts else verdict,
        "bad" if result.failed else "plain",
        tables,
    )

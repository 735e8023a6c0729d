"""The page of a batch."""

from __future__ import annotations

import csv
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from mcrisk.report.page import Page, Table, number
from mcrisk.report.pages.region import UNKNOWNS

if TYPE_CHECKING:
    from mcrisk.batches.batch import Batch


_CASES_SHOWN = 30


def name_value(result: Batch) -> str:
    """Return the heading of the value that a batch of calibrations solves for."""
    return UNKNOWNS.get(result.solve or "", "")


def _choose_figures(result: Batch) -> dict[str, str]:
    """Return the heading of each column of results that the page shows."""
    if result.command == "run":
        return {"collapse_probability": "P(collapse)", "individual_risk": "Indiv. risk"}
    design = {"design_motion": "Motion (g)", "form.alpha_r": "α_R", "form.alpha_s": "α_S"}
    if result.command == "rule":
        return design | {"individual_risk": "Indiv. risk", "risk_ratio": "Risk / budget"}
    return {"value": name_value(result), **design, "individual_risk": "Indiv. risk"}


def _tabulate_cases(result: Batch) -> Table:
    with Path(result.results).open(encoding="utf-8", newline="") as file:
        first = list(islice(csv.DictReader(file), _CASES_SHOWN))
    keys = [*result._dimensions, *result.keys][:3]
    if not result.keys and len({row["name"] for row in first}) > 1:
        keys.insert(0, "name")
    if not keys or (not result.keys and len({row["scenario"] for row in first}) > 1):
        keys.insert(0, "scenario")
    figures = _choose_figures(result)
    rows = [
        [
            row["case"],
            *(row[key] for key in keys),
            *(number(float(row[column] or "nan"), 3) for column in figures),
            (row["verdict"] or "FAILED") + (", with a reservation" if row.get("reservations") else ""),
        ]
        for row in first
    ]
    shown = f"The first {len(rows)} cases. All" if len(rows) < result.cases else "More columns"
    note = f"{shown} are in {result.results}, and each case's inputs in cases/."
    if result.command == "rule":
        note = f"Each building just meets the rule at the design motion shown. {note}"
    elif result.command == "calibrate":
        measure = (result.measure or "").replace("-", " ")
        note = f"Each row is calibrated on the {measure}, and then simulated. The motion is its design motion. {note}"
    header = ["Case", *(key.removeprefix("building.") for key in keys), *figures.values(), "Verdict"]
    return Table("Cases", header, rows, note, 1 + len(keys))


def batch(result: Batch) -> Page:
    tables = [_tabulate_cases(result)]
    if result.failed:
        failures = [[str(case), message] for case, message in islice(result.failures.items(), _CASES_SHOWN)]
        tables.append(Table("Failed cases", ["Case", "Message"], failures, text_columns=2))
    verdicts = "; ".join(f"{verdict}: {count:,}" for verdict, count in sorted(result.verdicts.items()))
    verdict = (
        f"{result.cases:,} cases: {result.computed:,} computed, {result.reused:,} reused, {result.failed:,} failed."
    )
    return Page(
        "Batch" if result.command == "run" else f"Batch of '{result.command}'",
        f"{verdict} Against the target, {verdicts}." if verdicts else verdict,
        "bad" if result.failed else "plain",
        tables,
    )

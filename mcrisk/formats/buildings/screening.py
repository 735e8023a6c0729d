"""Entries of a table of analysis results that are no results, and runs that are missing from it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcrisk.building.stripes import Counts
from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import listing
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.margins import names_statistic
from mcrisk.formats.tables.table import Table
from mcrisk.formats.text import note

_ABSURD = 1e15  # in any unit
_REFUSED_GAP, _DOUBTFUL_GAP = 30.0, 8.0  # factors between a value and the next smaller one


def without_statistics(table: Table, record_column: int | None) -> Table:
    """Return the table without rows such as 'Median' and 'Std dev', which summarise the records."""
    column = record_column or 0
    labels = [cells[column] if column < len(cells) else "" for _, cells in table.rows]
    in_first = [names_statistic(cells[0]) for _, cells in table.rows]
    # A first column with few different values, such as X, Y and max, names no records.
    others = [cells[0] for (_, cells), is_statistic in zip(table.rows, in_first, strict=True) if not is_statistic]
    first_has_labels = len(set(others)) > 2 or len(set(others)) == len(others)
    is_summary = [
        (first and first_has_labels) or (record_column is not None and names_statistic(label))
        for first, label in zip(in_first, labels, strict=True)
    ]
    if not any(is_summary) or all(is_summary):
        return table
    lines = [line for (line, _), summary in zip(table.rows, is_summary, strict=True) if summary]
    note(
        f"{table.path.name}: summary statistics are no records, and were left out (line {listing(lines)}).",
        NoticeKind.UNUSED,
    )
    return replace(table, rows=[row for row, summary in zip(table.rows, is_summary, strict=True) if not summary])


def check_outliers(table: Table, values: Floats, rows: Sequence[int], noun: str, advice: str) -> None:
    """Refuse placeholders and diverged results among positive values, each of which stands in one of the `rows`."""

    def in_rows(marked: Bools) -> Bools:
        return np.isin(np.arange(len(table.rows)), np.array(rows)[marked])

    finite = np.isfinite(values)
    if not finite.any():
        return
    distinct = np.unique(values[finite])
    top, gaps = distinct[-1], distinct[1:] / distinct[:-1]
    is_nines = re.fullmatch(r"9{2,}(\.9+)?", f"{top:.12g}")
    stands_out = (len(gaps) and gaps[-1] > 3) or (top > 100 and np.sum(values == top) > 1)
    if top >= _ABSURD or (is_nines and stands_out):
        problem = f"the {noun} {top:g} looks like a placeholder or a diverged analysis; {advice}"
        columns.refuse_rows(table, in_rows(finite & (values >= min(top, _ABSURD))), problem)
    # Small values may lie far apart, as residual drifts do, so only gaps in the upper half count.
    gaps = np.where(np.arange(len(gaps)) >= max(len(distinct) // 2, 2), gaps, 0)
    if not len(gaps) or gaps.max() < _DOUBTFUL_GAP:
        return
    index = int(np.argmax(gaps >= min(gaps.max(), _REFUSED_GAP)))
    outlying = in_rows(finite & (values > distinct[index]))
    problem = f"the {noun} {distinct[index + 1]:g} is {gaps[index]:.3g} times the next smaller one"
    if gaps[index] >= _REFUSED_GAP:
        columns.refuse_rows(table, outlying, f"{problem}, like a placeholder or a diverged analysis; {advice}")
    lines = listing(table.rows[row][0] for row in np.flatnonzero(outlying))
    summary = f"{table.path.name}, line {lines}: {problem}, and may come from a diverged analysis."
    note(Reservation(f"{summary} It was read as it stands; {advice}.", summary, kind=NoticeKind.INPUT))


def note_missing_runs(counts: Counts) -> None:
    """Give a notice if higher stripes have far fewer records, as when the runs that gave collapse are left out."""
    has_collapses = counts.collapses.any()
    if not counts.shrinks or (counts.incremental and has_collapses):
        return
    fewest = int(np.argmin(counts.records / np.maximum.accumulate(counts.records)))
    most = int(np.argmax(counts.records[:fewest]))
    text = (
        f"The number of records falls from {counts.records[most]:.0f} at {counts.levels[most]:.3g} g to "
        f"{counts.records[fewest]:.0f} at {counts.levels[fewest]:.3g} g. If runs that gave collapse or did not "
        "converge were left out, the risk is too low; list them as collapses."
    )
    summary = "Higher stripes have fewer records and no collapse, so collapsed runs may be missing."
    note(text if has_collapses else Reservation(text, summary, kind=NoticeKind.INPUT))

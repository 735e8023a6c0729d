"""The columns of a table of stripes that count records and collapses."""

import re
from dataclasses import replace

import numpy as np

from mcrisk.building import incremental
from mcrisk.building.stripes import Counts
from mcrisk.core.arrays import Floats, sums_by
from mcrisk.core.errors import InputError
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import is_headed_percent, simple_name, unit_of
from mcrisk.formats.tables.table import Table

# Neither outcomes nor buildings.
LABELS = r"stripe\w*|id|nr|no|number|index|return_period\w*|rp|tr|totals?|scale|file|dt|npts|resurrects"
_NUMBER_OF = r"(?:total_)?(?:(?:n|no|nr|num|number|count)_?(?:of_)?)"
_RUNS = r"(?:rec(?:ord)?s?|gms?|analys[ei]s|runs?|(?:ground_)?motions?|accelerograms?|simulations?|trials?|samples?)"
_RECORDS = re.compile(
    rf"n|n_?tot(?:al)?|{_NUMBER_OF}{_RUNS}|{_RUNS}_count"
    r"|(?:total_)?(?:records|gms|analyses|runs|(?:ground_)?motions|simulations|trials)"
)
_FAILED = r"(?:collapse[sd]?|failures?|failed|exceedances?)"
_SHARE = r"(?:percent(?:age)?|pct|fraction|share|ratio|proportion|prob(?:ability)?)"
_COLLAPSES = re.compile(rf"collapses|failures|{_NUMBER_OF}?{_FAILED}_(?:{_RUNS}|cases|count)|{_NUMBER_OF}{_FAILED}")
_NAMES_A_SHARE = re.compile(rf"(?:^|_){_SHARE}(?:_|$)|^p_?[cf]?$|^p_")


def find_records(table: Table) -> int | None:
    """Return the column with the number of records of each stripe."""
    found = _matching(table, _RECORDS)
    found = [column for column in found if simple_name(table.header[column]) != "n"] or found  # 'n' may number the rows
    if len(found) > 1:
        raise table.error(f"and '{table.header[found[1]]}' could both count the records; keep one", column=found[0])
    return found[0] if found else None


def find_collapses(table: Table) -> list[int]:
    """Return the columns that are headed as a number of collapses, or else of other failures; those in percent last."""
    found = _matching(table, _COLLAPSES)
    found = [column for column in found if "collaps" in table.header[column].casefold()] or found
    return sorted(found, key=lambda column: is_in_percent(table, column))


def is_in_percent(table: Table, column: int) -> bool:
    return is_headed_percent(table.header[column])


def read_counts(table: Table, levels: Floats, records: int | None) -> dict[str, Counts]:
    """Return the counts of the one building with a column of collapses, or else of a building for each column."""
    named = find_collapses(table)
    if len(named) > 1 and not is_in_percent(table, named[1]):
        named = []
    totals = _read_totals(table, records, named[0] if named else None)
    outcomes = named[:1] or [column for column in table.unused(LABELS) if table.header[column]]
    if not outcomes:
        raise table.error("has no column of collapses. If the levels are capacities, head them 'Sa at collapse (g)'")
    if not (run := totals > 0).any():
        raise table.error("has no stripe with a record")
    unique, stripe = np.unique(levels[run], return_inverse=True)
    buildings = {}
    for column in outcomes:
        collapses = _read_collapses(table, column, totals)
        wrong = (collapses > totals) | (run & (collapses % 1 != 0)) | (totals % 1 != 0)
        columns.refuse_rows(table, wrong, f"'{table.header[column]}' must count collapses, up to the number of records")
        name = "collapse" if named else table.header[column]
        if name in buildings:
            raise table.error("stands more than once in the header; keep one", column=column)
        counts = Counts(unique, sums_by(stripe, totals[run]), sums_by(stripe, collapses[run]))
        buildings[name] = incremental.of_dropouts(counts) if incremental.drops_out(counts) else counts
    return buildings


def _matching(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [column for column, heading in enumerate(table.header) if pattern.fullmatch(simple_name(heading))]


def _read_totals(table: Table, records: int | None, collapses: int | None) -> Floats:
    column = find_records(table)
    if column is not None:
        if records is not None:
            raise table.error("says how many records each stripe has; so remove 'records'")
        return table.numbers(column, 0, 1e9)
    if collapses is not None:
        _refuse_unnamed_totals(table, records, collapses)
    if records is None:
        raise table.error(
            "does not say how many records each stripe has; head a column with those numbers 'n_records', or, if all "
            "stripes have equally many, give their number with 'records'"
        )
    return np.full(len(table.rows), float(records))


def _refuse_unnamed_totals(table: Table, records: int | None, collapses: int) -> None:
    """Refuse a column under an unknown heading that may count the records, or those without collapse."""
    trial = replace(table, used=set(table.used))
    for column in table.unused(LABELS.replace("|totals?", "").replace("|number", "")):
        try:
            values, failed = trial.numbers(column, 0, 1e9), trial.numbers(collapses, 0)
        except InputError:
            continue
        could_count = column != collapses and (values % 1 == 0).all()
        could_count = could_count and (is_in_percent(table, collapses) or (values >= failed).all())
        if could_count and not (values == records).all() and not (values + failed == records).all():
            raise table.error(
                "may hold the number of records of each stripe; if so head it 'n_records', and otherwise remove it",
                column=column,
            )


def _read_collapses(table: Table, column: int, totals: Floats) -> Floats:
    """Return the numbers of collapses, also from a column of their percentages or fractions."""
    values, texts, heading = table.numbers(column, 0, blank=np.nan), table.texts(column), table.header[column]
    has_sign = any(text.endswith("%") for text in texts)
    if is_in_percent(table, column):
        shares = table.percentages(column, values)
    elif has_sign or _NAMES_A_SHARE.search(simple_name(heading)) or re.fullmatch(_SHARE, unit_of(heading)):
        shares = values
    else:
        return values
    columns.refuse_rows(table, shares > 1, f"'{heading}' is a share of the records, and must be at most 1, or 100%")
    collapses = np.round(shares * totals)
    # A share is rounded to its last digit, and to a whole percent at the worst.
    is_whole = np.abs(collapses - shares * totals) <= 0.00501 * totals
    problem = f"'{heading}' is no whole number of the stripe's records; check their number"
    columns.refuse_rows(table, ~is_whole & (totals > 0), problem)
    return collapses

"""A fragility as a table: a column of levels, and for each limit state the probabilities of exceeding it."""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.formats.buildings.counts import LABELS, find_collapses, find_records, is_in_percent
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.table import REMARKS, Table


@dataclass(frozen=True, eq=False)
class FragilityTable:
    """Rising levels in g, and the probabilities at them by the heading of their column."""

    levels: Floats
    probabilities: dict[str, Floats]


def is_fragility_table(table: Table) -> bool:
    """Tell probabilities from counts, in a table whose levels have been read: they are not all whole numbers."""
    if find_records(table) is not None or find_collapses(table):
        return False
    has_shares = False
    for column in table.unused(LABELS):
        texts = [cells[column] for _, cells in table.rows if column < len(cells) and is_number(cells[column])]
        values = np.array([table.number(text, column=column) for text in texts])
        in_percent = is_in_percent(table, column) or any(text.endswith("%") for text in texts)
        if not in_percent and (values > 1).any():
            return False
        has_shares |= in_percent or bool((values % 1).any())
    return has_shares


def read_fragility_table(table: Table, levels: Floats) -> FragilityTable:
    order = np.argsort(levels, kind="stable")
    is_repeat = np.zeros(len(levels), bool)
    is_repeat[order[1:]] = np.diff(levels[order]) == 0
    columns.refuse_rows(
        table, is_repeat, "a table of probabilities must have each level once; keep one building's rows"
    )
    for column, heading in enumerate(table.header):
        is_empty = not any(cells[column] for _, cells in table.rows if column < len(cells))
        if heading and is_empty and not REMARKS.fullmatch(simple_name(heading)):
            raise table.error("has no probabilities; fill it in, or remove it", column=column)
    probabilities = {}
    for column in table.unused(LABELS):
        name = table.header[column]
        if name in probabilities or not name:
            raise table.error("needs a heading of its own, which names its limit state", column=column)
        values = table.numbers(column, 0)
        values = table.percentages(column, values) if is_in_percent(table, column) else values
        columns.refuse_rows(table, values > 1, f"'{name}' must be a probability, of at most 1 or 100%")
        probabilities[name] = values[order]
    if all((np.diff(values) < 0).any() for values in probabilities.values()):
        raise table.error(
            "has values from 0 to 1 that fall in places, which the probabilities of a fragility never do. If they are "
            "responses, name their column with 'response'. If they are shares of the records, give 'records'"
        )
    return FragilityTable(levels[order], probabilities)

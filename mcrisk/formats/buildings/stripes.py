"""The results of multi-stripe, incremental and cloud analyses."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mcrisk.building import incremental
from mcrisk.building.cloud import Cloud, is_cloud
from mcrisk.building.stripes import Counts, Responses
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing, unknown
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.buildings.annotations import Annotations, find_annotations, read_annotations
from mcrisk.formats.buildings.counts import LABELS, find_collapses, find_records, is_in_percent, read_counts
from mcrisk.formats.buildings.fragility_table import FragilityTable, is_fragility_table, read_fragility_table
from mcrisk.formats.buildings.screening import check_outliers, note_missing_runs, without_statistics
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.margins import names_statistic
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import note, summarise

_RESPONSE = ("response", "edp", "drift", "idr", "max_drift", "peak_drift", "max_idr", "midr", "drift_ratio", "demand")
_RECORD = ("record", "record_id", "record_name", "gm", "gm_id", "rsn", "motion", "accelerogram")
_FLAG = ("collapsed", "collapse")
_AT_COLLAPSE = re.compile(r"[ _,-]*(at[ _])?(collapse|capacity)[ _,-]*|_c(ol)?\b", re.IGNORECASE)
_COLLAPSED = {"nan", "inf", "collapse", "collapsed", "c"}
_IF_DIVERGED = "write 'collapse' for a run that gave collapse or did not converge"
_SAME_STRIPE = 0.005  # in ln(level)
_STRIPE = re.compile(r"^(.+?)\s*=\s*([\d.,]+)\s*([^\d\s].*)?$")  # a file of one stripe starts with such as Sa=0.35


@dataclass(frozen=True)
class Stripes:
    """Collapse counts by building, the responses of one building, or a fragility that is already fitted."""

    imt: str | None
    data: dict[str, Counts] | Responses | Cloud | FragilityTable
    annotations: Annotations = field(default_factory=Annotations)


def read_stripes(
    paths: Sequence[Path],
    *,
    records: int | None = None,
    response: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Stripes:
    tables = []
    for path in paths:
        raw = read_raw(path, sheet)
        table = find_table(raw, _is_header, decimal, checks_statistics=False)
        tables.append(table or no_header(raw, "im with n_records and n_collapses, or im with response"))
    if all(_STRIPE.fullmatch(table.header[0]) for table in tables):
        stripes = _one_stripe_each(tables, response, unit)
    elif len(tables) > 1:
        raise InputError("several files must each hold one stripe, with its level in the first cell, such as Sa=0.35")
    else:
        stripes = _one_table(tables[0], records, response, unit)
    if records is not None and isinstance(stripes.data, Responses | Cloud):
        note("The file has a response for each record, so 'records' was not used.", NoticeKind.UNUSED)
    if isinstance(stripes.data, Responses):
        note_missing_runs(stripes.data.counts)
    summarise(paths[0], _content(stripes) + (f", over {len(paths)} files" if len(paths) > 1 else ""))
    return stripes


def _content(stripes: Stripes) -> str:
    data = stripes.data
    if isinstance(data, FragilityTable):
        levels = f"{stripes.imt or 'levels'} from {data.levels[0]:.3g} to {data.levels[-1]:.3g} g"
        return f"a table of probabilities at {levels}, for {listing(data.probabilities)}"
    counts, *more = data.values() if isinstance(data, dict) else [data.counts]
    capacities = counts.capacities
    levels = f"{stripes.imt or 'levels'} from {counts.levels[0]:.3g} to {counts.levels[-1]:.3g} g"
    kind = "an incremental analysis" if counts.incremental else counted(len(counts.levels), "stripe")
    kind = "a cloud analysis" if isinstance(data, Cloud) else kind
    collapses = capacities.records[capacities.upper < np.inf].sum()
    outcome = f"for {len(more) + 1} buildings" if more else f"{collapses:,.0f} with collapse"
    return f"{kind} of {levels}; {counted(capacities.records.sum(), 'record')}, {outcome}"


def _is_header(cells: list[str]) -> bool:
    stripe = _STRIPE.fullmatch(cells[0])
    of_levels = len(cells) > 1 and any(map(columns.level_heading, [stripe[1]] if stripe else cells))
    return of_levels or any(map(_capacity_heading, cells))


def _capacity_heading(header: str) -> str | None:
    """Of such as 'Sa at collapse (g)', the heading of a level that is left without those words."""
    rest, words = _AT_COLLAPSE.subn(" ", header)
    rest = f"level {rest}" if "capacity" in header.casefold() and not simple_name(rest) else rest
    return rest.strip() if words and columns.level_heading(rest) else None


def _one_table(table: Table, records: int | None, response: str | None, unit: str | None) -> Stripes:
    table = without_statistics(table, table.find(_RECORD))
    find_annotations(table)
    found = [i for i, header in enumerate(table.header) if columns.level_heading(header)]
    column, *others = found or [i for i, header in enumerate(table.header) if _capacity_heading(header)]
    if others:
        raise table.error("has several columns of levels; keep one")
    if not found:
        table = replace(table, header=[_capacity_heading(header) or header for header in table.header])
    imt, *others_named = {
        columns.headed_measure(table, column, name) for name in columns.measures(table, by_period=False)
    }
    if others_named or (imt and not re.fullmatch(r"PGA|SA\([\d.]+\)|SaAvg|AvgSA", imt)):
        raise table.error(
            f"must be in one measure of acceleration, and has {', '.join(map(str, [imt, *others_named]))}"
        )
    levels = columns.levels_in_g(table, column, unit)
    levels = table.numbers(column, 0, 1e6) * _factor(None) if levels is None else levels
    annotations = read_annotations(table, levels)
    has_responses = bool(response) or (table.find(_RESPONSE) is not None and not find_collapses(table))
    if found and not has_responses and records is None and table.find(_RECORD) is None and is_fragility_table(table):
        return Stripes(imt, read_fragility_table(table, levels), annotations)
    columns.refuse_rows(table, levels < 1e-8, "the level must be above 0")
    data: dict[str, Counts] | Responses | Cloud
    if not found:
        collapsed = table.flags(_FLAG) if table.find(_FLAG) is not None else np.ones(len(levels), bool)
        advice = "for a record without collapse, give its highest level, and 0 in a column 'collapsed'"
        check_outliers(table, levels, range(len(levels)), "capacity", advice)
        data = {"collapse": incremental.of_capacities(levels, collapsed)}
        _refuse_pooling(table, _record_names(table))
    elif has_responses:
        column = table.column([simple_name(response)] if response else _RESPONSE)
        data = _runs(table, levels, _responses(table, column))
    elif _has_flags_alone(table):
        if records not in (None, 1):
            raise table.error("has a row for each record, which says whether it gave collapse; so remove 'records'")
        data = {"collapse": _runs(table, levels, np.where(table.flags(_FLAG), np.inf, 1.0)).counts}
    else:
        data = read_counts(table, levels, records)
        _refuse_pooling(table, levels.tolist())
    table.report_unused(LABELS)
    return Stripes(imt, data, annotations)


def _record_names(table: Table) -> list[str]:
    column = table.find(_RECORD)
    return [] if column is None else table.texts(column)


def _refuse_pooling(table: Table, keys: Sequence[object]) -> None:
    """Rows that repeat a key are put together, unless a column that was not read tells them apart."""
    for column in table.unused(LABELS) if len(set(keys)) < len(keys) else ():
        groups = replace(table, used=set()).texts(column)
        if len(set(zip(keys, groups, strict=True))) > len(set(keys)) and 2 * len(set(groups)) <= len(groups):
            raise table.error(
                "divides the rows into groups, which would be pooled; keep one, or remove it", column=column
            )


def _factor(factor: float | None) -> float:
    if factor is None:
        note("The stripes give no unit for their levels, which were read as g. If they are not, set 'unit'.")
    return factor or 1.0


def _has_flags_alone(table: Table) -> bool:
    """Return whether each row is one run, of which the table says only whether it gave collapse."""
    column = table.find(_FLAG)
    if column is None or find_records(table) is not None or find_collapses(table) or is_in_percent(table, column):
        return False
    try:
        replace(table, used=set()).flags(_FLAG)
    except InputError:
        return False
    return True


def _response(table: Table, text: str, row: int, column: int) -> float:
    if text.casefold() in _COLLAPSED:
        return np.inf
    if not text:
        raise table.error("is empty; write NaN or 'collapse' for a record that gave collapse", row, column)
    if (value := table.number(text, row, column)) <= 0:
        raise table.error(f"must be a peak response above 0, got {text}", row, column)
    return value


def _responses(table: Table, column: int) -> Floats:
    collapsed, texts = table.flags(_FLAG), table.texts(column)
    values = np.array(
        [np.inf if collapsed[row] else _response(table, texts[row], row, column) for row in range(len(texts))]
    )
    check_outliers(table, values, range(len(values)), "response", _IF_DIVERGED)
    where = f"{table.path.name}: '{table.header[column]}'"
    if any(text.endswith("%") for text in texts):
        note(f"{where} holds percentages, which were read as fractions. Write a threshold of 1.5% as 0.015.")
        return table.percentages(column, values) if is_in_percent(table, column) else values
    if is_in_percent(table, column):
        note(f"{where} is in percent, and so must its thresholds be.")
    return values


def _runs(table: Table, levels: Floats, values: Floats) -> Responses | Cloud:
    """Tell from the levels and the names of the records which kind of analysis the rows are the runs of."""
    names = _record_names(table)
    levels = _align_stripes(levels)
    _refuse_pooling(table, list(zip(levels.tolist(), names or [""] * len(levels), strict=True)))
    if not is_cloud(levels) or incremental.drops_out(Cloud(levels, values).counts):
        return of_named_runs(levels, names, values)
    runs = np.unique(names, return_counts=True)[1] if names else np.ones(len(levels))
    # Two runs to a record are its two components, unless they bracket its collapse.
    if np.median(runs) > 2 or (np.median(runs) > 1 and np.isinf(values).sum() > 0.8 * len(runs)):
        responses = of_named_runs(levels, names, values)
        if responses.incremental:
            return responses
    if runs.max() > 1:
        note(f"{table.path.name}: some records of the cloud have several rows, which count as independent runs.")
        _refuse_pooling(table, names)
    return Cloud(levels, values)


def _align_stripes(levels: Floats) -> Floats:
    """Give one level to each stripe whose records were scaled to it only within rounding."""
    order = np.argsort(levels)
    groups = np.split(order, np.flatnonzero(np.diff(np.log(levels[order])) > _SAME_STRIPE) + 1)
    are_stripes = all(len(rows) > 2 and np.ptp(np.log(levels[rows])) < 2 * _SAME_STRIPE for rows in groups)
    if not are_stripes or len(groups) == len(np.unique(levels)):
        return levels
    note(f"Levels that differ by less than {2 * _SAME_STRIPE:.0%} were taken as one stripe.")
    aligned = levels.copy()
    for rows in groups:
        aligned[rows] = np.median(levels[rows])
    return aligned


def of_named_runs(levels: Floats, names: Sequence[str], values: Floats) -> Responses:
    """From the level, the record's name and the response of each run. There may be no names."""
    rows_of = defaultdict(list)
    for row in np.argsort(levels, kind="stable") if names else ():
        rows_of[names[row]].append(row)
    runs = [incremental.Runs(levels[rows], values[rows]) for rows in rows_of.values()]
    if runs and all(np.diff(record.levels).all() for record in runs) and incremental.is_incremental(runs):
        if revived := sum(record.revives for record in runs):
            note(f"{counted(revived, 'record')} stood again above a collapse. Each one's first collapse counts.")
        return incremental.incremental_responses(runs)
    return _stripes({level: values[levels == level] for level in np.unique(levels).tolist()})


def _stripes(responses: Mapping[float, Floats | list[float]]) -> Responses:
    """Where each stripe lacks just the records that gave collapse below it, those are collapses there too."""
    levels = np.array(sorted(responses))
    data = Responses(levels, tuple(np.sort(responses[level]) for level in levels))
    if not incremental.drops_out(data.counts):
        return data
    padded = (np.r_[stripe, np.full(len(data.responses[0]) - len(stripe), np.inf)] for stripe in data.responses)
    return Responses(levels, tuple(padded), incremental.of_dropouts(data.counts).incremental)


def _peaks_by_record(table: Table, rows: list[int]) -> list[float]:
    """Return the largest response among these rows, for each column that holds a record."""
    headings = dict(enumerate(table.header[1:], 1))
    if summaries := [heading for heading in headings.values() if names_statistic(heading)]:
        note(
            f"{table.path.name}: summary statistics are no records, and were left out ({listing(summaries)}).",
            NoticeKind.UNUSED,
        )
    of_records = [column for column, heading in headings.items() if heading not in summaries]
    if not of_records:
        raise table.error("has no column with the responses of a record")
    values = np.array([[_response(table, table.texts(i)[row], row, i) for row in rows] for i in of_records])
    peaks = values.max(axis=1)
    check_outliers(table, peaks, [rows[i] for i in values.argmax(axis=1)], "response", _IF_DIVERGED)
    return list(peaks.tolist())


def _one_stripe_each(tables: list[Table], response: str | None, unit: str | None) -> Stripes:
    """Records in columns, responses in rows. 'IDR' takes the largest of the rows IDR1, IDR2 and so on."""
    stripes, imts = defaultdict[float, list[float]](list), set()
    for table in tables:
        measure, level, written = _STRIPE.findall(table.header[0])[0]
        imt, bracketed = columns.level_heading(measure) or (None, "")
        factors = {columns.unit_in_g(text) for text in (written, bracketed, unit) if text}
        if None in factors or len(factors) > 1:
            raise table.error("needs one unit for its level: g, m/s2 or cm/s2", column=0)
        names = table.texts(0)
        kinds = list(dict.fromkeys(name.rstrip("0123456789") for name in names))
        wanted = response or (kinds[0] if len(kinds) == 1 else None)
        if wanted is None:
            raise table.error(f"holds the responses {', '.join(kinds)}; choose one with 'response'")
        rows = [
            i
            for i, name in enumerate(names)
            if wanted.casefold() in (name.casefold(), name.casefold().rstrip("0123456789"))
        ]
        if not rows:
            raise table.error(unknown("response", wanted, [*kinds, *names]))
        peaks = _peaks_by_record(table, rows)
        in_g = table.number(level, column=0) * _factor(next(iter(factors), None))
        if not 1e-8 <= in_g <= 1e6:
            raise table.error("its level must be above 0", column=0)
        stripes[in_g] += peaks
        imts.add(imt)
    if len(imts) > 1:
        raise InputError("the stripes are in different intensity measures")
    return Stripes(imts.pop(), _stripes(stripes))

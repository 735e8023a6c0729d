"""Earthquake catalogues: KNMI's CSV and JSON, FDSN text, QuakeML, ComCat's CSV and GeoJSON, and tables like them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Bools
from mcrisk.core.errors import counted, listing, located
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.known import format_of
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.dates import days_of, has_days
from mcrisk.formats.tables.headings import having, simple_name
from mcrisk.formats.tables.raw import raw_table_of, read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import note
from mcrisk.hazard.seismicity.catalogue import Catalogue

_MAGNITUDE = ("magnitude", "mag", "mw", "ml", "m")
_ID = ("eventid", "event_id", "id", "publicid", "nr")
_CLOCK = ("time", "time_hh_mm_ss", "tijd", "datetime", "origin_time", "second", "sec")
# Event types, by QuakeML 1.2's list and by the codes of ComCat and the ISC. An event without one is an earthquake.
_EARTHQUAKE = re.compile(
    r"((tectonic|induced|triggered|natural|volcanic|known|suspected)_)?(earthquake|seismicity)|eq|[kfds]e|[ks]i|tectonic"
    r"|natural|(induced|triggered|induced_or_triggered)(_event)?|reservoir_loading|fluid_(injection|extraction)"
)
_UNTYPED = re.compile(r"|not_reported|null|none|na|n_a|nan|unknown")
_OTHER_EVENT = re.compile(
    r"not_existing|duplicate|(other|anthropogenic|atmospheric|hydroacoustic)(_event)?|road_cut|blasting_levee|rock_burst"
    r"|sonic_boom|acoustic_noise|thunder|ice_quake|meteorite|volcanic_eruption|quarry|qb|ex|nt|sn"
    r"|\w*(collapse|explosion|blast|crash|avalanche|slide)"
)
_WITHDRAWN = ("rejected", "deleted")
# The time of day, the depth, names of places and agencies, and the quality of the solution.
_HARMLESS = "|".join([*_ID, *_CLOCK]) + (
    r"|date|datum|hour|hr|ho|minute|min|mi|se|depth\w*|diepte\w*|(event)?location\w*|place|plaats|veld|provincie|region"
    r"|title|(mag)?author|catalog|contributor(id)?|agency|nets?|(mag)?sources?|eval(uation)?_?mode|updated|tz|url|detail"
    r"|\w*error|(mag)?nst|gap|dmin|rms|felt|cdi|mmi|alert|tsunami|sig|code|ids|types"
)


def read_catalogue(path: Path, *, sheet: str | None = None, decimal: str | None = None) -> Catalogue:
    with located(file=str(path)):
        table = _table(path, sheet, decimal)
    magnitudes = table.numbers(table.column(_MAGNITUDE), -5, 10, blank=np.nan)
    rows, measured = len(magnitudes), ~_left_out(table, np.isnan(magnitudes), "without a magnitude")
    if not measured.any():
        raise table.error("holds no earthquake with a magnitude")
    table = replace(table, rows=list(compress(table.rows, measured)), stated_decimal=table.decimal)
    days, (lon, lat), keep = days_of(table), columns.places(table), np.ones(len(table.rows), bool)
    for reason, unwanted in [
        _other_events(table),
        ("marked as rejected or deleted", np.isin(_names(table, "status", "evaluationstatus"), _WITHDRAWN)),
    ]:
        keep &= ~_left_out(table, unwanted & keep, reason)
    if not keep.any():
        raise table.error(f"holds no earthquake: its rows are withdrawn, or {_other_events(table)[0]}")
    kept = replace(table, rows=list(compress(table.rows, keep)))
    keep[keep] = ~_left_out(kept, _repeats(kept, days[keep].tolist()), "repeating an earlier event")
    if len(scales := Counter(filter(None, _names(kept, "magtype", "mag_type", "magnitude_type", "magnitudetype")))) > 1:
        note(f"{path.name} mixes magnitude scales ({_tally(scales)}), which were taken as one.")
    table.report_unused(_HARMLESS)
    return Catalogue(
        days[keep], lon[keep], lat[keep], magnitudes[measured][keep], (days.min(), days.max()), rows - int(keep.sum())
    )


def _table(path: Path, sheet: str | None, decimal: str | None) -> Table:
    if known := format_of(path, "events"):
        raw = raw_table_of(path, list(known.read(path)))
    else:
        raw = read_raw(path, sheet, wanted="a table, QuakeML, or KNMI's or ComCat's JSON")
    table = find_table(raw, lambda row: has_days(row) and having(_MAGNITUDE)(row) and columns.has_place(row), decimal)
    return table or no_header(raw, "date (or year, month and day), magnitude, and lon and lat or RD x and y")


def _names(table: Table, *headings: str) -> list[str]:
    texts = [""] * len(table.rows) if (column := table.find(headings)) is None else table.texts(column)
    simple = {text: simple_name(text) for text in set(texts)}
    return [simple[text] for text in texts]


def _other_events(table: Table) -> tuple[str, Bools]:
    """In a column that names no earthquake at all, words that we do not know need not be types of event."""
    kinds = _names(table, "eventtype", "event_type", "evtype", "etype", "type")
    typed = {kind for kind in set(kinds) if not _UNTYPED.fullmatch(kind)}
    others = {kind for kind in typed if not _EARTHQUAKE.fullmatch(kind)}
    if others == typed and (strange := sorted(kind for kind in others if not _OTHER_EVENT.fullmatch(kind))):
        note(f"{table.path.name}: {listing(strange)} are no known types of event. Those rows were kept as earthquakes.")
        others -= set(strange)
    found = Counter(kind for kind in kinds if kind in others)
    return f"of other events than earthquakes ({_tally(found)})", np.array([kind in others for kind in kinds])


def _repeats(table: Table, days: list[object]) -> Bools:
    """The same id on the same day. Without ids, the same row, if that has a time of day to tell events apart."""
    ids, first = _names(table, *_ID), dict[object, int]()
    timed = table.find(_CLOCK) is not None or any(re.search(r"\d:\d\d", cell) for cell in table.rows[0][1])
    keys = (
        (name, day) if name else tuple(cells) if timed else line
        for name, day, (line, cells) in zip(ids, days, table.rows, strict=True)
    )
    return np.array([first.setdefault(key, row) != row for row, key in enumerate(keys)])


def _left_out(table: Table, rows: Bools, reason: str) -> Bools:
    if rows.any():
        line = table.rows[rows.argmax()][0]
        note(
            f"{table.path.name}: left out {counted(int(rows.sum()), 'row')} {reason}; the first is line {line}.",
            NoticeKind.UNUSED,
        )
    return rows


def _tally(counts: Counter[str]) -> str:
    return listing((f"{name.replace('_', ' ')}: {count:,}" for name, count in counts.most_common()), 12)

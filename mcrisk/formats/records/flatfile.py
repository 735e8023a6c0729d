"""A table of response spectra: a plain one, ESM's, or that of NGA-West2."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from mcrisk.core.errors import InputError, counted
from mcrisk.core.units import IN_G
from mcrisk.formats.records.labels import known_unit
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import note, summarise
from mcrisk.hazard.ground_motion.records import Spectra

# The heading of a period in each layout, and that layout's unit.
_LAYOUTS = {
    re.compile(r"(?P<part>[uv])_(t(?P<period>\d+_\d+)|pga)"): IN_G["cm/s2"],
    re.compile(r"t(?P<period>\d+\.\d+)s|pga \(g\)"): 1.0,
    re.compile(r"(sa ?\((?P<period>\d*[.,]?\d+) ?s?\)|pga(_g)?)( ?[(\[](?P<unit>.*)[)\]])?"): None,
}
_NAMES = (("record", "name", "id", "rsn", "record_sequence_number"), ("event_id", "esm_event_id"), ("station_code",))
_LEAST_PERIODS = 3


def read_flatfile(path: Path, unit: float | None) -> Spectra:
    raw = read_raw(path, packed=True)
    table = find_table(raw, lambda cells: any(len(_headings(each, cells)) >= _LEAST_PERIODS for each in _LAYOUTS))
    table = table or no_header(raw, "of spectra, such as SA(0.2) and SA(0.5); for accelerograms, name their folder")
    layout = max(_LAYOUTS, key=lambda each: len(_headings(each, table.header)))
    headings, parts = _headings(layout, table.header), defaultdict[str, dict[float, np.ndarray]](dict)
    if any(each.group() == "pga_g" for each in headings.values()):
        unit = unit or 1.0
    for column, match in headings.items():
        found = match.groupdict()
        period, own = float(re.sub("[_,]", ".", found["period"] or "0")), parts[found.get("part") or ""]
        if period in own:
            raise table.error("is a second column of that period; keep one", column=column)
        if not (factor := known_unit(found["unit"]) if found.get("unit") else _LAYOUTS[layout] or unit):
            raise table.error("does not state its unit; give --unit", column=column)
        values = table.numbers(column, blank=np.nan)
        values = values if period else np.where(values == -999, np.nan, np.abs(values))  # ESM's PGA has a sign
        own[period] = np.where(values > 0, values * factor, np.nan)
    periods = sorted(set.intersection(*map(set, parts.values())))
    if len(periods) < _LEAST_PERIODS:
        raise InputError("needs the same periods for both components", file=str(path))
    levels = np.vstack([np.column_stack([own[period] for period in periods]) for own in parts.values()])
    if (peak := np.nan_to_num(levels).max()) > 50:
        raise InputError(f"would have spectra of up to {peak:.3g} g; check its unit", file=str(path))
    names = [f"{name} {part.upper()}".strip() for part in parts for name in _names(table)]
    summarise(path, f"{counted(len(names), 'spectrum', 'spectra')}, from {periods[0]:g} to {periods[-1]:g} s")
    return Spectra(names, np.array(periods), levels)


def _headings(layout: re.Pattern[str], cells: list[str]) -> dict[int, re.Match[str]]:
    return {i: match for i, cell in enumerate(cells) if (match := layout.fullmatch(" ".join(cell.casefold().split())))}


def _names(table: Table) -> list[str]:
    columns = [table.texts(column) for column in map(table.find, _NAMES) if column is not None]
    if not columns:
        note(f"{table.path.name} has no column 'record', so its records go by their lines.")
    names = [" ".join(parts) for parts in zip(*columns, strict=True)] or [""] * len(table.rows)
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} line {line}".strip()
        for name, (line, _) in zip(names, table.rows, strict=True)
    ]

"""Lists of buildings: our own table, OpenQuake exposure models, and the Groningen exposure layout."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.openquake import assets
from mcrisk.formats.signatures import XML
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import having
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import file_kind, note, summarise
from mcrisk.scenario.stock import Inventory, StockOptions

MAX_BUILDINGS = 1e8
_ID = ("id", "bag_building_id", "building_id", "asset_id", "asset_ref")
_TYPOLOGY = ("typology", "taxonomy")
_NUMBER = ("number", "value_number", "buildings", "number_of_buildings", "count")
_MOUND = ("mound", "wierde_flag", "wiede_flag")
_GRONINGEN_HARMLESS = "main_use|secondary_use|community"

Part = dict[str, Any]


def read_inventory(path: Path, options: StockOptions, known: Collection[str] = ()) -> Inventory:
    """A typology that differs from one of the `known` in letter case alone is read as that one."""
    with located(file=str(path)):
        parts, when = _parts(path, options)
        inventory = _joined(parts, known)
    inside, outside = (float(inventory.count @ people) for people in (inventory.people_inside, inventory.outside))
    people = f"{counted(inside, 'person', 'people')} {when}" if inside else "no occupants"
    people += f", and {counted(outside, 'person', 'people')} outside" if outside else ""
    summarise(
        path, f"{counted(inventory.count.sum(), 'building')} in {counted(len(inventory.ids), 'row')}, with {people}"
    )
    return inventory


def _parts(path: Path, options: StockOptions) -> tuple[list[Part], str]:
    """One for each table; and when their people are there."""
    if file_kind(path) == XML:
        model = assets.read_exposure_model(path, options.decimal)
        return _assets(model, options)
    raw = read_raw(path, options.sheet, wanted="a table, or an NRML exposure model")
    table = find_table(
        raw, lambda cells: having((*_ID, "taxonomy"))(cells) and columns.has_place(cells), options.decimal
    )
    table = table or no_header(raw, "id, lon, lat, typology, occupants")
    if not having(["system_1", "occupants"])(table.header) and having(["taxonomy", *assets.PEOPLE_COLUMNS])(
        table.header
    ):
        return _assets(assets.ExposureModel([table], [], []), options)
    if options.occupancy_period is not None:
        note(
            f"{path.name} has no periods to choose from, so stock.occupancy_period was not used.",
            NoticeKind.UNUSED,
            "stock.occupancy_period",
        )
    read = _groningen if having(["system_1"])(table.header) else _own
    return [read(table, options)], "inside on average"


def _common(table: Table, options: StockOptions, count: Sequence[str] = ("count", *_NUMBER)) -> Part:
    lines, (lon, lat) = [f"{table.path.name} line {line}" for line, _ in table.rows], columns.places(table)
    ids = lines if (named := table.find(_ID)) is None else table.texts(named)
    columns.refuse_rows(table, np.array([not name for name in ids]), "the id is empty")
    _note_capacity_factors(table)
    presence = 1.0 if options.presence is None else options.presence
    return {
        "ids": ids,
        "lines": lines,
        "lon": lon,
        "lat": lat,
        "vs30": columns.vs30(table, options.vs30 or np.nan),
        "mound": table.flags(_MOUND, blank_is_no=True),
        "count": table.optional(count, 0, 1e7, 1.0, columns.COUNT_UNITS),
        "presence": table.optional(["presence"], 0, 1, presence, columns.SHARE_UNITS),
        "others": np.zeros(len(ids)),
        "outside": np.zeros(len(ids)),
    }


def _note_capacity_factors(table: Table) -> None:
    """Warn of a column of capacity factors, which a user would expect to change the risk."""
    column = table.find(["capacity_factor"])
    if column is None or not any(table.texts(column)):
        return
    summary = f"The column '{table.header[column]}' of {table.path.name} is not used."
    text = (
        f"{summary} Every building has the capacity of its typology. Give the stronger or weaker buildings a typology "
        "of their own, with the key capacity_factor."
    )
    note(Reservation(text, summary, kind=NoticeKind.UNUSED, key="stock.file"))


def _one_typology(table: Table) -> list[list[tuple[str, float]]]:
    return [[(name, 1.0)] for name in table.texts(table.column(_TYPOLOGY))]


def _own(table: Table, options: StockOptions) -> Part:
    occupants = table.numbers(table.column(["occupants"]), 0, 1e6, units=columns.COUNT_UNITS)
    part = _common(table, options) | {"occupants": occupants, "options": _one_typology(table)}
    table.report_unused()
    return part


def _groningen(table: Table, options: StockOptions) -> Part:
    """Half the time by day and half by night. Passers-by and those who run out are outside."""

    def people(name: str) -> Floats:
        return table.numbers(table.column([f"sum_pop_{name}"]), 0, 1e6)

    if options.presence is not None:
        raise table.error("gives its people by day and by night; remove stock.presence")
    choices: list[list[tuple[str, float]]] = [[] for _ in table.rows]
    for i in range(1, 100):
        if (column := table.find([f"system_{i}"])) is not None:
            chances = table.numbers(
                table.column([f"s_probability_{i}"]), 0, 1, blank=0.0, units=columns.SHARE_UNITS
            ).tolist()
            for row, (name, chance) in enumerate(zip(table.texts(column), chances, strict=True)):
                choices[row] += [(name, chance)] if chance else []
    totals = np.array([sum(chance for _, chance in row) for row in choices])
    columns.refuse_rows(table, np.abs(totals - 1) > 0.011, "the probabilities of the typologies do not sum to 1")
    part = _common(table, options) | {
        "occupants": people("in_day"),
        "presence": np.full(len(totals), 0.5),
        "others": people("in_night"),
        "outside": sum(people(f"{who}_{when}") for who in ("pas", "runners_out") for when in ("day", "night")) / 2,
        "options": [
            [(name, chance / total) for name, chance in row] for row, total in zip(choices, totals, strict=True)
        ],
    }
    table.report_unused(_GRONINGEN_HARMLESS)
    return part


def _assets(model: assets.ExposureModel, options: StockOptions) -> tuple[list[Part], str]:
    """OpenQuake counts the occupants of a whole asset; we count those of each building."""
    people, period = assets.people_of(model.tables, options.occupancy_period, model.periods)
    parts = []
    for table, occupants in zip(model.tables, people, strict=True):
        part: Part = _common(table, options, _NUMBER) | {"options": _one_typology(table)}
        columns.refuse_rows(table, (occupants > 0) & (part["count"] == 0), "the asset has occupants but no buildings")
        parts.append(part | {"occupants": occupants / np.where(part["count"] > 0, part["count"], 1)})
        if table.find(_NUMBER) is None:
            note(f"{table.path.name} has no column 'number', so each asset was taken as one building.")
        table.report_unused("|".join([assets.HARMLESS, *map(re.escape, model.tags)]))
    return parts, "on average" if period == assets.AVERAGE else f"({period})"


def _spelling(name: str, known: Collection[str]) -> str:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    alike = [] if name in known else [other for other in known if folded(other) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def _joined(parts: list[Part], known: Collection[str]) -> Inventory:
    ids, lines, choices = ([item for part in parts for item in part[key]] for key in ("ids", "lines", "options"))
    if len(set(ids)) < len(ids):
        where = defaultdict(list)
        for name, line in zip(ids, lines, strict=True):
            where[name].append(line)
        repeats = (f"'{name}' ({listing(found, 3)})" for name, found in where.items() if len(found) > 1)
        raise InputError(f"ids must be unique; repeated: {listing(repeats, 5)}")
    arrays = {
        key: np.concatenate([part[key] for part in parts]) for key in parts[0].keys() - {"ids", "lines", "options"}
    }
    if not 0 < np.ceil(arrays["count"]).sum() <= MAX_BUILDINGS:
        raise InputError(f"must hold from 1 to {MAX_BUILDINGS:,.0f} buildings")
    written, as_written = np.unique([name for row in choices for name, _ in row], return_inverse=True)
    names, typology = np.unique([_spelling(name, known) for name in written.tolist()], return_inverse=True)
    return Inventory(
        ids=tuple(ids),
        lines=tuple(lines),
        typologies=tuple(names.tolist()),
        row=np.repeat(np.arange(len(ids)), [len(row) for row in choices]),
        typology=typology[as_written],
        probability=np.array([chance for row in choices for _, chance in row]),
        **arrays,
    )

"""OpenQuake's exposure models, and their tables of assets alone, as ESRM20 and GEM publish them too."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing, unknown
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.openquake import nrml
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import having, simple_name
from mcrisk.formats.tables.raw import raw_table_of, read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header, table_from
from mcrisk.formats.text import note

AVERAGE = "average"
_TIMES_OF_DAY = ("day", "night", "transit")
# For each choice of people, the names of its column.
_PEOPLE = {time: (time, f"occupants_{time}", f"occupants_per_asset_{time}") for time in _TIMES_OF_DAY} | {
    AVERAGE: ("occupants_avg", "occupants_average", "occupants_per_asset_average", "avg_occupants"),
    "residents": ("residents", "value_residents", "occupants_per_asset", "occupants_total"),
}
PEOPLE_COLUMNS = [name for names in _PEOPLE.values() for name in names]
_MONEY_AREAS_AND_TAGS = (
    r"(value_)?((non)?structural|contents|business_interruption|embodied_carbon|area)|retrofitted|ideductible|dwellings"
    r"|(total_)?(repl_)?cost_\w+|(total_)?area_\w+|(id|name)_\d|occupancy(_type)?|settlement(_type)?|macro_taxonomy"
)
HARMLESS = "|".join([_MONEY_AREAS_AND_TAGS, *PEOPLE_COLUMNS])
_VOCABULARY = {
    "exposureModel": "@id @category @taxonomySource description conversions occupancyPeriods tagNames exposureFields"
    " assets",
    "conversions": "area costTypes deductible insuranceLimit",
    "costTypes": "costType+",
    "exposureFields": "field+",
    "field": "@oq @input",
    "assets": "asset+",
    "asset": "@id @taxonomy @number @area location costs occupancies tags",
    "location": "@lon @lat",
    "costs": "cost+",
    "occupancies": "occupancy+",
    "occupancy": "@period @occupants",
} | dict.fromkeys(["area", "costType", "deductible", "insuranceLimit", "cost", "tags"], nrml.ANYTHING)


@dataclass(frozen=True)
class ExposureModel:
    """The tables have OpenQuake's own names for their columns. `tags` are columns that only group the assets.

    `periods` are the times of day for which the model declares occupants.
    """

    tables: list[Table]
    tags: list[str]
    periods: list[str]


def read_exposure_model(path: Path, decimal: str | None) -> ExposureModel:
    model = nrml.read_model(path, "exposureModel")
    category, assets = model.get("category", "buildings"), nrml.child(model, "assets")
    if category.casefold() == "population":
        raise InputError("is of the category population, whose numbers count people; mcrisk needs buildings")
    if category.casefold() not in ("buildings", "building", "single_asset"):
        note(f"{path.name} is of the category '{category}'. Its assets were counted as buildings.")
    if strangers := list(dict.fromkeys(nrml.strangers(model, _VOCABULARY))):
        note(f"{path.name}: not used were {listing(strangers, 3)}.", NoticeKind.UNUSED)
    fields = [(nrml.attribute(f, "oq"), nrml.attribute(f, "input")) for f in model.iterfind("exposureFields/field")]
    tables = [
        _asset_file(path.parent / name.replace("\\", "/"), fields, decimal) for name in (assets.text or "").split()
    ]
    tables += [_inline_assets(assets, path)] if len(assets) else []
    if not tables:
        raise InputError("lists no assets")
    periods = (model.findtext("occupancyPeriods") or "").split()
    for table in tables:
        for period in periods:
            if table.find(_names(period)) is None:
                raise table.error(f"has no occupants by {period}, though {path.name} declares them")
    tags = [simple_name(tag) for tag in (model.findtext("tagNames") or "").split()]
    declared = set(map(simple_name, periods or dict(fields)))
    return ExposureModel(tables, tags, [time for time in _TIMES_OF_DAY if declared & set(_PEOPLE[time])])


def _asset_file(path: Path, fields: list[tuple[str, str]], decimal: str | None) -> Table:
    """One column may stand for several fields, so each field gets a copy of its own."""
    place = [[simple_name(dict(fields)[name])] if name in dict(fields) else None for name in ("lon", "lat")]
    raw = read_raw(path)
    table = find_table(raw, having(place[0] or columns.LON, place[1] or columns.LAT), decimal)
    table = table or no_header(raw, " and ".join(dict(fields).get(name, name) for name in ("lon", "lat")))
    if not fields:
        return table
    fields = [
        (name, heading)
        for name, heading in fields
        if having([simple_name(heading)])(table.header) or not re.fullmatch(_MONEY_AREAS_AND_TAGS, simple_name(name))
    ]
    mapped = [(name, table.column([simple_name(heading)])) for name, heading in dict.fromkeys(fields)]
    others = [(heading, i) for i, heading in enumerate(table.header) if i not in dict(mapped).values()]
    if dict(fields).keys() & _TIMES_OF_DAY:  # the average is then theirs, as in OpenQuake, unless it is mapped too
        others = [(heading, i) for heading, i in others if simple_name(heading) not in _PEOPLE[AVERAGE][1:]]
    header, sources = zip(*mapped, *others, strict=True)
    rows = [(line, [cells[i] if i < len(cells) else "" for i in sources]) for line, cells in table.rows]
    return replace(table, header=list(header), rows=rows, used=set())


def _inline_assets(assets: Element, path: Path) -> Table:
    records = []
    for asset in assets:
        record = {name: nrml.attribute(asset, name) for name in ("id", "taxonomy")} | {
            "number": asset.get("number", "1")
        }
        record |= {name: nrml.attribute(nrml.child(asset, "location"), name) for name in ("lon", "lat")}
        for item in asset.iter("occupancy"):
            if (period := nrml.attribute(item, "period").casefold()) in record:
                raise InputError(f"gives its occupants by {period} twice", f"asset {record['id']}")
            record[period] = nrml.attribute(item, "occupants")
        records.append(record)
    raw = raw_table_of(path, records)
    return table_from(raw, 1, raw.rows[0][1], ".")


def people_of(tables: list[Table], period: str | None, declared: list[str]) -> tuple[list[Floats], str | None]:
    """The people in each whole asset, and their period; None where the tables have no occupants.

    Where the model has `declared` times of day, a column for another counts only if `period` asks for it.
    """
    offered = [name for name, names in _PEOPLE.items() if any(table.find(names) is not None for table in tables)]
    times = [name for name in offered if name in (declared or _TIMES_OF_DAY)]
    if period is None:
        period = _default_period(tables[0], offered, times)
        if period is None:
            return [np.zeros(len(table.rows)) for table in tables], None
    period = next((name for name, names in _PEOPLE.items() if _names(period)[0] in names), period)
    # Without a column of its own, the average is the plain mean over the times of day, as in OpenQuake.
    chosen = times if period == AVERAGE and AVERAGE not in offered and times else [period]
    if period == AVERAGE:
        note("The occupants are an average over the day, which understates the group risk of the busiest hours.")
    return [np.mean([_people(table, name, offered) for name in chosen], axis=0) for table in tables], period


def _default_period(table: Table, offered: list[str], times: list[str]) -> str | None:
    if len(times) > 1 and AVERAGE not in offered:
        raise table.error(f"has occupants by {listing(times)}; choose one, or '{AVERAGE}', with stock.occupancy_period")
    period = times[0] if len(times) == 1 else AVERAGE if AVERAGE in offered else None
    if others := [name for name in offered if name != period]:
        note(
            f"{table.path.name} also counts people as {listing(others)}; stock.occupancy_period chooses.",
            NoticeKind.UNUSED,
        )
    return period


def _people(table: Table, period: str, offered: list[str]) -> Floats:
    if (column := table.find(_names(period))) is None:
        missing = f"has no occupants by {period}, as the model's other tables have"
        raise table.error(missing if period in offered else unknown("occupancy_period", period, offered))
    return table.numbers(column, 0, 1e9, units=columns.COUNT_UNITS)


def _names(period: str) -> tuple[str, ...]:
    name = simple_name(period)
    return _PEOPLE.get(AVERAGE if name == "avg" else name, (name, f"occupants_{name}"))

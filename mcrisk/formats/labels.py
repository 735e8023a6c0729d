"""Label columns: text beside the cases or the sites of a batch, which is carried to its results."""

import difflib
import re
from collections.abc import Collection
from dataclasses import replace
from functools import cache

from mcrisk.building.building import Building, CollapseState
from mcrisk.building.requirement import Design
from mcrisk.core.model import Model
from mcrisk.formats.tables.cells import ERROR_VALUE, UnusableCell
from mcrisk.formats.tables.headings import simple_name
from mcrisk.formats.tables.table import REMARKS, Table
from mcrisk.formats.text import note
from mcrisk.hazard.section import Hazard
from mcrisk.hazard.site import Site
from mcrisk.scenario.rule import Rule
from mcrisk.scenario.scenario import Scenario

_PREFIX = "label_"
_SIMILAR = 0.8  # the ratio of difflib; two swapped letters in a word of six give 0.83
_OPTIONS = ("seed", "precision", "method", "years", "solve", "measure", "command")
_SYNONYMS = {"longitude": "lon", "latitude": "lat", "beta": "dispersion"}
_SECTIONS = re.compile(r"^(?:(?:building|site|hazard|rule|design)(?:_|(?=[a-z]{3})))+")
# These are everyday headings, although they resemble a key.
_ORDINARY = {"state", "zone", "year", "weight", "flat", "file", "level", "shape", "job", "x", "y", "name", "format"}
_ORDINARY |= {"status", "elevation", "designer"}
# These mean an input wherever they stand in a heading, as in 'mean Vs30'.
_TELLING = re.compile(r"(?:^|_)(v_?s_?\d+|vs(?=_?$)|dispersion|median|return_period|p_death|fractile|typology)(?:_|$)")


def explain_false_label(heading: str) -> str | None:
    """Return why a heading cannot be that of a label, or None if it can. A misspelt key must not pass as a label."""
    name = simple_name(heading)
    if REMARKS.fullmatch(name):
        return None
    if not name:
        return "has no heading; give it one, or remove the column"
    if "." in heading:
        return "has a dot, but is not a key that this table takes. If it is a label, remove the dot"
    rest = _SECTIONS.sub("", name)  # or the word 'building' would make building_id resemble a key
    if name.startswith(_PREFIX) or rest in _ORDINARY:
        return None
    inputs = _list_inputs()
    if nearest := difflib.get_close_matches(rest, inputs, n=1, cutoff=_SIMILAR):
        meant = inputs[nearest[0]]
    elif telling := _TELLING.search(rest):
        meant = inputs.get(telling[1], inputs["vs30"])
    else:
        return None
    return f"looks like {meant}, but would have no effect. If it is a label, name it '{_PREFIX}{name}'"


@cache
def _list_inputs() -> dict[str, str]:
    """Return the names that a heading may be a mistake for, each with the input that it stands for."""
    sections: dict[str, type[Model]] = {"rule": Rule, "building.states.NAME": CollapseState, "building.design": Design}
    sections |= {"hazard": Hazard, "building": Building, "site": Site}
    inputs = {name: f"the option '{name}'" for name in _OPTIONS}
    for section, model in sections.items():
        for field in model.model_fields.keys() - {"name"}:
            inputs[field] = f"the key {section}.{field}"
    inputs |= {name: f"the key {name}" for name in Scenario.model_fields}
    inputs |= {synonym: inputs[name] for synonym, name in _SYNONYMS.items()}
    inputs |= {name: f"the key hazard.zones.NAME.{name}" for name in ("m_min", "m_max", "rate")}
    return inputs | {"typology": "the column 'typology' of the cases"}


def split_labels(table: Table, inputs: Collection[int], advice: str) -> tuple[Table, list[dict[str, str]]]:
    """Return the table with only the columns `inputs` filled, and the labels of each row from its other columns.

    The labels are blanked so that a house number such as '1,5' cannot decide the decimal mark of the inputs.
    `advice` says which columns the table takes.
    """
    labels: list[dict[str, str]] = [{} for _ in table.rows]
    for column, heading in enumerate(table.header):
        if column in inputs:
            continue
        texts = [_read_label(table, row, column) for row in range(len(table.rows))]
        if problem := explain_false_label(heading):
            if any(texts):
                raise table.error(f"{problem}. {advice}", column=column)
            continue
        earlier = table.header[:column].count(heading)
        for row_labels, text in zip(labels, texts, strict=True):
            row_labels[f"{heading} ({earlier + 1})" if earlier else heading] = text
    rows = [
        (line, [cell if column in inputs else "" for column, cell in enumerate(cells)]) for line, cells in table.rows
    ]
    return replace(table, rows=rows), labels


def _read_label(table: Table, row: int, column: int) -> str:
    _, cells = table.rows[row]
    cell = cells[column] if column < len(cells) else ""
    if isinstance(cell, UnusableCell) and not ERROR_VALUE.fullmatch(cell):
        note(f"{table.path.name}: formulas without a stored result in '{table.header[column]}' give empty labels.")
        return ""
    return str(cell)

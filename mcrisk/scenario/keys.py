"""Dotted keys, as `--set`, `[sweep]` and `[uncertain]` take them."""

from collections.abc import Collection, Mapping
from typing import Any

from mcrisk.building.building import NPR_STATES
from mcrisk.building.capacity import WAYS
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.model import Model
from mcrisk.hazard.section import SOURCE_KINDS

# Ways to say the same thing. TOML has no way to unset a key, so setting one drops the others.
_RIVALS = [
    (*WAYS.keys() - {"levels"}, "typology"),  # a table would leave its probabilities behind
    ("dispersion", "cov"),
    ("rate", "a", "slip_rate"),
    ("m_max", "m_char"),
    ("depth", "depths"),
    ("factors", "decline"),
    ("rake", "rakes"),
    ("polygon", "point"),
]
_REPLACES = {
    "decline": {"years"},
    "planes": {"rake", "rakes"},
    "resistance": {"dispersion", "cov"},
    "oscillator": {"dispersion", "cov"},
}


def assign(document: Any, key: str, value: Any, others: Collection[str] = (), *, defaults: bool = True) -> Any:
    """A copy of a document or model with one value set; what is off the key's path is shared, not copied.

    Rivals of the key are dropped, unless they are among the `others` being set. With `defaults`, the states
    that a building has by default can be addressed too.
    """

    def walk(node: Any, parts: list[str], path: str) -> Any:
        if not parts:
            return value
        if isinstance(node, list | tuple):
            index, used = find_item(node, parts, key)
            rest = walk(node[index], parts[used:], f"{path}{'.'.join(parts[:used])}.")
            return [*node[:index], rest, *node[index + 1 :]]
        if not isinstance(node, Mapping | Model):
            raise InputError(f"'{path[:-1]}' is a value, not a table of keys", key)
        table = {name: item for name, item in (node.items() if isinstance(node, Mapping) else node) if item is not None}
        if path in ("uncertain.", "sweep."):
            used = next((n for n in range(1, len(parts)) if ".".join(parts[:n]) in table), len(parts))
            parts = [".".join(parts[:used]), *parts[used:]]
        head = parts[0]
        if len(parts) == 1 or (head in WAYS and head not in table):
            rivals = {rival for rival in rivals_of(head) if path + rival not in others}
            table = {name: item for name, item in table.items() if name == head or name not in rivals}
        elif head not in table and head in ("states", "falling_objects", "logic_tree", *SOURCE_KINDS):
            table[head] = NPR_STATES if head == "states" and defaults else []
        return {**table, head: walk(table.get(head, {}), parts[1:], f"{path}{head}.")}

    return walk(document, parts_of(key), "")


def parts_of(key: str) -> list[str]:
    parts = [part.strip().strip('"') for part in key.split(".")]
    if not all(parts):
        raise InputError(f"'{key}' is not a key; write it as in building.dispersion")
    return parts


def rivals_of(name: str) -> set[str]:
    return {rival for group in _RIVALS if name in group for rival in group} | _REPLACES.get(name, set())


def look_up(document: Any, key: str) -> Any:
    """The value at a key of plain data; `*` takes every item of a list."""
    parts = key.split(".")
    while parts:
        if parts[0] == "*":
            return [look_up(item, ".".join(parts[1:])) if parts[1:] else item for item in document]
        index, used = find_item(document, parts, key) if isinstance(document, list | tuple) else (parts[0], 1)
        document, parts = document[index], parts[used:]
    return document


def find_item(items: Any, parts: list[str], key: str) -> tuple[int, int]:
    """A list item by its name, which may hold dots, or by its position from 1; and how many parts that took."""
    names = [item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None) for item in items]
    for used in range(len(parts), 0, -1):
        if ".".join(parts[:used]) in names:
            return names.index(".".join(parts[:used])), used
    alike = [i for i, name in enumerate(names) if str(name).casefold() == parts[0].casefold()]
    if len(alike) == 1:
        return alike[0], 1
    if parts[0].isdecimal() and 1 <= int(parts[0]) <= len(items):
        return int(parts[0]) - 1, 1
    raise InputError(unknown("item", parts[0], [str(name or i + 1) for i, name in enumerate(names)]), key)

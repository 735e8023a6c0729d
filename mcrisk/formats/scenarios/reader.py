"""Scenario files."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli

from mcrisk.core.errors import InputError, located
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.formats.scenarios.bundled import find_scenario
from mcrisk.formats.scenarios.references import SITE_CURVES, resolve
from mcrisk.formats.text import collecting, note, read_text
from mcrisk.hazard.curves.given_curve import SiteCurves
from mcrisk.hazard.section import Hazard
from mcrisk.scenario.illustrative import ILLUSTRATIVE_CURVE, ILLUSTRATIVE_SOURCES, illustrative_hazard
from mcrisk.scenario.keys import assign
from mcrisk.scenario.logic_tree import check_apart
from mcrisk.scenario.scenario import Scenario

MAX_SCENARIO_BYTES = 20 * 2**20
MAX_NESTING = 20

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


@dataclass(frozen=True)
class Document:
    """A scenario as written, before the files that it names are read."""

    keys: dict[str, Any]
    folder: Path
    label: str
    notices: tuple[Notice, ...] = ()
    loaded: Scenario | None = None  # that the keys are of

    def scenario(self, changes: Mapping[str, Any], *, any_site: bool = False) -> Scenario:
        """`any_site` is for a command that can take all the sites of a file of curves."""
        with collecting() as remarks, located(file=self.label):
            keys, later = self.keys, {}
            for key, value in changes.items():
                try:
                    keys = assign(keys, key, value, changes, defaults=False)
                except InputError:  # it may name a zone or a state that is still in its file
                    later[key] = value
            keys = resolve(keys, self.folder, any_site=any_site)
            site_curves = keys["hazard"].pop(SITE_CURVES, None) if isinstance(keys.get("hazard"), dict) else None
            for key, value in later.items():
                keys = assign(keys, key, value, changes)
            for key, way in _replaced(self.keys, keys, changes):
                note(f"{key} replaces the scenario's {way}.", key=key)
            scenario = Scenario(**keys)
            try:
                check_apart(scenario.logic_tree or (), dict(scenario), _without_reading_options(self.keys, changes))
            except InputError as error:
                note(
                    f"The value set for {error.key} does not count: it {error.problem}.",
                    NoticeKind.UNUSED,
                    error.key or "",
                )
        read, notices = (
            (self.loaded._read, self.loaded._notices) if self.loaded else (scenario._read, scenario._notices)
        )
        scenario._read = tuple(dict.fromkeys([*read, *remarks.read]))
        # The changes may have replaced the hazard of a loaded scenario, so it is judged again.
        kept = (notice for notice in notices if notice not in (ILLUSTRATIVE_CURVE, ILLUSTRATIVE_SOURCES))
        illustrative = illustrative_hazard(scenario.hazard)
        scenario._notices = tuple(dict.fromkeys([*self.notices, *kept, *remarks.notices, *illustrative]))
        scenario._site_curves = site_curves or self._kept_curves(scenario)
        return scenario

    def _kept_curves(self, changed: Scenario) -> SiteCurves | None:
        """A loaded scenario has already taken its curve from a file, for its site and its measure."""
        before = self.loaded
        if before is None or before._site_curves is None or before.hazard.curve != changed.hazard.curve:
            return None
        if before.hazard.imt != changed.hazard.imt or (changed.site and changed.site != before.site):
            raise InputError("took its hazard curve from a file; for another site or measure, load it from its source")
        return before._site_curves


def _without_reading_options(document: Mapping[str, Any], changes: Iterable[str]) -> list[str]:
    """Return the changed keys, except those that say how to read the curve files of a tree."""
    tree = document.get("logic_tree")
    sets = [each for each in tree if isinstance(each, dict)] if isinstance(tree, list) else []
    varied = {key for each in sets for key in each.get("keys", ()) if key.startswith("hazard.curve.")}
    return [key for key in changes if not varied or key in varied or not key.startswith("hazard.curve.")]


def load(source: Source, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a file, the name of a bundled one, a dict with a file's keys, or another scenario.

    `changes` sets dotted keys, as `--set` does. A DataFrame may stand where the name of a table's file does.

    >>> load("groningen", {"building.dispersion": 0.5}).building.dispersion
    0.5
    """
    return read_document(source).scenario(changes or {})


def read_document(source: Source) -> Document:
    if isinstance(source, Scenario):
        keys = {key: dict(value) if isinstance(value, Mapping) else value for key, value in source if value is not None}
        return Document(keys, Path(), "", loaded=source)
    if isinstance(source, Mapping):
        return Document(dict(source), Path(), "")
    path = find_scenario(source)
    if path.suffix.lower() == ".ini" and not _is_scenario(path):
        return Document({"hazard": {"job": path.name}}, path.parent, str(source))
    with collecting() as remarks, located(file=str(source)):
        keys = parse_toml(read_text(path, MAX_SCENARIO_BYTES))
    if path == Path(source):
        return Document(keys, path.parent, str(source), tuple(remarks.notices))
    # A bundled scenario's own data lie beside it, but paths that a user sets start from the working folder.
    for section in [*keys.values(), keys["hazard"].get("forecast"), keys.get("building", {}).get("oscillator")]:
        for key in section.keys() & {"file", "pushover", "job"} if isinstance(section, dict) else ():
            section[key] = str(path.parent / section[key])
    return Document(keys, Path(), str(source))


def _is_scenario(path: Path) -> bool:
    """Whatever its name. No job is TOML with a hazard in it."""
    text = read_text(path, MAX_SCENARIO_BYTES)
    try:
        hazard = parse_toml(text).get("hazard")
    except InputError:
        return False
    return isinstance(hazard, dict) and bool(hazard.keys() & {*Hazard.model_fields, "source_model"})


def parse_toml(text: str) -> dict[str, Any]:
    try:
        keys = tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        raise InputError(
            f"is not valid TOML: {error}{_hint(text.split(chr(10))[int(line[1]) - 1]) if line else ''}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"nests deeper than the limit of {MAX_NESTING}, or has a number too long to read") from None
    level: list[Any] = [keys]
    for _ in range(MAX_NESTING):
        level = [
            item
            for node in level
            if isinstance(node, dict | list)
            for item in (node.values() if isinstance(node, dict) else node)
        ]
    if level:
        raise InputError(f"nests deeper than the limit of {MAX_NESTING}")
    return keys


def _hint(line: str) -> str:
    for pattern, hint in [
        ("[\u201c\u201d\u2018\u2019]", 'use plain quotes (")'),
        (r'".*\\', "write paths with /"),
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        ("\xa0", "replace the non-breaking space with a plain one"),
    ]:
        if re.search(pattern, line):
            return f"; {hint}"
    return ""


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is text."""
    try:
        keys = parse_toml(f"value = {text}")
    except InputError:
        return text
    return keys["value"] if len(keys) == 1 else text


def _replaced(before: dict[str, Any], after: dict[str, Any], changes: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The changes that took the place of another way to give the building's capacity."""
    old, new = before.get("building"), after.get("building")
    if not isinstance(old, dict) or not isinstance(new, dict) or "file" in old or "building" in changes:
        return []
    heads = (".".join(key.split(".")[:2]) for key in changes if key.startswith("building."))
    cause = " and ".join(head for head in dict.fromkeys(heads) if head.removeprefix("building.") not in old)
    return [(cause, f"building.{key}") for key in old if key not in new]

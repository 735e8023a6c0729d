"""Loading and copying scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mcrisk.api.arguments import FilePath, ScenarioSource
from mcrisk.formats.frames import with_names
from mcrisk.formats.scenarios import bundled, reader
from mcrisk.scenario.scenario import Scenario

if TYPE_CHECKING:
    from mcrisk.hazard.groningen.tables import GroningenTables


def load(source: ScenarioSource, changes: Mapping[str, object] | None = None) -> Scenario:
    """Return a scenario from a file, the name of a bundled one, a dict with a file's keys, or another scenario."""
    return reader.load(with_names(source), with_names(changes))


def init(name: str, folder: FilePath = ".") -> list[Path]:
    """Copy a bundled scenario, and the data files that it names. Nothing is overwritten."""
    return bundled.init(name, folder)


def load_groningen_tables(folder: FilePath) -> GroningenTables:
    """Return the tables for `Hazard(gmpe="GroningenV7", tables=...)`."""
    from mcrisk.formats import groningen

    return groningen.load_groningen_tables(folder)

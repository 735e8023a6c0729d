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
    """Load a scenario, and change some of its keys.

    Parameters
    ----------
    source : str, path, mapping or Scenario
        The name of a bundled scenario, the path of a scenario file or of an OpenQuake job, a mapping with the keys of a
        scenario file, or another scenario.
    changes : mapping, optional
        New values by their dotted keys, as `--set` takes them.

    Returns
    -------
    Scenario
        The checked scenario, with the files that it names read.

    Raises
    ------
    InputError
        If a file cannot be read, or a key is unknown or has an invalid value. The message names the key.

    Notes
    -----
    A DataFrame may stand wherever the name of a table's file does.

    Examples
    --------
    >>> import mcrisk
    >>> scenario = mcrisk.load("groningen", {"target": 1e-4, "building.dispersion": 0.5})
    >>> scenario.target
    0.0001
    >>> scenario.hazard.imt
    'SA(0.5)'
    """
    return reader.load(with_names(source), with_names(changes))


def init(name: str, folder: FilePath = ".") -> list[Path]:
    """Copy a bundled scenario, and the data files that it names, into a folder.

    Parameters
    ----------
    name : str
        The name of the bundled scenario. The command `mcrisk init` lists them.
    folder : str or path, default "."
        The folder, which is made if it does not exist.

    Returns
    -------
    list of Path
        The scenario file, followed by its data files and folders.

    Raises
    ------
    InputError
        If the name is unknown, or one of the files exists already. Nothing is overwritten.

    Examples
    --------
    >>> import mcrisk
    >>> [path.name for path in mcrisk.init("town", "my-town")]
    ['town.toml', 'town.csv']
    """
    return bundled.init(name, folder)


def load_groningen_tables(folder: FilePath) -> GroningenTables:
    """Read the tables of the Groningen V7 ground-motion, fragility and fatality models.

    Parameters
    ----------
    folder : str or path
        The folder that holds the tables as they were published. They are not part of mcrisk.

    Returns
    -------
    GroningenTables
        The tables, for `Hazard(gmpe="GroningenV7", tables=...)`.

    Raises
    ------
    InputError
        If a table is missing. The message says where to get it.

    Examples
    --------
    >>> import mcrisk
    >>> tables = mcrisk.load_groningen_tables("v7-tables")
    >>> zone = mcrisk.Zone(name="field", point=(6.8, 53.3), rate=5, b=1, m_min=1.5, m_max=5, depth=3)
    >>> hazard = mcrisk.Hazard(imt="PGA", gmpe="GroningenV7", tables=tables, zones=(zone,))
    """
    from mcrisk.formats import groningen

    return groningen.load_groningen_tables(folder)

"""What the public functions take besides their own arguments: sources for scenarios, DataFrames, a progress bar."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mcrisk.core.parallel import Workers
from mcrisk.core.run_context import RisingProgress, RunContext
from mcrisk.formats.frames import is_frame, name_of, with_names
from mcrisk.formats.scenarios.reader import load
from mcrisk.formats.text import collecting
from mcrisk.report.progress import ProgressBar
from mcrisk.scenario.dependencies import with_current_dependencies
from mcrisk.scenario.scenario import Scenario

_TABLES = ("source", "changes", "scenario", "scenarios", "file", "files", "outline", "library")


def public(function: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(function)

    @functools.wraps(function)
    def called(*arguments: Any, **options: Any) -> Any:
        running = {key: options.pop(key, None) for key in ("jobs", "scheduler", "progress")}
        given = signature.bind_partial(*arguments, **options).arguments
        given |= {key: with_names(given[key]) for key in _TABLES if key in given}
        if isinstance(given.get("scenario"), str | os.PathLike | Mapping):
            given["scenario"] = load(given["scenario"])
        if is_frame(given.get("cases")):
            given["cases"] = name_of(given["cases"], missing="")
        with collecting() as remarks:
            _read_sites(given)
        with ExitStack() as stack:
            if isinstance(given.get("scenario"), Scenario):
                stack.enter_context(with_current_dependencies(given["scenario"]))
            if isinstance(shown := running["progress"], bool):
                shown = stack.enter_context(ProgressBar(function.__name__)) if shown else None
            if "context" in signature.parameters:
                progress = None if shown is None else stack.enter_context(RisingProgress(shown))
                given["context"] = RunContext(Workers(running["jobs"], running["scheduler"]), progress)
            result = function(**given)
        return remarks.added_to(result) if remarks.read else result

    called.__module__ = "mcrisk"  # where pickle finds it
    return called


def _read_sites(given: dict[str, Any]) -> None:
    """A table may stand for the `sites` of a rule, or for all the columns of a map."""
    key = "sites" if "lat" in given or "lon" not in given else "lon"
    if not (is_frame(table := given.get(key)) or isinstance(table, str | os.PathLike)):
        return
    from mcrisk.formats.sites import read_sites

    sites = read_sites(Path(name_of(table) if is_frame(table) else str(table)), weighted=key == "sites")
    if key == "sites":
        given["sites"] = sites
    else:
        given |= {"names": sites.pop("name"), **sites} | {
            name: given[name] for name in ("names", "vs30") if name in given
        }

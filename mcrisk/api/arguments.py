"""The types of the arguments that the public functions share, and their conversion to what a calculation takes."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeAlias

from mcrisk.core.parallel import Workers
from mcrisk.core.run_context import Progress, RisingProgress, RunContext, stopping_workers
from mcrisk.formats.frames import is_frame, name_of, with_names
from mcrisk.formats.scenarios import reader
from mcrisk.report.progress import ProgressBar
from mcrisk.scenario.dependencies import with_current_dependencies
from mcrisk.scenario.scenario import Scenario

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import TypeIs

FilePath: TypeAlias = str | os.PathLike[str]

ScenarioSource: TypeAlias = FilePath | Mapping[str, object] | Scenario
"""The name of a bundled scenario, the path of a file, a mapping with the keys of such a file, or a scenario."""

TableSource: TypeAlias = "FilePath | DataFrame"
"""The path of a file that holds a table, or the table itself."""

ProgressOption: TypeAlias = bool | Progress | None
"""True for a progress bar, or a function that is called with the share of the work that is done."""


def load_scenario(source: ScenarioSource) -> Scenario:
    """Return the scenario that an argument stands for. One that is already loaded is not loaded again."""
    if isinstance(source, str | os.PathLike | Mapping):
        return reader.load(with_names(source))
    return source


def is_table(value: object) -> "TypeIs[TableSource]":
    """Return whether an argument is a DataFrame or the path of a file."""
    return is_frame(value) or isinstance(value, str | os.PathLike)


def name_table(table: TableSource, missing: str = "NaN") -> FilePath:
    """Return the path under which the readers find a table. In a DataFrame, `missing` stands for a missing number."""
    return table if isinstance(table, str | os.PathLike) else name_of(table, missing)


@contextmanager
def open_run_context(
    name: str, scenario: Scenario | None, progress: ProgressOption, jobs: int | None = 1, scheduler: str | None = None
) -> Iterator[RunContext]:
    """Yield the context for one call of the public function with this name.

    Within the block, no cached result is used if a GMPE or a data file of the scenario has changed since.
    The progress reaches 1 when the block ends without an error.
    """
    with ExitStack() as stack:
        if isinstance(scenario, Scenario):
            stack.enter_context(with_current_dependencies(scenario))
        if isinstance(progress, bool):
            progress = stack.enter_context(ProgressBar(name)) if progress else None
        rising_progress = None if progress is None else stack.enter_context(RisingProgress(progress))
        stack.enter_context(stopping_workers())
        yield RunContext(Workers(jobs, scheduler), rising_progress)

"""The public function for batches of cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import (
    FilePath,
    ProgressOption,
    ScenarioSource,
    TableSource,
    is_table,
    name_table,
    open_run_context,
)
from mcrisk.core.errors import InputError
from mcrisk.formats.frames import with_names
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.batches.batch import Batch


def batch(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    out: FilePath,
    *,
    cases: TableSource | Sequence[Mapping[str, object]] | None = None,
    sites: TableSource | None = None,
    typologies: bool = False,
    changes: Mapping[str, object] | None = None,
    command: str = "run",
    solve: str | None = None,
    measure: str | None = None,
    target: float | None = None,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: ProgressOption = None,
) -> Batch:
    """Compute many cases as `run`, `check_rule` or `calibrate` does, and store each one as it finishes.

    Parameters
    ----------
    scenarios : str, path, mapping or Scenario, or a sequence of them
        The scenarios, in any form that `load` takes.
    out : str or path
        The folder for `results.csv` and the stored cases.
    cases : str, path, DataFrame or sequence of mappings, optional
        A table with a column for each dotted key and a row for each case, or a mapping of changes for each case. An
        empty cell keeps the scenario's value. A column `typology` chooses the typology of a case. Columns that are not
        keys are labels, which are copied to the results as text.
    sites : str, path or DataFrame, optional
        The sites at which every case is computed, in the columns `lon` and `lat` (degrees), and optionally `vs30` (m/s)
        and `name`. Other columns are labels.
    typologies : bool, default False
        True computes every case for each typology, although the scenario has a building. Without a building, the
        typologies are always used.
    changes : mapping, optional
        New values by their dotted keys, which apply to every case.
    command : {"run", "rule", "calibrate"}, default "run"
        What is computed for each case: `run`, `check_rule` or `calibrate`.
    solve : str, optional
        What `calibrate` solves for. The default is "median".
    measure : str, optional
        The risk metric of `calibrate`. The default is "individual-risk".
    target : float, optional
        The value that `calibrate` gives that metric. The default is the scenario's `target`.
    method : {"importance", "direct"}, optional
        Importance sampling, or direct simulation of whole years. The default is importance sampling, unless `years` is
        given.
    precision : float, optional
        The relative standard error of the individual risk at which sampling stops. The default for importance sampling
        is 0.005.
    years : float, optional
        The number of years of direct simulation. The default is 1e8, unless `precision` is given. With both, sampling
        stops at whichever is reached first.
    seed : int, default 9998
        The seed from which, together with its inputs, the seed of each case is derived.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    sheet : str, optional
        The sheet to read, if a table is a workbook with several sheets.
    decimal : {".", ","}, optional
        The decimal mark of the tables, if their numbers do not show which it is.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Batch
        The numbers of cases that were computed, reused or failed. `to_frame()` has a row for each case.

    Notes
    -----
    The cases are each scenario, times each of `cases`, times each combination of the scenario's `sweep`, times each
    site, times each typology. A batch takes up to 1,000,000 cases. A case that fails is recorded, and the others go on.
    After an interruption, the same call resumes.

    Examples
    --------
    >>> import mcrisk
    >>> cases = [{"building.dispersion": 0.4}, {"building.dispersion": 0.6}]
    >>> result = mcrisk.batch("knmi2013", "results", cases=cases)
    >>> result.computed, result.reused
    (2, 0)
    >>> mcrisk.batch("knmi2013", "results", cases=cases).reused
    2
    """
    from mcrisk.batches import batch as calculation
    from mcrisk.batches.commands import Command

    if sites is not None and not is_table(sites):
        raise InputError(f"must be the path of a table or a DataFrame, got {type(sites).__name__}", "sites")
    if is_table(cases):
        cases = name_table(cases, missing="")
    with open_run_context("batch", None, progress, jobs, scheduler) as context:
        return calculation.batch(
            with_names(scenarios),
            out,
            cases=cases,
            sites=None if sites is None else name_table(sites, missing=""),
            typologies=typologies,
            command=Command.from_options(command, solve, measure, target),
            changes=with_names(changes),
            method=method,
            precision=precision,
            years=years,
            seed=seed,
            sheet=sheet,
            decimal=decimal,
            context=context,
        )

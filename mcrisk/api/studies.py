"""Uncertainty studies, and batches of cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import (
    FilePath,
    ProgressOption,
    ScenarioSource,
    TableSource,
    is_table,
    load_scenario,
    name_table,
    open_run_context,
)
from mcrisk.formats.frames import with_names
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.batches.batch import Batch
    from mcrisk.studies.study import Study


def study(
    scenario: ScenarioSource,
    *,
    inner: str = "integration",
    samples: int = 2048,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> Study:
    """Propagate the scenario's `uncertain` inputs. A building is designed on the hazard as written, and then held.

    `inner` is "integration", or "simulation" to `precision` with the same random numbers at every point.
    `samples` is the base size of the sampling that takes over where the expansion is poor.
    """
    from mcrisk.studies import study as calculation

    scenario = load_scenario(scenario)
    with open_run_context("study", scenario, progress, jobs, scheduler) as context:
        return calculation.study(
            scenario, inner=inner, samples=samples, precision=precision, seed=seed, context=context
        )


def batch(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    out: FilePath,
    *,
    cases: TableSource | Sequence[Mapping[str, object]] | None = None,
    changes: Mapping[str, object] | None = None,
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
    """`run` for each scenario (as `load` takes them), each of `cases` (a table, or dicts of changes) and each sweep.

    A failing case is recorded and the rest go on. `changes` apply to every case.
    """
    from mcrisk.batches import batch as calculation

    if is_table(cases):
        cases = name_table(cases, missing="")
    with open_run_context("batch", None, progress, jobs, scheduler) as context:
        return calculation.batch(
            with_names(scenarios),
            out,
            cases=cases,
            changes=with_names(changes),
            method=method,
            precision=precision,
            years=years,
            seed=seed,
            sheet=sheet,
            decimal=decimal,
            context=context,
        )

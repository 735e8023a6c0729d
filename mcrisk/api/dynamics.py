"""Record selection, and nonlinear dynamic analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import FilePath, ProgressOption, ScenarioSource, TableSource, load_scenario, open_run_context
from mcrisk.dynamics.selection import COUNT, MAX_SCALE, STRIPES
from mcrisk.formats.frames import with_names
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.dynamics.analysis import Analysis
    from mcrisk.dynamics.selection import Selection


def records(
    scenario: ScenarioSource,
    library: TableSource,
    *,
    return_periods: Sequence[float] = STRIPES,
    periods: Sequence[float] | None = None,
    count: int = COUNT,
    max_scale: float = MAX_SCALE,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: ProgressOption = None,
) -> Selection:
    """So many records for each return period, scaled to its level and matched to its conditional spectrum.

    `library` is a folder of accelerograms or a table of spectra, and `unit` is for those that state none.
    `periods` default to ten from 0.2 to 3 times the hazard's own.
    """
    from mcrisk.dynamics import selection as calculation

    scenario = load_scenario(scenario)
    with open_run_context("records", scenario, progress, jobs) as context:
        return calculation.records(
            scenario,
            with_names(library),
            return_periods=return_periods,
            periods=periods,
            count=count,
            max_scale=max_scale,
            unit=unit,
            seed=seed,
            context=context,
        )


def analyse(
    scenario: ScenarioSource,
    library: FilePath,
    *,
    ida: bool = False,
    modelling_dispersion: float = 0.0,
    return_periods: Sequence[float] | None = None,
    periods: Sequence[float] | None = None,
    count: int | None = None,
    max_scale: float | None = None,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: ProgressOption = None,
) -> Analysis:
    """The oscillator under the stripes that `records` selects; or, with `ida`, under each record up to collapse."""
    from mcrisk.dynamics import analysis as calculation

    scenario = load_scenario(scenario)
    with open_run_context("analyse", scenario, progress, jobs) as context:
        return calculation.analyse(
            scenario,
            with_names(library),
            ida=ida,
            modelling_dispersion=modelling_dispersion,
            return_periods=return_periods,
            periods=periods,
            count=count,
            max_scale=max_scale,
            unit=unit,
            seed=seed,
            context=context,
        )

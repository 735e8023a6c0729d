"""The risk of one building."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, load_scenario, open_run_context
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from pandas import DataFrame

    from mcrisk.assessment.risk import Assessment, FormResult, Integral, Simulation


def run(
    scenario: ScenarioSource,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
    on_collapses: Callable[[DataFrame], None] | None = None,
    branches: bool = False,
) -> Assessment:
    """Simulation beside integration, with FORM and a verdict. The options are those of `simulate`.

    With `branches`, the risk is also integrated for each branch of the logic tree.
    """
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("run", scenario, progress, jobs, scheduler) as context:
        return calculation.run(
            scenario,
            method=method,
            precision=precision,
            years=years,
            seed=seed,
            on_collapses=on_collapses,
            branches=branches,
            context=context,
        )


def simulate(
    scenario: ScenarioSource,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> Simulation:
    """The annual figures by simulation. One seed gives the same bits on any number of workers.

    `method` is "importance", the default, or "direct", which `years` implies. Sampling stops when the individual
    risk has the relative standard error `precision` (default 0.005); "direct" runs 1e8 years unless either is given.
    `on_collapses` receives the collapse years of "direct", block by block.
    """
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("simulate", scenario, progress, jobs, scheduler) as context:
        return calculation.simulate(
            scenario,
            method=method,
            precision=precision,
            years=years,
            seed=seed,
            on_collapses=on_collapses,
            context=context,
        )


def integrate(scenario: ScenarioSource, *, progress: ProgressOption = None) -> Integral:
    """The annual figures by numerical integration."""
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("integrate", scenario, progress) as context:
        return calculation.integrate(scenario, context=context)


def form(scenario: ScenarioSource, *, progress: ProgressOption = None) -> FormResult:
    """FORM for global collapse, on the year's largest motion and the capacity or its basic variables."""
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("form", scenario, progress) as context:
        return calculation.form(scenario, context=context)

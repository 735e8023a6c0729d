"""The risk of a building stock, and the consequences of one earthquake."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, load_scenario, open_run_context
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.events.event import BuildingEvent
    from mcrisk.events.stock import StockEvent
    from mcrisk.stocks.risk import StockRisk


def stock(
    scenario: ScenarioSource,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> StockRisk:
    """Each building by integration; totals and the F-N curve by simulation, checked against the integrated sums.

    `precision` (default 0.02) is that of the expected deaths. Method "direct" needs `years`.
    """
    from mcrisk.stocks import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("stock", scenario, progress, jobs, scheduler) as context:
        return calculation.stock(scenario, method=method, precision=precision, years=years, seed=seed, context=context)


def event(
    scenario: ScenarioSource,
    magnitude: float,
    at: Sequence[float],
    *,
    depth: float | None = None,
    rake: float | None = None,
    strike: float | None = None,
    dip: float | None = None,
    scaling: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> BuildingEvent | StockEvent:
    """An earthquake `at` (lon, lat). What is not given is that of the nearest source, and a notice says so.

    Where that source has several depths or planes, or the logic tree varies it, the results are the weighted mean.
    Buildings that are given by a design keep the capacity that the scenario's own hazard gives them.
    """
    from mcrisk.events import event as calculation

    scenario = load_scenario(scenario)
    with open_run_context("event", scenario, progress, jobs, scheduler) as context:
        result: BuildingEvent | StockEvent = calculation.event(
            scenario,
            magnitude,
            at,
            depth=depth,
            rake=rake,
            strike=strike,
            dip=dip,
            scaling=scaling,
            precision=precision,
            seed=seed,
            context=context,
        )
    return result

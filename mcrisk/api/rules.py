"""The check and the calibration of a design rule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, TableSource, load_scenario, open_run_context
from mcrisk.api.site_tables import add_remarks, read_region
from mcrisk.rules.check import DISPERSIONS
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.rules.calibration import Calibration
    from mcrisk.rules.check import RuleCheck


def check_rule(
    scenario: ScenarioSource,
    *,
    dispersions: Sequence[float] = DISPERSIONS,
    sites: TableSource | Mapping[str, object] | None = None,
    objective: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> RuleCheck:
    """The scenario's `[rule]`; without one, its building's design rule, or else NPR 9998:2020.

    `sites` has the columns `lon` and `lat`, and may have `vs30`, `weight` and `name`. The classes are the scenario's
    typologies. The `objective` sets the risk-targeted motion of a site that has several.
    """
    from mcrisk.rules import check as calculation

    scenario = load_scenario(scenario)
    sites, remarks = read_region(sites)
    with open_run_context("check_rule", scenario, progress, jobs, scheduler) as context:
        result = calculation.check_rule(
            scenario,
            dispersions=dispersions,
            sites=sites,
            objective=objective,
            precision=precision,
            seed=seed,
            context=context,
        )
    return add_remarks(result, remarks)


def calibrate(
    scenario: ScenarioSource,
    *,
    solve: str = "median",
    measure: str = "individual-risk",
    target: float | None = None,
    sites: TableSource | Mapping[str, object] | None = None,
    objective: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> Calibration:
    """Solve by integration for one of UNKNOWNS, so that one of MEASURES equals `target`; confirm by simulation.

    The default target is the scenario's limit on the individual risk, times its years for a measure over the period.
    Annual measures are then of the worst year. The rule, the `sites` and the classes are those
    of `check_rule`. Over them the `objective` is "least-squares" on β (the default), the "mean", or the "worst" case.
    """
    from mcrisk.rules import calibration as calculation

    scenario = load_scenario(scenario)
    sites, remarks = read_region(sites)
    with open_run_context("calibrate", scenario, progress, jobs, scheduler) as context:
        result = calculation.calibrate(
            scenario,
            solve=solve,
            measure=measure,
            target=target,
            sites=sites,
            objective=objective,
            precision=precision,
            seed=seed,
            context=context,
        )
    return add_remarks(result, remarks)

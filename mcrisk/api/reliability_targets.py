"""Target reliabilities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, load_scenario, open_run_context

if TYPE_CHECKING:
    from mcrisk.rules.targets import Targets


def targets(
    scenario: ScenarioSource | None = None,
    *,
    individual_risk: float | None = None,
    reference_periods: Sequence[float] | None = None,
    p_death: float | None = None,
    area: float | None = None,
    dense: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    progress: ProgressOption = None,
) -> Targets:
    """Targets by consequence class, or for your own `p_death`; with a scenario that has costs, its optimum too.

    `area` is the collapsed area in m², whose limit on the group risk the optimum meets too.
    `alpha` and `beta` replace those of NPR 9998 in the design return periods,
    which are then given for each of the `reference_periods` (default 1, 15 and 50 years).
    """
    from mcrisk.rules import targets as calculation

    scenario = None if scenario is None else load_scenario(scenario)
    with open_run_context("targets", scenario, progress) as context:
        return calculation.targets(
            scenario,
            individual_risk=individual_risk,
            reference_periods=reference_periods,
            p_death=p_death,
            area=area,
            dense=dense,
            alpha=alpha,
            beta=beta,
            context=context,
        )

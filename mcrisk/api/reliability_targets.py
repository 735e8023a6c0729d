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
    """Derive target reliabilities from the limits on individual risk and on group risk, and from cost.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario, optional
        A scenario with `costs`, for the economic optimum.
    individual_risk : float, optional
        The limit on the individual risk per year. The default is the scenario's `target`, or else 1e-5.
    reference_periods : sequence of float, optional
        The reference periods in years. The default is 1, 15 and 50.
    p_death : float, optional
        Your own probability of death given collapse, in place of those of the consequence classes.
    area : float, optional
        The collapsed area in m², for the limit on the group risk. The optimum then meets that limit too.
    dense : bool, default False
        Whether the building is densely occupied.
    alpha : float, optional
        The sensitivity factor of the load in the design return periods, in place of that of NPR 9998.
    beta : float, optional
        The reliability index in the design return periods, in place of that of NPR 9998.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Targets
        The permitted collapse probability and the reliability index β of each consequence class, the design return
        periods, and the economic optimum if there is a scenario.

    Notes
    -----
    With `alpha`, `beta` or `reference_periods`, the design return periods are given for each reference period.
    Otherwise they are given for new and for existing buildings, as in NPR 9998.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.targets(p_death=0.1, reference_periods=[50])
    >>> print(f"{result.individual[0].probability:.0e} {result.individual[0].beta:.2f}")
    5e-03 2.58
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

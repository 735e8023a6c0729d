"""The check and the calibration of a design rule."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, TableSource, open_run_context
from mcrisk.api.site_tables import add_remarks, read_region
from mcrisk.formats.frames import with_names
from mcrisk.formats.scenarios.reader import read_document
from mcrisk.rules.check import DISPERSIONS
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.rules.calibration import Calibration
    from mcrisk.rules.check import RuleCheck
    from mcrisk.scenario.scenario import Scenario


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
    """Compare the risk that a design rule promises with the risk of a building that just meets it.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    dispersions : sequence of float, default 0.3 to 0.9 in steps of 0.1
        The dispersions of the capacity for which the delivered risk is also given.
    sites : str, path, DataFrame or mapping, optional
        The sites of a region, in the columns `lon` and `lat` (degrees), and optionally `vs30` (m/s), `weight` and
        `name`. The classes of building at each site are the scenario's typologies.
    objective : {"least-squares", "mean", "worst"}, optional
        How the risk-targeted ground motion is set at a site with several classes. See `calibrate`.
    precision : float, optional
        The relative standard error of the individual risk in the confirming simulation. The default is 0.005.
    seed : int, default 9998
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    RuleCheck
        The rule's risk `budget`, the `delivered` assessment, their ratios, and the unity checks of the scenario's own
        building. Over a region, these are of the governing case, and `cases` has a row for each site and class.

    Notes
    -----
    The rule is the scenario's `rule`. Without one, it is the design rule of the building, or else NPR 9998:2020.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.check_rule("knmi2013", dispersions=[0.6], precision=0.02)
    >>> print(f"{result.value:.0f} years: {result.delivered.individual_risk.analytic:.1e}")
    2475 years: 1.7e-05
    """
    from mcrisk.rules import check as calculation

    scenario = _load_for_any_site(scenario)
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
    per_class: bool = False,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> Calibration:
    """Find the capacity, return period, resistance factor or fractile at which a risk metric meets its target.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    solve : {"median", "return-period", "resistance-factor", "local-return-period", "fractile"}, default "median"
        What to solve for: the median capacity in g, the design return period in years, the resistance factor, the
        design return period of the falling objects in years, or the fractile of the capacity that the rule checks.
    measure : str, default "individual-risk"
        The risk metric: "individual-risk", "individual-risk-lower", "individual-risk-upper", "collapse-probability" or
        "collapse-rate", which are annual; or "period-individual-risk" or "period-collapse-probability", which are over
        the scenario's period.
    target : float, optional
        The value that the metric must have. A metric of collapse needs it. For the individual risk, the default is the
        scenario's `target`, times the number of years for a metric over the period.
    sites : str, path, DataFrame or mapping, optional
        The sites of a region, in the columns `lon` and `lat` (degrees), and optionally `vs30` (m/s), `weight` and
        `name`. The classes of building at each site are the scenario's typologies.
    objective : {"least-squares", "mean", "worst"}, optional
        What must meet the target over many sites and classes: the reliability indices by least squares (the default),
        the weighted mean of the metric, or the worst case.
    per_class : bool, default False
        Whether each class of building gets a value of its own, in the result's `values`. The result's `value` and its
        confirmation are then those of the most demanding class.
    precision : float, optional
        The relative standard error of the individual risk in the confirming simulation. The default is 0.005.
    seed : int, default 9998
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Calibration
        The solved `value`, the design ground motion in g, and the simulation that confirms them.

    Raises
    ------
    InputError
        If the target cannot be reached. The message names what stands in the way.

    Notes
    -----
    The value is found by numerical integration, and confirmed by simulation. The rule is chosen as in `check_rule`.
    With a period, an annual metric is that of the worst year.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.calibrate("groningen", solve="return-period", precision=0.02)
    >>> print(f"{round(result.value, -2):.0f} years")
    3900 years
    """
    from mcrisk.rules import calibration as calculation

    scenario = _load_for_any_site(scenario)
    sites, remarks = read_region(sites)
    with open_run_context("calibrate", scenario, progress, jobs, scheduler) as context:
        result = calculation.calibrate(
            scenario,
            solve=solve,
            measure=measure,
            target=target,
            sites=sites,
            objective=objective,
            per_class=per_class,
            precision=precision,
            seed=seed,
            context=context,
        )
    return add_remarks(result, remarks)


def _load_for_any_site(source: ScenarioSource) -> Scenario:
    """Return the scenario. Its hazard file may have a curve for each of many sites, without one being chosen."""
    if isinstance(source, str | os.PathLike | Mapping):
        return read_document(with_names(source)).scenario({}, any_site=True)
    return source

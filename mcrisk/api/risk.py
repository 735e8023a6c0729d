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
    """Assess one building by simulation, numerical integration and FORM, and give a verdict on its individual risk.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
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
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.
    on_collapses : callable, optional
        A function that is called for each block of direct simulation, with a DataFrame of the years that had a
        collapse.
    branches : bool, default False
        Whether to integrate the risk on each branch of the logic tree too.

    Returns
    -------
    Assessment
        The annual risk metrics, each simulated with its 95% confidence interval and integrated; the FORM design point;
        and the verdict against the scenario's `target`.

    Notes
    -----
    Read `notices` before you rely on the verdict. With a logic tree, the risk metrics are its mean. With a period, they
    are those of the worst year.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.run("groningen")
    >>> result.verdict
    'does not meet'
    >>> print(f"{result.individual_risk:.1e}")
    1.5e-05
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
    """Estimate the annual risk metrics of one building by Monte Carlo simulation.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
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
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.
    on_collapses : callable, optional
        A function that is called for each block of direct simulation, with a DataFrame of the years that had a
        collapse.

    Returns
    -------
    Simulation
        The collapse probability, collapse rate, volume loss and individual risk, each with its standard error and its
        95% confidence interval.

    Notes
    -----
    The estimators are in sections 2 and 3 of the method. `run` also checks them against numerical integration.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.simulate("groningen", precision=0.01)
    >>> low, high = result.individual_risk.ci95
    >>> low < 1.54e-5 < high
    True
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
    """Compute the annual risk metrics of one building by numerical integration.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Integral
        The collapse probability, collapse rate, volume loss and individual risk.

    Notes
    -----
    The hazard integral and the risk integral are in section 5 of the method.

    Examples
    --------
    >>> import mcrisk
    >>> print(f"{mcrisk.integrate('groningen').individual_risk:.1e}")
    1.5e-05
    """
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("integrate", scenario, progress) as context:
        return calculation.integrate(scenario, context=context)


def form(scenario: ScenarioSource, *, progress: ProgressOption = None) -> FormResult:
    """Find the design point of global collapse by the first-order reliability method (FORM).

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    FormResult
        The reliability index `beta`, the sensitivity factors `alpha_r` and `alpha_s`, and the design point. They are
        None if there is no design point.

    Notes
    -----
    The variables are the largest ground motion of the year, and the capacity or its basic variables: see section 6 of
    the method. The signs follow EN 1990, so `alpha_r` is positive and `alpha_s` is negative.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.form("groningen")
    >>> print(f"{result.beta:.1f} {result.alpha_r:.1f} {result.alpha_s:.1f}")
    3.7 0.5 -0.9
    """
    from mcrisk.assessment import risk as calculation

    scenario = load_scenario(scenario)
    with open_run_context("form", scenario, progress) as context:
        return calculation.form(scenario, context=context)

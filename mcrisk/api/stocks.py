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
    """Compute the risk of each building in a stock, and the group risk of all of them.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        A scenario with a `stock`, in any form that `load` takes.
    method : {"importance", "direct"}, optional
        Importance sampling, or direct simulation of whole years. The default is importance sampling, unless `years` is
        given.
    precision : float, optional
        The relative standard error of the expected deaths at which sampling stops. The default is 0.02, unless `years`
        is given.
    years : float, optional
        The number of years of direct simulation. That method needs it.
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
    StockRisk
        The annual expected deaths, collapses and volume loss, and the F-N curve with its verdict. `to_frame()` has the
        risk of each row of the stock.

    Notes
    -----
    The risk of each building is integrated. The totals and the F-N curve are simulated with spatially correlated ground
    motion, and the totals are checked against the integrated sums: see section 4 of the method.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.stock("town", precision=0.2)
    >>> print(f"{result.buildings:.0f} buildings: {result.expected_deaths.analytic:.1e} deaths per year")
    314 buildings: 8.0e-03 deaths per year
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
    """Compute the consequences of one given earthquake, for a building or for a stock.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    magnitude : float
        The magnitude of the earthquake.
    at : sequence of float
        The longitude and the latitude of the epicentre, in degrees.
    depth : float, optional
        The depth of the hypocentre in km. The default is that of the nearest source.
    rake : float, optional
        The rake in degrees. The default is that of the nearest source.
    strike : float, optional
        The strike in degrees. The default is that of the nearest source.
    dip : float, optional
        The dip in degrees. The default is that of the nearest source.
    scaling : str, optional
        The magnitude scaling relation that gives the rupture its size, such as "WC1994". The default is that of the
        nearest source.
    precision : float, optional
        The relative standard error of the deaths at which sampling stops. The default is 0.005 for a building, and 0.01
        for a stock.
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
    BuildingEvent or StockEvent
        For a building, the probabilities of collapse and of death. For a scenario with a `stock`, the expected deaths
        and collapses, and their distributions.

    Raises
    ------
    InputError
        If the hazard is given as a curve, which has no GMPE.

    Notes
    -----
    A notice says what was taken from the nearest source. If that source has several depths or planes, or the logic tree
    varies it, the results are the weighted mean. A building that is given by a design keeps the capacity that the
    scenario's own hazard gives it.

    Examples
    --------
    >>> import mcrisk
    >>> result = mcrisk.event("groningen", 5.0, (6.72, 53.35), precision=0.05)
    >>> assert isinstance(result, mcrisk.BuildingEvent)
    >>> print(f"{result.collapse_probability.analytic:.0e}")
    1e-02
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

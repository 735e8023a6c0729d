"""The public function for uncertainty studies."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.api.arguments import (
    ProgressOption,
    ScenarioSource,
    load_scenario,
    open_run_context,
)
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.studies.results import StockStudy, Study


def study(
    scenario: ScenarioSource,
    *,
    inner: str = "integration",
    samples: int = 2048,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    mean_tree: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> Study | StockStudy:
    """Propagate the uncertain inputs and the logic tree of a scenario to the risk, and rank them by Sobol' indices.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        A scenario with `uncertain` inputs or a logic tree, in any form that `load` takes.
    inner : {"integration", "simulation"}, default "integration"
        How the risk is computed for each set of inputs. Simulation uses the same random numbers for every set.
        It needs `mean_tree` if there is a logic tree, and is not available for a stock.
    samples : int, default 2048
        The base size of the sampling that is used if the polynomial chaos expansion fits poorly. It is a power of two,
        at least 128. A stock takes a sixteenth of it, and at least 64.
    precision : float, optional
        The relative standard error of the individual risk in each inner simulation. The default is 0.005.
    seed : int, default 9998
        The seed of the random numbers. One seed gives the same result on any number of workers.
    mean_tree : bool, default False
        Whether to use the mean hazard, as `run` does, and to average the building's sets. By default, each set of the
        logic tree is an input with Sobol' indices of its own, named "logic_tree.NAME".
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Study or StockStudy
        The mean, standard deviation, quantiles and Sobol' indices of the individual risk, of the collapse probability
        and of the FORM sensitivity factors, each with its standard error. A scenario with a stock gives a `StockStudy`
        of the expected deaths and the number of buildings above the target, if it has no `building` or if an input
        varies its `typologies`.

    Notes
    -----
    The building is designed once, for the hazard as written. It is not redesigned for each sample.

    Examples
    --------
    >>> import mcrisk
    >>> dispersion = {"distribution": "uniform", "lower": 0.4, "upper": 0.8}
    >>> scenario = mcrisk.load("knmi2013", {"uncertain": {"building.dispersion": dispersion}})
    >>> result = mcrisk.study(scenario)
    >>> assert isinstance(result, mcrisk.Study)
    >>> print(f"{result.individual_risk.mean:.1e}")
    1.7e-05
    """
    from mcrisk.studies import study as calculation

    scenario = load_scenario(scenario)
    with open_run_context("study", scenario, progress, jobs, scheduler) as context:
        return calculation.study(
            scenario, inner=inner, samples=samples, precision=precision, seed=seed, mean_tree=mean_tree, context=context
        )

"""Hazard curves and hazard maps."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, TableSource, is_table, load_scenario, open_run_context
from mcrisk.api.site_tables import add_remarks, read_site_table
from mcrisk.core.errors import InputError
from mcrisk.formats.text import Remarks
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from mcrisk.assessment.hazard_curve import HazardCurve
    from mcrisk.assessment.hazard_map import HazardMap


def hazard_curve(
    scenario: ScenarioSource,
    *,
    levels: Sequence[float] | None = None,
    return_periods: Sequence[float] | None = None,
    periods: Sequence[float] | None = None,
    disaggregate_at: float | None = None,
    conditional: bool = False,
    precision: float = 0.01,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> HazardCurve:
    """Compute the hazard curve of a site, with its uniform hazard spectrum and its disaggregation.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    levels : sequence of float, optional
        The intensity measure levels in g. The default is those of a given curve or of an OpenQuake job, or else round
        levels with rates from about 0.1 to 1e-6 per year.
    return_periods : sequence of float, optional
        The return periods in years. The default is those of an OpenQuake job's `poes`, or else 475 and 2,475.
    periods : sequence of float, optional
        The periods of the spectrum in s, with 0 for PGA. The default is those of an OpenQuake job, or else eight
        periods from 0 to 2 s.
    disaggregate_at : float, optional
        The level in g to disaggregate. The default is the level of the last return period.
    conditional : bool, default False
        Whether to add the conditional spectrum for each return period.
    precision : float, default 0.01
        The relative standard error of the simulated rates at which sampling stops.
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
    HazardCurve
        The annual rates of exceedance, simulated and integrated; the level in g at each return period; the spectra; and
        the disaggregation of one level and of the building's collapse rate.

    Raises
    ------
    InputError
        If a spectrum or a disaggregation is asked of a hazard that is given as a curve.

    Examples
    --------
    >>> import mcrisk
    >>> curve = mcrisk.hazard_curve("groningen", levels=[0.1, 0.5], return_periods=[475], precision=0.05)
    >>> print(f"{curve.imt} at 475 years: {curve.return_levels[0]:.2f} g")
    SA(0.5) at 475 years: 0.48 g
    """
    from mcrisk.assessment import hazard_curve as calculation

    scenario = load_scenario(scenario)
    with open_run_context("hazard_curve", scenario, progress, jobs, scheduler) as context:
        return calculation.hazard_curve(
            scenario,
            levels=levels,
            return_periods=return_periods,
            periods=periods,
            disaggregate_at=disaggregate_at,
            conditional=conditional,
            precision=precision,
            seed=seed,
            context=context,
        )


def hazard_map(
    scenario: ScenarioSource,
    lon: ArrayLike | TableSource,
    lat: ArrayLike | None = None,
    *,
    vs30: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressOption = None,
) -> HazardMap:
    """Compute the ground motion with given return periods at many sites, by numerical integration.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    lon : array_like, str, path or DataFrame
        The longitudes in degrees. Or a table of sites with the columns `lon` and `lat`, and optionally `vs30` and
        `name`.
    lat : array_like, optional
        The latitudes in degrees, which are broadcast with `lon`. Leave them out with a table.
    vs30 : array_like, optional
        Vs30 in m/s, in place of the table's column. Where it is not given, or NaN, it is that of the scenario's site.
    names : sequence of str, optional
        The names of the sites, in place of the table's column.
    return_periods : sequence of float, optional
        The return periods in years. The default is those of an OpenQuake job's `poes`, or else 475 and 2,475.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    HazardMap
        `return_levels` in g, with a row for each site and a column for each return period. It holds NaN where there is
        no such level.

    Raises
    ------
    InputError
        If the hazard is given as a curve, which holds for one site alone.

    Examples
    --------
    >>> import mcrisk
    >>> import pandas as pd
    >>> mcrisk.hazard_map("groningen", [6.7, 6.9], [53.3, 53.2]).return_levels.shape
    (2, 2)
    >>> sites = pd.DataFrame({"name": ["Loppersum"], "lon": [6.75], "lat": [53.33], "vs30": [200]})
    >>> mcrisk.hazard_map("groningen", sites, return_periods=[475]).names
    ['Loppersum']
    """
    from mcrisk.assessment import hazard_map as calculation

    scenario = load_scenario(scenario)
    remarks = Remarks()
    if lat is None:
        if not is_table(lon):
            raise TypeError("hazard_map() missing 1 required positional argument: 'lat'")
        columns, remarks = read_site_table(lon, weighted=False)
        lon = columns["lon"]
        lat = columns["lat"]
        vs30 = columns["vs30"] if vs30 is None else vs30
        names = columns["name"] if names is None else names
    elif isinstance(lon, os.PathLike):
        raise InputError("does not go with a file of sites; leave it out", "lat")
    with open_run_context("hazard_map", scenario, progress, jobs, scheduler) as context:
        result = calculation.hazard_map(
            scenario, lon, lat, vs30=vs30, names=names, return_periods=return_periods, context=context
        )
    return add_remarks(result, remarks)

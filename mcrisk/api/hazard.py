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
    """The curve by integration and by simulation, with the spectrum at `periods` in seconds (0 for PGA).

    Disaggregation is of the level `disaggregate_at` in g (default: that of the last return period), and of the
    building's collapse rate. `conditional` adds the spectra given the motion of each return period.
    The default `return_periods` are those of an OpenQuake job's `poes`, or else 475 and 2,475 years.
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
    """By integration. Where `vs30` is not given, or NaN, it is that of the scenario's site.

    The default `return_periods` are those of an OpenQuake job's `poes`, or else 475 and 2,475 years.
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

"""Record selection, and nonlinear dynamic analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import FilePath, ProgressOption, ScenarioSource, TableSource, load_scenario, open_run_context
from mcrisk.dynamics.selection import COUNT, MAX_SCALE, STRIPES
from mcrisk.formats.frames import with_names
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.dynamics.analysis import Analysis
    from mcrisk.dynamics.selection import Selection


def records(
    scenario: ScenarioSource,
    library: TableSource,
    *,
    return_periods: Sequence[float] = STRIPES,
    periods: Sequence[float] | None = None,
    count: int = COUNT,
    max_scale: float = MAX_SCALE,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: ProgressOption = None,
) -> Selection:
    """Select and scale ground-motion records for a multiple-stripe analysis (MSA).

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        The scenario, in any form that `load` takes.
    library : str, path or DataFrame
        A folder of accelerograms, or a table of response spectra.
    return_periods : sequence of float, default ten from 10 to 100,000
        The return period of each stripe, in years.
    periods : sequence of float, optional
        The periods in s at which the spectra are matched. The default is ten periods, from 0.2 to 3 times that of the
        scenario's intensity measure.
    count : int, default 20
        The number of records in each stripe.
    max_scale : float, default 10
        The largest scale factor on a record.
    unit : {"g", "m/s2", "cm/s2"}, optional
        The unit of the accelerograms that state none.
    seed : int, default 9998
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Selection
        The records of each stripe with their scale factors, and how well they match the hazard.

    Notes
    -----
    The records of a stripe are scaled to its intensity measure level, and chosen to match its conditional spectrum.

    Examples
    --------
    >>> import mcrisk
    >>> scenario, *_ = mcrisk.init("pushover")
    >>> result = mcrisk.records(scenario, "made-up-records", return_periods=[475], count=5)
    >>> len(result.stripes[0].records)
    5
    """
    from mcrisk.dynamics import selection as calculation

    scenario = load_scenario(scenario)
    with open_run_context("records", scenario, progress, jobs) as context:
        return calculation.records(
            scenario,
            with_names(library),
            return_periods=return_periods,
            periods=periods,
            count=count,
            max_scale=max_scale,
            unit=unit,
            seed=seed,
            context=context,
        )


def analyse(
    scenario: ScenarioSource,
    library: FilePath,
    *,
    ida: bool = False,
    modelling_dispersion: float = 0.0,
    return_periods: Sequence[float] | None = None,
    periods: Sequence[float] | None = None,
    count: int | None = None,
    max_scale: float | None = None,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: ProgressOption = None,
) -> Analysis:
    """Derive the collapse fragility and the risk of an oscillator, by nonlinear dynamic analysis.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        A scenario whose building is a single-degree-of-freedom (SDOF) `oscillator`, in any form that `load` takes.
    library : str or path
        A folder of accelerograms.
    ida : bool, default False
        Whether to run an incremental dynamic analysis (IDA), which scales every record up to collapse. Otherwise it is
        a multiple-stripe analysis (MSA), with records that are selected as in `records`.
    modelling_dispersion : float, default 0
        The dispersion from modelling uncertainty. It is combined with the record-to-record dispersion as the root of
        the sum of squares.
    return_periods : sequence of float, optional
        The return period of each stripe, in years. The default is ten, from 10 to 100,000.
    periods : sequence of float, optional
        The periods in s at which the spectra are matched. The default is as in `records`.
    count : int, optional
        The number of records in each stripe. The default is 20.
    max_scale : float, optional
        The largest scale factor on a record. The default is 10.
    unit : {"g", "m/s2", "cm/s2"}, optional
        The unit of the accelerograms that state none.
    seed : int, default 9998
        The seed of the random numbers. One seed gives the same result on any number of workers.
    jobs : int, optional
        The number of local workers. The default is one for each core.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Analysis
        The median in g and the dispersion of the fragility, with their confidence intervals; the collapse rate; the
        individual risk; and a verdict.

    Raises
    ------
    InputError
        If `return_periods`, `periods`, `count` or `max_scale` is given with `ida`.

    Notes
    -----
    The verdict is "inconclusive" unless the records are real and hazard-consistent.

    Examples
    --------
    >>> import mcrisk
    >>> scenario, *_ = mcrisk.init("pushover")
    >>> result = mcrisk.analyse(scenario, "made-up-records", ida=True)
    >>> result.verdict
    'inconclusive'
    """
    from mcrisk.dynamics import analysis as calculation

    scenario = load_scenario(scenario)
    with open_run_context("analyse", scenario, progress, jobs) as context:
        return calculation.analyse(
            scenario,
            with_names(library),
            ida=ida,
            modelling_dispersion=modelling_dispersion,
            return_periods=return_periods,
            periods=periods,
            count=count,
            max_scale=max_scale,
            unit=unit,
            seed=seed,
            context=context,
        )

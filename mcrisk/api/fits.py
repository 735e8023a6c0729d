"""Models that are fitted to an earthquake catalogue, or to the results of structural analyses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, ScenarioSource, TableSource, load_scenario, open_run_context
from mcrisk.formats.frames import with_names
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.fits.catalogue import CatalogueFit
    from mcrisk.fits.forecast import ForecastFit
    from mcrisk.fits.stripes import StripeFit


def fit_catalogue(
    file: TableSource,
    scenario: ScenarioSource,
    *,
    completeness: float,
    start: str | int | date | None = None,
    end: str | int | date | None = None,
    bin_width: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: ProgressOption = None,
) -> CatalogueFit:
    """Fit the annual rate and the Gutenberg-Richter b-value of each source zone to an earthquake catalogue.

    Parameters
    ----------
    file : str, path or DataFrame
        The catalogue: KNMI's or ComCat's CSV or JSON, FDSN text, QuakeML, or a similar table.
    scenario : str, path, mapping or Scenario
        The scenario whose polygon zones are fitted. Each zone keeps its `m_max`.
    completeness : float
        The magnitude of completeness. Smaller earthquakes are left out.
    start : str, int or date, optional
        The first day or year that is used. The default is the first day of the catalogue.
    end : str, int or date, optional
        The last day or year that is used. The default is the last day of the catalogue.
    bin_width : float, optional
        The step to which the magnitudes are rounded. The default is read from the magnitudes.
    sheet : str, optional
        The sheet to read, if the table is a workbook with several sheets.
    decimal : {".", ","}, optional
        The decimal mark of the table, if its numbers do not show which it is.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    CatalogueFit
        The rate and the b-value of each zone, with their standard errors. `toml` holds the zones for a scenario file.

    Examples
    --------
    >>> import mcrisk
    >>> scenario, catalogue = mcrisk.init("catalogue")
    >>> result = mcrisk.fit_catalogue(catalogue, scenario, completeness=1.5)
    >>> print(f"{result.zones[0].b:.2f}")
    0.89
    """
    from mcrisk.fits import catalogue as calculation

    scenario = load_scenario(scenario)
    with open_run_context("fit_catalogue", scenario, progress) as context:
        return calculation.fit_catalogue(
            with_names(file),
            scenario,
            completeness=completeness,
            start=start,
            end=end,
            bin_width=bin_width,
            sheet=sheet,
            decimal=decimal,
            context=context,
        )


def fit_forecast(
    files: TableSource | Sequence[TableSource],
    outline: TableSource,
    *,
    completeness: float = 1.5,
    start: int | None = None,
    trend_from: int | None = None,
    split: int | None = None,
    end: int | None = None,
    years: int = 10,
    m_max: float | None = None,
    depth: float = 3.0,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: ProgressOption = None,
) -> ForecastFit:
    """Fit a gridded forecast of seismicity, with an exponential trend in time, to an earthquake catalogue.

    Parameters
    ----------
    files : str, path or DataFrame, or a sequence of them
        The catalogue, as for `fit_catalogue`. Successive catalogues are joined.
    outline : str, path or DataFrame
        The outline of the field: a table of vertices, GeoJSON or a shapefile. Earthquakes outside it are left out.
    completeness : float, default 1.5
        The magnitude of completeness. Smaller earthquakes are left out.
    start : int, optional
        The first year of the fit of the b-value. The default is the first whole year of the catalogue.
    trend_from : int, optional
        The first year of the fit of the trend. The default is `start`.
    split : int, optional
        The last year to which the back-test is fitted. The default is two thirds of the way from `trend_from` to `end`.
    end : int, optional
        The last year that is used. The default is the last whole year of the catalogue.
    years : int, default 10
        The number of years to forecast, after `end`.
    m_max : float, optional
        The maximum magnitude. The default is the mean over the Groningen logic tree of 2022.
    depth : float, default 3
        The depth of the earthquakes in km.
    sheet : str, optional
        The sheet to read, if the table is a workbook with several sheets.
    decimal : {".", ","}, optional
        The decimal mark of the table, if its numbers do not show which it is.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    ForecastFit
        The rate, its decline and the b-value, with their standard errors; the expected number of earthquakes; and the
        back-test.

    Examples
    --------
    >>> import mcrisk
    >>> _ = mcrisk.init("forecast")
    >>> result = mcrisk.fit_forecast("declining.csv", "outline.csv")
    >>> print(f"{result.decline:.2f} per year")
    0.10 per year
    """
    from mcrisk.fits import forecast as calculation

    with open_run_context("fit_forecast", None, progress) as context:
        return calculation.fit_forecast(
            with_names(files),
            with_names(outline),
            completeness=completeness,
            start=start,
            trend_from=trend_from,
            split=split,
            end=end,
            years=years,
            m_max=m_max,
            depth=depth,
            sheet=sheet,
            decimal=decimal,
            context=context,
        )


def fit_stripes(
    files: TableSource | Sequence[TableSource],
    scenario: ScenarioSource | None = None,
    *,
    thresholds: Mapping[str, float] | None = None,
    records: int | None = None,
    response: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = DEFAULT_SEED,
    progress: ProgressOption = None,
) -> StripeFit:
    """Fit fragility curves to the results of a multiple-stripe, incremental dynamic or cloud analysis.

    Parameters
    ----------
    files : str, path or DataFrame, or a sequence of them
        The number of collapses in each stripe, or the response or the capacity under each record.
    scenario : str, path, mapping or Scenario, optional
        A scenario whose hazard gives the failure rates.
    thresholds : mapping of str to float, optional
        The response at which each named limit state is reached, in the unit of the responses.
    records : int, optional
        The number of records in each stripe, if the file does not say.
    response : str, optional
        The response to use, if the file has several.
    unit : {"g", "m/s2", "cm/s2"}, optional
        The unit of the intensity measure levels, if the file does not say.
    sheet : str, optional
        The sheet to read, if the table is a workbook with several sheets.
    decimal : {".", ","}, optional
        The decimal mark of the table, if its numbers do not show which it is.
    seed : int, default 9998
        The seed of the random numbers behind the confidence intervals.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    StripeFit
        The fragility curves, with their confidence intervals, and their annual failure rates if there is a scenario.

    Notes
    -----
    Collapse gets a lognormal fragility curve by maximum likelihood. In a cloud analysis, each record has its own
    intensity measure level, and the responses are fitted by regression.

    Examples
    --------
    >>> import mcrisk
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"PGA (g)": [0.2, 0.4, 0.8], "records": 20, "collapses": [1, 9, 18]})
    >>> curve = mcrisk.fit_stripes(counts).curves[0]
    >>> print(f"{curve.median:.2f} g, dispersion {curve.dispersion:.2f}")
    0.43 g, dispersion 0.48
    """
    from mcrisk.fits import stripes as calculation

    scenario = None if scenario is None else load_scenario(scenario)
    with open_run_context("fit_stripes", scenario, progress) as context:
        return calculation.fit_stripes(
            with_names(files),
            scenario,
            thresholds=thresholds,
            records=records,
            response=response,
            unit=unit,
            sheet=sheet,
            decimal=decimal,
            seed=seed,
            context=context,
        )

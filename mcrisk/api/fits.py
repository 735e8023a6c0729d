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
    """The rate and b-value of each polygon zone, which keeps its m_max.

    `start` and `end` are days or years, both included; by default the catalogue's first and last day. `bin_width`
    is the step that the magnitudes are rounded to; by default it is read from them.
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
    """For so many `years` after `end`, from the events inside the outline. Successive catalogues are joined.

    b is fitted from the year `start`, and the trend from `trend_from`; both default to the first whole year.
    The back-test is fitted to the end of `split`. Without `m_max`, Groningen's tree of 2022 is averaged.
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
    """Collapse counts get a lognormal fit; responses also get a curve for each named limit state in `thresholds`.

    The responses of a cloud analysis, in which each record has its own level, are fitted by regression.
    With a scenario, the failure rates on its hazard are found too.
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

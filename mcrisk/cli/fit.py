"""The commands fit catalogue, fit forecast and fit stripes."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running
from mcrisk.core.errors import InputError


def catalogue(
    context: Context,
    file: Annotated[Path, Argument(help="KNMI's or ComCat's CSV or JSON, FDSN text, QuakeML, or a like table.")],
    scenario: Annotated[str, Option(help="The scenario whose zones are fitted.")],
    completeness: Annotated[float, Option(help="The magnitude from which the catalogue is complete.")],
    start: Annotated[str | None, Option(metavar="YEAR|DAY", help="Default: the catalogue's first day.")] = None,
    end: Annotated[str | None, Option(metavar="YEAR|DAY", help="Included. Default: the catalogue's last day.")] = None,
    bin_width: Annotated[float | None, Option(help="The rounding of the magnitudes. Default: read from them.")] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Each zone's rate and b-value, from a catalogue.

    \b
    Example, on a made-up catalogue: mcrisk init catalogue
    Then: mcrisk fit catalogue catalogue.csv --scenario catalogue.toml --completeness 1.5
    """
    with running(context) as job:
        result = mcrisk.fit_catalogue(
            file,
            job.load(scenario),
            completeness=completeness,
            start=start,
            end=end,
            bin_width=bin_width,
            sheet=sheet,
            decimal=decimal,
            progress=job.progress,
        )
        job.report(result)


def forecast(
    context: Context,
    files: Annotated[list[Path], Argument(metavar="CATALOGUE...", help="As for fit catalogue. Several are joined.")],
    outline: Annotated[Path, Option(metavar="FILE", help="The field: a table of vertices, GeoJSON or a shapefile.")],
    completeness: Annotated[float | None, Option(help="The magnitude from which it is complete. Default: 1.5.")] = None,
    start: Annotated[int | None, Option(metavar="YEAR", help="Default: its first whole year.")] = None,
    trend_from: Annotated[int | None, Option(metavar="YEAR", help="Where the trend starts. Default: --start.")] = None,
    split: Annotated[
        int | None, Option(metavar="YEAR", help="The last that the back-test is fitted to. Default: two thirds in.")
    ] = None,
    end: Annotated[int | None, Option(metavar="YEAR", help="Included. Default: its last whole year.")] = None,
    years: Annotated[int | None, Option(help="Years to forecast. Default: 10.")] = None,
    m_max: Annotated[float | None, Option(help="The largest magnitude. Default: Groningen's tree of 2022.")] = None,
    depth: Annotated[float | None, Option(metavar="KM", help="Default: 3.")] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """A gridded forecast from a catalogue, with its back-test. --out writes its file.

    \b
    Example, on a made-up catalogue: mcrisk init forecast
    Then: mcrisk fit forecast declining.csv --outline outline.csv --out fitted
    """
    with running(context) as job:
        job.open_folder()
        result = mcrisk.fit_forecast(
            files,
            outline,
            completeness=o.or_default(completeness, mcrisk.fit_forecast, "completeness"),
            start=start,
            trend_from=trend_from,
            split=split,
            end=end,
            years=o.or_default(years, mcrisk.fit_forecast, "years"),
            m_max=m_max,
            depth=o.or_default(depth, mcrisk.fit_forecast, "depth"),
            sheet=sheet,
            decimal=decimal,
            progress=job.progress,
        )
        job.report(result)


def stripes(
    context: Context,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Collapse counts, or each record's responses or capacity.")
    ],
    threshold: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A limit state of the response. May be repeated.")
    ] = None,
    scenario: Annotated[str | None, Option(help="A scenario whose hazard gives the failure rates.")] = None,
    records: Annotated[int | None, Option(help="Records in each stripe, if the file does not say.")] = None,
    response: Annotated[str | None, Option(help="The response to use, if the file has several.")] = None,
    unit: Annotated[
        str | None, Option(metavar="g|m/s2|cm/s2", help="The levels' unit, if the file does not say.")
    ] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    seed: o.Seed = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Fragility and failure rates, from multi-stripe, incremental or cloud analyses.

    \b
    Example, on made-up stripes: mcrisk init rintc
    Then: mcrisk fit stripes rintc-stripes.csv --threshold damage=0.005 --scenario rintc.toml
    """
    with running(context) as job:
        named = o.pairs(threshold, "threshold")
        try:
            thresholds = {name: float(text) for name, text in named.items()}
        except ValueError:
            raise InputError("must be a name and a number, such as damage=0.005", "threshold") from None
        result = mcrisk.fit_stripes(
            files,
            job.load_if_named(scenario),
            thresholds=thresholds,
            records=records,
            response=response,
            unit=unit,
            sheet=sheet,
            decimal=decimal,
            seed=o.or_default(seed, mcrisk.fit_stripes, "seed"),
            progress=job.progress,
        )
        job.report(result)

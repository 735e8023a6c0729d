"""The commands records and analyse."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running

Library = Annotated[
    Path, Option(metavar="DIR", help="A folder of accelerograms. For records, a table of spectra will do.")
]
ReturnPeriods = Annotated[str | None, Option(metavar="YEARS,...", help="Of the stripes. Default: ten, 10 to 100000.")]
Periods = Annotated[str | None, Option(metavar="S,...", help="To match. Default: ten, 0.2 to 3 times the hazard's.")]
Count = Annotated[int | None, Option(help="Records in a stripe. Default: 20.")]
MaxScale = Annotated[float | None, Option(help="The largest factor on a record. Default: 10.")]
Unit = Annotated[str | None, Option(metavar="g|m/s2|cm/s2", help="Of the records that state none.")]


def records(
    context: Context,
    scenario: o.Source,
    library: Library,
    return_periods: ReturnPeriods = None,
    periods: Periods = None,
    count: Count = None,
    max_scale: MaxScale = None,
    unit: Unit = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Scaled records for each stripe. --out writes them.

    \b
    Example, on made-up records: mcrisk init pushover
    Then: mcrisk records pushover.toml --library made-up-records
    """
    with running(context) as job:
        result = mcrisk.records(
            job.load(scenario),
            library,
            return_periods=o.or_default(o.numbers(return_periods, "return_periods"), mcrisk.records, "return_periods"),
            periods=o.numbers(periods, "periods"),
            count=o.or_default(count, mcrisk.records, "count"),
            max_scale=o.or_default(max_scale, mcrisk.records, "max_scale"),
            unit=unit,
            seed=o.or_default(seed, mcrisk.records, "seed"),
            jobs=jobs,
            progress=job.progress,
        )
        job.report(result)


def analyse(
    context: Context,
    scenario: o.Source,
    library: Library,
    ida: Annotated[bool, Option("--ida", help="Scale every record up to collapse, in place of stripes.")] = False,
    modelling_dispersion: Annotated[float, Option(help="Added to that between records, as a root of squares.")] = 0.0,
    return_periods: ReturnPeriods = None,
    periods: Periods = None,
    count: Count = None,
    max_scale: MaxScale = None,
    unit: Unit = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """An oscillator's fragility and risk, from records.

    \b
    Example, on made-up records: mcrisk init pushover
    Then: mcrisk analyse pushover.toml --library made-up-records --ida
    """
    with running(context) as job:
        years = o.numbers(return_periods, "return_periods")
        spectrum_periods = o.numbers(periods, "periods")
        result = mcrisk.analyse(
            job.load(scenario),
            library,
            ida=ida,
            modelling_dispersion=modelling_dispersion,
            return_periods=years,
            periods=spectrum_periods,
            count=count,
            max_scale=max_scale,
            unit=unit,
            seed=o.or_default(seed, mcrisk.analyse, "seed"),
            jobs=jobs,
            progress=job.progress,
        )
        job.report(result)

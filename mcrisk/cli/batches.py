"""The command batch."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running


def batch(
    context: Context,
    scenarios: Annotated[list[str], Argument(metavar="SCENARIO...", help="Scenario files, or names of bundled ones.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results.csv and the finished cases.")],
    cases: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table with a column for each key or label, and a row for each case."),
    ] = None,
    sites: Annotated[Path | None, Option(metavar="FILE", help="Run every case at each site in this table.")] = None,
    typologies: Annotated[
        bool, Option("--typologies", help="Run every case for each typology, although the scenario has a building.")
    ] = False,
    command: Annotated[str, Option(metavar="run|rule|calibrate", help="The command to run for each case.")] = "run",
    solve: Annotated[str | None, Option(help="What calibrate solves for. Default: median.")] = None,
    measure: Annotated[str | None, Option(help="The measure of calibrate. Default: individual-risk.")] = None,
    target: Annotated[float | None, Option(help="That measure's value. Default: the scenario's target.")] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    method: o.Method = None,
    precision: o.Precision = None,
    years: o.Years = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
) -> None:
    """Run many cases. The same command again resumes.

    Example: mcrisk batch sweep --out sweep-results
    """
    with running(context) as job:
        result = mcrisk.batch(
            scenarios,
            out,
            cases=cases,
            sites=sites,
            typologies=typologies,
            command=command,
            solve=solve,
            measure=measure,
            target=target,
            changes=job.changes(),
            method=method,
            precision=precision,
            years=years,
            sheet=sheet,
            decimal=decimal,
            seed=o.or_default(seed, mcrisk.batch, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        from mcrisk.batches.batch import holding_results

        with holding_results(result):
            job.report(result, tables=False)
    raise typer.Exit(1 if result.failed else 0)

"""The commands run, init, hazard and stock."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running
from mcrisk.core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_COLLAPSES = "collapses.csv"


def run(
    context: Context,
    scenario: o.Source,
    period: o.Period = None,
    method: o.Method = None,
    precision: o.Precision = None,
    years: o.Years = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    branches: Annotated[
        bool, Option("--branches", help="Also give the risk on each branch of the logic tree.")
    ] = False,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Simulate one building, and check it by integration and FORM.

    Example: mcrisk run groningen --set building.dispersion=0.5
    """
    with running(context) as job:
        model = job.load(scenario)
        assess = partial(
            mcrisk.run,
            model,
            method=method,
            precision=precision,
            years=years,
            seed=o.or_default(seed, mcrisk.run, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
            branches=branches,
        )
        if job.folder is None or (method != "direct" and years is None):
            return job.report(assess())
        from mcrisk.formats.output.writers import csv_text

        job.folder.refuse_foreign([_COLLAPSES])
        with job.folder.open(_COLLAPSES) as file:

            def write(rows: "DataFrame") -> None:
                columns = {str(name): column for name, column in rows.items()}
                file.write(csv_text(columns, with_header=not file.tell()).encode())

            result = assess(on_collapses=write)
        return job.report(result)


def init(
    context: Context, name: Annotated[str | None, Argument(help="The bundled scenario to copy here.")] = None
) -> None:
    """List the bundled scenarios, or copy one to edit.

    Example: mcrisk init groningen
    """
    with running(context):
        from mcrisk.formats.scenarios.bundled import titles

        if name is None:
            for bundled, title in titles().items():
                typer.echo(f"{bundled:<14}{title}")
        else:
            typer.echo(f"Wrote {' and '.join(map(str, mcrisk.init(name)))}. Its first lines say how to run it.")


def hazard(
    context: Context,
    scenario: o.Source,
    levels: Annotated[str | None, Option(metavar="G,...", help="Levels of the curve, in g.")] = None,
    return_periods: Annotated[
        str | None, Option(metavar="YEARS,...", help="Default: a job's poes, or 475,2475.")
    ] = None,
    periods: Annotated[str | None, Option(metavar="S,...", help="Periods of the spectrum; 0 is PGA.")] = None,
    disaggregate_at: Annotated[
        float | None, Option(metavar="G", help="Default: the last return period's level.")
    ] = None,
    conditional: Annotated[bool, Option("--conditional", help="Add the conditional spectra.")] = False,
    grid: o.Grid = None,
    sites: o.Sites = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    precision: Annotated[
        float | None, Option(help="Relative standard error of the simulated rates. Default: 0.01.")
    ] = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Hazard curves, spectra, disaggregation and maps.

    Example: mcrisk hazard groningen --return-periods 475,2475
    """
    with running(context) as job:
        model = job.load(scenario)
        years = o.numbers(return_periods, "return_periods")
        curve_levels = o.numbers(levels, "levels")
        spectrum_periods = o.numbers(periods, "periods")
        curve_options = o.given(
            levels=levels,
            periods=periods,
            disaggregate_at=disaggregate_at,
            conditional=conditional or None,
            precision=precision,
            seed=seed,
        )
        compute_map = partial(
            mcrisk.hazard_map, model, return_periods=years, jobs=jobs, scheduler=scheduler, progress=job.progress
        )
        if grid is not None or sites is not None:
            for key in curve_options:
                raise InputError("does not go with this map; leave it out", key)
            places = job.places()
            assert places is not None
            return job.report(
                compute_map(places["lon"], places["lat"], vs30=places.get("vs30"), names=places.get("name"))
            )
        job_sites = model.hazard.job.sites if model.hazard.job and model.site is None and not curve_options else None
        if job_sites is not None and len(job_sites) > 1:
            return job.report(compute_map(job_sites[:, 0], job_sites[:, 1]))
        curve = mcrisk.hazard_curve(
            model,
            levels=curve_levels,
            return_periods=years,
            periods=spectrum_periods,
            disaggregate_at=disaggregate_at,
            conditional=conditional,
            precision=o.or_default(precision, mcrisk.hazard_curve, "precision"),
            seed=o.or_default(seed, mcrisk.hazard_curve, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        return job.report(curve)


def stock(
    context: Context,
    scenario: o.Source,
    period: o.Period = None,
    method: o.Method = None,
    precision: Annotated[
        float | None, Option(help="Relative standard error of the expected deaths. Default: 0.02.")
    ] = None,
    years: Annotated[float | None, Option(help="Years for the direct sampler.")] = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """The risk in each of many buildings, and their group risk.

    Example: mcrisk stock town
    """
    with running(context) as job:
        result = mcrisk.stock(
            job.load(scenario),
            method=method,
            precision=precision,
            years=years,
            seed=o.or_default(seed, mcrisk.stock, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        job.report(result)


def event(
    context: Context,
    scenario: o.Source,
    magnitude: Annotated[float, Option(help="The earthquake's magnitude.")],
    at: Annotated[str, Option(metavar="LON,LAT", help="Its epicentre.")],
    depth: Annotated[
        float | None, Option(metavar="KM", help="This and the next four default to the nearest source's.")
    ] = None,
    rake: Annotated[float | None, Option(metavar="DEGREES")] = None,
    strike: Annotated[float | None, Option(metavar="DEGREES")] = None,
    dip: Annotated[float | None, Option(metavar="DEGREES")] = None,
    scaling: Annotated[str | None, Option(help="The relation that gives the rupture its size, such as WC1994.")] = None,
    precision: Annotated[
        float | None, Option(help="Relative standard error of the deaths. Default: 0.005; in a stock 0.01.")
    ] = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """What one earthquake does to a building or a stock.

    Example: mcrisk event town --magnitude 4.5 --at 6.72,53.35
    """
    with running(context) as job:
        if len(place := o.numbers(at, "at") or []) != 2:
            raise InputError("must be a longitude and a latitude, such as 6.72,53.35", "at")
        result = mcrisk.event(
            job.load(scenario),
            magnitude,
            place,
            depth=depth,
            rake=rake,
            strike=strike,
            dip=dip,
            scaling=scaling,
            precision=precision,
            seed=o.or_default(seed, mcrisk.event, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        job.report(result)

"""The commands study and validate."""

from typing import Annotated

import typer
from typer import Argument, Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running


def study(
    context: Context,
    scenario: o.Source,
    inner: Annotated[str, Option(metavar="integration|simulation", help="How each point is computed.")] = "integration",
    samples: Annotated[
        int | None, Option(help="Base size of the sampling, if the expansion is poor. Default: 2048.")
    ] = None,
    mean_tree: Annotated[
        bool, Option("--mean-tree", help="Average the logic tree, instead of taking its sets as inputs.")
    ] = False,
    precision: o.Precision = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """The spread of the risk over uncertain inputs and the logic tree.

    Example: mcrisk study uncertainty
    """
    with running(context) as job:
        result = mcrisk.study(
            job.load(scenario),
            inner=inner,
            samples=o.or_default(samples, mcrisk.study, "samples"),
            precision=precision,
            seed=o.or_default(seed, mcrisk.study, "seed"),
            mean_tree=mean_tree,
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        job.report(result)


def validate(
    context: Context,
    names: Annotated[list[str] | None, Argument(metavar="[CASE]...", help="Default: all of them.")] = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Recompute every published figure.

    Example: mcrisk validate alpha-values
    """
    with running(context) as job:
        result = mcrisk.validate(names or (), progress=job.progress)
        job.report(result)
    raise typer.Exit(0 if result.passed else 1)

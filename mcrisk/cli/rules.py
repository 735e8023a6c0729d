"""The commands targets, rule and calibrate."""

from typing import Annotated

from typer import Argument, Context, Option

import mcrisk
from mcrisk.cli import options as o
from mcrisk.cli.job import running

Preset = Annotated[str | None, Option(metavar="npr9998-2020|npr9998-2015", help="Short for --set rule.preset=...")]
Objective = Annotated[
    str | None,
    Option(
        metavar="least-squares|mean|worst", help="What many sites and classes must meet. Default: least squares on β."
    ),
]


def targets(
    context: Context,
    scenario: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="One with [costs], for the economic optimum.")
    ] = None,
    individual_risk: Annotated[float | None, Option(help="The limit a year. Default: 1e-5.")] = None,
    reference_periods: Annotated[str | None, Option(metavar="YEARS,...", help="Default: 1,15,50.")] = None,
    p_death: Annotated[float | None, Option(help="Your own P(death | collapse), in place of the classes'.")] = None,
    area: Annotated[float | None, Option(help="The collapsed area in m², for the group risk.")] = None,
    dense: Annotated[bool, Option("--dense", help="The building is densely occupied.")] = False,
    alpha: Annotated[float | None, Option(help="Your own α of the load, for the design return periods.")] = None,
    beta: Annotated[float | None, Option(help="Your own β, for the design return periods.")] = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Target reliability from individual risk, group risk and cost.

    Example: mcrisk targets --area 2000 --dense
    """
    with running(context) as job:
        periods = o.numbers(reference_periods, "reference_periods")
        result = mcrisk.targets(
            job.load_if_named(scenario),
            individual_risk=individual_risk,
            reference_periods=periods,
            p_death=p_death,
            area=area,
            dense=dense,
            alpha=alpha,
            beta=beta,
            progress=job.progress,
        )
        job.report(result)


def rule(
    context: Context,
    scenario: o.Source,
    preset: Preset = None,
    period: o.Period = None,
    sites: o.Sites = None,
    grid: o.Grid = None,
    objective: Objective = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    dispersions: Annotated[str | None, Option(metavar="D,...", help="Default: 0.3 to 0.9.")] = None,
    precision: o.Precision = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """What a code rule promises, beside what it delivers.

    Example: mcrisk rule knmi2013 --preset npr9998-2015 --set rule.consequence_class=CC2
    """
    with running(context) as job:
        model = job.load(scenario, o.given(**{"rule.preset": preset}), any_site=True)
        places = job.places(weighted=True)
        result = mcrisk.check_rule(
            model,
            dispersions=o.or_default(o.numbers(dispersions, "dispersions"), mcrisk.check_rule, "dispersions"),
            sites=places,
            objective=objective,
            precision=precision,
            seed=o.or_default(seed, mcrisk.check_rule, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        job.report(result)


def calibrate(
    context: Context,
    scenario: o.Source,
    solve: Annotated[
        str, Option(help="median, return-period, resistance-factor, local-return-period or fractile.")
    ] = "median",
    measure: Annotated[
        str,
        Option(
            help="individual-risk, individual-risk-lower, individual-risk-upper, collapse-probability, "
            "collapse-rate, period-individual-risk or period-collapse-probability."
        ),
    ] = "individual-risk",
    target: Annotated[float | None, Option(help="The measure's value. Default: the scenario's target.")] = None,
    preset: Preset = None,
    period: o.Period = None,
    sites: o.Sites = None,
    grid: o.Grid = None,
    objective: Objective = None,
    per_class: Annotated[bool, Option("--per-class", help="Find one value for each class of building.")] = False,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    precision: o.Precision = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    set: o.Set = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """The capacity, return period, factor or fractile that meets a target.

    Example: mcrisk calibrate groningen --solve return-period
    """
    with running(context) as job:
        model = job.load(scenario, o.given(**{"rule.preset": preset}), any_site=True)
        result = mcrisk.calibrate(
            model,
            solve=solve,
            measure=measure,
            target=target,
            sites=job.places(weighted=True),
            objective=objective,
            per_class=per_class,
            precision=precision,
            seed=o.or_default(seed, mcrisk.calibrate, "seed"),
            jobs=jobs,
            scheduler=scheduler,
            progress=job.progress,
        )
        job.report(result)

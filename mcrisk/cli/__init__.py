"""The command line: thin commands over the public functions. Nothing heavy is imported until one runs."""

import gc
import io
import sys
from typing import Annotated

import typer

from mcrisk.cli import assess, batches, dynamics, fit, rules, studies
from mcrisk.cli.repeats import CommandWithRepeatNotices
from mcrisk.core.version import VERSION

_PLAIN = {
    "rich_markup_mode": None,
    "no_args_is_help": True,
    "context_settings": {"help_option_names": ["-h", "--help"]},
}
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, **_PLAIN)  # type: ignore[arg-type]
fit_app = typer.Typer(help="Zones or a forecast from a catalogue, or fragility from analyses.", **_PLAIN)  # type: ignore[arg-type]


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"mcrisk {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Monte Carlo seismic reliability, checked by integration and FORM.

    Example: mcrisk run groningen
    """


for command in (
    assess.run,
    assess.init,
    assess.hazard,
    rules.targets,
    rules.rule,
    rules.calibrate,
    studies.study,
    batches.batch,
    assess.stock,
    assess.event,
    dynamics.records,
    dynamics.analyse,
    studies.validate,
):
    app.command(cls=CommandWithRepeatNotices)(command)
fit_app.command(cls=CommandWithRepeatNotices)(fit.catalogue)
fit_app.command(cls=CommandWithRepeatNotices)(fit.forecast)
fit_app.command(cls=CommandWithRepeatNotices)(fit.stripes)
app.add_typer(fit_app, name="fit")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console without Greek letters must not stop a result
            stream.reconfigure(errors="replace")
    # Imports make many objects and little garbage; collecting less often saves a tenth of a short run.
    gc.set_threshold(50_000)
    try:
        app(prog_name="mcrisk")
    finally:
        gc.freeze()

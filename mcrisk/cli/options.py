"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ParamSpec, TypeVar

from typer import Argument, Option

from mcrisk.core.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

Source = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, an OpenQuake job.ini, or the name of a bundled scenario.")
]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario. May be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print only JSON.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write a report, JSON, CSV and figures to this folder.")]
Method = Annotated[
    str | None, Option(metavar="importance|direct", help="The sampler. Default: importance, or direct with --years.")
]
Precision = Annotated[
    float | None, Option(help="Stop at this relative standard error of the individual risk. Default: 0.005.")
]
Years = Annotated[float | None, Option(help="Years for the direct sampler. Default: 1e8.")]
Seed = Annotated[int | None, Option(help="The seed. Default: 9998.")]
Jobs = Annotated[int | None, Option(help="Workers. Default: every core. The result does not depend on it.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Grid = Annotated[str | None, Option(metavar="W,S,E,N,NX,NY", help="Work over this box, with NX by NY sites.")]
Sites = Annotated[Path | None, Option(metavar="FILE", help="Work over the sites in this table.")]
Period = Annotated[int | None, Option(metavar="YEARS", help="Short for --set period.years=...")]
Sheet = Annotated[str | None, Option(help="The sheet, if the table is a workbook with several.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The table's decimal mark, if it does not show.")]


def given(**options: object) -> dict[str, object]:
    """Return the options that were given."""
    return {name: value for name, value in options.items() if value is not None}


def or_default(value: T | None, function: Callable[P, object], name: str) -> T:
    """Return the value of an option, or else the default of the public function's argument with this name."""
    default: T = inspect.signature(function).parameters[name].default
    return default if value is None else value


def numbers(text: str | None, key: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"must be numbers with commas between them, such as 0.1,0.2; got '{text}'", key) from None


def pairs(items: list[str] | None, key: str) -> dict[str, str]:
    for item in items or ():
        if not item.partition("=")[0].strip() or "=" not in item:
            raise InputError(f"must be NAME=VALUE, got '{item}'", key)
    return {name.strip(): value.strip() for name, _, value in (item.partition("=") for item in items or ())}

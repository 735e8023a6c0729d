"""What every command does around its work: load, show progress, report, and turn errors into one message."""

from __future__ import annotations

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from mcrisk.cli.options import numbers, pairs
from mcrisk.cli.repeats import REPEAT_NOTICES
from mcrisk.core.errors import InputError, McriskError, listing
from mcrisk.report.progress import ProgressBar

if TYPE_CHECKING:
    from mcrisk.core.notices import Notice
    from mcrisk.core.result import Result
    from mcrisk.formats.output.folder import OutputFolder
    from mcrisk.formats.text import Remarks
    from mcrisk.rules.region.sites import Places
    from mcrisk.scenario.scenario import Scenario


class Job:
    def __init__(self, context: typer.Context) -> None:
        self.options, self.name = context.params, context.command_path
        self.source, self._bar = "", ProgressBar(self.name)
        self.folder: OutputFolder | None = None
        self._remarks: Remarks | None = None
        self._repeat_notices: list[Notice] = context.meta.get(REPEAT_NOTICES, [])

    def changes(self, **more: object) -> dict[str, object]:
        from mcrisk.formats.scenarios.reader import parse_value

        more |= {} if self.options.get("period") is None else {"period.years": self.options["period"]}
        return {key: parse_value(text) for key, text in pairs(self.options.get("set"), "set").items()} | more

    def load(self, source: str, more: dict[str, object] | None = None, *, any_site: bool = False) -> Scenario:
        """The output folder is checked here too, so that a long run does not end on a file in the way."""
        from mcrisk.formats.scenarios.reader import read_document

        scenario, self.source = read_document(source).scenario(self.changes(**more or {}), any_site=any_site), source
        self.open_folder()
        return scenario

    def load_if_named(self, source: str | None) -> Scenario | None:
        if source is None and self.options.get("set"):
            raise InputError("needs a scenario to change", "set")
        return None if source is None else self.load(source)

    def places(self, *, weighted: bool = False) -> Places | None:
        """Those of --sites or --grid. What their file holds is added to the report."""
        from mcrisk.formats.sites import grid_sites, read_sites
        from mcrisk.formats.text import collecting

        grid, file, sheet, decimal = map(self.options.get, ("grid", "sites", "sheet", "decimal"))
        if grid is not None and file is not None:
            raise InputError("does not go with --grid; leave one of them out", "sites")
        if file is None:
            return None if grid is None else grid_sites(numbers(grid, "grid") or [])
        with collecting() as self._remarks:
            return read_sites(Path(file), sheet=sheet, decimal=decimal, weighted=weighted)

    def open_folder(self, mark: str | None = None) -> OutputFolder | None:
        if self.folder is None and self.options.get("out") is not None:
            from mcrisk.formats.output.folder import SUMMARIES, OutputFolder

            command = f"mcrisk {self.name.partition(' ')[2]}"  # however the program was started
            self.folder = OutputFolder(Path(self.options["out"]), mark or command, SUMMARIES)
        return self.folder

    def progress(self, share: float) -> None:
        if sys.stderr.isatty():
            self._bar(share)

    def stop_progress(self) -> None:
        self._bar.close()

    def report(self, result: Result, *, tables: bool = True) -> None:
        """The result is printed first, so that it is not lost if the files cannot be written."""
        from mcrisk.formats.output.writers import json_text
        from mcrisk.report import terminal, views

        self.stop_progress()
        if self._remarks:
            result = self._remarks.added_to(result)
        if self._repeat_notices:
            result = replace(result, notices=(*self._repeat_notices, *result.notices))
        if self.options.get("json"):
            sys.stdout.write(json_text(result.to_dict()))
        else:
            terminal.show(views.page_of(result), result.read)
        sys.stdout.flush()
        terminal.show_notices(result.notices)
        if folder := self.open_folder():
            from mcrisk.report.files import output_files

            folder.write(output_files(result, shlex.join(["mcrisk", *sys.argv[1:]]), tables=tables))
            _say(f"Wrote {folder.path / 'report.html'}, with its data and figures beside it.")
            if others := folder.list_files_of_other_commands():
                commands = " and ".join(f"'{command}'" for command in sorted(set(others.values())))
                _say(f"These files in {folder.path} are from {commands}, not from this run: {listing(others)}.")

    def explain(self, error: InputError) -> InputError:
        """A public function names its own argument; here that is an option. Other keys are the scenario's."""
        if error.file:
            return error
        if error.key in self.options and error.key not in ("scenario", "period"):
            return InputError(error.problem, f"--{error.key.replace('_', '-')}")
        return InputError(error.problem, error.key, self.source)


@contextmanager
def running(context: typer.Context) -> Iterator[Job]:
    job, log, handler = Job(context), logging.getLogger("mcrisk"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        try:
            yield job
        finally:
            job.stop_progress()
            if job.folder is not None:
                job.folder.discard()
            log.removeHandler(handler)
    except McriskError as error:
        _say(f"Error: {job.explain(error) if isinstance(error, InputError) else error}")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except KeyboardInterrupt:
        _say("Stopped.")
        raise typer.Exit(130) from None


def _say(message: str) -> None:
    typer.echo("".join(c if c.isprintable() else "\ufffd" for c in message), err=True)

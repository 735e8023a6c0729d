"""Timing whole processes, and the rows of the benchmark's table."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
IMPORT: list[object] = [sys.executable, "-c", "import scipy.stats"]
# Users' Python keeps its bytecode. With CI set, OpenQuake does not ask its home server for the latest version.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"} | {"CI": "true"}


@dataclass(frozen=True)
class Timed:
    """`megabytes` is the peak of the largest process. On Linux it is never below that of the benchmark itself."""

    seconds: float
    megabytes: float
    output: str

    @cached_property
    def json(self) -> Any:
        return json.loads(self.output)


@dataclass(frozen=True)
class Row:
    """A figure with its goal, a least or a most value, and how it came about."""

    job: str
    value: float
    unit: str
    detail: str
    least: float | None = None
    most: float | None = None

    def __str__(self) -> str:
        goal = f"≥ {self.least:g}" if self.least else f"≤ {self.most:g}" if self.most else ""
        met = (self.least or 0) <= self.value <= (self.most or float("inf"))
        figure = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.job} | {figure} {self.unit} | {goal}{'' if met else ' MISSED'} | {self.detail} |"


@dataclass(frozen=True)
class Bench:
    """Commands run in the scratch `folder`. `peers` is the peers' environment, and `tables` the V7 folder."""

    folder: Path
    peers: Path | None
    tables: Path | None
    records: Path | None
    nsha18: Path | None
    italy: Path | None
    checkout: Path = HERE.parent

    def once(self, *command: object, **environment: str) -> Timed:
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            words, started = [str(word) for word in command], time.perf_counter()
            process = subprocess.Popen(words, stdout=out, stderr=err, cwd=self.folder, env=_ENVIRONMENT | environment)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            out.seek(0), err.seek(0)
            if status:
                sys.exit(f"{' '.join(words)} failed:\n{err.read()[-3000:]}")
            return Timed(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), out.read())

    def in_turns(self, *commands: list[object], rounds: int = 5) -> list[Timed]:
        """The median of each, after a round to warm up. Taking turns evens out a machine whose speed drifts."""
        runs = [[self.once(*command) for command in commands] for _ in range(rounds + 1)][1:]
        return [
            Timed(statistics.median(run.seconds for run in own), max(run.megabytes for run in own), own[0].output)
            for own in zip(*runs, strict=True)
        ]

    def in_imports(self, job: str, command: list[object] | Timed, most: float | None = None) -> Row:
        """An import is timed in turns with the job or straight after it, since a machine's speed drifts."""
        if isinstance(command, Timed):
            return self.ratio(job, command, self.in_turns(IMPORT)[0], most, "imports")
        return self.ratio(job, *self.in_turns(command, IMPORT), most, "imports")

    @staticmethod
    def ratio(job: str, ours: Timed, unit: Timed, most: float | None, name: str = "times as long") -> Row:
        detail = f"{ours.seconds:.3g} s and {ours.megabytes:.0f} MB against {unit.seconds:.3g} s"
        detail += "" if name == "imports" else f" and {unit.megabytes:.0f} MB"
        return Row(job, ours.seconds / unit.seconds, name, detail, most=most)


def mcrisk(*arguments: object) -> list[object]:
    return [Path(sys.executable).with_name("mcrisk"), *arguments]


def agreement(ours: float, theirs: float, error: float) -> str:
    """A time means nothing unless the answers agree: within four standard errors of their difference."""
    if not abs(ours - theirs) <= 4 * error:
        sys.exit(f"The answers disagree: {ours:.5g} and {theirs:.5g}, with a standard error of {error:.2g}.")
    return f"answers {ours:.4g} and {theirs:.4g}, {abs(ours - theirs) / error:.1f} standard errors apart"


def checked(timed: Timed) -> Timed:
    if not timed.json["agrees"]:
        sys.exit(f"Simulation and integration disagree: {timed.json['notices']}")
    return timed

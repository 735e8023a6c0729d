"""Records the seeded results of every command, so that a change which should alter none can be checked bit for bit.

    python tests/recorded_results.py record FILE [PATTERN]     # before the change
    python tests/recorded_results.py compare FILE [PATTERN]    # after it

The commands run on every bundled scenario, and on the scenarios of `test_commands_and_features.py`. A record holds the
JSON, the CSV tables and the page of a result, or the message of a refusal. The last bits depend on the machine, so no
record is committed. PATTERN is a regular expression that selects command lines.
"""

import contextlib
import dataclasses
import io
import json
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import test_commands_and_features as matrix
import tomli_w
from made_up_v7 import write_tables
from support import DATA

from mcrisk.cli.job import Job
from mcrisk.core.result import plain
from mcrisk.formats.package_data import bundled_folder
from mcrisk.report.views import page_of

ROUGH, GRID = "--precision 0.1 --jobs 1", "--grid 6.6,53.2,6.9,53.4,2,2"
ON_EVERY_SCENARIO = [
    "run {} --jobs 1",
    "run {} --years 1e6 --jobs 1",
    f"run {{}} --branches --period 3 {ROUGH}",
    f"run {{}} --set hazard.truncation=3 {ROUGH}",
    f"hazard {{}} --periods 0.3 {ROUGH}",
    f"hazard {{}} {GRID} --jobs 1",
    "targets {}",
    f"rule {{}} --dispersions 0.5 {ROUGH}",
    f"rule {{}} {GRID} --dispersions 0.5 {ROUGH}",
    f"calibrate {{}} {ROUGH}",
    f"calibrate {{}} --solve return-period {GRID} {ROUGH}",
    "study {} --samples 128 --jobs 1",
    f"batch {{}} --out out {ROUGH}",
    f"stock {{}} {ROUGH}",
    "stock {} --years 1e4 --jobs 1",
    f"event {{}} --magnitude 4.5 --at 6.72,53.35 {ROUGH}",
    "records {} --library made-up-records --count 10 --jobs 1",
    "analyse {} --library made-up-records --ida --jobs 1",
    "fit catalogue catalogue.csv --scenario {} --completeness 1.5",
    "fit stripes rintc-stripes.csv --threshold damage=0.005 --scenario {}",
]
OTHERS = [
    "validate",
    "targets",
    "fit forecast declining.csv --outline outline.csv",
    "run groningen.toml --years 3e7 --jobs 1",
    "hazard pushover.toml --conditional --levels 0.1,0.5 --jobs 1",
    "analyse pushover.toml --library made-up-records --count 10 --jobs 1",
    "study uncertainty.toml --inner simulation --precision 0.1 --samples 128 --jobs 1",
    f"stock town.toml --period 3 {ROUGH}",
    f"stock town.toml --set hazard.truncation=3 {ROUGH}",
]


def list_cases(folder):
    """Yield the name of each case, its command line, and the text of `s.toml` if it needs that file."""
    for scenario in sorted(path.name for path in folder.glob("*.toml")):
        tables = f" --set hazard.tables={DATA / 'groningen/tables'}" if "v7" in scenario else ""
        for line in ON_EVERY_SCENARIO:
            yield line.format(scenario), line.format(scenario) + tables, None
    for line in OTHERS:
        yield line, line, None
    for name, command in matrix.COMMANDS.items():
        for feature in [None, *matrix.FEATURES]:
            text = tomli_w.dumps(matrix.without_none(matrix.scenario_for(command, feature)))
            yield f"{name} with {feature}", command.line, text
            if name in ("run", "stock"):
                yield f"{name} directly with {feature}", f"{name} s.toml --years 1e5 --jobs 1", text


def write_v7_tables(folder):
    """The tables keep their place, because their path enters the seed of a batch case."""
    if not folder.exists():
        folder.mkdir()
        write_tables(folder)
    return folder


def run_command(line):
    """Return everything that a command gives to its user."""
    outcome, stderr = {}, io.StringIO()

    def keep(job, result, **options):
        outcome["json"] = result.to_dict()
        outcome["page"] = [page_of(result).verdict, *map(dataclasses.asdict, page_of(result).tables)]
        outcome["tables"] = Path("out/results.csv").read_text() if line.startswith("batch") else plain(result._tables())

    Job.report = keep
    shutil.rmtree("out", ignore_errors=True)
    with contextlib.redirect_stderr(stderr):
        matrix.CLI.main(line.split(), "mcrisk", standalone_mode=False)
    text = json.dumps(outcome or {"refusal": stderr.getvalue()}, default=str)
    return json.loads(text.replace(str(Path.cwd()), "."))


def find_differences(before, after, path=""):
    if isinstance(before, dict) and isinstance(after, dict) and list(before) == list(after):
        for key in before:
            yield from find_differences(before[key], after[key], f"{path}.{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, pair in enumerate(zip(before, after, strict=True)):
            yield from find_differences(*pair, f"{path}.{number}")
    elif repr(before) != repr(after):
        yield f"{path}: {before!r:.200} became {after!r:.200}"


def main(action, file, pattern=""):
    file = Path(file).resolve()
    records = json.loads(file.read_text()) if action == "compare" else {}
    changed = checked = 0
    with tempfile.TemporaryDirectory() as temporary, contextlib.chdir(temporary):
        folder = Path(temporary)
        shutil.copytree(bundled_folder(), folder, dirs_exist_ok=True)
        matrix.write_inputs(folder, write_v7_tables(file.with_name("made-up-v7")))
        for name, line, scenario in list(list_cases(folder)):
            if not re.search(pattern, name) or (action == "compare" and name not in records):
                continue
            Path("s.toml").write_text(scenario or "")
            start = time.perf_counter()
            outcome = run_command(line)
            checked += 1
            if action == "record":
                records[name] = {"seconds": time.perf_counter() - start, "outcome": outcome}
            elif differences := list(find_differences(records[name]["outcome"], outcome)):
                changed += 1
                print(f"{name}: {len(differences)} differences, such as {differences[0]}")
    if action == "record":
        file.write_text(json.dumps(records))
    print(f"{checked} results, of which {changed} changed")
    return int(changed > 0 or not checked)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Studies, calibrations, batches and the V7 models."""

import csv
import json
import sys
from collections.abc import Iterator

from measure import Bench, Row, Timed, checked, mcrisk


def analyses(bench: Bench) -> Iterator[Row]:
    yield bench.in_imports("A study of two inputs", mcrisk("study", "uncertainty", "--json"))


def calibration(bench: Bench) -> Iterator[Row]:
    def over(rows: int, *command: str) -> list[object]:
        classes = ", ".join(f"c{i} = {{ median = 1, dispersion = {0.3 + 0.06 * i:.2f} }}" for i in range(10))
        options = "--set", f"typologies={{ {classes} }}", "--json"
        return mcrisk(*command, "groningen", "--grid", f"6.5,53.1,7.1,53.5,40,{rows}", *options)

    yield bench.in_imports("A rule's table for 1,000 sites and 10 classes, with α-values", over(25, "rule"), 4)
    calibrations = (over(rows, "calibrate", "--solve", "return-period") for rows in (25, 250))
    imported, small, large = bench.in_turns([sys.executable, "-c", "import scipy.stats"], *calibrations, rounds=1)
    detail = f"{small.seconds:.2f} s against {imported.seconds:.2f} s"
    yield Row(
        "A calibration over 1,000 sites and 10 classes", small.seconds / imported.seconds, "imports", detail, most=10
    )
    detail = f"{large.seconds:.1f} s; {large.megabytes:.0f} MB against {small.megabytes:.0f} MB"
    yield Row("Ten times the sites", large.seconds / small.seconds, "times as long", detail, most=11)


def batch(bench: Bench) -> Iterator[Row]:
    def cases(count: int, jobs: int) -> Timed:
        sweep = {
            "building.dispersion": [0.4 + 0.004 * step for step in range(100)],
            "building.design.return_period": [1000 + 400_000 * step // count for step in range(count // 100)],
        }
        return _batch(bench, f"{count}-{jobs}", "groningen", sweep, "--jobs", jobs)

    one, two = cases(1000, 1), cases(1000, 2)
    if len({(bench.folder / f"1000-{jobs}/results.csv").read_bytes() for jobs in (1, 2)}) > 1:
        sys.exit("The batch's results depend on the number of workers.")
    yield bench.in_imports("A batch of 1,000 cases", two, 10)
    detail = f"{two.seconds:.1f} s against {one.seconds:.1f} s; the same results"
    yield Row("Two workers against one", one.seconds / two.seconds, "times as fast", detail, least=1.7)
    yield bench.ratio("1,000 cases against 100", two, cases(100, 2), 10)


def v7(bench: Bench) -> Iterator[Row]:
    from mcrisk import load_groningen_tables

    assert bench.tables
    options = ["--set", f"hazard.tables={json.dumps(str(bench.tables))}", "--precision", 0.01]
    [one] = bench.in_turns(mcrisk("run", "groningen-v7", *options, "--json"), rounds=3)
    yield bench.in_imports("One V7 typology to 1%", checked(one))
    sweep = {"building.typology": list(load_groningen_tables(bench.tables).typologies)}
    yield bench.in_imports("All 35 V7 typologies to 1%", _batch(bench, "v7", "groningen-v7", sweep, *options), 6)


def _batch(bench: Bench, out: str, scenario: str, sweep: dict[str, list], *options: object) -> Timed:
    lists = ", ".join(f'"{key}" = {json.dumps(values)}' for key, values in sweep.items())
    timed = bench.once(*mcrisk("batch", scenario, "--set", f"sweep={{{lists}}}", "--out", out, *options))
    with (bench.folder / out / "results.csv").open(encoding="utf-8-sig") as file:
        agree = [row["agrees"].lower() == "true" for row in csv.DictReader(file)]
    if agree.count(False) > len(agree) / 500:  # four standard errors are passed by chance once in a few thousand
        sys.exit(f"Simulation and integration disagree in {agree.count(False)} cases.")
    return timed

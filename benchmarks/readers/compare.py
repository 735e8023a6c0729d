"""OpenQuake's test files through its readers and ours. Prints what differs, and fails if that goes unsaid."""

import argparse
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mcrisk import InputError
from mcrisk.building.capacity import Capacity, fragility_of
from mcrisk.core.units import canonical_imt
from mcrisk.formats.buildings.exposure import read_inventory
from mcrisk.formats.curves.found import CurveFile
from mcrisk.formats.curves.reader import curves_in, read_curve
from mcrisk.formats.openquake.fragility import read_fragility_model
from mcrisk.formats.text import collecting
from mcrisk.hazard.curves.given_curve import tabulate
from mcrisk.scenario.stock import StockOptions

SILENT = "DIFFERS IN SILENCE"


def alike(ours: Any, theirs: Any, atol: float = 0) -> bool:
    """To OpenQuake's single precision."""
    return np.shape(ours) == np.shape(theirs) and bool(np.allclose(ours, theirs, rtol=1e-5, atol=atol))


def exposure(path: Path, theirs: Any) -> bool:
    periods = [name.removeprefix("occupants_") for name in theirs if name.startswith("occupants_")]
    same = []
    for period in periods or [None]:
        ours = read_inventory(path, StockOptions(file=path.name, occupancy_period=period))
        same += [
            list(ours.ids) == theirs["id"],
            [ours.typologies[i] for i in ours.typology] == theirs["taxonomy"],
            alike([ours.lon, ours.lat], [theirs["lon"], theirs["lat"]], atol=1e-5),
            alike(ours.count, theirs["value-number"]),
            alike(ours.count * ours.occupants, theirs.get(f"occupants_{period}", 0 * ours.count)),
        ]
    return all(same)


def fragility(path: Path, theirs: Any) -> bool:
    model, same = read_fragility_model(path), []
    for curve in theirs:
        keys = model.building({}, curve["taxonomy"], curve["state"])
        same.append(keys.pop("imt") == canonical_imt(curve["imt"]))
        ours = fragility_of(Capacity(**keys), lambda *_: np.nan).probability(np.log(curve["levels"]))
        same.append(alike(ours, curve["probabilities"], atol=1e-7))
    return all(same) and set(model.functions) == {curve["taxonomy"] for curve in theirs}


def curves(path: Path, theirs: Any) -> bool:
    """Every curve as it is read, and the highest one as the rates that are integrated."""
    found = curves_in(path, CurveFile(file=path.name))
    same = [len(found) == len(theirs)]
    for ours, curve in zip(found, theirs, strict=False):
        same += [(ours.imt, ours.investigation_time) == (canonical_imt(curve["imt"]), curve["years"])]
        same += [alike(ours.levels, curve["levels"]), alike(ours.values, curve["poes"])]
        same += [alike(ours.position, curve["position"])]
    ours, curve = max(zip(found, theirs, strict=False), key=lambda pair: sum(pair[1]["poes"]))
    keys = CurveFile(file=path.name, site=ours.name or ours.position)
    rates = tabulate(read_curve(path, keys, canonical_imt(curve["imt"]), None)[0])
    levels, poes = np.array([pair for pair in zip(curve["levels"], curve["poes"], strict=True) if 0 < pair[1] < 1]).T
    return all(same) and alike(-np.expm1(-curve["years"] * rates.rate(np.log(levels))), poes)


BESIDE = {"exposure": exposure, "fragility": fragility, "curves": curves}
ALONE = {
    "exposure": lambda path: read_inventory(path, StockOptions(file=path.name, occupancy_period=None)),
    "fragility": read_fragility_model,
    "curves": lambda path: curves_in(path, CurveFile(file=path.name)),
}


def outcome(record: Any) -> tuple[str, str]:
    path, kind = Path(record["path"]), record["kind"]
    with collecting() as remarks:
        try:
            if "error" in record:
                ALONE[kind](path)
                return "refused by OpenQuake alone", record["error"]
            same = BESIDE[kind](path, record["content"])
        except InputError as error:
            return "refused by both" if "error" in record else "refused, with the cause", error.problem
    said = " ".join(notice for notice in remarks.notices if "OpenQuake" in notice)
    return ("the same", "") if same else ("differs, with a notice", said) if said else (SILENT, "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="The environment with OpenQuake.")
    command = [parser.parse_args().peers / "bin/python", Path(__file__).with_name("as_openquake.py")]
    counts = Counter[tuple[str, str]]()
    for line in subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines():
        record = json.loads(line)
        verdict, why = outcome(record)
        counts[record["kind"], verdict] += 1
        if verdict != "the same":
            print(f"{record['path'].partition('qa_tests_data/')[2]}: {verdict}: {why}")
    print(*(f"{kind}: {count} {verdict}" for (kind, verdict), count in sorted(counts.items())), sep="\n")
    sys.exit(any(verdict == SILENT for _, verdict in counts))


if __name__ == "__main__":
    main()

"""mcrisk's mean hazard curves against OpenQuake's, on the jobs of OpenQuake's own tests.

Runs in the peers' environment, with mcrisk installed there: the jobs need GMPEs from hazardlib.
"""

import argparse
import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import openquake.qa_tests_data

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve

HERE, JOBS = Path(__file__).parent, Path(openquake.qa_tests_data.__file__).parent
TOLERANCE, LEAST_PROBABILITY = 0.02, 1e-5
MESH = "complex_fault_mesh_spacing"


def refusal(name: str) -> str | None:
    try:
        compute_hazard_curve(mcrisk.load(JOBS / name))
    except mcrisk.InputError as error:
        return error.problem if not error.key else f"{error.key}: {error.problem}"
    return None


def with_mesh_of(name: str, steps: dict[str, float], folder: str) -> Path:
    """Return the job's file, in a copy with OpenQuake's last complex-fault mesh: mcrisk's weights depend on it."""
    if (spacing := steps.get(MESH)) is None:
        return JOBS / name
    job = shutil.copytree((JOBS / name).parent, Path(folder, "job")) / Path(name).name
    settings = re.sub(rf"(?m)^{MESH}\b.*$", "", job.read_text("utf-8-sig"))
    job.write_text(f"{settings}\n{MESH} = {spacing}\n", "utf-8")
    return job


def differences(job: Path, theirs: dict[str, Any], changes: dict[str, Any]) -> list[tuple[float, str]]:
    """Relative, with where each lies. They count where either program gives at least the least probability."""
    found = []
    for (lon, lat), of_site in zip(theirs["sites"], theirs["probabilities"], strict=True):
        for (imt, levels), expected in zip(theirs["levels"].items(), of_site, strict=True):
            curve = compute_hazard_curve(
                mcrisk.load(job, {"site.lon": lon, "site.lat": lat, "hazard.imt": imt} | changes)
            )
            ours = -np.expm1(-theirs["years"] * curve.rate(np.log(levels)))
            for level, computed, reference in zip(levels, ours, expected, strict=False):
                if max(computed, reference) >= LEAST_PROBABILITY:
                    where = f"{imt} {level:.3g} g at {lon:g}, {lat:g}, where OpenQuake has {reference:.3g}"
                    found.append((computed / reference - 1 if reference else math.inf, where))
    return found


def outcome(name: str, folder: Path, seconds: float) -> tuple[str, str]:
    if problem := refusal(name):
        return "refused", problem[:150]
    if seconds:
        subprocess.run([sys.executable, HERE / "as_openquake.py", folder, str(seconds), name], check=True)
    if not (file := folder / f"{name.replace('/', '-')}.json").exists():
        return "no reference", ""
    theirs = json.loads(file.read_text())
    with tempfile.TemporaryDirectory() as scratch:
        found = differences(with_mesh_of(name, theirs["steps"], scratch), theirs, {})
    if not found:
        return "agrees", "neither reaches the least probability"
    worst, where = max(found, key=lambda pair: abs(pair[0]))
    steps = (f"{key} {step:g} ({min(theirs['changes'][key], 9.99):.1%})" for key, step in theirs["steps"].items())
    return "agrees" if abs(
        worst
    ) <= TOLERANCE else "differs", f"{worst:+.2%} of {len(found)}, {where}; {', '.join(steps)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=(HERE / "jobs.txt").read_text().split())
    parser.add_argument("--folder", type=Path, default=Path(".peers/curves"), help="keeps OpenQuake's results")
    parser.add_argument("--seconds", type=float, default=300, help="for one run of OpenQuake; 0 runs none")
    options, verdicts = parser.parse_args(), []
    options.folder.mkdir(exist_ok=True)
    for job in options.jobs:
        started = time.monotonic()
        verdict, detail = outcome(job, options.folder, options.seconds)
        verdicts.append(verdict)
        print(f"{job}: {verdict}, after {time.monotonic() - started:.0f} s. {detail}", flush=True)
    print(", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts)))
    sys.exit(not set(verdicts) <= {"agrees", "refused"})

"""Mean curves from OpenQuake, with its steps halved until they stop mattering. Runs in the peers' environment.

Usage: as_openquake.py FOLDER SECONDS JOB..., where no run is started that would take much more than SECONDS.
It goes on from the results that FOLDER already has.
"""

import json
import logging
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SCRATCH = tempfile.TemporaryDirectory()
os.environ |= {"CI": "true", "OQ_DISTRIBUTE": "no", "OQ_DATADIR": SCRATCH.name, "HOME": SCRATCH.name}

import numpy as np  # noqa: E402
import openquake.qa_tests_data  # noqa: E402
from graded_areas import grade_towards  # noqa: E402
from on_loopback import listen_on_loopback  # noqa: E402
from openquake.calculators import base  # noqa: E402
from openquake.commonlib import dbapi, logs, readinput  # noqa: E402
from openquake.server.db import actions  # noqa: E402

LEAST_PROBABILITY = 1e-5
SETTLED = 0.004  # the change on halving a step
_UNKNOWN = 1e3
MOST_SITES, MOST_PATHS = {True: 3, False: 24}, 2000  # sites by whether it has sources to cut up
# Each step: the coarsest that is worth a run, what in a source model it cuts up, and how halving it raises the time.
STEPS = {
    "area_source_discretization": (6.0, "<areaSource", 3),
    "rupture_mesh_spacing": (2.0, "<simpleFaultGeometry", 4),
    "complex_fault_mesh_spacing": (10.0, "<complexFaultGeometry", 5),
    "width_of_mfd_bin": (0.05, "truncGutenbergRichterMFD", 2),
}
# The whole tree, a mean of rates, and none of the short cuts for far sources or weak motion.
EXACT = {"number_of_logic_tree_samples": "0", "use_rates": "true", "pointsource_distance": "2000", "mean": "true"}
DROPPED = (
    "ps_grid_spacing minimum_intensity disagg_by_src postproc_func postproc_args poes hazard_maps quantiles std max"
    " uniform_hazard_spectra quantile_hazard_curves individual_rlzs individual_curves mean_hazard_curves region"
    " region_grid_spacing sites sampling_method"
)


class Job:
    """At a few of its sites, in a few of its accelerations."""

    def __init__(self, name: str) -> None:
        original = Path(openquake.qa_tests_data.__file__).parent / name
        self.ini = shutil.copytree(original.parent, Path(SCRATCH.name) / name) / original.name
        self.name, self.text = name, ""
        for path in self.ini.parent.rglob("*.xml"):  # an area's own step would override the job's
            text = re.sub(r'discretization="[^"]*"', "", path.read_text("latin-1"))
            path.write_text(text, "latin-1")
            self.text += text
        given = readinput.get_oqparam(str(self.ini))
        mesh = readinput.get_site_collection(given)
        self.site_model = {key: files for key, files in given.inputs.items() if key == "site_model"}
        chosen = np.unique(
            np.linspace(0, len(mesh) - 1, MOST_SITES["Fault" in self.text or "<areaSource" in self.text])
            .round()
            .astype(int)
        )
        self.sites = list(dict.fromkeys((float(mesh.lons[i]), float(mesh.lats[i])) for i in chosen))
        self.whole_file = len(self.sites) == len(mesh) and "sites" in readinput.get_params(str(self.ini))["inputs"]
        measures = [imt for imt in given.imtls if imt.startswith(("PGA", "SA("))]
        measures = dict.fromkeys(measures[:1] + measures[-1:])
        self.levels = {imt: [float(level) for level in given.imtls[imt]] for imt in measures}
        self.years, self.steps = given.investigation_time, {}
        for key, (coarsest, mark, _) in STEPS.items():
            if re.search(mark, self.text):
                self.steps[key] = min(getattr(given, key, None) or given.rupture_mesh_spacing or coarsest, coarsest)
        if "area_source_discretization" in self.steps:
            self.steps["area_source_discretization"] = STEPS["area_source_discretization"][0]
        grade_towards(self.sites, {region: max(km for _, km in cut) for region, cut in given.maximum_distance.items()})
        tree = readinput.get_source_model_lt(given)
        # Where the paths are too many, each source is enumerated alone: mean rates add up.
        self.parts = [{"source_id": s} for s in tree.source_data["source"]] if tree.num_paths > MOST_PATHS else [{}]

    def probabilities(self, steps: dict[str, float]) -> np.ndarray:
        """Shape (sites, measures, levels)."""
        return 1 - np.prod([1 - self._run(steps | part) for part in self.parts], axis=0)

    def _run(self, changes: dict[str, Any]) -> np.ndarray:
        keys = readinput.get_params(str(self.ini), {key: str(value) for key, value in changes.items()})
        keys = {key: value for key, value in keys.items() if key not in DROPPED.split()} | EXACT
        if re.search(r"<uncertaintyWeight\s+imt=", self.text):  # its mean of rates does not follow these weights
            keys["use_rates"] = "false"
        keys["intensity_measure_types_and_levels"] = json.dumps(self.levels)
        if not self.whole_file:
            keys["sites"] = ", ".join(f"{lon} {lat}" for lon, lat in self.sites)
            keys["inputs"] = {
                k: v for k, v in keys["inputs"].items() if k not in ("sites", "exposure")
            } | self.site_model
        if "complex_fault_mesh_spacing" in changes:  # it must not be the finer of the two
            keys["rupture_mesh_spacing"] = str(
                min(changes.get("rupture_mesh_spacing", 2), changes["complex_fault_mesh_spacing"])
            )
        with logs.init(keys, log_level=logging.CRITICAL) as log:
            calculator = base.calculators(log.get_oqparam(), log.calc_id)
            calculator.run()
        places = np.column_stack([calculator.sitecol.complete.lons, calculator.sitecol.complete.lats])
        rows = [int(np.abs((places - site + 180) % 360 - 180).sum(axis=1).argmin()) for site in self.sites]
        columns = [list(calculator.oqparam.imtls).index(imt) for imt in self.levels]
        return calculator.datastore["hcurves-stats"][:, 0][rows][:, columns].astype(float)


def change(before: np.ndarray, after: np.ndarray) -> float:
    counted = after >= LEAST_PROBABILITY
    return float(np.abs(before[counted] / after[counted] - 1).max(initial=0))


def refined(job: Job, seconds: float, file: Path) -> None:
    """The step that last mattered most is halved next. `changes` has what that last did, for each step."""
    state = json.loads(file.read_text()) if file.exists() else {}
    if "steps" not in state:
        started, state = time.process_time(), {"sites": job.sites, "levels": job.levels, "years": job.years}
        state |= {"steps": job.steps, "probabilities": job.probabilities(job.steps).tolist()}
        state |= {"changes": dict.fromkeys(job.steps, _UNKNOWN), "took": time.process_time() - started}
    steps, changes = state["steps"], state["changes"]
    while True:
        file.write_text(json.dumps(state))
        if not (left := [key for key in steps if changes[key] > SETTLED and state["took"] * STEPS[key][2] < seconds]):
            return
        key, started = max(left, key=changes.__getitem__), time.process_time()
        steps[key] /= 2
        found = job.probabilities(steps)
        changes[key] = change(np.array(state["probabilities"]), found)
        state |= {"probabilities": found.tolist(), "took": time.process_time() - started}
        print(
            f"{job.name}: {key} = {steps[key]:g} changes it by {changes[key]:.2%}, in {state['took']:.0f} s", flush=True
        )


if __name__ == "__main__":
    listen_on_loopback()
    logging.disable(logging.CRITICAL)
    actions.upgrade_db(dbapi.db)
    for name in sys.argv[3:]:
        file = Path(sys.argv[1]) / f"{name.replace('/', '-')}.json"
        try:
            refined(Job(name), float(sys.argv[2]), file)
        except Exception as error:  # it is the peer's, and is reported as such
            print(f"{name}: OpenQuake fails with {type(error).__name__}: {error}", flush=True)

"""mcrisk beside its peers, as ratios within one run. Prints a Markdown table, and stops if two answers disagree."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

import corners
import dynamics
import national
import one_building
import openquake_jobs
import studies
import workloads
from measure import Bench

SECTIONS = {
    "start": one_building.start,
    "direct": one_building.direct,
    "kernel": one_building.kernel,
    "openturns": one_building.openturns,
    "openquake": openquake_jobs.one_site,
    "analyses": workloads.analyses,
    "study": studies.with_tree,
    "sobol": studies.openturns,
    "calibration": workloads.calibration,
    "batch": workloads.batch,
    "v7": workloads.v7,
    "stock": openquake_jobs.stock,
    "corners": corners.corners,
    "tenfold": corners.tenfold,
    "nsha18": national.nsha18,
    "italy": national.italy,
    "opensees": dynamics.opensees,
    "ida": dynamics.incremental,
    "event": openquake_jobs.event,
}
NEEDS = {
    "openturns": "peers",
    "sobol": "peers",
    "openquake": "peers",
    "stock": "peers",
    "event": "peers",
    "v7": "tables",
    "opensees": "peers records",
    "ida": "records",
    "nsha18": "peers nsha18",
    "italy": "peers italy",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"Some of {', '.join(SECTIONS)}. Default: all.")
    parser.add_argument("--peers", type=os.path.abspath, help="The environment with OpenQuake and OpenTURNS.")
    parser.add_argument("--tables", type=os.path.abspath, help="The folder of the Groningen V7 tables.")
    parser.add_argument("--records", type=os.path.abspath, help="The folder of FEMA P-695's far-field records, in g.")
    parser.add_argument("--nsha18", type=os.path.abspath, help="The folder of the jobs on Australia's NSHA18.")
    parser.add_argument("--italy", type=os.path.abspath, help="The Italian zones ZS9, as an NRML source model.")
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"no such section: {', '.join(unknown)}")
    if hasattr(os, "sched_setaffinity"):  # the goals are for two cores, and every process inherits these
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print(f"Python {platform.python_version()} on {platform.platform()}\n")
    print("| Job | Measured | Goal | Detail |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        given = options.peers, options.tables, options.records, options.nsha18, options.italy
        bench = Bench(Path(folder), *(path and Path(path) for path in given))
        for name in options.sections or SECTIONS:
            if lacking := [need for need in NEEDS.get(name, "").split() if not getattr(bench, need)]:
                print(f"| {name} | skipped | | needs --{lacking[0]} |")
                continue
            for row in SECTIONS[name](bench):
                print(row, flush=True)


if __name__ == "__main__":
    main()

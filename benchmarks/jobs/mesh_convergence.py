"""How mcrisk's curves compare with OpenQuake's as the mesh of a job's complex faults is refined.

Runs in the peers' environment. It prints the largest difference at each site, for each mesh spacing.
"""

import argparse
import logging
import tempfile

import as_openquake
from compare import MESH, differences, with_mesh_of

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job")
    parser.add_argument("spacings", nargs="+", type=float, help="in km")
    parser.add_argument("--maximum-distance", type=float, help="in km, for both programs in place of the job's")
    options = parser.parse_args()
    as_openquake.listen_on_loopback()
    logging.disable(logging.CRITICAL)
    as_openquake.actions.upgrade_db(as_openquake.dbapi.db)
    job = as_openquake.Job(options.job)
    cut = {"maximum_distance": options.maximum_distance} if options.maximum_distance else {}
    for spacing in options.spacings:
        probabilities = job.probabilities(job.steps | {MESH: spacing} | cut)
        with tempfile.TemporaryDirectory() as scratch:
            file = with_mesh_of(options.job, {MESH: spacing}, scratch)
            for site, curves in zip(job.sites, probabilities, strict=True):
                theirs = {"sites": [site], "probabilities": [curves], "levels": job.levels, "years": job.years}
                found = differences(file, theirs, {f"hazard.{key}": km for key, km in cut.items()})
                worst, where = max(found, key=lambda pair: abs(pair[0]), default=(0, "below the least probability"))
                print(f"{spacing:g} km: {worst:+.2%}, {where}; its first level has {curves[0][0]:.4g}", flush=True)

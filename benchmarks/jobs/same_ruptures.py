"""Whether a job's difference from OpenQuake comes from the places that its mesh gives to ruptures on complex faults.

mcrisk sums its own distances and ground motions over the cells that OpenQuake's ruptures cover, in place of its own
continuous positions. Runs in the peers' environment, after compare.py has stored OpenQuake's curves for the job.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from compare import JOBS, LEAST_PROBABILITY, MESH
from openquake.hazardlib.geo import ComplexFaultSurface, Line, Point
from openquake.hazardlib.source.complex_fault import _float_ruptures

import mcrisk
from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.core.arrays import Floats
from mcrisk.hazard import geometry
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite.distances import Spans, SurfaceView
from mcrisk.hazard.finite.scaling import rupture_area
from mcrisk.hazard.finite.uneven_fault import OnUnevenFault
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import build_hazard_model

Listed = list[tuple[float, float, Spans]]  # for each magnitude: its rate, and its ruptures


def list_ruptures(fault: FaultRuptures, spacing: float) -> Listed:
    """Return OpenQuake's ruptures, as fractions of the fault's length and width."""
    surface, floating = fault.surface, fault.floating
    assert isinstance(floating, OnUnevenFault)
    nodes = surface.at(*np.meshgrid(surface.along, surface.down))
    points = np.stack([*geometry.vectors_to_lonlat(nodes[..., :3]), nodes[..., 3]], axis=-1)
    mesh = ComplexFaultSurface.from_fault_data(
        [Line([Point(*point) for point in edge]) for edge in points], spacing
    ).mesh
    _, lengths, _, areas = mesh.get_cell_dimensions()
    rows, columns = areas.shape
    listed = []
    for magnitude, rate in zip(*fault.magnitudes.quadrature(0.05), strict=True):
        area = rupture_area(floating.a, floating.b, magnitude)
        slices = _float_ruptures(area, np.sqrt(area * floating.aspect_ratio), areas, lengths)
        cells = [
            (0, columns, 0, rows)
            if part == slice(None)
            else (part[1].start, part[1].stop - 1, part[0].start, part[0].stop - 1)
            for part in slices
        ]
        listed.append((magnitude, rate, Spans(*(np.array(cells) / [columns, columns, rows, rows]).T)))
    return listed


def sum_rates(
    model: SourceHazard, fault: FaultRuptures, listed: Listed, site: mcrisk.Site, ln_levels: Floats
) -> Floats:
    view, total = SurfaceView(fault.surface, geometry.unit_vectors(*site.position)[None]), np.zeros(len(ln_levels))
    assert fault.limit is not None
    for magnitude, rate, spans in listed:
        ruptures = view.ruptures(np.full(len(spans.s0), magnitude), fault.mechanisms[0].rake, spans).flatten()
        shares = fault.limit.share_within(ruptures) / len(spans.s0)
        for motion, weight in zip(build_site_motions(model, site), model.weights[fault.region], strict=True):
            total += rate * weight * shares @ motion.exceedance(ruptures, ln_levels) if weight else 0
    return total


def main(name: str, folder: Path) -> None:
    theirs = json.loads((folder / f"{name.replace('/', '-')}.json").read_text())
    listed: dict[str, Listed] = {}
    for (lon, lat), of_site in zip(theirs["sites"], theirs["probabilities"], strict=True):
        for (imt, levels), expected in zip(theirs["levels"].items(), np.array(of_site), strict=True):
            scenario = mcrisk.load(JOBS / name, {"site.lon": lon, "site.lat": lat, "hazard.imt": imt})
            model, site = build_hazard_model(scenario), mcrisk.Site(lon=lon, lat=lat)
            faults = [
                s for s in model.ruptures if isinstance(s, FaultRuptures) and isinstance(s.floating, OnUnevenFault)
            ]
            rates = np.zeros(len(levels))
            if others := tuple(source for source in model.ruptures if source not in faults):
                rates += compute_site_hazard(replace(model, ruptures=others), site).curve.rate(np.log(levels))
            for fault in faults:
                if fault.source not in listed:
                    listed[fault.source] = list_ruptures(fault, theirs["steps"][MESH])
                rates += sum_rates(model, fault, listed[fault.source], site, np.log(levels))
            counted = expected >= LEAST_PROBABILITY
            gaps = -np.expm1(-theirs["years"] * rates[counted]) / expected[counted] - 1
            print(f"{imt} at {lon:g}, {lat:g}: {' '.join(f'{gap:+.1%}' for gap in gaps)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job")
    parser.add_argument("--folder", type=Path, default=Path(".peers/curves"), help="holds OpenQuake's results")
    options = parser.parse_args()
    main(options.job, options.folder)

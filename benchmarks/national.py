"""National models beside OpenQuake: a curve and a risk on Australia's NSHA18, and a map on the Italian zones."""

import json
import sys
from collections.abc import Iterator

import numpy as np
from measure import Bench, Row, Timed, checked, mcrisk
from openquake_jobs import openquake

MAP = """[general]
calculation_mode = classical
sites_csv = sites.csv
source_model_file = {model}
gsim = BindiEtAl2011
reference_vs30_value = 800
investigation_time = 1
truncation_level = 3
maximum_distance = 200
rupture_mesh_spacing = 2
width_of_mfd_bin = 0.1
area_source_discretization = {step}
intensity_measure_types_and_levels = {{"PGA": logscale(0.005, 1.5, 25)}}
poes = 0.00210305
"""


def nsha18(bench: Bench) -> Iterator[Row]:
    """A job that needs hazardlib's GMPEs runs in the peers' environment."""
    assert bench.nsha18 and bench.peers
    bench.once(bench.peers / "bin/pip", "install", "--quiet", "--editable", bench.checkout)
    for name, program, goal in [("job_built_in.ini", mcrisk()[0], 100), ("job.ini", bench.peers / "bin/mcrisk", 20)]:
        [ours] = bench.in_turns([program, "hazard", bench.nsha18 / name, "--json"], rounds=3)
        theirs, curve = openquake(bench, bench.nsha18 / name, "file['hcurves-stats'][0, 0, 0].tolist()")
        levels, rates = np.array(checked(ours).json["levels"]), np.array([x["analytic"] for x in ours.json["rates"]])
        apart = np.abs(-np.expm1(-50 * rates) / curve - 1)[(levels >= 0.01) & (levels <= 1)].max()
        yield _beside(f"NSHA18's `{name}`, the curve at one site", ours, theirs, apart, goal)
    job, building = bench.nsha18 / "job_built_in.ini", "--set=building={median=0.6, dispersion=0.6}"
    risk, curve = bench.in_turns(mcrisk("run", job, building, "--json"), mcrisk("hazard", job, "--json"), rounds=3)
    yield bench.ratio("A building's risk to 0.5% there, against our curve", checked(risk), curve, 2)


def italy(bench: Bench) -> Iterator[Row]:
    assert bench.italy
    lon, lat = (axis.ravel().round(5) for axis in np.meshgrid(np.linspace(12, 15, 50), np.linspace(41, 44, 50)))
    np.savetxt(bench.folder / "sites.csv", np.column_stack([lon, lat]), "%g", ",", header="lon,lat", comments="")
    (bench.folder / "zones.xml").write_bytes(bench.italy.read_bytes())
    answer = "[x.tolist() for x in (file['sitecol/lon'][:], file['sitecol/lat'][:], file['hmaps-stats'][:, 0, 0, 0])]"
    for step in (10, 5):  # km between OpenQuake's epicentres; mcrisk has no such grid
        (bench.folder / "map.ini").write_text(MAP.format(model="zones.xml", step=step))
        [ours] = bench.in_turns(mcrisk("hazard", "map.ini", "--return-periods", 475, "--json"), rounds=3)
        theirs, (their_lon, their_lat, levels) = openquake(bench, bench.folder / "map.ini", answer)
        own = np.array(ours.json["return_levels"])[np.lexsort(np.round([ours.json["lon"], ours.json["lat"]], 3)), 0]
        apart = np.abs(own / np.array(levels)[np.lexsort(np.round([their_lon, their_lat], 3))] - 1)
        job = f"A map of 2,500 sites on the Italian zones, at {step} km"
        row = _beside(job, ours, theirs, float(np.median(apart)), 50)
        yield Row(**vars(row) | {"detail": f"{row.detail} at the median site, and {apart.max():.0%} at the worst"})


def _beside(job: str, ours: Timed, theirs: Timed, apart: float, goal: float) -> Row:
    """OpenQuake keeps its coarse steps, so a few percent are allowed."""
    if not apart <= 0.05:
        sys.exit(f"{job}: the answers are {apart:.1%} apart. {json.dumps(ours.json['notices'])}")
    detail = f"{ours.seconds:.1f} s and {ours.megabytes:.0f} MB against {theirs.seconds:.0f} s; {apart:.1%} apart"
    return Row(f"{job}, against OpenQuake", theirs.seconds / ours.seconds, "times as fast", detail, least=goal)

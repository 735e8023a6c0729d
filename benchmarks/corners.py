"""Inputs that are easily slow, each against an ordinary one; and jobs against a tenth of their size."""

from collections.abc import Iterator

import numpy as np
from measure import Bench, Row, checked, mcrisk

SHALLOW = """site = { lon = 6.747, lat = 53.331 }
building = { median = 3, dispersion = 0.1 }
hazard.imt = "PGA"
hazard.gmpe = "DostEtAl2004"

[[hazard.zones]]
name = "z"
polygon = [[6.62, 53.27], [6.88, 53.27], [6.88, 53.39], [6.62, 53.39]]
rate = 12
b = 1.2
m_min = 1
m_max = 3
depth = 0
"""


def corners(bench: Bench) -> Iterator[Row]:
    def against(job: str, slow: list[object], usual: list[object], most: float) -> Row:
        first, second = bench.in_turns([*slow, "--json"], [*usual, "--json"], rounds=3)
        return bench.ratio(job, checked(first), checked(second), most)

    # So many years that the start counts for little in either.
    weak, usual = bench.in_turns(
        mcrisk("run", "groningen", "--years", 2e8, "--set=building.median=0.3", "--json"),
        mcrisk("run", "groningen", "--years", 1e10, "--json"),
        rounds=1,
    )
    speeds = 2e8 / checked(weak).seconds, 1e10 / checked(usual).seconds
    collapses = weak.json["collapse_rate"]["estimate"] / usual.json["collapse_rate"]["estimate"]
    detail = f"{speeds[0]:.2g} years a second against {speeds[1]:.2g}, with {collapses:.0f} times the collapses"
    yield Row(
        "`direct` at a median of 0.3 g, against the flagship", speeds[1] / speeds[0], "times as long", detail, most=10
    )
    own, one = _town(bench, "own", np.random.default_rng(0).uniform(160, 300, 300)), _town(bench, "one", [200] * 300)
    yield against("300 buildings, each with its own Vs30, against one Vs30", own, one, 2)
    (bench.folder / "shallow.toml").write_text(SHALLOW)
    shallow = mcrisk("run", "shallow.toml")
    yield against("Events at a depth of 0, against 3 km", shallow, [*shallow, "--set=hazard.zones.z.depth=3"], 2)
    yield bench.in_imports("One building on 10,000 point sources", _point_sources(bench, 10_000), most=2)


def tenfold(bench: Bench) -> Iterator[Row]:
    def branches(count: int) -> list[object]:
        keys = f'keys=["hazard.zones.north.m_max"], values={np.linspace(4, 6, count).tolist()}'
        return mcrisk("run", "groningen", f'--set=logic_tree=[{{name="m", {keys}, weights={[1 / count] * count}}}]')

    jobs = {
        "10,000 sources against 1,000": lambda n: _point_sources(bench, 1000 * n),
        "200 branches against 20": lambda n: branches(20 * n),
        "A map of 100,000 sites against 10,000": lambda n: mcrisk(
            "hazard", "groningen", f"--grid=6.5,53.1,7.1,53.5,100,{100 * n}"
        ),
        "A period of 500 years against 50": lambda n: mcrisk("run", "forecast", "--period", 50 * n),
    }
    for job, command in jobs.items():
        yield bench.ratio(job, bench.once(*command(10)), bench.once(*command(1)), 10)


def _town(bench: Bench, name: str, speeds: np.ndarray | list[float]) -> list[object]:
    places = np.random.default_rng(1).uniform([6.65, 53.28], [6.85, 53.38], (len(speeds), 2))
    rows = (f"{i},{lon:.5f},{lat:.5f},terraced,2,{speeds[i]:.2f}\n" for i, (lon, lat) in enumerate(places))
    (bench.folder / f"{name}.csv").write_text("id,lon,lat,typology,occupants,vs30\n" + "".join(rows))
    return mcrisk("stock", "town", f"--set=stock.file={name}.csv")


def _point_sources(bench: Bench, count: int) -> list[object]:
    rows = np.random.default_rng(0).uniform([6.5, 53.1, 1e-3], [7, 53.5, 2e-3], (count, 3))
    law = "b = 0.9\nm_min = 1.5\nm_max = 5\ndepth = 3\n"
    zones = (
        f'[[hazard.zones]]\nname = "{i}"\npoint = [{lon:.4f}, {lat:.4f}]\nrate = {rate:.5f}\n{law}'
        for i, (lon, lat, rate) in enumerate(rows)
    )
    head = "site = { lon = 6.747, lat = 53.331, vs30 = 200 }\nbuilding = { median = 2, dispersion = 0.6 }\n"
    (bench.folder / f"{count}.toml").write_text(
        f'{head}[hazard]\nimt = "PGA"\ngmpe = "AkkarEtAlRhyp2014"\n{"".join(zones)}'
    )
    return mcrisk("run", f"{count}.toml")

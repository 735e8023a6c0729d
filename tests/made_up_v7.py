"""Small made-up tables in the layout of the V7 ones. Zone 1 holds Loppersum, zone 2 lies east of it, 3 is a lake."""

import csv
import io
import math
import zipfile

import shapefile

PERIODS = [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0]
SHAPES = {1: (230_000, 247_000), 2: (247_000, 260_000), 3: (260_000, 262_000)}


def write_tables(folder):
    def write(name, rows):
        with (folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)

    write("gmpe_medians_v7.csv", [{"periods": t, **_medians(t)} for t in PERIODS])
    sigmas = {"tau_level1": 0.25, "tau_level2": 0.35, "tau_level3": 0.45, "phi_ss_level1": 0.4, "phi_ss_level2": 0.5}
    write("gmpe_sigmas_v7.csv", [{"periods": t, **sigmas} for t in PERIODS])
    correlations = [{"Ti": t, **{u: math.exp(-abs(math.log(t / u)) / 4) for u in PERIODS}} for t in PERIODS]
    write("gmpe_period2period_v7.csv", correlations)
    write("gmpeSurfaceAmplificationModel_v7.csv", [_site(zone, t) for zone in (1, 2) for t in PERIODS])
    for step, branch in enumerate(["Lower", "Middle", "Upper"], -1):
        fragility = {"b0": -2 + 0.4 * step, "b1": 1.5, "sigma": 0.6, "DL_CS1": 0.04, "DL_CS2": 0.06, "DL_CS3": 0.1}
        write(
            f"Fragility_v7_{branch}Branch.csv",
            [{"structural_system": name, **fragility} for name in ("BRICK", "FRAME")],
        )
        deaths = {
            f"Pd_{side}|CS{i}": i * (p + 0.01 * step)
            for side, p in [("inside", 0.1), ("outside", 0.05)]
            for i in (1, 2, 3)
        }
        chimneys = [("BRICK", 20, 1.5), ("FRAME", 0, 0)]
        rows = [{"structural_system": n, **deaths, "Median_PGA_chd": m, "beta_chd": b} for n, m, b in chimneys]
        write(f"Fatality_v7_{branch}Branch.csv", rows)
    _write_zonation(folder / "Geological_zones_V6.zip")
    return folder


def _medians(period):
    base = {"m1": 0.6, "m2": -0.2, "m3": 0.6, "m4": -0.1}
    base |= {f"r{i}{k}": v for i in range(4) for k, v in zip("abcd", (-1.8, 0.2, 1.0, 0.2), strict=True)}
    return {f"{k}_level{i}": v for i in (1, 2, 3, 4) for k, v in (base | {"m0": 4.6 + 0.15 * i - period}).items()}


def _site(zone, period):
    linear = {"a0": 0.4 + 0.2 * zone, "a1": 0.02, "b0": 0.1, "b1": -0.02, "a2": "", "b2": -0.02, "a3": 0.0}
    nonlinear = {"f2": -0.7 + 0.5 * period, "f3": 0.4, "s1": 0.35, "s2": 0.3, "xl": 0.03, "xh": 0.4}
    hinges = {"Ma": 4.5, "Mb": 5, "Mref2": 3.2, "Rref": 10, "AFmin": 0.25, "AFmax": 3}
    return {"Zone": zone, "T": period, **linear, **nonlinear, **hinges}


def _write_zonation(path):
    parts = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("ID_V6", "N")
        for zone, (west, east) in SHAPES.items():
            writer.poly([[(west, 570_000), (west, 610_000), (east, 610_000), (east, 570_000), (west, 570_000)]])
            writer.record(zone)
    with zipfile.ZipFile(path, "w") as archive:
        for kind, data in parts.items():
            archive.writestr(f"zones.{kind}", data.getvalue())

"""A made-up stock over the Groningen field: python make_stock.py COUNT FILE [V7 FOLDER]."""

import sys

import numpy as np
import pandas as pd

import mcrisk
from mcrisk.hazard.geometry import lonlat_to_rd


def make_stock(count: int, file: str, tables_folder: str | None = None) -> None:
    """Four in five buildings stand in sixty towns. The typologies are those of the scenario `town`, or of V7."""
    rng, drawn = np.random.default_rng(0), 2 * count
    west_south, east_north = [6.55, 53.10], [7.05, 53.44]
    towns, sizes = rng.uniform(west_south, east_north, (60, 2)), 1 / np.arange(1, 61)
    in_town = towns[rng.choice(60, drawn, p=sizes / sizes.sum())] + rng.normal(0, [0.012, 0.007], (drawn, 2))
    lon, lat = np.where(rng.random((drawn, 1)) < 0.8, in_town, rng.uniform(west_south, east_north, (drawn, 2))).T
    stock = pd.DataFrame(
        {"lon": lon.round(6), "lat": lat.round(6), "occupants": rng.integers(1, 6, drawn), "presence": 0.7}
    )
    if tables_folder is None:
        stock["typology"] = rng.choice(["terraced", "detached", "farmhouse", "school"], drawn, p=[0.5, 0.4, 0.09, 0.01])
        stock["vs30"] = rng.choice([170, 200, 230], drawn)
    else:
        tables = mcrisk.load_groningen_tables(tables_folder)
        stock["typology"], stock["mound"] = rng.choice(list(tables.typologies), drawn), 1 * (rng.random(drawn) < 0.02)
        stock = stock[
            np.isin(
                tables.site_zones(*lonlat_to_rd(stock.lon.to_numpy(), stock.lat.to_numpy())), list(tables.amplification)
            )
        ]
    stock[:count].rename_axis("id").to_csv(file)


if __name__ == "__main__":
    make_stock(int(sys.argv[1]), *sys.argv[2:])

"""Values over an area, with what tells where that is."""

import math
from typing import Literal

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.geometry import KM_PER_DEGREE, vectors_to_lonlat
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.report import plots
from mcrisk.report.page import brief
from mcrisk.scenario.scenario import Scenario, build_hazard_model

MOST_DOTS = 5000
_MOST_NAMES, _MOST_POINTS = 25, 300
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.5, foreground="white")]


def map_of(
    caption: str,
    label: str,
    lon: Floats,
    lat: Floats,
    values: Floats,
    scenario: Scenario | None,
    also: tuple[float, float] | None = None,
    *,
    cmap: Colormap | str = "cividis",
    norm: Normalize | None = None,
    extend: Literal["neither", "both"] = "neither",
) -> tuple[Figure, Axes, Colorbar]:
    """And its colour bar. It `also` takes in one further place. Call `add_legend` after drawing more."""
    figure, axes = plots.canvas(caption, height=5.2)
    centre = math.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    lon, squeeze = _near(lon, centre), max(math.cos(math.radians(lat.mean())), 0.05)
    bar = figure.colorbar(
        _draw_values(figure, axes, lon, lat, values, cmap, norm),
        label=label,
        shrink=0.85,
        extend=extend,
    )
    lon, lat = (np.r_[lon, _near(also[0], centre)], np.r_[lat, also[1]]) if also else (lon, lat)
    # At least half as tall as wide, and the other way round.
    size = max(np.ptp(lon) * squeeze, np.ptp(lat), 0.02)
    across, up = 0.55 * max(np.ptp(lon), size / 2 / squeeze), 0.55 * max(np.ptp(lat), size / 2)
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    axes.set(xlim=(x - across, x + across), ylim=(y - up, y + up), xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / squeeze)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)
    if scenario:
        _draw_sources(axes, scenario, centre)
        _draw_landmarks(axes, scenario, centre)
    _draw_scale(axes, KM_PER_DEGREE * squeeze)
    return figure, axes, bar


def add_legend(figure: Figure) -> Figure:
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6)
    return figure


def _near(lon: FloatOrArray, centre: float) -> Floats:
    """So that a map can cross the date line."""
    return np.asarray(lon - 360 * np.round((np.asarray(lon) - centre) / 360))


def _draw_values(
    figure: Figure, axes: Axes, lon: Floats, lat: Floats, values: Floats, cmap: Colormap | str, norm: Normalize | None
) -> Collection:
    """Cells for a grid that is at least half full; else dots, or hexagons where those would be too many."""
    east, north = np.unique(lon), np.unique(lat)
    full = len(east) * len(north) / 2 <= len(values) == len(np.unique(lon + 1j * lat))
    if min(len(east), len(north)) > 2 and full:
        grid = np.full((len(north), len(east)), np.nan)
        grid[np.searchsorted(north, lat), np.searchsorted(east, lon)] = values
        known = values[np.isfinite(values)]
        if norm is None and len(known) and np.ptp(known) > 1e-6 * known.max():
            levels = [x for x in MaxNLocator(6).tick_values(known.min(), known.max()) if known.min() < x < known.max()]
            lines = axes.contour(east, north, grid, levels, colors="white", linewidths=0.6, zorder=2)
            for text in axes.clabel(lines, fmt=brief, fontsize=8, colors="black"):
                text.set(path_effects=_HALO)
        return axes.pcolormesh(east, north, grid, rasterized=True, cmap=cmap, norm=norm)
    if len(values) > MOST_DOTS:
        figure.set_label(f"{figure.get_label()} Each hexagon shows the highest value in it.")
        return axes.hexbin(
            lon,
            lat,
            values,
            gridsize=90,
            reduce_C_function=np.max,
            linewidths=0.1,
            rasterized=True,
            cmap=cmap,
            norm=norm,
        )
    order, size = np.argsort(values), float(np.clip(8000 / len(values), 4, 40))
    return axes.scatter(
        lon[order],
        lat[order],
        c=values[order],
        s=size,
        linewidths=0,
        rasterized=len(values) > 2000,
        cmap=cmap,
        norm=norm,
    )


def _draw_sources(axes: Axes, scenario: Scenario, centre: float) -> None:
    lines: dict[str, dict[bytes, Floats]] = {"Zones": {}, "Faults": {}, "Point sources": {}}
    model = build_hazard_model(scenario)
    for each in model.ruptures if isinstance(model, SourceHazard) else ():
        if isinstance(each, FaultRuptures):
            top = each.surface.at(np.linspace(0, 1, 40), np.zeros(40))
            kind, line = "Faults", np.column_stack(vectors_to_lonlat(top[..., :3]))
        else:
            kind, line = (
                "Zones" if len(each.outline) > 1 else "Point sources",
                np.vstack([each.outline, each.outline[:1]]),
            )
        lines[kind][line.tobytes()] = np.column_stack([_near(line[:, 0], centre), line[:, 1]])
    for kind, look in {
        "Zones": {"colors": "black", "lw": 0.7, "ls": "--"},
        "Faults": {"colors": plots.VERMILION, "lw": 1.6},
    }.items():
        if shown := [line for line in lines[kind].values() if _crosses(axes, line)]:
            axes.add_collection(LineCollection(shown, label=kind, zorder=3, **look), autolim=False)
    if 0 < len(points := [line[0] for line in lines["Point sources"].values() if _crosses(axes, line)]) <= _MOST_POINTS:
        axes.plot(*np.transpose(points), "x", color="black", ms=4, label="Point sources", path_effects=_HALO)
    if scenario.site:
        x, y = scenario.site.position
        if _crosses(axes, place := np.array([[_near(x, centre), y]])):
            axes.plot(*place[0], "^", color="white", mec="black", ms=8, zorder=5, label="Site")


def _draw_landmarks(axes: Axes, scenario: Scenario, centre: float) -> None:
    if scenario.map is None:
        return
    for i, (lon, lat) in enumerate(map(np.transpose, scenario.map.outline)):
        axes.plot(_near(lon, centre), lat, color=plots.GREEN, lw=1.3, zorder=3, label=None if i else "Outline")
    places = ((name, np.array([[_near(lon, centre), lat]])) for name, lon, lat in scenario.map.places)
    for name, ((x, y),) in [each for each in places if _crosses(axes, each[1])][:_MOST_NAMES]:
        axes.plot(x, y, "s", color="black", ms=3, zorder=4, path_effects=_HALO)
        axes.annotate(
            plots.verbatim(name),
            (x, y),
            (4, 3),
            textcoords="offset points",
            fontsize=8,
            in_layout=False,
            path_effects=_HALO,
        )


def _draw_scale(axes: Axes, km_per_degree: float) -> None:
    width = float(np.ptp(axes.get_xlim())) * km_per_degree
    power = 10.0 ** math.floor(math.log10(width / 4))
    km = max(digit * power for digit in (1, 2, 5) if digit * power <= width / 4 * (1 + 1e-9))
    axes.plot(
        [0.05, 0.05 + km / width],
        [0.04] * 2,
        color="black",
        lw=2,
        solid_capstyle="butt",
        zorder=6,
        transform=axes.transAxes,
        path_effects=[withStroke(linewidth=4, foreground="white")],
    )
    above = axes.transAxes + ScaledTranslation(0, 4 / 72, axes.figure.dpi_scale_trans)
    axes.text(
        0.05 + km / width / 2,
        0.04,
        f"{km:g} km",
        ha="center",
        fontsize=8,
        zorder=6,
        transform=above,
        path_effects=_HALO,
    )


def _crosses(axes: Axes, line: Floats) -> bool:
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    return bool(shapely.box(*low, *high).intersects(shapely.linestrings(np.vstack([line, line[-1] + 1e-9]))))

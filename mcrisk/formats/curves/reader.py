"""Hazard curves from OpenQuake, the USGS and plain tables, and ours in OpenQuake's form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import NoticeKind
from mcrisk.core.version import VERSION
from mcrisk.formats.curves.found import CurveFile, FoundCurve, agreed
from mcrisk.formats.curves.tabular import tabular_curves
from mcrisk.formats.known import format_of
from mcrisk.formats.tables.raw import read_raw
from mcrisk.formats.text import note, summarise
from mcrisk.hazard.curves.given_curve import Curve
from mcrisk.hazard.geometry import EARTH_RADIUS, great_circle, unit_vectors

_SAME_SITE = 0.2  # km


@dataclass(frozen=True)
class CurvesOfFile:
    """They are read again if a command wants more than one."""

    path: Path
    keys: CurveFile
    imt: str | None
    chosen: bool

    def every(self) -> tuple[list[str | int], list[tuple[float, float] | None], list[Curve | None]]:
        found = self._found()
        names: list[str | int] = [each.name or i for i, each in enumerate(found, 1)]
        return names, [each.position for each in found], self._curves(names, found)

    def at(self, names: Sequence[str | int], lon: Floats, lat: Floats) -> list[Curve | None]:
        from scipy.spatial import KDTree

        found, chosen = self._found(), []
        placed = [each for each in found if each.position]
        index = KDTree(unit_vectors(*np.reshape([each.position or () for each in placed], (-1, 2)).T))
        for name, x, y, near in zip(
            names, lon, lat, index.query_ball_point(unit_vectors(lon, lat), _SAME_SITE / EARTH_RADIUS), strict=True
        ):
            rivals = [placed[i] for i in near] if placed else found
            named = [each for each in rivals if (each.name or "").casefold() == str(name).casefold()]
            if not (rivals := named or (rivals if placed else [])):
                raise InputError(f"has no curve for the site {name}, at {x:g}, {y:g}", file=str(self.path))
            with located(file=str(self.path)):
                chosen.append(rivals[0] if len(rivals) == 1 else _at_site(rivals, None, (x, y), self.path))
        return self._curves(names, chosen)

    def _found(self) -> list[FoundCurve]:
        with located(file=str(self.path)):
            return _of_mean(_of_imt(curves_in(self.path, self.keys), self.imt), self.path)

    def _curves(self, names: Sequence[str | int], found: list[FoundCurve]) -> list[Curve | None]:
        curves: list[Curve | None] = []
        for name, each in zip(names, found, strict=True):
            with located(file=str(self.path)), located(key=f"site {name}"):
                curves.append(_curve(each, self.keys, self.path) if any(each.values) else None)
        return curves


def read_curve(
    path: Path, keys: CurveFile, imt: str | None, position: tuple[float, float] | None, *, any_site: bool = False
) -> tuple[Curve, str | None, CurvesOfFile]:
    """The curve for this intensity measure and site, where the file has several; its measure; and the others.

    With `any_site`, a file of several sites needs no choice between them.
    """
    with located(file=str(path)):
        every = _of_mean(_of_imt(curves_in(path, keys), imt), path)
        chosen = not any_site or len(every) == 1 or keys.site is not None or position is not None
        found = _at_site(every, keys.site, position, path) if chosen else max(every, key=lambda each: any(each.values))
        curve = _curve(found, keys, path)
    held = f"probabilities in {counted(curve.investigation_time or 1, 'year')}"
    held = "annual rates" if curve.rates else "return periods" if curve.return_periods else held
    site = found.name or (found.position and f"{found.position[0]:g}, {found.position[1]:g}")
    site, levels = site if chosen else counted(len(every), "site"), curve.levels
    summarise(
        path,
        f"{found.imt or 'a measure that it does not name'}{f' at {site}' if site else ''}, {len(levels)} levels from "
        f"{min(levels):.3g} to {max(levels):.3g} g, with {held}",
    )
    return curve, found.imt or imt, CurvesOfFile(path.absolute(), keys, imt, chosen)


def _curve(found: FoundCurve, keys: CurveFile, path: Path) -> Curve:
    quantity = agreed("quantity", found.quantity, keys.quantity) or ("poes" if keys.investigation_time else None)
    years = agreed("investigation_time", found.investigation_time, keys.investigation_time)
    if quantity is None:
        raise InputError(
            'does not say whether it holds rates or probabilities; set quantity = "rates", or "poes" with '
            "investigation_time, in [hazard.curve]"
        )
    if quantity == "poes" and years is None:
        raise InputError(
            "does not say how many years its probabilities cover; set investigation_time in [hazard.curve]"
        )
    if not any(found.values):
        raise InputError("has no hazard at this site: every value is 0")
    levels, values = _above_zero(found, path)
    if len(levels) < 2:
        raise InputError("has one level alone, which makes no curve; export more levels")
    given: dict[str, Any] = {"levels": levels, quantity: values, "investigation_time": years}
    given |= {"fit": keys.fit, "tail": keys.tail}
    return Curve(**given)


def curves_in(path: Path, keys: CurveFile) -> list[FoundCurve]:
    if (known := format_of(path, "curves")) is None:
        return tabular_curves(read_raw(path, keys.sheet, wanted="a table, NRML or the USGS's JSON"), keys)
    agreed("unit", "g", keys.unit)
    return list(known.read(path))


def _above_zero(found: FoundCurve, path: Path) -> tuple[list[float], list[float]]:
    if len(found.levels) != len(found.values):
        raise InputError(f"has {len(found.values)} values for {len(found.levels)} levels")
    if 0 in found.levels:
        note(f"{path.name}: the level 0, which every earthquake exceeds, was left out.", NoticeKind.UNUSED)
    kept = [i for i, level in enumerate(found.levels) if level]
    return [found.levels[i] for i in kept], [found.values[i] for i in kept]


def _of_mean(curves: list[FoundCurve], path: Path) -> list[FoundCurve]:
    """A verdict is on the mean over a logic tree."""
    statistics = list(dict.fromkeys(curve.statistic for curve in curves))
    if "mean" in statistics or statistics == [None]:
        return [curve for curve in curves if curve.statistic in ("mean", None)]
    if len(statistics) > 1 or "std" in statistics:
        raise InputError(f"holds the curves {listing(statistics)}, and no mean; export the mean hazard")
    note(f"The curve in {path.name} is '{statistics[0]}', which need not be the mean hazard that a verdict asks for.")
    return curves


def _of_imt(curves: list[FoundCurve], imt: str | None) -> list[FoundCurve]:
    offered = list(dict.fromkeys(curve.imt for curve in curves))
    if not curves:
        raise InputError("holds no curves")
    if offered == [None] or (imt is None and len(offered) == 1):
        return curves
    if imt is None or imt not in offered:
        raise InputError(f"holds {listing(offered, 30)}{f', not {imt}' if imt else ''}; choose one with hazard.imt")
    return [curve for curve in curves if curve.imt == imt]


def _at_site(
    curves: list[FoundCurve],
    site: str | int | tuple[float, float] | None,
    position: tuple[float, float] | None,
    path: Path,
) -> FoundCurve:
    wanted = site if isinstance(site, tuple) else position
    distances = [float(great_circle(*c.position, *wanted)) if c.position and wanted else math.inf for c in curves]
    if site is None and len(curves) == 1:
        if _SAME_SITE < distances[0] < math.inf:
            note(f"The curve in {path.name} is for a site {distances[0]:.3g} km from the scenario's.")
        return curves[0]
    if isinstance(site, str | int):
        matches = [curve for curve in curves if (curve.name or "").casefold() == str(site).casefold()]
    else:
        matches = [curve for curve, km in zip(curves, distances, strict=True) if km == min(distances) <= _SAME_SITE]
    if len(names := dict.fromkeys(f'"{curve.name}"' for curve in matches)) > 1:
        raise InputError(f"has the curves {listing(names)} at this place; choose one with 'site' in [hazard.curve]")
    if len(matches) > 1:
        raise InputError("has several curves for this site and intensity measure; keep one")
    if not matches:
        nearest_first = [curves[i] for i in np.argsort(distances, kind="stable")]
        labels = listing((f'"{c.name}"' if c.name else list(c.position or ()) for c in nearest_first), 6)
        raise InputError(f"has curves for the sites {labels}; choose one with 'site' in [hazard.curve]")
    return matches[0]


def openquake_csv(
    levels: Sequence[float], rates: Sequence[float], imt: str | None, position: tuple[float, float]
) -> str:
    """Annual probabilities with every digit kept, so that the smallest rates come back as they went."""
    title = f"generated_by='mcrisk {VERSION}', kind='mean', investigation_time=1.0" + (f", imt='{imt}'" if imt else "")
    points = sorted(dict(zip(levels, rates, strict=True)).items())
    header = ["lon", "lat", "depth", *(f"poe-{level!r}" for level, _ in points)]
    row = [*position, 0.0, *(-math.expm1(-rate) for _, rate in points)]
    return f'#{"," * (len(header) - 1)}"{title}"\n{",".join(header)}\n{",".join(map(repr, row))}\n'

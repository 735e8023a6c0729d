"""The illustrative hazards of the bundled scenarios, recognised by their content, so also in a user's copy."""

from functools import cache
from importlib.resources import files

import tomli

from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.hazard.section import Hazard

ADVICE = "Use your own data for a decision."
ILLUSTRATIVE_SOURCES = Reservation(
    f"The seismic sources come from a bundled example, and are not a published model. {ADVICE}",
    "The seismic sources are for illustration only.",
    NoticeKind.INPUT,
    "hazard",
)
ILLUSTRATIVE_CURVE = Reservation(
    f"The points of the hazard curve are the made-up ones of an example that comes with mcrisk. {ADVICE}",
    "The hazard curve is made up, for illustration only.",
    NoticeKind.INPUT,
    "hazard.curve",
)
_WITH_MADE_UP_CURVES = ("formula.toml", "rintc.toml")  # the other bundled curves are published ones

Outline = tuple[tuple[float, ...], ...]


def illustrative_hazard(hazard: Hazard) -> list[Reservation]:
    """Return a reservation if a source or the hazard curve is that of a bundled example."""
    outlines, curves = _bundled_hazards()
    if hazard.curve is not None:
        points = hazard.curve.levels, hazard.curve.rates or hazard.curve.return_periods
        return [ILLUSTRATIVE_CURVE] if points in curves else []
    own_outlines = [zone.polygon for zone in hazard.zones or ()] + [fault.trace for fault in hazard.faults or ()]
    return [ILLUSTRATIVE_SOURCES] if outlines.intersection(own_outlines) else []


@cache
def _bundled_hazards() -> tuple[set[Outline], set[Outline]]:
    """Return the outlines of the bundled sources, and the points of the made-up hazard curves."""
    outlines, curves = set[Outline](), set[Outline]()
    for path in files("mcrisk.scenarios").iterdir():
        if not path.name.endswith(".toml"):
            continue
        hazard = tomli.loads(path.read_text("utf-8"))["hazard"]
        for source in [*hazard.get("zones", ()), *hazard.get("faults", ())]:
            outlines.add(tuple(map(tuple, source.get("polygon") or source.get("trace", ()))))
        if path.name in _WITH_MADE_UP_CURVES:
            curve = hazard["curve"]
            curves.add((tuple(curve["levels"]), tuple(curve.get("rates") or curve["return_periods"])))
    return outlines, curves

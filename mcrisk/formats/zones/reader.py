"""Zones and faults from an NRML source model, GeoJSON or a shapefile."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.formats import signatures
from mcrisk.formats.known import format_of
from mcrisk.formats.text import file_kind, note, summarise
from mcrisk.hazard.section import SOURCE_KINDS
from mcrisk.hazard.sources import MAX_SOURCES
from mcrisk.hazard.sources.fault import Fault
from mcrisk.hazard.sources.zone import OF_SIZE, Zone

UNSIZED = "unsized"  # among a zone's keys: why its ruptures cannot get the size that its file gives them


def read_sources(path: Path, *, points: bool = False) -> dict[str, list[Zone | Fault]]:
    """By their key in `[hazard]`. With `points`, zones leave the size of their ruptures behind."""
    if (known := format_of(path, "zones")) is None:
        raise signatures.wrong_kind(path, file_kind(path), "NRML, GeoJSON or a shapefile")
    sources, names = [], Counter[str]()
    with located(file=str(path)):
        for keys in known.read(path):
            names[name := keys["name"]] += 1
            keys["name"] += "" if names[name] == 1 else f"#{names[name]}"
            with located(key=f"source {name}"):
                sources.append(source_from(keys, points=points))
            check_count(len(sources))
        if not sources:
            raise InputError("holds no sources")
    if repeated := [name for name, count in names.items() if count > 1]:
        note(
            f"{path.name}: several sources are called {listing(repeated, 5)}. All count, as {repeated[0]}#2 and so on."
        )
    summarise(path, summary(sources))
    return _by_kind(sources)


def check_count(sources: int) -> None:
    if sources > MAX_SOURCES:
        raise InputError(f"has more than the limit of {MAX_SOURCES:,} sources or points")


def source_from(keys: dict[str, Any], *, points: bool) -> Zone | Fault:
    if keys.keys() & {"trace", "edges", "panels"}:
        return Fault(**keys)
    bare = {key: value for key, value in keys.items() if key not in (*OF_SIZE, UNSIZED)}
    try:
        if UNSIZED in keys and not points:
            raise InputError(keys[UNSIZED])
        return Zone(**bare if points else keys)
    except InputError as error:
        Zone(**bare)
        mend = 'With hazard.ruptures = "points", sizes are ignored, which understates the hazard'
        raise InputError(f"{error.problem}. {mend}", error.key) from None


def summary(sources: Sequence[Zone | Fault]) -> str:
    low = min(each.m_min if each.m_min is not None else min(each.magnitudes or ()) for each in sources)
    high = max(each.m_max if each.m_max is not None else max(each.magnitudes or ()) for each in sources)
    kinds = " and ".join(counted(len(own), key[:-1]) for key, own in reversed(_by_kind(sources).items()))
    events = counted(sum(each.total_rate for each in sources), "event")
    return f"{kinds}, with {events} a year of magnitude {low:g} to {high:g}"


def _by_kind(sources: Sequence[Zone | Fault]) -> dict[str, list[Zone | Fault]]:
    found = {key: [each for each in sources if isinstance(each, kind.source)] for key, kind in SOURCE_KINDS.items()}
    return {key: list(own) for key, own in found.items() if own}

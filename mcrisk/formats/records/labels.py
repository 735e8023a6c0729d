"""What a file, its name or an index says about a record: its component, its quantity and its unit."""

import re
from dataclasses import dataclass
from typing import Literal

from mcrisk.core.errors import InputError
from mcrisk.core.units import GRAVITY
from mcrisk.formats.tables.columns import unit_in_g

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
ACCELERATION = "acceleration"

Component = Literal["horizontal", "vertical"]

# A SEED channel code, such as HNZ, gives the band, the instrument and the orientation.
_VERTICAL = re.compile(r"up|down|dwn|dn|u|ud[12]?|v|ver|vrt|vert(?:i[a-z]*)?|z|[hbesc][nhlg]z")
_HORIZONTAL = re.compile(
    r"hor(?:iz[a-z]*)?|h[12]?|[012]|\d{2,3}|[nsewltxy]|(?:ns|sn|ew|we)[12]?|north|south|east|west|fn|fp|ln|tr"
    r"|long(?:itudinal)?|trans(?:verse)?|[ns]\d\d[ew]|[hbesc][nhlg][en123]"
)
_QUANTITIES = {
    "spectrum": re.compile(r"spectr[a-z]*|ps[av]"),
    ACCELERATION: re.compile(r"acc(?:el[a-z]*)?"),
    "velocity": re.compile(r"vel(?:oc[a-z]*)?"),
    "displacement": re.compile(r"dis(?:p|pl|placements?)?"),
}
_LENGTHS_IN_M = {"mm": 0.001, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}


@dataclass(frozen=True)
class Stated:
    """What a file or an index says of a record; None where it says nothing. `unit` is the factor to g."""

    step: float | None = None
    unit: float | None = None
    samples: int | None = None
    component: Component | None = None
    quantity: str | None = None


def split_words(text: str) -> list[str]:
    """Return the words and numbers of a heading or a file name, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[a-z\d]+", re.sub(r"\bu-d\b", "ud", spaced))


def parse_component(label: str) -> Component | None:
    """Return the component that a label such as 'UP', 'HNE' or '090 (CDMG STATION 12)' names."""
    words = split_words(re.sub(r"\(.*|\d+[-/]\d+[-/]\d+", "", label))  # without a remark or a date
    if words and _VERTICAL.fullmatch(words[0]):
        return "vertical"
    return "horizontal" if words and _HORIZONTAL.fullmatch(words[0]) else None


def find_component(text: str) -> Component | None:
    """Return the component that a heading or a file name mentions.

    A single letter counts only as the last word, since it could be an initial elsewhere.
    """
    unitless = re.sub(r"[(\[](.*?)[)\]]", lambda match: "" if quantity_of_unit(match[1]) else match[0], text)
    words = [word for word in split_words(unitless) if not word.isdecimal() and not find_quantity(word)]
    for word in reversed(words):
        if (len(word) > 1 or word == words[-1]) and (component := parse_component(word)):
            return component
    return "vertical" if re.search(r"(?i:vertical)|(?:[A-Z\d]UP|DWN)$", text) else None


def find_quantity(text: str) -> str | None:
    """Return the quantity that a heading, a title or a file name mentions."""
    words = split_words(re.sub(r"(?i)spectr[a-z]*[\W_]*(?:match|compatib)", "", text))
    if words[:1] == ["period"]:
        return "spectrum"
    return next((name for name, pattern in _QUANTITIES.items() if any(map(pattern.fullmatch, words))), None)


def quantity_of_unit(unit: str) -> str | None:
    """Return the quantity that has this unit."""
    if factor_to_g(unit):
        return ACCELERATION
    match = re.fullmatch(r"(?:[cm]?m|in|ft)(/s(?:ec)?)?", unit.casefold().replace(" ", ""))
    return None if match is None else "velocity" if match[1] else "displacement"


def factor_to_g(unit: str) -> float | None:
    """Return the factor that turns this unit of acceleration into g, or None if it is no such unit."""
    unit = re.sub(r"^(c?m)[_ ]?(?:per_|p)?s(?:2|s)$", r"\1/s2", unit.strip().casefold())
    length, _, per_time = unit.partition("/")
    if length in _LENGTHS_IN_M and unit_in_g(f"m/{per_time}"):
        return _LENGTHS_IN_M[length] / GRAVITY
    return unit_in_g({"gals": "gal", "g's": "g"}.get(unit, unit))


def known_unit(text: str) -> float:
    """Return the factor that turns this unit into g, or refuse it."""
    if (factor := factor_to_g(text)) is None:
        raise InputError(f"has the unit '{text:.40}'; an acceleration is in g, m/s2 or cm/s2")
    return factor


def find_unit(text: str) -> str:
    """Return the unit in a title such as 'ACCELERATION IN G' or 'The units are (g)', or an empty string."""
    for opening in (r"\bunits?\b(?: of| are| is| in)?", r"\bacc[a-z]*\b[^\n(\[]*?(?:\bin\b|(?=[(\[]))"):
        for match in re.finditer(rf"{opening}[ \t:=(\[]*([^\s,;)\]]+)", text, re.IGNORECASE):
            if quantity_of_unit(unit := match[1].rstrip(".")):
                return unit
    return ""

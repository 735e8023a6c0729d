"""A source's magnitude keys, from NRML's distributions."""

import math
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from mcrisk.core.errors import InputError, listing
from mcrisk.formats.openquake import nrml
from mcrisk.formats.text import note
from mcrisk.hazard.magnitudes import seismic_moment

Keys = dict[str, Any]
VOCABULARY = {
    "truncGutenbergRichterMFD": "@aValue @bValue @minMag @maxMag @binWidth",
    "incrementalMFD": "@minMag @binWidth occurRates",
    "arbitraryMFD": "occurRates magnitudes",
    "YoungsCoppersmithMFD": "@minMag @maxMag @bValue @binWidth @characteristicMag @characteristicRate @totalMomentRate",
    "multiMFD": "@kind @size bin_width min_mag max_mag a_val b_val occurRates magnitudes lengths char_mag char_rate",
}


def magnitudes_of(source: Element) -> Keys:
    laws = [item for item in source if item.tag.endswith("MFD")]
    if len(laws) != 1:
        raise InputError("has several magnitude distributions; keep one" if laws else _unknown("no distribution"))
    law = laws[0]
    if law.tag == "truncGutenbergRichterMFD":
        return _gutenberg_richter(*(nrml.number(law, name) for name in ("aValue", "bValue", "minMag", "maxMag")))
    if law.tag == "incrementalMFD":
        rates = nrml.numbers(nrml.child(law, "occurRates"))
        return _incremental(nrml.number(law, "minMag"), nrml.number(law, "binWidth"), rates)
    if law.tag == "arbitraryMFD":
        return _listed(*(nrml.numbers(nrml.child(law, tag)) for tag in ("magnitudes", "occurRates")))
    if law.tag != "YoungsCoppersmithMFD":
        raise InputError(_unknown(law.tag))
    m_min, b, m_char, width = (nrml.number(law, name) for name in ("minMag", "bValue", "characteristicMag", "binWidth"))
    at_rate = partial(_youngs_coppersmith, m_min, b, m_char, width)
    if "totalMomentRate" not in law.attrib:
        return at_rate(nrml.number(law, "characteristicRate"))
    if "characteristicRate" in law.attrib:
        raise InputError("has both a characteristicRate and a totalMomentRate; keep one")
    unit = at_rate(1.0)
    moment_rate = float(seismic_moment(np.array(unit["magnitudes"])) @ unit["rates"])
    return at_rate(nrml.number(law, "totalMomentRate") / moment_rate)


def magnitudes_of_points(law: Element, size: int, bin_width: float | None) -> list[Keys]:
    """From a multiMFD, which may leave the width of its bins to a job."""

    def each(tag: str) -> list[float]:
        if tag == "bin_width" and bin_width and law.find(tag) is None:
            return [bin_width] * size
        values = nrml.numbers(nrml.child(law, tag))
        if len(values) not in (1, size):
            raise InputError(f"<{tag}> has {len(values)} values for {size} points")
        return values * (size // len(values))

    def runs(tag: str) -> list[list[float]]:
        values, lengths = nrml.numbers(nrml.child(law, tag)), each("lengths")
        if sum(lengths) != len(values) or any(length < 1 or length % 1 for length in lengths):
            raise InputError(f"<lengths> does not add up to its {len(values)} rates")
        return [part.tolist() for part in np.split(np.array(values), np.cumsum(lengths[:-1], dtype=int))]

    kind = nrml.attribute(law, "kind")
    if "size" in law.attrib and nrml.number(law, "size") != size:
        raise InputError(f"<multiMFD> has the size {law.get('size')} for {size} points")
    if kind == "truncGutenbergRichterMFD":
        return list(map(_gutenberg_richter, *map(each, ("a_val", "b_val", "min_mag", "max_mag"))))
    if kind == "incrementalMFD":
        return list(map(_incremental, each("min_mag"), each("bin_width"), runs("occurRates")))
    if kind == "arbitraryMFD":
        return list(map(_listed, runs("magnitudes"), runs("occurRates")))
    if kind == "YoungsCoppersmithMFD":
        return list(map(_youngs_coppersmith, *map(each, ("min_mag", "b_val", "char_mag", "bin_width", "char_rate"))))
    raise InputError(_unknown(kind))


def _gutenberg_richter(a: float, b: float, m_min: float, m_max: float) -> Keys:
    return {"a": a, "b": b, "m_min": m_min, "m_max": m_max}


def _listed(magnitudes: list[float], rates: list[float]) -> Keys:
    return {"magnitudes": magnitudes, "rates": rates}


def _incremental(first: float, width: float, rates: list[float]) -> Keys:
    """NRML's minMag is the centre of the first bin."""
    if width <= 0:
        raise InputError(f"its bin width must be above 0, got {width:g}")
    return _listed([round(first + i * width, 9) for i in range(len(rates))], rates)


def _youngs_coppersmith(m_min: float, b: float, m_char: float, width: float, rate: float) -> Keys:
    """On the file's own bins, which its rates are defined on. `rate` is that of the flat part."""
    if not (0.005 <= width <= 0.5 and 0 < b <= 5 and -2 <= m_min < m_char - 0.25 < 10):
        raise InputError(
            "its Youngs-Coppersmith law needs bins 0.005 to 0.5 wide, a b-value up to 5, "
            "and a characteristic magnitude more than 0.25 above the least"
        )
    edges = width * np.arange(_nearest(m_min / width), _nearest((m_char + 0.25) / width) + 1)
    centres, density = edges[:-1] + width / 2, rate / 0.5
    exponential = -np.diff(10 ** (b * (m_char - 1.25 - edges))) / (b * math.log(10))
    rates = density * np.where(centres < m_char - 0.25 + 1e-9, exponential, width)
    if abs(edges[-1] - m_char - 0.25) > 1e-6:
        note("As in OpenQuake, a Youngs-Coppersmith law is moved to end on the nearest edge of its bins.")
    return _listed(centres.round(9).tolist(), rates.tolist())


def _nearest(value: float) -> int:
    """Halves go up."""
    return math.floor(value + 0.5 + 1e-9)


def _unknown(found: str) -> str:
    return f"has {found}; mcrisk models {listing(list(VOCABULARY)[:-1])}"

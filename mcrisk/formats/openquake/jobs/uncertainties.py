"""What a branch of a source tree does to the keys of a source."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from mcrisk.core.errors import InputError, listing
from mcrisk.core.notices import NoticeKind
from mcrisk.formats.openquake import magnitudes, nrml, surfaces
from mcrisk.formats.text import note

Keys = dict[str, Any]
Change = Callable[[Keys], Keys]

_ABSOLUTE = {
    "abGRAbsolute": ("a", "b"),
    "abMaxMagAbsolute": ("a", "b", "m_max"),
    "bGRAbsolute": ("b",),
    "maxMagGRAbsolute": ("m_max",),
    "simpleFaultDipAbsolute": ("dip",),
    "setLowerSeismDepthAbsolute": ("lower_depth",),
}
_RELATIVE = {
    "bGRRelative": "b",
    "maxMagGRRelative": "m_max",
    "maxMagGRRelativeNoMoBalance": "m_max",
    "simpleFaultDipRelative": "dip",
}
_KEEP_THE_MOMENT = ("bGRRelative", "maxMagGRRelative")
_GEOMETRIES = tuple(f"{kind}FaultGeometryAbsolute" for kind in ("simple", "complex"))
_MAGNITUDES = "incrementalMFDAbsolute"


def change_of(kind: str, model: Element) -> Change:
    if kind in _GEOMETRIES or kind == _MAGNITUDES:
        known = surfaces.VOCABULARY | magnitudes.VOCABULARY
        nrml.refuse_strangers(model, known | {model.tag: "incrementalMFD simpleFaultGeometry complexFaultGeometry"})
        if model.find("complexFaultGeometry[@spacing]") is not None:
            note(
                "The spacing of a <complexFaultGeometry> in the logic tree is not used; the job's own mesh spacing is.",
                NoticeKind.UNUSED,
            )
        return partial(
            _set, kind, magnitudes.magnitudes_of(model) if kind == _MAGNITUDES else surfaces.surface_in(model)
        )
    if kind not in _ABSOLUTE | _RELATIVE:
        known_kinds = ["sourceModel", "extendModel", *_ABSOLUTE, *_RELATIVE, *_GEOMETRIES, _MAGNITUDES]
        raise InputError(f"is of the type {kind}, which mcrisk does not model. It knows {listing(known_kinds, 20)}")
    nrml.refuse_strangers(model, {model.tag: ""})
    values, names = nrml.numbers(model), _ABSOLUTE.get(kind) or (_RELATIVE[kind],)
    if len(values) != len(names):
        raise InputError(f"a branch of the type {kind} needs {listing(names)}, got '{model.text or '':.40}'")
    return partial(_set if kind in _ABSOLUTE else _shift, kind, dict(zip(names, values, strict=True)))


def _set(kind: str, values: Keys, keys: Keys) -> Keys:
    if lacking := values.keys() - keys.keys():
        raise InputError(f"has no {listing(sorted(lacking))} for {kind} to change")
    return keys | values


def _shift(kind: str, steps: Keys, keys: Keys) -> Keys:
    shifted = _set(kind, {name: keys.get(name, 0) + step for name, step in steps.items()}, keys)
    if kind not in _KEEP_THE_MOMENT or not all(
        0 < k["b"] <= 5 and -2 <= k["m_min"] < k["m_max"] <= 10 for k in (keys, shifted)
    ):
        return shifted  # a law that makes no sense is refused with its source
    return shifted | {"a": keys["a"] + math.log10(_moment(keys) / _moment(shifted))}


def _moment(keys: Keys) -> float:
    """In proportion to the moment rate at a = 0."""
    b, low, high = keys["b"], keys["m_min"], keys["m_max"]
    growth = (1.5 - b) * math.log(10) or 1e-12
    return float(b * math.exp(growth * low) * math.expm1(growth * (high - low)) / growth)

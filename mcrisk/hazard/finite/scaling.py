"""Scaling relations: the median area of a rupture in km², as log10 A = a + b M. They are named as in OpenQuake."""

import re
from typing import Annotated, overload

from pydantic import AfterValidator

from mcrisk.core.arrays import FloatOrArray, Floats
from mcrisk.core.errors import InputError, unknown

# (a, b) for strike-slip, reverse and normal faulting, or one pair for all.
_RELATIONS: dict[str, list[tuple[float, float]]] = {
    "WC1994": [(-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)],  # Wells and Coppersmith (1994)
    "Leonard2014_SCR": [(-4.18, 1), (-4.19, 1), (-4.19, 1)],  # Leonard (2014), stable continental regions
    "Leonard2014_Interplate": [(-3.99, 1), (-4.0, 1), (-4.0, 1)],
    "StrasserInterface": [(-3.476, 0.952)],  # Strasser, Arango and Bommer (2010)
    "StrasserIntraslab": [(-3.225, 0.890)],
    "CEUS2011": [(-4.366, 1)],  # for the central and eastern United States
    "PeerMSR": [(-4, 1)],  # of the PEER verification cases
    "PointMSR": [(-4, 0)],  # 10 m square
}
_WITH_CONSTANT = re.compile(r"CScalingMSR\.C\s*=\s*(\d(\.\d*)?)")


def coefficients(scaling: str, rake: float) -> tuple[float, float]:
    """Return a and b of a scaling relation, for the style of faulting that the rake gives."""
    if constant := _WITH_CONSTANT.fullmatch(scaling):
        return -float(constant[1]), 1
    if scaling not in _RELATIONS:
        raise InputError(unknown("scaling relation", scaling, [*_RELATIONS, "CScalingMSR.C=4.0"]))
    pairs = _RELATIONS[scaling]
    return pairs[0 if len(pairs) == 1 or not 45 < abs(rake) < 135 else 1 if rake > 0 else 2]


@overload
def rupture_area(a: float, b: float, magnitude: Floats) -> Floats: ...
@overload
def rupture_area(a: FloatOrArray, b: FloatOrArray, magnitude: FloatOrArray) -> FloatOrArray: ...
def rupture_area(a: FloatOrArray, b: FloatOrArray, magnitude: FloatOrArray) -> FloatOrArray:
    """Return the median rupture area in km², from log10 A = a + b M."""
    return 10.0 ** (a + b * magnitude)


def _known(scaling: str) -> str:
    coefficients(scaling, 0)
    return scaling


Scaling = Annotated[str, AfterValidator(_known)]
